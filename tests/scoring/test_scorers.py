from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from oracles import literal_qap
from torch.overrides import TorchFunctionMode
from warehouses import feasible

import slaptorch as st
from slaptorch.model.floors.racks import floor_with
from slaptorch.ranking import ndcg, relevance_from_costs
from slaptorch.scoring import tensors
from slaptorch.scoring.operators import reference_only
from slaptorch.scoring.qap import terms as qap_terms

SCORERS = [st.QAPScorer, st.LearnedScorer]


@pytest.mark.parametrize("table_cells", [0, 2**26], ids=["pairs", "table"])
@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 1e-6), (torch.float64, 1e-12)])
@given(case=feasible())
def test_qap_equals_the_literal_sum(monkeypatch, table_cells, dtype, tolerance, case):
    monkeypatch.setattr(qap_terms, "_MOST_TABLE_CELLS", table_cells)
    instance, generator = case[1], torch.Generator().manual_seed(0)
    candidates = torch.randint(len(instance.locations), (5, len(instance.skus_to_slot)), generator=generator)
    expected = [literal_qap(instance, candidate) for candidate in candidates]
    scorer = st.QAPScorer(instance, dtype=dtype)
    assert scorer(candidates).tolist() == pytest.approx(expected, rel=tolerance)
    with reference_only():
        assert scorer(candidates).tolist() == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("make", SCORERS)
def test_a_score_depends_on_neither_batch_nor_chunks_nor_index_type(instance, make, monkeypatch):
    scorer, candidates = make(instance), st.generate_candidates(instance, 64)
    together = scorer(candidates)
    assert torch.cat([scorer(one[None]) for one in candidates]) == pytest.approx(together, rel=1e-5)
    monkeypatch.setattr(tensors, "_CPU_CELLS", 1000)
    assert scorer(candidates.to(torch.int16)) == pytest.approx(together, rel=1e-5)
    assert scorer(candidates[:0]).shape == (0,)


@pytest.mark.parametrize("make", SCORERS)
def test_scoring_stays_on_its_device(instance, make):
    scores = make(instance).to("meta")(st.generate_candidates(instance, 7).to("meta"))
    assert (scores.device.type, scores.shape) == ("meta", (7,))


@pytest.mark.parametrize("make", SCORERS)
@pytest.mark.parametrize(
    "device",
    [
        pytest.param(
            "cuda", marks=pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device")
        ),
        pytest.param(
            "mps", marks=pytest.mark.skipif(not torch.backends.mps.is_available(), reason="no MPS device")
        ),
    ],
)
def test_a_gpu_agrees_with_the_cpu(instance, make, device):
    scorer, candidates = make(instance), st.generate_candidates(instance, 500, device=device)
    expected = scorer(candidates.cpu())
    assert scorer.to(device)(candidates).cpu().tolist() == pytest.approx(expected.tolist(), rel=1e-4)


@pytest.mark.parametrize("make", SCORERS)
def test_bad_candidates(instance, make):
    scorer, good = make(instance), st.generate_candidates(instance, 3)
    for bad, cause in [
        (good[0], r"shape \[n, 12\], not \[12\]"),
        (good[:, 1:], "shape"),
        (good.float(), "integer"),
        (good.numpy(), "torch tensor"),
        (good.to("meta"), "on device meta"),
        *(
            (good.index_fill(1, torch.tensor(2), index), f"index {index} is out of range")
            for index in (-1, 102, 2**32 + 5)
        ),
    ]:
        with pytest.raises(st.InputError, match=cause):
            scorer(bad)


@pytest.mark.parametrize("make", SCORERS)
@pytest.mark.parametrize("default", [torch.float64, torch.bfloat16, "meta"], indirect=True)
def test_torchs_defaults_change_no_score(instance, make, default):
    def scores():
        return make(instance)(st.generate_candidates(instance, 20)).tolist()

    with default:
        found = scores()
    assert found == scores()


def test_qap_in_bfloat16_is_close(instance):
    candidates = st.generate_candidates(instance, 20)
    rough = st.QAPScorer(instance, dtype=torch.bfloat16)(candidates)
    assert rough.tolist() == pytest.approx(st.QAPScorer(instance)(candidates).tolist(), rel=0.01)


def test_a_look_up_makes_no_view_that_a_device_might_copy():
    sizes = []

    class Watch(TorchFunctionMode):
        def __torch_function__(self, function, types, arguments=(), options=None):
            result = function(*arguments, **options or {})
            sizes.append(result.numel() if isinstance(result, torch.Tensor) else 0)
            return result

    values, indices = torch.arange(1000), torch.tensor([[3, 5]] * 100)
    with Watch():
        found = tensors.look_up(values, indices)
    assert (found.equal(indices), max(sizes)) == (True, 200)


def test_qaplib_values_are_exact(data):
    files = sorted((data / "qaplib").glob("*.dat"))
    assert len(files) == 10
    for path in files:
        size, *numbers = map(int, path.read_text().split())
        _, cost, *permutation = map(int, path.with_suffix(".sln").read_text().replace(",", " ").split())
        flow, distance = torch.tensor(numbers).view(2, size, size)
        for count in (1, 9):
            assert (
                st.qap_cost(flow, distance, torch.tensor([permutation] * count) - 1).tolist()
                == [cost] * count
            )


@pytest.mark.parametrize("dtype", [torch.int64, torch.float64])
@pytest.mark.parametrize("symmetric", [False, True])
def test_qap_cost_equals_the_double_sum(dtype, symmetric):
    generator = torch.Generator().manual_seed(0)
    flow, distance = (torch.randint(-2, 3, (size, size), generator=generator).to(dtype) for size in (7, 9))
    distance = distance + distance.T * symmetric
    rows = torch.randint(9, (11, 7), generator=generator)
    expected = [sum(flow[i, j] * distance[p[i], p[j]] for i in range(7) for j in range(7)) for p in rows]
    assert st.qap_cost(flow, distance, rows).tolist() == expected
    with pytest.raises(st.InputError, match="index 9 is out of range"):
        st.qap_cost(flow, distance, rows.index_fill(0, torch.tensor(10), 9))


def test_gradients_reach_both_matrices_of_qap_cost():
    generator = torch.Generator().manual_seed(0)
    matrices = [torch.rand(4, 4, generator=generator, dtype=torch.float64, requires_grad=True) for _ in "fd"]
    rows = torch.randint(4, (6, 4), generator=generator)
    assert torch.autograd.gradcheck(lambda *given: st.qap_cost(*given, rows), matrices, check_forward_ad=True)


def problems(*shapes, dtype=torch.float64):
    """Flows, distances and assignments with those leading dimensions."""
    generator = torch.Generator().manual_seed(0)
    flow = torch.randint(-3, 9, (*shapes[0], 5, 5), generator=generator).to(dtype)
    distance = torch.randint(-3, 9, (*shapes[1], 7, 7), generator=generator).to(dtype)
    return flow, distance, torch.randint(7, (*shapes[2], 5), generator=generator)


def by_one_hot_rows(flow, distance, assignments):
    ones = (assignments[..., None] == torch.arange(7)).to(flow.dtype)
    return torch.einsum("...ij,...nia,...ab,...njb->...n", flow, ones, distance, ones)


@pytest.mark.parametrize("dtype", [torch.int64, torch.float64])
@pytest.mark.parametrize(
    "shapes",
    [
        ([3], [3], [3, 6]),
        ([3], [], [6]),
        ([], [3], [1]),
        ([], [], [3, 6]),
        ([2, 1], [3], [2, 3, 4]),
        ([0], [0], [0, 6]),
        ([3], [3], [3, 0]),
    ],
    ids=str,
)
def test_qap_cost_takes_batches_of_problems_that_broadcast(shapes, dtype):
    problem = problems(*shapes, dtype=dtype)
    expected = by_one_hot_rows(*problem)
    torch.testing.assert_close(st.qap_cost(*problem), expected, rtol=0, atol=0)
    with reference_only():
        torch.testing.assert_close(st.qap_cost(*problem), expected, rtol=0, atol=0)


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize(
    "dimensions", [(0, 0, 0), (0, None, None), (None, 2, None), (None, None, 1)], ids=str
)
def test_qap_cost_and_its_gradients_work_under_vmap(dimensions, count):
    problem = [
        each[0] if dimension is None else each.movedim(0, dimension)
        for each, dimension in zip(problems([3], [3], [3, count]), dimensions, strict=True)
    ]

    def answers(cost):
        def gradient(function):
            return torch.func.grad(lambda *each: function(*each).square().sum(), (0, 1))

        mapped = torch.vmap(cost, dimensions)
        twice = torch.vmap(mapped, (0, None, None))(torch.stack([problem[0], -problem[0]]), *problem[1:])
        return (
            mapped(*problem),
            twice,
            gradient(mapped)(*problem),
            torch.vmap(gradient(cost), dimensions)(*problem),
        )

    torch.testing.assert_close(answers(st.qap_cost), answers(by_one_hot_rows))


@pytest.mark.parametrize("cost", [st.qap_cost, torch.vmap(st.qap_cost)], ids=["batch", "vmap"])
@pytest.mark.parametrize("count", [1, 6])
def test_bad_batches_of_problems_are_refused(cost, count):
    flow, distance, rows = problems([3], [3], [3, count])
    for problem, cause in [
        ((flow, distance, rows - 7), "out of range"),
        ((flow, distance / 0, rows), "distance holds NaN"),
        ((flow / 0, distance, rows), "flow holds NaN"),
        ((flow[..., 1:], distance, rows), "square"),
        ((flow, distance, rows[..., 1:]), r"shape \[..., n, 5\]"),
        ((flow[:, None].expand(3, 2, 5, 5), distance[:, None].expand(3, 4, 7, 7), rows), "must broadcast"),
    ]:
        with pytest.raises(st.InputError, match=cause):
            cost(*problem)


def test_qap_cost_refuses_nan():
    with pytest.raises(st.InputError, match="distance holds NaN"):
        st.qap_cost(torch.ones(1, 1), torch.full((1, 1), torch.nan), torch.zeros(1, 1, dtype=torch.long))


def test_an_untrained_scorer_is_qap(instance):
    candidates = st.generate_candidates(instance, 50)
    assert st.LearnedScorer.untrained(instance)(candidates).equal(st.QAPScorer(instance)(candidates))


def test_the_learned_scorer_refuses_a_location_that_is_taken(instance):
    with pytest.raises(st.InputError, match="not an open location"):
        st.LearnedScorer(instance)(torch.full((1, 12), instance.warehouse.start))


@pytest.mark.parametrize("factor", [0.001, 3.28084])
def test_the_unit_of_length_does_not_matter(instance, factor):
    warehouse = instance.warehouse
    floor = floor_with({name: corners * factor for name, corners in warehouse.floor.racks.items()})
    scaled = replace(instance, warehouse=replace(warehouse, xy=warehouse.xy * factor, floor=floor))
    candidates = st.generate_candidates(instance, 50)
    expected = st.LearnedScorer(instance)(candidates) * factor
    assert st.LearnedScorer(scaled)(candidates) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
@settings(max_examples=25)
@given(case=feasible())
def test_learned_scores_are_finite_on_any_instance(case):
    assert st.LearnedScorer(case[1])(st.generate_candidates(case[1], 4)).isfinite().all()


@pytest.mark.slow
def test_the_shipped_checkpoint_outranks_qap_on_the_papers_instances(data):
    values = []
    for folder in sorted((data / "L17_533" / "NR1" / "instances").iterdir())[:10]:
        instance = st.read(folder)
        candidates = st.generate_candidates(instance, 20)
        costs = torch.tensor(
            [st.evaluate(instance, candidate, iterations=2).cost for candidate in candidates]
        )
        values.append(
            [ndcg(-make(instance)(candidates), relevance_from_costs(costs)).item() for make in SCORERS]
        )
    plain, learned = np.mean(values, axis=0)
    assert learned > plain + 0.02
