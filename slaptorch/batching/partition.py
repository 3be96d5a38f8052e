"""Set partitioning: the cheapest choice of remembered batches that picks every order once."""

import math
import time
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from slaptorch.arrays import Floats, Ints
from slaptorch.batching.pool import Pool
from slaptorch.batching.state import Solution

_COLUMNS_ADDED = 400
_MOST_COLUMNS = (300, 1500)  # a quick attempt first, whose result prunes the thorough one
_MOST_NODES = 500
_MOST_PRICING_ROUNDS = 30


def recombine(pools: Sequence[Pool], best: Solution, seconds: float) -> Solution | None:
    """A solution made of the pools' batches that beats `best`, if one is found in time."""
    deadline = time.perf_counter() + seconds
    pool = _merged(pools)
    orders, carts = int(best.count.sum()), len(best.count)
    used = np.arange(pool.members.shape[1]) < pool.count[:, None]
    starts = np.concatenate([[0], np.cumsum(pool.count)])
    covers = sparse.csc_array((np.ones(starts[-1]), pool.members[used], starts), (orders, len(pool.count)))
    # Lengths are scaled so that the solver's fixed tolerances mean the same on every instance.
    scale = 1000 / max(best.cost, 1e-30)
    priced = _price(covers, pool.length * scale, carts, deadline)
    if priced is None:
        return None
    (bound, reduced), chosen, cost = priced, None, best.cost * scale
    for most in _MOST_COLUMNS:
        # A batch whose reduced cost exceeds the gap cannot be part of anything better.
        columns = np.argsort(reduced, kind="stable")[: min(most, int((reduced < cost - bound - 1e-4).sum()))]
        if len(columns) == 0 or time.perf_counter() >= deadline:
            break
        found = _choose(covers[:, columns], pool.length[columns] * scale, (carts, cost - 1e-4), deadline)
        if found is not None:
            chosen = columns[found]
            cost = float(pool.length[chosen].sum()) * scale
        if len(columns) < most:
            break
    return None if chosen is None else _solution(pool, chosen, best, cost / scale)


def _merged(pools: Sequence[Pool]) -> Pool:
    """The rows in use, with the shortest route for each set of orders."""
    columns = {
        name: np.concatenate([getattr(pool, name)[1 : pool.key[0] + 1] for pool in pools])
        for name in Pool._fields[1:]
    }
    by_length = np.argsort(columns["length"], kind="stable")
    rows = by_length[np.unique(columns["key"][by_length], return_index=True)[1]]
    return Pool(pools[0].row_of, **{name: column[rows] for name, column in columns.items()})


def _price(
    covers: sparse.csc_array, lengths: Floats, carts: int, deadline: float
) -> tuple[float, Floats] | None:
    """The linear relaxation's value and every batch's reduced cost, by column generation."""
    orders = covers.shape[0]
    columns = np.argsort(lengths / np.diff(covers.indptr), kind="stable")[:_COLUMNS_ADDED]
    for _ in range(_MOST_PRICING_ROUNDS):
        # Dear single-order columns that need no cart keep the restricted problem feasible.
        relaxed = linprog(
            np.concatenate([lengths[columns], np.full(orders, 2 * lengths.max())]),
            A_eq=sparse.hstack([covers[:, columns], sparse.eye_array(orders)]),
            b_eq=np.ones(orders),
            A_ub=np.concatenate([np.ones(len(columns)), np.zeros(orders)])[None],
            b_ub=[carts],
            options={"presolve": False, **_time_option(deadline)},
        )
        if not relaxed.success:
            return None
        reduced = lengths - covers.T @ relaxed.eqlin.marginals - relaxed.ineqlin.marginals[0]
        entering = np.argsort(reduced, kind="stable")[: min(_COLUMNS_ADDED, int((reduced < -1e-5).sum()))]
        if len(entering) == 0:
            return relaxed.fun, reduced
        columns = np.union1d(columns, entering)
    return None


def _choose(
    covers: sparse.csc_array, lengths: Floats, most: tuple[int, float], deadline: float
) -> Ints | None:
    """The best exact cover with at most so many carts and so much length."""
    rules = [LinearConstraint(covers, 1, 1), LinearConstraint(np.ones(len(lengths)), 0, most[0])]
    options = {"node_limit": _MOST_NODES, "mip_rel_gap": 0, "presolve": False, **_time_option(deadline)}
    found = milp(lengths, integrality=1, bounds=Bounds(0, 1), constraints=rules, options=options)
    return None if found.x is None or found.fun > most[1] else np.flatnonzero(found.x > 0.5)


def _time_option(deadline: float) -> dict[str, float]:
    return {} if math.isinf(deadline) else {"time_limit": max(1e-3, deadline - time.perf_counter())}


def _solution(pool: Pool, rows: Ints, like: Solution, cost: float) -> Solution:
    members, count, stops, size = (np.zeros_like(array) for array in like[2:])
    stops[:, :2], size[:] = like.stops[0, [0, like.size[0] - 1]], 2
    for target, source in (
        (members, pool.members),
        (count, pool.count),
        (stops, pool.stops),
        (size, pool.size),
    ):
        target[: len(rows)] = source[rows]
    return Solution(cost, like.location, members, count, stops, size)
