"""The worked examples run, and show what they say they show."""

import runpy
from pathlib import Path

import pytest


def run_example(name):
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{name}.py"))


def test_scoring_on_a_device():
    found = run_example("score_on_a_device")
    assert found["true_cost"] < found["today"]
    assert float(found["estimates"].min()) == pytest.approx(found["true_cost"], rel=0.1)


def test_training_a_surrogate():
    ndcg = run_example("train_a_surrogate")["ndcg"]
    assert ndcg["trained"] > ndcg["QAP"]


def test_the_loop():
    costs = run_example("qap_sbi_loop")["costs"]
    assert costs["route"] < min(costs["qap"], costs["random"])
