"""The QAP sums in plain torch: what the kernels are checked against, and what serves where they do not."""

import torch
from torch import Tensor
from torch.nn import functional

from slaptorch.model import charged
from slaptorch.runtime import NOWHERE
from slaptorch.scoring.qap.terms import MoveTerms, QAPTerms
from slaptorch.scoring.tensors import (
    chunk_cells,
    in_chunks,
    look_up,
    over_slices,
    require_in_range,
    step_cells,
    sum_rows,
    widest_float,
)

_CPU_ROWS = 64  # candidates that share one pass over a long list of pairs
_CPU_BLOCK_CELLS = 2**18  # of the distances, which a cache holds while all pairs read them


def zero_costs(candidates: Tensor, terms: QAPTerms[Tensor]) -> Tensor:
    """Zeros [n] of the type that holds the sums: exact integers, or the widest floats."""
    wide = widest_float(candidates.device) if terms.weights.is_floating_point() else torch.int64
    return candidates.new_zeros(candidates.shape[0], dtype=wide)


def owners(terms: QAPTerms[Tensor]) -> Tensor:
    """For each pair, the position of the product that it is listed under."""
    return torch.repeat_interleave(terms.first.diff(), output_size=len(terms.other))


def cells_each(candidates: Tensor, terms: QAPTerms[Tensor]) -> int:
    """The work space for one of the `candidates`, apart from its pairs."""
    return candidates.shape[1] * (2 if len(terms.amounts) else 1) + len(terms.standing)


def costs(candidates: Tensor, terms: QAPTerms[Tensor]) -> Tensor:
    """The sum [n] of the `terms` for `candidates` [n, M]."""
    require_in_range(candidates, len(terms.point))
    owner = owners(terms)
    is_long = candidates.device.type == "cpu" and len(terms.weights) > candidates.shape[1]

    def of_chunk(chunk: Tensor) -> Tensor:
        locations = chunk.int()
        groups = locations.split(_CPU_ROWS) if is_long else [locations]
        return singles(locations, terms) + torch.cat([_pairs(each, terms, owner, is_long) for each in groups])

    return in_chunks(of_chunk, candidates, cells_each(candidates, terms))


def singles(locations: Tensor, terms: QAPTerms[Tensor]) -> Tensor:
    """The sum [n] of the terms that depend on one product's location each, for int32 `locations` [n, M]."""
    total = zero_costs(locations, terms)
    products = locations.shape[1]
    columns = torch.arange(products, dtype=torch.int32, device=locations.device)
    if len(terms.amounts):
        total += charged(terms, columns, locations).sum(dim=1, dtype=total.dtype)
    if terms.table.numel():
        total += sum_rows(terms.table.view(-1, 1), torch.add(columns, locations, alpha=products))[:, 0]
    return total


def points_of(locations: Tensor, terms: QAPTerms[Tensor]) -> Tensor:
    """The points [C + S, n] at which the products in pairs stand. With the candidates along the last axis,
    a pair's ends are two whole rows."""
    standing = terms.standing[:, None].expand(-1, len(locations))
    return look_up(terms.point, torch.cat([locations.T.index_select(0, terms.paired), standing]))


def _pairs(locations: Tensor, terms: QAPTerms[Tensor], owner: Tensor, is_long: bool) -> Tensor:
    """The sum [n] over the pairs, a few of them at a time."""
    points = points_of(locations, terms)
    if terms.distances.numel() >= 2**31:
        points = points.long()
    distances = terms.distances.view(-1)
    width = len(terms.distances)
    weights = terms.weights[:, None]

    def of_pairs(pairs: slice) -> Tensor:
        cells = points.index_select(0, terms.other[pairs])
        cells.add_(points.index_select(0, owner[pairs]), alpha=width)
        return look_up(distances, cells).mul_(weights[pairs]).sum(dim=0)

    total = zero_costs(locations, terms)
    most = step_cells(locations.device) if is_long else chunk_cells(locations.device)
    for part in over_slices(of_pairs, len(weights), len(locations), most):
        total += part
    return total


def move_terms(base: Tensor, terms: QAPTerms[Tensor]) -> MoveTerms[Tensor]:
    """Make the tables for moves from `base` [M]."""
    count, points = len(terms.paired), len(terms.distances)
    at = points_of(base[None].int(), terms)[:, 0]
    position = torch.full_like(base, NOWHERE, dtype=torch.int64)
    position[terms.paired] = torch.arange(count, device=base.device)
    # A pair counts for the product that it is listed under, and for the other one too.
    others, order = terms.other.sort()
    first = torch.searchsorted(others, torch.arange(len(at) + 1, device=base.device), out_int32=True)
    lists = (
        (look_up(at, terms.other), terms.first, terms.weights),
        (look_up(at, owners(terms)[order]), first, terms.weights[order]),
    )

    def costs_at(targets: slice) -> tuple[slice, Tensor]:
        ways = terms.distances[:, targets].contiguous()
        own, others = (
            functional.embedding_bag(
                partners, ways, starts, mode="sum", per_sample_weights=weights, include_last_offset=True
            )[:count]
            for partners, starts, weights in lists
        )
        return targets, own.add_(others)

    gain = terms.weights.new_empty(count, points)
    if points:
        each = points + len(at)
        most = chunk_cells(base.device)
        if base.device.type == "cpu":
            most = each * max(64, _CPU_BLOCK_CELLS // points // 64 * 64)
        for targets, block in over_slices(costs_at, points, each, most):
            gain[:, targets] = block
    gain -= gain.gather(1, at[:count, None].long())
    return MoveTerms(terms, base, position, gain, gain.new_empty(0, 2))


def changes(columns: Tensor, locations: Tensor, moves: MoveTerms[Tensor]) -> Tensor:
    """What the moves [n, k] change in the sum, as [n]. Their indices must be in range."""
    terms = moves.terms
    ways = terms.distances
    products = len(terms.paired) + len(terms.standing)
    keys = owners(terms).long() * products + terms.other  # in order
    one, other = torch.triu_indices(columns.shape[1], columns.shape[1], 1, device=columns.device)

    def of_chunk(columns: Tensor, targets: Tensor) -> Tensor:
        sources = moves.base[columns]
        parts = [columns.new_zeros(len(columns), 1, dtype=widest_float(columns.device))]
        if terms.table.numel():
            parts.append(terms.table[targets, columns] - terms.table[sources, columns])
        if len(terms.amounts):
            parts.append(charged(terms, columns, targets) - charged(terms, columns, sources))
        if len(keys):
            at = moves.position[columns]
            old, new = terms.point[sources], terms.point[targets]
            parts.append(moves.gain[at, new] * (at != NOWHERE))
            wanted = at[:, one].minimum(at[:, other]) * products + at[:, one].maximum(at[:, other])
            found = torch.searchsorted(keys, wanted).clamp_(max=len(keys) - 1)
            after, before = (
                ways[place[:, one], new[:, other]] - ways[place[:, one], old[:, other]]
                for place in (new, old)
            )
            parts.append(terms.weights[found] * (keys[found] == wanted) * (after - before))
        return torch.cat(parts, dim=1).sum(dim=1)

    return in_chunks(of_chunk, columns, 4 * (len(one) + columns.shape[1]), locations)
