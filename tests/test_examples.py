"""The worked examples run, and show what they say they show."""

import ast
import runpy
from pathlib import Path

import pytest

import slaptorch as st


def run_example(name):
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{name}.py"))


def test_scoring_on_a_device():
    found = run_example("score_on_a_device")
    assert found["true_cost"] < found["today"]
    assert float(found["estimates"].min()) == pytest.approx(found["true_cost"], rel=0.1)


@pytest.mark.slow
def test_training_a_surrogate():
    ndcg = run_example("train_a_surrogate")["ndcg"]
    assert ndcg["trained"] > ndcg["QAP"]


@pytest.mark.slow
def test_learning_ones_own_cost():
    found = run_example("learn_your_own_cost")
    assert found["learning"].best_cost < 0.98 * found["plain"].best_cost
    assert found["search"].best.cost < found["plain"].best_cost


def test_the_loop():
    costs = run_example("qap_sbi_loop")["costs"]
    assert costs["route"] < min(costs["qap"], costs["random"])


@pytest.mark.slow
def test_bringing_ones_own_arrays_cost_network_and_loss():
    found = run_example("bring_your_own")
    assert found["training"].best_ndcg > found["training"].initial_ndcg + 0.02
    chosen = found["simulator"](found["best"])
    assert chosen == min(each.cost for each in found["result"].evaluations) < 0.95 * found["typical"]


@pytest.mark.parametrize(
    "name",
    [
        "examples/*",
        "benchmarks/lambdamart",
        "benchmarks/label_noise",
        "benchmarks/ranking_lists",
        "benchmarks/losses",
    ],
)
def test_only_public_names_are_imported(name):
    public = {f"{package.__name__}.{each}" for package in (st, st.ranking) for each in package.__all__}
    paths = list(Path(__file__).parents[1].glob(f"{name}.py"))
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    imported = {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names} | {
        f"{node.module}.{each.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for each in node.names
    }
    assert paths
    assert {each for each in imported if each.startswith("slaptorch.")} <= public


def test_a_network_learns_to_propose_assignments():
    found = run_example("learn_to_propose")
    assert found["trained"] < 0.85 * found["untrained"]
