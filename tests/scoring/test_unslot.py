"""Opening a stocked warehouse, and scoring and solving the whole of it."""

import warnings

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from warehouses import build, feasible

import slaptorch as st
from slaptorch.model import stocking
from slaptorch.scoring import flows, tensors
from slaptorch.scoring.learned import features, insertion
from slaptorch.scoring.learned import scorer as learned


def stocked(locations, products):
    """`locations` are (capacity, zone), numbered from 1, and `products` (location, volume, zone)."""
    shelves = [(None, None), *locations]
    return build(
        {
            "orders": [{"order": "1", "sku": sku} for sku in products],
            "products": [
                {"sku": sku, "location": at, "volume": volume, "zone": zone}
                for sku, (at, volume, zone) in products.items()
            ],
            "locations": [
                {"location": x, "x": x, "y": 0, "capacity": capacity, "zone": zone}
                for x, (capacity, zone) in enumerate(shelves)
            ],
            "settings": {"start": "0", "cart": {"orders": 1}},
        }
    )


def test_all_products_but_the_fixed_are_opened_or_only_those_named(example):
    instance = st.read(example)
    assert set(instance.products.ids) - set(instance.unslot().skus_to_slot) == {"safe"}
    assert set(instance.unslot(["tea", "safe"]).skus_to_slot) == {"tea", *instance.skus_to_slot}
    assert instance.unslot("tea").skus_to_slot == instance.unslot(["tea"]).skus_to_slot
    assert instance.unslot([]).fingerprint == instance.fingerprint != instance.unslot().fingerprint
    with pytest.raises(st.InputError, match="cannot unslot unknown product 'tee'"):
        instance.unslot(["tee"])


@pytest.mark.slow
@settings(max_examples=80)
@given(case=feasible())
def test_any_instance_can_be_opened_and_solved(case):
    with warnings.catch_warnings(action="ignore", category=st.InputWarning):
        opened = case[1].unslot()
    plan = st.solve(opened, iterations=1, screening=st.Screening(candidates=8)).plan
    oracles.assert_keeps_rules(case[0], plan)


@pytest.mark.filterwarnings("error")
def test_products_that_break_a_rule_are_opened_where_the_rules_leave_room():
    # Nothing is free in the cold zone, until the tea leaves it.
    instance = stocked([(None, None), (None, "cold")], {"milk": (1, 1, "cold"), "tea": (2, 1, None)})
    assert st.solve(instance.unslot(), iterations=1).plan.assignment == {"milk": "2", "tea": "1"}


def test_only_those_with_nowhere_to_go_stay():
    products = {"bulky": (1, 9, None), "small": (1, 1, None), "milk": (2, 1, "cold"), "tea": (3, 1, None)}
    instance = stocked([(5, None), (5, None), (5, None), (5, "cold")], products)
    with pytest.warns(st.InputWarning, match="product 'bulky' keeps its location"):
        opened = instance.unslot()
    assert opened.skus_to_slot == ("small", "milk", "tea")
    assert st.solve(opened, iterations=1).plan.assignment["milk"] == "4"


@pytest.mark.filterwarnings("error")
def test_bins_too_full_for_greedy_packing_fall_back_on_today(monkeypatch):
    monkeypatch.setattr(stocking, "_MOST_PAIRS", 0)  # as in a warehouse too large to pack exactly
    products = {f"P{n}": (1 + n % 2, volume, None) for n, volume in enumerate([3, 3, 2, 2, 2, 2])}
    opened = stocked([(7, None), (7, None)], products).unslot()
    assert len(opened.skus_to_slot) == 6
    assert st.check(opened, st.solve(opened, iterations=1).plan) > 0


def test_qap_is_the_same_in_blocks_of_products_and_steps_of_pairs(instance, monkeypatch):
    monkeypatch.setattr(flows, "_BLOCK_CELLS", 100)
    monkeypatch.setattr(tensors, "_CPU_STEP_CELLS", 500)
    for opened in (instance.unslot(), instance.unslot(instance.products.ids[::2])):
        candidates = st.generate_candidates(opened, 70)
        expected = [oracles.literal_qap(opened, candidate) for candidate in candidates]
        assert st.QAPScorer(opened)(candidates).tolist() == pytest.approx(expected, rel=1e-6)


def test_each_detour_is_the_cheapest_insertion_into_the_route_without_the_product(instance):
    opened = instance.unslot()
    reference, targets = learned._reference(opened, opened.first_assignment, 1e4, 0), opened.storage.open[::9]
    ways, point = opened.warehouse.relative, opened.warehouse.point
    expected = np.zeros((len(opened.to_slot), len(targets)))
    for members, route in zip(reference.batches, reference.routes, strict=True):
        products = {product for order in members for product in opened.orders.products_of(order)}
        for product in products:
            others = {point[reference.assignment[other]] for other in products - {product}}
            rest = np.array([route[0], *(stop for stop in route[1:-1] if stop in others), route[-1]])
            tails, heads = rest[:-1, None], rest[1:, None]
            detours = ways[tails, point[targets]] + ways[point[targets], heads] - ways[tails, heads]
            expected[product] += detours.min(axis=0)
    assert insertion.insertion_tables(opened, reference, targets)[0] == pytest.approx(expected, abs=1e-4)


def test_bounded_tables_from_a_sample_of_the_orders_rank_much_as_whole_ones(monkeypatch):
    opened = st.generate_instance(orders=200, products=60, to_slot=0, locations=100, waves=8).unslot()
    candidates = st.generate_candidates(opened, 100)
    whole = st.LearnedScorer(opened)
    monkeypatch.setattr(features, "_MOST_CELLS", 60 * 30)
    monkeypatch.setattr(learned, "_MOST_NEW_LINES", 300)
    bounded = st.LearnedScorer(opened)
    assert len(bounded.features.table) == 60 * 30 < len(whole.features.table)
    assert st.ranking.spearman(bounded(candidates), whole(candidates)) > 0.7


@pytest.mark.slow
def test_the_whole_of_retail_is_drawn_and_scored(data):
    opened = st.read(data / "retail").unslot()
    (candidate,) = candidates = st.generate_candidates(opened, 1)
    assert (len(candidate), opened.storage.faults(candidate.numpy())) == (3808, [])
    points, expected = opened.warehouse.point[candidate.numpy()], 0.0
    for order in range(len(opened.orders.ids)):
        stops = points[opened.orders.products_of(order)]
        expected += opened.warehouse.distances[np.ix_(stops, stops)].sum()
    assert st.QAPScorer(opened)(candidates).item() == pytest.approx(expected, rel=1e-6)
