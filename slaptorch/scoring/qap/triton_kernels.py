"""The QAP sums on CUDA and ROCm. Only this kind of file needs Triton, and it is loaded on first use.

Triton would compile a kernel anew whenever a size is 1 or a multiple of 16, or a slice starts at another
alignment. That is switched off, so a kernel that a tiny problem has compiled serves every problem.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from slaptorch.scoring.qap import reference
from slaptorch.scoring.qap.terms import MoveTerms, QAPTerms
from slaptorch.scoring.tensors import in_chunks, require_in_range

_PAIRS_TILE = {"CANDIDATES": 64, "PAIRS": 16}  # Larger ones spill registers.
_MOVES_TILE = {"CANDIDATES": 128}
_MATRIX_TILE = {"SIDE": 32}
_LEAST_PART = 4096  # pairs, which are added in the tables' own precision
_MOST_PARTS = 2**16 - 1  # along the second axis of a grid


def costs(candidates: Tensor, terms: QAPTerms[Tensor]) -> Tensor | None:
    """The sum [n] of the `terms` for `candidates` [n, M]. Half precision is left to the reference."""
    pairs = len(terms.weights)
    if terms.weights.element_size() < 4 or not pairs:
        return None
    require_in_range(candidates, len(terms.point))
    lists = reference.owners(terms), terms.other, terms.weights, terms.distances
    part = max(_LEAST_PART, triton.cdiv(pairs, _MOST_PARTS))
    parts = triton.cdiv(pairs, part)

    def of_chunk(chunk: Tensor) -> Tensor:
        locations = chunk.int()
        count = len(chunk)
        total = reference.singles(locations, terms)
        points = reference.points_of(locations, terms)
        sums = terms.weights.new_empty(parts, count)
        grid = triton.cdiv(count, _PAIRS_TILE["CANDIDATES"]), parts
        sum_pairs[grid](points, *lists, sums, count, pairs, part, len(terms.distances), **_PAIRS_TILE)
        return total + sums.sum(dim=0, dtype=total.dtype)

    return in_chunks(of_chunk, candidates, reference.cells_each(candidates, terms) + parts)


@triton.jit(do_not_specialize=["count", "pairs", "part", "width"])  # type: ignore[untyped-decorator]
def sum_pairs(
    points: tl.tensor,  # [C + S, count], so that neighbouring lanes read neighbouring addresses
    owner: tl.tensor,
    other: tl.tensor,
    weights: tl.tensor,
    distances: tl.tensor,  # [width, width]
    sums: tl.tensor,  # [parts, count]; with a sum for each part, nothing needs to be atomic
    count: int,
    pairs: int,
    part: int,
    width: int,
    CANDIDATES: tl.constexpr,
    PAIRS: tl.constexpr,
) -> None:
    """Sum one part of the pairs, for one tile of candidates."""
    rows = tl.program_id(0) * CANDIDATES + tl.arange(0, CANDIDATES)
    read = points + tl.minimum(rows, count - 1)[None, :]
    begin = tl.program_id(1).to(tl.int64) * part
    end = tl.minimum(begin + part, pairs)
    total = tl.zeros((PAIRS, CANDIDATES), sums.dtype.element_ty)
    while begin < end:
        pair = begin + tl.arange(0, PAIRS)
        tails = tl.load(read + tl.load(owner + pair, pair < end, 0).to(tl.int64)[:, None] * count)
        heads = tl.load(read + tl.load(other + pair, pair < end, 0).to(tl.int64)[:, None] * count)
        ways = tl.load(distances + tails.to(tl.int64) * width + heads)
        total += tl.load(weights + pair, pair < end, 0)[:, None] * ways
        begin += PAIRS
    tl.store(sums + tl.program_id(1).to(tl.int64) * count + rows, tl.sum(total, axis=0), rows < count)


def changes(columns: Tensor, locations: Tensor, moves: MoveTerms[Tensor]) -> Tensor | None:
    """What the moves [n, k] change in the sum, as [n]. Their indices must be in range. One kernel for all
    terms would need more scalar registers than AMD's GPUs have."""
    terms = moves.terms
    if terms.weights.element_size() < 4 or not columns.shape[1]:
        return None
    singles = terms.table, terms.amounts, terms.rate_row, terms.rate_column, terms.rates
    single_sizes = len(moves.base), len(terms.point), terms.table.shape[1], len(terms.amounts)
    pairs = moves.position, moves.gain, terms.point, terms.first, terms.other, terms.weights, terms.distances
    halvings = (len(terms.paired) + len(terms.standing)).bit_length()

    def of_chunk(columns: Tensor, locations: Tensor) -> Tensor:
        sums = columns.new_empty(len(columns), dtype=torch.float64)
        given = columns.contiguous(), locations.contiguous(), moves.base, sums, *columns.shape
        grid = (triton.cdiv(len(columns), _MOVES_TILE["CANDIDATES"]),)
        sum_single_changes[grid](*given, *singles, *single_sizes, **_MOVES_TILE)
        add_pair_changes[grid](*given, *pairs, len(terms.distances), halvings, **_MOVES_TILE)
        return sums

    return in_chunks(of_chunk, columns, 1 + columns.shape[1], locations)


@triton.jit(  # type: ignore[untyped-decorator]
    do_not_specialize=["count", "moves", "products", "places", "tabled", "charges"],
    do_not_specialize_on_alignment=["columns", "locations"],
)
def sum_single_changes(
    columns: tl.tensor,  # [count, moves]
    locations: tl.tensor,  # [count, moves]
    base: tl.tensor,
    sums: tl.tensor,  # [count]
    count: int,
    moves: int,
    table: tl.tensor,  # this and the next four are those of `QAPTerms`
    amounts: tl.tensor,
    rate_row: tl.tensor,
    rate_column: tl.tensor,
    rates: tl.tensor,
    products: int,
    places: int,
    tabled: int,  # the columns of `table`, which may be none
    charges: int,
    CANDIDATES: tl.constexpr,
) -> None:
    """Set `sums` to the change in the terms of single products, with one candidate in each lane."""
    rows = tl.program_id(0).to(tl.int64) * CANDIDATES + tl.arange(0, CANDIDATES)
    start = tl.minimum(rows, count - 1) * moves
    total = tl.zeros((CANDIDATES,), tl.float64)
    move = 0
    while move < moves:
        column = tl.load(columns + start + move)
        source = tl.load(base + column)
        target = tl.load(locations + start + move)
        if tabled > 0:
            total += tl.load(table + target * tabled + column) - tl.load(table + source * tabled + column)
        charge = 0
        while charge < charges:
            own_rates = rates + tl.load(rate_row + charge * products + column)
            after = tl.load(own_rates + tl.load(rate_column + charge * places + target))
            before = tl.load(own_rates + tl.load(rate_column + charge * places + source))
            total += tl.load(amounts + charge * products + column) * (after - before)
            charge += 1
        move += 1
    tl.store(sums + rows, total, rows < count)


@triton.jit(  # type: ignore[untyped-decorator]
    do_not_specialize=["count", "moves", "width", "halvings"],
    do_not_specialize_on_alignment=["columns", "locations"],
)
def add_pair_changes(
    columns: tl.tensor,  # [count, moves]
    locations: tl.tensor,  # [count, moves]
    base: tl.tensor,
    sums: tl.tensor,  # [count]
    count: int,
    moves: int,
    position: tl.tensor,  # this and the next six are those of `MoveTerms` and `QAPTerms`
    gain: tl.tensor,
    point: tl.tensor,
    first: tl.tensor,
    other: tl.tensor,
    weights: tl.tensor,
    distances: tl.tensor,  # [width, width]
    width: int,
    halvings: int,  # enough for a binary search in the longest list
    CANDIDATES: tl.constexpr,
) -> None:
    """Add the change in the pairs to `sums`: each move's gain alone, and a correction for each two moves."""
    rows = tl.program_id(0).to(tl.int64) * CANDIDATES + tl.arange(0, CANDIDATES)
    start = tl.minimum(rows, count - 1) * moves
    total = tl.load(sums + rows, rows < count, 0)
    move = 0
    while move < moves:
        column = tl.load(columns + start + move)
        source = tl.load(base + column)
        target = tl.load(locations + start + move)
        at = tl.load(position + column)
        old = tl.load(point + source).to(tl.int64)
        new = tl.load(point + target).to(tl.int64)
        total += tl.load(gain + at * width + new, at >= 0, 0)
        earlier = 0
        while earlier < move:
            partner = tl.load(columns + start + earlier)
            weight = _pair_weight(first, other, weights, at, tl.load(position + partner), halvings)
            was = distances + tl.load(point + tl.load(base + partner))
            now = distances + tl.load(point + tl.load(locations + start + earlier))
            meet = weight != 0
            from_new = tl.load(now + new * width, meet, 0) - tl.load(was + new * width, meet, 0)
            from_old = tl.load(now + old * width, meet, 0) - tl.load(was + old * width, meet, 0)
            total += weight * (from_new - from_old)
            earlier += 1
        move += 1
    tl.store(sums + rows, total, rows < count)


@triton.jit  # type: ignore[untyped-decorator]
def _pair_weight(
    first: tl.tensor, other: tl.tensor, weights: tl.tensor, one: tl.tensor, two: tl.tensor, halvings: int
) -> tl.tensor:
    """The weights of the pairs of products at the positions `one` and `two`, or 0 where they make no pair."""
    owner = tl.minimum(one, two)
    wanted = tl.maximum(one, two)
    low = tl.load(first + owner, owner >= 0, 0)
    end = tl.load(first + owner + 1, owner >= 0, 0)
    high = end
    step = 0
    while step < halvings:
        middle = low + (high - low) // 2
        is_later = (low < high) & (tl.load(other + middle, low < high, 0) < wanted)
        low = tl.where(is_later, middle + 1, low)
        high = tl.where(is_later, high, middle)
        step += 1
    return tl.load(weights + low, (low < end) & (tl.load(other + low, low < end, 0) == wanted), 0)


def matrix_costs(rows: Tensor, flow_of: Tensor, distance_of: Tensor, stacks: tuple[Tensor, Tensor]) -> Tensor:
    """The costs [n] of assignments `rows` [n, N] that are in range, each under its own two of the `stacks`
    of flows [F, N, N] and distances [D, L, L]."""
    flows, distances = (each.contiguous() for each in stacks)

    def of_chunk(*chunk: Tensor) -> Tensor:
        sums = flows.new_empty(len(chunk[0]))
        indices = (each.long().contiguous() for each in chunk)
        sizes = flows.shape[1], distances.shape[1]
        sum_matrices[(len(sums),)](*indices, flows, distances, sums, *sizes, **_MATRIX_TILE)
        return sums

    # ROCm takes fewer than 2**32 threads in one launch, so a row counts as at least a few cells.
    return in_chunks(of_chunk, rows, 4 + rows.shape[1], flow_of, distance_of)


@triton.jit(  # type: ignore[untyped-decorator]
    do_not_specialize=["size", "width"],
    do_not_specialize_on_alignment=["assignments", "flow_of", "distance_of", "flows", "distances"],
)
def sum_matrices(
    assignments: tl.tensor,  # [count, size]
    flow_of: tl.tensor,  # [count]
    distance_of: tl.tensor,  # [count]
    flows: tl.tensor,  # [F, size, size]
    distances: tl.tensor,  # [D, width, width]
    sums: tl.tensor,  # [count]
    size: int,
    width: int,
    SIDE: tl.constexpr,
) -> None:
    """Sum the cost of one assignment, a square of its flows at a time."""
    row = tl.program_id(0).to(tl.int64)
    places = assignments + row * size
    flow = flows + tl.load(flow_of + row) * size * size
    distance = distances + tl.load(distance_of + row) * width * width
    total = tl.zeros((SIDE, SIDE), sums.dtype.element_ty)
    top = 0
    while top < size:
        ones = top + tl.arange(0, SIDE)[:, None]
        ways = distance + tl.load(places + ones, ones < size, 0) * width
        left = 0
        while left < size:
            others = left + tl.arange(0, SIDE)[None, :]
            weights = tl.load(flow + ones.to(tl.int64) * size + others, (ones < size) & (others < size), 0)
            total += weights * tl.load(ways + tl.load(places + others, others < size, 0))
            left += SIDE
        top += SIDE
    tl.store(sums + row, tl.sum(total))
