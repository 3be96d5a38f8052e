"""The search that the scorer drives, and when `solve` chooses it."""

from itertools import permutations

import numpy as np
import oracles
import pytest
import torch
from hypothesis import given, settings
from warehouses import feasible

import slaptorch as st
from slaptorch.scoring.around import applied
from slaptorch.search import strategy
from slaptorch.search.parameters import Choice
from slaptorch.search.walk import Walk, combined


@pytest.fixture(scope="module")
def opened():
    sizes = {"orders": 150, "products": 300, "locations": 330, "lines": 4, "cart": 3, "waves": 3}
    return st.generate_instance(layout="aisles", to_slot=0, **sizes).unslot()


@pytest.mark.slow
@pytest.mark.parametrize(("scorer", "examples"), [("route", 20), ("qap", 20)])
def test_every_plan_keeps_every_rule(scorer, examples):
    @settings(max_examples=examples)
    @given(case=feasible())
    def check(case):
        oracles.assert_keeps_rules(
            case[0], st.solve(case[1], iterations=8, method="descent", scorer=scorer).plan
        )

    check()


@given(case=feasible())
def test_moves_that_are_made_together_keep_every_rule(case):
    instance = case[1]
    base = st.generate_candidates(instance, 1, policy="random")[0]
    around, (columns, locations) = st.QAPScorer(instance).around(base), st.generate_moves(instance, base, 50)
    together = combined(around, columns, locations, len(instance.locations))
    assert [instance.storage.faults(instance.completed(each)) for each in together.numpy()] == [[]] * len(
        together
    )
    if len(together):
        assert around.scorer(together[:1]).item() == pytest.approx(
            around(columns, locations).min().item(), abs=1e-3
        )


def test_a_walk_ends_where_no_exchange_gains():
    instance = st.generate_instance(orders=30, products=8, to_slot=8, locations=8, layout="open")
    scorer, start = st.QAPScorer(instance), st.generate_candidates(instance, 1, policy="random")[0].numpy()
    scores, path = zip(*Walk(instance, scorer, torch.device("cpu"), 0).steps(start), strict=True)
    end, pairs = torch.from_numpy(path[-1]), torch.tensor(list(permutations(range(8), 2)))
    assert (np.diff(scores) < 0).all()
    assert scorer(applied(end, pairs, end[pairs.flip(1)])).min() >= scores[-1] * (1 - 1e-3)


def test_it_beats_annealing_on_a_whole_warehouse_and_repeats_on_any_number_of_cores(opened):
    one, three = (st.solve(opened, iterations=30, method="descent", workers=workers) for workers in (1, 3))
    assert (one.plan, one.method, one.iterations) == (three.plan, "descent", 30)
    assert one.plan.cost < st.solve(opened, iterations=30, method="joint").plan.cost
    assert [entry.cost for entry in one.history] == sorted(
        (entry.cost for entry in one.history), reverse=True
    )


def test_ctrl_c_while_a_step_is_confirmed_returns_the_best_so_far(opened):
    def interrupt(progress):
        if progress.fraction > 0.52:
            raise KeyboardInterrupt

    result = st.solve(opened, iterations=60, method="descent", scorer="qap", stop=interrupt)
    assert (result.interrupted, result.iterations < 40) == (True, True)


def test_the_default_goes_by_size_and_the_result_says_what_ran(opened, instance, monkeypatch):
    monkeypatch.setattr(strategy, "CHOICE", Choice(least_products=100))
    for problem, options, method in [
        (opened, {}, "descent"),
        (opened, {"scorer": "qap"}, "joint"),
        (opened, {"time_limit": 0.5}, "joint"),
        (instance, {}, "joint"),
    ]:
        assert st.solve(problem, iterations=2, **options).method == method
