"""The gradient of the expected walk on CUDA and ROCm. One kernel makes both passes over the order lines, with
no logarithms and no atomics; the dense products are torch's own."""

from functools import partial

import triton
import triton.language as tl
from torch import Tensor

from slaptorch.scoring.soft.terms import WalkTerms
from slaptorch.scoring.soft.walk import gradient_by

_REGIONS = 128  # in a tile


def gradient(softs: Tensor, terms: WalkTerms[Tensor]) -> Tensor:
    """[n, M, C] the gradient at each of the soft assignments `softs` [n, M, C]."""
    return gradient_by(partial(_folded, multiply=True), partial(_folded, multiply=False), softs, terms)


def _folded(table: Tensor, first: Tensor, members: Tensor, *, multiply: bool) -> Tensor:
    lists, regions = len(first) - 1, table.shape[1]
    folded = table.new_empty(lists, regions)
    grid = lists, triton.cdiv(regions, _REGIONS)
    fold_rows[grid](table.contiguous(), first, members, folded, regions, MULTIPLY=multiply, REGIONS=_REGIONS)
    return folded


@triton.jit(do_not_specialize=["regions"])  # type: ignore[untyped-decorator]
def fold_rows(
    table: tl.tensor,  # [rows, regions]
    first: tl.tensor,  # [lists + 1] each list's range in `members`
    members: tl.tensor,  # rows of the table
    folded: tl.tensor,  # [lists, regions]
    regions: int,
    MULTIPLY: tl.constexpr,
    REGIONS: tl.constexpr,
) -> None:
    """The product or the sum of one list's rows, for one tile of the regions."""
    number = tl.program_id(0)
    region = tl.program_id(1) * REGIONS + tl.arange(0, REGIONS)
    is_region = region < regions
    total = tl.full((REGIONS,), 1.0 if MULTIPLY else 0.0, table.dtype.element_ty)
    entry = tl.load(first + number)
    end = tl.load(first + number + 1)
    while entry < end:
        row = tl.load(table + tl.load(members + entry).to(tl.int64) * regions + region, is_region, 0.0)
        total = total * row if MULTIPLY else total + row
        entry += 1
    tl.store(folded + number.to(tl.int64) * regions + region, total, is_region)
