"""Re-slotting beats the frequency rule, or else returns its list."""

from dataclasses import replace

import numpy as np
import pytest
from test_reslot_history import in_days
from warehouses import on_a_line

import slaptorch as st
from slaptorch.cli.reslot_summary import facts_of, lines_of
from slaptorch.engine.batching.space import Movable
from slaptorch.model.practice import Practice
from slaptorch.reslotting import entry
from slaptorch.reslotting.frequency import by_frequency
from slaptorch.search import Measurement, Search, slotting

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")


def grocery(days, **sizes):
    """Short orders in large carts, with a long tail, on a floor that a route sees little of."""
    usual = {"lines": 4, "cart": 8, "correlation": 0.2}
    return in_days(st.generate_instance(layout="aisles", to_slot=0, waves=days, **usual | sizes), days)


@pytest.mark.slow
@pytest.mark.parametrize(
    "practice",
    [Practice(), Practice("first-come", "location-sequence")],
    ids=["optimal", "location-sequence"],
)
def test_short_orders_in_large_carts_gain_more_than_by_the_rule(practice):
    instance = replace(grocery(32, orders=2400, products=800, locations=900), practice=practice)
    result = st.reslot(instance, max_moves=150, holdout=0.5, iterations=4)
    assert result.held_out.share > 1.05 * result.held_out.by_frequency > 0
    assert not result.follows_rule


@pytest.mark.slow
def test_on_a_sparse_floor_products_that_are_new_to_the_orders_come_in_from_the_far_end():
    instance = grocery(16, orders=480, products=300, locations=1500, cart=2)
    after = st.reslot(instance, iterations=2).plan.assignment
    unordered = [
        instance.warehouse.index[after[instance.products.ids[each]]]
        for each in np.flatnonzero(instance.picks == 0)
    ]
    trips = instance.warehouse.round_trip
    assert trips[unordered].mean() < 0.7 * trips.mean()


@pytest.mark.parametrize("known_future", [False, True])
def test_a_search_that_is_stuck_gives_way_to_the_rule_and_says_so(known_future, monkeypatch):
    run = Search._run

    def stuck(search, grid, *given, **options):
        return replace(run(search, grid, *given, **options), assignment=grid.problem.start)

    monkeypatch.setattr(Search, "_run", stuck)
    monkeypatch.setattr(entry, "MOST_REFINED_LINES", 0)
    instance = grocery(16, orders=480, products=200, locations=200, cart=2)
    result = st.reslot(
        instance, max_moves=40, move_cost=5, holdout=0.25, known_future=known_future, iterations=8
    )
    assert (result.follows_rule, facts_of(instance, result)["follows_rule"]) == (True, True)
    assert pytest.approx(result.held_out.share) == result.held_out.by_frequency > 0.02
    assert all(chain.saving > chain.effort > 0 for chain in result.chains)
    assert any("these are the rule's moves" in line for line in lines_of(instance, result))


@pytest.mark.slow
def test_products_that_were_never_ordered_stay_if_the_latest_days_favour_that(monkeypatch):
    instance = grocery(16, orders=480, products=300, locations=1500, cart=2)
    home, unordered = instance.products.location, instance.picks == 0
    costs_with = slotting.costs_with

    def dearer_if_they_move(judged, sides, *given):
        return costs_with(judged, sides, *given) * (1 + (sides[0] != home)[unordered].any())

    monkeypatch.setattr(slotting, "costs_with", dearer_if_they_move)
    monkeypatch.setattr(Measurement, "better_of", lambda self, own, other, efforts: own)
    result = st.reslot(instance, iterations=2)
    moved = {move.sku for chain in result.chains for move in chain.moves}
    assert (len(moved) > 100, result.follows_rule) == (True, False)
    assert not moved & {instance.products.ids[each] for each in np.flatnonzero(unordered)}


def test_dead_stock_makes_room_for_what_sells(monkeypatch):
    # The ten sell alike, so the rule's order of them may win a trial by chance.
    monkeypatch.setattr(Measurement, "better_of", lambda self, own, other, efforts: own)
    homes = {f"s{place}": place for place in range(1, 41)}
    rng = np.random.default_rng(0)
    orders = [[f"s{sku}" for sku in rng.choice(np.arange(31, 41), 4, replace=False)] for _ in range(320)]
    result = st.reslot(in_days(on_a_line(homes, orders, 40), 16), iterations=4)
    assert {int(result.plan.assignment[f"s{sku}"]) for sku in range(31, 41)} == set(range(1, 11))
    assert (result.relocations, result.follows_rule) == (20, False)


def test_shared_bins_gain_as_much_as_by_a_rule_with_chains_of_any_length():
    instance = grocery(16, orders=480, products=240, locations=240, cart=2)
    bins = np.flatnonzero(instance.warehouse.holds_stock)[::4]
    holds_stock = np.isin(np.arange(len(instance.locations)), bins)
    instance = replace(
        instance,
        warehouse=replace(
            instance.warehouse, holds_stock=holds_stock, capacity=np.full(len(holds_stock), 4.0)
        ),
        products=replace(instance.products, location=np.random.default_rng(0).permutation(bins.repeat(4))),
    )
    ruled = by_frequency(
        instance, instance.products.location, instance.picks, Movable(instance.movable, bins, 240)
    )[0].assignment
    mapping = {sku: instance.locations[at] for sku, at in zip(instance.products.ids, ruled, strict=True)}
    plain, ours = (
        st.evaluate(instance, each, iterations=4).cost
        for each in (
            mapping,
            st.reslot(instance, forecast={}, known_future=True, iterations=4).plan.assignment,
        )
    )
    assert ours < plain
