"""Questions about the columns that no field took.

An unused column with a few values may tell two sites apart, mark rows that are no picks, or bar bins. Neither
its heading nor its values need be known: it is judged by what its values do to the data. A question stops
the reading if the evidence is beyond chance and the answer would change much. Otherwise it is a warning.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.tables.diagnostics.findings import FEWEST_THAT_MATTER, Answer, matters
from slaptorch.io.tables.parsing import dates
from slaptorch.io.tables.parsing.headings import has_only, has_word, simplified
from slaptorch.io.tables.parsing.records import Record
from slaptorch.io.tables.parsing.roles import Tables
from slaptorch.io.tables.parsing.schemas import ALIASES, NUMERIC
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import identifier, shape_of
from slaptorch.io.tables.rows.bins import bins_named
from slaptorch.io.tables.rows.filters import matching
from slaptorch.io.tables.rows.signals import ask_if_picked
from slaptorch.io.tables.words.cells import status_of
from slaptorch.model import Instance
from slaptorch.runtime import NOWHERE, Bools, Ints, counted, listing

_BEYOND_CHANCE = 3.0
"""If chance alone would give so many cases, it gives none in only one table of twenty."""
_UNLIKELY = 0.02
_VERY_FEW = 3  # values


@dataclass(frozen=True)
class _Column:
    """An unused column with a few values."""

    table: Table
    position: int
    cells: Coded[str]  # with each value listed once

    @property
    def heading(self) -> str:
        return self.table.header.cells[self.position]

    @property
    def is_settled(self) -> bool:
        """Whether a setting says what the column means, or a question about it has been asked."""
        return self.table.is_mentioned(self.position)

    @property
    def counts(self) -> Ints:
        """[values] the rows with each."""
        return np.bincount(self.cells.codes, minlength=len(self.cells.values))

    def values_where(self, wanted: Bools) -> list[str]:
        """The values for which `wanted` [values] holds."""
        return [self.cells.values[code] for code in np.flatnonzero(wanted).tolist()]

    def by_bin(self) -> dict[str, str]:
        """The value of each bin that the table names."""
        places = self.table.cells("location").map(identifier).distinct()
        return {name: self.cells[row] for name, row in zip(places.values, places.first_rows(), strict=True)}


def _columns_of(table: Table) -> list[_Column]:
    """The unused columns with few values, except dates and what is known to be a size or an aisle."""
    found = []
    for position in table.header.unused:
        heading = table.header.cells[position]
        is_measure = any(simplified(heading) in (field, *ALIASES[field]) for field in NUMERIC)
        if is_measure or has_only(heading, "<aisle> <bay>", "<id>"):
            continue
        cells = table.labels(position)
        if cells is not None and any(cells.values) and not any(map(_is_day, cells.values)):
            found.append(_Column(table, position, cells))
    return found


def _zones_of(table: Table | None) -> list[_Column]:
    """The column of zones, if there is one. It is used, but not to tell that a zone is the reserve."""
    if table is None or not table.has("zone", "location") or table.header.is_mapped("zone"):
        return []
    position = table.header.columns["zone"]
    cells = table.labels(position)
    return [] if cells is None else [_Column(table, position, cells)]


def _is_day(cell: str) -> bool:
    return dates.is_date(cell) and not dates.is_day_number(cell)


class _Spread(NamedTuple):
    """How things that come up several times, such as products in several bins, spread over some values."""

    spanning: Ints  # the codes of those that come up under more than one value
    confined: int  # how many keep to one value
    by_chance: float  # how many would keep to one if the values were dealt out at random

    @property
    def nearly_all_span(self) -> bool:
        """Whether far fewer keep to one value than chance would have it."""
        return self.by_chance >= max(0.5, 4 * self.confined)

    @property
    def surely_span(self) -> bool:
        """Whether nearly all span values, and they are so many that this is unlikely to be an accident."""
        count = self.confined + len(self.spanning)
        return self.nearly_all_span and bdtr(self.confined, count, self.by_chance / count) < _UNLIKELY

    @property
    def keep_apart(self) -> bool:
        """Whether nearly all keep to one value, and more of them than chance would have it."""
        return (
            self.confined >= 9 * len(self.spanning) and self.confined - self.by_chance >= _BEYOND_CHANCE / 2
        )


def _spread(things: Ints, partners: Ints, values: Ints) -> _Spread:
    """The arguments are codes for the same rows. A thing comes up once for each partner and value."""
    pair = _paired(things, partners)
    count = int(values.max(initial=0)) + 1
    _, rows = np.unique(pair * count + values, return_index=True)
    table = np.zeros((things.max(initial=0) + 1, count))
    np.add.at(table, (things[rows], values[rows]), 1)
    times = table.sum(axis=1)
    shares = table.sum(axis=0) / max(1, len(rows))
    is_spanning = np.count_nonzero(table, axis=1) > 1
    by_chance = (shares ** times[times > 1, None]).sum()
    return _Spread(np.flatnonzero(is_spanning), int(((times > 1) & ~is_spanning).sum()), float(by_chance))


class _Split(NamedTuple):
    """A column under whose values the same products, or the same bins, come up again."""

    column: _Column
    cells: Coded[str]  # the column's value for each row of the stock
    evidence: str
    products: set[str]  # those that it concerns
    is_in_orders: bool  # whether each order belongs to one of its values, as to a site
    is_beyond_chance: bool

    def rank(self) -> tuple[bool, bool, int, int]:
        """Of several columns that split alike, that with the fewest values is the likeliest cause."""
        return self.is_in_orders, self.is_beyond_chance, len(self.products), -len(self.cells.values)


class _Lines(NamedTuple):
    """Codes for each row of the orders."""

    order: Ints
    sku: Ints
    line: Ints  # the same for the rows of one order and product


class Questions:
    """The questions about one site, in the order in which a reading can ask them."""

    def __init__(self, tables: Tables, locations: Mapping[str, Record]) -> None:
        self._tables = tables
        self._locations = locations
        self._coded_lines: _Lines | None = None
        # Rows of empty bins are soon left out of a stock list, so what it says of each bin is noted now.
        listing_bins = tables.locations if tables.locations is not None else tables.products
        self._of_bins: list[tuple[_Column, dict[str, str]]] = []
        if listing_bins is not None and listing_bins.has("location"):
            self._of_bins = [(column, column.by_bin()) for column in _columns_of(listing_bins)]

    def ask_about_stock(self) -> set[str]:
        """Ask about a column that splits the stock into sites, or into pick bins and reserve.

        Returns:
            The bins that are taken to be reserve, because the orders show that they are never picked from.
        """
        splits = list(self._splits())
        if not splits or any(split.column.is_settled for split in splits):
            return set()
        split = max(splits, key=_Split.rank)
        if not split.is_in_orders and (reserve := self._never_picked(split)):
            return reserve
        column = split.column
        orders = self._tables.orders
        lines = int(orders.cells("sku").mask(split.products.__contains__).sum())
        is_zone = column.position not in column.table.header.unused  # Many sites stock a product in each.
        stops = split.is_beyond_chance and not is_zone and matters(lines, len(orders))
        answers = self._one_site_each(column)
        meaning = "sites"
        if not split.is_in_orders:
            answers = [*self._one_reserve_each(split), *answers]
            meaning = "sites, or pick bins and reserve"
        question = f"{split.evidence}, so {listing(column.cells.values)} may be {meaning}"
        column.table.ask(column.position, question, [*answers, self._all_alike(column)], stops=stops)
        for twin in self._twins(column):
            twin.table.note_mention(twin.position)
        if stops:
            orders.findings.raise_any()
        return set()

    def _splits(self) -> Iterator[_Split]:
        """The splits by a column of the stock, and by a column of the locations that it lies in."""
        stock = self._tables.stock
        for column in [*_columns_of(stock), *_zones_of(stock)]:
            yield from self._split_by(column, column.cells)
        places = stock.cells("location").map(identifier)
        zones = [(column, column.by_bin()) for column in _zones_of(self._tables.locations)]
        for column, by_bin in [*self._of_bins, *zones]:
            if column.table is not stock:
                cells = Coded([by_bin.get(name, "") for name in places.values], places.codes).distinct()
                yield from self._bins_listed_twice(column, cells)
                yield from self._split_by(column, cells)

    def _split_by(self, column: _Column, cells: Coded[str]) -> Iterator[_Split]:
        """`cells` has the column's value for each row of the stock."""
        if not 1 < len(cells.values) <= len(cells) / 2:
            return
        stock = self._tables.stock
        skus = stock.cells("sku").distinct()
        places = stock.cells("location").map(identifier).distinct()
        rows = skus.mask(bool) & places.mask(self._locations.__contains__)
        products = _spread(skus.codes[rows], places.codes[rows], cells.codes[rows])
        scattered = np.intersect1d(products.spanning, _having_several(skus.codes[rows], places.codes[rows]))
        # A bin with a capacity is meant to hold several products.
        rows &= ~places.mask(lambda name: "capacity" in self._locations.get(name, ()))
        bins = _spread(places.codes[rows], skus.codes[rows], cells.codes[rows])
        shared = np.intersect1d(bins.spanning, _having_several(places.codes[rows], skus.codes[rows]))
        if not len(products.spanning) + len(shared):
            return
        is_in_orders = self._is_in_orders(column)
        is_sure = is_in_orders or products.surely_span
        if column.table is self._tables.orders:
            # Pickers and carriers share a product's bins among them, but each site has its own.
            picks = _spread(_paired(skus.codes, places.codes), self._lines().order, cells.codes)
            if not is_in_orders or 9 * len(picks.spanning) > picks.confined:
                return
            is_sure = picks.keep_apart
        is_likely = is_in_orders or (products.nearly_all_span and len(cells.values) <= _VERY_FEW)
        if len(scattered) and (is_sure or is_likely):
            names = [skus.values[code] for code in scattered.tolist()]
            evidence = f"the same product has other bins under other values ({_cases(names, 'product')})"
            yield _Split(column, cells, evidence, {*names}, is_in_orders, is_sure)
        elif len(shared) and (bins.surely_span or (is_in_orders and bins.nearly_all_span)):
            names = [places.values[code] for code in shared.tolist()]
            evidence = f"the same bin holds other products under other values ({_cases(names, 'bin')})"
            inside = {*skus.take(np.isin(places.codes, shared)).values}
            yield _Split(column, cells, evidence, inside, is_in_orders, bins.surely_span)
        elif is_in_orders and stock is not self._tables.orders and len(products.spanning):
            # Sites that are laid out alike give the same routes, whichever is meant.
            names = [skus.values[code] for code in products.spanning.tolist()]
            evidence = (
                f"the same product is in the same bin under several values ({_cases(names, 'product')})"
            )
            yield _Split(column, cells, evidence, set(), is_in_orders, is_beyond_chance=False)

    def _bins_listed_twice(self, column: _Column, of_stock: Coded[str]) -> Iterator[_Split]:
        """In a table of locations, a bin has no reason to come up twice."""
        places = column.table.cells("location").distinct()
        twice = _having_several(places.codes, column.cells.codes)
        if names := [places.values[code] for code in twice.tolist() if places.values[code]]:
            stock = self._tables.stock
            inside = {*stock.cells("sku").take(stock.cells("location").mask({*names}.__contains__)).values}
            evidence = f"the same bin is listed under several values ({_cases(names, 'bin')})"
            yield _Split(
                column, of_stock, evidence, inside, self._is_in_orders(column), is_beyond_chance=True
            )

    def _twins(self, column: _Column) -> list[_Column]:
        """The column itself, and those of other tables that have its heading or its values."""
        own = {*column.cells.values} - {""}
        twins = [column]
        for table in (table for table in self._tables.given if table is not column.table):
            for other in _columns_of(table):
                values = {*other.cells.values} - {""}
                # Numbers, ticks and single letters are alike in many columns.
                are_names = all(len(value) > _VERY_FEW and not value.isdecimal() for value in values)
                is_alike = (values <= own or own <= values) and are_names
                if is_alike or (values & own and simplified(other.heading) == simplified(column.heading)):
                    twins.append(other)
                    break
        return twins

    def _is_in_orders(self, column: _Column) -> bool:
        return any(
            twin.table is self._tables.orders and self._is_of_whole_orders(twin)
            for twin in self._twins(column)
        )

    def _is_of_whole_orders(self, column: _Column) -> bool:
        """Whether nearly all orders of several lines have a single value in a column of the orders."""
        order = self._lines().order
        mixed = _having_several(order, column.cells.codes)
        return 10 * len(mixed) <= int(np.count_nonzero(np.bincount(order) > 1))

    def _lines(self) -> _Lines:
        """The codes of the order lines. They are made anew only after rows were left out."""
        orders = self._tables.orders
        if self._coded_lines is None or len(self._coded_lines.order) != len(orders):
            order = orders.cells("order").distinct().codes
            sku = orders.cells("sku").distinct().codes
            self._coded_lines = _Lines(order, sku, _paired(order, sku))
        return self._coded_lines

    def _never_picked(self, split: _Split) -> set[str]:
        """The bins under the values that no order line names, if the lines name their bins."""
        stock = self._tables.stock
        named = bins_named(self._tables.orders, self._locations)
        if named is None or len(split.products & {*self._tables.orders.cells("sku").values}) < 2:
            return set()
        places = stock.cells("location").map(identifier)
        picked = {*split.cells.take(places.mask({*named.values}.__contains__)).values}
        stocked = split.cells.take(stock.cells("sku").mask(split.products.__contains__)).values
        idle = [value for value in stocked if value not in picked]
        if not picked or not idle:
            return set()
        column = split.column
        answers = [
            Answer({"reserve_bins": {column.heading: idle}}, "they are reserve"),
            Answer({"reserve_bins": {column.heading: []}}, "they are picked from as any other"),
        ]
        question = f"no order line names a bin with {listing(idle)}, so these are taken to be reserve"
        column.table.ask(column.position, question, answers, stops=False)
        bins = column.table.cells("location").take(column.cells.mask(idle.__contains__))
        return {*map(identifier, bins.values)} & self._locations.keys()

    def _one_site_each(self, column: _Column) -> list[Answer]:
        """For each value that all tables have, the settings that keep only its rows."""
        twins = self._twins(column)
        # Where only the locations are narrowed, the stock of the other sites lies in unknown ones.
        more = (
            {"unknown_locations": "skip"}
            if [twin.table for twin in twins] == [self._tables.locations]
            else {}
        )
        return [
            Answer(_keeping(twins, [value]) | more, f"only {value!r} is this site")
            for value in column.cells.values
            if all(value in twin.cells.values for twin in twins)
        ]

    def _one_reserve_each(self, split: _Split) -> list[Answer]:
        """For each value, the rarest first, the setting that makes its bins reserve."""
        heading = split.column.heading
        values = [
            split.cells.values[code] for code in np.argsort(np.bincount(split.cells.codes), kind="stable")
        ]
        return [
            Answer({"reserve_bins": {heading: [value]}}, f"bins with {value!r} are reserve")
            for value in values
        ]

    def _all_alike(self, column: _Column) -> Answer:
        return Answer(_keeping(self._twins(column), "*"), "all are picked on this one floor")

    def ask_about_orders(self) -> None:
        """Ask about the columns that may mark lines which were not picked here."""
        orders = self._tables.orders
        columns = [each for each in _columns_of(orders) if len(each.cells.values) > 1 and not each.is_settled]
        bins = bins_named(orders, self._locations) if columns else None
        for column in columns:
            self._ask_about_other_filters(column)
            if bins is not None:
                self._ask_about_other_places(column, bins)
            self._ask_about_repeats(column)
            self._ask_about_groups(column, names_bins=bins is not None)

    def _ask_about_other_filters(self, column: _Column) -> None:
        """The products are narrowed to one site, but the orders are not."""
        for kind, rules in column.table.settings.filters.items():
            for rule in rules:
                if rule.setting != "keep_rows" or simplified(rule.column) != simplified(column.heading):
                    continue
                is_kept = matching(column.cells, rule.values)
                if is_kept.any() and not is_kept.all():
                    others = column.cells.take(~is_kept).values
                    stops = matters(int((~is_kept).sum()), len(is_kept))
                    why = f", since keep_rows leaves such rows out of the {kind}"
                    ask_if_picked(column.table, column.position, others, stops=stops, why=why)

    def _ask_about_other_places(self, column: _Column, bins: Coded[str]) -> None:
        """Under some values no line starts in a bin, as for receipts."""
        if column.table is self._tables.stock:  # There, a place that is no bin is an error of its own.
            return
        shapes = {*map(shape_of, self._locations)}
        from_bins = np.bincount(column.cells.codes, bins.mask(lambda name: shape_of(name) in shapes))
        if others := column.values_where(from_bins == 0):
            stops = matters(int(column.counts[from_bins == 0].sum()), len(bins))
            ask_if_picked(
                column.table, column.position, others, stops=stops, why=", and none starts in a bin"
            )

    def _ask_about_repeats(self, column: _Column) -> None:
        """Most lines come up under several values, as they do with a row for each step of the work."""
        orders = column.table
        line = self._lines().line
        lines = int(line.max()) + 1
        if not matters(len(line) - lines, lines):
            return
        repeated = len(_having_several(line, column.cells.codes))
        if matters(repeated, lines, share=0.75):
            answers = [
                Answer(_keeping([column], [value]), f"only rows with {value!r} are picks")
                for value in column.cells.values
            ]
            answers.append(Answer(_keeping([column], "*"), "all are, and their quantities add up"))
            question = (
                f"{repeated:,} of the {lines:,} order lines come up under several values, which may be "
                "steps of one pick"
            )
            counts_pieces = np.isfinite(orders.settings.cart.limits[1:]).any()
            orders.ask(column.position, question, answers, stops=bool(counts_pieces))

    def _ask_about_groups(self, column: _Column, *, names_bins: bool) -> None:
        """The column sorts whole orders into large groups. No data can tell whether one of them was shipped
        from elsewhere, so this is never more than a warning."""
        orders = column.table
        counts = column.counts
        if all(map(status_of, filter(None, column.cells.values))) or not self._is_of_whole_orders(column):
            return
        if not matters(len(orders) - int(counts.max()), len(orders)):
            return
        lines = self._lines()
        # Where each order is one line, any fact about products sorts whole orders too.
        is_telling = len(counts) <= _VERY_FEW or lines.order.max() + 1 < len(orders)
        has_own_products = (
            is_telling
            and 3 * len(counts) <= len(orders)
            and _spread(lines.sku, lines.order, column.cells.codes).keep_apart
        )
        is_harmless = names_bins or len(counts) > _VERY_FEW or has_word(column.heading, "<row_never>")
        if has_own_products or not is_harmless:
            shares = ", ".join(
                f"{count:,} with {value!r}" for value, count in zip(column.cells.values, counts, strict=True)
            )
            remark = ", though each value has products of its own" if has_own_products else ""
            question = f"all rows count as picks of this site ({shares}){remark}"
            answers = [*self._one_site_each(column), self._all_alike(column)]
            orders.ask(column.position, question, answers, stops=False)

    def ask_about_bins(self, instance: Instance, closed: Collection[str]) -> None:
        """Ask about the columns that may bar bins. `closed` are those that are no targets already."""
        warehouse = instance.warehouse
        is_stocked = np.isin(np.arange(len(instance.locations)), instance.products.location)
        for column, by_bin in self._of_bins:
            is_level = simplified(column.heading) in ("level", *ALIASES["level"]) or has_only(
                column.heading, "<level> <position>", "<id>"
            )
            bins = np.array(
                [warehouse.index[name] for name in by_bin if name in warehouse.index and name not in closed],
                np.int64,
            )
            bins = bins[warehouse.holds_stock[bins]]
            if column.is_settled or is_level or not is_stocked[bins].any():
                continue
            cells = Coded.of(by_bin[instance.locations[at]] for at in bins.tolist())
            suspects = _odd_values(
                cells, is_stocked[bins], lists_locations=column.table is self._tables.locations
            )
            if not suspects:
                continue
            odd = bins[cells.mask(suspects.__contains__)]
            empty = odd[~is_stocked[odd]]
            question = (
                f"products may be moved to bins with {listing(suspects)} "
                f"({_cases([instance.locations[at] for at in odd], 'bin')}; {len(empty):,} empty today)"
            )
            answers = [
                Answer({"no_target_bins": {column.heading: suspects}}, "nothing may be put there"),
                Answer({"no_target_bins": {column.heading: []}}, "they are bins as any other"),
            ]
            stops = "" not in suspects and _would_draw_moves(instance, odd, bins, is_stocked)
            column.table.ask(column.position, question, answers, stops=stops)


def _odd_values(cells: Coded[str], is_stocked: Bools, *, lists_locations: bool) -> list[str]:
    """The values whose bins are far emptier than the usual ones, or that are rare exceptions to one usual
    value. Both arguments have a row for each bin."""
    counts = np.bincount(cells.codes)
    stocked = np.bincount(cells.codes, is_stocked)
    usual = int(stocked.argmax())
    if counts[usual] < FEWEST_THAT_MATTER:
        return []
    expected = counts * stocked[usual] / counts[usual]
    is_beyond_chance = (2 * stocked <= expected) & (expected - stocked >= _BEYOND_CHANCE)
    is_lopsided = 2 * counts[usual] >= len(cells)
    is_odd = is_beyond_chance | ((stocked == 0) & is_lopsided)
    if not lists_locations:  # What a stock list says about a product is blank for an empty bin.
        is_odd &= [value not in ("", "0") for value in cells.values]
    elif len(counts) <= _VERY_FEW and 5 * counts[usual] >= 4 * len(cells):
        is_odd = np.arange(len(counts)) != usual
    return [cells.values[code] for code in np.flatnonzero(is_odd).tolist()]


def _would_draw_moves(instance: Instance, odd: Ints, bins: Ints, is_stocked: Bools) -> bool:
    """Whether the `odd` ones among `bins` stand empty for a reason, though they are nearer than the bins of
    many picks. A column that marks nearly all empty bins may just say that they are empty, and an empty
    aisle may be new."""
    warehouse = instance.warehouse
    others = np.setdiff1d(bins, odd)
    if is_stocked[odd].any() or len(odd) * is_stocked[others].mean() < 2 * _BEYOND_CHANCE:
        return False
    marks_all_empty = 4 * np.count_nonzero(~is_stocked[others]) < len(odd)
    stocked = others[is_stocked[others]]
    is_among_stock = all(
        np.isin(axis[odd], axis[stocked]).any() or np.isnan(axis[odd]).all() for axis in warehouse.xy.T
    )
    location = instance.products.location
    is_farther = (location != NOWHERE) & (warehouse.round_trip[location] > warehouse.round_trip[odd].min())
    is_near = matters(int(instance.picks[is_farther].sum()), int(instance.picks.sum()))
    return bool(is_near and is_among_stock and not marks_all_empty)


def _paired(codes: Ints, others: Ints) -> Ints:
    """For each row, a code that stands for its two codes together."""
    return np.unique(codes.astype(np.int64) * (others.max(initial=0) + 1) + others, return_inverse=True)[1]


def _having_several(things: Ints, partners: Ints) -> Ints:
    """The codes among `things` that share a row with more than one of `partners`."""
    any_partner = np.zeros(things.max(initial=0) + 1, np.int64)
    any_partner[things] = partners
    return np.unique(things[partners != any_partner[things]])


def _keeping(columns: Sequence[_Column], values: list[str] | str) -> dict[str, Any]:
    """The setting that keeps the rows with `values` in each of `columns`."""
    rules: dict[str, Any] = {}
    for column in sorted(columns, key=lambda column: column.table.schema.kind != "orders"):
        kind = column.table.schema.kind
        rule = {column.heading: values}
        rules |= rule if kind == "orders" else {kind: rule}
    return {"keep_rows": rules}


def _cases(names: Sequence[str], noun: str) -> str:
    return f"{counted(len(names), noun)}, such as {names[0]!r}" if len(names) > 1 else repr(names[0])
