"""The weights of Equation 2, and the tables that follow from them."""

import numpy as np
from scipy import sparse

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE, Floats, Ints
from slaptorch.runtime.limits import require_within


def co_occurrence(instance: Instance) -> sparse.coo_array:
    """[N, N] in how many orders each two different products are together."""
    orders, count = instance.orders, len(instance.products.ids)
    require_within("pairs of products within orders", int((np.diff(orders.first) ** 2).sum()))
    holds = sparse.csr_array(
        (np.ones(len(orders.product)), orders.product, orders.first), (len(orders.ids), count)
    )
    together = (holds.T @ holds).tocoo()
    apart = together.row != together.col
    return sparse.coo_array(
        (together.data[apart], (together.row[apart], together.col[apart])), (count, count)
    )


def anchors(instance: Instance, flows: sparse.coo_array) -> sparse.csr_array:
    """[M, P] how often each product to slot is ordered with a product that stands at each point."""
    location = instance.products.location
    mixed = (location[flows.row] == NOWHERE) & (location[flows.col] != NOWHERE)
    rows = np.searchsorted(instance.to_slot, flows.row[mixed])
    points = instance.warehouse.point[location[flows.col[mixed]]]
    return sparse.csr_array(
        (flows.data[mixed], (rows, points)), (len(instance.to_slot), len(instance.warehouse.points))
    )


def pull(weights: sparse.csr_array, row: int, distances: Floats, symmetric: bool) -> Floats:
    """[P] what one row of `anchors` adds to Equation 2 if its product goes to each point."""
    cost = np.zeros(len(distances))
    span = slice(weights.indptr[row], weights.indptr[row + 1])
    points: Ints = weights.indices[span]
    for point, weight in zip(points, weights.data[span], strict=True):
        cost += weight * (2 * distances[point] if symmetric else distances[point] + distances[:, point])
    return cost
