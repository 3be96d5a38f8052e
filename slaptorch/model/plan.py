"""A complete answer: where every product is, and how the orders are picked."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass

import numpy as np

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.files import PathLike, write_file

PLAN_FORMAT = "slaptorch-plan"
PLAN_VERSION = 1


@dataclass(frozen=True)
class Batch:
    """Orders picked together. `route` lists each pick location once, without the depots."""

    orders: tuple[str, ...]
    route: tuple[str, ...]
    distance: float


@dataclass(frozen=True, repr=False)
class Plan:
    """`assignment` maps every product to its location; `cost` is the distance of all batches."""

    cost: float
    assignment: Mapping[str, str]
    batches: tuple[Batch, ...]

    def save(self, path: PathLike) -> None:
        """Write the plan as JSON, atomically. `read_plan` reads it back."""
        document = {
            "format": PLAN_FORMAT,
            "version": PLAN_VERSION,
            "cost": self.cost,
            "assignment": dict(self.assignment),
            "batches": [asdict(batch) for batch in self.batches],
        }
        write_file(path, json.dumps(document, indent=1) + "\n")

    def __repr__(self) -> str:
        return f"Plan(cost={self.cost:.2f}, {len(self.assignment)} products, {len(self.batches)} batches)"


def build_plan(instance: Instance, assignment: Ints, batches: Iterable[tuple[Ints, Ints]]) -> Plan:
    """The plan for `assignment` [N] and `batches`, each its orders and the points that it visits."""
    warehouse, orders, names = instance.warehouse, instance.orders, instance.locations
    position = np.zeros(len(warehouse.points), np.int64)
    built = []
    for members, points in sorted(batches, key=lambda batch: (orders.wave[batch[0][0]], batch[0].min())):
        stops = np.unique(assignment[np.concatenate([orders.products_of(order) for order in members])])
        position[points] = np.arange(len(points))
        stops = stops[np.argsort(position[warehouse.point[stops]], kind="stable")]
        ids = tuple(orders.ids[order] for order in sorted(members.tolist()))
        built.append(Batch(ids, tuple(names[stop] for stop in stops.tolist()), warehouse.route_length(stops)))
    where = dict(zip(instance.products.ids, (names[at] for at in assignment.tolist()), strict=True))
    return Plan(float(sum(batch.distance for batch in built)), where, tuple(built))
