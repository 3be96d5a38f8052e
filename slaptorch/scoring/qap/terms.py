"""Equation 2 of the paper, split by how much of each pair depends on the candidate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE, Floats, Ints
from slaptorch.runtime.limits import require_within
from slaptorch.scoring.flows import anchors, co_occurrence, new_lines, pull_seconds, pulls

_MOST_TABLE_CELLS = 2**26
_CHUNK_CELLS = 2**17


@dataclass(frozen=True, eq=False)
class QAPTerms:
    """Pairs of standing products make a constant. Pairs with one product to slot make a table with a column
    for each such product. Only pairs of two products to slot need a distance for every candidate.
    Where the table would be too large, its pairs are looked up one by one as well."""

    constant: float
    table: Floats  # [L, M], or empty; this way round, the rows of the open locations fit in a cache
    paired: Ints  # [C] the columns of the products to slot that are in pairs
    standing: Ints  # [S] the locations of the other products that are
    ends: Ints  # [2, pairs] positions among those C + S
    weights: Floats  # [pairs]
    point: Ints  # [L] each location's row in `distances`
    distances: Floats  # [P, P], or [0, 0] without pairs
    reach: Floats  # [L] the time for each location's level, as a distance; empty if levels are alike
    partners: Floats  # [M] in how many pairs each product is, which is how often its level counts

    def costs(self, candidates: Ints) -> Floats:
        """[n] what `QAPScorer` gives for `candidates` [n, M]. For a single draw, numpy is done long
        before torch would have loaded."""
        costs = np.full(len(candidates), self.constant)
        if self.table.size:
            costs += self.table[candidates, np.arange(candidates.shape[1])].sum(axis=1, dtype=np.float64)
        if self.reach.size:
            costs += self.reach[candidates] @ self.partners
        points = self.point[
            np.vstack([candidates.T[self.paired], np.repeat(self.standing[:, None], len(costs), 1)])
        ]
        size = max(1, _CHUNK_CELLS // max(1, len(costs)))
        for start in range(0, len(self.weights), size):
            tails, heads = points[self.ends[:, start : start + size]]  # [pairs, n] each
            ways = self.distances.take(tails * len(self.distances) + heads)
            costs += np.einsum("p,pn->n", self.weights[start : start + size], ways)
        return costs


def qap_terms(instance: Instance, dtype: DTypeLike = np.float32) -> QAPTerms:
    """The terms for one instance, with the table and the weights in `dtype`."""
    warehouse, location, new = instance.warehouse, instance.products.location, instance.to_slot
    is_new, point = location == NOWHERE, warehouse.point[location]
    tabled = len(new) * len(warehouse.locations) <= _MOST_TABLE_CELLS
    constant, table = _table(instance, dtype) if tabled else (0.0, np.empty((0, 0), dtype))

    blocks, count = [np.empty((3, 0), np.int32)], 0
    for block in map(np.stack, co_occurrence(instance)):
        pairs = block if warehouse.symmetric else np.hstack([block, block[[1, 0, 2]]])
        pairs[2] *= 1 + warehouse.symmetric  # Such a pair stands for both of its directions.
        movable = is_new[pairs[:2]].sum(axis=0)
        tail, head, weight = pairs[:, movable == 0]
        constant += float((weight * warehouse.distances[point[tail], point[head]]).sum())
        blocks.append(pairs[:, movable > int(tabled)].astype(np.int32))
        require_within("pairs of products to slot within orders", count := count + blocks[-1].shape[1])
    pairs = np.hstack(blocks)

    is_paired = np.zeros(len(location), bool)
    is_paired[pairs[:2]] = True
    columns, standing = np.flatnonzero(is_paired[new]), np.flatnonzero(is_paired & ~is_new)
    position = np.zeros(len(location), np.int32)
    position[np.concatenate([new[columns], standing])] = np.arange(len(columns) + len(standing))
    ends, weights = position[pairs[:2]], pairs[2].astype(dtype)
    floor = _open_first(instance, dtype) if len(weights) else (warehouse.point, np.empty((0, 0), dtype))
    rows, ways, (reach, partners) = floor[0], floor[1], _levels(instance, dtype)
    return QAPTerms(constant, table, columns, location[standing], ends, weights, rows, ways, reach, partners)


def _levels(instance: Instance, dtype: DTypeLike) -> tuple[Floats, Floats]:
    """A route has a leg for each stop, so a level's time counts as much as a way to the product does."""
    if not instance.reach.any():
        return np.empty(0, dtype), np.empty(0, dtype)
    orders = instance.orders
    others = np.maximum(1, np.diff(orders.first) - 1)[orders.of_line]
    partners = np.bincount(orders.product, others, len(instance.products.ids))[instance.to_slot]
    return (instance.reach * instance.warehouse.unit).astype(dtype), partners.astype(dtype)


def qap_seconds(instance: Instance) -> tuple[float, float]:
    """About how long one core takes to make the terms, and then to score each candidate."""
    orders, count = instance.orders, len(instance.products.ids)
    lines, new = np.diff(orders.first), new_lines(instance)
    pairs, new_pairs = float(lines @ lines), min(float(new @ new), len(instance.to_slot) ** 2) / 2
    set_up = 2e-9 * pairs + 4e-8 * min(pairs, count**2) + pull_seconds(instance)
    return set_up, 4e-9 * (new_pairs + len(instance.to_slot))


def _open_first(instance: Instance, dtype: DTypeLike) -> tuple[Ints, Floats]:
    """Each location's point, and the distances. Where those must be copied anyway, the points of the open
    locations come first: feasible candidates then read one corner, which stays in the processor's cache."""
    warehouse = instance.warehouse
    if warehouse.distances.dtype == dtype:
        return warehouse.point, warehouse.distances
    is_closed = ~np.isin(np.arange(len(warehouse.points)), warehouse.point[instance.storage.open])
    order = np.argsort(is_closed, kind="stable")
    return np.argsort(order)[warehouse.point], warehouse.distances.astype(dtype)[order].take(order, axis=1)


def _table(instance: Instance, dtype: DTypeLike) -> tuple[float, Floats]:
    """The sum of the columns' least values, and the table without them, which keeps its sums precise."""
    warehouse, partners, constant = instance.warehouse, anchors(instance), 0.0
    table = np.empty((len(warehouse.locations), len(instance.to_slot) if partners.nnz else 0), dtype)
    for columns, costs in pulls(
        partners, np.arange(table.shape[1]), warehouse.distances, warehouse.symmetric
    ):
        least = costs.min(axis=1, keepdims=True)
        table[:, columns] = (costs - least).T[warehouse.point]
        constant += float(least.sum(dtype=np.float64))
    return constant, table
