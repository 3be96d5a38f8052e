"""Equation 2 of the paper, split by how much of each pair depends on the candidate."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from slaptorch.model import Charges, Instance
from slaptorch.runtime import NOWHERE, Bools, Floats, Ints, require_within
from slaptorch.scoring.flows import anchors, co_occurrence, new_lines, pull_seconds, pulls

A = TypeVar("A")
"""Arrays or tensors."""

_MOST_TABLE_CELLS = 2**26


class QAPTerms(NamedTuple, Generic[A]):
    """Pairs of standing products make a constant, which is kept apart. Pairs with one product to slot make a
    table with a column for each such product. Only pairs of two products to slot need a distance for every
    candidate. Where the table would be too large, its pairs are looked up one by one as well.

    Such a pair is listed once, under the product that has more partners. So most pairs are in a few long
    lists, and each list reads a single row of the distances.
    """

    table: A  # [L, M], or empty; this way round, the rows of the open locations fit in a cache
    paired: A  # [C] the columns of the products to slot that are in pairs
    standing: A  # [S] the locations of the other products that are
    first: A  # [C + 1] where the list of each of the `paired` begins
    other: A  # [pairs] the partner's position among those C + S
    weights: A  # [pairs]
    point: A  # [L] each location's row in `distances`
    distances: A  # [P, P], or [0, 0] without pairs
    amounts: A  # this and the rest are the `Charges` of the M products, as distances
    rate_row: A
    rate_column: A
    rates: A


class MoveTerms(NamedTuple, Generic[A]):
    """What prices a few moves from a base. Each move changes the pairs by its `gain`, as if it were the only
    one. That leaves a correction for each two of the moved products."""

    terms: QAPTerms[A]
    base: A  # [M]
    position: A  # [M] among the `paired`, or NOWHERE
    gain: A  # [C, P] what each of those adds by going to each point
    hashed: A  # [2 * pairs, 2] for the CPU kernel, each list as a hash table of partners and weights


def qap_terms(instance: Instance, dtype: DTypeLike = np.float32) -> tuple[float, QAPTerms[np.ndarray]]:
    """The constant and the terms for one instance, with amounts in `dtype` and indices in 32 bits."""
    warehouse = instance.warehouse
    location = instance.products.location
    new = instance.to_slot
    is_new = location == NOWHERE
    point = warehouse.point[location]
    tabled = len(new) * len(warehouse.locations) <= _MOST_TABLE_CELLS
    constant, table = _table(instance, dtype) if tabled else (0.0, np.empty((0, 0), dtype))

    blocks = [np.empty((3, 0), np.int32)]
    count = 0
    for pairs in map(np.stack, co_occurrence(instance)):
        movable = is_new[pairs[:2]].sum(axis=0)
        one, other, together = pairs[:, movable == 0]
        for tail, head in ((one, other), (other, one)):
            constant += float(together @ warehouse.distances[point[tail], point[head]].astype(np.float64))
        blocks.append(pairs[:, movable > int(tabled)].astype(np.int32))
        require_within("pairs of products to slot within orders", count := count + blocks[-1].shape[1])
    columns, standing, lists = _listed(np.hstack(blocks), is_new)
    rows, ways = _open_first(instance, dtype) if lists.nnz else (warehouse.point, np.empty((0, 0), dtype))
    paired, at, first, partner, rows = (
        indices.astype(np.int32, copy=False)
        for indices in (columns, location[standing], lists.indptr, lists.indices, rows)
    )
    weights = 2 * lists.data.astype(dtype)  # A pair stands for both of its directions.
    return constant, QAPTerms(
        table, paired, at, first, partner, weights, rows, ways, *_charges(instance, dtype)
    )


def _listed(pairs: Ints, is_new: Bools) -> tuple[Ints, Ints, sparse.csr_array]:
    """For `pairs` [3, k] of products and their counts: the columns [C] and the standing products [S] in
    them, and the counts [C, C + S]."""
    partners = np.bincount(pairs[0], minlength=len(is_new)) + np.bincount(pairs[1], minlength=len(is_new))
    products = np.lexsort((-partners, ~is_new, partners == 0))[: np.count_nonzero(partners)]
    position = np.zeros(len(is_new), np.int32)
    position[products] = np.arange(len(products))
    ends = position[pairs[:2]]
    movable = np.count_nonzero(is_new[products])
    lists = sparse.csr_array((pairs[2], (ends.min(axis=0), ends.max(axis=0))), (movable, len(products)))
    return np.cumsum(is_new)[products[:movable]] - 1, products[movable:], lists


def _charges(instance: Instance, dtype: DTypeLike) -> list[Floats | Ints]:
    """The sum counts the way to a line's product once for each other line of its order, where a route walks
    it once. So whatever else a line costs counts as often."""
    charges = Charges.none()
    orders = instance.orders
    if instance.objective.terms:
        others = np.maximum(1, np.diff(orders.first) - 1)[orders.of_line].astype(np.float64)
        partners = np.bincount(orders.product, others, len(instance.products.ids)).astype(np.float64)
        charges = instance.objective.charges(partners, weights=others).among(instance.to_slot)
    return [
        each.astype(dtype if each.dtype.kind == "f" else np.int32)
        for each in charges.times(instance.warehouse.unit)
    ]


def qap_seconds(instance: Instance) -> tuple[float, float]:
    """About how long one core takes to make the terms, and then to score each candidate."""
    orders = instance.orders
    count = len(instance.products.ids)
    lines = np.diff(orders.first)
    new = new_lines(instance)
    pairs = float(lines @ lines)
    new_pairs = min(float(new @ new), len(instance.to_slot) ** 2) / 2
    set_up = 2e-9 * pairs + 4e-8 * min(pairs, count**2) + pull_seconds(instance)
    return set_up, 5e-10 * (new_pairs + len(instance.to_slot))


def _open_first(instance: Instance, dtype: DTypeLike) -> tuple[Ints, Floats]:
    """Each location's point, and the distances, as the mean of the ways there and back. Where those must be
    copied anyway, the points of the open locations come first: feasible candidates then read one corner,
    which stays in the processor's cache."""
    warehouse = instance.warehouse
    ways = instance.warehouse.distances
    if not warehouse.symmetric:
        ways = ways / 2 + ways.T / 2
    elif ways.dtype == dtype:
        return warehouse.point, ways
    is_closed = ~np.isin(np.arange(len(warehouse.points)), warehouse.point[instance.storage.open])
    order = np.argsort(is_closed, kind="stable")
    return np.argsort(order)[warehouse.point], ways.astype(dtype, copy=False)[order].take(order, axis=1)


def _table(instance: Instance, dtype: DTypeLike) -> tuple[float, Floats]:
    """The sum of the columns' least values, and the table without them, which keeps its sums precise."""
    warehouse = instance.warehouse
    partners = anchors(instance)
    constant = 0.0
    table = np.empty((len(warehouse.locations), len(instance.to_slot) if partners.nnz else 0), dtype)
    for columns, costs in pulls(
        partners, np.arange(table.shape[1]), warehouse.distances, warehouse.symmetric
    ):
        least = costs.min(axis=1, keepdims=True)
        table[:, columns] = (costs - least).T[warehouse.point]
        constant += float(least.sum(dtype=np.float64))
    return constant, table
