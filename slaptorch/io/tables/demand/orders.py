"""From the rows of an order table to the model's orders.

`read_lines` reads the lines and their waves. `orders_of` adds them up to orders, splits those that fit no
cart, and gives them the batches that the site makes of them.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.sheets.sheet import Exact
from slaptorch.io.tables.diagnostics.findings import Answer
from slaptorch.io.tables.parsing import dates
from slaptorch.io.tables.parsing.records import Record
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import SPREADSHEET_DIGITS
from slaptorch.model import MEASURES, Cart, Orders, Products, Warehouse, in_turn, natural_key
from slaptorch.runtime import LIMITS, NOWHERE, Floats, InputError, Ints, blame, counted, require_within

_MONTH = "|".join(dates.MONTHS)
# A day or a month at the front of a date, which sorts wrongly as text.
_PART_OF_A_DATE = re.compile(
    rf"(?<![\d./-])\d\d?(?:/\d|\.\d\d?\.|-\d\d?-\d|[ .-]*(?:{_MONTH})\b)|\b(?:{_MONTH})[ .-]*\d",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Lines:
    """The picks, one for each row. Unless the table has problems, no value is `None`."""

    order: Coded[str | None]
    sku: Coded[str | None]
    quantity: Floats
    wave: Coded[str]
    batch: Ints | None  # the site's own, numbered in time order
    second: Callable[[Ints], Floats]  # of the day, for some rows; 0 where the dates have no times

    def turn(self) -> Floats | Ints:
        """[rows] what orders the picks of one wave in time, as far as the table tells."""
        return self.second(np.arange(len(self.quantity))) if self.batch is None else self.batch


def read_lines(table: Table) -> Lines:
    """The lines, with each part of an order that spans waves or batches as an order of its own."""
    if len(cells := table.cells("order").values) > LIMITS["orders"]:
        with blame(table.name):
            require_within("orders", len({*cells} - {""}))
    order = table.ids("order", required=True)
    wave = read_waves(table)
    quantity = np.abs(np.nan_to_num(table.numbers("quantity", signed=True, required=True).floats(), nan=1.0))
    for field in ("order", "sku"):
        _doubt_long_numbers(table, field)
    names = table.ids("batch", required=True)
    batch = None
    if not table.findings.problems:
        order = _in_parts(table, order, wave, "waves or days")
        if table.settings.practice.batching == "given":
            batches = _batches(table, names, wave)
            order = _in_parts(table, order, batches, "batches")
            batch = batches.codes
    return Lines(order, table.ids("sku"), quantity, wave, batch, table.times_of_day)


def _batches(table: Table, names: Coded[str | None], wave: Coded[str]) -> Coded[str]:
    """A batch is the lines with one name in one wave, since many systems number theirs anew each day."""
    in_order = sorted(map(str, names.values), key=natural_key)
    position = {name: position for position, name in enumerate(in_order)}
    rank = np.array([position[str(name)] for name in names.values], np.int64)[names.codes]
    pairs, codes = np.unique(wave.codes.astype(np.int64) * len(in_order) + rank, return_inverse=True)
    # If only a few names come up again, those are more likely batches that ran past midnight.
    if 0 < len(again := np.flatnonzero(np.bincount(pairs % max(1, len(in_order))) > 1)) <= len(in_order) / 2:
        table.findings.doubts.append(
            f"{table.name}: {counted(len(again), 'batch name')}, such as {in_order[again[0]]!r}, came up in "
            "several "
            'waves or days, and stand for a batch in each; set date = "" under [columns] if they are one'
        )
    return Coded([in_order[pair % len(in_order)] for pair in pairs.tolist()], codes)


def _doubt_long_numbers(table: Table, field: str) -> None:
    numbers = (cell for cell in table.cells(field).values if isinstance(cell, Exact) and cell.isdecimal())
    long = [cell for cell in numbers if len(cell) > SPREADSHEET_DIGITS]
    if long and not any(cell[SPREADSHEET_DIGITS:].strip("0") for cell in long):
        table.findings.doubts.append(
            f"{table.name}, column {table.heading(field)!r}: ids such as {long[0]} seem rounded to the "
            f"{SPREADSHEET_DIGITS} digits that a spreadsheet keeps, so different ids may have become "
            "one; export the table again, with this column as text"
        )


def _in_parts(table: Table, order: Coded[str | None], wave: Coded[str], noun: str) -> Coded[str | None]:
    """Order 17 with lines in the waves 3 and 4 becomes the orders 17@3 and 17@4."""
    strays = wave.codes != wave.codes[order.first_rows()][order.codes]
    if not strays.any():
        return order
    spanning = np.unique(order.codes[strays])
    waves = len(wave.values)
    rows = np.isin(order.codes, spanning)
    parts, part = np.unique(
        order.codes[rows].astype(np.int64) * waves + wave.codes[rows], return_inverse=True
    )
    names = list(order.values)
    taken = set(order.values)
    for pair in parts.tolist():
        name = f"{order.values[pair // waves]}@{wave.values[pair % waves]}"
        while name in taken:
            name += "@"
        names.append(name)
        taken.add(name)
    codes = order.codes.copy()
    codes[rows] = len(order.values) + part
    first = len(order.values)
    table.findings.doubts.append(
        f"{table.name}: split {counted(len(spanning), 'order')} with lines in several {noun} into "
        f"{len(parts):,} parts, each picked as an order of its own: {order.values[spanning[0]]!r} has the "
        f"parts {names[first]!r} and {names[first + 1]!r}"
    )
    return Coded(names, codes).distinct()


def read_waves(table: Table) -> Coded[str]:
    """Each line's wave, with the names in time order. A wave is the lines with one date and one wave
    name, of whichever the table has. Its name starts with the ISO date, if that is known."""
    days = _days(table).distinct()
    names = table.ids("wave", required=True)
    pairs, codes = np.unique(
        days.codes.astype(np.int64) * len(names.values) + names.codes, return_inverse=True
    )
    waves = [
        (days.values[pair // len(names.values)] or "", names.values[pair % len(names.values)] or "")
        for pair in pairs.tolist()
    ]
    labels = [" ".join(filter(None, wave)) for wave in waves]
    if not table.has("date") and (dated := _names_as_days(table, labels)):
        waves = list(zip(dated[0], labels, strict=True))
        labels = dated[1]
    in_time = sorted(range(len(waves)), key=lambda wave: (waves[wave][0], natural_key(waves[wave][1])))
    return Coded([labels[wave] for wave in in_time], np.argsort(in_time)[codes] if waves else codes)


def _days(table: Table) -> Coded[str | None]:
    """Each line's day, in ISO form. The whole column decides what comes first in a date."""
    days = table.cells("date")
    given = table.settings.date_order
    spelling = dates.Spelling(given) if given else dates.spelling_of(days.values)
    if spelling.doubt:
        row = int(days.mask(spelling.doubtful.__eq__).argmax())
        cause = f"{spelling.doubtful!r} {spelling.doubt}"
        # The languages that are known put the day first, if not the year.
        if spelling.likely or (table.is_translated("date") and spelling.doubt == dates.DAY_OR_MONTH):
            day = dates.date(spelling.doubtful, spelling.order)
            table.findings.doubts.append(f"{table.name}, row {table.number(row)}: read as {day}, but {cause}")
        else:
            table.complain([row], "date", cause)
            readings = {order: dates.date_or_none(spelling.doubtful, order) for order in dates.DATE_ORDERS}
            answers = (
                Answer({"date_order": order}, f"{spelling.doubtful} is {day}")
                for order, day in readings.items()
                if day
            )
            table.findings.offer(*answers, is_choice=True)
    return table.parsed("date", lambda text: dates.date(text, spelling.order).isoformat(), required=True)


def _names_as_days(table: Table, names: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """If every wave is named by a date: their days, and names for them that start with those."""
    if not names or not all(map(dates.is_date, names)):
        _doubt_order_by_name(table, names)
        return None
    given = table.settings.date_order
    fitting = given and all(dates.date_or_none(name, given) for name in names)
    spelling = dates.Spelling(given) if given and fitting else dates.spelling_of(names)
    days = [str(dates.date_or_none(name, spelling.order) or "") for name in names]
    if not all(days):
        _doubt_order_by_name(table, names)
        return None
    if spelling.doubt:
        table.findings.doubts.append(
            f"{table.name}: waves are put in time order as {spelling.order!r} dates, "
            f"but {spelling.doubtful!r} {spelling.doubt}"
        )
    if not spelling.likely or any(map(dates.is_day_number, names)):
        return days, list(names)
    if len(set(days)) == len(days):
        return days, days
    return days, [
        name if name.startswith(day) else f"{day} {name}" for day, name in zip(days, names, strict=True)
    ]


def _doubt_order_by_name(table: Table, names: Sequence[str]) -> None:
    if len(names) > 1 and (name := next(filter(_PART_OF_A_DATE.search, names), None)):
        table.findings.doubts.append(
            f"{table.name}: wave {name!r} seems to be named by a date, but not every name is just a date, "
            "so waves are taken in the order of their names; add a column of dates"
        )


def orders_of(
    table: Table, lines: Lines, records: Mapping[str, Record], products: Products, warehouse: Warehouse
) -> tuple[Orders, Cart]:
    """The orders under the site's practice, and the cart to batch them in."""
    settings = table.settings
    cart = table.settings.cart
    each = np.array(
        [(0.0, records[sku].get("weight", 0.0), records[sku].get("volume", 0.0), 1.0) for sku in products.ids]
    )
    orders = _added_up(lines, products, each.reshape(-1, len(MEASURES)))
    if settings.practice.batching == "given":
        return _as_given(table, orders, cart)
    source: Ints = np.arange(len(orders.ids))
    if settings.large_orders == "split" and (orders.load > cart.limits).any():
        orders, source = _Splitter(products, warehouse, each, cart).split(table, orders)
    if settings.practice.batching == "first-come":
        arrival = lines.second(lines.order.first_rows())[source]
        orders = replace(orders, batch=in_turn(orders, cart, np.lexsort((arrival, orders.wave))))
    return orders, cart


def _added_up(lines: Lines, products: Products, each: Floats) -> Orders:
    """Orders and their products come as in the table, and lines that repeat a product add up. `each` [N, 4]
    is the load of one piece."""
    product = np.array([products.index[name or ""] for name in lines.sku.values], np.int64)[lines.sku.codes]
    order = lines.order.codes.astype(np.int64)
    count = len(lines.order.values)
    leaders = lines.order.first_rows()
    _, first_row, line = np.unique(order * len(each) + product, return_index=True, return_inverse=True)
    by_row = np.argsort(order[first_row] * len(order) + first_row, kind="stable")
    # `bincount` adds one by one, so the rounding of a load depends on the order of the rows alone.
    quantity = np.bincount(line, lines.quantity)[by_row].astype(np.float64)
    order = order[first_row[by_row]]
    product = product[first_row[by_row]]
    loads = [np.bincount(order, quantity * column[product], count) for column in each.T[1:]]
    return Orders(
        tuple(map(str, lines.order.values)),
        np.searchsorted(order, np.arange(count + 1)),
        product,
        np.column_stack([np.ones(count), *loads]),
        lines.wave.codes[leaders].astype(np.int64),
        tuple(lines.wave.values) or ("",),
        None if lines.batch is None else lines.batch[leaders].astype(np.int64),
        quantity=quantity,
    )


def _as_given(table: Table, orders: Orders, cart: Cart) -> tuple[Orders, Cart]:
    """Real batches stand whatever the cart's limits, which then bind only the estimate of better batching."""
    if orders.batch is None or not len(orders.ids):
        return orders, cart
    if cart == Cart():
        return orders, Cart(orders=int(np.bincount(orders.batch).max()))
    loads = np.column_stack([np.bincount(orders.batch, column) for column in orders.load.T])
    if len(over := np.argwhere(loads > cart.limits)):
        (batch, column) = over[0]
        count = len(np.unique(over[:, 0]))
        table.findings.doubts.append(
            f"{table.name}: {count:,} of the {len(loads):,} batches hold more than the cart's limit, such as "
            f"that of order {orders.ids[int((orders.batch == batch).argmax())]!r} with "
            f"{loads[batch, column]:g} against {cart.limits[column]:g} in {MEASURES[column]}; they are taken "
            "as they are"
        )
    return replace(orders, load=np.minimum(orders.load, cart.stated)), cart


class _Splitter:
    """Cuts an order that is too large into cartloads, from its farthest location on, each time going to the
    nearest. So each part keeps to a stretch of the floor, and the last, which may share a cart, is near
    home."""

    def __init__(self, products: Products, warehouse: Warehouse, each: Floats, cart: Cart) -> None:
        self._products = products
        self._warehouse = warehouse
        self._each = each
        self._limits = cart.stated
        self._cart = cart

    def split(self, table: Table, orders: Orders) -> tuple[Orders, Ints]:
        """The orders with each large one in its parts, and the order that each of them came from."""
        large = np.flatnonzero((orders.load > self._cart.limits).any(axis=1))
        taken = set(orders.ids)
        require_within("orders", int((orders.load[large] / self._limits).max(axis=1).sum()))
        parts = []
        for order in large.tolist():
            lines = slice(*orders.first[order : order + 2])
            for number, (basket, load) in enumerate(
                self._parts(orders.product[lines], orders.units[lines]), 1
            ):
                name = f"{orders.ids[order]}#{number}"
                while name in taken:
                    name += "#"
                taken.add(name)
                parts.append((name, order, basket, load))
        names, sources, baskets, loads = zip(*parts, strict=True)
        table.findings.doubts.append(
            f"{table.name}: split {counted(len(large), 'order')} that fit no cart into {len(names):,} parts, "
            f"each picked as an order of its own, such as {names[0]!r} and {names[min(1, len(names) - 1)]!r}"
        )
        source = np.concatenate([np.arange(len(orders.ids)), sources])
        everything = Orders(
            (*orders.ids, *names),
            np.concatenate([orders.first, orders.first[-1] + np.cumsum(list(map(len, baskets)))]),
            np.concatenate([orders.product, *map(list, baskets)]),
            np.vstack([orders.load, *loads]),
            orders.wave[source],
            orders.wave_names,
            quantity=np.concatenate([orders.units, *(list(basket.values()) for basket in baskets)]),
        )
        kept = np.setdiff1d(np.arange(len(source)), large)
        kept = kept[np.argsort(source[kept], kind="stable")]
        return everything.take(kept), source[kept]

    def _parts(self, products: Ints, quantities: Floats) -> Iterator[tuple[dict[int, float], Floats]]:
        """The units of each product in each part, and its load."""
        basket = dict[int, float]()
        load = np.array([1.0, 0.0, 0.0, 0.0])
        for line in self._along_a_route(products):
            product = int(products[line])
            left = float(quantities[line])
            while left > 0:
                with np.errstate(divide="ignore", invalid="ignore"):
                    room = np.nanmin((self._limits - load)[1:] / self._each[product, 1:]) + 1e-9
                if (amount := left if left <= room else np.floor(room)) > 0:
                    basket[product] = amount
                    load = np.minimum(load + amount * self._each[product], self._limits)
                    left = left - amount
                elif not basket:
                    raise InputError(
                        f"one piece of product {self._products.ids[product]!r} fits no cart, so its orders "
                        "cannot be split; check the units, or raise the cart's limit"
                    )
                if left > 0:
                    yield basket, load
                    basket = {}
                    load = np.array([1.0, 0.0, 0.0, 0.0])
        yield basket, load

    def _along_a_route(self, products: Ints) -> Iterator[int]:
        warehouse = self._warehouse
        at = self._products.location[products]
        waiting = np.flatnonzero(at != NOWHERE)
        ways = -warehouse.round_trip[at[waiting]]
        while len(waiting):
            yield (line := int(waiting[ways.argmin()]))
            waiting = waiting[waiting != line]
            ways = warehouse.relative[warehouse.point[at[line]], warehouse.point[at[waiting]]]
        yield from np.flatnonzero(at == NOWHERE).tolist()
