"""Fitting things into bins: orders into carts, and the exact fallback that storage shares."""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from slaptorch.model.demand import Cart, Orders
from slaptorch.runtime.arrays import Bools, Floats, Ints
from slaptorch.runtime.errors import InputError, listing

_MOST_EXACT_CHOICES = 20_000
_EXACT_SECONDS = 10.0


def require_orders_fit(orders: Orders, cart: Cart) -> None:
    """Name the orders that are too heavy or too large for a cart of their own."""
    for column, measure in ((1, "weight"), (2, "volume")):
        amounts = orders.load[:, column]
        if len(over := np.flatnonzero(~(amounts <= cart.limits[column]))):
            raise InputError(
                f"order {listing((orders.ids[order] for order in over), 20)} fits no cart: {measure} "
                f"{amounts[over[0]]:g} is above the cart's limit of {cart.limits[column]:g}"
            )


def pack_orders(orders: Orders, cart: Cart, vehicles: int | None) -> Ints:
    """[n] a cart for each order, wave by wave, in as few carts as it takes to fit `vehicles`."""
    waves = [np.flatnonzero(orders.wave == wave) for wave in np.unique(orders.wave)]
    carts = [_first_fit(orders.load[wave], cart.limits) for wave in waves]
    least = [math.ceil((orders.load[wave].sum(axis=0) / cart.limits).max()) for wave in waves]
    for position, wave in enumerate(waves):
        while vehicles is not None and sum(packed.max() + 1 for packed in carts) > vehicles >= sum(least):
            if (fewer := int(carts[position].max())) < least[position]:
                break
            room = np.tile(cart.limits, (fewer, 1))
            tighter = pack_exactly(orders.load[wave][:, None], room, np.ones((len(wave), fewer), bool))
            if tighter is None:
                break
            carts[position] = np.unique(tighter, return_inverse=True)[1]
    packing, used = np.zeros(len(orders.ids), np.int64), 0
    for wave, packed in zip(waves, carts, strict=True):
        packing[wave] = used + packed
        used += packed.max() + 1
    return packing


def _first_fit(load: Floats, limits: Floats) -> Ints:
    if np.isinf(limits[1:]).all():
        return np.arange(len(load)) // int(min(limits[0], len(load)))
    room, carts, used = np.tile(limits, (len(load), 1)), np.zeros(len(load), np.int64), 0
    for order in np.argsort(-(load / limits).sum(axis=1), kind="stable"):
        carts[order] = (room[: used + 1] >= load[order]).all(axis=1).argmax()
        room[carts[order]] -= load[order]
        used = max(used, carts[order] + 1)
    return carts


def pack_exactly(need: Floats, room: Floats, allowed: Bools) -> Ints | None:
    """A bin for each item by integer programming, or None if there is none or it is too hard to find.

    `need` is [items, bins or 1, measures], `room` is [bins, measures] and `allowed` is [items, bins].
    """
    items, bins = np.nonzero(allowed)
    if not 0 < len(items) <= _MOST_EXACT_CHOICES:
        return None
    choices = np.arange(len(items))
    needs = np.broadcast_to(need, (*allowed.shape, room.shape[1]))[items, bins]
    once = sparse.csr_array((np.ones(len(items)), (items, choices)), shape=(len(allowed), len(items)))
    rules = [LinearConstraint(once, 1, 1)]
    for amounts, limits in zip(needs.T, room.T, strict=True):
        loads = sparse.csr_array((amounts, (bins, choices)), shape=(len(room), len(items)))
        rules.append(LinearConstraint(loads, -np.inf, limits))
    options = {"time_limit": _EXACT_SECONDS}
    found = milp(np.zeros(len(items)), integrality=1, bounds=Bounds(0, 1), constraints=rules, options=options)
    if found.x is None:
        return None
    chosen, left = found.x > 0.5, room.copy()
    np.subtract.at(left, bins[chosen], needs[chosen])
    return bins[chosen] if (left >= 0).all() else None  # The solver's tolerance is looser than ours.
