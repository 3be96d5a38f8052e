"""The QAP sums on CUDA and ROCm. Only this kind of file needs Triton, and it is loaded on first use."""

import triton
import triton.language as tl
from torch import Tensor

from slaptorch.scoring.qap import reference
from slaptorch.scoring.qap.terms import QAPTerms
from slaptorch.scoring.tensors import in_chunks, require_in_range

TILE = {"CANDIDATES": 64, "PAIRS": 16}  # Larger ones spill registers.
_LEAST_PART = 4096  # pairs, which are added in the tables' own precision
_MOST_PARTS = 2**16 - 1  # along the second axis of a grid


def costs(candidates: Tensor, terms: QAPTerms[Tensor]) -> Tensor | None:
    """[n] the sum of the `terms` for `candidates` [n, M]. Half precision is left to the reference."""
    if terms.weights.element_size() < 4 or not len(terms.weights):
        return None
    require_in_range(candidates, len(terms.point))
    owner, pairs = reference.owners(terms), len(terms.weights)
    part = max(_LEAST_PART, triton.cdiv(pairs, _MOST_PARTS))
    parts = triton.cdiv(pairs, part)

    def of_chunk(chunk: Tensor) -> Tensor:
        locations, count = chunk.int(), len(chunk)
        total, sums = reference.singles(locations, terms), terms.weights.new_empty(parts, count)
        tables = reference.points_of(locations, terms), owner, terms.other, terms.weights, terms.distances
        grid = triton.cdiv(count, TILE["CANDIDATES"]), parts
        sum_pairs[grid](*tables, sums, count, pairs, part, len(terms.distances), **TILE)
        return total + sums.sum(dim=0, dtype=total.dtype)

    return in_chunks(of_chunk, candidates, candidates.shape[1] + len(terms.standing) + parts)


@triton.jit  # type: ignore[untyped-decorator]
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
    """One part of the pairs, for one tile of candidates."""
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
