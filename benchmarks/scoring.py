"""Candidates per second on the largest L17_533 instance, against plain baselines in the same run."""

from functools import partial

import numpy as np
import torch
from common import (
    LARGEST,
    busy_processes,
    in_plain_torch,
    mean_seconds,
    median_seconds,
    parser,
    peak_gigabytes,
    read,
    table,
)
from torch import Tensor

import slaptorch as st

COUNT = 10_000
DENSE_COUNT = 10
TURNS = 9


def speed() -> None:
    """Every way to score must give the same values."""
    instance = read(LARGEST)
    candidates, arrays = st.generate_candidates(instance, COUNT), st.to_arrays(instance)
    distances, dense = arrays.distances, arrays.flows.toarray() * (1 - np.eye(len(arrays.location)))
    one, other = np.triu(dense).nonzero()
    together, points = dense[one, other], np.tile(arrays.location, (COUNT, 1))
    points[:, arrays.to_slot] = candidates
    # The baseline is given each pair once, and its assignments ready made.
    tails = torch.tensor(one).long()
    heads = torch.tensor(other).long()
    weights = torch.tensor(2 * together).float()
    ways = torch.tensor(distances).float()
    at = torch.tensor(points)

    def gather() -> Tensor:
        return ways[at[:, tails], at[:, heads]] @ weights

    def dense_loop() -> list[float]:
        return [(dense * distances[np.ix_(row, row)]).sum() for row in points[:DENSE_COUNT]]

    qap, learned = st.QAPScorer(instance), st.LearnedScorer(instance)
    np.testing.assert_allclose(qap(candidates), gather(), rtol=1e-5)
    np.testing.assert_allclose(qap(candidates[:DENSE_COUNT]), dense_loop(), rtol=1e-7)
    methods = {
        "numpy, dense loop": (DENSE_COUNT, dense_loop, 1),
        f"torch, gather over all {len(weights):,} pairs": (COUNT, gather, 1),
        "QAPScorer": (COUNT, lambda: qap(candidates), 21),
        "QAPScorer in plain torch": (COUNT, in_plain_torch(lambda: qap(candidates)), 9),
        "LearnedScorer": (COUNT, lambda: learned(candidates), 3),
        "generate_candidates": (COUNT, lambda: st.generate_candidates(instance, COUNT), 1),
    }
    # In turns, so that a machine whose speed drifts treats all methods alike.
    turns = [
        [count / median_seconds(work, calls) for count, work, calls in methods.values()] for _ in range(TURNS)
    ]
    rates = dict(zip(methods, np.median(turns, axis=0), strict=True))
    slow, plain = list(rates.values())[:2]
    rows = [
        (name, f"{rate:,.0f}", f"{rate / slow:,.0f}", f"{rate / plain:,.2f}") for name, rate in rates.items()
    ]
    table(("Method", "Per second", "Times the dense loop", "Times the gather"), rows)
    with busy_processes(1):
        busy = {name: methods[name] for name in ("QAPScorer", "QAPScorer in plain torch")}
        shares = [
            (name, COUNT / mean_seconds(work, 200) / rates[name]) for name, (_, work, _) in busy.items()
        ]
    table(("With one core taken", "Share of the idle rate"), shares)
    set_up = [
        (make.__name__, median_seconds(lambda make=make: make(instance), 3))
        for make in (st.QAPScorer, st.LearnedScorer)
    ]
    table(("Set-up", "Seconds"), set_up)


def matrices() -> None:
    """`qap_cost` for permutations, on random dense matrices."""
    generator, rows = torch.Generator().manual_seed(0), []
    for size, count in ((30, 20_000), (256, 500)):
        flow, distance = torch.randint(100, (2, size, size), generator=generator)
        assignments = torch.rand(count, size, generator=generator).argsort(dim=1)
        work = partial(st.qap_cost, flow, distance, assignments)
        fused, plain = (count / median_seconds(each, 5) for each in (work, in_plain_torch(work)))
        rows.append((size, f"{fused:,.0f}", f"{fused / plain:.1f}"))
    table(("Size", "Assignments a second", "Times plain torch"), rows)


def stream() -> None:
    """Peak memory for a million candidates, drawn and scored 50,000 at a time."""
    instance = read(LARGEST)
    scorer, before = st.QAPScorer(instance), peak_gigabytes()
    best = min(float(scorer(st.generate_candidates(instance, 50_000, seed=seed)).min()) for seed in range(20))
    table(("Best score", "Peak GB", "GB before the first candidate"), [(best, peak_gigabytes(), before)])


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("part", choices=["speed", "matrices", "stream"])
    {"speed": speed, "matrices": matrices, "stream": stream}[options.parse_args().part]()
