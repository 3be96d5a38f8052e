"""The route surrogate in plain torch: what the kernels are checked against, and what serves without them.

Eight regions make a byte, so a batch's regions are a few bitwise ors of its products', and its length is a
look-up for each byte. Tensors of sets are [sets, candidates, bytes].
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from slaptorch.scoring.route.terms import MOST_COUNTED, MoveTerms, PriceTerms, RouteTerms
from slaptorch.scoring.tensors import in_chunks, look_up, ranges, require_in_range, widest_float

_BYTES_IN_A_CELL = 32  # for the size of a chunk: its many small operations want a larger one than others do


class Union:
    """For groups of sets that go by size, their unions. Group i is `members[first[i] : first[i + 1]]`.

    torch has no bitwise reduction. So groups of like size are padded to one size by repeating a member, and
    then one half of their members is or-ed into the other until one is left.
    """

    def __init__(self, first: Tensor, members: Tensor, offset: int = 0) -> None:
        sizes = first.diff()
        step = 2 ** (sizes.float().log2().int() - 1).clamp(min=0)
        padded, counts = ((sizes + step - 1) // step * step).unique_consecutive(return_counts=True)
        self._shapes = list(zip(padded.tolist(), counts.tolist(), strict=True))
        lots = (ends.split([count for _, count in self._shapes]) for ends in (first[:-1], first[1:] - 1))
        rows = [
            (starts + torch.arange(size, device=first.device)[:, None]).minimum(lasts).flatten()
            for (size, _), starts, lasts in zip(self._shapes, *lots, strict=True)
        ]
        self._members = look_up(members, torch.cat(rows)) - offset

    def __call__(self, sets: Tensor) -> Tensor:
        lots = sets.index_select(0, self._members).split([size * count for size, count in self._shapes])
        unions = []
        for lot, shape in zip(lots, self._shapes, strict=True):
            rows, left = lot.unflatten(0, shape), shape[0]
            while half := left // 2:
                rows[:half].bitwise_or_(rows[left - half : left])
                left -= half
            unions.append(rows[0])
        return torch.cat(unions)


class Block(NamedTuple):
    """Some orders, their batches, and what makes the sets of each from those before."""

    orders: slice
    batches: slice
    of_orders: Union
    of_batches: Union


def over_blocks(
    function: Callable[[Block, Tensor], Tensor], candidates: Tensor, terms: RouteTerms[Tensor], *shape: int
) -> Tensor:
    """[n, *shape] the sum over all blocks of `function`, which gets the sets of the block's orders."""
    require_in_range(candidates, len(terms.cell))
    inside = terms.inside.view(torch.uint8)[:, : len(terms.weights) // 8 + 1].contiguous()
    blocks = [
        Block(
            slice(*orders),
            slice(*batches),
            Union(terms.first_line[orders[0] : orders[1] + 1], terms.product),
            Union(terms.first_member[batches[0] : batches[1] + 1], terms.member, orders[0]),
        )
        for orders, batches in zip(
            pairwise(terms.first_order.tolist()), pairwise(terms.first_batch.tolist()), strict=True
        )
    ]

    def of_chunk(chunk: Tensor) -> Tensor:
        cells, total = cells_of(chunk, terms), chunk.new_zeros(len(chunk), *shape, dtype=wide)
        sets = inside.index_select(0, cells.flatten()).view(*cells.shape, inside.shape[1])
        for block in blocks:
            total += function(block, block.of_orders(sets))
        return total

    lines, members = terms.first_line[terms.first_order], terms.first_member[terms.first_batch]
    rows, wide = max([0, *(lines + members).diff().tolist()]), widest_float(candidates.device)
    return in_chunks(of_chunk, candidates, (rows + len(terms.standing)) * inside.shape[1] // _BYTES_IN_A_CELL)


def cells_of(candidates: Tensor, terms: RouteTerms[Tensor]) -> Tensor:
    """[N, n] the cell of every product."""
    moved = look_up(terms.cell, candidates.T.long())
    return terms.standing[:, None].expand(-1, len(candidates)).index_copy(0, terms.columns.long(), moved)


def byte_table(weights: Tensor, count: int) -> Tensor:
    """[count * 256, F] the sums of `weights` [R, F] for each value of each of `count` bytes."""
    by_byte = functional.pad(weights, (0, 0, 0, 8 * count - len(weights))).view(count, 1, 8, -1)
    return (
        (unpacked(torch.arange(256, device=weights.device)[:, None], 8)[..., None] * by_byte)
        .sum(2)
        .flatten(0, 1)
    )


def unpacked(words: Tensor, width: int = 32) -> Tensor:
    """[..., words * width] the bits of `words`, as int8."""
    bits = words[..., None] >> torch.arange(width, dtype=words.dtype, device=words.device)
    return bits.bitwise_and_(1).flatten(-2).to(torch.int8)


def weigher(weights: Tensor, terms: RouteTerms[Tensor]) -> Callable[[Tensor], Tensor]:
    """A function from sets to [candidates, sets, F], the sums of `weights` [R, F] over their regions."""
    count = min(len(weights) // 8 + 1, 4 * terms.inside.shape[1])
    table, first_row = byte_table(weights, count), 256 * torch.arange(count, device=weights.device).int()

    def weigh(sets: Tensor) -> Tensor:
        sums = functional.embedding_bag((sets + first_row).flatten(0, 1), table, mode="sum")
        return sums.view(*sets.shape[:2], table.shape[1]).transpose(0, 1)

    return weigh


def costs(candidates: Tensor, terms: RouteTerms[Tensor]) -> Tensor:
    """[n] the weights of the regions that each batch enters, summed, for `candidates` [n, M]."""
    weigh, wide = weigher(terms.weights[:, None], terms), widest_float(candidates.device)
    return over_blocks(
        lambda block, sets: weigh(block.of_batches(sets))[..., 0].sum(dim=1, dtype=wide), candidates, terms
    )


def changes(columns: Tensor, locations: Tensor, moves: MoveTerms[Tensor]) -> Tensor:
    """[n] what the moves [n, k] change. Their indices must be in range."""
    (batches, regions), width = moves.counts.shape, max(1, columns.shape[1])
    inside, wide = unpacked(moves.inside)[:, :regions], widest_float(columns.device)

    def of_chunk(columns: Tensor, locations: Tensor) -> Tensor:
        cells = moves.cell[locations]
        steps = (inside[cells] - inside[moves.base[columns]]).flatten(0, 1)  # [c * k, R] of -1, 0 and 1
        move, entry = ranges(moves.first_entry, columns.flatten())
        keys, order = (move // width * batches + moves.batch[entry]).sort()
        keys, sizes = keys.unique_consecutive(return_counts=True)  # of a candidate and a batch
        move = move[order[(sizes > 1).repeat_interleave(sizes)]]
        keys, group = keys[sizes > 1], torch.repeat_interleave(sizes[sizes > 1])
        come, go = (
            moves.weights.new_zeros(len(keys), regions).index_add_(
                0, group, (steps == step)[move].to(moves.weights)
            )
            for step in (1, -1)
        )
        counts = moves.counts[keys % max(1, batches)].to(moves.weights)
        singly = come * (counts == 0) - go * (counts == 1)
        errors = ((counts + come - go).sign_() - counts.sign() - singly) @ moves.weights
        gains = moves.gain[columns, cells].sum(dim=1, dtype=wide)
        return gains.index_add_(0, keys // max(1, batches), errors.to(wide))

    entries = width * len(moves.batch) / max(1, len(moves.base))  # of an average candidate
    shared = min(batches, entries**2 / max(1, batches))
    return in_chunks(of_chunk, columns, int(4 * entries + (width + shared) * regions) // 4, locations)


def counts(batches: Tensor, terms: PriceTerms[Tensor]) -> Tensor:
    """[k, R] how many products of each of `batches` [k] are in each region, up to what a byte holds."""
    inside = unpacked(terms.inside)[:, : len(terms.weights)].float()

    def of_chunk(chunk: Tensor) -> Tensor:
        entries, starts = _bags(terms.first_product, chunk)
        sums = functional.embedding_bag(terms.cells[terms.product[entries]], inside, starts, mode="sum")
        return sums.clamp_(max=MOST_COUNTED).byte()

    return in_chunks(of_chunk, batches, len(terms.weights))


def gains(products: Tensor, terms: PriceTerms[Tensor]) -> Tensor:
    """[k, C] what each of `products` [k] would add by going to each cell."""
    inside = unpacked(terms.inside)[:, : len(terms.weights)].float()
    (entries, starts), cells = _bags(terms.first_batch, products), terms.cells[products]
    batches, position = terms.batch[entries].unique(return_inverse=True)
    counted = counts(batches, terms)
    none, one = (
        functional.embedding_bag(position, (counted == count).float(), starts, mode="sum") for count in (0, 1)
    )
    costs = (none.addcmul_(one, inside[cells]) * terms.weights.float()) @ inside.T
    return costs.sub_(costs.gather(1, cells[:, None])).to(terms.weights.dtype)


def _bags(first: Tensor, chosen: Tensor) -> tuple[Tensor, Tensor]:
    """The entries of the `chosen` lists, end to end, and where each list begins among them."""
    sizes = first[chosen + 1] - first[chosen]
    return ranges(first, chosen)[1], sizes.cumsum(dim=0) - sizes
