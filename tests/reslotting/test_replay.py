"""Replaying a history: each round knows only the past, keeps the rules, and is measured on what follows."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from sites import real_sites
from warehouses import build

import slaptorch as st
from slaptorch.model import resolve_assignment
from slaptorch.reslotting.rounds import entry

pytestmark = pytest.mark.filterwarnings("ignore:.*straight lines")
MONDAY = np.datetime64("2026-03-02")


def corridor(homes, days, places, *, products=None, zones=None, **settings):
    """Locations 1 to `places` at those distances from the depot, and the orders of one day after another."""
    return build(
        {
            "orders": [
                {"order": f"{day}-{number}", "sku": sku, "date": str(MONDAY + day)}
                for day, baskets in enumerate(days)
                for number, basket in enumerate(baskets)
                for sku in basket
            ],
            "products": [
                {"sku": sku, "location": at, "zone": (products or {}).get(sku)} for sku, at in homes.items()
            ],
            "locations": [
                {"location": x, "x": x, "y": 0, "zone": (zones or {}).get(x)} for x in range(places + 1)
            ],
            "settings": {"start": "0", "cart": {"orders": 1}, **settings},
        }
    )


def history(later_seed, later_days):
    """12 days that are always the same, and then others, with new products, order sizes and demand of their
    own. The new products come first in the list."""
    rng, new = np.random.default_rng(0), [f"late{later_seed}-{number}" for number in range(later_seed + 1)]
    stocked = {f"s{number}": int(at) for number, at in enumerate(1 + rng.permutation(40)[:30])}
    days = []
    for day in range(12 + later_days):
        rng = np.random.default_rng(later_seed) if day == 12 else rng
        skus = [*stocked, *["early"] * (day >= 7)] if day < 12 else [*new, *rng.permutation(list(stocked))]
        shares = np.arange(1.0, len(skus) + 1) ** -1
        size = 2 if day < 12 else 2 + later_seed
        days.append([rng.choice(skus, size, replace=False, p=shares / shares.sum()) for _ in range(4 * size)])
    days[7].append(["early"])
    settings = {"cart": {"orders": 3}, "time": {"speed": 1, "days": 100}}
    return corridor(dict.fromkeys([*new, "early"]) | stocked, days, 40, **settings)


OPTIONS = {"every": 3, "warm_up": 6, "max_moves": 4, "move_cost": 0.01, "payback_days": 20}


@pytest.fixture(scope="module")
def replayed():
    return st.replay(history(0, 3), **OPTIONS, time_limit=1000)


def test_changing_later_days_changes_no_earlier_round(replayed):
    other = st.replay(history(2, 5), **OPTIONS, workers=1)
    assert (len(replayed.periods), len(other.periods)) == (3, 4)
    for one, same in zip(replayed.periods[:2], other.periods, strict=False):
        assert one.reslot.moves > 0
        assert one == replace(same, once=one.once)  # How many moves that makes goes by the number of rounds.
    known = replayed.periods[1].assignment  # The moves on the first changed day do not know of it either.
    assert all(other.periods[2].assignment[sku] == replayed.periods[2].assignment[sku] for sku in known)
    assert other.periods[2].reslot.cost != replayed.periods[2].reslot.cost


def test_an_executor_and_other_limits_beside_it_change_nothing(replayed):
    with ThreadPoolExecutor(2) as executor:
        both = st.replay(history(0, 3), **OPTIONS | {"max_moves": [0, 4]}, executor=executor)
    idle, busy = both.habits
    assert (busy, both.best, both.periods) == (replayed.habits[0], busy, idle.periods)
    assert (idle.reslot.saving, idle.by_frequency.moves, idle.once.moves) == (0, 0, 0)


def test_a_product_is_placed_when_it_first_appears(replayed):
    assert [period.placed for period in replayed.periods] == [("early",), (), ("late0-0",)]
    assert ["late0-0" in period.assignment for period in replayed.periods] == [False, False, True]
    assert all(len(set(each.assignment.values())) == len(each.assignment) for each in replayed.periods)


def test_costs_moves_and_effort_are_those_of_the_assignments():
    days = [["a"] * 9 + ["b"]] * 12 + [["b"] * 30 + ["a"]] * 16
    result = st.replay(corridor({"a": 9, "b": 1}, days, 9), max_moves=2, warm_up=3, move_cost=1.5)
    assert [(each.first_day, each.last_day, each.days) for each in result.periods] == [
        ("2026-03-09", "2026-03-15", 7),
        ("2026-03-16", "2026-03-22", 7),
        ("2026-03-23", "2026-03-29", 7),
    ]
    at = {"a": "9", "b": "1"}
    for number, period in enumerate(result.periods, 1):
        lines = [sku for day in days[7 * number : 7 * number + 7] for sku in day]
        moves, at = len(period.assignment.items() - at.items()), period.assignment
        cost, baseline = (sum(2 * int(where[sku]) for sku in lines) for where in (at, {"a": 9, "b": 1}))
        outcome = period.reslot
        assert (outcome.moves, outcome.effort) == (moves, 1.5 * moves)
        assert (outcome.cost, outcome.saving) == pytest.approx((cost, baseline - cost - 1.5 * moves))
    (habit,) = result.habits
    assert (result.periods[0].assignment["a"], at["b"], result.weeks) == ("1", "1", pytest.approx(3))
    assert [period.once.moves for period in habit.periods] == [2, 0, 0]
    assert (
        habit.once.saving
        < habit.reslot.saving
        == pytest.approx(sum(each.reslot.saving for each in habit.periods))
    )


def test_a_new_product_gets_room_that_moves_have_taken():
    days = [["aa", "aa"]] * 4 + [["a", "n"]] * 2
    instance = corridor({"a": 2, "n": None}, days, 2, products={"n": "cold"}, zones={1: "cold"})
    first, second = st.replay(instance, every=2, warm_up=2).periods
    assert (first.assignment, second.assignment, second.reslot.moves) == ({"a": "1"}, {"a": "2", "n": "1"}, 1)


@pytest.mark.slow
@settings(max_examples=5)
@given(real_sites().filter(lambda case: len(case[1].orders.ids) > 4))
def test_a_round_keeps_the_rules_of_any_site(case):
    instance = case[1]
    (period,) = st.replay(instance, every=1, warm_up=1, max_moves=3).periods
    if len(period.assignment) == len(instance.products.index):
        after = resolve_assignment(instance, period.assignment)  # This raises for a broken rule.
        assert (after != instance.products.location)[instance.movable].sum() <= 3
    assert period.reslot.cost > 0


def test_the_time_limit_and_ctrl_c_leave_out_later_rounds_and_say_so(replayed):
    def interrupt(progress):
        if progress.iteration == 2:
            raise KeyboardInterrupt

    for rounds, options in ((1, {"time_limit": 1e-3}), (2, {"on_progress": interrupt})):
        with pytest.warns(st.InputWarning, match=f"leaves out the last {9 - 3 * rounds} days"):
            result = st.replay(history(0, 3), **OPTIONS, **options)
        assert (result.periods, result.days_left) == (replayed.periods[:rounds], 9 - 3 * rounds)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "cover 3 days, which leaves no round after a warm-up of 10 days"),
        ({"every": 0}, "every must be a whole number"),
        ({"warm_up": 0}, "warm_up must be a whole number"),
        ({"max_moves": []}, "empty list"),
        ({"max_moves": [5, -1]}, "max_moves must be a whole number"),
        ({"payback_days": 0}, "payback_days must be a finite number above 0"),
    ],
)
def test_a_bad_request_is_refused(options, cause):
    with pytest.raises(st.InputError, match=cause):
        st.replay(corridor({"a": 1}, ["a"] * 3, 1), **options)


def test_days_with_quick_batches_count_as_if_they_were_batched_well(monkeypatch):
    """Orders for the two ends of a corridor alternate, so quick batches walk to the far end in most carts."""
    instance = corridor({"a": 1, "b": 9}, ["ab" * 20] * 9, 9, cart={"orders": 2})
    monkeypatch.setattr(entry, "_SMALL_LINES", 0)
    result = st.replay(instance, every=4, warm_up=1, max_moves=0)
    assert [period.reslot.cost for period in result.periods] == pytest.approx(
        [4 * 10 * (2 + 18)] * 2, rel=0.1
    )
