"""Protections that ordinary runs never need. Each test sets up the rare case that does."""

import os
import stat
from dataclasses import replace

import pytest
import torch
from warehouses import build, on_a_line

import slaptorch as st
from slaptorch import ranking
from slaptorch.cli import console
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.files import write_file
from slaptorch.runtime.threads import ThreadPool
from slaptorch.scoring import checkpoint
from slaptorch.scoring.tensor_files import read_tensors, write_tensors
from slaptorch.search import solving as solve
from slaptorch.search.result import Screening
from slaptorch.search.run import Parts, Run
from slaptorch.search.scoring import Scoring
from slaptorch.search.screening import Screen
from slaptorch.search.starts import Start

ONE_EPOCH = ranking.Recipe(epochs=1)


def interrupt(progress):
    if progress.iteration:
        raise KeyboardInterrupt


@pytest.fixture(scope="module")
def labels(instance, tmp_path_factory):
    return ranking.label(
        ranking.variations(instance, 3), tmp_path_factory.mktemp("labels"), list_size=3, effort=0.1
    )


def test_solve_checks_its_own_plan(instance, monkeypatch):
    plan_of = solve.plan_of
    monkeypatch.setattr(solve, "plan_of", lambda *arguments: replace(plan_of(*arguments), cost=1.0))
    with pytest.raises(st.InputError, match="the plan's cost is"):
        st.solve(instance, iterations=1)


def test_a_run_keeps_its_best_and_evaluates_nothing_once_time_is_up(instance):
    screen = Screen(instance, Screening(), Scoring("qap", "cpu", 1, "joint"), 0)
    run = Run(
        instance, Parts(screen, Start(instance.first_assignment), None), Budget(1e-9, None), 0, ThreadPool(1)
    )
    first = run.best
    run.offer(first._replace(cost=2 * first.cost))
    assert run.best is first
    assert run.in_time([pytest.fail]) == [None]


def test_a_limit_too_short_for_screening_runs_no_scorer(instance):
    with pytest.warns(st.InputWarning, match="method 'qap-sbi' and the scorer did not run.* that of 'joint'"):
        result = st.solve(instance, time_limit=1e-6, method="qap-sbi", scorer=pytest.fail)
    assert (result.method, result.evaluations) == ("joint", ())


def test_ctrl_c_ends_a_series_of_runs_and_bench_keeps_no_cut_run(instance, benchmark_file, tmp_path):
    assert len(st.solve_many(instance, [0, 1], iterations=5, stop=interrupt)) == 1
    with pytest.raises(KeyboardInterrupt):
        st.bench(benchmark_file.parent, tmp_path / "bench.csv", iterations=5, stop=interrupt)
    assert not (tmp_path / "bench.csv").exists()


def test_bench_keeps_the_assignment_of_the_best_run(instance, benchmark_file, tmp_path):
    plans = [st.solve(st.read(benchmark_file), iterations=1, seed=seed).plan for seed in (0, 1)]
    seeds = sorted((0, 1), key=lambda seed: plans[seed].cost)
    st.bench(
        benchmark_file.parent, tmp_path / "bench.csv", seeds=seeds, iterations=1, solutions=tmp_path / "best"
    )
    kept = st.read_assignment(tmp_path / "best" / "one_sol.json").items()
    assert [kept <= plans[seed].assignment.items() for seed in seeds] == [True, False]


def test_a_draw_that_leaves_a_product_no_room_is_replaced():
    instance = build(
        {
            "orders": [{"order": "1", "sku": "a"}],
            "products": {"sku": list("abcde"), "location": [None] * 5, "volume": [3, 3, 2, 2, 2]},
            "locations": {"location": list("DXY"), "x": [0, 1, 2], "y": [0] * 3, "capacity": [None, 6, 6]},
            "settings": {"start": "D", "cart": {"orders": 1}},
        }
    )
    for candidate in st.generate_candidates(instance, 20, policy="random").numpy():
        assert st.evaluate(instance, candidate, iterations=1).cost > 0


def test_variations_leave_a_product_that_has_nowhere_to_go_back_to():
    instance = on_a_line({"a": 1, "b": 1, "c": 2}, [["a", "b", "c"]], 2)
    assert {each.skus_to_slot for each in ranking.variations(instance, 3)} == {("c",)}


def test_training_resumes_only_a_state_for_the_same_data_and_recipe(labels, tmp_path):
    for files, recipe in [
        (labels, ONE_EPOCH),
        (labels[1:], ONE_EPOCH),
        (labels, replace(ONE_EPOCH, loss="softmax")),
    ]:
        ranking.train(files, tmp_path / "model", recipe=recipe)
    assert len(list(tmp_path.glob("model.work/*.ckpt"))) == 3


def test_a_training_state_with_anything_but_plain_values_is_refused(labels, tmp_path):
    ranking.train(labels, tmp_path / "model", recipe=ONE_EPOCH)
    (path,) = tmp_path.glob("model.work/*.ckpt")
    torch.save(torch.load(path, weights_only=True) | {"extra": ONE_EPOCH}, path)
    with pytest.raises(st.InputError, match="is damaged; remove it"):
        ranking.train(labels, tmp_path / "model", recipe=ONE_EPOCH)


def test_labels_with_other_features_and_weights_with_nan_are_refused(labels, tmp_path):
    tensors, notes = read_tensors(labels[0], "slaptorch-labels", 2)
    write_tensors(tmp_path / "other", "slaptorch-labels", 2, tensors, notes | {"feature_names": ["size"]})
    with pytest.raises(st.InputError, match="other: has other features"):
        ranking.train([tmp_path / "other"], tmp_path / "model")
    network = checkpoint.load_network()
    network.weights.bias.data[0] = torch.nan
    checkpoint.save_network(tmp_path / "model", network, {})
    with pytest.raises(st.InputError, match="hold NaN"):
        checkpoint.load_network(tmp_path / "model")


@pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")
def test_writing_keeps_a_files_mode_a_link_and_a_pipe(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_file(link, "new")
    assert (link.is_symlink(), real.read_text(), stat.S_IMODE(real.stat().st_mode)) == (True, "new", 0o600)
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_file(pipe, "through")
        assert reader.read() == "through"


def test_json_has_null_for_nan(capsys):
    console.report(True, {"margins": [float("nan")]}, [])
    assert "null" in capsys.readouterr().out
