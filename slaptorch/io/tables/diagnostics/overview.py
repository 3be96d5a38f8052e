"""The figures by which an owner can tell at a glance whether a reading is right."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from slaptorch.io.tables.diagnostics.doubts import days_of
from slaptorch.io.tables.parsing import dates
from slaptorch.io.tables.parsing.table import Table
from slaptorch.model import Instance
from slaptorch.runtime import Ints


def overview(instance: Instance) -> dict[str, Any]:
    """Of an input that could be read."""
    warehouse, shelves = instance.warehouse, instance.warehouse.holds_stock
    is_drawn = warehouse.floor.shares_points  # A matrix's coordinates are only for the picture.
    return {
        "instance": instance.name,
        **_of_orders(np.diff(instance.orders.first), days_of(instance)),
        "waves": len(np.unique(instance.orders.wave)),
        "products": len(instance.products.index),
        "to_slot": len(instance.skus_to_slot),
        "locations": int(shelves.sum()),
        "empty_locations": len(np.setdiff1d(np.flatnonzero(shelves), instance.products.location)),
        "floor_size": np.ptp(warehouse.xy, axis=0).tolist() if is_drawn else None,
        "longest_way": None if is_drawn else _longest_way(instance),
        "unit": warehouse.unit_name,
    }


def _longest_way(instance: Instance) -> float:
    distances = instance.warehouse.distances
    return float(distances.max(where=distances <= instance.warehouse.longest_open, initial=0))


def overview_of_orders(orders: Table) -> dict[str, Any]:
    """Of the picks alone, where the rest could not be read."""
    order, sku = (orders.cells(field).distinct() for field in ("order", "sku"))
    lines = np.unique(order.codes.astype(np.int64) * len(sku.values) + sku.codes) // max(1, len(sku.values))
    texts, given = orders.cells("date").values, orders.settings.date_order
    spelling = dates.Spelling(given) if given else dates.spelling_of(texts)
    days = [str(dates.date_or_none(text, spelling.order) or "") for text in texts if spelling.likely]
    return {**_of_orders(np.bincount(lines), days), "products": len(sku.values)}


def _of_orders(sizes: Ints, days: Sequence[str]) -> dict[str, Any]:
    first, last = min(filter(None, days), default=None), max(filter(None, days), default=None)
    is_dated = first and last and dates.is_date(first) and dates.is_date(last)
    return {
        "orders": len(sizes),
        "lines": int(sizes.sum()),
        "lines_per_order": float(sizes.mean()) if len(sizes) else 0.0,
        "most_lines": int(sizes.max(initial=0)),
        "first_date": first,
        "last_date": last,
        "days_with_orders": len({*days} - {""}),
        "days": (dates.date(str(last), "ymd") - dates.date(str(first), "ymd")).days + 1 if is_dated else None,
    }
