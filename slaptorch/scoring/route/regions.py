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

from slaptorch.engine import Solution, batch_distances, visits_of
from slaptorch.model import BLOCKED, Instance, Policy, Warehouse
from slaptorch.runtime import Bools, Floats, Ints
from slaptorch.scoring.parameters import SHAPES


class Regions(NamedTuple):
    """R overlapping regions over C cells of the floor."""

    cell: Ints  # [L] of each location
    inside: Bools  # [C, R]
    weights: Floats  # [R] the distance that entering each adds to a route


def fit_regions(
    instance: Instance,
    solutions: Sequence[Solution],
    *,
    with_balls: bool,
    most_cells: int = SHAPES.most_cells,
) -> Regions:
    """Regions whose weights add up to about the lengths of the routes in `solutions`.

    A long route enters nearly every cluster, and differs from another by the stretches that it can leave out.
    A ball around each cell sees those, at four times the regions.
    """
    warehouse = instance.warehouse
    centres, cell = _cells(warehouse, min(most_cells, SHAPES.most_cells))
    ways = np.minimum(warehouse.relative[np.ix_(centres, centres)], warehouse.longest_open / warehouse.unit)
    ways = (ways.astype(np.float64) + ways.T) / 2
    visits = sparse.vstack([_visits(solution, cell, len(centres)) for solution in solutions], format="csr")
    lengths = np.concatenate([batch_distances(instance, solution) for solution in solutions])
    is_open = lengths < 0.99 * BLOCKED * warehouse.longest_open  # No sum over regions tells of a blocked way.
    visits, lengths = _with_lone_stops(warehouse, cell, visits[is_open], lengths[is_open])
    inside = _candidate_regions(instance, centres, ways)
    kept, weights = _select(enters := _enters(visits, inside), lengths)
    inside = inside[:, kept]
    if with_balls and len(lengths):
        balls = _best_balls(ways, visits, enters[:, kept], lengths)
        inside = np.hstack([inside, balls])
        weights = _refit(_enters(visits, inside), lengths, len(kept))
    return Regions(cell[warehouse.point], inside, weights)


def _with_lone_stops(
    warehouse: Warehouse, cell: Ints, visits: sparse.csr_array, lengths: Floats
) -> tuple[sparse.csr_array, Floats]:
    """More routes for the cells that could hold a product and are on none: there and back. Such a cell
    would otherwise cost next to nothing, however far it is."""
    shelves = np.flatnonzero(warehouse.holds_stock)
    cells, first = np.unique(cell[warehouse.point[shelves]], return_index=True)
    trips = warehouse.round_trip[shelves[first]] * warehouse.unit
    unseen = np.flatnonzero((visits.sum(axis=0)[cells] == 0) & (trips <= 2 * warehouse.longest_open))
    unseen = unseen.repeat(max(1, round(SHAPES.lone_stops * len(lengths) / max(1, len(unseen)))))
    stops = sparse.eye_array(visits.shape[1], dtype=np.float32, format="csr")[cells[unseen]]
    return sparse.vstack([visits, stops], format="csr"), np.concatenate([lengths, trips[unseen]])


def _enters(visits: sparse.csr_array, inside: Bools) -> Floats:
    """[routes, regions] 1 where a route enters a region."""
    return ((visits @ inside.astype(np.float32)) > 0).astype(np.float32)


def _select(enters: Floats, lengths: Floats) -> tuple[Ints, Floats]:
    """The regions that keep a weight under non-negative least squares, and those weights."""
    gram = enters.T @ enters + SHAPES.ridge * max(1, len(lengths)) * np.eye(enters.shape[1])
    moments, kept = lengths @ enters, np.arange(enters.shape[1])
    while True:
        root = linalg.cholesky(gram[np.ix_(kept, kept)])
        target = linalg.solve_triangular(root, moments[kept], trans="T")
        weights = nnls(root, target, maxiter=30 * len(kept))[0]
        if np.count_nonzero(weights) <= SHAPES.most_regions:
            used = (weights > 0) | (np.arange(len(kept)) == 0)
            return kept[used], weights[used]
        kept = kept[np.argsort(-weights)[: SHAPES.most_regions]]


def _best_balls(ways: Floats, visits: sparse.csr_array, enters: Floats, lengths: Floats) -> Bools:
    """[C, C] the balls of that radius at which their count explains most of what the regions `enters`
    miss."""
    nearest = np.median(np.sort(ways, axis=0)[np.minimum(SHAPES.ball_sizes, len(ways)) - 1], axis=1)
    families = [ways <= radius * (1 + 1e-4) for radius in np.unique(nearest)]
    targets = np.column_stack([lengths, *(_enters(visits, balls).sum(axis=1) for balls in families)])
    gram = enters.T @ enters + 1e-6 * np.eye(enters.shape[1])
    missed, *counts = (targets - enters @ linalg.solve(gram, enters.T @ targets, assume_a="pos")).T
    return families[int(np.argmax([missed @ count / (np.linalg.norm(count) + 1e-9) for count in counts]))]


def _refit(enters: Floats, lengths: Floats, known: int) -> Floats:
    """Weights for the `known` regions, and for the balls that follow them. Those of the balls are
    drawn to their mean, since each is seen on few routes."""
    count = enters.shape[1]
    penalty = SHAPES.ridge * np.eye(count)
    penalty[known:, known:] = SHAPES.ball_ridge * (np.eye(count - known) - (1 - 1e-3) / (count - known))
    gram = enters.T @ enters + len(lengths) * penalty
    return linalg.solve(gram, lengths @ enters, assume_a="pos")


def _cells(warehouse: Warehouse, most: int) -> tuple[Ints, Ints]:
    """[C] points spread evenly over the floor, and [P] the nearest of them to each point."""
    ways = warehouse.relative
    if len(ways) <= most:
        return np.arange(len(ways)), np.arange(len(ways))
    return spread_over(warehouse, np.arange(len(ways)), int(warehouse.point[warehouse.start]), most)


def spread_over(warehouse: Warehouse, points: Ints, first: int, most: int) -> tuple[Ints, Ints]:
    """Up to `most` positions in `points` [k], from `first` on, each the farthest from those before it; and
    [k] the number of the nearest of them to each point."""
    centres, nearest = [first], np.zeros(len(points), np.int64)
    gaps = warehouse.relative[points[first]].take(points)
    while len(centres) < most and gaps.max() > 0:
        centres.append(int(gaps.argmax()))
        own = warehouse.relative[points[centres[-1]]].take(points)
        nearest[own < gaps], gaps = len(centres) - 1, np.minimum(gaps, own)
    return np.array(centres), nearest


def _candidate_regions(instance: Instance, centres: Ints, ways: Floats) -> Bools:
    """[C, regions] the whole floor; clusters; rings, all that is at least so far from the depots; and slices,
    all that is at least so much nearer to one corner than to another."""
    warehouse = instance.warehouse
    start, end = warehouse.point[[warehouse.start, warehouse.end]]
    trips = warehouse.relative[start, centres] + warehouse.relative[centres, end]
    corners = [int(trips.argmin())]
    for _ in range(SHAPES.corners - 1):
        corners.append(int(ways[corners].min(axis=0).argmax()))
    regions = [np.ones((len(ways), 1), bool), _clusters(ways), _at_least(trips, SHAPES.rings)]
    for one, other in combinations(corners, 2):
        slices = _at_least(ways[one] - ways[other], SHAPES.slices)
        regions += [slices, ~slices]
    if instance.routing_policy and instance.routing_policy.on_aisles:
        regions.append(_sub_aisles(warehouse, instance.routing_policy.arrays, centres))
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
    return members[np.argsort(-members.sum(axis=1), kind="stable")[: SHAPES.most_clusters]].T


def _at_least(values: Floats, steps: int) -> Bools:
    return values[:, None] > np.linspace(values.min(), values.max(), steps + 1)[:-1] + 1e-6 * np.ptp(values)


def _sub_aisles(warehouse: Warehouse, policy: Policy, centres: Ints) -> Bools:
    """[C, regions] each sub-aisle, from a few depths on. A policy walks these whatever else is near."""
    rank = policy.rank[np.unique(warehouse.point, return_index=True)[1][centres]]
    block, front = policy.block[rank], policy.front[policy.block[rank]]
    number = np.unique(np.column_stack([policy.across[rank], block]), axis=0, return_inverse=True)[1].ravel()
    depth = np.clip((policy.depth[rank] - front) / (policy.back[block] - front), 0, 1)
    depths = (
        np.arange(SHAPES.depths if SHAPES.depths * number.max() < SHAPES.most_clusters else 1) / SHAPES.depths
    )
    own = number[:, None] == np.arange(number.max() + 1)
    return np.hstack([own & (depth >= least)[:, None] for least in depths])


def _visits(solution: Solution, cell: Ints, cells: int) -> sparse.csr_array:
    """[routes, C] how often each route stops in each cell."""
    route, point = visits_of(solution)
    entries = np.ones(len(route), np.float32), (route, cell[point])
    return sparse.csr_array(entries, (np.count_nonzero(solution.order_count), cells))
