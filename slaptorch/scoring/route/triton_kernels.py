"""The route surrogate of whole candidates on CUDA and ROCm. A batch's set never leaves the registers."""

import triton
import triton.language as tl
from torch import Tensor

from slaptorch.scoring.route import reference
from slaptorch.scoring.route.terms import PLANE, RouteTerms
from slaptorch.scoring.tensors import in_chunks, require_in_range, widest_float

TILE = {"CANDIDATES": 32, "WORDS": PLANE // 32}
_LEAST_PART = 32  # batches, which are added in the tables' own precision
_MOST_PARTS = 1024


def costs(candidates: Tensor, terms: RouteTerms[Tensor]) -> Tensor | None:
    """[n] the weights of the regions that each batch enters, summed, for `candidates` [n, M]. Half
    precision is left to the reference."""
    batches, words = len(terms.first_member) - 1, terms.inside.shape[1]
    if terms.weights.element_size() < 4 or not batches:
        return None
    require_in_range(candidates, len(terms.cell))
    part = max(_LEAST_PART, triton.cdiv(batches, _MOST_PARTS))
    parts, planes = triton.cdiv(batches, part), words // TILE["WORDS"]
    lists = terms.first_member, terms.member, terms.first_line, terms.product
    table = reference.byte_table(terms.weights[:, None], 4 * words)

    def of_chunk(chunk: Tensor) -> Tensor:
        count, cells = len(chunk), reference.cells_of(chunk, terms).contiguous()
        sums, grid = (
            table.new_empty(planes * parts, count),
            (triton.cdiv(count, TILE["CANDIDATES"]), parts, planes),
        )
        sum_regions[grid](cells, terms.inside, *lists, table, sums, count, batches, part, words, **TILE)
        return sums.sum(dim=0, dtype=widest_float(chunk.device))

    return in_chunks(of_chunk, candidates, len(terms.standing) + planes * parts)


@triton.jit  # type: ignore[untyped-decorator]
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
    words: int,
    CANDIDATES: tl.constexpr,
    WORDS: tl.constexpr,
) -> None:
    """One part of the batches and one plane of the regions, for one tile of candidates."""
    rows = tl.program_id(0) * CANDIDATES + tl.arange(0, CANDIDATES)
    word = tl.program_id(2) * WORDS + tl.arange(0, WORDS)[None, :]
    read = cells + tl.minimum(rows, count - 1)[:, None]
    batch = tl.program_id(1) * part
    end = tl.minimum(batch + part, batches)
    total = tl.zeros((CANDIDATES, WORDS), sums.dtype.element_ty)
    while batch < end:
        regions = tl.zeros((CANDIDATES, WORDS), tl.int32)
        entry, last_entry = tl.load(first_member + batch), tl.load(first_member + batch + 1)
        while entry < last_entry:
            order = tl.load(member + entry)
            line, last_line = tl.load(first_line + order), tl.load(first_line + order + 1)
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
