"""Locations, products and orders as the tables state them, checked against each other."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from slaptorch.io.tables import values
from slaptorch.io.tables.typed_columns import Table
from slaptorch.model.demand import Cart

_REMEDIES = {
    "location": "; a product has one location, which a products.csv can settle",
    "date": '; give an order one date, or set date = "" under [columns]',
}


@dataclass
class Record:
    """What the rows say about one location, product or order."""

    row: int  # the first that names it
    facts: dict[str, Any] = field(default_factory=dict)


def _merge(
    table: Table, key: str, columns: Mapping[str, Sequence[Any]], *, required: bool = True
) -> dict[str, Record]:
    """One record for each id in the column `key`. Rows may repeat an id, but not disagree about it."""
    records: dict[str, Record] = {}
    for row, name in enumerate(table.ids(key, required=required)):
        if name is None:
            continue
        record = records.setdefault(name, Record(row))
        for fact, column in columns.items():
            if column[row] is not None and record.facts.setdefault(fact, column[row]) != column[row]:
                cause = (
                    f"{key} {name!r} has {column[row]!r} here, but {record.facts[fact]!r} in an earlier row"
                )
                table.complain(row, fact, cause + _REMEDIES.get(fact, ""))
    return records


def location_records(table: Table, *, flat: bool, need_coordinates: bool) -> dict[str, Record]:
    """With the facts x, y, capacity and zone. In a `flat` export, a line may have no location."""
    required = need_coordinates and not flat
    columns: dict[str, Sequence[Any]] = {"capacity": table.numbers("capacity"), "zone": table.ids("zone")}
    if table.has("coordinates"):
        columns["coordinates"] = table.parsed("coordinates", values.coordinates, required=required)
    else:
        columns |= {axis: table.numbers(axis, signed=True, required=required) for axis in "xy"}
    records = _merge(table, "location", columns, required=not flat)
    for name, record in records.items():
        if "coordinates" in record.facts:
            record.facts["x"], record.facts["y"] = record.facts["coordinates"]
        if flat and need_coordinates and not record.facts.keys() >= {"x", "y"}:
            table.complain(record.row, "location", f"location {name!r} has no usable coordinates in any row")
    return records


def product_records(table: Table, locations: Container[str]) -> dict[str, Record]:
    """With the facts location, weight, volume, stock, zone and fixed."""
    columns: dict[str, Sequence[Any]] = {name: table.numbers(name) for name in ("weight", "volume", "stock")}
    columns |= {
        "location": table.ids("location"),
        "zone": table.ids("zone"),
        "fixed": table.parsed("fixed", values.flag),
    }
    records = _merge(table, "sku", columns)
    for row, location in enumerate(columns["location"]):
        if location is not None and location not in locations:
            table.complain(row, "location", f"unknown location {location!r}")
    for name, record in records.items():
        if record.facts.get("fixed") and "location" not in record.facts:
            table.complain(record.row, "fixed", f"product {name!r} is fixed but has no location")
    return records


def order_records(table: Table, products: Container[str]) -> dict[str, Record]:
    """With the facts wave, and lines: the quantity of each product, summed over repeated lines."""
    waves: dict[str, Sequence[Any]] = {}
    if table.has("wave"):
        waves["wave"] = table.ids("wave", required=True)
    if table.has("date"):
        waves["date"] = table.dates("date")
    records = _merge(table, "order", waves)
    lines = table.ids("order"), table.ids("sku", required=True), table.numbers("quantity", required=True)
    for row, (order, product, quantity) in enumerate(zip(*lines, strict=True)):
        if product is not None and product not in products:
            table.complain(row, "sku", f"unknown product {product!r}")
        elif quantity == 0:
            table.complain(row, "quantity", "is 0, so there is nothing to pick; remove the row")
        elif order is not None and product is not None:
            basket = records[order].facts.setdefault("lines", {})
            basket[product] = basket.get(product, 0.0) + (quantity or 1.0)
    return records


def waves_in_time_order(orders: Mapping[str, Record]) -> dict[str, str]:
    """Each order's wave, with the orders sorted by when their waves come. A wave is the orders with one
    date and one wave name, of whichever the table has; a name that is a date counts as one."""

    def when(order: str) -> tuple[str, list[tuple[int, str]]]:
        facts = orders[order].facts
        day = facts.get("date") or str(days.get(facts.get("wave"), ""))
        return day, [
            (len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", facts.get("wave", ""))
        ]

    names = {record.facts["wave"] for record in orders.values() if "wave" in record.facts}
    readings = ({name: values.date_or_none(name, order) for name in names} for order in ("dmy", "mdy"))
    days = next((reading for reading in readings if all(reading.values())), {})
    return {
        order: " ".join(orders[order].facts[fact] for fact in ("date", "wave") if fact in orders[order].facts)
        for order in sorted(orders, key=when)
    }


def require_measures(
    table: Table, products: Mapping[str, Record], orders: Mapping[str, Record], cart: Cart
) -> None:
    """A limit in weight or volume needs that measure for every product that is ordered."""
    ordered = {product for order in orders.values() for product in order.facts.get("lines", ())}
    for measure in ("weight", "volume"):
        if getattr(cart, measure) is not None and table.has(measure):
            for name, record in products.items():
                if name in ordered and measure not in record.facts:
                    table.complain(
                        record.row, measure, f"product {name!r} needs a {measure}, for the cart's limit"
                    )
