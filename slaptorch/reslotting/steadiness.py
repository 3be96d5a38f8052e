"""Keeping products that were just moved where they are, unless sending them back clearly pays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slaptorch.model import Instance, days_of
from slaptorch.runtime import NOWHERE, Floats, InputError, Ints

_DAYS = 20  # with orders; the picks expected in so many are the evidence for sending a product back
_DEVIATIONS = 2.0  # standard deviations of a difference in those picks


def previous_locations(instance: Instance, previous: Mapping[str, Any]) -> Ints:
    """[N] the locations that `previous` names, and today's for the rest. It may name products and locations
    that have gone since."""
    if not hasattr(previous, "items"):
        raise InputError(
            f"previous must map product ids to their former locations, not be a {type(previous).__name__}"
        )
    products, index = instance.products, instance.warehouse.index
    former = products.location.copy()
    for sku, given in previous.items():
        if str(sku) in products.index:
            rows = products.scattered.get(str(sku), [products.index[str(sku)]])
            names = given if isinstance(given, list | tuple) else [given]
            then = [index[str(name)] for name in names if str(name) in index]
            left = [at for at in then if at not in products.location[rows]]
            for row, at in zip([row for row in rows if former[row] not in then], left, strict=False):
                former[row] = at
    return former


def staying(instance: Instance, picks: Floats, former: Ints) -> Ints:
    """The products that were moved here from `former` [N] and are bound to stay, given their coming `picks`.

    Two products with about as many picks change ranks by chance, and would trade places week after week. So
    one is free again, along with whatever took its former place, only if trading back would gain in picks
    times distance by a margin that chance cannot explain.
    """
    home = instance.products.location
    moved = np.flatnonzero((home != NOWHERE) & (former != NOWHERE) & (former != home))
    if not len(moved):
        return moved
    days = max(1, len(days_of(instance.orders).names))
    picks = picks * min(1.0, _DAYS / days)
    stocked = home != NOWHERE
    count, total = (
        np.bincount(home[stocked], each, len(instance.locations)) for each in (None, picks[stocked])
    )
    own, rival = picks[moved], (total / np.maximum(count, 1))[former[moved]]
    trips = instance.warehouse.round_trip + instance.reach
    gain = (own - rival) * np.sign(trips[home[moved]] - trips[former[moved]])
    returning = moved[gain > _DEVIATIONS * np.sqrt(own + rival)]
    is_free = np.isin(moved, returning) | np.isin(home[moved], former[returning])
    return moved[~is_free]
