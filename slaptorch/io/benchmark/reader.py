"""Reading the paper's benchmark format: a layout file and an instance file, as JSON or TSPLIB text."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from slaptorch.io.benchmark.sizes import require_few_orders
from slaptorch.io.benchmark.tsplib import parse_tsplib
from slaptorch.io.text import parse_json, read_text
from slaptorch.model import Cart, Instance, Orders, Products, Warehouse, floor_with
from slaptorch.runtime import NOWHERE, InputError, InputWarning, blame, listing, require_within

# JSON comes first because only it lists the obstacles of the published layouts.
LAYOUT_NAMES = ("tsplib_parent.json", "tsplib_parent.txt")
RECORD_KEY = "Best known objective"
_MOST_CACHED_BYTES = 300_000


def read_benchmark(path: Path, distance: str, layout: Path | None) -> Instance:
    """The instance in `path`, on the given layout or else the one beside or above it."""
    document = _parse(path, read_text(path))
    with blame(path):
        if "ORDERS" not in document:
            raise InputError("is not a benchmark instance: it has no ORDERS")
        layout = layout or find_layout(path)
    warehouse = _read_layout(layout, distance)
    with blame(path):
        products = _products(document, warehouse)
        orders = _orders(document, products)
        vehicles = _count(document, "NUM_VEHICLES") if "NUM_VEHICLES" in document else None
        cart = Cart(orders=_count(document, "CAPACITIES"))
        name = str(document.get("NAME") or path.stem)
        return Instance(name, warehouse, products, orders, cart, vehicles, _record(document))


def find_layout(path: Path) -> Path:
    """The nearest layout file beside or above an instance file."""
    for folder in (*path.absolute().parents, *path.resolve().parents):
        for name in LAYOUT_NAMES:
            if (folder / name).is_file():
                return folder / name
    raise InputError(f"no layout file ({LAYOUT_NAMES[0]}) beside or above it; name one with --layout")


def _parse(path: Path, text: str) -> dict[str, Any]:
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    with blame(path):
        require_few_orders(text, is_json=is_json)
    return parse_json(path, text) if is_json else parse_tsplib(path, text)


def _read_layout(path: Path, distance: str) -> Warehouse:
    text = read_text(path)
    # Hundreds of instances share a layout; a very large one is not worth keeping in memory.
    build = _cached_layout if len(text) <= _MOST_CACHED_BYTES else _layout
    warehouse, lists_obstacles = build(path, text, distance)
    if not lists_obstacles:
        message = (
            f"{path}: lists no obstacles, so distances are straight lines and every point is storage. "
            f"The published layouts list theirs in {LAYOUT_NAMES[0]} only."
        )
        warnings.warn(message, InputWarning, stacklevel=4)
    return warehouse


def _layout(path: Path, text: str, distance: str) -> tuple[Warehouse, bool]:
    document = _parse(path, text)
    with blame(path):
        rows = _field(document, "LOCATION_COORD_SECTION", dict)
        require_within("locations", len(rows))
        xy = {name: _coordinates(name, row) for name, row in rows.items()}
        obstacles = _rows(document, "OBSTACLES") if "OBSTACLES" in document else {}
        depots = _ids("DEPOTS", _field(document, "DEPOTS", list))
        vehicles = _rows(document, "VEH_DEPOT_SECTION") if "VEH_DEPOT_SECTION" in document else {}
        ends = next(iter(vehicles.values()), depots[:2])
        corners = {corner for outline in obstacles.values() for corner in outline}
        if not ends:
            raise InputError("DEPOTS is empty")
        if unknown := sorted({*depots, *ends, *corners} - xy.keys()):
            raise InputError(f"depot or obstacle corner {listing(unknown)} is not in LOCATION_COORD_SECTION")
        names = sorted(xy.keys() - (corners - {*ends}), key=_natural)
        racks = {name: np.array([xy[corner] for corner in outline]) for name, outline in obstacles.items()}
        floor = floor_with(racks, distance)
        points = np.array([xy[name] for name in names])
        warehouse = Warehouse.plain(names, points, floor, (names.index(ends[0]), names.index(ends[-1])))
        if len({*depots, *ends}) > len({*ends}):
            warehouse = replace(warehouse, holds_stock=warehouse.holds_stock & ~np.isin(names, depots))
        _ = warehouse.distances
    return warehouse, "OBSTACLES" in document


_cached_layout = lru_cache(maxsize=8)(_layout)


def _products(document: dict[str, Any], warehouse: Warehouse) -> Products:
    visits = _field(document, "VISIT_LOCATION_SECTION", dict)
    new = _ids("SKUS_TO_SLOT", document.get("SKUS_TO_SLOT") or [])
    if unknown := [name for name in new if name not in visits]:
        raise InputError(f"SKUS_TO_SLOT names unknown product {listing(unknown)}")
    # New products come first, so that a candidate's columns follow SKUS_TO_SLOT.
    standing = sorted(visits.keys() - {*new}, key=_natural)
    location = np.full(len(new) + len(standing), NOWHERE)
    for position, name in enumerate(standing, len(new)):
        if visits[name] is None:
            raise InputError(f"product {name!r} has no location, and is not in SKUS_TO_SLOT")
        if str(visits[name]) not in warehouse.index:
            raise InputError(f"product {name!r} is at unknown location {visits[name]!r}")
        location[position] = warehouse.index[str(visits[name])]
    return Products.plain([*new, *standing], location, fixed=True)


def _orders(document: dict[str, Any], products: Products) -> Orders:
    rows = _rows(document, "ORDERS")
    names = sorted(rows, key=_natural)
    for name in names:
        if not rows[name]:
            raise InputError(f"order {name!r} has no products")
        if unknown := [product for product in rows[name] if product not in products.index]:
            raise InputError(f"order {name!r} has unknown product {listing(unknown)}")
    return Orders.plain(names, [[products.index[product] for product in rows[name]] for name in names])


def _record(document: dict[str, Any]) -> float | None:
    try:
        record = float(document["HEADER"]["COMMENTS"][RECORD_KEY])
    except (KeyError, TypeError, ValueError):
        return None
    return record if 0 < record < math.inf else None


def _natural(name: str) -> tuple[int, str]:
    """Sorts numeric ids as numbers, so that JSON and text give the same instance."""
    return len(name), name


def _field(document: dict[str, Any], key: str, kind: type) -> Any:
    if key not in document:
        raise InputError(f"{key} is missing")
    if not isinstance(document[key], kind):
        raise InputError(f"{key} must be a JSON {'object' if kind is dict else 'list'}")
    return document[key]


def _rows(document: dict[str, Any], key: str) -> dict[str, list[str]]:
    return {name: _ids(f"{key} {name!r}", row) for name, row in _field(document, key, dict).items()}


def _ids(place: str, row: Any) -> list[str]:
    if not isinstance(row, list) or not all(type(name) in (str, int) for name in row):
        raise InputError(f"{place} must be a list of ids, not {row!r:.60}")
    return [str(name) for name in row]


def _count(document: dict[str, Any], key: str) -> int:
    value = str(_field(document, key, object)).strip().removesuffix(".0")
    if not (value.isdecimal() and len(value) < 16):
        raise InputError(f"{key} must be a whole number, not {document[key]!r:.60}")
    return int(value)


def _coordinates(name: str, row: Any) -> tuple[float, float]:
    try:
        x, y = map(float, row if isinstance(row, list) else ())
    except (TypeError, ValueError, OverflowError):
        x = y = math.nan
    if not (math.isfinite(x) and math.isfinite(y)):
        raise InputError(f"location {name!r} must have two finite coordinates, not {row!r:.60}")
    return x, y
