"""A route's length as a sum over the parts of the floor that it enters.

Entering an aisle costs much, and a second stop in it little; a far corner costs the way there once. Regions
are made from distances alone, so that they suit any floor, and their weights are fitted to real routes.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.cluster.hierarchy import linkage
from scipy.optimize import nnls
from scipy.spatial.distance import squareform

from slaptorch.engine.kernels.state import Solution
from slaptorch.model.warehouse import Warehouse
from slaptorch.runtime.arrays import Bools, Floats, Ints

_MOST_CELLS = 1024  # beyond this many points, neighbours share a cell
_MOST_CLUSTERS = 400
_MOST_REGIONS = 256  # scoring takes time in proportion
_RINGS = 32
_CORNERS = 4
_SLICES = 24  # between two corners
_RIDGE = 1e-3  # of the number of routes; spreads weight over regions that the routes cannot tell apart


class Regions(NamedTuple):
    """R overlapping regions over C cells of the floor."""

    cell: Ints  # [L] of each location
    inside: Bools  # [C, R]
    weights: Floats  # [R] the distance that entering each adds to a route


def fit_regions(warehouse: Warehouse, solutions: Sequence[Solution]) -> Regions:
    """Regions whose weights add up to about the lengths of the routes in `solutions`."""
    centres, cell = _cells(warehouse)
    inside = _candidate_regions(warehouse, centres)
    visits, lengths = _routes(warehouse, solutions, cell, len(centres))
    enters = ((visits @ inside.astype(np.float32)) > 0).astype(np.float64)
    gram = enters.T @ enters + _RIDGE * max(1, len(lengths)) * np.eye(inside.shape[1])
    moments, kept = enters.T @ lengths, np.arange(inside.shape[1])
    while True:
        root = linalg.cholesky(gram[np.ix_(kept, kept)])
        weights = nnls(root, linalg.solve_triangular(root, moments[kept], trans="T"), maxiter=30 * len(kept))[
            0
        ]
        if np.count_nonzero(weights) <= _MOST_REGIONS:
            used = (weights > 0) | (np.arange(len(kept)) == 0)
            return Regions(cell[warehouse.point], inside[:, kept[used]], weights[used])
        kept = kept[np.argsort(-weights)[:_MOST_REGIONS]]


def _cells(warehouse: Warehouse) -> tuple[Ints, Ints]:
    """[C] points spread evenly over the floor, and [P] the nearest of them to each point."""
    ways = warehouse.relative
    if len(ways) <= _MOST_CELLS:
        return np.arange(len(ways)), np.arange(len(ways))
    centres, cell = [int(warehouse.point[warehouse.start])], np.zeros(len(ways), np.int64)
    gaps = ways[centres[0]].copy()
    while len(centres) < _MOST_CELLS and gaps.max() > 0:
        centres.append(int(gaps.argmax()))
        cell[ways[centres[-1]] < gaps] = len(centres) - 1
        np.minimum(gaps, ways[centres[-1]], out=gaps)
    return np.array(centres), cell


def _candidate_regions(warehouse: Warehouse, centres: Ints) -> Bools:
    """[C, regions] the whole floor; clusters; rings, all that is at least so far from the depots; and slices,
    all that is at least so much nearer to one corner than to another."""
    ways = np.minimum(warehouse.relative[np.ix_(centres, centres)], warehouse.longest_open / warehouse.unit)
    ways = (ways.astype(np.float64) + ways.T) / 2
    start, end = warehouse.point[[warehouse.start, warehouse.end]]
    trips = warehouse.relative[start, centres] + warehouse.relative[centres, end]
    corners = [int(trips.argmin())]
    for _ in range(_CORNERS - 1):
        corners.append(int(ways[corners].min(axis=0).argmax()))
    regions = [np.ones((len(ways), 1), bool), _clusters(ways), _at_least(trips, _RINGS)]
    for one, other in combinations(corners, 2):
        slices = _at_least(ways[one] - ways[other], _SLICES)
        regions += [slices, ~slices]
    inside = np.hstack(regions)
    distinct = np.sort(np.unique(np.packbits(inside, axis=0), axis=1, return_index=True)[1])
    return inside[:, distinct[inside[:, distinct].any(axis=0)]]


def _clusters(ways: Floats) -> Bools:
    """[C, clusters] the last ones that average linkage forms; with few cells, each alone too."""
    members = np.zeros((2 * len(ways) - 1, len(ways)), bool)
    np.fill_diagonal(members, True)
    if len(ways) > 1:
        for number, pair in enumerate(
            linkage(squareform(ways, checks=False), "average")[:, :2].astype(int), len(ways)
        ):
            members[number] = members[pair].any(axis=0)
    return members[np.argsort(-members.sum(axis=1), kind="stable")[:_MOST_CLUSTERS]].T


def _at_least(values: Floats, steps: int) -> Bools:
    return values[:, None] > np.linspace(values.min(), values.max(), steps + 1)[:-1] + 1e-6 * np.ptp(values)


def _routes(
    warehouse: Warehouse, solutions: Sequence[Solution], cell: Ints, cells: int
) -> tuple[sparse.csr_array, Floats]:
    """[routes, C] how often each route stops in each cell, and [routes] their lengths."""
    visits, lengths = [], []
    for solution in solutions:
        used = solution.order_count > 0
        stops, size = solution.stops[used, : solution.size.max()], solution.size[used]
        route, position = np.nonzero(np.arange(1, stops.shape[1]) < size[:, None])
        legs = warehouse.relative[stops[route, position], stops[route, position + 1]] * warehouse.unit
        lengths.append(np.bincount(route, legs, len(size)))
        picks = position > 0
        entries = np.ones(picks.sum(), np.float32), (route[picks], cell[stops[route, position][picks]])
        visits.append(sparse.csr_array(entries, (len(size), cells)))
    return sparse.vstack(visits, format="csr"), np.concatenate(lengths)
