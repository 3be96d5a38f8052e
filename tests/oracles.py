"""Slow, plain answers to hold the fast code against. Only the distance matrix is shared with it."""

from functools import cache
from itertools import combinations, permutations

import numpy as np


def way(instance, a, b):
    warehouse = instance.warehouse
    return warehouse.distances[warehouse.point[a], warehouse.point[b]]


def literal_qap(instance, candidate):
    at = instance.completed(np.asarray(candidate))
    baskets = [instance.orders.products_of(order) for order in range(len(instance.orders.ids))]
    return sum(way(instance, at[p], at[q]) for basket in baskets for p, q in permutations(basket, 2))


@cache
def best_route(instance, stops):
    ends = instance.warehouse.start, instance.warehouse.end
    tours = np.array([(ends[0], *order, ends[1]) for order in permutations(stops)])
    return way(instance, tours[:, :-1], tours[:, 1:]).sum(axis=1).min()


def best_batching(instance, at):
    orders = instance.orders

    @cache
    def cheapest(left, carts):
        if not left or not carts:
            return np.inf if left else 0.0
        options = []
        for batch in (
            [left[0], *mates] for size in range(len(left)) for mates in combinations(left[1:], size)
        ):
            if (orders.load[batch].sum(axis=0) <= instance.cart.limits).all() and len(
                set(orders.wave[batch])
            ) == 1:
                stops = frozenset(at[product] for order in batch for product in orders.products_of(order))
                rest = tuple(order for order in left if order not in batch)
                options.append(best_route(instance, stops) + cheapest(rest, carts - 1))
        return min(options)

    return cheapest(tuple(range(len(orders.ids))), instance.vehicles or len(orders.ids))


def best_slotting(instance):
    taken = set(instance.products.location)
    free = [at for at in np.flatnonzero(instance.warehouse.holds_stock) if at not in taken]
    choices = permutations(free, len(instance.to_slot))
    return min(best_batching(instance, instance.completed(np.array(choice, int))) for choice in choices)


def best_reslotting(instance, max_moves, fixed, per_distance):
    home, costs = instance.products.location, []
    for choice in map(np.array, permutations(np.flatnonzero(instance.warehouse.holds_stock), len(home))):
        moved = (choice != home) & (home >= 0)
        if moved.sum() <= max_moves and not (moved & instance.products.fixed).any():
            effort = (fixed + per_distance * way(instance, home[moved], choice[moved])).sum()
            costs.append(best_batching(instance, choice) + effort)
    return min(costs)


def assert_keeps_rules(tables, plan):
    """Checks a plan against the tables that `warehouses.tables` made, without slaptorch's validation."""
    products = {row["sku"]: row for row in tables["products"]}
    locations = {row["location"]: row for row in tables["locations"]}
    for sku, row in products.items():
        at = plan.assignment[sku]
        if at != row["location"]:
            here = [other for other in products if plan.assignment[other] == at]
            capacity = locations[at]["capacity"]
            assert not row["fixed"]
            assert at not in (tables["settings"]["start"], tables["settings"]["end"])
            assert row["zone"] in (None, locations[at]["zone"])
            assert (
                len(here) == 1
                if capacity is None
                else sum(products[other]["volume"] for other in here) <= capacity
            )
    assert sorted(order for batch in plan.batches for order in batch.orders) == sorted(
        {row["order"] for row in tables["orders"]}
    )
    assert len(plan.batches) <= tables["settings"].get("vehicles", np.inf)
    for batch in plan.batches:
        lines = [row for row in tables["orders"] if row["order"] in batch.orders]
        cart = tables["settings"]["cart"]
        assert len({row["wave"] for row in lines}) == 1
        assert sorted(batch.route) == sorted({plan.assignment[row["sku"]] for row in lines})
        assert len(batch.orders) <= cart.get("orders", np.inf)
        for measure in ("weight", "volume"):
            assert sum(row["quantity"] * products[row["sku"]][measure] for row in lines) <= cart.get(
                measure, np.inf
            )
