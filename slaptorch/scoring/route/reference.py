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
from torch.utils.weak import WeakIdKeyDictionary

from slaptorch.runtime import Ints
from slaptorch.scoring.route.terms import MOST_COUNTED, MoveTerms, PriceTerms, RouteTerms
from slaptorch.scoring.tensors import (
    chunk_cells,
    in_chunks,
    in_slices,
    list_lengths,
    look_up,
    over_slices,
    ranges,
    require_in_range,
    sum_rows,
    widest_float,
)

_BYTES_IN_A_CELL = 12
_BYTES_IN_A_CPU_CELL = 32  # The many small operations on sets want larger chunks than other work does.
_CELLS_FOR_AN_ENTRY = 6  # of a product's list of batches, while such lists are merged
_LEAST_REGIONS = 32  # in one pass over the products' lists of batches
_known_blocks = WeakIdKeyDictionary()  # for each `RouteTerms.member` that is still in use


class Union:
    """Makes the unions of groups of sets. Group i is `members[first[i] : first[i + 1]]`; groups go by size.

    torch has no bitwise reduction. So groups of like size are padded to one size by repeating a member, and
    then one half of their members is or-ed into the other until one is left.
    """

    def __init__(self, first: Tensor, members: Tensor, offset: int = 0) -> None:
        sizes = first.diff()
        step = 2 ** (sizes.float().log2().int() - 1).clamp(min=0)
        padded, counts = ((sizes + step - 1) // step * step).unique_consecutive(return_counts=True)
        self._shapes = list(zip(padded.tolist(), counts.tolist(), strict=True))
        bounds = (ends.split([count for _, count in self._shapes]) for ends in (first[:-1], first[1:] - 1))
        rows = [
            (starts + torch.arange(size, device=first.device)[:, None]).minimum(lasts).flatten()
            for (size, _), starts, lasts in zip(self._shapes, *bounds, strict=True)
        ]
        self.members = look_up(members, torch.cat(rows)) - offset

    def __call__(self, sets: Tensor) -> Tensor:
        parts = sets.index_select(0, self.members).split([size * count for size, count in self._shapes])
        unions = []
        for part, shape in zip(parts, self._shapes, strict=True):
            rows = part.unflatten(0, shape)
            left = shape[0]
            while half := left // 2:
                rows[:half].bitwise_or_(rows[left - half : left])
                left -= half
            unions.append(rows[0])
        return torch.cat(unions)


class Block(NamedTuple):
    """Some orders and their batches, with what makes the orders' sets from the products', and the batches'
    sets from the orders'."""

    orders: slice
    batches: slice
    members: slice  # of `RouteTerms.member`
    of_orders: Union
    of_batches: Union

    def sets_each(self, device: torch.device) -> int:
        """The work space for one candidate, as a number of sets. A CPU weighs sets without copies."""
        gathered = len(self.of_orders.members) + len(self.of_batches.members)
        if device.type == "cpu":
            return gathered
        weighed = max(each.stop - each.start for each in (self.orders, self.batches))
        return gathered + 12 * weighed  # an index and two weights for each byte


def _blocks_of(terms: RouteTerms[Tensor]) -> list[Block]:
    """Making the blocks waits for a GPU several times, so they are kept for as long as the tables are."""
    if terms.member not in _known_blocks:
        bounds = terms.first_order, terms.first_batch, terms.first_member[terms.first_batch]
        _known_blocks[terms.member] = [
            Block(
                slice(*orders),
                slice(*batches),
                slice(*members),
                Union(terms.first_line[orders[0] : orders[1] + 1], terms.product),
                Union(terms.first_member[batches[0] : batches[1] + 1], terms.member, orders[0]),
            )
            for orders, batches, members in zip(*(pairwise(each.tolist()) for each in bounds), strict=True)
        ]
    return _known_blocks[terms.member]


def over_blocks(
    function: Callable[[Block, Tensor], Tensor], candidates: Tensor, terms: RouteTerms[Tensor], *shape: int
) -> Tensor:
    """The sum [n, *shape] over all blocks of `function`, which gets the sets of the block's orders."""
    require_in_range(candidates, len(terms.cell))
    inside = terms.inside.view(torch.uint8)[:, : len(terms.weights) // 8 + 1].contiguous()
    width = inside.shape[1]
    blocks = _blocks_of(terms)

    def of_chunk(chunk: Tensor) -> Tensor:
        cells = cells_of(chunk, terms)
        sets = inside.index_select(0, cells.flatten()).view(*cells.shape, width)
        total = chunk.new_zeros(len(chunk), *shape, dtype=widest_float(chunk.device))
        for block in blocks:
            total += function(block, block.of_orders(sets))
        return total

    device = candidates.device
    sets = len(terms.standing) + max((each.sets_each(device) for each in blocks), default=0)
    if device.type == "cpu":
        return in_chunks(of_chunk, candidates, sets * width // _BYTES_IN_A_CPU_CELL)
    return in_chunks(of_chunk, candidates, sets * (width + 4) // _BYTES_IN_A_CELL + len(terms.standing))


def cells_of(candidates: Tensor, terms: RouteTerms[Tensor]) -> Tensor:
    """The cell [N, n] of every product, under each of `candidates` [n, M]."""
    moved = look_up(terms.cell, candidates.T.long())
    return terms.standing[:, None].expand(-1, len(candidates)).index_copy(0, terms.columns.long(), moved)


def byte_table(weights: Tensor, count: int) -> Tensor:
    """The sums [count * 256, F] of `weights` [R, F], for each value of each of `count` bytes."""
    by_byte = functional.pad(weights, (0, 0, 0, 8 * count - len(weights))).view(count, 1, 8, -1)
    bits = unpacked(torch.arange(256, device=weights.device)[:, None], 8)
    return (bits[..., None] * by_byte).sum(2).flatten(0, 1)


def unpacked(words: Tensor, width: int = 32) -> Tensor:
    """The bits [..., words * width] of `words`, as int8."""
    bits = words[..., None] >> torch.arange(width, dtype=words.dtype, device=words.device)
    return bits.bitwise_and_(1).flatten(-2).to(torch.int8)


def weigher(weights: Tensor, terms: RouteTerms[Tensor]) -> Callable[[Tensor], Tensor]:
    """A function from sets to [candidates, sets, F], the sums of `weights` [R, F] over their regions."""
    count = min(len(weights) // 8 + 1, 4 * terms.inside.shape[1])
    table = byte_table(weights, count)
    first_row = torch.arange(0, 256 * count, 256, dtype=torch.int32, device=weights.device)

    def weigh(sets: Tensor) -> Tensor:
        sums = sum_rows(table, (sets + first_row).flatten(0, 1))
        return sums.view(*sets.shape[:2], table.shape[1]).transpose(0, 1)

    return weigh


def costs(candidates: Tensor, terms: RouteTerms[Tensor]) -> Tensor:
    """The weights of the regions that each batch enters, summed to [n], for `candidates` [n, M]."""
    weigh = weigher(terms.weights[:, None], terms)

    def of_block(block: Block, sets: Tensor) -> Tensor:
        return weigh(block.of_batches(sets))[..., 0].sum(dim=1, dtype=widest_float(sets.device))

    return over_blocks(of_block, candidates, terms)


class _Merged(NamedTuple):
    """The batches of some candidates' moved products, in order of candidate and then of batch."""

    key: Tensor  # [E] the candidate's number times the number of batches, plus the batch
    move: Tensor  # [E] among the flattened moves
    is_shared: Tensor  # [E] true at the first entry of each key that has several


def _merged(columns: Tensor, entries: int, moves: MoveTerms[Tensor]) -> _Merged:
    """Merge the lists of batches of `columns` [c, k], which have so many `entries` together."""
    move, entry = ranges(moves.first_entry, columns.flatten(), entries)
    key, order = (move // columns.shape[1] * len(moves.counts) + moves.batch[entry]).sort()
    padded = functional.pad(key, (1, 1), value=-1)
    return _Merged(key, move[order], (key != padded[:-2]) & (key == padded[2:]))


def _shared_counts(columns: Tensor, entries: Ints, moves: MoveTerms[Tensor]) -> Ints:
    """Read from the device how many batches [n] hold several of each row's products."""

    def of_slice(rows: slice) -> Tensor:
        key, _, is_shared = _merged(columns[rows], int(entries[rows].sum()), moves)
        counts = key.new_zeros(rows.stop - rows.start, dtype=torch.int32)
        return counts.index_add_(0, key // len(moves.counts), is_shared.int())

    return in_slices(of_slice, columns, 1 + _CELLS_FOR_AN_ENTRY * entries).cpu().numpy()


def changes(columns: Tensor, locations: Tensor, moves: MoveTerms[Tensor]) -> Tensor:
    """What the moves [n, k] change in the sum, as [n]. Their indices must be in range.

    The work for a candidate depends on how often its products are picked, so chunks go by the real lengths of
    the products' lists.
    """
    batches, regions = moves.counts.shape
    width = columns.shape[1]
    wide = widest_float(columns.device)
    if not columns.numel() or not batches:
        return columns.new_zeros(len(columns), dtype=wide)
    inside = unpacked(moves.inside)[:, :regions].bool()
    entries = list_lengths(moves.first_entry, columns)
    # Counting first spares a GPU a wait in every chunk. A CPU never waits, and counts as it goes.
    shared = None if columns.device.type == "cpu" else _shared_counts(columns, entries, moves)

    def of_slice(rows: slice) -> Tensor:
        cells = moves.cell[locations[rows]]
        merged = _merged(columns[rows], int(entries[rows].sum()), moves)
        count = int(merged.is_shared.sum() if shared is None else shared[rows].sum())
        starts = torch.searchsorted(merged.is_shared.cumsum(0), torch.arange(count, device=cells.device) + 1)
        old = moves.base[columns[rows]].flatten()
        new = cells.flatten()

        def of_batches(starts: Tensor) -> Tensor:
            return _corrections(starts, width, merged, (old, new), inside, moves)

        corrections = in_chunks(of_batches, starts, 2 * regions + 2 * width)
        gains = moves.gain[columns[rows], cells].sum(dim=1, dtype=wide)
        return gains.index_add_(0, merged.key[starts] // batches, corrections.to(wide))

    return in_slices(of_slice, columns, 2 * width + _CELLS_FOR_AN_ENTRY * entries)


def _corrections(
    starts: Tensor,
    width: int,
    merged: _Merged,
    cells: tuple[Tensor, Tensor],
    inside: Tensor,
    moves: MoveTerms[Tensor],
) -> Tensor:
    """What the moves' single gains get wrong in each shared batch, whose entries in `merged` begin at
    `starts` [s] and are at most `width`. `cells` are those that each move leaves and enters."""
    key = merged.key[starts]
    entry = starts[:, None] + torch.arange(width, device=starts.device)
    is_member = entry < torch.searchsorted(merged.key, key, right=True)[:, None]
    move = merged.move[entry.clamp_(max=len(merged.move) - 1)]
    old = cells[0][move]
    new = torch.where(is_member, cells[1][move], old)
    counts = moves.counts[key % len(moves.counts)]
    come, go = torch.zeros_like(counts), torch.zeros_like(counts)  # how many of its products, by region
    for member in range(width):
        was = inside.index_select(0, old[:, member])
        now = inside.index_select(0, new[:, member])
        come += now > was
        go += was > now
    is_entered = (counts > go) | (come > 0)
    singly = (come * (counts == 0)).short() - go * (counts == 1)
    errors = is_entered.short().sub_(counts.clamp(max=1)).sub_(singly)
    return errors.to(moves.weights) @ moves.weights


def counts(batches: Tensor, terms: PriceTerms[Tensor]) -> Tensor:
    """How many products of each of `batches` [k] are in each region, as [k, R], up to what a byte holds."""
    inside = unpacked(terms.inside)[:, : len(terms.weights)].float()
    sizes = list_lengths(terms.first_product, batches[:, None])

    def of_slice(rows: slice) -> Tensor:
        entries, starts = _bags(terms.first_product, batches[rows], int(sizes[rows].sum()))
        sums = functional.embedding_bag(terms.cells[terms.product[entries]], inside, starts, mode="sum")
        return sums.clamp_(max=MOST_COUNTED).byte()

    return in_slices(of_slice, batches, len(terms.weights) + 4 * sizes)


def gains(products: Tensor, terms: PriceTerms[Tensor]) -> Tensor:
    """What each of `products` [k] would add by going to each cell, as [k, C]."""
    inside = unpacked(terms.inside)[:, : len(terms.weights)].float()
    cells = terms.cells[products]
    entries, starts = _bags(terms.first_batch, products)
    batches, position = terms.batch[entries].unique(return_inverse=True)
    counted = counts(batches, terms)

    def of_regions(regions: slice) -> Tensor:
        """What each of these regions costs a product that is in it: its weight, for each batch that has no
        other product there."""
        none, one = (
            functional.embedding_bag(position, (counted[:, regions] == count).float(), starts, mode="sum")
            for count in (0, 1)
        )
        return none.addcmul_(one, inside[:, regions][cells]) * terms.weights[regions].float()

    costs = inside.new_zeros(len(products), len(inside))
    most = max(chunk_cells(products.device), _LEAST_REGIONS * (len(batches) + len(products)))
    for regions, part in over_slices(
        lambda regions: (regions, of_regions(regions)), inside.shape[1], len(batches) + len(products), most
    ):
        costs.addmm_(part, inside[:, regions].T)
    return costs.sub_(costs.gather(1, cells[:, None])).to(terms.weights.dtype)


def _bags(first: Tensor, chosen: Tensor, total: int | None = None) -> tuple[Tensor, Tensor]:
    """The entries of the `chosen` lists, end to end, and where each list begins among them."""
    sizes = first[chosen + 1] - first[chosen]
    return ranges(first, chosen, total)[1], sizes.cumsum(dim=0) - sizes
