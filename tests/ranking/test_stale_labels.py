"""Labels are kept for the evaluator that made them, and for no other setting of it."""

import functools
import sqlite3
import types
from contextlib import closing
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest
import torch
from labelled import corpus
from scipy import sparse

import slaptorch as st
from slaptorch import ranking
from slaptorch.ranking.digests import digest_of


def module_with(rate):
    module = types.ModuleType("settings")
    module.rate = rate
    return module


def layer_with(rate):
    layer = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.constant_(layer.weight, rate)
    return torch.nn.Sequential(layer)


def ring_with(rate):
    ring = [rate]
    ring.append(ring)
    return ring


def object_with_a_setter(rate):
    class Site:
        def set(self, rate):
            self.rate = rate

    (site := Site()).set(rate)
    return site


HOLDERS = {
    "dictionary": lambda rate: {"carts": {"rates": [rate]}},
    "set": lambda rate: {"a", rate},
    "digits": lambda rate: (1, 23) if rate == 1 else (12, 3),
    "namespace": lambda rate: types.SimpleNamespace(rate=rate),
    "slots": lambda rate: make_dataclass("Settings", ["rate"], slots=True)(rate),
    "class": lambda rate: type("Settings", (), {"rate": rate})(),
    "property": lambda rate: type("Settings", (), {"rate": property(lambda self: rate)})(),
    "setter": object_with_a_setter,
    "module": module_with,
    "weights": layer_with,
    "sparse": lambda rate: sparse.csr_array(rate * np.eye(2)),
    "frame": lambda rate: pd.DataFrame({"zone": ["a"], "rate": [rate]}),
    "cached": lambda rate: functools.cache(lambda: rate),
    "arrays": lambda rate: st.to_arrays(st.generate_instance(orders=4, seed=rate)),
    "ring": ring_with,
}


@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
def test_a_setting_counts_wherever_it_is_held(holder):
    def evaluator(settings):
        return lambda candidate: settings.rate

    first, again, other = (digest_of(evaluator(holder(rate))) for rate in (1, 1, 2))
    assert first == again != other


def test_labels_follow_a_dictionary_a_file_and_the_environment(tmp_path, monkeypatch):
    settings = {"rate": 1}
    (file := tmp_path / "rate").write_text("1")
    monkeypatch.setenv("PICK_RATE", "1")

    def evaluator(candidate):
        import os

        return settings["rate"] * int(file.read_text()) * int(os.environ["PICK_RATE"])

    def cost():
        (path,) = ranking.label(corpus(1), tmp_path, list_size=2, evaluator=evaluator)
        return ranking.read_labels(path).costs.unique().item()

    assert cost() == 1
    settings["rate"] = 2
    assert cost() == 2
    file.write_text("3")
    assert cost() == 6
    monkeypatch.setenv("PICK_RATE", "5")
    assert cost() == 30


def test_working_state_is_no_setting():
    log = []
    counts = {"calls": 0}
    rng = np.random.default_rng()
    arrays = st.to_arrays(corpus(1)[0])

    def evaluator(candidate):
        log.append(candidate)
        counts["calls"] += 1
        return arrays.distances[0, candidate] + rng.random()

    before = digest_of(evaluator)
    evaluator(1)
    assert digest_of(evaluator) == before
    arrays.distances[0, 1] += 1
    assert digest_of(evaluator) != before


def test_what_cannot_be_compared_is_named_when_labels_are_kept(tmp_path):
    with closing(sqlite3.connect(":memory:")) as database:

        def evaluator(candidate):
            return database.execute("select 1").fetchone()[0]

        files = ranking.label(corpus(1), tmp_path, list_size=2, evaluator=evaluator)
        with pytest.warns(st.InputWarning, match="is kept, but the evaluator holds a Connection"):
            assert ranking.label(corpus(1), tmp_path, list_size=2, evaluator=evaluator) == files
