"""Spending a budget on annealing, on all cores.

The search goes in rounds that each cool from hot to frozen. A small instance gets many rounds, with a
solution of its own on each core. A large one gets a single round, with the cores sharing its carts.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from slaptorch.engine.annealer import Movable
from slaptorch.engine.decomposition import Decomposition, Resources, form_groups
from slaptorch.engine.kernels.problem import Problem
from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.partitioning import Partition
from slaptorch.engine.schedule import HOT, WARM, Schedule
from slaptorch.engine.work import ITERATION_WORK, WORK_PER_SECOND, work_left
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.threads import ThreadPool

_LONGEST_SWEEP = 0.015  # seconds, for every hundred carts
_SHORTEST_SWEEP = 0.0005
_SWEEPS_IN_A_ROUND = 16
_REPEATABLE_ANNEALERS = 4
_RECOMBINE_AT = (0.15, 0.7)  # shares of the budget that is left at the start
_LEAST_WORK_TO_RECOMBINE = 3e8
_HUNTS = 3
_MOST_HUNTING_WORK = 2e8
_MOST_RECOMBINING_SECONDS = 4.0  # also the longest that Ctrl-C has to wait


class MultiStart:
    """Improves `best` until the budget ends."""

    def __init__(
        self, problem: Problem, first: Solution, movable: Movable, budget: Budget, unit: float
    ) -> None:
        self.best = first
        self.heat = HOT  # of the rounds that start afresh
        self._problem, self._movable, self._budget, self._unit = problem, movable, budget, unit
        self._schedule = Schedule.of(problem, first, movable)
        self._rate = WORK_PER_SECOND

    def run(self, fresh: Callable[[int], Solution], seed: int, threads: ThreadPool) -> None:
        """Search. `fresh(k)` is the solution for the k-th start from scratch."""
        if self.best.order_count.any():
            self._budget.until_interrupted(partial(self._run, fresh, seed, threads))

    def _run(self, fresh: Callable[[int], Solution], seed: int, threads: ThreadPool) -> None:
        budget, round_work = self._budget, self._schedule.round_work
        # Under an iteration budget, the plan must not depend on how many cores the machine has.
        annealers = threads.size if budget.iterations is None else _REPEATABLE_ANNEALERS
        groups = form_groups(
            self._problem, self.best, self._movable, Resources(annealers, work_left(budget), round_work), seed
        )
        recombines = len(groups[0].lead.pool.row_of) and work_left(budget) > _LEAST_WORK_TO_RECOMBINE
        by_size = bool(np.isfinite(self._problem.demand.limit[1:]).any())
        starts = rounds = 0
        pauses = [budget.fraction + (1 - budget.fraction) * at for at in _RECOMBINE_AT if recombines]
        for pause in (*pauses, 1.0):
            while budget.fraction < pause and not budget.ended:
                heats = []
                for position, group in enumerate(groups):
                    # After the first round, every other start reheats the best solution.
                    reheat = rounds > 0 and (rounds + position) % 2 == 1
                    # A tight packing by weight is easily lost to a spare cart, and hard to find again.
                    tight = by_size and not reheat and starts % 2 == 1
                    group.start(self.best if reheat or starts == 0 else fresh(starts), more_carts=not tight)
                    starts += not reheat
                    heats.append(min(WARM, self.heat) if reheat else self.heat)
                share = pause - budget.fraction
                work = work_left(budget) * share / max(1 - budget.fraction, 1e-9)
                later_rounds = max(0, int(work / round_work) - 1)
                self._round(groups, heats, pause - share * later_rounds / (later_rounds + 1), threads)
                rounds += 1
            self._recombine(groups, threads)

    def _recombine(self, groups: list[Decomposition], threads: ThreadPool) -> None:
        """Choose anew among all the batches seen. The relaxation's prices first steer a hunt for the
        batches that annealing missed, which it does when carts must be packed tightly."""
        budget, pools = self._budget, [group.lead.pool for group in groups]
        for hunt in range(_HUNTS + 1):
            if budget.ended:
                return
            for group in groups:
                group.start(self.best)  # Which also puts its batches in the pools.
            # Under an iteration budget, a cut by the clock would make the plan differ between runs.
            seconds = min(budget.seconds_left, math.inf if budget.iterations else _MOST_RECOMBINING_SECONDS)
            partition = Partition(pools, self._problem.demand, self.best, 0.75 * seconds)
            if (duals := partition.relax()) is None:
                return
            if hunt == _HUNTS:
                self._offer(partition.solve(), 0)
            else:
                sweep = self._schedule.pricing(min(work_left(budget) / 25, _MOST_HUNTING_WORK), duals)
                threads.run([task for group in groups for task in group.deal(sweep)])

    def _round(
        self, groups: list[Decomposition], heats: list[float], end: float, threads: ThreadPool
    ) -> None:
        """Cool from `heats` to frozen, by the time that the share `end` of the budget is spent."""
        budget, start = self._budget, self._budget.fraction
        while budget.fraction < end and not budget.ended:
            step, work = self._stride(end - start)
            share, began = (budget.fraction - start) / (end - start), budget.seconds
            if budget.iterations is None and share + step / (end - start) / 2 > 1:
                step, work = step / 2, work / 2
            span = share, share + step / (end - start)
            sweeps = [self._schedule.sweep(work, *span, heat) for heat in heats]
            threads.run(
                [task for group, sweep in zip(groups, sweeps, strict=True) for task in group.deal(sweep)]
            )
            for group in groups:
                group.gather()
                group.steer(self._schedule.scale, finishing=share > 0.9)
            self._rate = (self._rate + min(2 * self._rate, work / max(budget.seconds - began, 1e-6))) / 2
            lead = min((group.lead for group in groups), key=lambda annealer: annealer.cost)
            self._offer(lead.solution() if lead.cost < self.best.cost else self.best, 1)

    def _offer(self, solution: Solution, iterations: int) -> None:
        self.best = solution
        self._budget.report(solution.cost * self._unit, iterations)

    def _stride(self, round_share: float) -> tuple[float, float]:
        """The share of the budget that the next sweep should take, and the work that fills it."""
        if self._budget.iterations is not None or self._budget.time_limit is None:
            return 1 / (self._budget.iterations or 1), ITERATION_WORK
        limit = self._budget.time_limit
        longest = _LONGEST_SWEEP * max(1, len(self.best.order_count) / 100)
        seconds = max(_SHORTEST_SWEEP, min(longest, limit * round_share / _SWEEPS_IN_A_ROUND))
        return seconds / limit, max(seconds * self._rate, 1e5)
