"""Drawing feasible candidates: from scratch by a storage policy, or a few moves away from a given one.

Each product's choice depends on those before it, so as tensor operations this would be a long chain of
small steps. Here a whole draw is one call.
"""

import math
from typing import NamedTuple, TypeAlias

from slaptorch.engine import below, count_load, keeps_quotas, uniform
from slaptorch.model import Permits, Quotas, permitted
from slaptorch.runtime import NOWHERE, Bools, Floats, Ints, by_reference, inline, kernel, signed

TAKEN = -1.0
"""The room in a location for one product, once it has that product. While free, its room is infinite."""

_TRIES_FOR_EACH_MOVE = 64

_permitted = inline(permitted)

Size: TypeAlias = tuple[float, float]
"""The volume and the weight of a product's stock."""


@by_reference
class Rules(NamedTuple):
    """Where the M products to slot may go."""

    room: Floats  # [L] before any of them is placed
    single: Bools  # [L]
    room_per_weight: Floats  # [L] 0 without a weight limit
    permits: Permits
    quotas: Quotas  # what is left of them before any is placed
    space: Floats  # [M]
    weight: Floats  # [M]


@by_reference
class Left(NamedTuple):
    """What the products placed so far leave; work space."""

    room: Floats  # [L]
    spare: Floats  # [G] of each group's quota


@by_reference
class Rankings(NamedTuple):
    """Lists of open locations, best first: one for each class of product, and then the products' own.
    List r is `locations[first[r] : first[r + 1]]`."""

    first: Ints  # [R + 1]
    locations: Ints
    of_class: Ints  # [M] the list of all open locations for each product's class
    preferred: Ints  # [M] the list that each product tries first, which may be that one


@by_reference
class Turns(NamedTuple):
    """How the products choose."""

    order: Ints  # [M] columns
    band: Floats  # [M, 2] the shares of its list between which each first tries at random; none if equal
    pass_chance: float  # that a product takes a free location it comes to; 0 for any, with equal chance


@kernel
def draw(
    rules: Rules, rankings: Rankings, turns: Turns, rng: Ints, left: Left, head: Ints, candidates: Ints
) -> None:
    """Fill `candidates` [n, M]. Where a product finds no room, its row starts with `NOWHERE`.

    `left` begins as a copy of what `rules` has, and `head` [classes] is work space.
    """
    first = rankings.first
    locations = rankings.locations
    least = math.inf
    room = left.room
    for space in rules.space:
        least = min(least, space)
    stride = -1 / math.log1p(-max(turns.pass_chance, 1e-9))
    for row in candidates:
        for kind in range(len(head)):
            head[kind] = first[kind]
        for group in range(len(left.spare)):
            left.spare[group] = rules.quotas.most[group]
        # The number of free locations that fail their coin flips before one passes is geometric. These
        # are drawn first, in a loop without branches, which lets the processor overlap the logarithms.
        for column in range(len(row)):
            row[column] = int(-math.log(uniform(rng)) * stride)
        placed = 0
        for column in turns.order:
            failures = row[column]
            location = NOWHERE
            kind, own = rankings.of_class[column], rankings.preferred[column]
            low = turns.band[column, 0]
            high = turns.band[column, 1]
            end = first[kind + 1]
            if own != kind:
                location = _skip(rules, locations[first[own] : first[own + 1]], failures, left, column)
            elif low < high:
                location = _try_at_random(rules, locations[first[kind] : end], (low, high), left, column, rng)
            if location == NOWHERE:
                # The products of a class fill its list from the top, and need not each look there again.
                while head[kind] < end and room[locations[head[kind]]] < least:
                    head[kind] += 1
                location = _skip(rules, locations[head[kind] : end], failures, left, column)
            if location == NOWHERE:
                break
            row[column] = location
            placed += 1
            _put(rules, left, location, column)
        for column in turns.order[:placed]:
            room[row[column]] = rules.room[row[column]]
        if placed < len(row):
            row[0] = NOWHERE


@inline
def _try_at_random(
    rules: Rules, locations: Ints, band: tuple[float, float], left: Left, column: int, rng: Ints
) -> int:
    start = math.floor(band[0] * len(locations) + 1e-9)
    width = max(1, math.ceil(band[1] * len(locations) - 1e-9) - start)
    for _ in range(32 + width // 2):  # Beyond that, counting the free ones is quicker.
        location = signed(locations[min(start + below(rng, width), len(locations) - 1)])
        if _fits(rules, location, left.room[location], _size(rules, column)) and _is_let_in(
            rules, left, column, location
        ):
            return location
    return NOWHERE


@inline
def _skip(rules: Rules, locations: Ints, failures: int, left: Left, column: int) -> int:
    """The free location that follows `failures` others, going round again if there are too few."""
    size = _size(rules, column)
    is_plain = len(rules.permits.barred) == 1 and not len(left.spare)
    for _ in range(2):
        free = 0
        for location in locations:
            has_room = _fits(rules, location, left.room[location], size)
            free += has_room if is_plain else has_room and _is_let_in(rules, left, column, signed(location))
            if free > failures:
                return signed(location)
        failures %= max(free, 1)
    return NOWHERE


@inline
def _is_let_in(rules: Rules, left: Left, column: int, location: int) -> bool:
    """Whether what its list does not tell allows a product there: barred pairs, and quotas."""
    for quota in range(len(rules.quotas.group)):
        if rules.quotas.load[quota, column] > left.spare[rules.quotas.group[quota, location]]:
            return False
    return len(rules.permits.barred) == 1 or _permitted(rules.permits, column, location)


class Start(NamedTuple):
    """A feasible candidate, and which of its products are where."""

    candidate: Ints  # [M]
    left: Left  # with all of them placed
    first: Ints  # [L + 1] location l holds the columns `occupants[first[l] : first[l + 1]]`
    occupants: Ints  # [M]
    movers: Ints  # the columns that a move may start from


@kernel
def perturb(
    rules: Rules, rankings: Rankings, start: Start, moves: int, rng: Ints, left: Left, candidates: Ints
) -> None:
    """Move `moves` products in each row of `candidates` [n, M], all of which begin as `start.candidate`;
    fewer if no more are found that can move. `left` is a copy of that in `start`."""
    room = left.room
    for row in candidates:
        for group in range(len(left.spare)):
            left.spare[group] = start.left.spare[group]
        moved = 0
        last = NOWHERE
        for _ in range(_TRIES_FOR_EACH_MOVE * (moves + 1)):
            # In a full warehouse an odd number of moves needs a cycle: one product is exchanged twice.
            again = moved == moves - 1 and last != NOWHERE and uniform(rng) < 0.5
            column = last if again else start.movers[below(rng, len(start.movers))]
            kind = rankings.of_class[column]
            targets = rankings.locations[rankings.first[kind] : rankings.first[kind + 1]]
            source = row[column]
            target = signed(targets[below(rng, len(targets))])
            if target in (source, start.candidate[column]) or not _permitted(rules.permits, column, target):
                continue
            other = NOWHERE
            gained = int(source == start.candidate[column])
            if not _fits(rules, target, room[target], _size(rules, column)):
                other = _occupant(start, row, target, rng)
                gained += 1
                if other == NOWHERE or not _can_exchange(rules, room, row, column, other):
                    continue
            if 0 < gained <= moves - moved and keeps_quotas(
                rules.quotas, left.spare, column, other, source, target
            ):
                _take(rules, left, source, column)
                if other != NOWHERE:
                    _take(rules, left, target, other)
                    _put(rules, left, source, other)
                    row[other] = source
                _put(rules, left, target, column)
                row[column] = target
                last = column
                moved += gained
                if moved == moves:
                    break
        for column in range(len(row)):
            if row[column] != start.candidate[column]:
                for location in (row[column], start.candidate[column]):
                    room[location] = start.left.room[location]


@inline
def _occupant(start: Start, row: Ints, location: int, rng: Ints) -> int:
    """One of the products that `location` began with, unless that one has moved."""
    count = start.first[location + 1] - start.first[location]
    if count == 0:
        return NOWHERE
    column = start.occupants[start.first[location] + below(rng, count)]
    return column if row[column] == location else NOWHERE


@inline
def _can_exchange(rules: Rules, room: Floats, row: Ints, column: int, other: int) -> bool:
    source, target = row[column], row[other]
    if not _permitted(rules.permits, other, source):
        return False
    own, others = _size(rules, column), _size(rules, other)
    return _fits(rules, target, _without(rules, room, target, others), own) and _fits(
        rules, source, _without(rules, room, source, own), others
    )


@inline
def _size(rules: Rules, column: int) -> Size:
    return rules.space[column], rules.weight[column]


@inline
def _fits(rules: Rules, location: int, room: float, size: Size) -> bool:
    if size[1] == 0:
        return size[0] <= room
    return size[0] <= room and size[1] * rules.room_per_weight[location] <= (
        1 if rules.single[location] else room
    )


@inline
def _need(rules: Rules, location: int, size: Size) -> float:
    return max(size[0], size[1] * rules.room_per_weight[location])


@inline
def _without(rules: Rules, room: Floats, location: int, size: Size) -> float:
    return math.inf if rules.single[location] else room[location] + _need(rules, location, size)


@inline
def _put(rules: Rules, left: Left, location: int, column: int) -> None:
    room = left.room
    size = _size(rules, column)
    room[location] = TAKEN if rules.single[location] else room[location] - _need(rules, location, size)
    count_load(rules.quotas, left.spare, column, location, 1)


@inline
def _take(rules: Rules, left: Left, location: int, column: int) -> None:
    left.room[location] = _without(rules, left.room, location, _size(rules, column))
    count_load(rules.quotas, left.spare, column, location, -1)
