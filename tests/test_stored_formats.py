"""A file of every format version stays readable. Add fixtures for new versions; never change these."""

import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest
import torch
from sized_sites import shelved
from warehouses import write_corridor

import slaptorch as st
from slaptorch import ranking

pytestmark = pytest.mark.filterwarnings("ignore:.*straight lines", "ignore:.*count as empty")
FIXTURES = Path(__file__).with_name("fixtures")


def test_plan_version_1(example, tmp_path):
    plan = st.read_plan(FIXTURES / "plan-v1.json")
    assert st.check(st.read(example), plan) == pytest.approx(316.19016)
    plan.save(tmp_path / "again.json")
    assert st.read_plan(tmp_path / "again.json") == plan


def test_plan_version_3(tmp_path):
    plan = st.read_plan(FIXTURES / "plan-v3.json")
    assert (plan.cost, plan.minutes, plan.extras, plan.objective) == (12, 0.2, {"restocking": 6}, 6.2)
    instance = shelved({"tea": ("A-3-1", 10, 10, 10)}, [("tea", 12), ("tea", 12)], restock=2)
    assert st.check(instance, plan) == 12
    st.evaluate(instance, iterations=1).save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (FIXTURES / "plan-v3.json").read_text()


def test_a_later_plan_version_is_refused(tmp_path):
    (path := tmp_path / "plan.json").write_text(
        (FIXTURES / "plan-v1.json").read_text().replace('"version": 1', '"version": 4')
    )
    with pytest.raises(st.InputError, match="has plan version 4"):
        st.read_plan(path)


def test_labels_and_checkpoint_version_1():
    labels = ranking.read_labels(FIXTURES / "v1.labels.safetensors")
    assert (labels.kinds, labels.candidates.shape) == (("zones", "screened", "random"), (3, 4, 2))
    assert labels.costs.sum().item() == pytest.approx(917.72163)
    with torch.no_grad():
        scores = -ranking.RankingModule(start=FIXTURES / "checkpoint-v1.safetensors")(labels.features[0])
    assert scores.tolist() == pytest.approx([-620.9429, 92.361, -829.2717, -620.9429], abs=1e-3)


def test_labels_and_checkpoint_for_the_route_scorer(instance):
    labels = ranking.read_labels(FIXTURES / "route-v2.labels.safetensors")
    assert (labels.candidates.shape, labels.costs.sum().item()) == ((3, 4, 8), pytest.approx(868))
    checkpoint = FIXTURES / "route-checkpoint-v1.safetensors"
    with torch.no_grad():
        scores = -ranking.RankingModule(start=checkpoint, scorer="route")(labels.features[0])
    assert scores.tolist() == pytest.approx([3.5933, 0.5886, -1.2768, 1.8060], abs=1e-3)
    assert (
        st.RouteScorer(instance, checkpoint=checkpoint)(st.generate_candidates(instance, 2)).isfinite().all()
    )


def test_a_saved_search_and_what_it_has_learned_version_1():
    instance = st.generate_instance(orders=6, products=5, to_slot=3, locations=6, layout="open")
    search = st.AskTell.load(FIXTURES / "ask-tell-v1.safetensors", instance)
    assert [each.cost for each in search.evaluations] == [9, 8, 7, 6, 5, 4]
    assert (len(search.pending), len(search.ask(2))) == (1, 2)
    started = st.AskTell(instance, learn=st.Learning(start=FIXTURES / "cost-model-v1.safetensors"))
    assert started.learned.mean.sum() == pytest.approx(0.024812911)
    assert len(started.ask(3)) == 3


def test_bench_results_version_1(example, tmp_path):
    results = shutil.copy(FIXTURES / "bench-v1.csv", tmp_path)
    rows = st.bench(tmp_path, results, seeds=[0], iterations=1, on_row=pytest.fail)
    assert [(row.instance, row.seed) for row in rows] == [("example", 0)]


@pytest.mark.parametrize("version", [1, 2])
def test_bench_results_with_a_checkpoint_resume(tmp_path, monkeypatch, version):
    monkeypatch.chdir(write_corridor(tmp_path / "instances" / "corridor").parents[1])
    shutil.copy(FIXTURES / "checkpoint-v1.safetensors", "model")
    shutil.copy(FIXTURES / f"bench-corridor-v{version}.csv", "bench.csv")
    new = []
    for _ in range(2):  # The second time, the file also has a row of today's version.
        with pytest.warns(st.InputWarning, match="version 1") if version == 1 else nullcontext():
            rows = st.bench(
                "instances", "bench.csv", seeds=[0, 1], iterations=1, scorer="model", on_row=new.append
            )
    assert (len(rows), [row.seed for row in new]) == (2, [1])


@pytest.mark.parametrize("version", [1, 2])
def test_labels_resume_and_train(instance, tmp_path, version):
    corridor = st.read(write_corridor(tmp_path / "corridor"))
    folder = shutil.copytree(FIXTURES / f"labels-v{version}", tmp_path / "labels")
    stored = list(folder.iterdir())
    assert ranking.label([corridor], folder, list_size=3, on_file=pytest.fail) == stored
    ranking.label([corridor], folder, list_size=3, seed=1, effort=0.1)
    with pytest.raises(
        st.InputError, match="found 1"
    ):  # Both files are one instance, whatever their versions.
        ranking.train(folder, tmp_path / "model")
    ranking.label([instance], folder, list_size=3, effort=0.1)
    assert ranking.train(folder, tmp_path / "model", recipe=ranking.Recipe(epochs=1)).epochs == 1


def test_a_later_bench_version_is_refused(example, tmp_path):
    (path := tmp_path / "bench.csv").write_text(
        (FIXTURES / "bench-v1.csv").read_text().replace(",1\n", ",3\n")
    )
    with pytest.raises(st.InputError, match="row 2: has version 3"):
        st.bench(tmp_path, path, seeds=[0], iterations=1)
