"""Batchings that favour no assignment. A batching is an array [n] with the number of each order's batch."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from slaptorch.model import Instance, Orders, in_turn
from slaptorch.runtime import Ints
from slaptorch.scoring.parameters import FITTING


def by_size(instance: Instance, rng: np.random.Generator) -> Ints:
    """Carts filled with orders of about as many lines. Wherever products are, SBI puts large orders together,
    since they go nearly everywhere anyway. A site that keeps its own batches has those."""
    if instance.keeps_batches:
        return instance.packing
    orders = instance.orders
    queue = np.lexsort(
        (-np.diff(orders.first) * rng.uniform(FITTING.size_blur, 1, len(orders.ids)), orders.wave)
    )
    return in_turn(orders, instance.cart, queue)


def partly_paired(batching: Ints, share: float, rng: np.random.Generator) -> Ints:
    """Break up a `share` of the batches of a `batching`, evenly spread, into pairs of orders."""
    turn = np.lexsort((rng.random(len(batching)), batching))
    batch = batching[turn]
    phase = rng.random()
    is_broken = np.floor((batch + 1) * share + phase) > np.floor(batch * share + phase)
    position = np.arange(len(batch)) - np.searchsorted(batch, batch)
    paired = np.zeros(len(batch), np.int64)
    paired[turn] = np.cumsum((position == 0) | (is_broken & (position % 2 == 0))) - 1
    return paired


def stacked(batchings: Iterable[Ints]) -> Ints:
    """Stack batchings to [K, n], and renumber their batches so that no two share a number."""
    rows = np.stack(list(batchings))
    counts = rows.max(axis=1, initial=-1) + 1
    return rows + (counts.cumsum() - counts)[:, None]


def batch_contents(orders: Orders, products: int, batchings: Ints) -> sparse.csr_array:
    """Which products each batch holds, as [batches, N]. The `batchings` [K, n] must be `stacked`."""
    holds = sparse.csr_array(
        (np.ones(len(orders.product), bool), orders.product, orders.first), (len(orders.ids), products)
    )
    members = (
        np.ones(batchings.size, bool),
        (batchings.ravel(), np.tile(np.arange(len(orders.ids)), len(batchings))),
    )
    return sparse.csr_array(members, (batchings.max(initial=-1) + 1, len(orders.ids))) @ holds
