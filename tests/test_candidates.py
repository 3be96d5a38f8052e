from collections import Counter

import numpy as np
import pytest
import torch
from hypothesis import given
from scipy import stats
from warehouses import feasible, on_a_line

import slaptorch as st
from slaptorch.scoring.policies import POLICIES


def places(instance, candidates):
    return np.array(instance.locations, int)[candidates.numpy()]


@pytest.mark.parametrize("policy", POLICIES)
@given(case=feasible())
def test_every_candidate_is_feasible(policy, case):
    instance = case[1]
    for candidate in st.generate_candidates(instance, 30, policy=policy).numpy():
        assert instance.storage.faults(instance.completed(candidate)) == []


@pytest.mark.parametrize("policy", POLICIES)
def test_exactly_enough_locations(policy):
    instance = st.generate_instance(layout="open", products=150, to_slot=150, locations=150)
    candidates = st.generate_candidates(instance, 200, policy=policy)
    assert (candidates.sort(dim=1).values == torch.arange(2, 152)).all()


def test_draws_follow_the_papers_coin_flips():
    instance = on_a_line({"a": None, "b": None, "mate": 6}, [["a", "mate"], ["a"], ["b"]], 6)
    rng, expected = np.random.default_rng(0), Counter()

    def first_to_pass(ranking):
        while not (passed := [at for at in ranking if rng.random() < 0.3]):
            pass
        return passed[0]

    for _ in range(20_000):
        a = first_to_pass([5, 4, 3, 2, 1])  # nearest to its mate
        expected[a, first_to_pass([at for at in range(1, 6) if at != a])] += 1  # nearest to the depot
    drawn = Counter(
        map(tuple, places(instance, st.generate_candidates(instance, 20_000, epsilon=0.3)).tolist())
    )
    assert (
        stats.chi2_contingency([[counts[pair] for pair in expected] for counts in (drawn, expected)]).pvalue
        > 0.001
    )


def test_the_baselines_do_what_their_names_say():
    orders = [["a"], ["a"], ["a"], ["b"], ["b"], ["c"]]
    instance = on_a_line(dict.fromkeys("abcde"), orders, 20, volume=[6, 1, 1, 1, 1])
    assert places(instance, st.generate_candidates(instance, 1, policy="cube-per-order"))[0, :3].tolist() == [
        3,
        1,
        2,
    ]
    classes = places(instance, st.generate_candidates(instance, 500, policy="class-based"))
    assert [set(classes[:, column]) for column in (0, 1, 4)] == [
        set(range(1, 5)),
        set(range(5, 13)),
        set(range(13, 21)),
    ]
    uniform = places(instance, st.generate_candidates(instance, 5000, policy="random"))
    assert stats.chisquare(np.bincount(uniform[:, 4])[1:]).pvalue > 0.001


def test_a_seed_gives_the_same_candidates(instance):
    first, again, other = (st.generate_candidates(instance, 50, seed=seed) for seed in (1, 1, 2))
    assert first.equal(again)
    assert not first.equal(other)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n": -1}, "number of candidates"),
        ({"n": 10**12}, "limit"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": 2}, "epsilon"),
        ({"policy": "abc"}, "policy"),
        ({"device": "cuda:99"}, "not available"),
        ({"device": "abacus"}, "not available"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(instance, arguments, cause):
    with pytest.raises(st.InputError, match=cause):
        st.generate_candidates(instance, **{"n": 1} | arguments)
