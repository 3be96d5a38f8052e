"""The budget that `evaluate` takes by default, and its warning about one that is far too short."""

import warnings

import pytest

import slaptorch as st
from slaptorch.engine.batching.batcher import Batcher


@pytest.fixture(scope="module")
def large():
    return st.generate_instance(layout="aisles", orders=4000, lines=5, waves=4, to_slot=0)


def test_the_default_is_a_second_for_a_small_input_and_counted_work_for_a_large_one(large, monkeypatch):
    budgets = []

    def noted(self, instance, assignment, budget):
        budgets.append((budget.time_limit, budget.iterations))
        raise LookupError

    monkeypatch.setattr(Batcher, "__call__", noted)
    longer = st.generate_instance(layout="aisles", orders=8000, lines=5, waves=8, to_slot=0)
    for instance in (st.generate_instance(to_slot=0), large, longer):
        with pytest.raises(LookupError):
            st.evaluate(instance)
    assert budgets[:2] == [(1, None), (120, pytest.approx(budgets[2][1] / 2, rel=0.05))]


@pytest.mark.parametrize("budget", [{"iterations": 1}, {"time_limit": 0.01}])
def test_a_budget_that_is_far_too_short_gets_a_warning_on_a_large_input_only(large, budget):
    with pytest.warns(st.InputWarning, match=r"far too short .* Allow [\d,]+ iterations"):
        st.evaluate(large, **budget)
    with warnings.catch_warnings(action="error"):
        st.evaluate(st.generate_instance(to_slot=0), **budget)
