"""Equation 2 of the paper, split by how much of each pair depends on the candidate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from slaptorch.model.instance import Instance
from slaptorch.model.warehouse import Warehouse
from slaptorch.runtime.arrays import NOWHERE, Floats, Ints
from slaptorch.runtime.limits import require_within
from slaptorch.scoring.flows import anchors, co_occurrence, new_lines, pull_seconds, pulls

_MOST_TABLE_CELLS = 2**26
_CHUNK_CELLS = 2**17


@dataclass(frozen=True, eq=False)
class QAPTerms:
    """Pairs of standing products make a constant. Pairs with one product to slot make a table with a row
    for each such product. Only pairs of two products to slot need a distance for every candidate.
    Where the table would be too large, its pairs are looked up one by one as well."""

    warehouse: Warehouse
    constant: float
    table: Floats  # [M, L], or [0, L]
    standing: Ints  # [S] locations, which pairs index after a candidate's own M
    ends: Ints  # [2, pairs]
    weights: Floats  # [pairs]

    def costs(self, candidates: Ints) -> Floats:
        """[n] what `QAPScorer` gives for `candidates` [n, M]. For a single draw, numpy is done long
        before torch would have loaded."""
        warehouse, costs = self.warehouse, np.full(len(candidates), self.constant)
        if len(self.table):
            costs += self.table[np.arange(len(self.table)), candidates].sum(axis=1, dtype=np.float64)
        points = warehouse.point[np.vstack([candidates.T, np.repeat(self.standing[:, None], len(costs), 1)])]
        size = max(1, _CHUNK_CELLS // max(1, len(costs)))
        for start in range(0, len(self.weights), size):
            tails, heads = points[self.ends[:, start : start + size]]  # [pairs, n] each
            ways = warehouse.distances.take(tails * len(warehouse.points) + heads)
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
    standing, column = np.flatnonzero(is_paired & ~is_new), np.zeros(len(location), np.int32)
    column[np.concatenate([new, standing])] = np.arange(len(new) + len(standing))
    return QAPTerms(warehouse, constant, table, location[standing], column[pairs[:2]], pairs[2].astype(dtype))


def qap_seconds(instance: Instance) -> tuple[float, float]:
    """About how long one core takes to make the terms, and then to score each candidate."""
    orders, count = instance.orders, len(instance.products.ids)
    lines, new = np.diff(orders.first), new_lines(instance)
    pairs, new_pairs = float(lines @ lines), min(float(new @ new), len(instance.to_slot) ** 2) / 2
    set_up = 2e-9 * pairs + 4e-8 * min(pairs, count**2) + pull_seconds(instance)
    return set_up, 3e-9 * (new_pairs + len(instance.to_slot))


def _table(instance: Instance, dtype: DTypeLike) -> tuple[float, Floats]:
    """The sum of the rows' least values, and the table without them, which keeps its sums precise."""
    warehouse, partners, constant = instance.warehouse, anchors(instance), 0.0
    table = np.empty((len(instance.to_slot) if partners.nnz else 0, len(warehouse.locations)), dtype)
    for rows, costs in pulls(partners, np.arange(len(table)), warehouse.distances, warehouse.symmetric):
        least = costs.min(axis=1, keepdims=True)
        table[rows] = (costs - least)[:, warehouse.point]
        constant += float(least.sum(dtype=np.float64))
    return constant, table
