"""Spending a budget on annealing, on all cores.

The search goes in rounds that each cool from hot to frozen. A small instance gets many rounds, with a
solution of its own on each core. A large one gets a single round, with the cores sharing its carts.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from slaptorch.batching.partition import Partition
from slaptorch.batching.problem import Problem
from slaptorch.batching.schedule import HOT, WARM, Schedule
from slaptorch.batching.state import Solution
from slaptorch.batching.team import Means, Team, form_teams
from slaptorch.batching.walker import Freedom
from slaptorch.batching.work import ITERATION_WORK, WORK_PER_SECOND, work_left
from slaptorch.budget import Budget
from slaptorch.threads import Crew

_LONGEST_STINT = 0.015  # seconds, for every hundred carts
_SHORTEST_STINT = 0.0005
_STINTS_IN_A_ROUND = 16
_REPEATABLE_WALKERS = 4
_RECOMBINE_AT = (0.15, 0.7)  # shares of the budget that is left at the start
_LEAST_WORK_TO_RECOMBINE = 3e8
_HUNTS = 3
_MOST_HUNTING_WORK = 2e8
_MOST_RECOMBINING_SECONDS = 4.0  # also the longest that Ctrl-C has to wait


class Annealer:
    """Improves `best` until the budget ends."""

    def __init__(
        self, problem: Problem, first: Solution, freedom: Freedom, budget: Budget, unit: float
    ) -> None:
        self.best = first
        self.heat = HOT  # of the rounds that start afresh
        self._problem, self._freedom, self._budget, self._unit = problem, freedom, budget, unit
        self._schedule = Schedule.of(problem, first, freedom)
        self._rate = WORK_PER_SECOND

    def run(self, fresh: Callable[[int], Solution], seed: int, crew: Crew) -> None:
        """Search. `fresh(k)` is the solution for the k-th start from scratch."""
        if self.best.order_count.any():
            self._budget.until_interrupted(partial(self._run, fresh, seed, crew))

    def _run(self, fresh: Callable[[int], Solution], seed: int, crew: Crew) -> None:
        budget, round_work = self._budget, self._schedule.round_work
        # Under an iteration budget, the plan must not depend on how many cores the machine has.
        walkers = crew.size if budget.iterations is None else _REPEATABLE_WALKERS
        teams = form_teams(
            self._problem, self.best, self._freedom, Means(walkers, work_left(budget), round_work), seed
        )
        recombines = len(teams[0].lead.pool.row_of) and work_left(budget) > _LEAST_WORK_TO_RECOMBINE
        by_size = bool(np.isfinite(self._problem.demand.limit[1:]).any())
        starts = rounds = 0
        pauses = [budget.fraction + (1 - budget.fraction) * at for at in _RECOMBINE_AT if recombines]
        for pause in (*pauses, 1.0):
            while budget.fraction < pause and not budget.ended:
                heats = []
                for position, team in enumerate(teams):
                    # After the first round, every other start reheats the best solution.
                    reheat = rounds > 0 and (rounds + position) % 2 == 1
                    # A tight packing by weight is easily lost to a spare cart, and hard to find again.
                    tight = by_size and not reheat and starts % 2 == 1
                    team.start(self.best if reheat or starts == 0 else fresh(starts), more_carts=not tight)
                    starts += not reheat
                    heats.append(min(WARM, self.heat) if reheat else self.heat)
                share = pause - budget.fraction
                work = work_left(budget) * share / max(1 - budget.fraction, 1e-9)
                later_rounds = max(0, int(work / round_work) - 1)
                self._round(teams, heats, pause - share * later_rounds / (later_rounds + 1), crew)
                rounds += 1
            self._recombine(teams, crew)

    def _recombine(self, teams: list[Team], crew: Crew) -> None:
        """Choose anew among all the batches seen. The relaxation's prices first steer a hunt for the
        batches that annealing missed, which it does when carts must be packed tightly."""
        budget, pools = self._budget, [team.lead.pool for team in teams]
        for hunt in range(_HUNTS + 1):
            if budget.ended:
                return
            for team in teams:
                team.start(self.best)  # Which also puts its batches in the pools.
            # Under an iteration budget, a cut by the clock would make the plan differ between runs.
            seconds = min(budget.seconds_left, math.inf if budget.iterations else _MOST_RECOMBINING_SECONDS)
            partition = Partition(pools, self._problem.demand, self.best, 0.75 * seconds)
            if (worth := partition.relax()) is None:
                return
            if hunt == _HUNTS:
                self._offer(partition.solve(), 0)
            else:
                stint = self._schedule.prospecting(min(work_left(budget) / 25, _MOST_HUNTING_WORK), worth)
                crew.run([task for team in teams for task in team.deal(stint)])

    def _round(self, teams: list[Team], heats: list[float], end: float, crew: Crew) -> None:
        """Cool from `heats` to frozen, by the time that the share `end` of the budget is spent."""
        budget, start = self._budget, self._budget.fraction
        while budget.fraction < end and not budget.ended:
            step, work = self._stride(end - start)
            share, began = (budget.fraction - start) / (end - start), budget.seconds
            if budget.iterations is None and share + step / (end - start) / 2 > 1:
                step, work = step / 2, work / 2
            span = share, share + step / (end - start)
            stints = [self._schedule.stint(work, *span, heat) for heat in heats]
            crew.run([task for team, stint in zip(teams, stints, strict=True) for task in team.deal(stint)])
            for team in teams:
                team.gather()
                team.steer(self._schedule.scale, finishing=share > 0.9)
            self._rate = (self._rate + min(2 * self._rate, work / max(budget.seconds - began, 1e-6))) / 2
            lead = min((team.lead for team in teams), key=lambda walker: walker.cost)
            self._offer(lead.solution() if lead.cost < self.best.cost else self.best, 1)

    def _offer(self, solution: Solution, iterations: int) -> None:
        self.best = solution
        self._budget.report(solution.cost * self._unit, iterations)

    def _stride(self, round_share: float) -> tuple[float, float]:
        """The share of the budget that the next stint should take, and the work that fills it."""
        if self._budget.iterations is not None or self._budget.time_limit is None:
            return 1 / (self._budget.iterations or 1), ITERATION_WORK
        limit = self._budget.time_limit
        longest = _LONGEST_STINT * max(1, len(self.best.order_count) / 100)
        seconds = max(_SHORTEST_STINT, min(longest, limit * round_share / _STINTS_IN_A_ROUND))
        return seconds / limit, max(seconds * self._rate, 1e5)
