"""The expected walk of a soft assignment, and its gradient.

A cart walks the weight of each region that it enters. If products are placed independently, a basket stays
out of a region with the product of its lines' chances of being elsewhere. The rest of its cart counts as a
few strangers: baskets of about its size, drawn at random.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor
from torch.nn import functional

from slaptorch.engine import LANES
from slaptorch.runtime import Floats, Ints
from slaptorch.scoring.operators import Operator, in_triton
from slaptorch.scoring.soft import cpu_kernels
from slaptorch.scoring.soft.terms import LEAST_AWAY, Recipe, WalkTerms

Fold = Callable[[Tensor, Tensor, Tensor], Tensor]
"""From a table [I, R], and J lists as `first` [J + 1] and `members`, to [J, R]: a row for each list."""

_LEAST_LOGARITHM = -46.0  # of a chance; lower ones would be subnormal numbers, which are very slow


class Baskets(NamedTuple):
    """n sets of order lines that are picked together: orders, or whole batches."""

    lines: sparse.csr_array  # [n, N] with an entry for each line; a product may have several
    weight: Floats  # [n] how many coming baskets each stands for
    kind: Ints  # [n] from 0 and rising; a cart is filled with baskets of one kind
    per_cart: Floats  # [K] how many


class Draws(NamedTuple):
    """What the past lines of N products stand for on the coming days. A line is its own product again, or a
    draw from the product's pool of neighbours, or else a draw from all products."""

    trust: Floats  # [N] the chance of the first
    near: Floats  # [N] that of the second
    pool: Ints  # [N] from 0 and below N
    near_share: Floats  # [N] each product's share of the draws from its pool
    far_share: Floats  # [N] and of those from all products


class Floor(NamedTuple):
    """R regions over C cells, made ready for the kernels."""

    inside: Floats  # [C, R] the share of each cell that lies in each region
    weights: Floats  # [R]
    standing: Floats  # [S, R] the same for the places of the products that stand still
    to_regions: Recipe[np.ndarray]
    to_cells: Recipe[np.ndarray]

    @classmethod
    def of(cls, inside: Floats, weights: Floats, standing: Floats) -> "Floor":
        """Pad the regions to whole lanes, and work out the recipes."""
        padding = (0, -len(weights) % LANES)
        inside = np.pad(inside, ((0, 0), padding))
        standing = np.pad(standing, ((0, 0), padding))
        return cls(inside, np.pad(weights, padding), standing, _recipe(inside), _recipe(inside.T))


class ExpectedWalk:
    """The expected walk of some baskets, for soft assignments [M, C] on a `device`.

    Good batching joins orders that go the same way. So only the share `companions` of the other baskets in a
    cart count as strangers, and the rest add nothing to its walk.
    """

    def __init__(
        self,
        floor: Floor,
        baskets: Baskets,
        draws: Draws,
        companions: float,
        device: torch.device,
        workers: int,
    ) -> None:
        held = baskets.lines.tocsc()
        arrays = (
            floor.inside,
            floor.weights,
            floor.standing,
            *draws,
            baskets.lines.indptr,
            baskets.lines.indices,
            baskets.weight,
            held.indptr,
            held.indices,
            np.searchsorted(baskets.kind, np.arange(len(baskets.per_cart) + 1)),
            1 + companions * (baskets.per_cart - 1),
            baskets.per_cart,
            np.array([workers]),
            *floor.to_regions,
            *floor.to_cells,
        )
        narrow = (np.ascontiguousarray(a, np.float32 if a.dtype.kind == "f" else np.int32) for a in arrays)
        self.tables = [torch.from_numpy(each).to(device) for each in narrow]
        self.terms: WalkTerms[Tensor] = _terms(*self.tables)

    def gradient(self, soft: Tensor) -> Tensor:
        """[M, C] what each product would add to the walk in each cell, with the others as in `soft`."""
        return GRADIENT(soft[None], tables=self.tables)[0]

    def value(self, soft: Tensor) -> Tensor:
        """The walk itself, in plain torch, so that autograd can follow it."""
        terms = self.terms
        avoids = _products(_away(soft, terms), terms.first_line, terms.product)
        weight = _weights_by_kind(terms)
        whole = weight.sum(dim=1)
        entered = 1 - (weight @ avoids / whole[:, None]) ** terms.strangers[:, None]
        return (whole / terms.per_cart) @ entered @ terms.weights


def _recipe(matrix: Floats) -> Recipe[np.ndarray]:
    """Make each column's result from that of the most similar column, along a minimum spanning tree.

    Neighbouring regions differ in a few cells, so this takes a small share of a plain product's operations.
    """
    inputs, count = matrix.shape
    columns = np.vstack([np.zeros(inputs), matrix.T]).astype(np.float32)  # The root is a column of zeros.
    whole = np.round(4 * columns)  # Sums of small whole numbers are exact, so the tree is always the same.
    squares = (whole**2).sum(axis=1)
    gaps = squares[:, None] + squares - 2 * whole @ whole.T
    order, parent = _spanning_tree(gaps)
    differences = sparse.csr_array(columns[order] - columns[parent[order]])
    steps = sparse.hstack([differences, sparse.eye_array(count + 1, format="csr")[parent[order]][:, 1:]])
    steps = sparse.csr_array(steps)
    return Recipe(inputs + order - 1, steps.indptr, steps.indices, steps.data)


def _spanning_tree(gaps: Floats) -> tuple[Ints, Ints]:
    """Prim's algorithm on the `gaps` [n, n] between nodes: the order in which those after 0 join the tree,
    and [n] the parent of each."""
    order = np.zeros(len(gaps), np.int64)
    parent = np.zeros(len(gaps), np.int64)
    is_out = np.arange(len(gaps)) > 0
    nearest = np.where(is_out, gaps[0], np.inf)
    for step in range(1, len(gaps)):
        node = order[step] = nearest.argmin()
        is_out[node] = False
        nearest[node] = np.inf
        is_nearer = is_out & (gaps[node] < nearest)
        parent[is_nearer] = node
        nearest[is_nearer] = gaps[node, is_nearer]
    return order[1:], parent


def _terms(*tables: Any) -> WalkTerms[Any]:
    return WalkTerms._make([*tables[:-8], Recipe(*tables[-8:-4]), Recipe(*tables[-4:])])


def _products(table: Tensor, first: Tensor, members: Tensor) -> Tensor:
    return _sums(table.log(), first, members).clamp(min=_LEAST_LOGARITHM).exp()


def _sums(table: Tensor, first: Tensor, members: Tensor) -> Tensor:
    return functional.embedding_bag(members, table, first, mode="sum", include_last_offset=True)


def _away(soft: Tensor, terms: WalkTerms[Tensor]) -> Tensor:
    """[N, R] the chance that a line of each product is outside each region."""
    there = torch.cat([soft @ terms.inside, terms.standing])
    pooled = torch.zeros_like(there).index_add(0, terms.pool, terms.near_share[:, None] * there)
    far = (1 - terms.trust - terms.near)[:, None] * (terms.far_share @ there)
    line = terms.trust[:, None] * there + terms.near[:, None] * pooled[terms.pool] + far
    return (1 - line).clamp(min=LEAST_AWAY)


def _weights_by_kind(terms: WalkTerms[Tensor]) -> Tensor:
    """[K, n] each basket's weight, in the row of its kind."""
    basket = torch.arange(len(terms.weight), device=terms.weight.device)
    return terms.weight * (
        (terms.first_basket[:-1, None] <= basket) & (basket < terms.first_basket[1:, None])
    )


def gradient_by(products: Fold, sums: Fold, softs: Tensor, terms: WalkTerms[Tensor]) -> Tensor:
    """[n, M, C] the gradient at each of `softs` [n, M, C], given the two passes over the order lines."""
    weight = _weights_by_kind(terms)
    gradients = torch.empty_like(softs)
    for soft, gradient in zip(softs.to(terms.inside.dtype), gradients, strict=True):
        away = _away(soft, terms)
        avoids = products(away, terms.first_line, terms.product)
        others = (weight @ avoids / weight.sum(dim=1, keepdim=True)) ** (terms.strangers[:, None] - 1)
        worth = others * terms.weights * (terms.strangers / terms.per_cart)[:, None]
        slopes = sums(avoids * (weight.T @ worth), terms.first_held, terms.held) / away
        # A product also answers for its share of the lines that count as draws.
        near = torch.zeros_like(slopes).index_add(0, terms.pool, terms.near[:, None] * slopes)[terms.pool]
        far = (1 - terms.trust - terms.near) @ slopes
        slopes = (
            terms.trust[:, None] * slopes + terms.near_share[:, None] * near + terms.far_share[:, None] * far
        )
        gradient.copy_(slopes[: len(soft)] @ terms.inside.T)
    return gradients


def _on_cpu(softs: Tensor, terms: WalkTerms[Tensor]) -> Tensor | None:
    if softs.dtype != torch.float32 or terms.inside.dtype != torch.float32:
        return None
    arrays = _terms(*(each.numpy() for each in (*terms[:-2], *terms.to_regions, *terms.to_cells)))
    gradients = np.empty(softs.shape, np.float32)
    for soft, gradient in zip(softs.contiguous().numpy(), gradients, strict=True):
        cpu_kernels.walk_gradient(soft, arrays, gradient)
    return torch.from_numpy(gradients)


GRADIENT = Operator(
    "walk_gradient",
    _terms,
    lambda softs, terms: gradient_by(_products, _sums, softs, terms),
    like=lambda softs, terms: torch.empty_like(softs),
    cpu=_on_cpu,
    gpu=in_triton("slaptorch.scoring.soft.triton_kernels", "gradient"),
)
