"""The one search: annealing, rounding, and what a user's own scorer changes."""

import warnings
from dataclasses import replace

import numpy as np
import oracles
import pytest
import torch
from hypothesis import given, settings, strategies
from scipy.optimize import linear_sum_assignment
from warehouses import build, feasible, on_a_line

import slaptorch as st
from slaptorch.engine import Movable
from slaptorch.model import sample_of
from slaptorch.runtime import Budget, ThreadPool
from slaptorch.search import Mix, Search, SlottingProblem, detail_for
from slaptorch.search.annealing import Annealer
from slaptorch.search.grid import Detail, Grid
from slaptorch.search.prices import WalkPrices

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def stocked():
    return st.generate_instance(layout="aisles", orders=300, products=120, locations=130, to_slot=0, cart=2)


@pytest.fixture(scope="module")
def search(stocked):
    with ThreadPool(1) as threads:
        yield Search.on(stocked, detail_for(None, 4), CPU, 0, threads)


class Coarse(Detail):
    rows = 10
    cells = 16


def problem_for(instance, most_moved):
    movable = Movable(instance.movable, np.flatnonzero(instance.warehouse.holds_stock), most_moved)
    return SlottingProblem(instance, instance.picks * 1.0, movable, instance.first_assignment)


@pytest.mark.parametrize("most_moved", [20, 120])
def test_the_annealed_chances_keep_to_room_and_to_the_limit_on_moves(stocked, search, most_moved):
    grid = Grid(problem_for(stocked, most_moved), search.regions, search.detail)
    annealer = Annealer(grid, WalkPrices(grid, Mix(), CPU, 1), CPU)
    for progress in np.linspace(0, 1, 30):
        annealer.step(progress)
    products = annealer.soft.numpy() * grid.rows.count[:, None]
    assert np.maximum(products.sum(axis=0) - np.diff(grid.cells.first), 0).sum() < 0.03 * 120
    away = 120 - (products * (grid.soft_of(stocked.first_assignment) > 0)).sum()
    assert away == pytest.approx(20, abs=1) if most_moved == 20 else away > 60


def test_with_single_lines_in_single_carts_it_ends_at_the_exact_assignment():
    instance = st.generate_instance(
        layout="open", orders=600, products=40, locations=45, to_slot=40, lines=1, cart=1
    )
    problem = SlottingProblem.of_new_products(
        instance, st.generate_candidates(instance, 1, policy="random")[0].numpy()
    )
    with ThreadPool(1) as threads:
        found = Search.on(instance, detail_for(None, 8), CPU, 0, threads)(
            problem, Mix(real=1, prior=0), Budget(None, 1), np.inf
        )
    costs = np.outer(instance.picks, instance.warehouse.round_trip)
    least = costs[:, instance.storage.open][linear_sum_assignment(costs[:, instance.storage.open])].sum()
    assert costs[np.arange(40), found.assignment].sum() == pytest.approx(least, rel=1e-3)


def test_products_that_share_a_row_still_get_locations_of_their_own_and_most_of_the_gain(stocked, search):
    problem = problem_for(stocked, 120)
    coarse = replace(search, detail=Coarse(0.5, 4))
    fine, rough = (each(problem, Mix(), Budget(None, 1), np.inf) for each in (search, coarse))
    assert len(rough.grid.rows) < 0.8 * len(fine.grid.rows)
    assert stocked.storage.faults(rough.assignment) == []
    today, best, found = (
        fine.grid.routes.cost(each) for each in (problem.start, fine.assignment, rough.assignment)
    )
    assert today - found > 0.6 * (today - best) > 0


def test_a_seed_gives_the_same_moves_on_any_number_of_cores_and_leaves_torchs_threads_alone():
    history = st.generate_instance(
        layout="aisles", orders=1500, products=300, locations=320, to_slot=0, waves=16
    )
    threads = torch.get_num_threads()
    one, three = (st.reslot(history, iterations=2, workers=workers) for workers in (1, 3))
    assert (one.chains, one.relocations > 100, torch.get_num_threads()) == (three.chains, True, threads)


class Prefers:
    """A scorer that wants one product in one location, and has no other opinion."""

    def __init__(self, column, location, *, is_smooth):
        self.column, self.location = column, location
        if is_smooth:
            self.expected = lambda soft: -soft[..., column, location]

    def __call__(self, candidates):
        return -(candidates[:, self.column] == self.location).double()


@pytest.mark.parametrize("is_smooth", [False, True])
def test_reslot_goes_by_a_users_scorer(is_smooth):
    instance = on_a_line({"a": 9}, "aaa", 9)
    options = {"forecast": {"a": 3}, "iterations": 2}
    assert st.reslot(instance, **options).plan.assignment["a"] == "1"
    assert (
        st.reslot(instance, scorer=Prefers(0, 4, is_smooth=is_smooth), **options).plan.assignment["a"] == "4"
    )


@settings(max_examples=12)
@given(case=feasible(), max_moves=strategies.sampled_from([None, 1, 3]), is_smooth=strategies.booleans())
def test_moves_by_any_scorer_keep_the_rules_and_the_limit(case, max_moves, is_smooth):
    tables, instance = case
    scorer = "qap" if is_smooth else lambda candidates: -candidates.sum(dim=1).double()
    result = st.reslot(instance, max_moves=max_moves, scorer=scorer, iterations=1)
    oracles.assert_keeps_rules(tables, result.plan)
    assert max_moves is None or result.relocations <= max_moves


def test_a_bad_scorer_is_refused(stocked):
    with pytest.raises(st.InputError, match="is not 'qap', 'learned'"):
        st.reslot(stocked, scorer="best", iterations=1)


def test_one_large_wave_is_thinned_to_about_the_lines_that_were_asked_for():
    instance = st.generate_instance(orders=400, lines=20, waves=1)
    assert len(sample_of(instance, 1000).orders.product) == pytest.approx(1000, rel=0.3)


def test_a_new_product_shares_a_chain_with_just_the_moves_that_touch_its_location():
    instance = build(
        {
            "orders": {"order": list(range(15)), "sku": ["far"] * 7 + ["new"] * 6 + ["slow"] * 2},
            "products": {"sku": ["far", "new", "slow"], "location": ["L9", "", ""], "volume": [1, 1, 1]},
            "locations": {
                "location": ["L1", "L2", "L9"],
                "x": [1, 2, 9],
                "y": [1, 1, 1],
                "capacity": [2, 1, 1],
            },
            "settings": {"start": [0, 0], "cart": {"orders": 1}},
        }
    )
    chains = st.reslot(instance, iterations=2).chains
    assert [{move.sku for move in chain.moves} for chain in chains] == [{"slow"}, {"far", "new"}]


def test_moves_that_lose_on_their_own_orders_are_never_simply_recommended():
    instance = on_a_line({"sells": 1, "promised": 5}, [["sells"]] * 4, 5, fixed=[False, False])
    full = replace(instance, warehouse=replace(instance.warehouse, holds_stock=np.isin(np.arange(6), [1, 5])))
    with pytest.warns(st.InputWarning, match="do not clearly pay: on the orders that they were chosen for"):
        result = st.reslot(full, forecast={"promised": 50}, iterations=2)
    assert (result.relocations, result.expected_share < 0) == (2, True)


def test_the_penalty_for_a_blocked_way_is_never_a_figure():
    """The two nearest bins are blocked from each other, and the rule would put one order's products there."""
    away = {"dock": 0, "A": 1, "B": 1.5, "C": 8, "D": 9}
    ways = {a: {b: np.inf if {a, b} == {"A", "B"} else abs(away[a] - away[b]) for b in away} for a in away}
    lines = [{"order": order, "sku": sku, "location": at} for order in range(4) for sku, at in ("aC", "bD")]
    instance = build(
        {
            "orders": lines,
            "locations": {"location": list(away)},
            "distances": ways,
            "settings": {"start": "dock", "cart": {"orders": 1}},
        }
    )
    with warnings.catch_warnings(action="ignore"):
        assert st.reslot(instance, iterations=2).fitted.by_frequency is None
