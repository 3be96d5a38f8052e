"""What each open location would add to the routes of a known batching.

QAP sees neither the depots nor a product's batch-mates. These tables see both.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from slaptorch.model import Instance, Warehouse
from slaptorch.runtime import NOWHERE, Floats, Ints, distinct
from slaptorch.scoring.flows import new_lines

_MOST_MATES = 64  # in one batch, since their pairs grow with the square


class Reference(NamedTuple):
    """A good batching of one candidate."""

    assignment: Ints  # [N]
    batches: list[Ints]  # the orders of each
    routes: list[Ints]  # the points of each, with the depots
    cost: float  # in the warehouse's relative unit, as are all tables here


def insertion_tables(instance: Instance, reference: Reference, targets: Ints) -> tuple[Floats, Floats]:
    """The detours [M, K] for each product to slot, were it in each of the locations `targets` [K] with all
    else as in the reference; and the least detour [K] of any one route to each of them."""
    warehouse = instance.warehouse
    ways = instance.warehouse.relative
    table = np.zeros((len(instance.to_slot), len(targets)), np.float32)
    nearest = np.full(len(targets), np.inf if reference.routes else 0, np.float32)
    stop_of = np.zeros(len(ways), np.int64)
    for members, route in zip(reference.batches, reference.routes, strict=True):
        arriving, leaving = _ways(warehouse, route, targets)
        detours = arriving[:-1] + leaving[1:] - ways[route[:-1], route[1:], None]  # [edges, K]
        least = detours.min(axis=0)
        np.minimum(nearest, least, out=nearest)
        products = _products_in(instance, members)
        if not (is_new := instance.products.location[products] == NOWHERE).any():
            continue
        stop_of[route[1:-1]] = np.arange(1, len(route) - 1)
        stops = stop_of[warehouse.point[reference.assignment[products]]]
        # A product that is alone at its stop takes the stop along: one edge replaces the two around it.
        alone = is_new & (np.bincount(stops)[stops] == 1)
        table[np.searchsorted(instance.to_slot, products[is_new & ~alone])] += least
        before = stops[alone] - 1
        after = stops[alone] + 1
        bridged = arriving[before] + leaving[after] - ways[route[before], route[after], None]
        others = np.minimum(_least_before(detours)[before], _least_before(detours[::-1])[::-1][after])
        table[np.searchsorted(instance.to_slot, products[alone])] += np.minimum(bridged, others)
    return table, nearest


def own_order_table(instance: Instance, targets: Ints) -> Floats:
    """The way [M, K] to each of the locations `targets` [K] from the nearest depot or standing product of
    each of the product's orders. That much holds however the orders are batched."""
    warehouse = instance.warehouse
    orders = instance.orders
    location = instance.products.location
    table = np.zeros((len(instance.to_slot), len(targets)), np.float32)
    for order in np.flatnonzero(new_lines(instance)).tolist():
        products = orders.products_of(order)
        is_new = location[products] == NOWHERE
        points = warehouse.point[[warehouse.start, warehouse.end, *location[products[~is_new]]]]
        arriving, _ = _ways(warehouse, points, targets)
        table[np.searchsorted(instance.to_slot, products[is_new])] += arriving.min(axis=0)
    return table


def batch_mates(instance: Instance, references: list[Reference], most: int) -> tuple[Ints, Floats]:
    """The columns [pairs, 2] of the `most` pairs of products to slot that share a batch most often, and
    the mean number [pairs] of a reference's batches in which they do."""
    lists = [np.empty(0, np.int64)]
    for members in (members for reference in references for members in reference.batches):
        products = _products_in(instance, members)
        new = products[instance.products.location[products] == NOWHERE]
        lists.append(np.searchsorted(instance.to_slot, new[:_MOST_MATES]))
    columns = np.concatenate(lists)
    first = np.cumsum([0, *map(len, lists)])
    holds = sparse.csr_array((np.ones(len(columns)), columns, first), (len(lists), len(instance.to_slot)))
    shared = sparse.triu(holds.T @ holds, 1)
    top = np.argsort(-shared.data, kind="stable")[:most]
    return np.stack([shared.row[top], shared.col[top]], 1).astype(np.int64), shared.data[top] / len(
        references
    )


def _products_in(instance: Instance, members: Ints) -> Ints:
    return distinct(instance.orders.product[instance.orders.lines_of(members.astype(np.int64))])


def _least_before(rows: Floats) -> Floats:
    """Running minima [k + 1, K]: row i has the least of the first i of `rows` [k, K]."""
    least = np.full((len(rows) + 1, rows.shape[1]), np.inf, rows.dtype)
    for index, row in enumerate(rows):  # Along this axis, `accumulate` is several times slower.
        np.minimum(least[index], row, out=least[index + 1])
    return least


def _ways(warehouse: Warehouse, points: Ints, targets: Ints) -> tuple[Floats, Floats]:
    """The distances [k, K] from `points` to the locations `targets`, and those back."""
    ends = warehouse.point[targets]
    arriving = warehouse.relative[points].take(ends, axis=1)
    return arriving, arriving if warehouse.symmetric else warehouse.relative[np.ix_(ends, points)].T
