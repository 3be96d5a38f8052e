"""The route surrogate's tables. A set of regions is a row of bits, and a batch's set is the union of its
products' sets."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from slaptorch.model import Instance
from slaptorch.runtime import Bools, Ints
from slaptorch.scoring.route.model import RouteModel

A = TypeVar("A")
"""Arrays or tensors."""

PLANE = 512
"""Regions that one vector holds. Sets are padded to a whole number of these."""
_ORDERS_IN_A_BLOCK = 2048
MOST_COUNTED = 255
"""The count of a batch's products in one region stops here, so that it fits a byte."""


class RouteTerms(NamedTuple, Generic[A]):
    """The batches of all batchings, as lists of orders that are lists of products.

    An order is in one batch of each batching, so its set is made once and used several times. A block is a
    few whole waves, whose orders' sets fit in a cache. Within a block, orders and batches go by size.
    """

    inside: A  # [C, words] the regions of each cell, 32 to a word
    weights: A  # [R] of each region, over the number of batchings
    cell: A  # [L]
    standing: A  # [N] cells, of which a candidate replaces those at `columns`
    columns: A  # [M]
    first_line: A  # [n + 1] of each order
    product: A  # [lines]
    first_member: A  # [B + 1] of each batch
    member: A  # [K * n] orders
    first_order: A  # [blocks + 1] of each block
    first_batch: A  # [blocks + 1]


class MoveTerms(NamedTuple, Generic[A]):
    """What prices a few moves from a base. Each move changes the sum by its `gain`, as if it were the only
    one. That leaves a correction for the batches that hold two or more of the moved products."""

    inside: A  # [C, words], and the next two, as in `RouteTerms`
    weights: A
    cell: A
    base: A  # [M] cells
    gain: A  # [M, C]
    counts: A  # [B, R] how many of each batch's products are in each region
    first_entry: A  # [M + 1] of each product to slot
    batch: A  # [entries] those that hold it, in order


class PriceTerms(NamedTuple, Generic[A]):
    """What prices single moves: which products each batch holds, listed both ways, and where they stand."""

    cells: A  # [N]
    inside: A  # [C, words], and the next, as in `RouteTerms`
    weights: A
    first_region: A  # [C + 1] the same sets, as lists
    region: A
    first_product: A  # [B + 1] of each batch
    product: A  # [entries]
    first_batch: A  # [N + 1] of each product
    batch: A  # [entries] in order


def route_terms(instance: Instance, model: RouteModel) -> tuple[RouteTerms[np.ndarray], Ints]:
    """The terms, and [K, n] the batch of each of their orders in each batching."""
    regions = model.regions
    wave = instance.orders.wave
    block = np.unique(np.cumsum(np.bincount(wave))[wave] // _ORDERS_IN_A_BLOCK, return_inverse=True)[1]
    order = np.lexsort((np.diff(instance.orders.first), block))
    orders = instance.orders.take(order)
    block = block[order]
    batchings = model.batchings[:, order]
    _, one, batch, sizes = np.unique(batchings, return_index=True, return_inverse=True, return_counts=True)
    batch_block = block[one % max(1, len(block))]
    by_size = np.lexsort((sizes, batch_block))
    batch = np.argsort(by_size)[batch].reshape(batchings.shape)
    blocks = np.arange(block.max(initial=-1) + 2)
    indices = (
        regions.cell,
        regions.cell[instance.first_assignment],
        instance.to_slot,
        orders.first,
        orders.product,
        np.concatenate([[0], np.cumsum(sizes[by_size])]),
        np.argsort(batch.ravel(), kind="stable") % max(1, len(block)),
        np.searchsorted(block, blocks),
        np.searchsorted(batch_block[by_size], blocks),
    )
    weights = (regions.weights / len(batchings)).astype(np.float32)
    return RouteTerms(packed(regions.inside), weights, *(each.astype(np.int32) for each in indices)), batch


def packed(inside: Bools) -> Ints:
    """Pack the regions `inside` [C, R] of each cell into bits [C, words]."""
    padded = np.pad(inside, ((0, 0), (0, -inside.shape[1] % PLANE if inside.shape[1] else PLANE)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.int32)
