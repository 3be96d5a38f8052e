"""What the methods of `solve` have in common."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from slaptorch.engine import (
    Batcher,
    Solution,
    compile_kernels,
    cost_of,
    first_batching,
    routed_as,
    with_bins_settled,
)
from slaptorch.model import Instance
from slaptorch.ranking import Evaluator
from slaptorch.runtime import Budget, InputError, Ints, ThreadPool, require_seed
from slaptorch.search.own_candidates import Generator
from slaptorch.search.parameters import SIDE_WORK
from slaptorch.search.result import Evaluation, Learning, Screening
from slaptorch.search.scoring import ScorerChoice, Scoring
from slaptorch.search.screening import Screen
from slaptorch.search.starts import Start, start_of

if TYPE_CHECKING:
    from slaptorch.scoring import Device


class Parts(NamedTuple):
    """What a user may choose or replace."""

    screen: Screen
    start: Start
    evaluator: Evaluator | None = None
    method: str = "joint"
    learning: Learning | None = None
    evaluations: float | None = None  # the true costs to pay for; infinite under `AskTell`

    @classmethod
    def of(
        cls,
        instance: Instance,
        method: str,
        *,
        seed: int,
        scorer: "ScorerChoice | None",
        screening: Screening | None,
        device: "Device",
        workers: int | None,
        start: Any,
        generator: Generator | None,
        learn: bool | Learning,
    ) -> "Parts":
        """Check the arguments that `solve` and `AskTell` share, and load kernels before a clock starts."""
        require_seed(seed)
        if not isinstance(learn, bool | Learning):
            raise InputError(f"learn must be True, False or a Learning, not {type(learn).__name__}")
        descends = method in ("descent", "anneal")
        if scorer is None:
            scorer = "route" if descends else "qap"
        begun = start_of(instance, start)
        instance = instance.starting_from(begun.assignment)
        scoring = Scoring(scorer, device, workers, "descent" if descends else method)
        screen = Screen(instance, screening or Screening(), scoring, seed, generator)
        compile_kernels(instance)
        return cls(screen, begun, method=method, learning=Learning() if learn is True else learn or None)


class Run:
    """One search in progress. It has a valid plan from the start, whatever happens later."""

    def __init__(
        self, instance: Instance, parts: Parts, budget: Budget, seed: int, threads: ThreadPool
    ) -> None:
        start = parts.start
        self.parts = parts
        self.screen = parts.screen
        self.watch = parts.screen.watch
        self.budget = budget
        self.seed = seed
        self.threads = threads
        self.is_dry = False  # whether no new candidate could be found
        self.has_choice = bool(len(instance.to_slot) and len(instance.orders.ids))
        self.evaluations: list[Evaluation] = []
        with self.watch.stage("set-up"):
            self.given = instance
            self.chooses_bins = instance.chooses_bins
            self.instance = instance  # as the searches for locations see it
            if self.chooses_bins and len(instance.to_slot):
                settled = with_bins_settled(instance, budget.part(SIDE_WORK.settling), threads)
                self.instance = settled.starting_from(start.assignment)
            if (batching := start.batching(instance)) is None:
                self.best = first_batching(self.instance, start.assignment, np.random.default_rng(seed))
            else:
                self.best = routed_as(self.instance, start.assignment, batching)
        self.batching_seconds = self.watch.timings["set-up"]  # the least that evaluating a candidate takes
        if parts.evaluator is None:
            self.tick(0)

    @property
    def owed(self) -> float:
        """How many true costs may still be paid for."""
        return (self.parts.evaluations or math.inf) - len(self.evaluations)

    @property
    def seconds_to_screen(self) -> float:
        """About how long it takes until the first screened candidate has a cost."""
        return self.screen.expected_seconds + self.batching_seconds

    def screened(self, share: float, best: Ints | None = None) -> list[tuple[float, Ints]]:
        """The best few of a draw that takes at most `share` of the time left. Under an iteration budget,
        which must repeat, only the limit itself cuts a draw short. A user's generator is shown `best` [N]."""
        seconds = self.budget.seconds_left * (1 if self.budget.iterations else share)
        return self.screen.best(self.best.location if best is None else best, seconds)

    def total(self, solution: Solution) -> float:
        """What is minimised: the routes' relative length, and the products' charges."""
        return solution.cost + self.instance.charges.total(solution.location)

    def offer(self, solution: Solution, iterations: int = 0) -> None:
        """Keep `solution` if it is the best so far, and count the iterations that it took."""
        if self.total(solution) < self.total(self.best):
            self.best = solution
        self.tick(iterations)

    def tick(self, iterations: int = 1) -> None:
        """Count finished iterations, and note the best cost after them."""
        if self.parts.evaluations == math.inf:
            return
        if self.parts.evaluations:
            iterations = len(self.evaluations) - self.budget.iteration
        cost = self.best.cost * self.instance.warehouse.unit
        if self.parts.evaluator is not None:
            cost = min(each.cost for each in self.evaluations)
        self.budget.report(cost, iterations)

    def batch(self, start: Solution) -> None:
        """Spend what is left of the budget on the batches and routes of `start`."""
        if not self.budget.ended:
            self.offer(Batcher(self.seed, self.threads)(self.given, start.location, self.budget, start))

    def in_time(self, tasks: Sequence[Callable[[], Solution]]) -> list[Solution | None]:
        """Run batching `tasks` on all cores. Those for which no time is left give None."""

        def guarded(task: Callable[[], Solution]) -> Callable[[], Solution | None]:
            return lambda: task() if self.budget.seconds_left > self.batching_seconds else None

        return self.threads.run([guarded(task) for task in tasks])

    def note(self, score: float, solution: Solution) -> None:
        """Add SBI's cost of a scored candidate to the evaluations."""
        candidate = solution.location[self.instance.to_slot]
        self.evaluations.append(Evaluation.of(score, cost_of(self.instance, solution), candidate))
