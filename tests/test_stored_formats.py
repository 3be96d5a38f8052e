"""A file of every format version stays readable. Add fixtures for new versions; never change these."""

import shutil
from pathlib import Path

import pytest
import torch

import slaptorch as st
from slaptorch import ranking
from slaptorch.scoring.checkpoint import load_network

FIXTURES = Path(__file__).with_name("fixtures")


def test_plan_version_1(example, tmp_path):
    plan = st.read_plan(FIXTURES / "plan-v1.json")
    assert st.check(st.read(example), plan) == pytest.approx(316.19016)
    plan.save(tmp_path / "again.json")
    assert st.read_plan(tmp_path / "again.json") == plan


def test_a_later_plan_version_is_refused(tmp_path):
    (path := tmp_path / "plan.json").write_text(
        (FIXTURES / "plan-v1.json").read_text().replace('"version": 1', '"version": 2')
    )
    with pytest.raises(st.InputError, match="has plan version 2"):
        st.read_plan(path)


def test_labels_and_checkpoint_version_1():
    labels = ranking.read_labels(FIXTURES / "v1.labels.safetensors")
    assert (labels.kinds, labels.candidates.shape) == (("zones", "screened", "random"), (3, 4, 2))
    assert labels.costs.sum().item() == pytest.approx(917.72163)
    with torch.no_grad():
        scores = load_network(FIXTURES / "checkpoint-v1.safetensors").corrected(labels.features[0])
    assert scores.tolist() == pytest.approx([-620.9429, 92.361, -829.2717, -620.9429], abs=1e-3)


def test_bench_results_version_1(example, tmp_path):
    results = shutil.copy(FIXTURES / "bench-v1.csv", tmp_path)
    rows = st.bench(tmp_path, results, seeds=[0], iterations=1, on_row=pytest.fail)
    assert [(row.instance, row.seed) for row in rows] == [("example", 0)]
