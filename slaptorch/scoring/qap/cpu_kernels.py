"""The QAP sums of whole candidates on the CPU. A search can score with this and never load torch."""

from typing import Any

import numpy as np

from slaptorch.model import charged
from slaptorch.runtime import Floats, Ints, inline, kernel
from slaptorch.scoring.intrinsics import all_below, as_unsigned, registers, unsigned
from slaptorch.scoring.qap.terms import QAPTerms
from slaptorch.scoring.sharing import in_parts

_MOST_POINTS = 2**16
_ABREAST = 8  # candidates in one pass over the pairs; their eight rows of distances stay in the cache
_RUN = 512  # terms that are added in the tables' own precision
_SECONDS_PER_TERM = 5e-10
_charged = inline(charged)


def qap_sums(candidates: Ints, terms: QAPTerms[np.ndarray], workers: int | None) -> Floats | None:
    """The sum [n] of the `terms` for `candidates` [n, M], or None if an index is out of range, or if
    there are too many points."""
    if len(terms.distances) > _MOST_POINTS:
        return None
    sums: Any = np.empty(len(candidates), np.float64 if terms.weights.dtype.kind == "f" else np.int64)
    candidates = np.ascontiguousarray(candidates, np.int64)
    terms = as_unsigned(terms)

    def fill(rows: slice) -> bool:
        points = np.empty((len(terms.paired) + len(terms.standing), _ABREAST), np.uint16)
        points[len(terms.paired) :] = terms.point[terms.standing, None]
        return _sum_terms(terms, candidates[rows], points, sums[rows])

    seconds = _SECONDS_PER_TERM * (len(terms.other) + 2 * candidates.shape[1] + 1)
    return sums if all(in_parts(fill, len(candidates), seconds, workers, _ABREAST)) else None


@kernel
def _sum_terms(terms: QAPTerms[np.ndarray], candidates: Ints, points: Ints, sums: Floats) -> bool:
    """Fill `sums` [n], unless an index is out of range. `points` is work space."""
    count, width = candidates.shape
    for start in range(0, count, _ABREAST):
        totals = registers(sums, _ABREAST)
        rows = registers(candidates, _ABREAST)
        for lane in range(_ABREAST):
            rows[lane] = min(start + lane, count - 1)
            if not all_below(candidates[rows[lane]], len(terms.point)):
                return False
        if terms.table.size:
            for column in range(width):
                for lane in range(_ABREAST):
                    totals[lane] += terms.table[unsigned(candidates[unsigned(rows[lane]), column]), column]
        if len(terms.amounts):
            for column in range(width):
                for lane in range(_ABREAST):
                    totals[lane] += _charged(terms, column, candidates[rows[lane], column])
        for position, column in enumerate(terms.paired):
            for lane in range(_ABREAST):
                points[position, lane] = terms.point[unsigned(candidates[unsigned(rows[lane]), column])]
        for owner in range(len(terms.paired)):
            for begin in range(terms.first[owner], terms.first[owner + 1], _RUN):
                _add_pairs(terms, points, owner, begin, min(begin + _RUN, terms.first[owner + 1]), totals)
        for lane in range(_ABREAST):
            sums[rows[lane]] = totals[lane]
    return True


@inline
def _add_pairs(
    terms: QAPTerms[np.ndarray], points: Ints, owner: int, begin: int, end: int, totals: Floats
) -> None:
    sums = registers(terms.weights, _ABREAST)
    for pair in range(unsigned(begin), unsigned(end)):
        other, weight = terms.other[pair], terms.weights[pair]
        for lane in range(_ABREAST):
            sums[lane] += weight * terms.distances[points[owner, lane], points[other, lane]]
    for lane in range(_ABREAST):
        totals[lane] += sums[lane]


def matrix_sums(
    assignments: Ints, flow_of: Ints, distance_of: Ints, stacks: tuple[Floats, Floats], workers: int | None
) -> Floats:
    """The costs [n] of `assignments` [n, N] that are in range, each under its own two of the `stacks` of
    flows [F, N, N] and distances [D, L, L]."""
    flows, distances = stacks
    sums = np.empty(len(assignments), flows.dtype)

    def fill(rows: slice) -> None:
        _sum_matrices(assignments[rows], flow_of[rows], distance_of[rows], flows, distances, sums[rows])

    in_parts(fill, len(assignments), 2 * _SECONDS_PER_TERM * (1 + assignments.shape[1] ** 2), workers)
    return sums


@kernel
def _sum_matrices(
    assignments: Ints, flow_of: Ints, distance_of: Ints, flows: Floats, distances: Floats, sums: Floats
) -> None:
    for row in range(len(assignments)):
        places = assignments[row]
        sums[row] = 0
        for one in range(len(places)):
            weights = flows[flow_of[row], one]
            ways = distances[distance_of[row], places[one]]
            total = registers(sums, 1)
            for other in range(len(places)):
                total[0] += weights[other] * ways[unsigned(places[other])]
            sums[row] += total[0]
