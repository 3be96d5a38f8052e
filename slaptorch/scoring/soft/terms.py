"""The tables of the expected walk, which its reference and its kernels read."""

from typing import Generic, NamedTuple, TypeVar

A = TypeVar("A")
"""Arrays or tensors."""

LEAST_AWAY = 1e-4
"""The least chance that a product is outside a region. The gradient divides by that chance."""


class Recipe(NamedTuple, Generic[A]):
    """A product with a matrix [I, J] whose columns resemble each other, in few operations. Values 0 to I - 1
    are the inputs, and I to I + J - 1 the results. Step s sets the value `target[s]` to the sum of
    `factor[e]` times the value `source[e]`, for e from `first[s]` to `first[s + 1]`."""

    target: A  # [J]
    first: A  # [J + 1]
    source: A
    factor: A


class WalkTerms(NamedTuple, Generic[A]):
    """Baskets of N products on a floor of C cells and R regions. The first M products are the rows of a soft
    assignment, and the others stand still. R is a multiple of 16.

    The five tables from `trust` on are those of `walk.Draws`.
    """

    inside: A  # [C, R] the share of each cell that lies in each region
    weights: A  # [R]
    standing: A  # [N - M, R] 1 where a product that stands still is in a region
    trust: A  # [N]
    near: A  # [N]
    pool: A  # [N]
    near_share: A  # [N]
    far_share: A  # [N]
    first_line: A  # [n + 1] of each basket
    product: A  # [lines]
    weight: A  # [n] of each basket
    first_held: A  # [N + 1] of each product
    held: A  # [lines] the basket of each line, product by product
    first_basket: A  # [K + 1] of each kind
    strangers: A  # [K] how many independent baskets a cart of that kind is like
    per_cart: A  # [K] how many it holds
    workers: A  # [1] the threads of the CPU kernel
    to_regions: Recipe[A]  # for `inside`
    to_cells: Recipe[A]  # for its transpose
