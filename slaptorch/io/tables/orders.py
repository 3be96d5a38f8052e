"""Orders from their lines, by whole columns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.sheets.sheet import Exact
from slaptorch.io.tables.findings import counted
from slaptorch.io.tables.records import Record
from slaptorch.io.tables.table import Table
from slaptorch.io.tables.values import SPREADSHEET_DIGITS
from slaptorch.io.tables.waves import read_waves
from slaptorch.model.demand import Orders
from slaptorch.runtime.arrays import Floats


@dataclass(frozen=True)
class Lines:
    """The picks, one for each row. Unless the table has problems, no value is `None`."""

    order: Coded[str | None]
    sku: Coded[str | None]
    quantity: Floats
    wave: Coded[str]


def read_lines(table: Table) -> Lines:
    """The lines, with each part of an order that spans waves as an order of its own."""
    order, wave = table.ids("order", required=True), read_waves(table)
    quantity = np.nan_to_num(table.numbers("quantity", required=True).floats(), nan=1.0)
    for field in ("order", "sku"):
        _doubt_long_numbers(table, field)
    if not table.findings.problems:
        order = _in_parts(table, order, wave)
    return Lines(order, table.ids("sku"), quantity, wave)


def _doubt_long_numbers(table: Table, field: str) -> None:
    numbers = (cell for cell in table.cells(field).values if isinstance(cell, Exact) and cell.isdecimal())
    long = [cell for cell in numbers if len(cell) > SPREADSHEET_DIGITS]
    if long and not any(cell[SPREADSHEET_DIGITS:].strip("0") for cell in long):
        table.findings.doubts.append(
            f"{table.name}, column {table.heading(field)!r}: ids such as {long[0]} seem rounded to the "
            f"{SPREADSHEET_DIGITS} digits that a spreadsheet keeps, so different ids may have become "
            "one; export the table again, with this column as text"
        )


def _in_parts(table: Table, order: Coded[str | None], wave: Coded[str]) -> Coded[str | None]:
    """Order 17 with lines in the waves 3 and 4 becomes the orders 17@3 and 17@4."""
    strays = wave.codes != wave.codes[order.first_rows()][order.codes]
    if not strays.any():
        return order
    spanning, waves = np.unique(order.codes[strays]), len(wave.values)
    rows = np.isin(order.codes, spanning)
    parts, part = np.unique(
        order.codes[rows].astype(np.int64) * waves + wave.codes[rows], return_inverse=True
    )
    names, taken = list(order.values), set(order.values)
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
        f"{table.name}: split {counted(len(spanning), 'order')} with lines in several waves or days into "
        f"{len(parts):,} parts, each picked as an order of its own: {order.values[spanning[0]]!r} has the "
        f"parts {names[first]!r} and {names[first + 1]!r}"
    )
    return Coded(names, codes).distinct()


def orders_of(lines: Lines, products: Mapping[str, Record]) -> Orders:
    """Orders and their products come as in the table, and lines that repeat a product add up."""
    index = {name: position for position, name in enumerate(products)}
    product = np.array([index[name or ""] for name in lines.sku.values], np.int64)[lines.sku.codes]
    order, count = lines.order.codes.astype(np.int64), len(lines.order.values)
    _, first_row, line = np.unique(order * len(products) + product, return_index=True, return_inverse=True)
    in_turn = np.argsort(order[first_row] * len(order) + first_row, kind="stable")
    # `bincount` adds one by one, so the rounding of a load depends on the order of the rows alone.
    quantity = np.bincount(line, lines.quantity)[in_turn]
    order, product = order[first_row[in_turn]], product[first_row[in_turn]]
    load = np.ones((count, 3))
    for column, measure in ((1, "weight"), (2, "volume")):
        each = np.array([record.get(measure, 0.0) for record in products.values()], np.float64)
        load[:, column] = np.bincount(order, quantity * each[product], count)
    return Orders(
        tuple(map(str, lines.order.values)),
        np.searchsorted(order, np.arange(count + 1)),
        product,
        load,
        lines.wave.codes[lines.order.first_rows()].astype(np.int64),
        tuple(lines.wave.values) or ("",),
    )
