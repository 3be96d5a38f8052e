"""The route surrogate of whole candidates on the CPU.

Batches are not weighed one by one. A few instructions count the batches that enter each of 512 regions. The
counts are exact, and are weighed once.
"""

import numpy as np

from slaptorch.engine import LANES, every, load_row, new_rows, store_row
from slaptorch.runtime import Floats, Ints, inline, kernel
from slaptorch.scoring.intrinsics import all_below, as_unsigned, unsigned
from slaptorch.scoring.route.counters import DIGITS, WORD, add, new_counter, planes_of, read
from slaptorch.scoring.route.terms import PLANE, RouteTerms
from slaptorch.scoring.sharing import in_parts

_SECONDS_PER_SET = 1e-9


def costs(candidates: Ints, terms: RouteTerms[np.ndarray], workers: int | None) -> Floats | None:
    """The weights of the regions that each batch enters, summed to [n], for `candidates` [n, M]. None if
    an index is out of range, or if there are too many batches."""
    if len(terms.first_member) >= 2**DIGITS:
        return None
    sums = np.zeros(len(candidates))
    planes = planes_of(terms.inside)
    terms = as_unsigned(terms)
    weights = np.zeros((len(planes), PLANE))
    weights.flat[: len(terms.weights)] = terms.weights
    orders = int(np.diff(terms.first_order).max(initial=0))

    def fill(rows: slice) -> bool:
        space = terms.standing.copy(), new_rows(orders), *new_counter()
        return _sum_regions(terms, planes, weights, candidates[rows], *space, sums[rows])

    seconds = _SECONDS_PER_SET * len(planes) * (len(terms.product) + 2 * len(terms.member) + 2 * PLANE)
    return sums if all(in_parts(fill, len(candidates), seconds, workers)) else None


@kernel
def _sum_regions(
    terms: RouteTerms[np.ndarray],
    planes: Ints,
    weights: Floats,
    candidates: Ints,
    cells: Ints,
    sets: Floats,
    digits: Floats,
    counts: Floats,
    sums: Floats,
) -> bool:
    """Add to `sums` [n], unless an index is out of range. `cells` to `counts` are work space."""
    for row in range(len(candidates)):
        if not all_below(candidates[row], len(terms.cell)):
            return False
        for column in range(candidates.shape[1]):
            cells[terms.columns[column]] = terms.cell[unsigned(candidates[row, column])]
        for plane in range(len(planes)):
            for block in range(len(terms.first_order) - 1):
                _unite_orders(terms, block, planes[plane], cells, sets)
                _count_batches(terms, block, sets, digits)
            read(digits, len(terms.first_member) - 1, counts)
            sums[row] += _weighed(counts, weights[plane])
    return True


@inline
def _unite_orders(terms: RouteTerms[np.ndarray], block: int, inside: Ints, cells: Ints, sets: Floats) -> None:
    start = terms.first_order[block]
    for order in range(start, terms.first_order[block + 1]):
        regions = every(0)
        for line in range(terms.first_line[order], terms.first_line[order + unsigned(1)]):
            regions = regions | load_row(inside, cells[terms.product[line]])
        store_row(sets, order - start, regions)


@inline
def _count_batches(terms: RouteTerms[np.ndarray], block: int, sets: Floats, digits: Floats) -> None:
    start = terms.first_order[block]
    for batch in range(terms.first_batch[block], terms.first_batch[block + 1]):
        regions = every(0)
        for member in range(terms.first_member[batch], terms.first_member[batch + unsigned(1)]):
            regions = regions | load_row(sets, terms.member[member] - start)
        add(digits, batch, regions)


@inline
def _weighed(counts: Floats, weights: Floats) -> float:
    total = 0.0
    for bit in range(WORD):
        part = 0.0
        for lane in range(LANES):
            part += counts[bit, lane] * weights[WORD * lane + bit]
        total += part
    return total
