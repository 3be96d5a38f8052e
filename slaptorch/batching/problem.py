"""An instance as the named tuples of arrays that kernels read."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from slaptorch.arrays import NOWHERE, Bools, Floats, Ints
from slaptorch.batching.routing import Metric
from slaptorch.jit import kernel
from slaptorch.model.instance import Instance

_NEAR_ORDERS = 24
_NEAR_LOCATIONS = 16


class Demand(NamedTuple):
    """Orders, their products, and what may share a cart."""

    first_line: Ints  # [n + 1]
    line_product: Ints  # [lines]
    first_pick: Ints  # [N + 1]
    pick_order: Ints  # [lines] the orders of each product
    load: Floats  # [n, 3]
    limit: Floats  # [3]
    wave: Ints  # [n]
    by_wave: Ints  # [n] orders sorted by wave
    first_of_wave: Ints  # [waves + 1] positions in `by_wave`
    near: Ints  # [P, K] orders with a stop close to each point


class Shelves(NamedTuple):
    """Locations, and the rules and the effort of moving products between them."""

    point: Ints  # [L]
    capacity: Floats  # [L]
    single: Bools  # [L]
    zone: Ints  # [L]
    product_zone: Ints  # [N]
    space: Floats  # [N]
    home: Ints  # [N] today's location, NOWHERE for a new product
    near: Ints  # [P, K] target locations close to each point
    fixed_effort: float
    effort_per_distance: float


class Problem(NamedTuple):
    """Everything that stays the same during a search. Lengths are in `Warehouse.unit`s."""

    metric: Metric
    demand: Demand
    shelves: Shelves
    start: int  # the depots' points
    end: int


_problems: WeakKeyDictionary[Instance, Problem] = WeakKeyDictionary()


def problem_of(instance: Instance) -> Problem:
    """The problem of batching the instance's orders. It is built once for each instance."""
    if instance not in _problems:
        _problems[instance] = _build(instance)
    return _problems[instance]


def with_targets(problem: Problem, targets: Ints) -> Problem:
    """The same problem, for a search that moves products to the locations `targets`."""
    near = _nearest(problem.metric, problem.shelves.point[targets], targets, _NEAR_LOCATIONS)
    return problem._replace(shelves=problem.shelves._replace(near=near))


def _build(instance: Instance) -> Problem:
    warehouse, orders, storage = instance.warehouse, instance.orders, instance.storage
    outward = warehouse.relative
    inward = outward if warehouse.symmetric else np.ascontiguousarray(outward.T)
    metric = Metric(outward, inward, warehouse.symmetric, 1e-6 * float(warehouse.round_trip.mean()) + 1e-30)

    at = instance.products.location[orders.product]
    standing = at != NOWHERE
    by_wave = np.argsort(orders.wave, kind="stable")
    demand = Demand(
        _indices(orders.first),
        _indices(orders.product),
        _indices(np.concatenate([[0], np.cumsum(instance.picks)])),
        _indices(orders.of_line[np.argsort(orders.product, kind="stable")]),
        np.ascontiguousarray(orders.load, np.float64),
        instance.cart.limits,
        _indices(orders.wave),
        _indices(by_wave),
        _indices(np.searchsorted(orders.wave[by_wave], np.arange(len(orders.wave_names) + 1))),
        _nearest(metric, warehouse.point[at[standing]], orders.of_line[standing], _NEAR_ORDERS),
    )
    shelves = Shelves(
        warehouse.point.astype(np.int32),
        storage.capacity,
        storage.single,
        storage.location_zone,
        storage.product_zone,
        instance.products.space.astype(np.float64),
        instance.products.location.astype(np.int32),
        _indices(np.empty((len(outward), 0))),
        0.0,
        0.0,
    )
    start, end = warehouse.point[[warehouse.start, warehouse.end]].tolist()
    return Problem(metric, demand, shelves, start, end)


def _indices(values: Ints | Floats) -> Ints:
    """Unsigned, which spares kernels the test for a negative index."""
    return np.ascontiguousarray(values, np.uint32)


def _nearest(metric: Metric, points: Ints, labels: Ints, most: int) -> Ints:
    """[P, K] for each point, the `labels` of the nearest of `points`."""
    # In random order few entries displace an earlier one, and ties favour no one.
    shuffled = np.random.default_rng(0).permutation(len(points))[: 4 * len(metric.outward)]
    found = np.zeros((len(metric.outward), min(most, len(shuffled))), np.uint32)
    if len(shuffled):
        _keep_nearest(metric.outward, _indices(points[shuffled]), found, np.empty(found.shape[1], np.float32))
    return _indices(labels[shuffled])[found]


@kernel
def _keep_nearest(distances: Floats, points: Ints, found: Ints, gaps: Floats) -> None:
    last = len(gaps) - 1
    for origin in range(len(distances)):
        for rank in range(len(gaps)):
            gaps[rank] = np.inf
        for position in range(len(points)):
            gap = distances[origin, points[position]]
            if gap < gaps[last]:
                rank = last
                while rank > 0 and gaps[rank - 1] > gap:
                    gaps[rank], found[origin, rank] = gaps[rank - 1], found[origin, rank - 1]
                    rank -= 1
                gaps[rank], found[origin, rank] = gap, position
