"""Counting, for 512 regions at once, how many of some sets hold each.

The sets are added up as binary numbers, with one row of bits for each digit. Beside its sum, a digit has a
row for a set that waits for a second one, so that one full adder takes both. Which digits have one waiting
is told by the bits of the number of sets so far.
"""

from typing import Any

import numpy as np

from slaptorch.engine import LANES, every, load_row, new_rows, store_row, where_bit
from slaptorch.runtime import Floats, Ints, inline

DIGITS = 24
"""float32 counts exactly that far."""
WORD = 32


def planes_of(inside: Ints) -> Ints:
    """Cut sets [C, words] into planes [planes, C, LANES], with each row in one cache line."""
    planes: Any = new_rows(inside.size // LANES, np.int32).reshape(-1, len(inside), LANES)
    planes[:] = inside.reshape(len(inside), -1, LANES).transpose(1, 0, 2)
    return planes


def new_counter() -> tuple[Floats, Floats]:
    """Work space: the digits, and the counts [WORD, LANES] that `read` fills."""
    return new_rows(2 * DIGITS), new_rows(WORD)


@inline
def add(digits: Floats, earlier: int, regions: Floats) -> None:
    """Count the row `regions`, after so many `earlier` ones."""
    digit = 0
    while earlier >> digit & 1:
        held = load_row(digits, 2 * digit)
        waiting = load_row(digits, 2 * digit + 1)
        store_row(digits, 2 * digit, held ^ waiting ^ regions)
        regions = (held & waiting) | ((held ^ waiting) & regions)
        digit += 1
    store_row(digits, 2 * digit + 1, regions)


@inline
def read(digits: Floats, sets: int, counts: Floats) -> None:
    """After so many `sets`, put the count of region `WORD * lane + bit` in `counts[bit, lane]`, and start
    afresh."""
    for bit in range(WORD):
        count = every(0)
        digit = 0
        while sets >> digit:
            waiting = every(sets & 1 << digit)
            count = count + where_bit(load_row(digits, 2 * digit), bit, every(1 << digit), every(0))
            count = count + where_bit(load_row(digits, 2 * digit + 1), bit, waiting, every(0))
            digit += 1
        store_row(counts, bit, count)
    for digit in range(DIGITS):
        store_row(digits, 2 * digit, every(0))
