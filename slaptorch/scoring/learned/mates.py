"""The learned scorer's features of *mates*: pairs of products to slot that often share a batch."""

from typing import NamedTuple

import torch
from torch import Tensor

from slaptorch.scoring.operators import Operator
from slaptorch.scoring.tensors import in_slices, list_lengths, look_up, ranges

MATE_LENGTHS = 3
"""How many of the features are sums over the mates."""


class MateTerms(NamedTuple):
    """What prices the change in those features by a few moves from a base."""

    base: Tensor  # [M] sites
    first_pair: Tensor  # [M + 1] of each product
    pair: Tensor  # [2 * pairs] the pairs of mates that it is in
    row_start: Tensor  # this and the rest as in `Features`
    mates: Tensor
    mate_weights: Tensor
    mean_insertion: Tensor
    between: Tensor


def mate_lengths(ends: list[Tensor], row_starts: Tensor, insertion: Tensor, between: Tensor) -> list[Tensor]:
    """The three lengths for pairs of mates. Both `ends` [..., pairs] hold sites, and `row_starts` [2, pairs]
    says where each end's row of the mean `insertion` begins."""
    apart = look_up(between.view(-1), ends[0] * len(between) + ends[1])
    shareable = torch.minimum(*(look_up(insertion, ends[end] + row_starts[end]) for end in (0, 1)))
    return [apart, (shareable - apart).relu_(), (shareable - apart / 2).relu_()]


def pairs_by_product(mates: Tensor, products: int) -> tuple[Tensor, Tensor]:
    """`MateTerms.first_pair` and `MateTerms.pair`, for `mates` [2, pairs]."""
    ends, order = mates.flatten().sort()
    first_pair = torch.searchsorted(ends, torch.arange(products + 1, device=mates.device))
    return first_pair, order % max(1, mates.shape[1])


def _changes(columns: Tensor, places: Tensor, terms: MateTerms) -> Tensor:
    """What moves [n, k] change in the three sums, as [n, 3]. A pair whose products both move is met twice,
    and so counts half each time."""
    width = columns.shape[1]
    entries = list_lengths(terms.first_pair, columns)

    def of_slice(rows: slice) -> Tensor:
        movers = columns[rows]
        move, entry = ranges(terms.first_pair, movers.flatten(), int(entries[rows].sum()))
        row = move // max(1, width)
        pair = terms.pair[entry]
        ends = terms.mates[:, pair]  # [2, e]
        is_moved = movers[row] == ends[..., None]  # [2, e, k]
        has_moved = is_moved.any(dim=2)
        old = terms.base[ends]
        new = torch.where(has_moved, (places[rows][row] * is_moved).sum(dim=2), old)
        tables = terms.row_start[ends], terms.mean_insertion, terms.between
        after, before = (torch.stack(mate_lengths(list(at), *tables), dim=1) for at in (new, old))
        changes = (after - before) * (terms.mate_weights[pair] / has_moved.sum(dim=0))[:, None]
        return changes.new_zeros(len(movers), MATE_LENGTHS).index_add_(0, row, changes)

    return in_slices(of_slice, columns, 2 * width + (12 + 2 * width) * entries)


MATE_CHANGES = Operator(
    "mate_changes",
    MateTerms,
    _changes,
    like=lambda columns, places, terms: terms.mate_weights.new_empty(columns.shape[0], MATE_LENGTHS),
)
