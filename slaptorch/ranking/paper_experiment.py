"""The experiment of the paper's Section 5: how well do surrogates rank candidates?"""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from slaptorch.engine import compile_kernels
from slaptorch.io import find_instances, layout_name, read_for_records
from slaptorch.model import Instance
from slaptorch.ranking.costs import Labeller
from slaptorch.ranking.intervals import mean_and_margin
from slaptorch.ranking.metrics import ndcg, relevance_from_costs, spearman, top1_regret
from slaptorch.runtime import InputError, PathLike, ThreadPool, require_amount, require_count, require_seed
from slaptorch.scoring import LearnedScorer, Scorer, generate_candidates, load_network

SIZES = (5, 10, 20, 30, 50, 100)
RANKERS = ("random", "qap", "learned", "solver")
"""The last is the solver with another seed: the ceiling that the labels' noise sets."""


@dataclass(frozen=True)
class Quality:
    """How one ranker did on lists of `n` candidates: means over the instances of a layout, or of "all"."""

    layout: str
    ranker: str
    n: int
    instances: int
    ndcg: float
    ndcg_margin: float  # half the width of the 95% confidence interval; NaN for one instance
    spearman: float
    top1_regret: float


@dataclass(frozen=True)
class Speed:
    """Medians over the instances of a layout, or of "all"."""

    layout: str
    sbi_seconds: float  # for one candidate's label
    qap_ratio: float  # how many times faster a candidate is scored, after set-up
    learned_ratio: float
    sample_size: int  # Section 5.3's n = (1.96 sigma / E)^2, for the mean true cost


@dataclass(frozen=True)
class Findings:
    """The results of `experiment`.

    Attributes:
        quality: A row for each layout, ranker and length of list.
        speed: A row for each layout.
    """

    quality: tuple[Quality, ...]
    speed: tuple[Speed, ...]


@dataclass(frozen=True)
class _Trial:
    costs: Tensor
    scores: dict[str, Tensor]  # lower is better
    seconds: dict[str, float]  # for each candidate


def experiment(
    instances: PathLike | Iterable[PathLike],
    *,
    sizes: Sequence[int] = SIZES,
    seed: int = 0,
    checkpoint: PathLike | None = None,
    margin: float = 0.005,
    on_instance: Callable[[Path], None] | None = None,
) -> Findings:
    """Repeat the paper's Section 5: how well and how fast do the scorers rank candidates?

    Each instance gets `max(sizes)` candidates by the paper's Algorithm 1, which are ranked in disjoint lists
    of each size.

    Args:
        instances: A folder of instances, or their files.
        sizes: The lengths of the lists, each at least 2.
        seed: Of the candidates and their true costs.
        checkpoint: That of the learned scorer. By default the shipped one.
        margin: The error allowed in a mean cost, as a share of it. This is E in the paper's sample size.
        on_instance: Called with each instance's path once it is done.

    Returns:
        Rows of ranking quality and of speed, for each layout and for all together.

    Raises:
        InputError: If an instance cannot be read or has no product to slot, or an argument is out of range.
    """
    for size in sizes or [0]:
        require_count("a list size", size, 2)
    require_seed(seed)
    require_amount("margin", margin)
    paths = (
        find_instances(instances) if isinstance(instances, str | os.PathLike) else list(map(Path, instances))
    )
    network, trials = load_network(checkpoint), defaultdict(list)
    compile_kernels()
    for path in paths:
        instance = read_for_records(path)
        if not instance.skus_to_slot:
            raise InputError(f"{path}: has no products to slot, so there are no candidates to rank")
        trials[layout_name(path)].append(
            _trial(instance, LearnedScorer(instance, checkpoint=network), max(sizes), seed)
        )
        if on_instance:
            on_instance(path)
    groups = [*sorted(trials.items()), ("all", [trial for group in trials.values() for trial in group])]
    return Findings(
        tuple(
            _quality(layout, group, ranker, n)
            for layout, group in groups
            for ranker in RANKERS
            for n in sizes
        ),
        tuple(_speed(layout, group, margin) for layout, group in groups),
    )


def _trial(instance: Instance, learned: LearnedScorer, count: int, seed: int) -> _Trial:
    candidates = generate_candidates(instance, count, seed=seed)
    # NDCG averages over ties, so equal scores give exactly the expectation of a random order.
    scores = {"random": candidates.new_zeros(count)}
    seconds = {}
    with ThreadPool() as threads:
        costs = Labeller(instance, seed, threads)(candidates)
        rankers: dict[str, Scorer] = {
            "solver": Labeller(instance, seed + 1, threads),
            "qap": learned.features.qap,
            "learned": learned,
        }
        for name, ranker in rankers.items():
            began = time.perf_counter()
            scores[name] = ranker(candidates)
            seconds[name] = (time.perf_counter() - began) / count
    return _Trial(costs, scores, seconds)


def _quality(layout: str, trials: list[_Trial], ranker: str, n: int) -> Quality:
    def lists(values: Tensor) -> Tensor:
        return values[: len(values) // n * n].view(-1, n)

    costs = torch.stack([lists(trial.costs) for trial in trials])
    scores = -torch.stack([lists(trial.scores[ranker]) for trial in trials])
    relevance = relevance_from_costs(costs)
    mean, margin = mean_and_margin(ndcg(scores, relevance).mean(dim=1).double().numpy())
    others = float(spearman(scores, relevance).mean()), float(top1_regret(scores, costs).mean())
    return Quality(layout, ranker, n, len(trials), float(mean), float(margin), *others)


def _speed(layout: str, trials: list[_Trial], margin: float) -> Speed:
    rows = [
        (
            trial.seconds["solver"],
            trial.seconds["solver"] / trial.seconds["qap"],
            trial.seconds["solver"] / trial.seconds["learned"],
            float(1.96 * trial.costs.std() / (margin * trial.costs.mean()).clamp(min=1e-300)) ** 2,
        )
        for trial in trials
    ]
    seconds, qap, learned, sample_size = np.median(rows, axis=0).tolist()
    return Speed(layout, seconds, qap, learned, max(1, round(sample_size)))
