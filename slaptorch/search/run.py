"""What the methods of `solve` have in common."""

from collections.abc import Callable, Sequence

import numpy as np

from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.sbi import first_batching
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.threads import ThreadPool
from slaptorch.search.result import Evaluation
from slaptorch.search.screening import Screen


class Run:
    """One search in progress. It has a valid plan from the start, whatever happens later."""

    def __init__(
        self, instance: Instance, screen: Screen, budget: Budget, seed: int, threads: ThreadPool
    ) -> None:
        self.instance, self.screen, self.budget, self.seed, self.threads = (
            instance,
            screen,
            budget,
            seed,
            threads,
        )
        self.watch = screen.watch
        self.evaluations: list[Evaluation] = []
        with self.watch.stage("set-up"):
            self.best = first_batching(instance, instance.first_assignment, np.random.default_rng(seed))
        self.offer(self.best)

    def offer(self, solution: Solution, iterations: int = 0) -> None:
        """Keep `solution` if it is the best so far, and count the iterations that it took."""
        if solution.cost < self.best.cost:
            self.best = solution
        self.budget.report(self.best.cost * self.instance.warehouse.unit, iterations)

    def evaluate(
        self, kept: Sequence[tuple[float, Ints]], tasks: Sequence[Callable[[], Solution]]
    ) -> list[Solution]:
        """Run one task for each screened candidate, on all cores, while there is time."""

        def in_time(task: Callable[[], Solution]) -> Callable[[], Solution | None]:
            return lambda: task() if self.budget.seconds_left > 0 else None

        solutions = self.threads.run([in_time(task) for task in tasks])
        for (score, _), solution in zip(kept, solutions, strict=True):
            if solution is not None:
                self.evaluations.append(Evaluation(score, solution.cost * self.instance.warehouse.unit))
        return [solution for solution in solutions if solution is not None]
