"""Searches compared at equal true costs."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import slaptorch as st

INSTANCES = [
    st.generate_instance(orders=6, products=12, to_slot=5, locations=40, seed=seed) for seed in range(3)
]
SHARED = {"method": "qap-sbi", "screening": st.Screening(candidates=32, top_k=2), "iterations": 1}


def depth_in(instance):
    """A true cost, which also scores many candidates at once."""
    arrays = st.to_arrays(instance)
    return lambda candidates: arrays.distances[arrays.start][candidates.numpy()].sum(axis=-1)


def compared(instances=INSTANCES, **options):
    searches = {"blind": {"scorer": "random"}, "$seeing_$": lambda instance: {"scorer": depth_in(instance)}}
    given = {"searches": searches, "evaluations": 5, "seeds": [4, 7], "evaluator_for": depth_in}
    return st.compare_searches(instances, **given | SHARED | options)


@pytest.fixture(scope="module")
def found():
    return compared()


def test_each_run_is_a_solve_with_the_same_true_costs(found):
    cost = depth_in(INSTANCES[2])
    alone = st.solve(INSTANCES[2], seed=7, scorer=cost, evaluator=cost, evaluations=5, **SHARED)
    costs = [each.cost for each in alone.evaluations]
    assert found.best[1, 2, 1].tolist() == [min(costs[:spent]) for spent in range(1, 6)]
    assert {row.evaluations for row in found.rows} == {5}
    with ThreadPoolExecutor(2) as executor:
        assert (compared(INSTANCES[2], executor=executor).best == found.best[:, 2:]).all()


def test_intervals_are_those_of_a_paired_t_test():
    rng = np.random.default_rng(0)
    found = compared(evaluations=2, evaluator_for=lambda instance: lambda candidate: 1 + rng.random())
    last = found.best[..., -1]
    shares = last / last[0].mean(axis=1, keepdims=True)
    for row, (blind, seeing) in [(found.rows[1], shares[:, 0]), (found.rows[-1], shares.mean(axis=2))]:
        interval = stats.ttest_rel(seeing, blind).confidence_interval()
        assert (row.change - row.margin, row.change + row.margin) == pytest.approx(interval)
    assert (row.instance, row.wins, row.runs) == ("all", (last[1] < last[0]).sum(), 6)


def test_the_table_the_file_and_the_plot_agree(found, tmp_path):
    row = found.rows[-1]
    assert f"| {row.change:+.2%} ± {row.margin:.2%} | {row.wins} of 6 | 5 |" in str(found)
    found.save(tmp_path / "rows.csv")
    stored = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert (len(stored), float(stored[-1]["change"])) == (8, row.change)
    axes = st.report.plot_comparison(found, ax=Figure().add_subplot())
    axes.figure.savefig(tmp_path / "plot.svg")
    assert [line.get_xydata()[-1].tolist() for line in axes.lines] == [[5, 0], [5, pytest.approx(row.change)]]


def test_a_run_that_runs_out_of_candidates_shows_in_the_table():
    tiny = st.from_arrays([[0]], [[0, 1, 2], [1, 0, 1], [2, 1, 0]], [-1], cart=1)
    with pytest.warns(st.InputWarning, match="of 5 true costs"):
        found = compared(tiny, seeds=[0], evaluator_for=None)
    assert found.best[..., -1].ravel().tolist() == [2, 2]
    assert found.rows[-1].evaluations <= 2
    assert "±" not in str(found)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"instances": []}, "number of instances"),
        ({"instances": "site"}, "must be an Instance"),
        ({"seeds": 5}, "seeds must be one or more"),
        ({"evaluations": 0}, "evaluations must be"),
        ({"searches": ["qap"]}, "searches must map names"),
        ({"searches": {"a": "qap"}}, "search 'a': must be a dictionary"),
        ({"searches": {"a": {"evaluations": 9}}}, "search 'a': evaluations is the same for all"),
        ({"searches": {"a": lambda instance: {"scorrer": 1}}}, "search 'a' on .*no option 'scorrer'"),
        ({"evaluator": len}, "give compare_searches `evaluator_for`"),
        ({"evaluator_for": lambda instance: None}, "evaluator must be a function"),
    ],
)
def test_an_unfair_or_bad_request_is_refused(options, cause):
    with pytest.raises(st.InputError, match=cause):
        compared(**options)
