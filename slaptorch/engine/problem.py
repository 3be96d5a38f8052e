"""Turning an instance into the named tuples of arrays that kernels read."""

from weakref import WeakKeyDictionary

import numpy as np

from slaptorch.engine.kernels.neighbours import keep_nearest
from slaptorch.engine.kernels.problem import Demand, Problem, Shelves
from slaptorch.engine.kernels.routing import Metric
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE, Floats, Ints

_NEAR_ORDERS = 24
_NEAR_LOCATIONS = 16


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
        keep_nearest(metric.outward, _indices(points[shuffled]), found, np.empty(found.shape[1], np.float32))
    return _indices(labels[shuffled])[found]
