"""Products in several locations."""

import csv
import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import oracles
import pytest
from hypothesis import given, settings, strategies
from sites import coded
from warehouses import build

import slaptorch as st
from slaptorch.engine.batching.construction import unrouted
from slaptorch.engine.plans import plan_of
from slaptorch.reslotting.moves import Proposal

pytestmark = pytest.mark.filterwarnings("ignore:.*in several locations")
HOMES = {"tea": ["A-9-1", "D-2-1"], "mugs": "D-3-1", "jam": "A-8-1"}
ORDERS = [["tea", "mugs"], ["tea", "jam"]]


def test_each_route_picks_from_the_bin_on_its_way_and_the_plan_says_which(tmp_path):
    instance = coded(HOMES, ORDERS)
    plan = st.evaluate(instance, iterations=1)
    assert plan.cost == pytest.approx(2 * (9 + 3) + 2 * 9)
    assert [batch.picks for batch in plan.batches] == [(("tea", "D-2-1"),), (("tea", "A-9-1"),)]
    assert sorted(plan.assignment["tea"]) == HOMES["tea"]
    plan.save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 2


def test_plan_version_2():
    instance = coded(HOMES, ORDERS, practice={"routing": "s-shape"}, time={"speed": 1, "stop": 3})
    plan = st.read_plan(Path(__file__).parents[1] / "fixtures" / "plan-v2.json")
    assert (st.check(instance, plan), plan.minutes, plan.routing) == (42, pytest.approx(54 / 60), "s-shape")
    assert plan.batches[0].picks == (("tea", "D-2-1"),)


@pytest.mark.slow
@settings(max_examples=3)
@given(strategies.integers(0, 10**6))
def test_batches_and_bins_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    xy, names = rng.integers(0, 20, (8, 2)).tolist(), [f"L{n}" for n in range(8)]
    baskets = [rng.choice(list("abcd"), rng.integers(1, 3), replace=False).tolist() for _ in range(4)]
    bins = {"a": [1, 2], "b": [3, 4], "c": [5, 6], "d": [7]}
    instance = build(
        {
            "orders": [{"order": n, "sku": sku} for n, basket in enumerate(baskets) for sku in basket],
            "products": [
                {"sku": sku, "location": names[at]} for sku, places in bins.items() for at in places
            ],
            "locations": [{"location": name, "x": x, "y": y} for name, (x, y) in zip(names, xy, strict=True)],
            "settings": {"start": "L0", "cart": {"orders": 2}},
        }
    )

    def cheapest(*orders):
        choices = product(*(bins[sku] for sku in {sku for order in orders for sku in baskets[order]}))
        return min(oracles.best_route(instance, frozenset(choice)) for choice in choices)

    best = min(cheapest(0, mate) + cheapest(*({1, 2, 3} - {mate})) for mate in (1, 2, 3))
    assert st.evaluate(instance, iterations=40).cost <= best + 1e-4


def test_check_refuses_a_pick_from_where_the_product_is_not():
    instance = coded(HOMES, ORDERS)
    plan = st.evaluate(instance, iterations=1)
    first, second = plan.batches
    assert st.check(instance, replace(plan, batches=(replace(first, picks=()), second))) == plan.cost
    for picks, fault in [
        ("D-3-1", "where it does not lie"),
        ("A-9-1", "must visit each of its pick locations"),
    ]:
        with pytest.raises(st.InputError, match=fault):
            st.check(instance, replace(plan, batches=(replace(first, picks=(("tea", picks),)), second)))
    with pytest.raises(st.InputError, match="needs 2; list them all"):
        st.evaluate(instance, {"tea": "A-9-1"})


def test_a_move_names_the_bin_to_empty(tmp_path):
    homes = {"tea": ["E-9-1", "C-9-1"], "jam": "E-8-1"}
    fixed = {"jam": {"fixed": True}, "tea": {"fixed": False}}
    places = ["E-9-1", "C-9-1", "E-8-1", "A-1-1"]
    instance = coded(homes, [["tea"]] * 5 + [["tea", "jam"]], places, products=fixed)
    result = st.reslot(instance, max_moves=1, iterations=10)
    assert [(move.sku, move.source, move.target) for move in result.chains[0].moves] == [
        ("tea", "C-9-1", "A-1-1")
    ]
    st.report.write_report(tmp_path / "report.html", instance, result)
    assert "must be kept stocked" in (tmp_path / "report.html").read_text()


def test_bins_of_one_product_do_not_merely_trade_places():
    instance = coded(HOMES, ORDERS)
    before = instance.first_assignment
    trade = Proposal(before, before[[1, 0, 2, 3]], [(np.array([0, 1]), 5.0)])
    kept = trade.without_idle_bins(instance)
    assert (kept.chains, kept.after.tolist()) == ([], before.tolist())


def test_each_bin_has_its_own_stock_and_may_be_fixed():
    rows = [("tea", "A", 5, "yes"), ("tea", "B", 1, "no"), ("jam", "C", 2, "no")]
    products = [dict(zip(("sku", "location", "stock", "fixed"), row, strict=True)) for row in rows]
    locations = {"location": list("ABC"), "x": [1, 2, 3], "y": [0, 0, 0]}
    with (
        pytest.warns(st.InputWarning, match="straight lines"),
        pytest.warns(st.InputWarning, match="replenished"),
    ):
        instance = st.from_tables(
            {"order": [1], "sku": ["tea"]},
            products,
            locations,
            settings={"start": [0, 0], "cart": {"orders": 1}},
        )
    assert instance.products.space.tolist() == [5, 1, 2]
    assert instance.unslot().skus_to_slot == ("tea", "jam")


HISTORY = [("2026-03-05", "C-1-1"), ("2026-03-02", "B-1-1"), ("2026-03-03", "B-1-1"), ("2026-03-01", "A-1-1")]


def history(**settings):
    lines = [{"order": n, "sku": "tea", "date": day, "bin": at} for n, (day, at) in enumerate(HISTORY)]
    codes = {"pattern": "{aisle}-{bay}-{level}", "aisle_spacing": 3, "bay_width": 1}
    return build({"orders": lines, "settings": {"codes": codes, "cart": {"orders": 1}, **settings}})


@pytest.mark.parametrize(
    ("choice", "kept"), [("all", ("A-1-1", "B-1-1", "C-1-1")), ("latest", "C-1-1"), ("most-picked", "B-1-1")]
)
def test_a_setting_chooses_among_the_bins_of_a_pick_history(choice, kept):
    assert st.evaluate(history(several_locations=choice), iterations=1).assignment == {"tea": kept}


def test_without_it_the_error_names_that_setting():
    with pytest.raises(st.InputError, match=r"'B-1-1' here, but 'C-1-1' .*; set several_locations ="):
        history()


def test_public_instances_reach_their_optima(data, outside_check):
    rows = list(csv.DictReader((data / "scattered" / "best.csv").read_text().splitlines()))
    for row in rows[2::12]:
        plan = st.evaluate(st.read(path := data / "scattered" / row["instance"]), iterations=10)
        assert outside_check(path, plan) == pytest.approx(float(row["best"]))


def test_a_route_that_passed_two_bins_of_a_product_is_the_shortest_through_the_one_that_it_keeps():
    names = ["IN", "a1", "a2", "b", "c"]
    short = {("IN", "a1"): 1, ("a1", "b"): 1, ("b", "a2"): 1, ("a2", "c"): 1, ("c", "IN"): 1}
    short |= {("a1", "c"): 2, ("c", "b"): 2, ("b", "IN"): 2}
    instance = st.from_tables(
        {"order": [1, 1, 1], "sku": ["a", "b", "c"]},
        {"sku": ["a", "a", "b", "c"], "location": names[1:]},
        {"location": names},
        distances={a: {b: short.get((a, b), 20 * (a != b)) for b in names} for a in names},
        settings={"start": "IN", "cart": {"orders": 1}},
    )
    solution = unrouted(instance, instance.first_assignment, np.zeros(1, np.int64))
    stops = [[instance.warehouse.index[name] for name in ("IN", "a1", "b", "a2", "c", "IN")]]
    plan = plan_of(
        instance, solution._replace(stops=np.array(stops, np.uint16), size=np.array([6], np.int32))
    )
    assert (plan.batches[0].route, plan.cost) == (("a1", "c", "b"), 7)
