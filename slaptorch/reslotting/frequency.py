"""Re-slotting by pick frequency: the textbook rule, as a baseline and as a start for the exact search."""

import numpy as np

from slaptorch.engine.batching.space import Movable
from slaptorch.engine.core.problem import problem_of
from slaptorch.engine.relocation.table_search import TableSearch
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Floats, Ints

_LEVELS = 256  # of distance from the depots
_STEPS = 12


def by_frequency(instance: Instance, start: Ints, picks: Floats | Ints, movable: Movable) -> Ints:
    """[N] `start` after the moves that cut the sum of `picks` [N] times distance from the depots most."""
    if not (len(movable.products) and movable.most_moved):
        return start
    storage, products = instance.storage, np.unique(movable.products)
    trips = instance.warehouse.round_trip + instance.reach
    has_rules = storage.product_zone.any() or storage.weight.any()
    if movable.most_moved >= len(products) and storage.single.all() and not has_rules:
        # With no rule in the way, sorting is best. Products that tie keep their order.
        free = np.setdiff1d(movable.targets, np.delete(start, products))
        if len(free) >= len(products):
            assignment = start.copy()
            ranked = products[np.lexsort((trips[start[products]], -picks[products]))]
            assignment[ranked] = free[np.argsort(trips[free], kind="stable")[: len(products)]]
            return assignment
    cell = np.searchsorted(np.unique(np.quantile(trips, np.linspace(0, 1, _LEVELS), method="lower")), trips)
    table = np.outer(picks, np.bincount(cell, trips) / np.bincount(cell)).astype(np.float32)
    problem, rng = problem_of(instance), np.random.default_rng(0)
    search = TableSearch(problem, movable, start, least_price=10 * problem.metric.epsilon)
    for _ in range(_STEPS):
        search.step(cell, table, rng)
    search.finish(cell, table)
    return search.assignment
