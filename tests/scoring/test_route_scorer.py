"""The route surrogate: its scores against a plain sum, its move prices against its scores, and its loop."""

import copy
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
import torch
from hypothesis import given, settings
from sites import coded
from warehouses import feasible

import slaptorch as st
from slaptorch import ranking
from slaptorch.engine.batching.annealing.annealer import routed
from slaptorch.engine.batching.construction import unrouted
from slaptorch.engine.strategy import batching_space
from slaptorch.runtime import budget
from slaptorch.runtime.threads import ThreadPool
from slaptorch.scoring.checkpoint import shipped_checkpoint
from slaptorch.scoring.operators import reference_only
from slaptorch.scoring.route import features as route_features
from slaptorch.scoring.route import terms as route_terms
from slaptorch.scoring.route.model import fit_route_model
from slaptorch.scoring.route.regions import fit_regions
from slaptorch.search import loop, tensor_scoring

DEVICES = ["meta", *["cuda"] * torch.cuda.is_available(), *["mps"] * torch.backends.mps.is_available()]


@pytest.fixture(scope="module")
def opened():
    sizes = {"orders": 90, "products": 80, "locations": 100, "lines": 4, "cart": 3, "waves": 3, "to_slot": 0}
    stocked = st.generate_instance(layout="aisles", **sizes)
    return stocked.unslot(stocked.products.ids[:70])


@pytest.fixture(scope="module")
def scorer(opened):
    return st.RouteScorer(opened)


def test_a_score_is_the_weight_of_the_regions_that_batches_enter(opened, scorer, monkeypatch):
    with ThreadPool() as threads:
        regions, batchings, _, constant = model = fit_route_model(opened, opened.to_slot, threads)
    candidates = st.generate_candidates(opened, 3, policy="random")
    expected = []
    for at in map(opened.completed, candidates.numpy()):
        batches = (np.flatnonzero(row == number) for row in batchings for number in np.unique(row))
        cells = (regions.cell[at[opened.orders.take(orders).product]] for orders in batches)
        total = sum(regions.weights[regions.inside[each].any(axis=0)].sum() for each in cells)
        expected.append(constant + total / len(batchings))
    assert scorer(candidates).tolist() == pytest.approx(expected, rel=1e-5)
    monkeypatch.setattr(route_terms, "_ORDERS_IN_A_BLOCK", 40)
    in_blocks = route_features.RouteFeatures(opened, model)
    assert len(in_blocks.terms.first_order) > 2
    assert in_blocks(candidates, estimate_only=True).tolist() == pytest.approx(expected, rel=1e-5)
    with reference_only():
        assert in_blocks(candidates, estimate_only=True).tolist() == pytest.approx(expected, rel=1e-5)
    assert in_blocks(candidates)[:, 0].tolist() == pytest.approx(expected, rel=1e-5)


def test_estimates_are_near_the_true_cost_and_rank_as_it_does(opened, scorer):
    candidates = torch.cat(
        [st.generate_candidates(opened, 5, policy=policy) for policy in ("zones", "random")]
    )
    costs = torch.tensor([st.evaluate(opened, candidate, iterations=4).cost for candidate in candidates])
    assert scorer(candidates).tolist() == pytest.approx(costs.tolist(), rel=0.06)
    assert ranking.spearman(scorer(candidates), costs) > 0.8


def test_prices_of_moves_and_exchanges_equal_the_changes_in_score(opened, scorer):
    (candidate,), rng = st.generate_candidates(opened, 1), np.random.default_rng(0)
    columns, targets = (torch.tensor(rng.integers(bound, size=60)) for bound in (70, len(opened.locations)))
    rows, pairs = (
        torch.arange(60),
        torch.tensor(rng.integers(12, size=(60, 2))),
    )  # These are often in one batch.
    moved, exchanged, now = candidate.repeat(60, 1), candidate.repeat(60, 1), scorer(candidate[None])
    moved[rows, columns] = targets
    exchanged[rows[:, None], pairs] = candidate[pairs.flip(1)]
    for priced, changed in (
        (scorer.move_changes(candidate)[columns, targets], moved),
        (scorer.move_changes(candidate, columns)[rows, targets], moved),
        (scorer.exchange_changes(candidate, pairs), exchanged),
    ):
        assert priced.tolist() == pytest.approx((scorer(changed) - now).tolist(), abs=0.01)


def test_bad_arguments(opened, scorer):
    (candidate,) = st.generate_candidates(opened, 1)
    for call, cause in [
        (lambda: scorer(candidate), r"shape \[n, 70\]"),
        (lambda: scorer(candidate[None] + 1000), "out of range"),
        (lambda: scorer.move_changes(candidate, torch.tensor([70])), "columns from 0 to 69"),
        (lambda: scorer.exchange_changes(candidate, torch.tensor([1, 2])), r"\[k, 2\]"),
        (lambda: st.RouteScorer(opened, checkpoint=shipped_checkpoint()), "is for the learned scorer"),
    ]:
        with pytest.raises(st.InputError, match=cause):
            call()


@pytest.mark.parametrize("device", DEVICES)
def test_one_path_serves_every_device(opened, scorer, device):
    candidates, elsewhere = st.generate_candidates(opened, 4), copy.deepcopy(scorer).to(device)
    for score in (lambda s, c: s(c), lambda s, c: s.lengths(c), lambda s, c: s.move_changes(c[0])):
        there, here = score(elsewhere, candidates.to(device)), score(scorer, candidates)
        assert (there.device.type, there.shape) == (device, here.shape)
        assert device == "meta" or torch.allclose(there.cpu().to(here.dtype), here, rtol=1e-4, atol=1e-2)


@settings(max_examples=12)
@given(case=feasible())
def test_any_floor_and_any_rules_give_finite_scores_and_valid_plans(case):
    tables, instance = case
    assert st.RouteScorer(instance)(st.generate_candidates(instance, 2)).isfinite().all()
    result = st.solve(
        instance, iterations=2, method="qap-sbi", scorer="route", screening=st.Screening(candidates=4)
    )
    oracles.assert_keeps_rules(tables, result.plan)


@pytest.mark.slow
def test_balls_tell_apart_stockings_whose_routes_enter_every_cluster():
    sizes = {"orders": 40, "products": 300, "locations": 300, "lines": 45, "cart": 1, "to_slot": 300}
    dense = st.generate_instance(layout="aisles", skew=0, **sizes)
    candidates = st.generate_candidates(dense, 20, policy="random")
    costs = [st.evaluate(dense, each, iterations=1).cost for each in candidates]
    with ThreadPool() as threads:
        models = [fit_route_model(dense, dense.to_slot, threads, with_balls=each) for each in (False, True)]
    plain, fine = (
        np.std(route_features.RouteFeatures(dense, model)(candidates)[:, 0].numpy() - costs)
        for model in models
    )
    assert fine < 0.9 * plain


def test_a_slow_set_up_does_not_use_up_the_loops_share_of_the_time(opened, scorer, monkeypatch):
    clock = [0.0]

    def slow_set_up(*given, **options):
        clock[0] += 50
        return scorer

    def tick(progress):
        clock[0] += 5

    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(loop, "round_work", lambda instance: 1e15)
    monkeypatch.setattr(tensor_scoring, "_route", lambda *given: (slow_set_up, (0.0, 0.0)))
    screening = st.Screening(candidates=4, top_k=1)
    result = st.solve(
        opened, method="qap-sbi", scorer="route", screening=screening, time_limit=100, stop=tick
    )
    assert len(result.evaluations) >= 7


@pytest.mark.slow
def test_the_loop_does_better_with_routes_than_with_qap():
    sizes = {"orders": 150, "products": 300, "locations": 330, "lines": 4, "cart": 3, "waves": 3}
    opened = st.generate_instance(layout="aisles", to_slot=0, **sizes).unslot()
    options = {"method": "qap-sbi", "iterations": 12, "screening": st.Screening(candidates=32, top_k=1)}
    route, qap = (st.solve(opened, scorer=scorer, **options).plan.cost for scorer in ("route", "qap"))
    assert route < 0.98 * qap


@pytest.mark.slow
def test_a_correction_is_trained_on_complete_stockings_and_serves_the_scorer(run, opened, scorer, tmp_path):
    parts = list(ranking.variations(opened, 2, complete=True))
    assert [len(part.skus_to_slot) for part in parts] == [80, 80]
    ranking.label(parts, tmp_path / "labels", list_size=4, effort=0.1, scorer="route")
    out = tmp_path / "route.safetensors"
    assert run("train", tmp_path / "labels", "--out", out, "--epochs", 2)[0] == 0
    candidates = st.generate_candidates(opened, 5)
    corrected = st.RouteScorer(opened, checkpoint=out)(candidates)
    assert corrected.tolist() == pytest.approx(scorer(candidates).tolist(), rel=0.02)
    with pytest.raises(st.InputError, match="is for the route scorer, not for the learned"):
        st.LearnedScorer(opened, checkpoint=out)
    ranking.label(parts[:1], tmp_path / "labels", list_size=2, effort=0.1)
    assert "for another scorer" in run("train", tmp_path / "labels", "--out", out)[2]


def test_generated_histories_are_complete_and_drift():
    history = next(ranking.generate_histories(1))
    assert len(history.skus_to_slot) == len(history.products.ids)
    orders = st.generate_instance(orders=3000, skew=0, waves=2, drift=2).orders
    early, late = (np.bincount(orders.where(orders.wave == wave).product, minlength=200) for wave in (0, 1))
    assert (late > 4 * early + 10).any()
    assert (early > 4 * late + 10).any()


def test_a_far_bin_that_no_fitted_route_visits_costs_the_way_there():
    instance = coded({"a": "A-1-1"}, ["a"] * 60, ["A-1-1", "A-9-1"])
    near = routed(
        batching_space(instance, instance.first_assignment),
        unrouted(instance, instance.first_assignment, np.arange(60)),
    )
    regions = fit_regions(instance, [near], with_balls=False)
    assert regions.inside[regions.cell[:2]] @ regions.weights == pytest.approx([2, 18], rel=0.1)


def test_features_are_refused_without_a_correction():
    instance = st.generate_instance(orders=4, products=6, to_slot=2, locations=8)
    with pytest.raises(st.InputError, match="only with a correction"):
        st.RouteScorer(instance).features(st.generate_candidates(instance, 1))
