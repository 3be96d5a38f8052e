"""Re-slotting for the coming days: the forecast, the surrogate search, and saying how sure the result is."""

import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import oracles
import pytest
from hypothesis import given, settings, strategies
from scipy import stats
from test_reslot import carry_out
from warehouses import feasible, on_a_line

import slaptorch as st
from slaptorch.cli.reslot_summary import lines_of
from slaptorch.reslotting import entry as module
from slaptorch.reslotting.demand import expected_picks, newcomer_picks
from slaptorch.search import Found, Measurement

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")


def in_days(instance, days):
    """With its orders spread over dated days, in turn."""
    wave = np.arange(len(instance.orders.ids)) * days // len(instance.orders.ids)
    names = tuple(str(np.datetime64("2026-03-01") + day) for day in range(days))
    return replace(instance, orders=replace(instance.orders, wave=wave, wave_names=names))


@pytest.fixture(scope="module")
def history():
    sizes = {
        "orders": 800,
        "products": 300,
        "locations": 300,
        "to_slot": 0,
        "cart": 4,
        "waves": 32,
        "skew": 1.3,
    }
    return in_days(st.generate_instance(layout="aisles", drift=1.5, **sizes), 32)


@pytest.fixture(scope="module")
def result(history):
    return st.reslot(history, holdout=0.25, iterations=6)


def moved(result):
    return {move.sku: move for chain in result.chains for move in chain.moves}


def test_the_forecast_follows_a_change_and_shrinks_thin_evidence():
    homes = {"old": 1, "new": 2, "steady": 3, "once": 4, "never": 5}
    orders = [["steady", "old" if day < 20 else "new"] for day in range(32)]
    orders[0].append("once")
    old, new, steady, once, never = expected_picks(in_days(on_a_line(homes, orders, 5), 32))
    assert new > 5 * old > 0
    assert (steady, never) == (pytest.approx(32, rel=0.25), 0)
    assert 0 < once < 1


def test_moves_pay_on_held_out_days_and_the_result_says_how_surely(history, result):
    held_out = result.held_out
    assert (result.fitted.days[-1], held_out.days[0], held_out.days[-1]) == (
        "2026-03-24",
        "2026-03-25",
        "2026-04-01",
    )
    assert 0.2 < held_out.interval[0] < held_out.share < held_out.interval[1]
    assert held_out.by_frequency == pytest.approx(held_out.share, abs=0.1)
    assert (result.doubt, result.known_future, result.validated.days[-1]) == (None, False, "2026-03-24")

    def by_day(plan):
        days = [history.orders.wave[history.orders.index[batch.orders[0]]] - 24 for batch in plan.batches]
        return np.bincount(days, [batch.distance for batch in plan.batches])

    before, after = by_day(held_out.before), by_day(held_out.after)
    paired = stats.ttest_1samp(
        (before - after - held_out.share * before) / before.mean(), 0
    ).confidence_interval()
    margin = held_out.interval[1] - held_out.share
    noise = stats.t.ppf(0.975, 7) * held_out.noise / before.sum()
    assert (noise > 0, margin) == (True, pytest.approx(np.hypot(paired.high, noise), abs=1e-4))


def test_held_out_days_change_neither_the_settings_nor_the_moves(history, result):
    orders = history.orders
    product = np.where(orders.wave[orders.of_line] >= 24, 299 - orders.product, orders.product)
    other = st.reslot(replace(history, orders=replace(orders, product=product)), holdout=0.25, iterations=6)
    assert (other.chains, other.validated) == (result.chains, result.validated)
    assert other.held_out.share < 0
    assert "do not clearly pay" in other.doubt


def test_every_move_is_needed_and_chains_are_short(history, result):
    assert min(move.distance for move in moved(result).values()) > 0
    assert max(len(chain.moves) for chain in result.chains) <= 6
    assert carry_out(history, result.chains) == result.plan.assignment


@pytest.mark.parametrize("lines", [0, 10**6], ids=["surrogate", "exact"])
def test_unordered_products_of_a_known_future_only_make_room(lines, monkeypatch):
    monkeypatch.setattr(module, "MOST_REFINED_LINES", lines)
    instance = st.generate_instance(layout="aisles", orders=40, products=150, locations=150, to_slot=0)
    moves = moved(st.reslot(instance, iterations=30))
    ordered = {instance.products.ids[product] for product in instance.orders.product}
    arriving = {move.target: sku for sku, move in moves.items()}
    assert len(moves.keys() - ordered) > 10
    assert all(arriving[moves[sku].source] in ordered for sku in moves.keys() - ordered)
    assert all(move.distance > 0 for move in moves.values())


def test_the_curve_flattens_and_ends_near_the_measured_saving(history, monkeypatch):
    monkeypatch.setattr(module, "MOST_REFINED_LINES", 0)
    result = st.reslot(history, known_future=True, max_moves=120, iterations=30)
    moves, savings = np.array(result.curve)[:, :2].T
    assert (moves[-1], savings[-1]) == (result.relocations, pytest.approx(result.fitted.saving, rel=0.2))
    slopes = np.diff(savings) / np.diff(moves)
    assert (np.diff(slopes) <= 1e-9).all()
    assert slopes[-1] > 0


def test_a_never_ordered_product_is_expected_to_sell_as_such_products_have():
    homes = {sku: place for place, sku in enumerate("abcwxyz", 1)}
    steady = [["a", "b", "c"] for _ in range(16)]
    for orders, expected in (
        (steady, 0),
        ([*steady[:-1], ["a", "b", "w"]], 1),
    ):  # 4 unseen got 1 in a quarter
        instance = in_days(on_a_line(homes, orders, 7), 16)
        assert newcomer_picks(instance, expected_picks(instance)) == pytest.approx(expected)


def test_a_forecast_moves_a_product_that_has_no_history(history):
    far = history.products.location[history.picks == 0]
    product = np.flatnonzero(history.picks == 0)[history.warehouse.round_trip[far].argmax()]
    sku, trips = history.products.ids[product], history.warehouse.round_trip
    result = st.reslot(history, max_moves=4, forecast={sku: 30}, iterations=10)
    assert trips[history.warehouse.index[moved(result)[sku].target]] < np.quantile(trips, 0.3)
    for forecast, cause in [
        ({"ghost": 1}, "unknown product 'ghost'"),
        ({sku: -1}, "at least 0"),
        ([1], "must map"),
    ]:
        with pytest.raises(st.InputError, match=cause):
            st.reslot(history, forecast=forecast)


def test_a_forecast_file_and_the_summary(run, example, tmp_path):
    (table := tmp_path / "next.csv").write_text("Item;Picks per day\ntea;0\nkettle;40,5\n")
    code, out, _ = run("reslot", example, "--forecast", table, "--max-moves", 2, "--iterations", 4, "--json")
    assert (code, json.loads(out)["curve"][-1]["moves"] > 0) == (0, True)
    table.write_text("sku,forecast\ntea,1\nghost,2\ntea,3\n")
    code, _, error = run("reslot", example, "--forecast", table)
    assert (code, "row 3, column 'sku': unknown product 'ghost'" in error, "row 4" in error) == (
        2,
        True,
        True,
    )


def test_a_few_days_are_the_known_future_and_so_is_a_history_if_the_user_says_so():
    instance = on_a_line({"a": 3, "idle": 1, "b": 2}, ["ab"] * 15, 3)
    for days, known_future, is_known in ((14, False, True), (15, False, False), (15, True, True)):
        result = st.reslot(in_days(instance, days), known_future=known_future, iterations=10)
        assert (result.validated is None, result.known_future) == (is_known, is_known)


@pytest.mark.parametrize("holdout", [0.25, None])
def test_moves_for_random_orders_come_with_a_warning(holdout):
    rng = np.random.default_rng(0)
    orders = [[f"s{sku}" for sku in rng.choice(200, 3, replace=False)] for _ in range(160)]
    instance = in_days(on_a_line({f"s{sku}": sku + 1 for sku in range(200)}, orders, 200, cart=4), 16)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = st.reslot(instance, max_moves=50, holdout=holdout, iterations=30)
    assert result.fitted.share > 0.02
    assert [str(each.message).split(": ")[1] for each in caught] == ["the moves do not clearly pay"]
    summary = "\n".join(lines_of(instance, result))
    assert all(words in summary for words in ("Do not make the", "do not clearly pay", "95% interval"))


def test_a_gain_within_the_solvers_noise_is_not_recommended(monkeypatch):
    for noise, moves in ((3.9, 1), (4.1, 0)):  # The move saves 8.
        monkeypatch.setattr(Measurement, "noise", lambda *given, noise=noise: noise)
        assert st.reslot(on_a_line({"a": 5}, "a", 5), iterations=4).relocations == moves


def test_a_chain_whose_estimate_does_not_cover_its_effort_is_dropped(monkeypatch):
    chain_savings = Found.chain_savings

    def meagre(*given):
        return [(chain, saving / 100) for chain, saving in chain_savings(*given)]

    instance, options = on_a_line({"a": 9}, "aaa", 9), {"move_cost": 5, "forecast": {"a": 3}, "iterations": 2}
    assert st.reslot(instance, **options).relocations == 1
    monkeypatch.setattr(Found, "chain_savings", meagre)
    assert st.reslot(instance, **options).relocations == 0


def test_a_chains_saving_is_its_own_estimate():
    result = st.reslot(on_a_line({"a": 5, "b": 9}, "aab", 9), move_cost=1, iterations=10)
    assert sum(chain.saving for chain in result.chains) == pytest.approx(2 * 2 * 4 + 2 * 7)
    assert [(point.moves, point.saving, point.effort) for point in result.curve] == [
        (0, 0, 0),
        (1, pytest.approx(16), 1),
        (2, pytest.approx(30), 2),
    ]


@settings(max_examples=10)
@given(case=feasible(), max_moves=strategies.sampled_from([None, 1, 3]))
def test_the_surrogate_search_keeps_every_rule(case, max_moves):
    tables, instance = case
    forecast = dict.fromkeys(instance.products.ids[::2], 2)
    result = st.reslot(instance, max_moves=max_moves, move_cost=0.1, forecast=forecast, iterations=1)
    oracles.assert_keeps_rules(tables, result.plan)
    assert carry_out(instance, result.chains[::-1]) == result.plan.assignment
    assert max_moves is None or result.relocations <= max_moves


def test_an_executor_measures_the_same():
    history = st.generate_instance(orders=60, to_slot=0, waves=4)
    with ThreadPoolExecutor(2) as executor:
        there, here = (
            st.reslot(history, max_moves=10, iterations=8, executor=each) for each in (executor, None)
        )
    assert (there.plan, there.fitted.noise, there.relocations > 0) == (here.plan, here.fitted.noise, True)


def test_ctrl_c_in_the_surrogate_search_still_gives_measured_moves(history, monkeypatch):
    calls = []

    def interrupt(progress):
        calls.append(progress)
        if len(calls) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(module, "_HURRIED_SECONDS", 0.2)
    result = st.reslot(history, iterations=8, on_progress=interrupt)
    assert (result.interrupted, result.fitted.share > 0.1) == (True, True)
    assert max(len(chain.moves) for chain in result.chains) <= 6
