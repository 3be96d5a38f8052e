"""Batchings that favour no assignment. A batching is an array [n] with the number of each order's batch."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from slaptorch.model.demand import Orders
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints

_BLUR = 0.7  # an order's size counts with a random factor between this and 1


def by_size(instance: Instance, rng: np.random.Generator) -> Ints:
    """Carts filled with orders of about as many lines. Wherever products are, SBI puts large orders together,
    since they go nearly everywhere anyway."""
    orders, limits = instance.orders, instance.cart.limits
    queue = np.lexsort((-np.diff(orders.first) * rng.uniform(_BLUR, 1, len(orders.ids)), orders.wave))
    wave, filled = orders.wave[queue], np.vstack([np.zeros(3), orders.load[queue].cumsum(axis=0)])
    # For each position, where a cart that begins there ends.
    ends = [
        np.searchsorted(column, column[:-1] + limit * (1 + 1e-9), "right") - 1
        for column, limit in zip(filled.T, limits, strict=True)
    ]
    following = np.min([*ends, np.searchsorted(wave, wave, "right")], axis=0).tolist()
    begins, position = np.zeros(len(queue), np.int64), 0
    while position < len(queue):
        begins[position], position = 1, max(position + 1, following[position])
    batching = np.zeros(len(queue), np.int64)
    batching[queue] = begins.cumsum() - 1
    return batching


def stacked(batchings: Iterable[Ints]) -> Ints:
    """[K, n] numbered on from each other, so that no two share a number."""
    rows = np.stack(list(batchings))
    counts = rows.max(axis=1, initial=-1) + 1
    return rows + (counts.cumsum() - counts)[:, None]


def batch_contents(orders: Orders, products: int, batchings: Ints) -> sparse.csr_array:
    """[batches, N] which products each batch holds. `batchings` [K, n] numbers each order's batch, with
    numbers that no two batchings share."""
    holds = sparse.csr_array(
        (np.ones(len(orders.product), bool), orders.product, orders.first), (len(orders.ids), products)
    )
    members = (
        np.ones(batchings.size, bool),
        (batchings.ravel(), np.tile(np.arange(len(orders.ids)), len(batchings))),
    )
    return sparse.csr_array(members, (batchings.max(initial=-1) + 1, len(orders.ids))) @ holds
