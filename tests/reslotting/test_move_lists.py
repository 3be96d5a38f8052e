"""A move list can be carried out as it is written, whatever features a site mixes."""

import itertools
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies
from sites import assert_keeps_site_rules, site
from warehouses import build

import slaptorch as st
from slaptorch.reslotting import entry
from slaptorch.search import comparing

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
IN_AN_AISLE = {"start": [0, 0], "cart": {"orders": 1}, "aisles": {"cross": [0, 10]}}


@pytest.fixture(autouse=True, scope="module")
def one_measurement():
    """The further runs only tell how sure a saving is, which no test here asks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(comparing, "_MOST_RUNS", 2)
        yield


def mixed_site(seed):
    """A real site's settings, and perhaps a long history, tight shared bins, and a table of one-way and
    blocked ways in place of its aisles."""
    tables, rng = site(seed), np.random.default_rng([seed, 1])
    settings = tables["settings"]
    if rng.random() < 0.4:
        skus = sorted({row["sku"] for row in tables["products"]})
        tables["orders"] = [
            {"order": f"O{n}", "sku": sku, "quantity": 1, "day": f"2026-03-{1 + n // 2:02}", "cart": n // 2}
            for n in range(32)
            for sku in sorted({skus[int(len(skus) * rng.random() ** 2)] for _ in range(3)})
        ]
    if rng.random() < 0.5:
        volumes = defaultdict(lambda: int(rng.integers(1, 4)))
        for row in tables["products"]:
            row["volume"] = volumes[row["sku"]]
        for row in tables["locations"]:
            row["capacity"] = int(rng.integers(3, 7))
        settings["cart"].pop("volume", None)
    if rng.random() < 0.4:
        codes = [row["location"] for row in tables["locations"]]
        ways = {a: {b: float(rng.integers(1, 20)) * (a != b) for b in ["IN", *codes]} for a in ["IN", *codes]}
        for a, b in rng.choice(codes, (len(codes) * rng.integers(2), 2)).tolist():
            ways[a][b] = np.inf if a != b else 0
        tables["distances"] = ways
        tables["locations"].append({"location": "IN", "capacity": None, "max_weight": None})
        del settings["codes"]
        settings["start"] = "IN"
        settings["practice"]["routing"] = str(rng.choice(["optimal", "location-sequence"]))
        settings["rules"].pop("families", None)
        settings.pop("time", None)
        settings.pop("replenishment", None)
    return tables


def replayed(tables, chains):
    """Each product's bins once a worker has done the chains, none of whose steps may break a rule."""
    facts, places = (
        {row[key]: row for row in tables[name]}
        for name, key in (("products", "sku"), ("locations", "location"))
    )
    held, in_hand = defaultdict(list), Counter()
    for row in tables["products"]:
        held[row["location"]].append(row["sku"])
    for chain in chains:
        for move in chain.moves:
            if in_hand[move.sku, move.source]:
                in_hand[move.sku, move.source] -= 1
            else:
                held[move.source].remove(move.sku)
            for other in move.set_aside:
                held[move.target].remove(other)
                in_hand[other, move.target] += 1
            here, place = held[move.target], places[move.target]
            assert move.sku not in here
            here.append(move.sku)
            if place["capacity"]:
                assert sum(facts[sku]["volume"] for sku in here) <= place["capacity"]
            else:
                assert len(here) == 1
            if tables["settings"]["rules"]["weight_limits"]:
                assert sum(facts[sku]["weight"] for sku in here) <= place["max_weight"]
        assert not in_hand.total()
    return sorted((sku, at) for at, skus in held.items() for sku in skus)


def shortest_ways(ways):
    ways = {a: dict(row) for a, row in ways.items()}
    for via, a, b in itertools.product(ways, repeat=3):
        ways[a][b] = min(ways[a][b], ways[a][via] + ways[via][b])
    return ways


def assert_short_routes_are_shortest(ways, plan):
    for batch in (batch for batch in plan.batches if len(batch.route) <= 5):
        tours = (("IN", *stops, "IN") for stops in itertools.permutations(batch.route))
        least = min(sum(ways[a][b] for a, b in itertools.pairwise(tour)) for tour in tours)
        assert batch.distance == pytest.approx(least)


def assert_makes_room_under_the_aisle_limit(instance, result, chain):
    """That is the only reason for a chain that does not pay."""
    without = result.plan.assignment | {move.sku: result.before.assignment[move.sku] for move in chain.moves}
    with pytest.raises(st.InputError, match="% of the picks"):
        st.evaluate(instance, without, iterations=1, workers=1)


def check_mixed_site(seed, patch):
    tables, rng = mixed_site(seed), np.random.default_rng([seed, 2])
    try:
        instance = build(tables)
        st.evaluate(instance.unslot([]), instance.first_assignment[instance.to_slot], iterations=1, workers=1)
    except st.InputError as error:
        assert "too few open locations" in str(error) or "blocked way" in str(error)  # noqa: PT017
        return False
    if rng.random() < 0.5:
        patch.setattr(entry, "MOST_REFINED_LINES", 0)
    most, (fixed, carrying) = [None, 2, 5][rng.integers(3)], rng.choice([0, 0, 0.02, 0.3], 2).tolist()
    result = st.reslot(
        instance, max_moves=most, move_cost=fixed, move_cost_per_distance=carrying, iterations=1, workers=1
    )
    bins = result.plan.assignment.items()
    planned = sorted(
        (sku, at) for sku, places in bins for at in ([places] if isinstance(places, str) else places)
    )
    placings = [chain for chain in result.chains if not chain.relocations]
    others = [chain for chain in result.chains if chain not in placings]
    assert replayed(tables, result.chains) == replayed(tables, placings + others[::-1]) == planned
    assert len(set(planned)) == len(planned)
    assert st.check(instance, result.before) == pytest.approx(result.fitted.before.cost)
    assert most is None or result.relocations <= most
    for chain in (chain for chain in others if chain.saving <= chain.effort):
        assert_makes_room_under_the_aisle_limit(instance, result, chain)
    if ways := tables.get("distances"):
        around = shortest_ways(ways)
        for move in (move for chain in result.chains for move in chain.moves if move.source):
            direct = ways[move.source][move.target]
            assert move.distance == (direct if direct < np.inf else around[move.source][move.target])
            assert move.effort == pytest.approx(fixed + carrying * move.distance)
        if tables["settings"]["practice"]["routing"] == "optimal":
            assert_short_routes_are_shortest(ways, result.plan)
    else:
        assert_keeps_site_rules(tables, result.plan)
    return True


@pytest.mark.slow
@settings(max_examples=15)
@given(strategies.integers(0, 10**6))
def test_every_step_of_a_move_list_keeps_the_rules(seed):
    with pytest.MonkeyPatch.context() as patch:
        assume(check_mixed_site(seed, patch))


def test_a_new_product_takes_up_room_before_the_other_moves():
    tables = {
        "orders": {"order": list(range(12)), "sku": ["fast"] * 6 + ["new"] * 5 + ["slow"]},
        "products": [
            {"sku": sku, "location": at, "volume": 5}
            for sku, at in (("fast", "far"), ("slow", "near"), ("new", None))
        ],
        "locations": [
            {"location": at, "x": 0, "y": y, "capacity": 10} for at, y in (("near", 1), ("far", 9))
        ],
        "settings": IN_AN_AISLE | {"rules": {"weight_limits": False}},
    }
    chains = st.reslot(build(tables), iterations=5).chains
    assert replayed(tables, chains) == [("fast", "near"), ("new", "near"), ("slow", "far")]


@pytest.mark.parametrize("forecast", [None, {"mugs": 10}], ids=["exact", "surrogate"])
def test_two_bins_of_a_product_never_become_one(forecast):
    instance = st.from_tables(
        {"order": list(range(12)), "sku": ["tea"] * 2 + ["mugs"] * 10},
        {"sku": ["tea", "tea", "mugs"], "location": ["near", "mid", "far"], "volume": [1, 1, 9]},
        {"location": ["near", "mid", "far"], "x": [0, 0, 0], "y": [1, 2, 9], "capacity": [9, 2, 9]},
        settings=IN_AN_AISLE,
    )
    plan = st.reslot(instance, forecast=forecast, iterations=5).plan
    assert (sorted(plan.assignment["tea"]), plan.assignment["mugs"]) == (["far", "mid"], "near")
    with pytest.raises(
        st.InputError, match="'tea' was moved to location 'mid', which is another of its bins"
    ):
        st.check(instance, replace(plan, assignment={"tea": ("mid", "mid"), "mugs": "near"}))
    assert len(set(st.solve(instance.unslot(), iterations=2).plan.assignment["tea"])) == 2


@pytest.mark.parametrize("blocked", [np.inf, 1e9])
@pytest.mark.parametrize("forecast", [None, {"tea": 20}], ids=["exact", "surrogate"])
def test_a_product_is_carried_around_a_blocked_way(blocked, forecast):
    instance = st.from_tables(
        {"order": list(range(20)), "sku": ["tea"] * 20},
        {"sku": ["tea"], "location": ["far"]},
        {"location": ["IN", "near", "far"]},
        distances={"from": ["IN", "IN", "near"], "to": ["near", "far", "far"], "distance": [1, 9, blocked]},
        settings={"start": "IN", "cart": {"orders": 1}},
    )
    (chain,) = st.reslot(instance, move_cost_per_distance=0.5, forecast=forecast, iterations=2).chains
    assert (chain.moves[0].distance, chain.effort) == (10, 5)


def test_moves_put_no_blocked_way_on_a_route_in_sequence():
    names = ["IN", "A", "B", "C", "D"]
    ways = {
        a: {b: np.inf if {a, b} == {"A", "B"} else abs(i - j) for j, b in enumerate(names)}
        for i, a in enumerate(names)
    }
    instance = st.from_tables(
        [
            {"order": n // 2, "sku": ["tea", "mugs"][n % 2], "date": f"2026-03-{1 + n // 60:02}"}
            for n in range(1200)
        ],
        {"sku": ["tea", "mugs"], "location": ["B", "D"]},
        {"location": names},
        distances=ways,
        settings={"start": "IN", "cart": {"orders": 2}, "practice": {"routing": "location-sequence"}},
    )
    assert st.RouteScorer(instance.unslot())(st.generate_candidates(instance.unslot(), 4)).isfinite().all()
    assert st.reslot(instance, iterations=1).plan.cost <= 300 * 8


def test_a_chain_that_pays_only_with_another_saves_what_undoing_it_would_lose():
    names = ["IN", "A1", "A2", "B1", "B2"]
    between = {("A1", "B1"): 18, ("A2", "B2"): 8, ("A1", "B2"): 13, ("A2", "B1"): 90}
    instance = st.from_tables(
        {"order": [1, 1], "sku": ["a", "b"]},
        {"sku": ["a", "b"], "location": ["A1", "B1"], "zone": ["A", "B"]},
        {"location": names, "zone": [None, "A", "A", "B", "B"]},
        distances={a: {b: between.get((a, b), int(a != b)) for b in names} for a in names},
        settings={"start": "IN", "cart": {"orders": 1}, "practice": {"routing": "location-sequence"}},
    )
    savings = {chain.moves[0].sku: chain.saving for chain in st.reslot(instance, iterations=10).chains}
    assert savings == pytest.approx({"a": 5, "b": (82 + 5) / 2})
