"""Locations and products as the tables state them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.tables import values
from slaptorch.io.tables.table import Table
from slaptorch.runtime.errors import blame
from slaptorch.runtime.limits import require_within

Record: TypeAlias = dict[str, Any]
"""What the rows say about one location or product, by field."""


def _merge(table: Table, key: str, columns: Mapping[str, Coded[Any]], *, required: bool) -> dict[str, Record]:
    """One record for each id in the column `key`. Rows may repeat an id, but not disagree about it."""
    ids = table.ids(key, required=required)
    with blame(table.name):
        require_within("products" if key == "sku" else "locations", sum(map(bool, ids.values)))
    records: list[Record] = [{} for _ in ids.values]
    for fact, column in columns.items():
        if table.has(fact):
            for code, value in _agreed(table, key, ids, fact, column).items():
                records[code][fact] = value
    return {name: record for name, record in zip(ids.values, records, strict=True) if name is not None}


def _agreed(table: Table, key: str, ids: Coded[str | None], fact: str, column: Coded[Any]) -> dict[int, Any]:
    """For each id's code, the first value given. One that differs from it is a problem."""
    rows = np.flatnonzero(ids.mask(bool) & column.mask(lambda value: value is not None))
    first = np.full(len(ids.values), len(table))
    np.minimum.at(first, ids.codes[rows], rows)
    value = column.distinct().codes
    if fact != "location":
        remedy = f'make the rows agree, or set {fact} = "" under [columns] to leave the column unused'
    elif table.has("order"):
        remedy = "a product has one location, which a products.csv with sku and location can settle"
    else:
        remedy = "a product has one location, so keep the row of the one that it is picked from"

    def cause(row: int) -> str:
        earlier = column[first[ids.codes[row]]]
        return f"{key} {ids[row]!r} has {column[row]!r} here, but {earlier!r} in an earlier row; {remedy}"

    table.complain(rows[value[rows] != value[first[ids.codes[rows]]]], fact, cause)
    return {code: column[row] for code, row in enumerate(first.tolist()) if row < len(table)}


def location_records(table: Table, *, own: bool, need_coordinates: bool) -> dict[str, Record]:
    """With the facts x, y, capacity and zone. Unless the table is the locations' `own`, a row may have
    no location, and a location without the coordinates that it needs is not among the records."""
    required = need_coordinates and own
    columns: dict[str, Coded[Any]] = {"capacity": table.numbers("capacity"), "zone": table.ids("zone")}
    if table.has("coordinates"):
        columns["coordinates"] = table.parsed("coordinates", values.coordinates, required=required)
    else:
        columns |= {axis: table.numbers(axis, signed=True, required=required) for axis in "xy"}
    records = _merge(table, "location", columns, required=own)
    for record in records.values():
        if "coordinates" in record:
            record["x"], record["y"] = record["coordinates"]
    if own or not need_coordinates:
        return records
    return {name: record for name, record in records.items() if record.keys() >= {"x", "y"}}


def product_records(table: Table) -> dict[str, Record]:
    """With the facts location, weight, volume, stock, zone and fixed."""
    columns: dict[str, Coded[Any]] = {name: table.numbers(name) for name in ("weight", "volume", "stock")}
    columns |= {
        "location": table.ids("location"),
        "zone": table.ids("zone"),
        "fixed": table.parsed("fixed", values.flag),
    }
    return _merge(table, "sku", columns, required=True)
