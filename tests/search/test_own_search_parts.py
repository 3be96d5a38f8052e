"""A user's own start, true cost and generator of candidates."""

import traceback
from dataclasses import replace
from itertools import permutations

import pytest
import torch

import slaptorch as st

METHODS = ["joint", "qap-sbi", "descent"]
LOOPS = METHODS[1:]


@pytest.fixture(scope="module")
def good(instance):
    return st.solve(instance, iterations=60).plan


def candidate_of(instance, plan):
    return [instance.locations.index(plan.assignment[sku]) for sku in instance.skus_to_slot]


@pytest.mark.parametrize("method", METHODS)
def test_the_result_is_no_worse_than_a_plan_to_start_from(instance, good, method):
    options = {"iterations": 1, "method": method, "scorer": "qap"}
    assert (
        st.solve(instance, start=good, **options).plan.cost
        <= good.cost
        < st.solve(instance, **options).plan.cost
    )


def test_a_start_is_a_plan_a_mapping_or_a_candidate(instance, good):
    candidate, for_other_orders = candidate_of(instance, good), replace(good, batches=good.batches[1:])
    for start in (good, for_other_orders, good.assignment, candidate, torch.tensor(candidate)):
        seen = []
        st.solve(
            instance, iterations=1, start=start, evaluator=lambda each, seen=seen: seen.append(each) or 0
        )
        assert seen[0].tolist() == candidate


@pytest.mark.parametrize("method", METHODS)
def test_a_new_family_stays_together_in_the_area_of_the_start(method):
    locations = [
        {"location": f"{zone}{n}", "x": 9 * x, "y": n, "zone": zone}
        for x, zone in enumerate("AB")
        for n in range(4)
    ]
    products = [{"sku": sku, "location": None, "family": "pair"} for sku in "ab"]
    settings = {"start": "A0", "rules": {"families": "zone"}}
    site = st.from_tables(
        locations=locations, products=products, orders=[{"order": 1, "sku": "a"}], settings=settings
    )
    plan = st.solve(site, iterations=9, method=method, start={"a": "B3", "b": "B2"}).plan
    assert (plan.assignment["a"], plan.assignment["b"][0]) == ("B0", "B")


@pytest.mark.parametrize("method", LOOPS)
def test_the_search_chooses_by_the_evaluator_and_the_plan_has_its_own_distance(instance, method):
    costs = []

    def far_is_good(candidate):
        costs.append(-float(instance.warehouse.round_trip[candidate].sum()))
        return costs[-1]

    result = st.solve(instance, iterations=25, method=method, scorer="random", evaluator=far_is_good)
    assert [entry.cost for entry in result.evaluations] == costs
    assert result.best_cost == min(costs) < costs[0] == result.history[0].cost
    assert far_is_good(torch.tensor(candidate_of(instance, result.plan))) == result.best_cost
    assert (st.check(instance, result.plan), result.iterations) == (pytest.approx(result.plan.cost), 25)


def test_descent_finds_the_best_by_an_evaluator_that_its_scorer_knows_nothing_of():
    instance = st.generate_instance(orders=5, products=3, to_slot=3, locations=5, layout="open")
    weights, seen = torch.tensor([1.0, 10.0, 100.0]), []
    result = st.solve(
        instance,
        iterations=200,
        scorer="qap",
        evaluator=lambda each: seen.append(each) or each.float() @ weights,
    )
    best = min(
        torch.tensor(each).float() @ weights for each in permutations(instance.storage.open.tolist(), 3)
    )
    assert (result.method, result.best_cost) == ("descent", best)
    assert len(torch.stack(seen).unique(dim=0)) == len(seen)


def test_a_generator_sees_the_best_so_far_and_only_its_candidates_are_costed(instance):
    shown, drawn, costed = [], [], []

    def near(best, n):
        shown.append(int(best.sum()))
        drawn.append(st.generate_candidates(instance, n, near=best, seed=len(drawn)))
        return drawn[-1][: n * (len(drawn) < 6)]

    result = st.solve(
        instance, iterations=50, generator=near, evaluator=lambda each: costed.append(each) or each.sum()
    )
    assert (result.method, result.iterations) == ("qap-sbi", 5)
    assert (shown, shown[-1]) == (sorted(shown, reverse=True), result.best_cost)
    assert all((torch.cat(drawn) == each).all(dim=1).any() for each in costed[1:])


@pytest.mark.parametrize("part", ["scorer", "evaluator", "generator", "stop"])
def test_an_exception_in_a_part_reaches_its_owner(instance, part):
    def mine(*given):
        raise st.InputError("mine")

    with pytest.raises(st.InputError, match=r"^mine$") as caught:
        st.solve(instance, iterations=2, method="qap-sbi", **{part: mine})
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "mine"


def test_ctrl_c_in_an_evaluator_returns_its_best_so_far(instance):
    seen = []

    def impatient(candidate):
        if len(seen) == 5:
            raise KeyboardInterrupt
        seen.append(candidate.tolist())
        return -len(seen)

    result = st.solve(instance, iterations=9, method="qap-sbi", evaluator=impatient)
    assert (result.interrupted, candidate_of(instance, result.plan)) == (True, seen[-1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"start": [1, 2]}, r"start: a candidate must have shape \[12\]"),
        ({"evaluator": 3}, "evaluator must be a function"),
        ({"evaluator": sum, "method": "joint"}, "cannot use an evaluator"),
        ({"generator": 3}, "generator must be a function"),
        ({"generator": max, "method": "descent"}, "cannot use a generator"),
        ({"generator": lambda best, n: best}, r"generator: candidates must have shape \[n, 12\]"),
        ({"generator": lambda best, n: best[None] + 500}, "generator: location index"),
        ({"generator": lambda best, n: best[None, [0] * 12]}, "generator: product .* shares location"),
    ],
)
def test_bad_parts(instance, arguments, cause):
    with pytest.raises(st.InputError, match=cause):
        st.solve(instance, iterations=1, **arguments)
