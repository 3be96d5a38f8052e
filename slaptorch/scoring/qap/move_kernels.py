"""The QAP sums of a few moves on the CPU. Nearly every read misses the caches, so each is asked for early."""

import numpy as np

from slaptorch.model import charged
from slaptorch.runtime import NOWHERE, Floats, Ints, inline, kernel, signed
from slaptorch.scoring.intrinsics import prefetch, unsigned
from slaptorch.scoring.qap.terms import MoveTerms, QAPTerms
from slaptorch.scoring.sharing import in_parts

_SECONDS_PER_LOOK_UP = 3e-8
_AHEAD = 4  # candidates whose reads are under way while another is scored
_GOLDEN = 0x9E3779B1  # 2**32 over the golden ratio, which spreads neighbouring numbers evenly
_charged = inline(charged)


def hashed(terms: QAPTerms[np.ndarray], workers: int | None) -> Floats:
    """`MoveTerms.hashed`. Each list gets twice its length, and a partner that is NOWHERE marks a gap."""
    table = np.full((2 * len(terms.other), 2), NOWHERE, terms.weights.dtype)
    _fill(terms, table)
    return table


def changes(
    columns: Ints, locations: Ints, moves: MoveTerms[np.ndarray], workers: int | None
) -> Floats | None:
    """The change [n] that each row of moves [n, k] makes, if the pairs are hashed. Indices must be in
    range."""
    if len(moves.hashed) < len(moves.terms.other):
        return None
    sums = np.empty(len(columns))
    count = columns.shape[1]

    def fill(rows: slice) -> None:
        _sum_changes(
            moves, columns[rows], locations[rows], np.empty((_AHEAD, count, 3), np.int64), sums[rows]
        )

    in_parts(fill, len(columns), _SECONDS_PER_LOOK_UP * (1 + count * (count + 1) / 2), workers)
    return sums


@kernel
def _fill(terms: QAPTerms[np.ndarray], table: Floats) -> None:
    for owner in range(len(terms.paired)):
        for pair in range(terms.first[owner], terms.first[owner + 1]):
            slot = _slot(terms.first, table, owner, terms.other[pair])
            table[slot, 0] = terms.other[pair]
            table[slot, 1] = terms.weights[pair]


@inline
def _home(first: Ints, owner: int, other: int) -> tuple[int, int, int]:
    """Where the search for a pair begins, and the range of its owner's table."""
    begin = 2 * signed(first[unsigned(owner)])
    end = 2 * signed(first[unsigned(owner + 1)])
    return begin + ((other * _GOLDEN & 0xFFFFFFFF) * (end - begin) >> 32), begin, end


@inline
def _slot(first: Ints, table: Floats, owner: int, other: int) -> int:
    """The slot of a pair, or the gap where it would be. The owner must have a list."""
    slot, begin, end = _home(first, owner, other)
    while (table[unsigned(slot), 0] != other) & (table[unsigned(slot), 0] != NOWHERE):
        slot = slot + 1 if slot + 1 < end else begin
    return slot


@kernel
def _sum_changes(
    moves: MoveTerms[np.ndarray], columns: Ints, locations: Ints, movers: Ints, sums: Floats
) -> None:
    """Fill `sums` [n]. `movers` [_AHEAD, k, 3] is work space."""
    for row in range(len(columns) + _AHEAD):
        if row >= _AHEAD:
            sums[row - _AHEAD] += _in_pairs(moves, movers[row % _AHEAD])
        if row < len(columns):
            sums[row] = _alone(moves, columns[row], locations[row], movers[row % _AHEAD])


@inline
def _alone(moves: MoveTerms[np.ndarray], columns: Ints, locations: Ints, movers: Ints) -> float:
    """What one candidate's moves change outside the pairs. It notes each one's position and its two points,
    and asks for what `_in_pairs` will read."""
    terms = moves.terms
    points = len(moves.terms.distances)
    total = 0.0
    for move in range(len(columns)):
        column, target = unsigned(columns[move]), unsigned(locations[move])
        source = unsigned(moves.base[column])
        position = moves.position[column]
        if terms.table.size:
            total += terms.table[target, column] - terms.table[source, column]
        if len(terms.amounts):
            total += _charged(terms, column, target) - _charged(terms, column, source)
        movers[move, 0] = position
        movers[move, 1] = terms.point[source]
        movers[move, 2] = terms.point[target]
        prefetch(moves.gain, position * points + movers[move, 2])
        for other in range(move):
            owner = min(position, movers[other, 0])
            if owner != NOWHERE:
                prefetch(moves.hashed, 2 * _home(terms.first, owner, max(position, movers[other, 0]))[0])
    return total


@inline
def _in_pairs(moves: MoveTerms[np.ndarray], movers: Ints) -> float:
    first = moves.terms.first
    ways = moves.terms.distances
    total = 0.0
    for move in range(len(movers)):
        position = movers[move, 0]
        old = unsigned(movers[move, 1])
        new = unsigned(movers[move, 2])
        if position == NOWHERE:
            continue
        total += moves.gain[unsigned(position), new]
        for earlier in range(move):
            owner = min(position, movers[earlier, 0])
            other = max(position, movers[earlier, 0])
            if owner == NOWHERE or first[unsigned(owner)] == first[unsigned(owner + 1)]:
                continue
            slot = unsigned(_slot(first, moves.hashed, owner, other))
            if moves.hashed[slot, 0] == other:
                was, now = unsigned(movers[earlier, 1]), unsigned(movers[earlier, 2])
                change = (ways[new, now] - ways[new, was]) + (ways[old, was] - ways[old, now])
                total += moves.hashed[slot, 1] * change
    return total
