"""The floor, the moves and the routes, as the report's script reads them.

Products, locations and points are positions in the lists that `floor_data` gives. A product that lies in
several bins is listed once for each.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from slaptorch.model import Batch, Instance, Plan, check
from slaptorch.report import scene
from slaptorch.report.crowding import aisles_of
from slaptorch.report.move_list import move_list
from slaptorch.reslotting import Reslotting, wording
from slaptorch.runtime import NOWHERE, Floats

_STOP_SHARES = 0.05, 0.1, 0.25, 0.5, 0.75, 1.0  # of the moves
# These keep the routes of one plan to about a megabyte, and their list short enough to choose from.
_MOST_LINES = 20_000
_MOST_BATCHES = 500


class _PageFrame:
    """The page's coordinates: the floor spans about 1,000, and y points down."""

    def __init__(self, instance: Instance) -> None:
        points = instance.warehouse.points
        self._origin = points.min(axis=0)
        self.scale = (float(np.ptp(points, axis=0).max()) or 1.0) / 1000

    def place(self, points: Floats) -> list[list[float]]:
        """`points` [n, 2] of the floor on the page, rounded to keep the file small."""
        return np.round((points - self._origin) * (1, -1) / self.scale, 1).tolist()


def floor_data(instance: Instance, plan: Plan, before: Plan | None) -> dict[str, Any]:
    """The floor and its stock, for the maps. Without `before`, the comparison is with today's locations."""
    warehouse = instance.warehouse
    frame = _PageFrame(instance)
    return {
        "points": frame.place(warehouse.points),
        "racks": [frame.place(outline) for outline in scene.outlines(instance)],
        "walkways": [frame.place(line) for line in scene.walkways(instance)],
        "aisles": [*_aisles(instance, frame)],
        "unit": wording.unit_of(warehouse.unit_name),
        "radius": scene.dot_radius(instance) / frame.scale,
        "depots": warehouse.point[[warehouse.start, warehouse.end]].tolist(),
        "locations": warehouse.locations,
        "point": warehouse.point.tolist(),
        "products": instance.products.ids,
        "descriptions": instance.products.description or (),
        "picks": {
            "before": scene.picked_as_in(instance, before or plan).picks.tolist(),
            "after": scene.picked_as_in(instance, plan).picks.tolist(),
        },
        "home": instance.products.location.tolist(),
        "before": scene.locations_in(instance, before).tolist(),
        "after": scene.locations_in(instance, plan).tolist(),
        "colours": {
            "picks": scene.PICK_COLOURS,
            "change": scene.CHANGE_COLOURS,
            "empty": scene.EMPTY,
            "rack": scene.RACK,
            "new": scene.NEW,
            "moved": scene.MOVED,
        },
    }


def _aisles(instance: Instance, frame: _PageFrame) -> Iterator[tuple[str, list[float], list[float]]]:
    """Each aisle's name, and the top left and bottom right corners of its locations on the page."""
    aisles = aisles_of(instance)
    if aisles.noun == "area":  # Their names, such as "top left", say where they are.
        return
    for number, name in enumerate(aisles.names):
        places = np.array(frame.place(instance.warehouse.xy[aisles.of_location == number]))
        yield name, places.min(axis=0).tolist(), places.max(axis=0).tolist()


def move_data(instance: Instance, result: Reslotting) -> dict[str, Any]:
    """The workbook's rows by chain, with each chain's saving and effort, and the products that it moves."""
    products = instance.products
    in_bin = {
        (sku, instance.locations[at]): product
        for product, (sku, at) in enumerate(zip(products.ids, products.location, strict=True))
        if at != NOWHERE
    }
    table = move_list(instance, result)
    chains = [
        {
            "rows": rows,
            "products": [
                products.index[move.sku] if move.source is None else in_bin[move.sku, move.source]
                for move in chain.moves
            ],
            "saving": round(chain.saving, 2),
            "effort": round(chain.effort, 2),
        }
        for chain, rows in zip(result.chains, table.chains, strict=True)
    ]
    return {"headings": table.headings, "legend": table.legend, "chains": chains}


def stopping_points(result: Reslotting) -> list[dict[str, float]]:
    """A few points of `result.curve`, each with the number of the chain that ends there."""
    numbers = [number for number, chain in enumerate(result.chains, 1) if chain.relocations]
    points = dict(zip(numbers, result.curve[1:], strict=True))
    wanted = [share * result.relocations for share in _STOP_SHARES]
    stops = {next(number for number in numbers if points[number].moves >= moves) for moves in wanted}
    return [{"chain": number, **points[number]._asdict()} for number in sorted(stops)]


def route_data(instance: Instance, plan: Plan, before: Plan | None) -> dict[str, Any]:
    """The batches to show: all of a small plan, and a sample of a large one.

    Each is paired with the batch of `before` that has most of its orders, since two plans need not fill
    their carts alike.

    Raises:
        InputError: If the batches shown, or the plan's assignment, do not fit the instance.
    """
    total = len(plan.batches)
    lines = len(instance.orders.product)
    count = min(total, _MOST_BATCHES, max(1, total * _MOST_LINES // max(1, lines)))
    shown = np.linspace(0, total - 1, count).round().astype(int).tolist()
    picked = scene.picked_as_in(instance, plan)
    if count == total:
        check(picked, plan)
        note = ""
    else:
        _check_sample(picked, plan, shown)
        note = f"A sample: {count:,} of the {total:,} batches, evenly spread. A saved plan has them all."
    routes = {"after": _routes(picked, plan, shown)}
    if before and (counterparts := _counterparts([plan.batches[at] for at in shown], before, instance)):
        routes["before"] = _routes(scene.picked_as_in(instance, before), before, counterparts)
    return {"routes": routes, "routesNote": note}


def _check_sample(instance: Instance, plan: Plan, shown: list[int]) -> None:
    """Check only the batches `shown`. Checking a year's takes longer than all the rest of the report."""
    batches = tuple(plan.batches[at] for at in shown)
    picked = {order for batch in batches for order in batch.orders}
    orders = instance.orders.where(np.array([order in picked for order in instance.orders.ids], bool))
    cost = sum(batch.distance for batch in batches)
    check(replace(instance, orders=orders), Plan(cost, plan.assignment, batches))


def _counterparts(batches: list[Batch], other: Plan, instance: Instance) -> list[int]:
    """For each of `batches`, the position of the batch in `other` that shares most orders with it. Empty if
    `other` is a plan for other orders."""
    position = {order: at for at, batch in enumerate(other.batches) for order in batch.orders}
    if position.keys() != instance.orders.index.keys():
        return []
    return [Counter(position[order] for order in batch.orders).most_common(1)[0][0] for batch in batches]


def _routes(instance: Instance, plan: Plan, positions: list[int]) -> list[dict[str, Any]]:
    """The orders, stops and path of the batches at `positions` in `plan`."""
    orders = instance.orders
    frame = _PageFrame(instance)
    location = scene.locations_in(instance, plan)

    def lines_of(order: str) -> list[tuple[int, int]]:
        """Each line's product, and the location that it is picked from."""
        products = orders.products_of(orders.index[order])
        return list(zip(products.tolist(), location[products].tolist(), strict=True))

    def described(at: int) -> dict[str, Any]:
        batch = plan.batches[at]
        return {
            "number": at + 1,
            "distance": batch.distance,
            "wave": orders.wave_names[orders.wave[orders.index[batch.orders[0]]]],
            "orders": [(order, lines_of(order)) for order in batch.orders],
            "route": [instance.warehouse.index[location] for location in batch.route],
            "path": frame.place(scene.walked(instance, batch)),
        }

    return [described(at) for at in positions]
