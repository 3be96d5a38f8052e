"""Learning a correction from the true costs of a run."""

import numpy as np
import pytest
import torch

import slaptorch as st
from slaptorch.ranking import LOSSES, ndcg, relevance_from_costs
from slaptorch.search.cost_model import CostModel

PRIOR = CostModel("floor", np.zeros(6), np.eye(6))
WEIGHTS = np.array([1.5, -1.0, 0.5, 0, 0, 0])


def samples(count, noise=0.1):
    rng = np.random.default_rng(0)
    bases = rng.normal(size=count)
    features = rng.normal(size=(count, 6))
    return bases, features, bases + features @ WEIGHTS + noise * rng.normal(size=count)


@pytest.mark.parametrize("loss", ["regression", *LOSSES])
def test_every_loss_finds_the_weights_in_any_unit(loss):
    bases, features, costs = samples(60)
    model = PRIOR.fitted(bases, features, costs, loss)
    assert model.mean == pytest.approx(WEIGHTS, abs=0.25)
    assert PRIOR.fitted(bases, features, 3600 * costs - 1e6, loss).mean == pytest.approx(model.mean, abs=1e-6)


def test_a_ranking_loss_moves_the_weights_towards_the_true_order():
    bases, features, costs = samples(60, noise=0)
    warped = np.exp(costs)
    relevance = relevance_from_costs(torch.tensor(warped))
    ranked, regressed = (
        ndcg(-torch.tensor(bases + features @ PRIOR.fitted(bases, features, warped, loss).mean), relevance)
        for loss in ("approx-ndcg", "regression")
    )
    assert ranked > regressed


def test_it_stays_unsure_of_what_never_varied():
    bases, features, costs = samples(40)
    features[:, 5] = 7
    model = PRIOR.fitted(bases, features, costs, "regression")
    spread = np.linalg.norm(model.root, axis=1)
    assert spread[5] == pytest.approx(1)
    assert spread[:5].max() < 0.1
    assert PRIOR.fitted(bases, features, np.ones(40), "regression") is PRIOR


def test_a_loss_of_ones_own_is_called_and_a_backward_one_is_refused():
    def backward(scores, relevance, *, mask):
        return (scores * relevance).sum(dim=-1)

    with pytest.raises(st.InputError, match="the loss must be lower"):
        PRIOR.fitted(*samples(9), backward)
    with pytest.raises(st.InputError, match="loss"):
        st.Learning(loss="ndgc")


def test_the_prices_are_the_gradient_of_the_features(instance):
    annealings = st.AskTell(instance, learn=True)._trials.annealings
    features, grid = annealings._features, annealings._grid
    random = torch.Generator().manual_seed(0)
    soft = torch.randn(len(grid.rows), len(grid.cells), generator=random).softmax(dim=1).requires_grad_()
    weights = torch.randn(len(features.spread), generator=random)
    (gradient,) = torch.autograd.grad(features(soft) @ weights, soft)
    prices = features.prices(soft.detach(), weights) * torch.tensor(grid.rows.count)[:, None]
    assert prices.numpy() == pytest.approx(gradient.numpy(), abs=1e-3 * float(gradient.abs().max()))


def test_what_was_learned_serves_other_products_on_that_floor_only(instance, tmp_path):
    result = st.solve(instance, evaluator=sum, evaluations=7, learn=True)
    result.learned.save(tmp_path / "learned")
    learn = st.Learning(start=tmp_path / "learned")
    assert result.learned.mean.any()
    assert (st.AskTell(instance.unslot(), learn=learn).learned.mean == result.learned.mean).all()
    with pytest.raises(st.InputError, match="from another floor"):
        st.AskTell(st.generate_instance(orders=9, products=20, to_slot=5, locations=30), learn=learn)


@pytest.mark.parametrize("scorer", ["route", "qap"])
def test_it_learns_from_sbi_too_and_repeats_on_any_number_of_cores(instance, scorer):
    first, again = (st.solve(instance, scorer=scorer, evaluations=6, learn=True, workers=n) for n in (1, 2))
    assert (first.plan, first.evaluations) == (again.plan, again.evaluations)
    assert first.learned.mean.any()


def test_products_that_nobody_orders_still_get_their_true_costs():
    stocked = st.generate_instance(orders=4, products=40, to_slot=0, locations=50)
    unordered = [sku for sku, picks in zip(stocked.products.ids, stocked.picks, strict=True) if not picks]
    result = st.solve(stocked.unslot(unordered[:3]), evaluator=sum, evaluations=8, learn=True)
    assert np.isfinite([each.score for each in result.evaluations]).sum() == 8
