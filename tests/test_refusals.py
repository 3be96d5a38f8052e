"""Bad arguments that no test of a feature covers get an `InputError` that names the cause."""

import inspect
import sys
from dataclasses import replace

import pytest
import torch
from warehouses import on_a_line

import slaptorch as st
from slaptorch import ranking
from slaptorch.runtime.limits import LIMITS

SQUARE, ROW, PLACES = torch.ones(2, 2), torch.ones(2), torch.tensor([[0, 1]])


def all_fixed():
    return on_a_line({"a": 1}, [["a"]], 2, fixed=[True])


@pytest.mark.parametrize(
    ("function", "name", "value"),
    [
        *((st.Screening, name, 0) for name in ("candidates", "top_k")),
        *((ranking.Recipe, name, 0) for name in ("epochs", "patience", "batch_size", "learning_rate")),
        (ranking.Recipe, "loss", "hinge"),
        (ranking.Recipe, "validation_share", 1),
        (ranking.Recipe, "seed", 2**63),
        (st.generate_instance, "seed", -1),
        (st.generate_instance, "layout", "round"),
        (st.generate_instance, "cart", 0),
        (st.generate_instance, "skew", -1),
        (st.generate_instance, "to_slot", 10**3),
        (st.generate_instance, "correlation", 2),
        (st.generate_instance, "orders", 10**9),
        (lambda **options: ranking.ndcg(ROW, ROW, **options), "gain", "square"),
        (lambda **options: ranking.ndcg(ROW, ROW, **options), "cutoff", 0),
        (lambda **options: ranking.approx_ndcg_loss(ROW, ROW, **options), "temperature", 0),
        (lambda **options: ranking.label([], "labels", **options), "list_size", 1),
        (lambda **options: ranking.label([], "labels", **options), "effort", 0),
        (lambda **options: ranking.label([], "labels", **options), "seed", -1),
        (lambda **options: ranking.experiment([], **options), "margin", 0),
        (lambda **options: ranking.experiment([], **options), "seed", -1),
        (lambda **options: next(ranking.generate_corpus(**options)), "count", 0),
        (lambda **options: next(ranking.variations(all_fixed(), **options)), "count", 0),
        (lambda **options: st.solve(all_fixed(), **options), "seed", -1),
        (lambda **options: st.solve(all_fixed(), **options), "scorer", 3),
        (lambda **options: st.solve(all_fixed(), **options), "device", "meta"),
        (lambda **options: st.QAPScorer(all_fixed(), **options), "dtype", torch.int32),
        (lambda **options: replace(all_fixed(), **options), "vehicles", 1.5),
    ],
)
def test_a_bad_argument_is_named(function, name, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(st.InputError, match=name):
        function(**{name: value})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: st.qap_cost(ROW, SQUARE, PLACES), "flow must be a square"),
        (lambda: st.qap_cost(SQUARE, SQUARE.to("meta"), PLACES), "distance is on meta"),
        (lambda: st.qap_cost(SQUARE, SQUARE, PLACES[0]), "must have shape"),
        (lambda: st.qap_cost(SQUARE, SQUARE, -PLACES), "index -1 is out of range"),
        (lambda: st.evaluate(all_fixed(), [[1], [1, 2]]), "cannot be read as a list"),
        (
            lambda: st.solve(st.generate_instance(), iterations=1, scorer=lambda rows: None),
            "must return a tensor",
        ),
        (lambda: next(ranking.variations(all_fixed(), 1)), "no ordered product may move"),
        (lambda: ranking.label([all_fixed()], "labels"), "no ordered product to slot"),
        (lambda: ranking.train([], "nowhere/model"), "nowhere/model: cannot be written"),
        (lambda: ranking.train([], "model"), "holds no labels"),
        (lambda: ranking.experiment([], sizes=[1]), "a list size"),
    ],
)
def test_other_bad_calls(call, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(st.InputError, match=cause):
        call()


def takers_of_an_instance():
    """Every public function and class whose first argument is an instance."""
    for package in (st, ranking, st.report):
        for name in sorted(set(package.__all__) - {"InputError", "InputWarning", "Labels"}):
            if callable(member := getattr(package, name)):
                parameters = inspect.signature(member).parameters
                if "instance" in parameters:
                    required = [name for name, each in parameters.items() if each.default is each.empty]
                    yield pytest.param(member, required, id=name)


@pytest.mark.parametrize(("function", "required"), list(takers_of_an_instance()))
def test_what_is_no_instance_is_refused(function, required):
    for wrong in ([all_fixed()], "site", None):
        with pytest.raises(st.InputError, match=f"must be an Instance.* not {type(wrong).__name__}"):
            list(function(**dict.fromkeys(required) | {"instance": wrong}))


@pytest.mark.parametrize("wrong", ["site", ["site"], None])
def test_what_is_no_instance_is_not_labelled(wrong, tmp_path):
    with pytest.raises(st.InputError, match="each of instances must be an Instance"):
        ranking.label(wrong, tmp_path)


@pytest.mark.parametrize(
    "what", ["products", "locations", "order lines", "pairs of products to slot within orders"]
)
def test_limits_are_kept(what, monkeypatch):
    monkeypatch.setitem(LIMITS, what, 2)
    with pytest.raises(st.InputError, match=f"{what} are more than the limit of 2"):
        st.QAPScorer(st.generate_instance().unslot())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("label", "name instances or labels"),
        ("demo --time 999 --out nowhere/plan.json", "cannot be written"),
        ("evaluate set/one.json plan.json --out plan.json", "it is an input"),
        ("bench set --seeds 0", "seeds must be"),
        ("bench set --iterations 1 --out note.txt", "not a file of bench results"),
        ("bench set --scheduler unknown-protocol://", "no Dask scheduler at"),
        ("experiment set --out nowhere/quality.csv", "cannot be written"),
        ("experiment set --sizes 5-10", "--sizes must be"),
        ("experiment set", "has no products to slot"),
    ],
)
def test_bad_command_lines(run, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    st.write_benchmark(st.generate_instance(orders=4, to_slot=0), "set/one.json")
    (tmp_path / "note.txt").write_text("Do not overwrite")
    code, out, err = run(*arguments.split())
    assert (code, out, cause in err) == (2, "", True)


def test_a_scheduler_without_dask_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "`cluster` extra" in run("bench", ".", "--scheduler", "unknown-protocol://")[2]
