"""What moves from one base are drawn from, and the arithmetic of a draw.

The functions use operators alone. So torch runs them on any device, and the CPU kernel compiles the same.
"""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from slaptorch.model import Instance, Storage
from slaptorch.runtime import NOWHERE, Ints

A = TypeVar("A")
"""Arrays or tensors."""

TRIES = 4
"""Draws for each move, of which the first that keeps the rules counts."""
_LOW = 2**31 - 1
_ODD = 0x2545F4914F6CDD1D, 0x5851F42D4C957F2D, 0x369DEA0F31A53F85  # multipliers that mix bits well


class MoveTables(NamedTuple, Generic[A]):
    """A slot is where a product may go: in exchange for another, or into free room. Products of one class
    have the same list of slots, which ends with the free ones."""

    key: A  # [1] from the seed
    entries: A  # [k] 0, 1, 2...
    base: A  # [M]
    occupied: A  # [M, bins] where each product is, and where its other bins are if it could meet them
    movers: A  # the columns that a move may begin with
    bounds: A  # [classes, 3] where the slots begin, where the free ones do, and where they end
    slot_location: A  # [S + 1]; the last slot has no room, and stands in for an empty list
    slot_column: A  # [S + 1] the product that makes way, or NOWHERE
    slot_room: A  # [S + 1] once it has
    vacated: A  # [M] the room in each product's location, once it has left
    sizes: A  # [M, 2] each product's space and weight
    rates: A  # [L, 3] the room that any product takes, and that each unit of its space and its weight does
    product_class: A  # this and the rest are the `Permits` of the M products
    location_class: A
    allows: A
    barred: A


def move_tables(instance: Instance, assignment: Ints, moves: int, seed: int) -> MoveTables[np.ndarray]:
    """Make the tables for drawing so many `moves` at once from a feasible `assignment` [N]."""
    storage = instance.storage.bound_to(assignment)
    new = instance.to_slot
    base = assignment[new]
    room = storage.room(assignment)
    vacated = room[base] + storage.need(new, base)
    free = storage.open
    free = free[room[free] >= np.where(storage.single[free], 1, instance.products.space[new].min())]
    permits = storage.permits.among(new)
    at = np.concatenate([base, free])
    lists = [np.flatnonzero(row[permits.location_class[at]]) for row in permits.allows]
    slots = np.concatenate([*lists, [len(at)]])
    first = np.cumsum([0, *map(len, lists)])
    ordered = instance.picks[new] > 0  # A product that nobody orders moves only to make way for another.
    return MoveTables(
        random_bits(np.array([seed], np.int64)),
        np.arange(moves),
        base.astype(np.int64),
        _occupied(storage, assignment, new),
        np.flatnonzero(ordered | ~ordered.any()),
        np.column_stack(
            [first[:-1], first[:-1] + [each.searchsorted(len(new)) for each in lists], first[1:]]
        ),
        np.append(at, 0)[slots].astype(np.int64),
        np.where(slots < len(new), slots, NOWHERE),
        np.concatenate([vacated, room[free], [-1.0]])[slots],
        vacated,
        np.column_stack([instance.products.space[new], storage.weight[new]]).astype(np.float64),
        np.column_stack([storage.single, ~storage.single, storage.room_per_weight]).astype(np.float64),
        *permits,
    )


def _occupied(storage: Storage, assignment: Ints, new: Ints) -> Ints:
    groups = list(storage.products.scattered.values()) if storage.bins_may_meet else []
    occupied = np.tile(assignment[:, None], max(map(len, groups), default=1))
    for bins in groups:
        occupied[bins, : len(bins)] = assignment[bins]
    return occupied[new].astype(np.int64)


def random_bits(counter: Any) -> Any:
    """64 bits for each int64 `counter`. Draws need no state, so any core or device can make any of them."""
    bits = (counter + 1) * _ODD[0]
    bits = (bits ^ (bits >> 32 & 0xFFFFFFFF)) * _ODD[1]
    bits = (bits ^ (bits >> 32 & 0xFFFFFFFF)) * _ODD[2]
    return bits ^ (bits >> 32 & 0xFFFFFFFF)


def drawn(tables: MoveTables[Any], bits: Any, free_only: Any) -> tuple[Any, Any]:
    """A column and a slot for it, from random `bits`. `free_only` is 1 or 0."""
    column = tables.movers[(bits >> 32 & _LOW) * len(tables.movers) >> 31]
    kind = tables.product_class[column]
    begin = tables.bounds[kind, free_only]
    end = tables.bounds[kind, 2]
    slot = begin + ((bits & _LOW) * (end - begin) >> 31)
    return column, slot + (begin == end) * (len(tables.slot_room) - 1 - slot)


def fits(tables: MoveTables[Any], column: Any, location: Any, room: Any) -> Any:
    """Whether a product has enough `room` in a location, and is not there already."""
    is_elsewhere = location != tables.occupied[column, 0]
    for each in range(1, tables.occupied.shape[1]):
        is_elsewhere = is_elsewhere & (location != tables.occupied[column, each])
    return (
        is_elsewhere
        & (tables.rates[location, 0] + tables.rates[location, 1] * tables.sizes[column, 0] <= room)
        & (tables.rates[location, 2] * tables.sizes[column, 1] <= room)
    )
