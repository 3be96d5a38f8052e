"""True costs for lists of candidates, with little enough noise to rank them by."""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from slaptorch.engine import (
    ITERATION_WORK,
    PACING,
    Batcher,
    batching_for,
    carried_over,
    cost_of,
    rebatch,
    round_work,
)
from slaptorch.model import Instance
from slaptorch.runtime import Budget, Ints, ThreadPool
from slaptorch.scoring import generate_candidates

_MOST_START_WORK = 4e7
_MOST_WORK = 1.5e6  # for one candidate from one start
_STARTS = 16
_COLD_WORK_PER_ORDER = 3e5  # which comes within about 1% of the best batching


class Labeller:
    """Gives each candidate its mean SBI cost over several shared starts.

    On a large instance, two cold runs of the solver differ by more than two candidates do. So every
    candidate starts from the same batchings, with the same random numbers. The starts are made for
    other candidates, so that they favour none, and there are several, since each has its quirks.
    """

    def __init__(self, instance: Instance, seed: int, threads: ThreadPool, effort: float = 1.0) -> None:
        self._instance = instance
        self._seed = seed
        self._threads = threads
        full = round_work(instance)
        self._work = effort * min(_MOST_WORK, full / 40)
        own_seed = int(np.random.SeedSequence([seed, _STARTS]).generate_state(1)[0])
        others = generate_candidates(instance, _STARTS, seed=own_seed).numpy()
        work = effort * min(_MOST_START_WORK, full / 10)
        self._starts = threads.run(
            [
                partial(batching_for, instance, instance.completed(other), work, (seed, start))
                for start, other in enumerate(others)
            ]
        )

    def __call__(self, candidates: Tensor) -> Tensor:
        """Costs [n] of feasible `candidates` [n, M]."""
        tasks = [
            partial(self._cost, self._instance.completed(candidate)) for candidate in candidates.cpu().numpy()
        ]
        return torch.tensor(self._threads.run(tasks), dtype=torch.float64, device="cpu")

    def _cost(self, assignment: Ints) -> float:
        solutions = [
            rebatch(self._instance, carried_over(start, assignment), self._work, (self._seed, number))
            for number, start in enumerate(self._starts)
        ]
        return float(np.mean([cost_of(self._instance, solution) for solution in solutions]))


class ColdLabeller:
    """Gives each candidate the cost of a batching from scratch, a wave at a time. Whole assignments differ
    so much that each needs batches of its own, and what those gain is what a correction has to learn."""

    def __init__(self, instance: Instance, seed: int, threads: ThreadPool, effort: float = 1.0) -> None:
        self._instance = instance
        self._seed = seed
        self._threads = threads
        work = effort * min(_COLD_WORK_PER_ORDER * len(instance.orders.ids), 4 * round_work(instance))
        self._iterations = max(1, round(work / ITERATION_WORK / PACING.repeatable_annealers))

    def __call__(self, candidates: Tensor) -> Tensor:
        """Costs [n] of feasible `candidates` [n, M]."""
        batcher = Batcher(self._seed, self._threads)
        instance = self._instance
        costs = []
        for candidate in candidates.cpu().numpy():
            budget = Budget(None, self._iterations)
            costs.append(cost_of(instance, batcher(instance, instance.completed(candidate), budget)))
            if budget.interrupted:
                raise KeyboardInterrupt
        return torch.tensor(costs, dtype=torch.float64, device="cpu")
