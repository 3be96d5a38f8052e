"""Local search on a table of what each product would cost in each cell of the floor.

Such a table makes slotting a linear assignment. What keeps it from being a plain one is what makes moves fit
for work: a limit on their number, their effort, shared locations, and short chains.
"""

from typing import NamedTuple

import numpy as np

from slaptorch.engine.core.arrays import Metric, Shelves
from slaptorch.engine.core.random import below
from slaptorch.engine.core.shelves import has_room, in_zone, link, need, unlink
from slaptorch.engine.core.state import Slots
from slaptorch.runtime.arrays import NOWHERE, Bools, Floats, Ints
from slaptorch.runtime.compilation import inline, inner, kernel, signed


class Prices(NamedTuple):
    """What a search minimises. Lengths are in `Warehouse.unit`s."""

    cell: Ints  # [L]
    by_product: Floats  # [N, C]
    by_cell: Floats  # [C, N] the same, so that both partners of an exchange are read along a row
    move: float  # charged for each product away from home, on top of its effort


class Limits(NamedTuple):
    """What it may do."""

    may_move: Bools  # [N]
    targets: Ints  # locations, in random order, twice over
    breadth: int  # how many of them a product looks at in one turn, besides its own origin
    most_moved: int
    longest_chain: int
    origin: Ints  # [N] where chains are counted from: home, or a new product's first location
    first_from: Ints  # [L + 1] each location's range in `by_origin`
    by_origin: Ints  # [N]


class Workspace(NamedTuple):
    """Work space."""

    slots: Slots
    rng: Ints
    cost: Floats  # [N] of each product where it is, with its move
    chain: Ints  # [2 * longest chain + 2] locations


@inline
def _is_moved(shelves: Shelves, product: int, location: int) -> bool:
    return bool(shelves.home[product] != NOWHERE and shelves.home[product] != location)


@inline
def _move_cost(metric: Metric, shelves: Shelves, prices: Prices, product: int, location: int) -> float:
    if not _is_moved(shelves, product, location):
        return 0.0
    carried = 0.0
    if shelves.effort_per_distance > 0:
        carried = metric.outward[shelves.point[shelves.home[product]], shelves.point[location]]
    return prices.move + shelves.fixed_effort + shelves.effort_per_distance * carried


@inline
def _joins(chain: Ints, count: int, location: int) -> int:
    for position in range(count):
        if chain[position] == location:
            return count
    chain[count] = location
    return count + 1


@inner
def _linked_moves(limits: Limits, space: Workspace, one: int, other: int) -> int:
    """How many moves are linked to either of two locations; it stops counting above the longest chain."""
    slots, chain, moves, position = space.slots, space.chain, 0, 0
    count = _joins(chain, _joins(chain, 0, one), other)
    while position < count and moves <= limits.longest_chain:
        location, position = chain[position], position + 1
        product = signed(slots.first_in[location])
        while product != NOWHERE and count < len(chain):
            if limits.origin[product] != location:
                count, moves = _joins(chain, count, signed(limits.origin[product])), moves + 1
            product = signed(slots.next_in[product])
        for each in range(limits.first_from[location], limits.first_from[location + 1]):
            if count < len(chain):
                count = _joins(chain, count, signed(slots.location[limits.by_origin[each]]))
    return moves if count < len(chain) else count


@inline
def _is_allowed(
    shelves: Shelves, limits: Limits, space: Workspace, product: int, target: int, partner: int
) -> bool:
    """Whether `product` can go to `target`, and `partner`, unless NOWHERE, from there to where it was."""
    slots, source = space.slots, signed(space.slots.location[product])
    added = int(limits.origin[product] == source)
    if partner != NOWHERE:
        added += limits.origin[partner] == target
        for one, other, location in ((product, partner, target), (partner, product, source)):
            fits = need(shelves, one, location) <= slots.room[location] + need(shelves, other, location)
            if not (fits and in_zone(shelves, one, location)):
                return False
    if not in_zone(shelves, product, target):
        return False
    unlimited = limits.longest_chain >= len(limits.origin)
    return unlimited or _linked_moves(limits, space, source, target) + added <= limits.longest_chain


@inline
def _best_move(
    metric: Metric,
    shelves: Shelves,
    prices: Prices,
    limits: Limits,
    space: Workspace,
    product: int,
    spare: int,
) -> tuple[int, int]:
    """The location, and the partner to exchange with, that gain most. At most `spare` more products may be
    away from home. Only locations that are better for this product count: any other exchange that gains is
    found from the partner's side."""
    slots, source = space.slots, signed(space.slots.location[product])
    own, others = prices.by_product[product], prices.by_cell[prices.cell[source]]
    best, best_target, best_partner = metric.epsilon, NOWHERE, NOWHERE
    first = below(space.rng, len(limits.targets) // 2)
    for position in range(first - 1, first + limits.breadth):
        each = (
            np.uint64(limits.origin[product])
            if position < first
            else np.uint64(limits.targets[np.uint64(position)])
        )
        target = signed(each)
        gain = space.cost[product] - own[prices.cell[each]]
        if gain <= 0 or target == source:
            continue
        gain -= _move_cost(metric, shelves, prices, product, target)
        more = int(_is_moved(shelves, product, target)) - int(_is_moved(shelves, product, source))
        is_free = gain > best and more <= spare and has_room(shelves, slots, product, target)
        if is_free and _is_allowed(shelves, limits, space, product, target, NOWHERE):
            best, best_target, best_partner = gain, target, NOWHERE
        partner = signed(slots.first_in[each])
        while partner != NOWHERE:
            both = gain + space.cost[np.uint64(partner)] - others[np.uint64(partner)]
            if both > best and limits.may_move[partner]:
                both -= _move_cost(metric, shelves, prices, partner, source)
                added = (
                    more + int(_is_moved(shelves, partner, source)) - int(_is_moved(shelves, partner, target))
                )
                if (
                    both > best
                    and added <= spare
                    and _is_allowed(shelves, limits, space, product, target, partner)
                ):
                    best, best_target, best_partner = both, target, partner
            partner = signed(slots.next_in[np.uint64(partner)])
    return best_target, best_partner


@inline
def _place(
    metric: Metric, shelves: Shelves, prices: Prices, space: Workspace, product: int, location: int
) -> int:
    """Put down a product, and return 1 if it is away from home."""
    link(shelves, space.slots, product, location)
    space.cost[product] = prices.by_product[product, prices.cell[location]]
    space.cost[product] += _move_cost(metric, shelves, prices, product, location)
    return int(_is_moved(shelves, product, location))


@kernel
def improve_assignment(
    metric: Metric,
    shelves: Shelves,
    prices: Prices,
    limits: Limits,
    space: Workspace,
    turns: Ints,
    assignment: Ints,
) -> None:
    """Give each of the products `turns` its best move or exchange, and change `assignment` [N] to match."""
    slots, moved = space.slots, 0
    for location in range(len(slots.room)):
        slots.room[location], slots.first_in[location] = shelves.capacity[location], NOWHERE
    for product in range(len(assignment)):
        moved += _place(metric, shelves, prices, space, product, signed(assignment[product]))
    for product in turns:
        source = signed(slots.location[product])
        target, partner = _best_move(
            metric, shelves, prices, limits, space, product, limits.most_moved - moved
        )
        for one, location in ((product, target), (partner, source)):
            if target != NOWHERE and one != NOWHERE:
                moved -= _is_moved(shelves, one, signed(slots.location[one]))
                unlink(shelves, slots, one)
                moved += _place(metric, shelves, prices, space, one, location)
                assignment[one] = location


@kernel
def link_locations(before: Ints, after: Ints, root: Ints) -> None:
    """Union and find: afterwards `root` is the same for all locations that moves link. Its other entries are
    left as they are."""
    for move in range(len(before)):
        root[before[move]], root[after[move]] = before[move], after[move]
    for move in range(len(before)):
        root[_find(root, before[move])] = _find(root, after[move])
    for location in before:
        root[location] = _find(root, location)


@inline
def _find(root: Ints, location: int) -> int:
    while root[location] != location:
        root[location] = root[root[location]]
        location = root[location]
    return location
