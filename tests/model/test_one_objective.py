"""A rule, a quota and a term stated in `model` alone reach every search, sampler, scorer and check."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from sites import coded

import slaptorch as st
from slaptorch.model import cost, rules
from slaptorch.reslotting import entry

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
BINS = [f"A-{bay}-{level}" for bay in (1, 2, 3) for level in (1, 2)] + ["A-9-1", "A-9-2"]
ORDERS = [["acid"]] * 6 + [["ice"]] * 5 + [["tea"]] * 4 + [["tea", "jam"]]
TODAY = {"acid": "A-9-1", "ice": "A-9-2", "tea": "A-3-1", "jam": "A-3-2"}


def bays(warehouse):
    return np.array([int(name[2]) if name[0] == "A" else 0 for name in warehouse.locations])


def is_called(products, name):
    return (np.array(products.ids) == name).astype(int)


def no_acid_in_front(warehouse, products):
    allows = np.array([[True, True], [True, False]])
    return rules.Rule.by_class("is by the door", is_called(products, "acid"), bays(warehouse) == 1, allows)


def one_product_in_a_bay(warehouse, products):
    names, each = tuple(f"bay {bay}" for bay in range(1, 10)), np.ones(len(products.ids))
    return rules.Quota("has several products", bays(warehouse) - 1, names, each, 1.0)


def ice_melts_in_front(warehouse, products, timing):
    rates = np.array([[0.0, 0.0], [1.0, 50.0]])
    return cost.Term(
        "melting", cost.Per.LINE, is_called(products, "ice"), (bays(warehouse) < 3).astype(int), rates
    )


@pytest.fixture(autouse=True)
def made_up(monkeypatch):
    monkeypatch.setattr(cost, "TERMS", [*cost.TERMS, ice_melts_in_front])
    monkeypatch.setattr(
        "slaptorch.model.storage.RULES", [*rules.RULES, no_acid_in_front, one_product_in_a_bay]
    )


def empty_site():
    return coded(dict.fromkeys(TODAY), ORDERS, BINS)


def bays_of(plan):
    return {sku: int(at[2]) for sku, at in plan.assignment.items()}


@pytest.mark.parametrize(
    ("method", "scorer"), [("joint", "qap"), ("qap-sbi", "qap"), ("descent", "qap"), ("descent", "route")]
)
def test_solve_keeps_them_and_counts_the_term(method, scorer):
    plan = st.solve(empty_site(), iterations=4, method=method, scorer=scorer).plan
    found, best = bays_of(plan), {"tea": 1, "acid": 2, "ice": 3, "jam": 9}
    assert (sorted(found.values()), found["acid"] > 1) == ([1, 2, 3, 9], True)
    assert found == best or (scorer == "qap" and method != "joint")  # QAP knows nothing of the depot.
    assert (plan.extras, plan.objective) == ({"melting": 5}, plan.cost + 5)


@pytest.mark.parametrize("most_refined_lines", [0, 100])
def test_both_searches_of_reslot_do(most_refined_lines, monkeypatch):
    monkeypatch.setattr(entry, "MOST_REFINED_LINES", most_refined_lines)
    result = st.reslot(coded(TODAY, ORDERS, BINS), iterations=4)
    assert bays_of(result.plan) == {"tea": 1, "acid": 2, "ice": 3, "jam": 3}  # Bay 3 has two today.
    assert result.fitted.saving == pytest.approx(result.before.objective - result.plan.objective)


def test_check_names_what_breaks_them():
    instance = empty_site()
    with pytest.raises(
        st.InputError, match="'acid' is in location 'A-1-1', which is by the door\nbay 3 has sev"
    ):
        st.evaluate(instance, TODAY | {"acid": "A-1-1"}, iterations=1)
    plan = st.solve(instance, iterations=1).plan
    with pytest.raises(st.InputError, match=r"the plan's melting costs 5\.0000, not 4"):
        st.check(instance, replace(plan, extras={"melting": 4}))


def test_candidates_and_moves_keep_them():
    instance = empty_site()
    drawn = st.generate_candidates(instance, 30, policy="random")
    moved = drawn[0].expand(50, -1).scatter(1, *st.generate_moves(instance, drawn[0], 50, moves=2))
    for candidates in (drawn, moved, st.generate_candidates(instance, 30, near=drawn[0], moves=2)):
        at = bays(instance.warehouse)[candidates.numpy()]
        assert len(np.unique(at, axis=0)) > 3
        assert (at[:, 0] != 1).all()
        assert (np.sort(at) == [1, 2, 3, 9]).all()


@pytest.mark.parametrize("make", [st.QAPScorer, st.RouteScorer, st.LearnedScorer.untrained])
def test_scorers_count_the_term_for_whole_candidates_and_for_moves(make, monkeypatch):
    def change():
        scorer, base = make(empty_site()), torch.tensor([2, 4, 0, 6])
        columns, locations = torch.tensor([[1, 2]]), torch.tensor([[0, 4]])  # The ice comes to the front.
        before, after = scorer(torch.stack([base, base.scatter(0, columns[0], locations[0])])).tolist()
        assert scorer.around(base)(columns, locations).item() == pytest.approx(after)
        return after - before

    with_term = change()
    monkeypatch.setattr(cost, "TERMS", cost.TERMS[:-1])
    assert with_term - change() == pytest.approx(5 * 49, rel=1e-4)


def test_they_enter_the_fingerprint(monkeypatch):
    digests = {empty_site().fingerprint}
    for name, stated in (
        ("cost.TERMS", cost.TERMS[:-1]),
        ("storage.RULES", [no_acid_in_front]),
        ("storage.RULES", []),
    ):
        monkeypatch.setattr(f"slaptorch.model.{name}", stated)
        digests.add(empty_site().fingerprint)
    assert len(digests) == 4


def test_the_benchmark_format_does_not_drop_them_in_silence(tmp_path):
    instance = empty_site()
    with pytest.raises(st.InputError, match=r"storage rules or times or other costs"):
        st.write_benchmark(instance, tmp_path / "one.json")
