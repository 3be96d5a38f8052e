"""Scorers are torch modules like any other, and a fused kernel is trusted only once it has been checked."""

import copy
import io
import pickle
from collections import namedtuple
from importlib.util import find_spec

import numpy as np
import pytest
import torch
from hypothesis import given, strategies

import slaptorch as st
from slaptorch.scoring.operators import OPERATORS, Operator, in_triton
from slaptorch.scoring.sharing import in_parts
from slaptorch.scoring.tensors import over_slices

Factor = namedtuple("Factor", "value")


@pytest.fixture(scope="module", params=["qap", "learned", "route", "corrected route"])
def scorer(request, instance):
    if request.param == "corrected route":
        return st.RouteScorer(instance, model=torch.nn.Linear(12, 1).requires_grad_(False))
    return {"qap": st.QAPScorer, "learned": st.LearnedScorer, "route": st.RouteScorer}[request.param](
        instance
    )


def compiled(function):
    """Inductor would add a C++ compiler's time, and only for the few steps around our operators."""
    torch.compiler.reset()
    return torch.compile(function, fullgraph=True, dynamic=True, backend="aot_eager")


@pytest.mark.slow
def test_a_scorer_compiles_whole_and_still_checks_its_indices(instance, scorer):
    candidates, fast = st.generate_candidates(instance, 9), compiled(scorer)
    torch.testing.assert_close(fast(candidates), scorer(candidates))
    with pytest.raises(st.InputError, match="out of range"):
        fast(candidates + 1000)


@pytest.mark.slow
def test_moves_compile_whole(instance, scorer):
    base = st.generate_candidates(instance, 1)[0]
    around, (columns, locations) = scorer.around(base), st.generate_moves(instance, base, 9)
    fast = compiled(around)
    torch.testing.assert_close(fast(columns, locations), around(columns, locations))
    with pytest.raises(st.InputError, match="out of range"):
        fast(columns + 1000, locations)


def test_an_exported_scorer_takes_any_batch(instance, scorer):
    candidates, file = st.generate_candidates(instance, 70), io.BytesIO()
    program = torch.export.export(
        scorer, (candidates[:5].clone(),), dynamic_shapes=[{0: torch.export.Dim("n")}]
    )
    torch.export.save(program, file)
    loaded = torch.export.load(file).module()
    for count in (1, 70):
        torch.testing.assert_close(loaded(candidates[:count]), scorer(candidates[:count]))
    with pytest.raises(st.InputError, match="out of range"):
        loaded(candidates - 1000)


def test_a_scorer_can_be_pickled_and_widened(instance, scorer):
    candidates = st.generate_candidates(instance, 9)
    assert pickle.loads(pickle.dumps(scorer))(candidates).equal(scorer(candidates))
    torch.testing.assert_close(
        copy.deepcopy(scorer).double()(candidates), scorer(candidates), rtol=1e-5, atol=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("with_gradients", [False, True])
def test_qap_cost_compiles_whole(with_gradients):
    flow, rows = torch.ones(3, 3, requires_grad=with_gradients), torch.tensor([[0, 1, 2], [3, 3, 0]] * 3)
    distance, fast = torch.arange(16.0).view(4, 4), compiled(st.qap_cost)
    assert fast(flow, distance, rows).tolist() == [45, 90] * 3
    assert fast(torch.stack([flow, 2 * flow]), distance, rows[:2]).tolist() == [[45, 90], [90, 180]]
    with pytest.raises(st.InputError, match="out of range"):
        fast(flow, distance, rows - 1)


@pytest.mark.parametrize(
    ("name", "kernel", "cause"),
    [
        ("wrong", lambda rows, _: rows + 0.0, "differs"),
        ("broken", lambda rows, _: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_bad_kernel_gives_way_to_the_reference_with_one_warning(name, kernel, cause):
    scale = Operator(f"test_{name}", Factor, lambda rows, factor: rows * factor.value, cpu=kernel)
    rows, tables = torch.arange(5), [torch.tensor(2.0)]
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        results = [scale(rows, tables=tables).tolist() for _ in range(2)]
    assert (results, len(caught)) == ([[0, 2, 4, 6, 8]] * 2, 1)


def test_a_kernel_that_declined_is_checked_when_it_first_serves():
    def kernel(rows, factor):
        return None if factor.value == 1 else rows + 0.0

    scale = Operator("test_declining", Factor, lambda rows, factor: rows * factor.value, cpu=kernel)
    assert scale(torch.arange(2), tables=[torch.tensor(1.0)]).tolist() == [0, 1]
    with pytest.warns(RuntimeWarning, match="differs"):
        assert scale(torch.arange(2), tables=[torch.tensor(3.0)]).tolist() == [0, 3]


def test_a_kernel_whose_terms_cancel_is_not_taken_for_wrong():
    def kernel(rows, factor):
        return rows * (factor.value + 0.1 - factor.value - 0.1)

    nothing = Operator("test_cancelling", Factor, lambda rows, factor: rows * 0.0, cpu=kernel)
    assert 0 < nothing(torch.ones(1), tables=[torch.tensor(1000.0)]).abs() < 1e-3


def test_a_kernel_that_once_ran_out_of_memory_is_tried_again():
    failures = [torch.OutOfMemoryError()]

    def kernel(rows, factor):
        if failures:
            raise failures.pop()
        return rows * (factor.value + 1e-5)

    scale = Operator("test_short", Factor, lambda rows, factor: rows * factor.value, cpu=kernel)
    first, second = (scale(torch.ones(1), tables=[torch.tensor(2.0)]).item() for _ in range(2))
    assert first == 2 < second


@pytest.mark.skipif(not find_spec("triton"), reason="Triton is not installed; see the gpu extra")
@pytest.mark.parametrize("variable", ["PATH", "CC"])
def test_a_missing_c_compiler_is_named_when_a_triton_kernel_fails(variable, monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv(variable, str(tmp_path / "nothing"))
    failing = in_triton("operator", "getitem")
    scale = Operator(f"test_{variable}", Factor, lambda rows, factor: rows * factor.value, cpu=failing)
    with pytest.warns(RuntimeWarning, match="because Triton needs a C compiler, and found no"):
        assert scale(torch.arange(2), tables=[torch.tensor(2.0)]).tolist() == [0, 2]


def test_no_operator_is_recorded_in_a_cuda_graph(scorer):
    names = {*OPERATORS, *torch.ops.slaptorch}
    assert {"checked", "distinct"} < names
    for name in names:
        assert torch.Tag.cudagraph_unsafe in getattr(torch.ops.slaptorch, name).default.tags


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_autocast_changes_no_score(instance, scorer, dtype):
    candidates = st.generate_candidates(instance, 9)
    moves = st.generate_moves(instance, candidates[0], 9)

    def scores():
        prices = [scorer.move_changes(candidates[0])] if isinstance(scorer, st.RouteScorer) else []
        return [scorer(candidates), scorer.around(candidates[0])(*moves), *prices]

    with st.reference_only():
        expected = scores()
        with torch.autocast("cpu", dtype):
            found = scores()
    torch.testing.assert_close(found, expected, rtol=0, atol=0)


@given(
    sizes=strategies.lists(strategies.integers(0, 9), max_size=30),
    most=strategies.integers(1, 60),
    memory=strategies.integers(9, 60),
)
def test_slices_cover_every_row_once_and_shrink_until_they_fit_the_memory(sizes, most, memory):
    def work(rows):
        assert sum(sizes[rows]) <= most or len(sizes[rows]) == 1
        if sum(sizes[rows]) > memory:
            raise torch.OutOfMemoryError
        return range(len(sizes))[rows]

    parts = over_slices(work, len(sizes), np.array(sizes, np.int64), most)
    assert [row for part in parts for row in part] == list(range(len(sizes)))


@pytest.mark.parametrize(("error", "calls"), [(torch.OutOfMemoryError(), 4), (RuntimeError("a bug"), 1)])
def test_an_error_that_no_smaller_slice_cures_is_raised(error, calls):
    tried = []

    def work(rows):
        tried.append(rows)
        raise error

    with pytest.raises(type(error)):
        list(over_slices(work, 8, 1, 100))
    assert len(tried) == calls


@pytest.mark.parametrize("seconds_each", [1e-9, 1e-5, 1.0])
def test_parts_cover_every_row_once(seconds_each):
    parts = in_parts(lambda rows: list(range(1001))[rows], 1001, seconds_each, 2, multiple=8)
    assert [row for part in parts for row in part] == list(range(1001))
    assert all(len(part) % 8 == 0 for part in parts[:-1])
