"""Storage policies, each as an order of products and every product's ranking of the open locations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Floats, Ints
from slaptorch.scoring.flows import anchors, co_occurrence, pull

# The share of products in classes A and B; the rest is class C.
_CLASS_BOUNDS = (0.2, 0.5)


@dataclass(frozen=True)
class Policy:
    """Products choose in turn, by falling `priority`, from the top of their `ranking`."""

    priority: Floats | Ints  # [N]
    ranking: Callable[[int], Ints]  # a candidate's column -> positions in `storage.open`, best first
    pass_chance: float  # that a product takes a free location it comes to
    zones: Ints | None = None  # [M, 2] if set, each first tries at random within this part of its ranking


def zone_policy(instance: Instance, epsilon: float) -> Policy:
    """The paper's Algorithm 1, with each location a zone of its own.

    A zone's weight for a product is its distance to the standing products that it is ordered with,
    weighted by how often. Ties, and products with no such partner, go by distance from the depots.
    """
    warehouse, by_depot = instance.warehouse, _by_depot(instance)
    points = warehouse.point[instance.storage.open[by_depot]]
    pulls = anchors(instance, co_occurrence(instance))

    def ranking(column: int) -> Ints:
        if pulls.indptr[column] == pulls.indptr[column + 1]:
            return by_depot
        weights = pull(pulls, column, warehouse.relative, warehouse.symmetric)[points]
        return by_depot[np.argsort(weights, kind="stable")]

    return Policy(instance.picks, ranking, epsilon)


def random_policy(instance: Instance, epsilon: float) -> Policy:
    """Any free location, with equal chance."""
    by_depot = _by_depot(instance)
    return Policy(
        instance.picks, lambda column: by_depot, 0.0, np.tile([0, len(by_depot)], (len(instance.to_slot), 1))
    )


def cube_per_order_policy(instance: Instance, epsilon: float) -> Policy:
    """The least space per pick goes nearest to the depots. There is no chance in it."""
    by_depot = _by_depot(instance)
    return Policy(_picks_per_space(instance), lambda column: by_depot, 1.0)


def class_policy(instance: Instance, epsilon: float) -> Policy:
    """Classes A, B and C by picks each get a band of distance from the depots, and are random within it."""
    by_depot, count = _by_depot(instance), len(instance.to_slot)
    rank = np.argsort(np.argsort(-instance.picks[instance.to_slot], kind="stable"))
    bounds = np.ceil(np.array([0, *_CLASS_BOUNDS, 1]) * count).astype(int)
    classes = np.searchsorted(bounds, rank, side="right") - 1
    bands = np.ceil(bounds * len(by_depot) / max(count, 1)).astype(int)
    low = np.minimum(bands[classes], len(by_depot) - 1)
    return Policy(
        instance.picks,
        lambda column: by_depot,
        0.0,
        np.stack([low, np.maximum(bands[classes + 1], low + 1)], 1),
    )


POLICIES = {
    "zones": zone_policy,
    "random": random_policy,
    "cube-per-order": cube_per_order_policy,
    "class-based": class_policy,
}


def _by_depot(instance: Instance) -> Ints:
    return np.argsort(instance.warehouse.round_trip[instance.storage.open], kind="stable")


def _picks_per_space(instance: Instance) -> Floats:
    return instance.picks / np.maximum(instance.products.space, 1e-30)
