"""The loop on a true cost: an exact budget, ask and tell, and doing what was named."""

import json
import math
import pickle

import oracles
import pytest
import torch
from hypothesis import given, settings
from warehouses import feasible

import slaptorch as st


def far_is_good(instance):
    return lambda candidate: -float(instance.warehouse.round_trip[candidate].sum())


def story(evaluations):
    return [(each.candidate.tolist(), each.score, each.cost) for each in evaluations]


def played(search, cost_of, count):
    for _ in range(count):
        (candidate,) = search.ask()
        search.tell(candidate, cost_of(candidate))
    return search


@pytest.mark.parametrize("has_evaluator", [False, True])
@pytest.mark.parametrize(
    ("method", "scorer"),
    [
        *(("qap-sbi", scorer) for scorer in ("qap", "route", "learned", "random")),
        *(("descent", scorer) for scorer in ("qap", "route", "random")),
        *(("anneal", scorer) for scorer in ("qap", "route")),
    ],
)
def test_exactly_so_many_distinct_candidates_get_a_true_cost(instance, method, scorer, has_evaluator):
    paid = []

    def cost_of(candidate):
        paid.append(candidate.tolist())
        return far_is_good(instance)(candidate)

    evaluator = cost_of if has_evaluator else None
    result = st.solve(instance, method=method, scorer=scorer, evaluator=evaluator, evaluations=7)
    candidates = [each.candidate.tolist() for each in result.evaluations]
    assert (result.method, result.iterations) == (method, 7)
    assert len(candidates) == len(set(map(tuple, candidates))) == 7
    assert paid == (candidates if has_evaluator else [])
    assert result.best_cost <= min(each.cost for each in result.evaluations) + 1e-3


def test_the_joint_search_anneals_from_the_best_of_its_true_costs(instance):
    joint, loop = (
        st.solve(instance, method=each, evaluations=6, iterations=9) for each in ("joint", "qap-sbi")
    )
    assert len(joint.evaluations) == 6
    assert joint.plan.cost < loop.plan.cost


def test_the_command_takes_a_budget_of_true_costs(run, example):
    status, out, *_ = run("solve", example, "--evaluations", 5, "--learn", "--json")
    facts = json.loads(out)
    assert (status, facts["method"], facts["iterations"]) == (0, "anneal", 5)
    assert "learn" in facts["timings"]


def test_an_evaluation_holds_the_candidate_that_was_scored(instance):
    result = pickle.loads(pickle.dumps(st.solve(instance, scorer="qap", evaluations=5)))
    scores = st.QAPScorer(instance)(torch.stack([each.candidate for each in result.evaluations]))
    assert [each.score for each in result.evaluations] == pytest.approx(scores.tolist())


def test_a_method_that_has_run_dry_is_topped_up_and_a_shortfall_is_told(instance):
    one_only = st.Screening(policy="cube-per-order")
    assert len(st.solve(instance, screening=one_only, evaluations=5).evaluations) == 5
    tiny = st.generate_instance(orders=3, products=2, to_slot=2, locations=3, layout="open")
    count = math.perm(len(tiny.storage.open), 2)
    with pytest.warns(st.InputWarning, match=f"paid for {count} of 50 true costs, since no new candidate"):
        st.solve(tiny, evaluator=sum, evaluations=50, learn=True)
    with pytest.warns(st.InputWarning, match="paid for 1 of 50 true costs, since the time limit"):
        st.solve(instance, evaluator=sum, evaluations=50, time_limit=1e-6)


def test_a_named_part_that_does_not_run_is_told(instance):
    with pytest.warns(st.InputWarning, match="^scorer 'learned' did not run, since the time limit"):
        st.solve(instance, scorer="learned", time_limit=0.01)
    with pytest.warns(st.InputWarning, match="^method 'descent' did not run, since there is nothing to slot"):
        st.solve(st.generate_instance(to_slot=0), method="descent", iterations=1)


@pytest.mark.parametrize("options", [{}, {"learn": True}, {"scorer": "qap"}], ids=str)
def test_solve_is_a_loop_of_ask_and_tell(instance, options):
    cost_of = far_is_good(instance)
    result = st.solve(instance, evaluator=cost_of, evaluations=9, seed=3, **options)
    search = played(st.AskTell(instance, seed=3, **options), cost_of, 9)
    assert story(search.evaluations) == story(result.evaluations)
    assert search.best.cost == result.best_cost


def test_costs_come_out_of_order_or_fail(instance):
    search = st.AskTell(instance)
    assert search.best is None
    batch = search.ask(5)
    search.tell(batch[[3, 0, 1]], [7.0, None, math.inf])
    assert search.pending.tolist() == batch[[2, 4]].tolist()
    assert len(torch.cat([batch, search.ask(4)]).unique(dim=0)) == 9
    own = st.generate_candidates(instance, 1, policy="random")[0]
    search.tell([batch[0], own], torch.tensor([5.0, 6.0]))
    assert [each.cost for each in search.evaluations] == [7, 5, 6]
    assert search.best.candidate.tolist() == batch[0].tolist()


def test_a_refused_answer_changes_nothing(instance):
    search = st.AskTell(instance, scorer="qap")
    batch = search.ask(3)
    search.tell(batch[2], 1)
    for candidates, costs, cause in [
        (batch[:2], [1], r"costs must have shape \[2\]"),
        (batch[:2], ["a", "b"], "as numbers"),
        (batch[:, 1:], [1, 2, 3], "candidates must have shape"),
        (batch[:2] + 900, [1, 2], "location index"),
        (torch.stack([batch[0], batch[1, [0] * 12]]), [1, 2], "candidate 1: .* shares location"),
        (batch, [1, 2, 3], "candidate 2: has a cost already"),
        (batch[[0, 0]], [1, 2], "candidate 1: has a cost already"),
    ]:
        with pytest.raises(st.InputError, match=cause):
            search.tell(candidates, costs)
    assert (len(search.evaluations), len(search.pending)) == (1, 2)


def test_a_saved_search_goes_on_as_it_would_have(instance, tmp_path):
    cost_of = far_is_good(instance)
    search = played(st.AskTell(instance, seed=5, learn=st.Learning(loss="softmax")), cost_of, 8)
    search.tell(search.ask(3)[1], math.nan)
    search.save(tmp_path / "search")
    resumed = st.AskTell.load(tmp_path / "search", instance)
    assert resumed.pending.tolist() == search.pending.tolist()
    assert story(played(resumed, cost_of, 3).evaluations) == story(played(search, cost_of, 3).evaluations)


def test_a_saved_search_needs_its_instance_and_its_own_parts(instance, tmp_path):
    def scorer(candidates):
        return candidates.sum(dim=1)

    search = st.AskTell(instance, scorer=scorer, screening=st.Screening(candidates=9))
    asked = search.ask(6)
    search.save(tmp_path / "search")
    with pytest.raises(st.InputError, match="search: was made with your own scorer"):
        st.AskTell.load(tmp_path / "search", instance)
    with pytest.raises(st.InputError, match="search: is a search for another instance"):
        st.AskTell.load(tmp_path / "search", st.generate_instance(seed=9), scorer=scorer)
    resumed = st.AskTell.load(tmp_path / "search", instance, scorer=scorer)
    assert len(torch.cat([asked, resumed.ask(6)]).unique(dim=0)) == 12


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"evaluations": 0}, "evaluations"),
        ({"learn": "yes"}, "learn must be"),
        ({"learn": True, "method": "qap-sbi"}, "cannot learn"),
        ({"learn": True, "generator": max}, "cannot use a generator"),
        ({"learn": True, "scorer": "random"}, "needs a scorer that takes soft assignments"),
    ],
)
def test_bad_arguments(instance, arguments, cause):
    with pytest.raises(st.InputError, match=cause):
        st.solve(instance, iterations=1, **arguments)


@settings(max_examples=10)
@given(case=feasible())
@pytest.mark.filterwarnings("ignore:paid for", "ignore:learning did not run")
def test_a_search_that_learns_keeps_every_rule(case):
    tables, instance = case
    result = st.solve(instance, evaluator=sum, evaluations=7, iterations=1, learn=True)
    oracles.assert_keeps_rules(tables, result.plan)
    assert not any(
        instance.storage.faults(instance.completed(each.candidate.numpy())) for each in result.evaluations
    )


def test_a_search_can_be_saved_before_it_has_begun(instance, tmp_path):
    search = st.AskTell(instance, scorer="qap")
    search.save(tmp_path / "search")
    assert st.AskTell.load(tmp_path / "search", instance).ask(3).tolist() == search.ask(3).tolist()
