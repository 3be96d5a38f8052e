"""Drawing moves on the CPU. It gives exactly what the plain torch code in `moves.py` does."""

import numpy as np

from slaptorch.model import permitted
from slaptorch.runtime import NOWHERE, Ints, inline, kernel
from slaptorch.scoring.candidates.move_tables import TRIES, MoveTables, drawn, fits, random_bits
from slaptorch.scoring.sharing import in_parts

_MOST_MOVES = 64  # since each is compared with all before it
_SECONDS_PER_MOVE = 1.5e-8
_drawn = inline(drawn)
_fits = inline(fits)
_permitted = inline(permitted)
_random_bits = inline(random_bits)


def draw_moves(rows: Ints, tables: MoveTables[np.ndarray], workers: int | None) -> Ints | None:
    """The columns and the locations [2, n, k] of the draws numbered `rows` [n], unless k is too large."""
    count = len(tables.entries)
    if count > _MOST_MOVES:
        return None
    moves = np.empty((2, len(rows), count), np.int64)
    in_parts(
        lambda part: _fill(tables, rows[part], moves[0, part], moves[1, part]),
        len(rows),
        _SECONDS_PER_MOVE * count,
        workers,
    )
    return moves


@kernel
def _fill(tables: MoveTables[np.ndarray], rows: Ints, columns: Ints, locations: Ints) -> None:
    count = columns.shape[1]
    for row in range(len(rows)):
        entry = 0
        bound = 0  # The bits of `bound` mark the first entries of exchanges.
        while entry < count:
            free_only = 1 if entry % 2 or entry == count - 1 else 0
            column, location, partner = _one(tables, (rows[row] * count + entry) * TRIES, free_only)
            columns[row, entry] = column
            locations[row, entry] = location
            if partner != NOWHERE:
                columns[row, entry + 1] = partner
                locations[row, entry + 1] = tables.base[column]
                bound |= 1 << entry
                entry += 1
            entry += 1
        _settle(tables.base, columns[row], locations[row], bound)


@inline
def _one(tables: MoveTables[np.ndarray], counter: int, free_only: int) -> tuple[int, int, int]:
    """A column, its location or NOWHERE, and the column that makes way or NOWHERE."""
    column = 0
    for attempt in range(TRIES):
        column, slot = _drawn(tables, _random_bits(tables.key[0] + counter + attempt), free_only)
        location = tables.slot_location[slot]
        partner = tables.slot_column[slot]
        if _may_go(tables, column, location, tables.slot_room[slot]) and (
            partner == NOWHERE or _may_go(tables, partner, tables.base[column], tables.vacated[column])
        ):
            return column, location, partner
    return column, NOWHERE, NOWHERE


@inline
def _may_go(tables: MoveTables[np.ndarray], column: int, location: int, room: float) -> bool:
    return _fits(tables, column, location, room) & _permitted(tables, column, location)


@inline
def _settle(base: Ints, columns: Ints, locations: Ints, bound: int) -> None:
    """Cancel what repeats a column or a location, and give each repeated column's entry an unused one."""
    repeated = 0
    void = 0
    used = 0
    for entry in range(len(columns)):
        void |= (locations[entry] == NOWHERE) << entry
        for earlier in range(entry):
            repeated |= (columns[earlier] == columns[entry]) << entry
            void |= (locations[earlier] == locations[entry]) << entry
    void |= repeated
    if not void:
        return
    void |= (void & bound) << 1 | (void >> 1 & bound)
    for column in columns:
        used |= (column < len(columns)) << (column & 63)
    spare = 0
    for entry in range(len(columns)):
        if repeated >> entry & 1:
            while used >> spare & 1:
                spare += 1
            columns[entry] = spare
            spare += 1
        if void >> entry & 1:
            locations[entry] = base[columns[entry]]
