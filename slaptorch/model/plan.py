"""A complete answer: where every product is, and how the orders are picked."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise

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


def build_plan(instance: Instance, assignment: Ints, batch: Ints, visits: tuple[Ints, Ints]) -> Plan:
    """The plan for `assignment` [N] and each order's `batch` [n], numbered without gaps. `visits` are the
    batch and the point of every stop, those of one batch in the order of its route."""
    warehouse, orders, count = instance.warehouse, instance.orders, int(batch.max(initial=-1)) + 1
    locations, points = len(instance.locations), len(warehouse.points)
    route, stop = np.divmod(
        np.unique(batch[orders.of_line] * locations + assignment[orders.product]), locations
    )
    visited, turn = np.unique(visits[0] * points + visits[1], return_index=True)
    stop = stop[np.lexsort((turn[np.searchsorted(visited, route * points + warehouse.point[stop])], route))]

    first, lengths = np.searchsorted(route, np.arange(count + 1)), warehouse.route_lengths(route, stop)
    by_batch = np.argsort(batch, kind="stable")
    leader = np.searchsorted(batch[by_batch], np.arange(count + 1))
    members, routes = _named(orders.ids, by_batch, leader), _named(instance.locations, stop, first)
    leaders, distances = by_batch[leader[:-1]], lengths.tolist()
    in_time = np.lexsort((leaders, orders.wave[leaders])).tolist()
    batches = tuple(Batch(members[number], routes[number], distances[number]) for number in in_time)
    where = dict(
        zip(instance.products.ids, (instance.locations[at] for at in assignment.tolist()), strict=True)
    )
    return Plan(float(sum(each.distance for each in batches)), where, batches)


def _named(ids: tuple[str, ...], indices: Ints, bounds: Ints) -> list[tuple[str, ...]]:
    names = np.array(ids, dtype=object)[indices].tolist()
    return [tuple(names[begin:end]) for begin, end in pairwise(bounds.tolist())]
