"""The loop on a true cost: ask for candidates, pay for their costs, tell them, and repeat.

The method says what proposes: screening, as in the paper, a descent, or annealing. The true cost is a user's
evaluator, or else SBI's.
"""

from functools import partial

import numpy as np

from slaptorch.engine import (
    COOLING,
    Batcher,
    carried_over,
    cost_of,
    first_batching,
    rebatch,
    round_work,
    work_left,
)
from slaptorch.ranking import Evaluator, cost_by
from slaptorch.runtime import Budget, Ints
from slaptorch.search.joint import anneal
from slaptorch.search.parameters import LOOP, SIDE_WORK
from slaptorch.search.run import Run
from slaptorch.search.trials import Trials


class Loop:
    """One run of the loop. Each round of proposals is an iteration; under a budget of true costs, each of
    those is."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.trials: Trials | None = None

    def search(self) -> None:
        """Loop until the true costs are paid, the budget is nearly spent, or nothing new is proposed."""
        run = self._run
        self.trials = Trials(run)
        if run.parts.evaluator is None:
            self._on_sbi(self.trials)
        else:
            self._on_evaluator(self.trials, run.parts.evaluator)

    def finish(self, iterations: int | None) -> None:
        """Batch and route the winner, with a budget of its own. "joint" anneals everything from it first."""
        run, budget = self._run, self._run.budget
        is_joint = run.parts.method == "joint"
        has_time = not budget.cancelled and budget.seconds_left > run.batching_seconds
        share = 1 if is_joint else SIDE_WORK.last_batching
        seconds = budget.time_limit and min(budget.seconds_left, share * budget.time_limit)
        if not iterations and budget.iterations and not (is_joint and seconds):
            iterations = SIDE_WORK.last_joint_iterations if is_joint else SIDE_WORK.last_batching_iterations
        start = run.best
        if self.trials and run.parts.evaluator is not None:
            start = run.best = first_batching(run.instance, self.trials.best, np.random.default_rng(run.seed))
        if not has_time:
            return
        rest = Budget(seconds, iterations)
        with run.watch.stage("improve"):
            if is_joint and run.has_choice:
                anneal(run, [start], rest)
            batched = Batcher(run.seed, run.threads)(run.given, run.best.location, rest, run.best)
        run.best = min(batched, run.best, key=run.total)
        budget.interrupted |= rest.interrupted

    def _on_evaluator(self, trials: Trials, evaluator: Evaluator) -> None:
        """The start is the first to get a cost. The evaluator is called by this thread alone."""
        run, budget = self._run, self._run.budget
        kept_back = max(run.batching_seconds, SIDE_WORK.last_batching * (budget.time_limit or 0))

        def pay(score: float, assignment: Ints) -> None:
            with run.watch.stage("evaluate"):
                cost = cost_by(evaluator, assignment[run.instance.to_slot])
            trials.record(score, assignment, cost)

        pay(*trials.begin()[0])
        run.tick(0)
        while not budget.ended and budget.seconds_left > kept_back and (kept := trials.propose(run.owed)):
            for proposal in kept:
                if budget.seconds_left > kept_back:
                    pay(*proposal)
            run.tick()

    def _on_sbi(self, trials: Trials) -> None:
        """All candidates start from the same batching with the same random numbers, so that their costs
        differ by where the products are rather than by luck. The larger the instance, the more a longer
        batching gains and the earlier the loop ends, unless it owes a number of true costs."""
        run, instance, budget = self._run, self._run.instance, self._run.budget
        work = min(LOOP.most_evaluation_work, round_work(instance) / 16)
        loop_end = 1.0
        if not run.parts.evaluations:
            is_priced = run.parts.method == "anneal" or run.screen.set_up().improve
            shares = LOOP.batching_after_descent if is_priced else LOOP.batching
            loop_end -= (1 - budget.fraction) * np.clip(round_work(instance) / work_left(budget), *shares)
            work = min(work, work_left(budget) / LOOP.least_evaluations)
        with run.watch.stage("evaluate"):
            common = rebatch(instance, run.best, 2 * work, (run.seed,), COOLING.hot)
        while not budget.ended and (kept := trials.propose(run.owed)):
            with run.watch.stage("evaluate"):
                starts = [carried_over(common, assignment) for _, assignment in kept]
                solutions = run.in_time([partial(rebatch, instance, at, work, (run.seed,)) for at in starts])
            for (score, assignment), solution in zip(kept, solutions, strict=True):
                if solution is not None:
                    trials.record(score, assignment, cost_of(instance, solution))
            run.offer(min([*filter(None, solutions), common], key=run.total), iterations=1)
            trials.best = run.best.location  # It may be the start, which SBI has costed too.
            if budget.fraction >= loop_end:
                break
        if not run.parts.evaluations:
            with run.watch.stage("improve"):
                run.batch(run.best)
