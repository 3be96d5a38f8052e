"""The metrics, and the conventions that they share with every loss."""

from itertools import permutations
from math import e, log, log2

import pytest
import torch
from scipy import stats

import slaptorch as st
from slaptorch.ranking import (
    approx_ndcg_loss,
    losses,
    ndcg,
    relevance_from_costs,
    softmax_loss,
    spearman,
    top1_regret,
)

LOSSES = list(losses.LOSSES.values())
ALL = [*LOSSES, ndcg, spearman, top1_regret]


def randoms(*shape, dtype=torch.float64):
    generator = torch.Generator().manual_seed(0)
    return torch.randn(shape, generator=generator, dtype=dtype), torch.randint(
        1, 5, shape, generator=generator
    ).to(dtype)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize(
    ("function", "scores", "labels", "gain", "expected"),
    [  # From the tests of rax, allRank and torchmetrics.
        (ndcg, [2.2, -1.3, 5.4], [1, 0, 0], "exponential", 1 / log2(3)),
        (approx_ndcg_loss, [2.2, -1.3, 5.4], [1, 0, 0], "exponential", -0.63282484),
        (approx_ndcg_loss, [0, 1, 3, 2], [0, 0, 1, 2], "exponential", -0.71789),
        (approx_ndcg_loss, [0.5, 0.3, 0.5], [0.5, 0.3, 0.5], "exponential", -0.8499219417),
        (
            ndcg,
            [0.1, 0.2, 0.3, 4, 70],
            [10, 0, 0, 1, 5],
            "linear",
            (5 + 1 / log2(3) + 10 / log2(6)) / (10 + 5 / log2(3) + 1 / 2),
        ),
    ],
)
def test_reference_values(dtype, function, scores, labels, gain, expected):
    value = function(torch.tensor(scores, dtype=dtype), torch.tensor(labels, dtype=dtype), gain=gain)
    assert (value.item(), value.dtype) == (pytest.approx(expected, abs=1e-5), dtype)


def test_reference_gradient():
    scores = torch.tensor([2.2, -1.3, 5.4], requires_grad=True)
    approx_ndcg_loss(scores, torch.tensor([1, 0, 0]), gain="exponential").backward()
    assert scores.grad.tolist() == pytest.approx([-0.01276882, 0.00549765, 0.00727116], abs=1e-6)


def test_softmax_loss_is_equations_4_to_6():
    value = softmax_loss(torch.tensor([1.0, 0.0]), torch.tensor([3.0, 1.0]))
    assert value.item() == pytest.approx(-(3 / 4 * log(e / (e + 1)) + 1 / 4 * log(1 / (e + 1))))


@pytest.mark.parametrize("cutoff", [None, 1, 3])
def test_ties_get_the_mean_over_their_orders(cutoff):
    scores, labels = torch.tensor([1.0, 1, 0, 1, 0]), torch.tensor([5.0, 4, 3, 2, 1])
    nudges = torch.tensor(list(permutations(range(5)))) / 100
    expected = ndcg(scores + nudges, labels.expand(120, 5), cutoff=cutoff).mean()
    assert ndcg(scores, labels, cutoff=cutoff).item() == pytest.approx(expected.item())


def test_a_cutoff_ignores_later_ranks():
    value = ndcg(torch.tensor([3.0, 2, 1]), torch.tensor([1.0, 2, 3]), cutoff=2)
    assert value.item() == pytest.approx((1 + 2 / log2(3)) / (3 + 2 / log2(3)))


@pytest.mark.parametrize("function", ALL)
def test_padding_has_no_effect(function):
    scores, labels = randoms(2, 3, 6)
    mask = torch.tensor([True, False, True, True, False, True]).expand(2, 3, 6)
    value = function(scores.where(mask, torch.nan), labels.where(mask, torch.inf), mask=mask)
    assert value == pytest.approx(function(scores[..., mask[0, 0]], labels[..., mask[0, 0]]))
    assert function(scores, labels, mask=mask & False).tolist() == [[0] * 3] * 2


@pytest.mark.parametrize("loss", LOSSES)
def test_gradients(loss):
    scores, labels = randoms(3, 5)
    mask = torch.arange(5) < torch.tensor([[5], [3], [0]])
    assert torch.autograd.gradcheck(lambda values: loss(values, labels, mask=mask), scores.requires_grad_())


@pytest.mark.parametrize("gain", ["linear", "exponential"])
def test_lists_of_a_thousand(gain):
    scores = randoms(1000, dtype=torch.float32)[0].requires_grad_()
    labels = relevance_from_costs(-scores)
    assert ndcg(scores, labels, gain=gain).item() == pytest.approx(1, abs=1e-4)
    assert approx_ndcg_loss(scores, labels, gain=gain, temperature=1e-5).item() == pytest.approx(-1, abs=1e-3)
    (approx_ndcg_loss(scores, labels, gain=gain) + softmax_loss(scores, labels)).backward()
    assert scores.grad.isfinite().all()


def test_spearman_agrees_with_scipy():
    scores, labels = randoms(30)
    assert spearman(scores, labels).item() == pytest.approx(stats.spearmanr(scores, labels).statistic)


@pytest.mark.parametrize("function", ALL)
def test_shapes_must_agree_and_devices_are_kept(function):
    assert function(torch.ones(2, 3, device="meta"), torch.ones(2, 3, device="meta")).shape == (2,)
    with pytest.raises(st.InputError, match="one shape"):
        function(torch.ones(3), torch.ones(4))


def test_integer_costs_too_close_for_float32_are_ranked_exactly():
    costs = torch.tensor([300_000_001, 300_000_002, 300_000_003])
    relevance = relevance_from_costs(costs)
    assert relevance.tolist() == [3, 2, 1]
    assert (ndcg(-costs, relevance).item(), spearman(-costs, -costs).item()) == pytest.approx((1, 1))
    assert top1_regret(costs, costs).item() == pytest.approx(2 / 300_000_001)
    for loss in LOSSES:
        assert loss(-costs, relevance).item() == pytest.approx(loss(relevance, relevance).item())


@pytest.mark.parametrize("function", [*LOSSES, ndcg])
def test_negative_relevance_is_refused(function):
    scores, relevance = torch.tensor([1.0, 2.0]), torch.tensor([5.0, -7.0])
    with pytest.raises(st.InputError, match="relevance_from_costs"):
        function(scores, relevance)
    assert function(scores, relevance, mask=relevance > 0).isfinite()


@pytest.mark.parametrize("function", ALL)
@pytest.mark.parametrize("side", [0, 1], ids=["scores", "labels"])
def test_a_nan_makes_its_own_list_nan(function, side):
    arguments = randoms(2, 4)
    arguments[side][0, 2] = torch.nan
    assert function(*arguments).isnan().tolist() == [True, False]


@pytest.mark.parametrize("function", ALL)
def test_places_in_the_list_do_not_matter_even_among_ties(function):
    scores, labels = torch.tensor([1.0, 1, 0, 2]), torch.tensor([1.0, 3, 3, 2])
    orders = torch.tensor(list(permutations(range(4))))
    values = function(scores[orders], labels[orders])
    assert values.tolist() == pytest.approx([values[0].item()] * 24, abs=1e-6)


@pytest.mark.parametrize("function", [*LOSSES, ndcg])
def test_lists_with_nothing_to_rank(function):
    assert function(torch.randn(2, 3), torch.zeros(2, 3)).tolist() == [0, 0]
    assert function(torch.ones(2, 0), torch.ones(2, 0)).tolist() == [0, 0]
    assert function(torch.ones(0, 3), torch.ones(0, 3)).shape == (0,)
    assert function(torch.tensor([[2.0], [torch.nan]]), torch.ones(2, 1)).isnan().tolist() == [False, True]


@pytest.mark.parametrize("loss", LOSSES)
def test_huge_scores_and_padding_leave_gradients_finite(loss):
    scores = torch.tensor(
        [[3e4, -3e4, 1e4, torch.nan], [0, 0, 0, 0]], dtype=torch.float16, requires_grad=True
    )
    mask = torch.tensor([[True, True, True, False], [False] * 4])
    value = loss(scores, torch.tensor([[1, 3, 2, 9]] * 2), mask=mask)
    value.sum().backward()
    assert (value.dtype, bool(value.isfinite().all())) == (torch.float32, True)
    assert (bool(scores.grad.isfinite().all()), scores.grad[~mask].tolist()) == (True, [0] * 5)
