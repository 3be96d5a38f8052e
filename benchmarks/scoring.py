"""Candidates per second on the largest L17_533 instance, against plain baselines in the same run."""

import numpy as np
import torch
from common import LARGEST, median_seconds, parser, peak_gigabytes, read, table
from torch import Tensor

import slaptorch as st
from slaptorch.scoring.flows import co_occurrence

COUNT = 10_000
DENSE_COUNT = 10
TURNS = 9


def speed() -> None:
    """Every way to score must give the same values."""
    instance = read(LARGEST)
    candidates, distances = st.generate_candidates(instance, COUNT), instance.warehouse.distances
    one, other, together = np.hstack(list(map(np.stack, co_occurrence(instance))))
    dense = np.zeros((len(instance.products.ids),) * 2)
    dense[one, other] = dense[other, one] = together
    points = np.stack([instance.warehouse.point[instance.completed(row)] for row in candidates.numpy()])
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
    set_up = [
        (make.__name__, median_seconds(lambda make=make: make(instance), 3))
        for make in (st.QAPScorer, st.LearnedScorer)
    ]
    table(("Set-up", "Seconds"), set_up)


def stream() -> None:
    """Peak memory for a million candidates, drawn and scored 50,000 at a time."""
    instance = read(LARGEST)
    scorer, before = st.QAPScorer(instance), peak_gigabytes()
    best = min(float(scorer(st.generate_candidates(instance, 50_000, seed=seed)).min()) for seed in range(20))
    table(("Best score", "Peak GB", "GB before the first candidate"), [(best, peak_gigabytes(), before)])


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("part", choices=["speed", "stream"])
    {"speed": speed, "stream": stream}[options.parse_args().part]()
