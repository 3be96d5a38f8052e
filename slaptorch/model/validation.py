"""Checking assignments and plans against their instance."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from slaptorch.model.instance import Instance
from slaptorch.model.plan import Batch, Plan
from slaptorch.runtime.arrays import NOWHERE, Ints
from slaptorch.runtime.errors import InputError, listing

_MOST_SHOWN = 10


def check(instance: Instance, plan: Plan) -> float:
    """Return the plan's cost, measured anew, or raise an `InputError` that lists its faults."""
    if missing := [name for name in instance.products.ids if name not in plan.assignment]:
        raise InputError(f"the assignment leaves out product {listing(missing)}")
    assignment = _from_mapping(instance, plan.assignment)
    faults = [*instance.storage.faults(assignment), *_coverage_faults(instance, plan)]
    lengths = _lengths_if_sound(instance, assignment, plan)
    for number, batch in enumerate(plan.batches if lengths is None else (), 1):
        faults += [f"batch {number} {fault}" for fault in _batch_faults(instance, assignment, batch)]
    _refuse(faults)
    cost = float(sum([_length(instance, batch) for batch in plan.batches] if lengths is None else lengths))
    if not _close(cost, plan.cost, len(plan.batches)):
        raise InputError(f"the plan's cost is {cost:.4f}, not {plan.cost}")
    return cost


def resolve_assignment(instance: Instance, given: Any) -> Ints:
    """[N] every product's location, from a candidate [M] or from a mapping of product ids to location
    ids. A mapping may leave out the products that stay where they are."""
    if isinstance(given, Mapping):
        assignment = _from_mapping(instance, given)
    else:
        assignment = instance.completed(_from_candidate(instance, given))
    _refuse(instance.storage.faults(assignment))
    return assignment


def _from_candidate(instance: Instance, given: Any) -> Ints:
    try:
        candidate = np.asarray(given.tolist() if hasattr(given, "tolist") else given)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"the candidate cannot be read as a list of indices: {error}") from None
    if candidate.shape != instance.to_slot.shape:
        raise InputError(
            f"a candidate must have shape [{len(instance.to_slot)}], one location index for each "
            f"product to slot, not {list(candidate.shape)}"
        )
    if candidate.size and candidate.dtype.kind not in "iu":
        raise InputError(f"a candidate must hold integer location indices, not {candidate.dtype}")
    if (outside := (candidate < 0) | (candidate >= len(instance.locations))).any():
        raise InputError(
            f"location index {candidate[outside][0]} is out of range for {len(instance.locations)} locations"
        )
    return candidate


def _from_mapping(instance: Instance, given: Mapping[Any, Any]) -> Ints:
    products, locations = instance.products.index, instance.warehouse.index
    if unknown := [name for name in given if str(name) not in products]:
        raise InputError(f"the assignment names unknown product {listing(unknown)}")
    assignment = instance.products.location.copy()
    for product, location in given.items():
        if str(location) not in locations:
            raise InputError(f"product {str(product)!r} is assigned to unknown location {location!r}")
        assignment[products[str(product)]] = locations[str(location)]
    if len(unplaced := np.flatnonzero(assignment == NOWHERE)):
        names = listing(instance.products.ids[product] for product in unplaced)
        raise InputError(f"the assignment gives no location for product {names}")
    return assignment


def _coverage_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    picked = Counter(order for batch in plan.batches for order in batch.orders)
    if missing := [order for order in instance.orders.ids if order not in picked]:
        yield f"order {listing(missing)} is in no batch"
    if repeated := [order for order, count in picked.items() if count > 1]:
        yield f"order {listing(repeated)} is picked more than once"
    if instance.vehicles is not None and len(plan.batches) > instance.vehicles:
        yield f"there are {len(plan.batches)} batches for {instance.vehicles} vehicles"


def _lengths_if_sound(instance: Instance, assignment: Ints, plan: Plan) -> list[float] | None:
    """The routes' lengths, if a look at all batches at once finds nothing amiss. That is quick on a year of
    orders, and `_batch_faults` then has to go through them one by one only to name a fault."""
    orders, warehouse, count = instance.orders, instance.warehouse, len(plan.batches)
    member_of, members = _indexed(orders.index, [batch.orders for batch in plan.batches])
    route_of, stops = _indexed(warehouse.index, [batch.route for batch in plan.batches])
    if NOWHERE in members or NOWHERE in stops or len(np.unique(member_of)) < count:
        return None
    loads = np.column_stack([np.bincount(member_of, column, count) for column in orders.load[members].T])
    mixes = (np.diff(orders.wave[members]) != 0) & (np.diff(member_of) == 0)
    picked_by = np.repeat(member_of, orders.first[members + 1] - orders.first[members])
    needed = np.unique(
        picked_by * len(warehouse.locations) + assignment[orders.product[orders.lines_of(members)]]
    )
    visited = np.sort(route_of * len(warehouse.locations) + stops)
    if (loads > instance.cart.limits).any() or mixes.any() or not np.array_equal(needed, visited):
        return None
    lengths = warehouse.route_lengths(route_of, stops)
    return (
        lengths.tolist()
        if np.allclose(lengths, [batch.distance for batch in plan.batches], rtol=0, atol=1e-4)
        else None
    )


def _indexed(index: Mapping[str, int], groups: Sequence[Sequence[str]]) -> tuple[Ints, Ints]:
    """For each id in the groups, the number of its group and its index; NOWHERE for an unknown one."""
    found = np.array([index.get(name, NOWHERE) for group in groups for name in group], np.int64)
    return np.repeat(np.arange(len(groups)), [len(group) for group in groups]), found


def _batch_faults(instance: Instance, assignment: Ints, batch: Batch) -> Iterator[str]:
    orders = instance.orders
    if unknown := [order for order in batch.orders if order not in orders.index]:
        yield f"has unknown order {listing(unknown)}"
        return
    members = [orders.index[order] for order in batch.orders]
    loads = zip(
        ("orders", "weight", "volume"), orders.load[members].sum(0), instance.cart.limits, strict=True
    )
    for measure, load, limit in loads:
        if load > limit * (1 + 1e-10):
            yield f"is over the cart's limit in {measure}: {load:g} against {limit:g}"
    if len(waves := np.unique(orders.wave[members])) > 1:
        yield f"mixes waves {listing(orders.wave_names[wave] for wave in waves)}"
    needed = {instance.locations[at] for order in members for at in assignment[orders.products_of(order)]}
    if sorted(batch.route) != sorted(needed):
        visits = Counter(batch.route)
        wrong = sorted(at for at in {*needed, *visits} if visits[at] != (at in needed))
        yield f"must visit each of its pick locations once and no other; see {listing(wrong)}"
    elif not _close(length := _length(instance, batch), batch.distance, 1):
        yield f"is {length:.4f} long, not {batch.distance}"


def _length(instance: Instance, batch: Batch) -> float:
    return instance.warehouse.route_length([instance.warehouse.index[at] for at in batch.route])


def _close(measured: float, stated: float, routes: int) -> bool:
    return math.isclose(measured, stated, rel_tol=1e-7, abs_tol=1e-3 * routes)


def _refuse(faults: list[str]) -> None:
    if faults:
        rest = [f"and {len(faults) - _MOST_SHOWN} more faults"] if len(faults) > _MOST_SHOWN else []
        raise InputError("\n".join(faults[:_MOST_SHOWN] + rest))
