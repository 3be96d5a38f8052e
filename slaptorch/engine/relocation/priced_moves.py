"""Local search on a table of what each product would cost in each cell of the floor.

Such a table makes slotting a linear assignment. What keeps it from being a plain one is what makes moves fit
for work: a limit on their number, their effort, shared locations, and short chains.
"""

from typing import NamedTuple

import numpy as np

from slaptorch.engine.core.arrays import Metric, Shelves
from slaptorch.engine.core.parameters import RELOCATING
from slaptorch.engine.core.random import below
from slaptorch.engine.core.shelves import (
    charge,
    clear,
    has_room,
    has_twin,
    keeps_quotas,
    link,
    may_go,
    need,
    unlink,
)
from slaptorch.engine.core.state import Slots
from slaptorch.model import Charges
from slaptorch.runtime import NOWHERE, Bools, Floats, Ints, by_reference, inline, inner, kernel, signed

_MOST_CELLS_TRIED = 8  # by a product that chooses in turn; if none takes it, it stays where it is
_MOST_PLACES_TRIED = 32  # in each of those


@by_reference
class Prices(NamedTuple):
    """What a search minimises. Lengths are in `Warehouse.unit`s."""

    cell: Ints  # [L]
    rows: Floats  # [K, C]
    columns: Floats  # [C, K] the same, so that both partners of an exchange are read along a row
    row: Ints  # [N]
    scale: Floats  # [N] a product costs this many times its row
    charges: Charges  # and these on top
    move: float  # charged for each product away from home, on top of its effort


class Limits(NamedTuple):
    """What it may do."""

    may_move: Bools  # [N]
    targets: Ints  # locations, cell by cell
    first_target: Ints  # [C + 1] each cell's range in `targets`
    looks: Ints  # [N] at how many of them each product may look in its turn
    stride: int  # from one cell to the next; less than C, and without a factor in common with it
    most_moved: int
    longest_chain: int
    origin: Ints  # [N] where chains are counted from: home, or a new product's first location
    first_from: Ints  # [L + 1] each location's range in `by_origin`
    by_origin: Ints  # [N]


@by_reference
class Workspace(NamedTuple):
    """Work space."""

    slots: Slots
    rng: Ints
    cost: Floats  # [N] of each product where it is, with its move
    chain: Ints  # [2 * longest chain + 2] locations


@inline
def _is_moved(shelves: Shelves, product: int, location: int) -> bool:
    home = shelves.home[np.uint64(product)]
    return bool(home != NOWHERE and home != location)


@inline
def _surcharge(shelves: Shelves, prices: Prices, product: int, location: int) -> float:
    """What a product costs in a location beyond its row: its charges, and its move. It is never negative."""
    charged = charge(prices.charges, product, location)
    if not _is_moved(shelves, product, location):
        return charged
    carried = 0.0
    if shelves.effort_per_distance > 0:
        carried = shelves.carried[shelves.point[shelves.home[product]], shelves.point[location]]
    return prices.move + shelves.fixed_effort + shelves.effort_per_distance * carried + charged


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
    if not keeps_quotas(shelves.quotas, slots.spare, product, partner, source, target):
        return False
    added = int(limits.origin[product] == source)
    if partner != NOWHERE:
        added += limits.origin[partner] == target
        for one, other, location in ((product, partner, target), (partner, product, source)):
            fits = need(shelves, one, location) <= slots.room[location] + need(shelves, other, location)
            if not (fits and may_go(shelves, one, location)) or has_twin(shelves, slots, one, location):
                return False
    unlimited = limits.longest_chain >= len(limits.origin)
    return unlimited or _linked_moves(limits, space, source, target) + added <= limits.longest_chain


@inline
def cost_at(shelves: Shelves, prices: Prices, product: int, location: int) -> float:
    """What a product costs in a location, with its move there."""
    picking = prices.scale[product] * prices.rows[prices.row[product], prices.cell[location]]
    return picking + _surcharge(shelves, prices, product, location)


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
    away from home.

    An exchange is found from the side of the partner that gains more. So a cell is passed over unless this
    product's own gain there is half of the best so far. Its origin is always looked at.
    """
    slots, source = space.slots, signed(space.slots.location[product])
    own, scale, now = prices.rows[prices.row[product]], prices.scale[product], space.cost[product]
    best, best_target, best_partner = metric.epsilon, NOWHERE, NOWHERE
    reward = now - prices.move * (shelves.home[product] != NOWHERE)
    is_bound = shelves.permits.allows.size > 1 or len(shelves.permits.barred) > 1
    cells, lot = len(own), below(space.rng, 2**30)
    cell, looks, others = lot % cells, limits.looks[product], prices.columns[prices.cell[source]]
    breadth = max(1, RELOCATING.passed_over * looks // cells)
    for turn in range(-1, min(cells, 2 * looks)):
        first, count, at = 0, 1, 0
        if turn >= 0:
            cell += limits.stride - (cells if cell + limits.stride >= cells else 0)
            if 2 * (reward - scale * own[np.uint64(cell)]) <= best:
                continue
            first = signed(limits.first_target[cell])
            count = signed(limits.first_target[cell + 1]) - first
            at = (lot * count) >> 30
        for _ in range(min(count, breadth)):
            at = at + 1 if at + 1 < count else 0
            target = signed(limits.origin[product] if turn < 0 else limits.targets[np.uint64(first + at)])
            if target == source or (is_bound and not may_go(shelves, product, target)):
                continue
            gain = (
                now
                - scale * own[prices.cell[np.uint64(target)]]
                - _surcharge(shelves, prices, product, target)
            )
            looks -= 1
            more = int(_is_moved(shelves, product, target)) - int(_is_moved(shelves, product, source))
            is_free = gain > best and more <= spare and has_room(shelves, slots, product, target)
            if is_free and _is_allowed(shelves, limits, space, product, target, NOWHERE):
                best, best_target, best_partner = gain, target, NOWHERE
            partner = signed(slots.first_in[np.uint64(target)])
            while partner != NOWHERE:
                each = np.uint64(partner)
                both = gain + space.cost[each] - prices.scale[each] * others[prices.row[each]]
                if both > best:
                    both -= _surcharge(shelves, prices, partner, source)
                if both > best and limits.may_move[partner]:
                    back = int(_is_moved(shelves, partner, source)) - int(_is_moved(shelves, partner, target))
                    if more + back <= spare and _is_allowed(shelves, limits, space, product, target, partner):
                        best, best_target, best_partner = both, target, partner
                partner = signed(slots.next_in[each])
        if looks <= 0:
            break
    return best_target, best_partner


@inline
def _place(shelves: Shelves, prices: Prices, space: Workspace, product: int, location: int) -> int:
    """Put down a product, and return 1 if it is away from home."""
    link(shelves, space.slots, product, location)
    space.cost[product] = cost_at(shelves, prices, product, location)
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
    clear(shelves, slots)
    for product in range(len(assignment)):
        moved += _place(shelves, prices, space, product, signed(assignment[product]))
    for product in turns:
        source = signed(slots.location[product])
        target, partner = _best_move(
            metric, shelves, prices, limits, space, product, limits.most_moved - moved
        )
        for one, location in ((product, target), (partner, source)):
            if target != NOWHERE and one != NOWHERE:
                moved -= _is_moved(shelves, one, signed(slots.location[one]))
                unlink(shelves, slots, one)
                moved += _place(shelves, prices, space, one, location)
                assignment[one] = location


class Turns(NamedTuple):
    """Products that choose their locations one after the other."""

    products: Ints  # in the order of their turns
    is_waiting: Bools  # [N] whether its turn has yet to come
    rents: Floats  # [C] of a unit of room
    first_open: Ints  # [C] in `Limits.targets`; those before it in the cell are taken for good
    refused: Ints  # [C] the last product that found no place in each cell


@inline
def _best_cell(shelves: Shelves, prices: Prices, limits: Limits, turns: Turns, product: int) -> int:
    """The cell that costs a product least with its rent, among those that may still have a place for it."""
    own, scale = prices.rows[prices.row[product]], prices.scale[product]
    home = shelves.home[product]
    least, best = np.inf, NOWHERE
    for cell in range(len(own)):
        cost = scale * own[cell]
        if cost >= least or turns.first_open[cell] == limits.first_target[cell + 1]:
            continue
        location = signed(limits.targets[turns.first_open[cell]])
        cost += turns.rents[cell] * need(shelves, product, location)
        if cost < least and turns.refused[cell] != product:
            location = home if home != NOWHERE and prices.cell[home] == cell else location
            cost += _surcharge(shelves, prices, product, location)
            if cost < least and may_go(shelves, product, location):
                least, best = cost, cell
    return best


@inline
def _takes(
    shelves: Shelves, limits: Limits, space: Workspace, turns: Turns, product: int, target: int
) -> bool:
    """Move a product to `target`, if that has room or holds a waiting product which can take its place."""
    slots, source = space.slots, signed(space.slots.location[product])
    if target == source:
        return True
    partner = NOWHERE if has_room(shelves, slots, product, target) else signed(slots.first_in[target])
    if partner == NOWHERE and not has_room(shelves, slots, product, target):
        return False
    while partner != NOWHERE and not turns.is_waiting[partner]:
        partner = signed(slots.next_in[partner])
        if partner == NOWHERE:
            return False
    if not (
        may_go(shelves, product, target) and _is_allowed(shelves, limits, space, product, target, partner)
    ):
        return False
    for one, location in ((product, target), (partner, source)):
        if one != NOWHERE:
            unlink(shelves, slots, one)
            link(shelves, slots, one, location)
    return True


@inline
def _is_closed(shelves: Shelves, slots: Slots, turns: Turns, product: int, location: int) -> bool:
    """Whether a location holds only products that have chosen it, and has no room for one like `product`."""
    holder = signed(slots.first_in[location])
    if holder == NOWHERE or need(shelves, product, location) <= slots.room[location]:
        return False
    while holder != NOWHERE and not turns.is_waiting[holder]:
        holder = signed(slots.next_in[holder])
    return holder == NOWHERE


@kernel
def choose_in_turn(
    shelves: Shelves, prices: Prices, limits: Limits, space: Workspace, turns: Turns, assignment: Ints
) -> None:
    """Let each product take the best place that those before it have left, and change `assignment` [N] to
    match. A waiting product that is in the way changes places with it, so every rule holds throughout."""
    slots = space.slots
    clear(shelves, slots)
    for product in range(len(assignment)):
        link(shelves, slots, product, signed(assignment[product]))
    for product in turns.products:
        is_placed = False
        for _ in range(_MOST_CELLS_TRIED):
            cell = NOWHERE if is_placed else _best_cell(shelves, prices, limits, turns, product)
            if cell == NOWHERE:
                break
            home, end = signed(shelves.home[product]), limits.first_target[cell + 1]
            if home != NOWHERE and prices.cell[home] == cell:
                is_placed = _takes(shelves, limits, space, turns, product, home)
            for at in range(turns.first_open[cell], min(end, turns.first_open[cell] + _MOST_PLACES_TRIED)):
                is_placed = is_placed or _takes(shelves, limits, space, turns, product, limits.targets[at])
            turns.is_waiting[product], turns.refused[cell] = not is_placed, product
            while turns.first_open[cell] < end and _is_closed(
                shelves, slots, turns, product, limits.targets[turns.first_open[cell]]
            ):
                turns.first_open[cell] += 1
        turns.is_waiting[product] = False
    for product in range(len(assignment)):
        assignment[product] = slots.location[product]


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
