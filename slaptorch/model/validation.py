"""Checking a plan against its instance."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, repeat

import numpy as np

from slaptorch.model.assignments import from_mapping, refuse
from slaptorch.model.demand import MEASURES
from slaptorch.model.instance import Instance, require_instance
from slaptorch.model.plan import Batch, Plan
from slaptorch.runtime import NOWHERE, Floats, InputError, Ints, distinct, listing


def check(instance: Instance, plan: Plan) -> float:
    """Check a plan against its instance: the storage rules, the carts, the routes and every stated distance.

    Args:
        instance: The problem.
        plan: An answer to it, from any source.

    Returns:
        The plan's distance, measured anew.

    Raises:
        InputError: If the plan is faulty. The message lists its faults.
    """
    require_instance(instance)
    if missing := [name for name in instance.products.ids if name not in plan.assignment]:
        raise InputError(f"the assignment leaves out product {listing(missing)}")
    assignment = from_mapping(instance, plan.assignment)
    instance = as_picked(instance, assignment, plan)
    faults = [*instance.storage.faults(assignment), *_coverage_faults(instance, plan)]
    lengths = _lengths_if_sound(instance, assignment, plan)
    for number, batch in enumerate(plan.batches if lengths is None else (), 1):
        faults += [f"batch {number} {fault}" for fault in _batch_faults(instance, assignment, batch)]
    refuse(faults)
    cost = float(sum([_length(instance, batch) for batch in plan.batches] if lengths is None else lengths))
    if not _close(cost, plan.cost, len(plan.batches)):
        raise InputError(f"the plan's cost is {cost:.4f}, not {plan.cost}")
    if instance.objective.terms:
        _require_terms(instance, assignment, plan, cost)
    return cost


def _require_terms(instance: Instance, assignment: Ints, plan: Plan, distance: float) -> None:
    """A plan may have been made without a setting, so only the costs that both have are compared."""
    stops = _indexed(instance.warehouse.index, [batch.route for batch in plan.batches])[1]
    minutes, extras = instance.objective.of_plan(assignment, distance, stops)
    if (
        minutes is not None
        and plan.minutes is not None
        and not _close(minutes, plan.minutes, len(plan.batches))
    ):
        raise InputError(f"the plan takes {minutes:.4f} minutes, not {plan.minutes}")
    for name, cost in extras.items():
        if not _close(cost, plan.extras.get(name, cost), 1):
            raise InputError(f"the plan's {name} costs {cost:.4f}, not {plan.extras[name]}")


def as_picked(instance: Instance, assignment: Ints, plan: Plan) -> Instance:
    """The instance with each line at the bin that `plan` picks it from: the one that its batch names, or else
    the first of the product's on the route."""
    products, orders = instance.products, instance.orders
    if not products.scattered:
        return instance
    bins, faults = orders.product.copy(), []
    where = {
        sku: {instance.locations[assignment[row]]: row for row in rows}
        for sku, rows in products.scattered.items()
    }
    for number, batch in enumerate(plan.batches, 1):
        members = np.array([orders.index[order] for order in batch.orders if order in orders.index], np.int64)
        named, lines = dict(batch.picks), orders.lines_of(members)
        for line, sku in zip(
            lines.tolist(), (products.ids[row] for row in bins[lines].tolist()), strict=True
        ):
            if sku in where:
                on_route = (at for at in batch.route if at in where[sku])
                at = named.get(sku) or next(on_route, next(iter(where[sku])))
                bins[line] = where[sku].get(at, bins[line])
                if at not in where[sku]:
                    faults.append(f"batch {number} picks product {sku!r} from {at!r}, where it does not lie")
    refuse(list(dict.fromkeys(faults)))
    return instance.picking_from(bins)


def _coverage_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    picked = Counter(order for batch in plan.batches for order in batch.orders)
    if missing := [order for order in instance.orders.ids if order not in picked]:
        yield f"order {listing(missing)} is in no batch"
    if repeated := [order for order, count in picked.items() if count > 1]:
        yield f"order {listing(repeated)} is picked more than once"
    if instance.vehicles is not None and len(plan.batches) > instance.vehicles:
        yield f"there are {len(plan.batches)} batches for {instance.vehicles} vehicles"
    if instance.keeps_batches:
        own, index = instance.packing.tolist(), instance.orders.index
        sizes = Counter(own)
        for number, batch in enumerate(plan.batches, 1):
            sources = {own[index[order]] for order in batch.orders if order in index}
            if len(sources) > 1 or any(sizes[source] != len(batch.orders) for source in sources):
                yield f"batch {number} is not one that batching = {instance.practice.batching!r} makes"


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
    needed = distinct(
        picked_by * len(warehouse.locations) + assignment[orders.product[orders.lines_of(members)]]
    )
    visited = np.sort(route_of * len(warehouse.locations) + stops)
    overfull = (loads > instance.cart.limits).any() and not instance.keeps_batches
    if overfull or mixes.any() or not np.array_equal(needed, visited):
        return None
    in_turn, lengths = _walks(instance, route_of, stops)
    if not np.array_equal(warehouse.point[in_turn], warehouse.point[stops]):
        return None
    return (
        lengths.tolist()
        if np.allclose(lengths, [batch.distance for batch in plan.batches], rtol=0, atol=1e-4)
        else None
    )


def _indexed(index: Mapping[str, int], groups: Sequence[Sequence[str]]) -> tuple[Ints, Ints]:
    """For each id in the groups, the number of its group and its index; NOWHERE for an unknown one."""
    found = np.fromiter(map(index.get, chain.from_iterable(groups), repeat(NOWHERE)), np.int64)
    return np.repeat(np.arange(len(groups)), [len(group) for group in groups]), found


def _batch_faults(instance: Instance, assignment: Ints, batch: Batch) -> Iterator[str]:
    orders = instance.orders
    if unknown := [order for order in batch.orders if order not in orders.index]:
        yield f"has unknown order {listing(unknown)}"
        return
    members = [orders.index[order] for order in batch.orders]
    for measure, load, limit in zip(MEASURES, orders.load[members].sum(0), instance.cart.limits, strict=True):
        if load > limit * (1 + 1e-10) and not instance.keeps_batches:
            yield f"is over the cart's limit in {measure}: {load:g} against {limit:g}"
    if len(waves := np.unique(orders.wave[members])) > 1:
        yield f"mixes waves {listing(orders.wave_names[wave] for wave in waves)}"
    needed = {instance.locations[at] for order in members for at in assignment[orders.products_of(order)]}
    if sorted(batch.route) != sorted(needed):
        visits = Counter(batch.route)
        wrong = sorted(at for at in {*needed, *visits} if visits[at] != (at in needed))
        yield f"must visit each of its pick locations once and no other; see {listing(wrong)}"
    elif not _follows_policy(instance, batch):
        yield f"does not visit its locations in the order of routing = {instance.practice.routing!r}"
    elif not _close(length := _length(instance, batch), batch.distance, 1):
        yield f"is {length:.4f} long, not {batch.distance}"


def _walks(instance: Instance, route: Ints, stops: Ints) -> tuple[Ints, Floats]:
    """The stops in the order that the practice asks for, and the routes' lengths."""
    if instance.routing_policy:
        return instance.routing_policy.routes(route, stops)
    return stops, instance.warehouse.route_lengths(route, stops)


def _follows_policy(instance: Instance, batch: Batch) -> bool:
    point, (route, stops) = instance.warehouse.point, _indexed(instance.warehouse.index, [batch.route])
    return not instance.routing_policy or np.array_equal(
        point[_walks(instance, route, stops)[0]], point[stops]
    )


def _length(instance: Instance, batch: Batch) -> float:
    route, stops = _indexed(instance.warehouse.index, [batch.route])
    return float(_walks(instance, route, stops)[1][0]) if len(stops) else instance.warehouse.route_length([])


def _close(measured: float, stated: float, routes: int) -> bool:
    return math.isclose(measured, stated, rel_tol=1e-7, abs_tol=1e-3 * routes)
