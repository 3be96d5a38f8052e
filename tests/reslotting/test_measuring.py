"""Savings are measured with equal work, on as many days as there is time for."""

from dataclasses import replace

import numpy as np
import pytest
from test_reslot_history import in_days

import slaptorch as st
from slaptorch.cli.reslot_summary import lines_of
from slaptorch.engine.batching.batcher import Batcher
from slaptorch.reslotting.doubts import doubt_about
from slaptorch.reslotting.entry import comparison_of
from slaptorch.reslotting.moves import Chain, Move
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.threads import ThreadPool
from slaptorch.search import Measurement, compare, comparing

A_MOVE = [Chain((Move("a", "1", "2", 1.0, 0.0),), 1.0)]


@pytest.fixture(scope="module")
def history():
    sizes = {"orders": 960, "products": 200, "locations": 200, "cart": 4, "waves": 24}
    return in_days(st.generate_instance(layout="aisles", to_slot=0, **sizes), 24)


@pytest.fixture(scope="module")
def sides(history):
    return history.products.location, history.unslot().first_assignment


def measured_on_a_clock(history, sides, seconds, patch):
    """Each batching takes longer than the last, as on a machine that fills up with other work."""
    now, calls, batch = [0.0], [], Batcher.__call__

    def timed(self, instance, assignment, budget, start):
        solution = batch(self, instance, assignment, budget, start)
        calls.append((instance.orders.ids, budget.iterations, budget.time_limit, self.seed))
        now[0] += budget.iterations * (1 + len(calls) / 10)
        return solution

    patch.setattr(Batcher, "__call__", timed)
    patch.setattr(Budget, "seconds", property(lambda self: 1e-9 + now[0]))
    patch.setattr(comparing, "_LOT_LINES", 400)
    patch.setattr(comparing, "_SMALL_LINES", 0)
    with ThreadPool(1) as threads:
        return compare(history, sides, Batcher(0, threads), Budget(seconds, None)), calls


@pytest.mark.slow
def test_short_of_time_fewer_days_get_the_same_work_on_both_sides(history, sides, monkeypatch):
    with ThreadPool(1) as threads:
        thorough = compare(history, sides, Batcher(0, threads), Budget(None, 60))
    measured, calls = measured_on_a_clock(history, sides, 22, monkeypatch)
    assert calls[::2] == calls[1::2]
    assert {call[2] for call in calls} == {None}
    assert 3 <= measured.measured_days < 24 == thorough.measured_days
    assert measured.share(1) == pytest.approx(thorough.share(1), abs=0.01)
    comparison = comparison_of(measured, 1)
    assert comparison.costs == pytest.approx(comparison_of(thorough, 1).costs, rel=0.02)
    assert st.check(history, comparison.before) > comparison.costs[0]
    assert doubt_about(A_MOVE, 1.0, comparison, comparison, is_forecast=True) is None


def test_with_no_time_it_says_so_and_advises_nothing(history, sides, monkeypatch):
    result = st.reslot(history, max_moves=0, iterations=1)
    measured, _ = measured_on_a_clock(history, sides[::-1], 1e-12, monkeypatch)
    comparison = comparison_of(measured, 1)
    doubt = doubt_about(A_MOVE, 1.0, comparison, comparison, is_forecast=True)
    assert (comparison.share < 0, "no time to measure" in doubt, "Make none" in doubt) == (True, True, False)
    assert any("a rough figure" in line for line in lines_of(history, replace(result, fitted=comparison)))


def test_a_saving_that_shifts_with_the_work_on_every_day_has_that_shift_as_its_noise(history):
    costs, change = np.array([[100.0] * 24, [95.0] * 24]), np.full((2, 24), np.nan)
    change[:, :6] = [[-3.0], [-1.0]]
    measured = Measurement(history, [0, 1], costs, costs, change, np.ones(24, bool), None)
    assert measured.noise(1) == pytest.approx(2 * 24, rel=0.1)
    assert measured.interval(1)[0] < 0.03
