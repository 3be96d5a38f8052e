"""Time instead of distance, weight limits, families, and bins that only count as empty."""

import json
from dataclasses import replace
from unittest import mock

import pytest
import torch
from sites import coded

import slaptorch as st
from slaptorch.reslotting import entry as reslot_module
from slaptorch.reslotting.entry import Trial
from slaptorch.reslotting.result import Validation

TIME = {"speed": 2, "stop": 6, "levels": {1: 0, 2: 30}}
LOW_OR_NEAR = ["A-9-1", "A-5-1", "A-1-2"]


@pytest.fixture(params=["exact", "surrogate"])
def search(request, monkeypatch):
    if request.param == "surrogate":
        monkeypatch.setattr(reslot_module, "MOST_REFINED_LINES", 0)


def test_minutes_are_walking_stops_and_levels_and_check_confirms_them(tmp_path):
    instance = coded({"a": "A-4-1", "b": "A-4-2"}, ["ab"], time=TIME)
    plan = st.evaluate(instance, iterations=1)
    assert (plan.cost, plan.minutes) == pytest.approx((8, (8 / 2 + 6 + 6 + 30) / 60))
    plan.save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 1
    with pytest.raises(st.InputError, match=r"takes 0\.7667 minutes"):
        st.check(instance, replace(plan, minutes=1.0))


@pytest.mark.parametrize(("method", "scorer"), [("joint", "qap"), ("qap-sbi", "qap"), ("qap-sbi", "route")])
def test_solve_prefers_a_low_bin_to_a_near_one(method, scorer):
    def place(**time):
        instance = coded({"a": None}, ["a"] * 3, LOW_OR_NEAR, **time)
        return st.solve(instance, iterations=2, method=method, scorer=scorer).plan.assignment["a"]

    assert (place(), place(time=TIME)) == ("A-1-2", "A-5-1")


def test_the_scorers_count_levels():
    instance = coded({"a": None, "b": None}, ["a", "a", "ab"], ["A-5-1", "A-5-2", "A-6-1"], time=TIME)
    candidates = torch.tensor([[0, 2], [1, 2], [2, 1], [1, 0]])
    for make in (st.QAPScorer, st.LearnedScorer):
        low, high = make(instance)(candidates[:2]).tolist()
        assert low < high
    scorer = st.RouteScorer(instance)
    scores = scorer(candidates)
    minutes = [st.evaluate(instance, each, iterations=1).minutes for each in candidates]
    assert scores.tolist() == pytest.approx(minutes, rel=0.02)
    assert float(scorer.move_changes(candidates[0])[0, 1]) == pytest.approx(3 * 30 / 60)
    exchanged = scorer.exchange_changes(candidates[1], torch.tensor([[0, 1]]))
    assert float(exchanged) == pytest.approx(float(scores[2] - scores[1]), rel=1e-4)
    assert scorer.to("meta")(candidates.to("meta")).shape == (4,)


def dated(days, each=30):
    return [
        {"order": f"{day}/{n}", "sku": "a", "date": f"2026-03-{day:02}"} for day in days for n in range(each)
    ]


def test_reslot_saves_minutes_and_says_how_soon_the_moves_pay(search, tmp_path):
    instance = coded({"a": "A-9-1"}, dated([2, 3]), LOW_OR_NEAR, time=TIME, unit="m")
    result = st.reslot(instance, move_cost=3, iterations=6)
    (chain,), daily = result.chains, 30 * (8 / 2) / 60
    assert (chain.moves[0].target, chain.effort, result.fitted.saving) == (
        "A-5-1",
        3,
        pytest.approx(2 * daily),
    )
    assert chain.saving == pytest.approx(2 * daily, rel=0.2)
    assert (result.hours_a_week, result.payback_days) == pytest.approx((5 * daily / 60, 3 / daily))
    result.save_moves(tmp_path / "moves.csv")
    assert "distance (m),effort (min)" in (tmp_path / "moves.csv").read_text()


def test_a_move_has_to_pay_back_within_the_days_given(search):
    instance = coded({"a": "A-9-1"}, dated([2, 3]), LOW_OR_NEAR, time=TIME)
    assert not st.reslot(instance, move_cost=10, iterations=6).chains
    result = st.reslot(instance, move_cost=10, payback_days=20, iterations=6)
    assert (result.effort, result.payback_days) == pytest.approx((10, 5))
    with pytest.raises(st.InputError, match="payback_days needs to know how many days"):
        st.reslot(coded({"a": "A-9-1"}, ["a"]), payback_days=20)


def test_a_trial_with_moves_of_its_own_promises_no_more_than_these_moves_save():
    orders = [{**row, "sku": "ab"[row["date"] > "2026-03-12"]} for row in dated(range(1, 17), 2)]
    instance = coded({"a": "A-9-1", "b": "A-8-1"}, orders, ["A-9-1", "A-8-1", "A-1-1"], time=TIME)
    with mock.patch.object(
        reslot_module, "_try", return_value=Trial(Validation(0.9, None, (), 0.0), False, 1.0)
    ):
        result = st.reslot(instance, max_moves=1, move_cost=1, iterations=4)
    assert result.payback_days == pytest.approx(1 / (result.fitted.saving / 16))


def test_the_working_week_comes_from_the_dates():
    six_days = [day for day in range(2, 18) if day % 7 != 1]
    result = st.reslot(coded({"a": "A-9-1"}, dated(six_days, 1), LOW_OR_NEAR, time=TIME), iterations=4)
    assert result.hours_a_week == pytest.approx(6 * (8 / 2) / 3600)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time": {"stop": 3}}, "needs speed"),
        ({"time": {"speed": 1, "levels": [0]}}, "no time for level '2', as of location 'A-1-2'; add it"),
        ({"rules": {"weight_limits": True}}, "no column for max_weight, which weight_limits"),
        ({"rules": {"families": "aisle"}}, "no column for family"),
        ({"rules": {"families": "row"}}, "families must be one of 'aisle', 'zone'"),
        ({"practice": {"batching": "given"}}, "no column for batch"),
        ({"time": {"speed": 1, "large_orders": "split"}}, r"large_orders is under \[time\]; move it up"),
        ({"practice": {"routing": "snake"}}, "routing must be one of"),
    ],
)
def test_bad_settings_name_the_remedy(settings, message):
    with pytest.raises(st.InputError, match=message):
        coded({"a": "A-9-1"}, ["a"], LOW_OR_NEAR, **settings)


LIMITED = [
    {"location": at, "max weight": limit} for at, limit in (("A-9-1", 50), ("A-5-1", 50), ("A-1-2", 10))
]


def test_heavy_stock_stays_low(search):
    def site(home, **rules):
        return coded({"a": home}, ["a"] * 3, LIMITED, products={"a": {"weight": 4, "stock": 5}}, rules=rules)

    assert st.reslot(site("A-9-1"), iterations=4).plan.assignment["a"] == "A-1-2"
    assert st.reslot(site("A-9-1", weight_limits=True), iterations=4).plan.assignment["a"] == "A-5-1"
    assert st.solve(site(None, weight_limits=True), iterations=1).plan.assignment["a"] == "A-5-1"
    with pytest.raises(st.InputError, match="loaded beyond its weight limit"):
        st.evaluate(site(None, weight_limits=True), {"a": "A-1-2"})


def test_a_weight_limit_is_for_all_that_a_shared_location_holds():
    places = [{"location": f"A-{bay}-1", "capacity": 9, "max_weight": 10} for bay in (1, 2, 3)]
    facts = {sku: {"weight": 6, "volume": 1} for sku in "ab"}
    instance = coded({"a": None, "b": None}, ["ab"], places, products=facts, rules={"weight_limits": True})
    assert sorted(st.solve(instance, iterations=1).plan.assignment.values()) == ["A-1-1", "A-2-1"]
    assert all(a != b for a, b in st.generate_candidates(instance, 50, policy="random").tolist())


def families(homes, orders, places):
    kin = {sku: {"family": sku[0] if sku[1:] else None} for sku in homes}
    return coded(homes, orders, places, products=kin, rules={"families": "aisle"})


def test_a_new_product_joins_its_family_and_a_new_family_stays_together():
    places = ["A-1-1", "B-1-1", "B-2-1", "E-1-1", "E-9-1"]
    instance = families({"t1": "E-9-1", "t2": None, "m1": None, "m2": None}, [["t2"], ["m1"], ["m2"]], places)
    where = st.solve(instance, iterations=2).plan.assignment
    assert [at[0] for at in where.values()] == ["E", "E", "B", "B"]
    with pytest.raises(st.InputError, match="'t2' is in location 'A-1-1', which is away from its family"):
        st.evaluate(instance, {**where, "t2": "A-1-1"})
    with pytest.raises(st.InputError, match="no room with its family 't' in aisle 'E' for product 't2'"):
        families({"t1": "E-9-1", "t2": None}, [["t2"]], ["A-1-1", "E-9-1"])


def test_a_family_moves_as_one_chain_or_not_at_all(search):
    homes = {"t1": "E-8-1", "t2": "E-9-1", "x": "A-2-1"}
    instance = families(homes, [["t1"]] * 9 + [["t2"], ["x"]], [*homes.values(), "A-1-1"])
    (chain,) = st.reslot(instance, iterations=4).chains
    assert {move.sku: move.target for move in chain.moves} == {"t1": "A-1-1", "t2": "A-2-1", "x": "E-8-1"}
    assert st.reslot(instance, max_moves=2, iterations=4).plan.assignment["t1"][0] == "E"


def test_no_other_chain_takes_a_bin_that_a_family_moves_to(search):
    homes = {"t1": "E-8-1", "t2": "E-9-1", "x": "D-9-1"}
    instance = families(homes, [["t1"], ["t2"]] * 5 + [["x"]], [*homes.values(), "A-1-1", "A-2-1", "B-1-1"])
    result = st.reslot(instance, iterations=4)
    assert [len(chain.moves) for chain in result.chains] == [2, 1]
    assert result.plan.assignment["x"] == "B-1-1"


def test_bins_that_count_as_empty_only_because_nothing_lists_them_are_counted():
    places = [{"location": f"L{x}", "x": x, "y": 1} for x in range(30)]
    settings = {"start": [0, 0], "cart": {"orders": 1}, "aisles": {"cross": [0]}}
    for products in (None, [{"sku": "a", "location": "L3"}]):
        with pytest.warns(st.InputWarning, match="29 of the 30 locations count as empty"):
            st.from_tables([{"order": 1, "sku": "a", "bin": "L3"}], products, places, settings=settings)
