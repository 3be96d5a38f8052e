"""The route surrogate of a few moves on the CPU.

Moves priced one at a time are wrong only in a batch that holds several of the products, and there only for
a region that several of them enter or leave. Which regions those are depends on who is in the batch, and
whether it matters on how many products the batch has there. Both are sets of bits, so one `and` tests 64.
"""

from typing import NamedTuple

import numpy as np

from slaptorch.engine import lowest_bit
from slaptorch.runtime import Floats, Ints, inline, kernel, signed
from slaptorch.scoring.intrinsics import as_unsigned, prefetch, registers, unsigned
from slaptorch.scoring.route.terms import MoveTerms
from slaptorch.scoring.sharing import in_parts

MOST_MOVES = 8
_LEVELS = MOST_MOVES + 2  # counts from none to more than that
_SECONDS_PER_ENTRY = 3e-9


class BitTables(NamedTuple):
    """`MoveTerms.counts` and `MoveTerms.batch` as sets of bits, 64 to a word."""

    counted: Ints  # [B, (MOST_MOVES + 1) * words] the regions with no product of the batch, with one...
    first_word: Ints  # [M + 1] of each product
    word: Ints  # which 64 batches
    bits: Ints  # and which of them hold the product


class _Space(NamedTuple):
    """One thread's work space. A group is some of a candidate's moves, as bits."""

    come: Ints  # [k, words] the regions that each move enters
    go: Ints  # [k, words] and leaves
    changed: Ints  # [k] which of those words are not empty
    held: Ints  # [B / 64, k + 1] the batches of each move, and last those of any
    shared: Ints  # [k * B / 64] the words that have a batch with two
    listed: Ints  # [B, 2] such batches, and their groups
    ends: Ints  # [groups] of each one's range in `batches`
    batches: Ints  # [B] the same batches, by group
    found: Ints  # [B] the regions that a test found, for the batches that have any


def bit_tables(moves: MoveTerms[np.ndarray]) -> BitTables:
    """What `changes` needs beside the terms."""
    counted = np.zeros((len(moves.counts), (MOST_MOVES + 1) * moves.inside.shape[1] // 2), np.int64)
    _mark_counts(moves.counts, counted)
    column = np.repeat(np.arange(len(moves.base)), np.diff(moves.first_entry))
    starts = np.flatnonzero(np.diff(column * (len(moves.counts) + 1) + (moves.batch >> 6), prepend=-1))
    bits = np.bitwise_or.reduceat(np.int64(1) << (moves.batch & 63), starts) if len(starts) else starts
    word = (moves.batch[starts] >> 6).astype(np.int32)
    return BitTables(counted, np.searchsorted(starts, moves.first_entry), word, bits)


def changes(
    columns: Ints, locations: Ints, tables: tuple[MoveTerms[np.ndarray], BitTables], workers: int | None
) -> Floats | None:
    """The change [n] that each row of moves [n, k] makes, unless k is too large. Indices must be in range."""
    moves, bits = tables
    count = columns.shape[1]
    sums = np.empty(len(columns))
    words = moves.inside.shape[1] // 2
    batches = len(moves.counts) + 1
    if count > MOST_MOVES or words > 64 or not len(bits.first_word):
        return None
    moves = moves._replace(inside=moves.inside.view(np.int64))
    batch_words = batches // 64 + 1
    bits = as_unsigned(bits)

    def fill(rows: slice) -> None:
        marks = (count, words), (count, words), count, (batch_words, count + 1)
        lists = count * batch_words + 1, (batches, 2), 2**count, batches, batches
        space = _Space(
            *(np.zeros(each, np.int64) for each in marks), *(np.empty(each, np.int64) for each in lists)
        )
        _sum_changes(moves, bits, columns[rows], locations[rows], space, sums[rows])

    entries = (1 + count) * (30 + len(moves.batch) / max(1, len(moves.base)))
    in_parts(fill, len(columns), _SECONDS_PER_ENTRY * entries, workers)
    return sums


@kernel
def _mark_counts(counts: Ints, counted: Ints) -> None:
    words = counted.shape[1] // (MOST_MOVES + 1)
    for batch in range(len(counts)):
        for start in range(0, counts.shape[1], 64):
            marks = registers(counted, _LEVELS)
            for region in range(start, min(start + 64, counts.shape[1])):
                marks[unsigned(min(counts[batch, region], MOST_MOVES + 1))] |= 1 << (region - start)
            for count in range(MOST_MOVES + 1):
                counted[batch, count * words + start // 64] = marks[count]


@kernel
def _sum_changes(
    moves: MoveTerms[np.ndarray], bits: BitTables, columns: Ints, locations: Ints, space: _Space, sums: Floats
) -> None:
    for row in range(len(columns)):
        total = 0.0
        later = min(row + 1, len(columns) - 1)
        for move in range(columns.shape[1]):
            column = columns[later, move]
            prefetch(moves.gain, signed(column * moves.gain.shape[1] + moves.cell[locations[later, move]]))
            for entry in range(bits.first_word[column], bits.first_word[column + 1], 8):
                prefetch(bits.word, entry)
                prefetch(bits.bits, entry)
            old = moves.base[columns[row, move]]
            new = moves.cell[locations[row, move]]
            total += moves.gain[columns[row, move], new]
            _note_move(moves.inside[old], moves.inside[new], space, move)
        _sort_by_group(space, _list_shared(bits, columns[row], space))
        for group in range(1, len(space.ends)):
            if space.ends[group] > space.ends[group - 1]:
                total += _correction(bits.counted, moves.weights, space, group)
        sums[row] = total


@inline
def _note_move(old: Ints, new: Ints, space: _Space, move: int) -> None:
    changed = 0
    for word in range(len(old)):
        space.come[move, word] = new[word] & ~old[word]
        space.go[move, word] = old[word] & ~new[word]
        changed |= (old[word] != new[word]) << word
    space.changed[move] = changed


@inline
def _list_shared(bits: BitTables, columns: Ints, space: _Space) -> int:
    """List the batches that hold two or more of the `columns`, and say how many they are."""
    held = space.held
    count = len(columns)
    words = 0
    size = 0
    for move in range(count):
        for entry in range(bits.first_word[columns[move]], bits.first_word[columns[move] + 1]):
            word, own = bits.word[unsigned(entry)], bits.bits[unsigned(entry)]
            space.shared[unsigned(words)] = word
            words += (held[word, count] & own) != 0
            held[word, move] = own
            held[word, count] |= own
    for position in range(words):
        word = unsigned(space.shared[position])
        once = 0
        twice = 0
        for move in range(count):
            twice |= once & held[word, move]
            once |= held[word, move]
        twice &= held[word, count]
        held[word, count] = 0  # The word may be listed again.
        while twice:
            bit = lowest_bit(twice)
            group = 0
            for move in range(count):
                group |= (held[word, move] >> bit & 1) << move
            space.listed[unsigned(size), 0] = 64 * signed(word) + bit
            space.listed[unsigned(size), 1] = group
            twice &= twice - 1
            size += 1
    for move in range(count):
        for entry in range(bits.first_word[columns[move]], bits.first_word[columns[move] + 1]):
            held[bits.word[unsigned(entry)], move] = held[bits.word[unsigned(entry)], count] = 0
    return size


@inline
def _sort_by_group(space: _Space, size: int) -> None:
    ends = space.ends
    start = 0
    for group in range(len(ends)):
        ends[group] = 0
    for position in range(size):
        ends[unsigned(space.listed[position, 1])] += 1
    for group in range(len(ends)):
        ends[group], start = start, start + ends[group]
    for position in range(size):
        group = unsigned(space.listed[position, 1])
        space.batches[unsigned(ends[group])] = space.listed[position, 0]
        ends[group] += 1


@inline
def _correction(counted: Ints, weights: Floats, space: _Space, group: int) -> float:
    """A region is counted too often if the batch has no product there and several come. It is wrongly saved
    if its one product goes and another comes. And it is wrongly kept if all of its several products go."""
    members = registers(space.come, MOST_MOVES)
    size = 0
    once = 0
    twice = 0
    total = 0.0
    for move in range(len(space.changed)):
        if group >> move & 1:
            members[size] = move
            size += 1
            once, twice = once | space.changed[move], twice | once & space.changed[move]
    batches = space.batches[space.ends[group - 1] : space.ends[group]]
    words = space.come.shape[1]
    while twice:
        word = lowest_bit(twice)
        twice &= twice - 1
        come = registers(space.come, _LEVELS)
        go = registers(space.come, _LEVELS)
        come[0], go[0] = -1, -1  # Each holds the regions that at least so many enter, or leave.
        for member in range(size):
            for least in range(member + 1, 0, -1):
                come[least] |= come[least - 1] & space.come[members[member], word]
                go[least] |= go[least - 1] & space.go[members[member], word]
        own = weights[64 * word :]
        total += _found(counted, batches, words + word, go[1] & come[1], own, space.found)
        for least in range(2, size + 1):
            total -= _found(counted, batches, word, come[least], own, space.found)
            total -= _found(counted, batches, least * words + word, go[least] & ~come[1], own, space.found)
    return total


@inline
def _found(counted: Ints, batches: Ints, position: int, regions: int, weights: Floats, found: Ints) -> float:
    """The weights of those `regions` that are set at a `position` of each batch's row. No branch depends on
    what is read, so the reads overlap."""
    if not regions:
        return 0.0
    size = 0
    total = 0.0
    for batch in batches:
        bits = counted[unsigned(batch), unsigned(position)] & regions
        found[unsigned(size)] = bits
        size += bits != 0
    while size:
        left = 0
        for each in range(size):
            bits = found[each]
            total += weights[unsigned(lowest_bit(bits))]
            found[unsigned(left)] = bits & bits - 1
            left += bits & bits - 1 != 0
        size = left
    return total
