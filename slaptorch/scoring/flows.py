"""The weights of Equation 2: how often products are ordered together.

A year of orders has millions of such pairs, so whatever is large comes a block of products at a time.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from slaptorch.model import Instance
from slaptorch.runtime import NOWHERE, Floats, Ints

_BLOCK_CELLS = 2**21


def co_occurrence(instance: Instance) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Blocks of three arrays [pairs]: a product, a later product, and how many orders hold both."""
    holds = _holds(instance)
    picked_in = holds.T.tocsr()
    most_partners = np.minimum(picked_in @ np.diff(holds.indptr).astype(np.int64), holds.shape[1])
    starts = np.unique(np.cumsum(most_partners) // _BLOCK_CELLS, return_index=True)[1].tolist()
    for start, stop in zip(starts, [*starts[1:], holds.shape[1]], strict=False):
        together = (picked_in[start:stop] @ holds).tocoo()
        later = together.col > together.row + start
        yield together.row[later] + start, together.col[later], together.data[later]


def anchors(instance: Instance) -> sparse.csr_array:
    """How often each product to slot is ordered with a product that stands at each point, as [M, P]."""
    location = instance.products.location
    warehouse = instance.warehouse
    holds = _holds(instance)
    standing = np.flatnonzero(location != NOWHERE)
    stands_at = sparse.csr_array(
        (np.ones(len(standing)), (standing, warehouse.point[location[standing]])),
        (len(location), len(warehouse.points)),
    )
    return holds[:, instance.to_slot].T.tocsr() @ (holds @ stands_at)


def pulls(
    weights: sparse.csr_array, rows: Ints, distances: Floats, symmetric: bool
) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of some `rows` [k] of `anchors`, and [k, P] what each adds to Equation 2 if its product
    goes to each point."""
    ways = distances if symmetric else distances + distances.T
    size = max(1, _BLOCK_CELLS // len(distances))
    for start in range(0, len(rows), size):
        block = rows[start : start + size]
        # With weights of a wider type, SciPy would first copy all the distances.
        yield block, (weights[block] * (1 + symmetric)).astype(ways.dtype) @ ways


def pull_seconds(instance: Instance) -> float:
    """About how long one core takes for `anchors` and all their `pulls`."""
    new = new_lines(instance)
    points = len(instance.warehouse.points)
    mixed_pairs = float(new @ (np.diff(instance.orders.first) - new))
    return 3e-9 * mixed_pairs + 2e-10 * points * min(mixed_pairs, len(instance.to_slot) * points)


def new_lines(instance: Instance) -> Ints:
    """The number of products to slot in each order."""
    orders = instance.orders
    is_new = instance.products.location[orders.product] == NOWHERE
    return np.bincount(orders.of_line[is_new], minlength=len(orders.ids))


def _holds(instance: Instance) -> sparse.csr_array:
    """A matrix [orders, N] with 1 where an order holds a product."""
    orders = instance.orders
    parts = (
        np.ones(len(orders.product), np.int32),
        orders.product.astype(np.int32),
        orders.first.astype(np.int32),
    )
    return sparse.csr_array(parts, (len(orders.ids), len(instance.products.ids)))
