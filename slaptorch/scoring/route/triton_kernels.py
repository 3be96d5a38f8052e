"""The route surrogate on CUDA and ROCm. A batch's set of regions never leaves the registers.

As in the QAP kernels, nothing is specialised on sizes, so one compilation serves every warehouse.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from slaptorch.scoring.route import reference
from slaptorch.scoring.route.terms import PLANE, MoveTerms, RouteTerms
from slaptorch.scoring.tensors import in_chunks, require_in_range

_COSTS_TILE = {"CANDIDATES": 32, "WORDS": PLANE // 32}
_MOVES_TILE = {"ENTRIES": 64, "REGIONS": 256, "num_warps": 1}  # One warp needs no barrier for its sums.
_LEAST_PART = 32  # batches, which are added in the tables' own precision
_MOST_PARTS = 1024
_MOST_MOVES = 30  # A set of a candidate's moves is the bits of an int32, with room for one more.


def costs(candidates: Tensor, terms: RouteTerms[Tensor]) -> Tensor | None:
    """The weights of the regions that each batch enters, summed to [n], for `candidates` [n, M]. Half
    precision is left to the reference."""
    batches = len(terms.first_member) - 1
    if terms.weights.element_size() < 4 or not batches:
        return None
    require_in_range(candidates, len(terms.cell))
    words = terms.inside.shape[1]
    planes = words // _COSTS_TILE["WORDS"]
    part = max(_LEAST_PART, triton.cdiv(batches, _MOST_PARTS))
    parts = triton.cdiv(batches, part)
    lists = terms.inside, terms.first_member, terms.member, terms.first_line, terms.product
    table = reference.byte_table(terms.weights[:, None], 4 * words)

    def of_chunk(chunk: Tensor) -> Tensor:
        count = len(chunk)
        cells = reference.cells_of(chunk, terms).contiguous()
        sums = table.new_empty(planes * parts, count)
        grid = triton.cdiv(count, _COSTS_TILE["CANDIDATES"]), parts, planes
        sum_regions[grid](cells, *lists, table, sums, count, batches, part, planes, **_COSTS_TILE)
        return sums.sum(dim=0, dtype=torch.float64)

    return in_chunks(of_chunk, candidates, len(terms.standing) + planes * parts)


@triton.jit(do_not_specialize=["count", "batches", "part", "planes"])  # type: ignore[untyped-decorator]
def sum_regions(
    cells: tl.tensor,  # [N, count], so that neighbouring lanes read neighbouring addresses
    inside: tl.tensor,  # [C, words]
    first_member: tl.tensor,
    member: tl.tensor,
    first_line: tl.tensor,
    product: tl.tensor,
    table: tl.tensor,  # [4 * words, 256] the weight of each value of each byte
    sums: tl.tensor,  # [planes * parts, count]
    count: int,
    batches: int,
    part: int,
    planes: int,
    CANDIDATES: tl.constexpr,
    WORDS: tl.constexpr,
) -> None:
    """Sum one part of the batches and one plane of the regions, for one tile of candidates."""
    words = planes * WORDS
    rows = tl.program_id(0) * CANDIDATES + tl.arange(0, CANDIDATES)
    word = tl.program_id(2) * WORDS + tl.arange(0, WORDS)[None, :]
    read = cells + tl.minimum(rows, count - 1)[:, None]
    batch = tl.program_id(1) * part
    end = tl.minimum(batch + part, batches)
    total = tl.zeros((CANDIDATES, WORDS), sums.dtype.element_ty)
    while batch < end:
        regions = tl.zeros((CANDIDATES, WORDS), tl.int32)
        entry = tl.load(first_member + batch)
        last_entry = tl.load(first_member + batch + 1)
        while entry < last_entry:
            order = tl.load(member + entry)
            line = tl.load(first_line + order)
            last_line = tl.load(first_line + order + 1)
            while line < last_line:
                cell = tl.load(read + tl.load(product + line).to(tl.int64) * count)
                regions |= tl.load(inside + cell * words + word)
                line += 1
            entry += 1
        for byte in tl.static_range(4):
            total += tl.load(table + (4 * word + byte) * 256 + ((regions >> 8 * byte) & 255))
        batch += 1
    row = tl.program_id(2) * tl.num_programs(1) + tl.program_id(1)
    tl.store(sums + row.to(tl.int64) * count + rows, tl.sum(total, axis=1), rows < count)


def changes(columns: Tensor, locations: Tensor, tables: tuple[MoveTerms[Tensor], object]) -> Tensor | None:
    """What the moves [n, k] change in the sum, as [n], unless k is too large. Their indices must be in
    range."""
    moves = tables[0]
    width = columns.shape[1]
    if moves.weights.element_size() < 4 or not 0 < width <= _MOST_MOVES:
        return None

    def of_chunk(columns: Tensor, locations: Tensor) -> Tensor:
        sums = columns.new_empty(columns.shape, dtype=torch.float64)
        sum_changes[(columns.numel(),)](
            columns.contiguous(),
            locations.contiguous(),
            *moves,
            sums,
            moves=width,
            cells=len(moves.inside),
            words=moves.inside.shape[1],
            regions=len(moves.weights),
            **_MOVES_TILE,
        )
        return sums.sum(dim=1)

    return in_chunks(of_chunk, columns, 2 * width, locations)


@triton.jit(  # type: ignore[untyped-decorator]
    do_not_specialize=["moves", "cells", "words", "regions"],
    do_not_specialize_on_alignment=["columns", "locations"],
)
def sum_changes(
    columns: tl.tensor,  # [count, moves]
    locations: tl.tensor,  # [count, moves]
    inside: tl.tensor,  # this and the following are the `MoveTerms`
    weights: tl.tensor,
    cell: tl.tensor,
    base: tl.tensor,
    gain: tl.tensor,
    counts: tl.tensor,
    first_entry: tl.tensor,
    batch: tl.tensor,
    sums: tl.tensor,  # [count, moves]
    moves: int,
    cells: int,
    words: int,
    regions: int,
    ENTRIES: tl.constexpr,
    REGIONS: tl.constexpr,
) -> None:
    """Price one move of one candidate: its gain alone, and the corrections for the batches that it leads.

    A batch that holds several of the moved products is led by the one with the shortest list of batches. So
    the longest list is only ever searched, and never walked.
    """
    number = tl.program_id(0).to(tl.int64)
    move = tl.program_id(0) % moves
    columns += number - move
    locations += number - move
    column = tl.load(columns + move)
    total = tl.load(gain + column * cells + tl.load(cell + tl.load(locations + move))).to(tl.float64)
    entry = tl.load(first_entry + column)
    end = tl.load(first_entry + column + 1)
    shorter = _shorter_lists(columns, first_entry, move, end - entry, moves)
    if shorter + (1 << move) == (1 << moves) - 1:
        end = entry
    lanes = tl.arange(0, ENTRIES)
    while entry < end:
        batches = tl.load(batch + entry + lanes, entry + lanes < end, -1)
        holders = _other_holders(batches, columns, first_entry, batch, move, moves)
        is_left = (holders != 0) & ((holders & shorter) == 0)
        lane = tl.min(tl.where(is_left, lanes, ENTRIES))
        while lane < ENTRIES:
            group = tl.max(tl.where(lanes == lane, holders, 0)) | (1 << move)
            own_counts = counts + tl.load(batch + entry + lane).to(tl.int64) * regions
            total += _correction(
                group,
                own_counts,
                columns,
                locations,
                inside,
                weights,
                cell,
                base,
                moves,
                words,
                regions,
                REGIONS,
            )
            lane = tl.min(tl.where(is_left & (lanes > lane), lanes, ENTRIES))
        entry += ENTRIES
    tl.store(sums + number, total)


@triton.jit  # type: ignore[untyped-decorator]
def _shorter_lists(
    columns: tl.tensor, first_entry: tl.tensor, move: tl.tensor, length: tl.tensor, moves: int
) -> tl.tensor:
    """The moves, as bits, whose lists are shorter than `length`, or as long and earlier than `move`."""
    shorter = 0
    other = 0
    while other < moves:
        bounds = first_entry + tl.load(columns + other)
        own = tl.load(bounds + 1) - tl.load(bounds)
        shorter |= ((own < length) | ((own == length) & (other < move))).to(tl.int32) << other
        other += 1
    return shorter


@triton.jit  # type: ignore[untyped-decorator]
def _other_holders(
    batches: tl.tensor,
    columns: tl.tensor,
    first_entry: tl.tensor,
    batch: tl.tensor,
    move: tl.tensor,
    moves: int,
) -> tl.tensor:
    """For each of `batches`, the moves but `move` whose products it holds, as bits. All lanes search the same
    list, so they take the same number of steps."""
    holders = tl.zeros(batches.shape, tl.int32)
    other = 0
    while other < moves:
        bounds = first_entry + tl.load(columns + other)
        begin = tl.load(bounds)
        length = tl.load(bounds + 1) - begin
        if (other != move) & (length > 0):
            low = tl.zeros(batches.shape, tl.int64) + begin
            while length > 1:
                half = length // 2
                low = tl.where(tl.load(batch + low + half) <= batches, low + half, low)
                length -= half
            holders |= (tl.load(batch + low) == batches).to(tl.int32) << other
        other += 1
    return holders


@triton.jit  # type: ignore[untyped-decorator]
def _correction(
    group: tl.tensor,
    counts: tl.tensor,  # [regions] of the batch
    columns: tl.tensor,
    locations: tl.tensor,
    inside: tl.tensor,
    weights: tl.tensor,
    cell: tl.tensor,
    base: tl.tensor,
    moves: int,
    words: int,
    regions: int,
    REGIONS: tl.constexpr,
) -> tl.tensor:
    """What the single gains of a `group` of moves get wrong in one batch that holds all their products."""
    total = tl.zeros((REGIONS,), weights.dtype.element_ty)
    start = 0
    while start < regions:
        region = start + tl.arange(0, REGIONS)  # Sets are padded, so these bits are all there.
        come = tl.zeros((REGIONS,), tl.int32)
        go = tl.zeros((REGIONS,), tl.int32)
        member = 0
        while member < moves:
            if (group >> member) & 1 != 0:
                was = tl.load(inside + tl.load(base + tl.load(columns + member)) * words + region // 32)
                now = tl.load(inside + tl.load(cell + tl.load(locations + member)) * words + region // 32)
                come += ((now & ~was) >> region % 32) & 1
                go += ((was & ~now) >> region % 32) & 1
            member += 1
        count = tl.load(counts + region, region < regions, 0).to(tl.int32)
        singly = tl.where(count == 0, come, 0) - tl.where(count == 1, go, 0)
        together = (count + come > go).to(tl.int32) - (count > 0).to(tl.int32)
        total += (together - singly) * tl.load(weights + region, region < regions, 0)
        start += REGIONS
    return tl.sum(total).to(tl.float64)
