"""Soft assignments: Sinkhorn's scaling, expected scores, rounding, and the search's gradient."""

import itertools

import numpy as np
import pytest
import torch
from hypothesis import given, settings, strategies
from scipy import sparse
from warehouses import feasible, on_a_line

import slaptorch as st
from slaptorch.scoring import Baskets, Draws, ExpectedWalk, Floor

TIME = {"speed": 1, "levels": {"1": 0, "2": 4}}


def logits_for(instance, *batch, scale=1.0, cells=None, dtype=torch.float32):
    shape = *batch, len(instance.skus_to_slot), len(cells or instance.locations)
    return scale * torch.randn(shape, generator=torch.Generator().manual_seed(0), dtype=dtype)


@pytest.fixture(scope="module")
def small():
    """Three products to slot, two that stand, and levels that cost time."""
    locations = [{"location": n, "x": n // 2, "y": n // 4, "level": n % 2 + 1} for n in range(8)]
    baskets = ["abd", "ae", "bc", "c", "abc", "de", "a"]
    with pytest.warns(st.InputWarning):
        return st.from_tables(
            [{"order": order, "sku": sku} for order, basket in enumerate(baskets) for sku in basket],
            {"sku": list("abcde"), "location": [None, None, None, 3, 6]},
            locations,
            settings={"start": "0", "cart": {"orders": 2}, "time": TIME},
        )


@pytest.fixture(scope="module", params=[st.QAPScorer, st.RouteScorer])
def scorer(request, small):
    return request.param(small)


@settings(max_examples=40)
@given(case=feasible(), scale=strategies.sampled_from([0, 1, 20]), coarse=strategies.booleans())
def test_chances_keep_to_room_and_rules_and_round_to_a_feasible_candidate(case, scale, coarse):
    instance = case[1]
    storage, new = instance.storage, instance.to_slot[:, None]
    cells = st.Cells(instance, 4) if coarse and len(new) else None
    soft = st.sinkhorn(instance, logits_for(instance, 2, scale=scale, cells=cells), cells)
    assert soft.sum(dim=-1).numpy() == pytest.approx(1, abs=1e-5)
    if cells is None:
        places = np.arange(len(instance.locations))
        room = np.maximum(storage.room(instance.products.location), 0)
        assert ((soft.numpy() * storage.need(new, places)).sum(axis=1) <= room * (1 + 2e-3)).all()
        assert not soft.numpy()[:, ~(storage.allows(new, places) & instance.warehouse.holds_stock)].any()
    for candidate in st.round_soft(instance, soft, cells):
        assert storage.faults(instance.completed(candidate.numpy())) == []


def test_a_full_floor_gets_the_doubly_stochastic_matrix_of_plain_scaling():
    instance = on_a_line(dict.fromkeys("abcde"), "abcde", 5)
    logits = logits_for(instance, dtype=torch.float64)
    plain = logits[:, 1:].exp()
    for _ in range(500):
        plain = plain / plain.sum(dim=0)
        plain = plain / plain.sum(dim=1, keepdim=True)
    torch.testing.assert_close(st.sinkhorn(instance, logits)[:, 1:], plain)


def test_it_says_so_if_the_iterations_run_out():
    instance = on_a_line(dict.fromkeys("abc"), "abc", 3)
    with pytest.warns(st.InputWarning, match="after 1 iterations, a column is .* over its room"):
        st.sinkhorn(instance, torch.tensor([[0.0, 30, 0, 0]] * 3), iterations=1)


def test_the_expected_score_is_the_mean_over_all_candidates(small, scorer):
    soft = st.sinkhorn(small, logits_for(small, 2, 1, dtype=torch.float64))
    candidates = torch.tensor(list(itertools.product(range(8), repeat=3)))
    chances = soft[..., torch.arange(3), candidates].prod(dim=-1)
    torch.testing.assert_close(scorer.expected(soft), chances @ scorer(candidates), rtol=1e-5, atol=0)
    one_hot = torch.nn.functional.one_hot(candidates[::37], 8).float()
    torch.testing.assert_close(scorer.expected(one_hot), scorer(candidates[::37]), rtol=1e-5, atol=0)


def test_a_product_in_a_cell_is_in_each_of_its_locations_alike(small, scorer):
    cells = st.Cells(small, 4, targets=np.array([2, 4, 5, 7]))
    cells_of_many = st.Cells(many := st.generate_instance(), 8)
    for instance, score, some in ((small, scorer, cells), (many, st.QAPScorer(many), cells_of_many)):
        soft = logits_for(instance, cells=some).softmax(dim=-1)
        spread = soft @ torch.tensor(some.means.toarray(), dtype=torch.float32)
        torch.testing.assert_close(score.expected(soft, some), score.expected(spread), rtol=1e-5, atol=0)
    assert len(cells_of_many) == 8


def test_gradients_pass_gradcheck(small, scorer):
    logits = logits_for(small, scale=3, dtype=torch.float64).requires_grad_()
    assert torch.autograd.gradcheck(lambda each: scorer.expected(st.sinkhorn(small, each)), logits)
    assert torch.autograd.gradcheck(lambda each: st.sinkhorn(small, each), logits, fast_mode=True)


def test_rounding_keeps_a_feasible_candidate_and_settles_a_clash_for_the_likelier_whole():
    instance = on_a_line(dict.fromkeys("ab"), "aab", 3)
    assert st.round_soft(instance, torch.eye(4)[[3, 1]]).tolist() == [3, 1]
    assert st.round_soft(instance, torch.tensor([[0, 0.6, 0.4, 0], [0, 0.9, 0, 0.1]])).tolist() == [2, 1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda site: st.sinkhorn(site, torch.zeros(3, 7)), r"shape \[..., 3, 8\], not \[3, 7\]"),
        (lambda site: st.sinkhorn(site, torch.zeros(3, 8).long()), "tensor of floats"),
        (lambda site: st.sinkhorn(site, torch.full((3, 8), torch.nan)), "must be finite"),
        (lambda site: st.round_soft(site, -torch.ones(3, 8)), "not negative"),
        (lambda site: st.QAPScorer(site).expected(torch.zeros(3, 8), 4), "must be the `Cells`"),
        (lambda site: st.Cells(site, 0), "count must be"),
    ],
)
def test_bad_input_is_refused(small, call, cause):
    with pytest.raises(st.InputError, match=cause):
        call(small)


@settings(max_examples=15)
@given(seed=strategies.integers(0, 10**6))
def test_the_fused_gradient_and_its_reference_are_what_autograd_finds(seed):
    rng = np.random.default_rng(seed)
    rows, standing, cells, regions, count = rng.integers([1, 0, 1, 1, 2], [40, 4, 20, 40, 30])
    products = rows + standing
    inside = (rng.random((cells, regions)) < 0.3) * rng.choice([0.5, 1], (cells, regions))
    floor = Floor.of(inside, rng.random(regions), (rng.random((standing, regions)) < 0.3) * 1.0)
    lines = sparse.csr_array(
        (np.ones(3 * count), rng.integers(products, size=3 * count), 3 * np.arange(count + 1)),
        (count, products),
    )
    baskets = Baskets(lines, 0.1 + rng.random(count), 2 * np.arange(count) // count, np.array([2.0, 5.0]))
    pool = rng.integers(min(3, products), size=products)
    shares = 1 / np.bincount(pool)[pool], rng.dirichlet(np.ones(products))
    draws = Draws(0.6 * rng.random(products), 0.3 * rng.random(products), pool, *shares)
    walk = ExpectedWalk(floor, baskets, draws, 0.4, torch.device("cpu"), 2)
    soft = torch.tensor(0.9 * rng.dirichlet(np.ones(cells), rows), dtype=torch.float32, requires_grad=True)
    (expected,) = torch.autograd.grad(walk.value(soft), soft)
    with st.reference_only():
        plain = walk.gradient(soft.detach())
    for found in (plain, walk.gradient(soft.detach())):
        torch.testing.assert_close(found, expected, rtol=1e-3, atol=1e-4)
