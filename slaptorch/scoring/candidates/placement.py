"""The ways of placing that `policy=` names, each as an order of products and their rankings of locations."""

from collections.abc import Callable

import numpy as np

from slaptorch.model import Instance
from slaptorch.runtime import Floats, Ints
from slaptorch.scoring.candidates.drawing import Rankings, Turns
from slaptorch.scoring.flows import anchors, pull_seconds, pulls

# The share of products in classes A and B; the rest is class C.
_CLASS_BOUNDS = (0.2, 0.5)
_MOST_RANKED = 2**25  # locations, over the rankings of all products


def depot_rankings(instance: Instance) -> Rankings:
    """Every product ranks the open locations that its class may go to by their distance from the depots."""
    permits = instance.storage.permits.among(instance.to_slot)
    by_depot = _by_depot(instance)
    lists = [by_depot[allows[permits.location_class[by_depot]]] for allows in permits.allows]
    return _rankings(lists, permits.product_class, permits.product_class)


def zone_placement(instance: Instance, epsilon: float) -> tuple[Rankings, Turns]:
    """The paper's Algorithm 1, with each location a zone of its own.

    A zone's weight for a product is its distance to the standing products that it is ordered with,
    weighted by how often. Ties, and products with no such partner, go by distance from the depots.
    """
    warehouse = instance.warehouse
    shared = depot_rankings(instance)
    partners = anchors(instance)
    lists = np.split(shared.locations, shared.first[1:-1])
    preferred = shared.preferred.copy()
    columns = np.flatnonzero(np.diff(partners.indptr))
    # On a huge instance only the top of each ranking is kept. Once that is full, the class's list serves.
    depth = _MOST_RANKED // max(1, len(columns))
    for block, weights in pulls(partners, columns, warehouse.relative, warehouse.symmetric):
        for column, weight in zip(block, weights, strict=True):
            allowed = lists[shared.of_class[column]]
            preferred[column] = len(lists)
            lists.append(allowed[np.argsort(weight[warehouse.point[allowed]], kind="stable")[:depth]])
    return _rankings(lists, shared.of_class, preferred), _turns(instance, instance.picks, epsilon)


def random_placement(instance: Instance, epsilon: float) -> tuple[Rankings, Turns]:
    """Any free location, with equal chance."""
    return depot_rankings(instance), _turns(instance, instance.picks, 0.0, np.array([0.0, 1.0]))


def cube_per_order_placement(instance: Instance, epsilon: float) -> tuple[Rankings, Turns]:
    """The least space per pick goes nearest to the depots. There is no chance in it."""
    picks_per_space = instance.picks / np.maximum(instance.products.space, 1e-30)
    return depot_rankings(instance), _turns(instance, picks_per_space, 1.0)


def class_placement(instance: Instance, epsilon: float) -> tuple[Rankings, Turns]:
    """Classes A, B and C by picks each get a band of distance from the depots, and are random within it."""
    count = len(instance.to_slot)
    places = len(instance.storage.open)
    rank = np.argsort(np.argsort(-instance.picks[instance.to_slot], kind="stable"))
    bounds = np.ceil(np.array([0, *_CLASS_BOUNDS, 1]) * count).astype(int)
    classes = np.searchsorted(bounds, rank, side="right") - 1
    bands = np.ceil(bounds * places / count)
    low = np.minimum(bands[classes], places - 1)
    band = np.stack([low, np.maximum(bands[classes + 1], low + 1)], 1) / places
    return depot_rankings(instance), _turns(instance, instance.picks, 0.0, band)


PLACEMENTS: dict[str, Callable[[Instance, float], tuple[Rankings, Turns]]] = {
    "zones": zone_placement,
    "random": random_placement,
    "cube-per-order": cube_per_order_placement,
    "class-based": class_placement,
}


def placement_seconds(instance: Instance, policy: str) -> float:
    """About how long one core takes to rank the locations."""
    if policy != "zones" or not (pulling := pull_seconds(instance)):
        return 0.0
    return pulling + len(instance.to_slot) * (2e-5 + 6e-8 * len(instance.storage.open))


def _by_depot(instance: Instance) -> Ints:
    locations = instance.storage.open
    trips = instance.warehouse.round_trip + instance.reach
    return locations[np.argsort(trips[locations], kind="stable")].astype(np.uint32)


def _rankings(lists: list[Ints], of_class: Ints, preferred: Ints) -> Rankings:
    first = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return Rankings(first, np.concatenate(lists), of_class.astype(np.int64), preferred.astype(np.int64))


def _turns(
    instance: Instance, priority: Floats | Ints, pass_chance: float, band: Floats | float = 0.0
) -> Turns:
    """Products choose by falling `priority` [N], as far as the storage rules let them."""
    order = np.searchsorted(instance.to_slot, instance.storage.placing_order(priority))
    return Turns(order.astype(np.int64), np.zeros((len(order), 2)) + band, float(pass_chance))
