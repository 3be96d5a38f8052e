"""What each open location would add to the routes of a known batching.

QAP sees neither the depots nor a product's batch-mates. These tables see both.
"""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE, Floats, Ints

_MOST_MATES = 64  # in one batch, since their pairs grow with the square


class Reference(NamedTuple):
    """A good batching of one candidate."""

    assignment: Ints  # [N]
    batches: list[Ints]  # the orders of each
    routes: list[Ints]  # the points of each, with the depots
    cost: float  # in the warehouse's relative unit, as are all tables here


def insertion_tables(instance: Instance, reference: Reference) -> tuple[Floats, Floats]:
    """[M, O] the detours for each product to slot, were it in each open location with all else as in
    the reference; and [O] the least detour of any one route to each open location."""
    orders, point = instance.orders, instance.warehouse.point
    table = np.zeros((len(instance.to_slot), len(instance.storage.open)), np.float32)
    nearest = np.full(table.shape[1], np.inf, np.float32)
    for members, route in zip(reference.batches, reference.routes, strict=True):
        arriving, leaving = _ways(instance, route)
        ways = instance.warehouse.relative
        detours = arriving[:-1] + leaving[1:] - ways[route[:-1], route[1:], None]
        least = detours.min(axis=0)
        np.minimum(nearest, least, out=nearest)
        products = np.unique(np.concatenate([orders.products_of(order) for order in members]))
        points = point[reference.assignment[products]]
        for product in products[instance.products.location[products] == NOWHERE]:
            row, here = np.searchsorted(instance.to_slot, product), point[reference.assignment[product]]
            if (points == here).sum() > 1:
                table[row] += least
                continue
            stop = 1 + int((route[1:-1] == here).argmax())
            bridged = arriving[stop - 1] + leaving[stop + 1] - ways[route[stop - 1], route[stop + 1]]
            table[row] += np.vstack([detours[: stop - 1], bridged, detours[stop + 1 :]]).min(axis=0)
    return table, nearest if reference.routes else np.zeros_like(nearest)


def own_order_table(instance: Instance) -> Floats:
    """[M, O] the way from each open location to the nearest depot or standing product of each of the
    product's orders. That much holds however the orders are batched."""
    warehouse, orders, location = instance.warehouse, instance.orders, instance.products.location
    table = np.zeros((len(instance.to_slot), len(instance.storage.open)), np.float32)
    for line in np.flatnonzero(location[orders.product] == NOWHERE):
        mates = location[orders.products_of(orders.of_line[line])]
        arriving, _ = _ways(
            instance, warehouse.point[[warehouse.start, warehouse.end, *mates[mates != NOWHERE]]]
        )
        table[np.searchsorted(instance.to_slot, orders.product[line])] += arriving.min(axis=0)
    return table


def batch_mates(instance: Instance, references: list[Reference], most: int) -> tuple[Ints, Floats]:
    """[pairs, 2] the columns of the `most` pairs of products to slot that share a batch most often, and
    [pairs] in how many batches of a reference they do so on average."""
    orders = instance.orders
    shared: dict[tuple[int, int], float] = defaultdict(float)
    for members in (members for reference in references for members in reference.batches):
        products = np.unique(np.concatenate([orders.products_of(order) for order in members]))
        columns = np.searchsorted(instance.to_slot, products[instance.products.location[products] == NOWHERE])
        for pair in combinations(columns[:_MOST_MATES].tolist(), 2):
            shared[pair] += 1 / len(references)
    pairs = sorted(shared, key=lambda pair: -shared[pair])[:most]
    return np.array(pairs, np.int64).reshape(-1, 2), np.array([shared[pair] for pair in pairs])


def _ways(instance: Instance, points: Ints) -> tuple[Floats, Floats]:
    """[k, O] from `points` to the open locations, and from those back."""
    warehouse = instance.warehouse
    targets = warehouse.point[instance.storage.open]
    arriving = warehouse.relative[points].take(targets, axis=1)
    return arriving, arriving if warehouse.symmetric else warehouse.relative[np.ix_(targets, points)].T
