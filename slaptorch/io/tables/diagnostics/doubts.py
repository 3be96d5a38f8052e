"""Warnings about a site in which every cell could be read, but the whole looks wrong."""

import datetime
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from slaptorch.io.tables.demand.products import measures
from slaptorch.io.tables.parsing.records import Record
from slaptorch.io.tables.parsing.roles import Tables
from slaptorch.io.tables.parsing.schemas import CASE_SIDES, SIDES
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import identifier
from slaptorch.io.tables.rows.picks import far_from_the_rest, look_of
from slaptorch.io.tables.settings.filters import as_setting
from slaptorch.model import Cart, Instance, OpenFloor, permitted
from slaptorch.runtime import NOWHERE, Floats, counted, listing

_FEWEST_UNLISTED = 20
# Fewer lines, products or points than these can look like anything.
_FEWEST_LINES = 5
_FEWEST_PRODUCTS = 3
_FEWEST_POINTS = 5
_LONGEST_PAUSE = 300  # days
_MOST_DOCKS = 3
_FAR = 40  # times as far from the middle as nine in ten locations are
_USUAL_RATIO = 0.7, 50  # of the longest sides of a typical bin or case, and of a typical unit
_APART = 90  # times; from centimetres to metres is 100
_UNIT = re.compile(r"(?<![a-z])(mm|cm|dm|m|in|ft)(?![a-z])")
_REMEDY = "give all sizes in one unit"


def doubts_about(instance: Instance, tables: Tables, kinds: Container[str]) -> Iterator[str]:
    """`kinds` are those of the tables that were given."""
    orders = tables.orders
    settings = tables.orders.settings
    if type(instance.warehouse.floor) is OpenFloor and "racks" not in kinds:
        yield (
            "no racks, aisles or distance matrix are given, so distances are straight lines; describe the "
            "floor "
            'under [aisles] or [codes], or name a table of walkways, as walkways = "walkways.csv" under '
            "[files]"
        )
    if not instance.orders.ids:
        yield "there are no orders"
    yield from _sanity_checks(instance, tables)
    yield from _about_empty_bins(instance, tables)
    if tables.told_by("zone") is orders and any(instance.products.zone):
        yield 'each product is kept within its zone; set zone = "" under [columns] to let it leave'
    if instance.cart == Cart():
        yield "no limit is set under [cart], so each wave is picked in one batch"
    by_load = np.isfinite(settings.cart.limits[1:]).any()
    if (
        by_load
        and len(orders)
        and not orders.has("quantity")
        and settings.columns_for("orders").get("quantity") != ""
    ):
        yield (
            "the orders have no column for quantity, so the cart's limit counts one unit for each line; "
            'set quantity = "..." under [columns], or quantity = "" to say that this is meant'
        )
    if settings.practice.batching == "given" and orders.heading("order") == orders.heading("batch") != "":
        yield (
            "each batch is one order, so better batching can only merge whole carts; with a column for the "
            "real orders, it would save more"
        )
    if scattered := instance.products.scattered:
        yield (
            f"found {counted(len(scattered), 'product')} in several locations, such as "
            f"{next(iter(scattered))!r}; any of them may serve a line, as their stock is taken to be "
            "replenished"
        )
    yield from _about_broken_rules(instance)


def _about_empty_bins(instance: Instance, tables: Tables) -> Iterator[str]:
    """A stock list that names no empty bin, and only products that are ordered, was probably made from the
    orders."""
    shelves = np.flatnonzero(instance.warehouse.holds_stock)
    products = instance.products
    empty = len(np.setdiff1d(shelves, products.location))
    count = f"{empty:,} of the {len(shelves):,} locations count as empty"
    remedy = "moves to them may find them full, so list all the stock in a products.csv"
    if tables.stock is tables.orders and tables.locations is not None:
        lack = (
            "no table of products is given" if tables.products is None else "the products have no locations"
        )
        yield f"{lack}, so a location counts as empty unless an order names it: {count}; {remedy}"
    elif tables.stock is not tables.orders and empty > max(len(shelves) / 2, _FEWEST_UNLISTED):
        lists_empty = any(rows.reason.startswith("empty bins") for rows in tables.orders.findings.left_out)
        all_ordered = np.bincount(products.first_bin, instance.picks)[products.first_bin].all()
        if all_ordered and not lists_empty and len(instance.movable):
            yield f"{tables.stock.name} has only products that are ordered, so {count}; {remedy}"


def _about_broken_rules(instance: Instance) -> Iterator[str]:
    storage = instance.storage
    products = instance.products
    location = instance.products.location
    placed = np.flatnonzero(location != NOWHERE)
    (overfull, overloaded) = storage.excesses(location)
    for rule in storage.rules:
        if len(astray := placed[~permitted(rule.permits, placed, location[placed])]):
            names = listing(products.ids[product] for product in astray)
            yield (
                f"product {names} has a location that {rule.fault} today; it may stay, or move to one that "
                "suits it"
            )
    if crowded := storage.over_quota_today():
        yield f"{', and '.join(crowded)} today; that may stay, but it will not grow"
    if len(apart := placed[storage.families.apart(instance.first_assignment)[placed]]):
        names = listing(products.ids[product] for product in apart)
        yield f"product {names} is away from most of its family today; it may stay, or join them"
    limits = {"capacity (one product, if none is given)": overfull, "weight limit": overloaded}
    for limit, broken in limits.items():
        if broken.any():
            names = listing(instance.locations[position] for position in np.flatnonzero(broken))
            yield (
                f"location {names} holds more than its {limit}; what is there may stay, but nothing is added"
            )


def _sanity_checks(instance: Instance, tables: Tables) -> Iterator[str]:
    """Warnings about readings that cannot be what the owner means, each with its likely cause."""
    yield from _one_order(tables.orders)
    yield from _far_dates(instance, tables.orders)
    yield from _one_bin(instance, tables.stock)
    orders = tables.orders.cells("order").values
    if not all(map(str.isascii, orders)):
        yield from _twins("order", orders)
    if tables.stock is tables.orders:  # Otherwise one of the two is an unknown product.
        yield from _twins("product", instance.products.ids)
    if tables.needs_coordinates:
        yield from _odd_coordinates(instance)


def _one_order(orders: Table) -> Iterator[str]:
    names = orders.cells("order").values
    header = orders.header
    is_one = len(orders) >= _FEWEST_LINES and all(name == names[0] for name in names)
    if is_one and not header.is_mapped("order"):
        unused = listing(header.cells[at] for at in header.unused)
        others = f" (not used are {unused})" if header.unused else ""
        yield (
            f"all {len(orders):,} lines are one order, since column {orders.heading('order')!r} always says "
            f'{names[0][:60]!r}; set order = "..." under [columns] to one that tells orders apart{others}'
        )


def _twins(noun: str, ids: Sequence[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    names = dict.fromkeys(map(identifier, ids))
    if twins := [
        (one, other) for other in names if (one := first.setdefault(look_of(other), other)) != other
    ]:
        yield (
            f"{twins[0][0]!r} and {twins[0][1]!r} count as two {noun}s ({counted(len(twins), 'such pair')} "
            "in all); spell them alike if they are one"
        )


def days_of(instance: Instance) -> list[str]:
    """Each wave's ISO date; empty if it has none."""
    found = (re.match(r"\d{4}-\d\d-\d\d", name) for name in instance.orders.wave_names)
    return [day[0] if day else "" for day in found]


def _far_dates(instance: Instance, orders: Table) -> Iterator[str]:
    days = days_of(instance)
    wave = instance.orders.wave
    try:
        numbers = np.array([datetime.date.fromisoformat(day).toordinal() for day in days], np.float64)
    except ValueError:
        return
    if (far := far_from_the_rest(numbers[wave], _LONGEST_PAUSE)).any():
        field = "date" if orders.has("date") else "wave"
        rest = wave[~far]
        names = {instance.orders.ids[order] for order in np.flatnonzero(far)}
        cells = orders.cells(field).take(orders.cells("order").mask(names.__contains__)).distinct().values
        yield (
            f"the date {listing(days[each] for each in np.unique(wave[far]))} of "
            f"{counted(len(names), 'order')} is far from the rest, {days[rest.min()]} to {days[rest.max()]}, "
            "which stretches the history; correct it, or set "
            f"{as_setting('drop_rows', orders.heading(field), cells)} in the settings"
        )


def _one_bin(instance: Instance, stock: Table) -> Iterator[str]:
    location = instance.products.location
    count = len(instance.products.index)
    held = np.bincount(location[location != NOWHERE], minlength=len(instance.locations))
    held[~np.isnan(instance.warehouse.capacity)] = 0
    fullest = [at for at in np.argsort(-held, kind="stable")[:_MOST_DOCKS] if held[at] >= _FEWEST_PRODUCTS]
    if 2 * (crowded := min(count, int(held[fullest].sum()))) > count:
        yield (
            f"{crowded:,} of the {count:,} products lie in "
            f"{'one bin' if len(fullest) == 1 else 'a few bins'}, "
            f"{listing(instance.locations[at] for at in fullest)}, so column {stock.heading('location')!r} "
            "may "
            'name a site, or where goods are brought to; set location = "..." under [columns] to the bins '
            "that are picked from, or keep_rows to the rows that are picks"
        )


def _odd_coordinates(instance: Instance) -> Iterator[str]:
    shelves = np.flatnonzero(instance.warehouse.holds_stock)
    xy = instance.warehouse.xy[shelves]
    if len(shelves) < _FEWEST_POINTS:
        return
    if not np.ptp(xy, axis=0).any():
        yield (
            f"all {len(shelves):,} locations are at one spot, so no move can save anything; check the "
            "columns for x and y with `slaptorch inspect`"
        )
        return
    away = np.abs(xy - np.median(xy, axis=0)).max(axis=1)
    usual = np.quantile(away, 0.9, method="lower")
    if usual and (far := away > _FAR * usual).any():
        x, y = xy[far.argmax()]
        yield (
            f"location {listing(instance.locations[at] for at in shelves[far])} lies far from all the "
            f"others, the first at ({x:g}, {y:g}); correct the coordinates, or leave such locations out"
        )


class _Measured(NamedTuple):
    noun: str
    table: Table
    fields: tuple[str, ...]
    ids: list[str]
    sides: Floats  # [ids, 3]

    @property
    def longest(self) -> Floats:
        return np.fmax.reduce(self.sides, axis=1)


def size_doubts(
    tables: Tables, products: Mapping[str, Record], shelves: Mapping[str, Record]
) -> Iterator[str]:
    """`shelves` are the locations that hold stock."""
    units, cases, bins = (
        _Measured(noun, table, fields, list(records), measures(records.values(), fields))
        for noun, table, fields, records in (
            ("product", tables.told_by(*SIDES), SIDES, products),
            ("case", tables.told_by(*CASE_SIDES), CASE_SIDES, products),
            ("location", tables.places[0], SIDES, shelves),
        )
    )
    for each in (units, bins):
        if lacking := [each.ids[row] for row in np.flatnonzero(np.isnan(each.sides).any(axis=1))]:
            yield (
                f"a length, width or height is missing for {counted(len(lacking), each.noun)} of "
                f"{len(each.ids):,}, such as {listing(lacking, 3)}; it is taken to set no limit"
            )
    yield from _by_headings(units, cases, bins)
    for each in (units, cases, bins):
        yield from _within(each)
    for outer in (bins, cases):
        own = _typical(units.longest)
        other = _typical(outer.longest)
        if other < _USUAL_RATIO[0] * own or other > _USUAL_RATIO[1] * own:
            yield (
                f"a typical product is {own:g} long and a typical {outer.noun} {other:g}, so their sizes "
                f"look a unit apart, such as mm and m; {_REMEDY}"
            )


def _by_headings(*measured: _Measured) -> Iterator[str]:
    headings = (each.table.heading(field) for each in measured for field in each.fields)
    units = {found[1]: heading for heading in headings if (found := _UNIT.search(heading.lower()))}
    if len(units) > 1:
        yield f"the columns {listing(units.values())} name different units; {_REMEDY}"


def _within(each: _Measured) -> Iterator[str]:
    """One column apart from the others, or a few rows."""
    columns = np.array([_typical(column) for column in each.sides.T])
    if np.fmax.reduce(columns) > _APART * np.fmin.reduce(columns):
        wide, narrow = (
            each.table.heading(each.fields[at]) for at in (np.nanargmax(columns), np.nanargmin(columns))
        )
        yield f"the columns {wide!r} and {narrow!r} of the {each.noun}s look a unit apart; {_REMEDY}"
    ratio = each.longest / _typical(each.longest)
    if odd := [each.ids[row] for row in np.flatnonzero((ratio > _APART) | (ratio < 1 / _APART))]:
        yield f"the size of {each.noun} {listing(odd)} looks a unit apart from those of the others; {_REMEDY}"


def _typical(lengths: Floats) -> float:
    """NaN if none is known."""
    known = np.sort(lengths[~np.isnan(lengths)])
    return float(known[len(known) // 2]) if len(known) else np.nan
