"""The sums behind the learned scorer's features, for a few moves from one base."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.scoring.learned.features import Features, mate_lengths
from slaptorch.scoring.operators import Operator, Tables
from slaptorch.scoring.tensors import in_chunks, ranges


class _Terms(NamedTuple):
    base: Tensor  # [M] sites
    totals: Tensor  # [1, T] of the base
    first_pair: Tensor  # [M + 1] of each product
    pair: Tensor  # [2 * pairs] the pairs of mates that it is in
    table: Tensor  # this and the rest as in `Features`
    row_start: Tensor
    mates: Tensor
    mate_weights: Tensor
    mean_insertion: Tensor
    between: Tensor


class MovedTotals(nn.Module):
    """Turns moves [n, k] from `base` [M] into what `Features.totals` gives for the whole candidates."""

    def __init__(self, features: Features, base: Tensor) -> None:
        super().__init__()
        ends, order = features.mates.flatten().sort()
        own = {
            "base": features.places(base),
            "totals": features.totals(base[None]),
            "first_pair": torch.searchsorted(ends, torch.arange(len(base) + 1, device=base.device)),
            "pair": order % max(1, len(features.mate_weights)),
        }
        self.features = features
        self.terms = Tables(own | {name: getattr(features, name) for name in _Terms._fields[len(own) :]})

    def forward(self, columns: Tensor, locations: Tensor) -> Tensor:
        """[n, T]. The columns must be in range."""
        return _TOTALS(columns, self.features.places(locations), tables=self.terms())


def _totals(columns: Tensor, places: Tensor, terms: _Terms) -> Tensor:
    def of_chunk(columns: Tensor, places: Tensor) -> Tensor:
        new, old = (
            functional.embedding_bag(at + terms.row_start[columns], terms.table, mode="sum")
            for at in (places, terms.base[columns])
        )
        return terms.totals + torch.cat([new - old, _mate_changes(columns, places, terms)], dim=1)

    if not columns.numel():
        return terms.totals.repeat(len(columns), 1)
    return in_chunks(of_chunk, columns, terms.totals.shape[1] + 4 * columns.shape[1] ** 2, places)


def _mate_changes(columns: Tensor, places: Tensor, terms: _Terms) -> Tensor:
    """[n, 3]. A pair whose products both move is met twice, and so counts half each time."""
    move, entry = ranges(terms.first_pair, columns.flatten())
    row, pair = move // columns.shape[1], terms.pair[entry]
    ends = terms.mates[:, pair]  # [2, e]
    is_moved = columns[row] == ends[..., None]  # [2, e, k]
    old, moved = terms.base[ends], is_moved.any(dim=2)
    new = torch.where(moved, (places[row] * is_moved).sum(dim=2), old)
    after, before = (
        torch.stack(mate_lengths(list(at), terms.row_start[ends], terms.mean_insertion, terms.between), dim=1)
        for at in (new, old)
    )
    changes = (after - before) * (terms.mate_weights[pair] / moved.sum(dim=0))[:, None]
    return changes.new_zeros(len(columns), changes.shape[1]).index_add_(0, row, changes)


_TOTALS = Operator(
    "learned_totals",
    _Terms,
    _totals,
    like=lambda columns, places, terms: terms.totals.new_empty(columns.shape[0], terms.totals.shape[1]),
)
