"""Locations and products as the tables state them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.tables.diagnostics.findings import Answer
from slaptorch.io.tables.parsing import values
from slaptorch.io.tables.parsing.schemas import MEASURES_OF_PRODUCTS, SIDES
from slaptorch.io.tables.parsing.table import Table
from slaptorch.runtime import blame, require_within

Record: TypeAlias = dict[str, Any]
"""What the rows say about one location or product, by field."""

_BIN_FACTS = ("location", "stock", "zone", "fixed")


def _merge(table: Table, key: str, columns: Mapping[str, Coded[Any]], *, required: bool) -> dict[str, Record]:
    """One record for each id in the column `key`. Rows may repeat an id, but not disagree about it."""
    ids = table.ids(key, required=required)
    with blame(table.name):
        require_within({"sku": "products"}.get(key, f"{key}s"), sum(map(bool, ids.values)))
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
    remedy = f'make the rows agree, or set {fact} = "" under [columns] to leave the column unused'
    if fact == "location":
        remedy = (
            'set several_locations = "all", "latest" or "most-picked" in the settings, or add a products.csv'
        )

    def cause(row: int) -> str:
        earlier = column[first[ids.codes[row]]]
        return f"{key} {ids[row]!r} has {column[row]!r} here, but {earlier!r} in an earlier row; {remedy}"

    at_odds = rows[value[rows] != value[first[ids.codes[rows]]]]
    table.complain(at_odds, fact, cause)
    if fact == "location" and len(at_odds):
        meaning = 'or "all" or "most-picked": products were picked from several bins'
        table.findings.offer(Answer({"several_locations": "latest"}, meaning))
    return {code: column[row] for code, row in enumerate(first.tolist()) if row < len(table)}


def location_records(table: Table, *, own: bool, need_coordinates: bool) -> dict[str, Record]:
    """A record for each location, with x, y, capacity, zone and the facts that the settings ask for.

    Unless the table is the locations' `own`, a row may have no location, and a location without the
    coordinates that it needs is not among the records.
    """
    columns: dict[str, Coded[Any]] = {name: table.numbers(name) for name in ("capacity", "max_weight")}
    columns |= {side: table.numbers(side) for side in SIDES if own}  # In another table, they are a product's.
    columns |= {"zone": table.ids("zone"), "sequence": table.numbers("sequence", signed=True)}
    columns |= {name: table.parsed(name, values.plain_name) for name in ("level", "aisle")}
    records = _placed(table, "location", columns, required=own, need_coordinates=need_coordinates and own)
    if own or not need_coordinates:
        return records
    return {name: record for name, record in records.items() if record.keys() >= {"x", "y"}}


def junction_records(table: Table) -> dict[str, Record]:
    """A record for each junction, with its x and y."""
    if not (table.has("x", "y") or table.has("coordinates")):
        table.findings.problems.append(
            f'{table.name}: no columns for x and y; set x = "..." and y = "...", or coordinates = "...", '
            "under [columns.junctions]"
        )
    return _placed(table, "junction", {}, required=True, need_coordinates=True)


def _placed(
    table: Table, key: str, columns: dict[str, Coded[Any]], *, required: bool, need_coordinates: bool
) -> dict[str, Record]:
    if table.has("coordinates"):
        columns["coordinates"] = table.parsed("coordinates", values.coordinates, required=need_coordinates)
    else:
        columns |= {axis: table.numbers(axis, signed=True, required=need_coordinates) for axis in "xy"}
    records = _merge(table, key, columns, required=required)
    for record in records.values():
        if "coordinates" in record:
            record["x"], record["y"] = record["coordinates"]
    return records


def product_records(table: Table) -> dict[str, Record]:
    """A record for each product, with location, weight, volume, stock, zone, fixed and the facts that the
    settings ask for.

    A product in several locations has `bins` instead of a location: a record for each, with the facts that
    can differ between them.
    """
    columns: dict[str, Coded[Any]] = {
        name: table.numbers(name) for name in ("weight", "volume", "stock", *MEASURES_OF_PRODUCTS)
    }
    columns |= {name: table.ids(name) for name in ("location", "zone", "family")}
    columns |= {name: table.parsed(name, values.flag) for name in ("fixed", "upright")}
    is_refused = table.has("order") and table.settings.several_locations == "error"
    bins = None if is_refused else _bins(table.ids("sku"), columns["location"])
    if bins is None:
        return _merge(table, "sku", columns, required=True)
    of_bins = {fact: columns[fact] for fact in _BIN_FACTS if table.has(fact)}
    is_bin = bins.mask(bool)
    for fact, column in of_bins.items():
        columns[fact] = Coded([*column.values, None], np.where(is_bin, len(column.values), column.codes))
    records = _merge(table, "sku", columns, required=True)
    facts = list[Record]({} for _ in bins.values)
    for fact, column in of_bins.items():
        for code, value in _agreed(table, "sku", bins, fact, column).items():
            facts[code][fact] = value
    for sku, record in zip(bins.values, facts, strict=True):
        if sku:
            records[sku].setdefault("bins", []).append(record)
    return records


def _bins(skus: Coded[str | None], places: Coded[str | None]) -> Coded[str | None] | None:
    """A code for each bin of a product that has several, with the product as its value. None if no product
    has."""
    count = len(places.values)
    rows = np.flatnonzero(skus.mask(bool) & places.mask(bool))
    pairs, first, pair = np.unique(
        skus.codes[rows].astype(np.int64) * count + places.codes[rows], return_index=True, return_inverse=True
    )
    product = pairs // max(1, count)
    if not (several := np.bincount(product)[product] > 1).any():
        return None
    in_turn = np.argsort(first)
    codes = np.full(len(skus), len(pairs))
    codes[rows] = np.argsort(in_turn)[pair]
    return Coded([*(skus.values[product[at]] if several[at] else None for at in in_turn), None], codes)
