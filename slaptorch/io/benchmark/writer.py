"""Writing the paper's benchmark format."""

import json
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from slaptorch.io.benchmark.reader import LAYOUT_NAMES, RECORD_KEY
from slaptorch.io.benchmark.tsplib import format_tsplib
from slaptorch.model import Instance, Plan, Practice, require_instance
from slaptorch.runtime import NOWHERE, InputError, PathLike, blame, make_folder, read_bytes, write_file


def write_benchmark(instance: Instance, path: PathLike) -> None:
    """Write an instance in the format of the paper's benchmarks, with its layout file beside it.

    Args:
        instance: One with no more than that format has: racks, one product to a location, and carts that hold
            a number of orders.
        path: The instance's file. It is JSON if the name ends in ".json", and TSPLIB text otherwise.

    Raises:
        InputError: If the format cannot express the instance, or if the folder holds another layout, which
            its other instances need.
    """
    require_instance(instance)
    as_json = Path(path).suffix.lower() == ".json"
    with blame(path):
        _require_expressible(instance)
        documents = _layout_document(instance), _instance_document(instance)
        forms = [json.dumps(documents[0], indent=1) + "\n"] + (
            [] if as_json else [format_tsplib(documents[0])]
        )
        text = json.dumps(documents[1], indent=1) + "\n" if as_json else format_tsplib(documents[1])
    folder = make_folder(Path(path).parent)
    for name, form in zip(LAYOUT_NAMES, forms, strict=False):
        if (folder / name).exists() and read_bytes(folder / name) != form.encode():
            raise InputError(
                f"{folder / name}: holds another layout; write the instance to a folder of its own"
            )
    write_file(folder / LAYOUT_NAMES[len(forms) - 1], forms[-1])
    write_file(path, text)


def write_assignment(plan: Plan, path: PathLike) -> None:
    """Write a plan's assignment as a benchmark's `_sol.json` file.

    Args:
        plan: Whose assignment is written.
        path: The file, which is replaced atomically.

    Raises:
        InputError: If the file cannot be written.
    """
    write_file(path, json.dumps({sku: _plain(at) for sku, at in plan.assignment.items()}, indent=1) + "\n")


def _plain(name: str | tuple[str, ...]) -> object:
    """The published files give numeric location ids as numbers."""
    if not isinstance(name, str):
        return list(map(_plain, name))
    return (
        int(name)
        if name.isascii() and name.isdecimal() and len(name) < 16 and str(int(name)) == name
        else name
    )


def _require_expressible(instance: Instance) -> None:
    warehouse = instance.warehouse
    cart = instance.cart
    beyond = {
        warehouse.floor.described_by: warehouse.floor.described_by,
        "cart limits in weight or volume": cart.weight or cart.volume,
        "location capacities": not instance.storage.single.all(),
        "zones": any(instance.products.zone),
        "cart limits in pieces": cart.pieces,
        "products in several locations": instance.products.scattered,
        "a site's own batching or routing": instance.practice != Practice(),
        "weight limits or families": warehouse.max_weight is not None or instance.products.family,
        "sizes or barred pairs": instance.products.holding or instance.products.barred,
        "storage rules": instance.storage.rules or instance.storage.limits,
        "times or other costs besides the distance": instance.objective.terms,
        "waves": len(np.unique(instance.orders.wave)) > 1,
    }
    if used := [feature for feature, present in beyond.items() if present]:
        raise InputError(f"the benchmark format has no place for {' or '.join(used)}")


def _layout_document(instance: Instance) -> dict[str, Any]:
    warehouse = instance.warehouse
    coordinates = dict(zip(warehouse.locations, warehouse.xy.tolist(), strict=True))
    unused = (name for name in map(str, count(len(coordinates))) if name not in warehouse.index)
    obstacles = {}
    for number, outline in enumerate(warehouse.floor.outlines(warehouse.points), 1):
        corners = {next(unused): corner for corner in outline.tolist()}
        obstacles[str(number)] = [_plain(corner) for corner in corners]
        coordinates |= corners
    depots = [warehouse.locations[depot] for depot in np.flatnonzero(~warehouse.holds_stock)]
    return {
        "TYPE": "OBP",
        "NUM_DEPOTS": len(depots),
        "NUM_LOCATIONS": len(coordinates),
        "DEPOTS": depots,
        "VEH_DEPOT_SECTION": {
            "1": [_plain(warehouse.locations[end]) for end in (warehouse.start, warehouse.end)]
        },
        "LOCATION_COORD_SECTION": coordinates,
        "OBSTACLES": obstacles,
    }


def _instance_document(instance: Instance) -> dict[str, Any]:
    products = instance.products
    orders = instance.orders
    comments = {} if instance.record is None else {RECORD_KEY: repr(instance.record)}
    at = [None if location == NOWHERE else instance.locations[location] for location in products.location]
    lines = [
        [products.ids[product] for product in orders.products_of(order)] for order in range(len(orders.ids))
    ]
    return {
        "HEADER": {"VERSION": "SLAP 1.0", "COMMENTS": comments},
        "NAME": instance.name,
        "NUM_CAPACITIES": 1,
        "NUM_VISITS": len(orders.product),
        "NUM_VEHICLES": len(orders.ids) if instance.vehicles is None else instance.vehicles,
        "CAPACITIES": instance.cart.orders or max(1, len(orders.ids)),
        "VISIT_LOCATION_SECTION": dict(zip(products.ids, at, strict=True)),
        "ORDERS": dict(zip(orders.ids, lines, strict=True)),
        "TIME_AVAIL_SECTION": dict.fromkeys(orders.ids, "1"),
        "SKUS_TO_SLOT": list(instance.skus_to_slot),
    }
