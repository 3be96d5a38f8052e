"""Spending a budget on annealing, on all cores.

The search goes in rounds that each cool from hot to frozen. A small instance gets many rounds, with a
solution of its own on each core. A large one gets a single round, with the cores sharing its carts.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from slaptorch.batching.chain import Chain, Freedom
from slaptorch.batching.partition import Partition
from slaptorch.batching.problem import Problem
from slaptorch.batching.schedule import HOT, WARM, Schedule
from slaptorch.batching.state import Solution
from slaptorch.batching.team import Team
from slaptorch.budget import Budget
from slaptorch.threads import Crew

ITERATION_WORK = 2_000_000
"""The work of one chain in one iteration, under an iteration budget."""
WORK_PER_SECOND = 7e8
"""About what one core does, for planning. Only the clock ends a time budget."""

_REPEATABLE_CHAINS = 4  # under an iteration budget, so that the plan does not depend on the machine
_LONGEST_STINT = 0.015
_STINTS_IN_A_ROUND = 16
_LEAST_CARTS_IN_A_PART = 3
_POOL_ROWS = 2**16
_RECOMBINE_AT = (0.15, 0.7)  # shares of the budget
_LEAST_WORK_TO_RECOMBINE = 3e8
_HUNTS = 3
_MOST_HUNTING_WORK = 2e8
_MOST_RECOMBINING_SECONDS = 4.0  # also the longest that Ctrl-C has to wait


def work_left(budget: Budget) -> float:
    """About how much work one chain can still do."""
    if budget.iterations is not None:
        return max(1, budget.iterations - budget.iteration) * ITERATION_WORK
    return max(1e-3, budget.seconds_left) * WORK_PER_SECOND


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
        budget, teams = self._budget, self._teams(seed, crew)
        pooled = len(teams[0].lead.pool.row_of) > 0
        pauses = [*_RECOMBINE_AT, 1.0] if pooled and work_left(budget) > _LEAST_WORK_TO_RECOMBINE else [1.0]
        starts = rounds = 0
        for pause in pauses:
            while budget.fraction < pause and not budget.ended:
                heats = []
                for position, team in enumerate(teams):
                    # After the first round, every other start reheats the best solution.
                    reheat = rounds > 0 and (rounds + position) % 2 == 1
                    team.start(self.best if reheat or starts == 0 else fresh(starts))
                    starts += not reheat
                    heats.append(min(WARM, self.heat) if reheat else self.heat)
                share = pause - budget.fraction
                affordable = (
                    work_left(budget) * share / max(1 - budget.fraction, 1e-9) / self._schedule.round_work
                )
                self._round(teams, heats, pause - share + share / max(1, int(affordable)), crew)
                rounds += 1
            self._recombine(teams, crew)

    def _recombine(self, teams: list[Team], crew: Crew) -> None:
        """Choose anew among all the batches seen. The relaxation's prices first steer a hunt for the
        batches that annealing missed, which it does when carts must be packed tightly."""
        budget, pools = self._budget, [team.lead.pool for team in teams]
        for hunt in range(_HUNTS + 1):
            if budget.ended:
                return
            # Under an iteration budget, a cut by the clock would make the plan differ between runs.
            seconds = (
                min(budget.seconds_left, math.inf if budget.iterations else _MOST_RECOMBINING_SECONDS) * 0.75
            )
            partition = Partition(pools, self._problem.demand, self.best, seconds)
            if (worth := partition.relax()) is None:
                return
            if hunt == _HUNTS:
                self._offer(partition.solve(), 0)
            else:
                stint = self._schedule.prospecting(min(work_left(budget) / 25, _MOST_HUNTING_WORK), worth)
                for team in teams:
                    team.start(self.best)
                crew.run([task for team in teams for task in team.deal(stint)])

    def _round(self, teams: list[Team], heats: list[float], end: float, crew: Crew) -> None:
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
            lead = min((team.lead for team in teams), key=lambda chain: chain.cost)
            self._offer(lead.solution() if lead.cost < self.best.cost else self.best, 1)

    def _offer(self, solution: Solution, iterations: int) -> None:
        self.best = solution
        self._budget.report(solution.cost * self._unit, iterations)

    def _stride(self, round_share: float) -> tuple[float, float]:
        """The share of the budget that the next stint should take, and the work that fills it."""
        if self._budget.iterations is not None or self._budget.time_limit is None:
            return 1 / (self._budget.iterations or 1), ITERATION_WORK
        limit = self._budget.time_limit
        seconds = max(
            5e-4,
            min(
                _LONGEST_STINT * max(1, len(self.best.order_count) / 100),
                limit * round_share / _STINTS_IN_A_ROUND,
            ),
        )
        return seconds / limit, max(seconds * self._rate, 1e5)

    def _teams(self, seed: int, crew: Crew) -> list[Team]:
        count = crew.size if self._budget.iterations is None else _REPEATABLE_CHAINS
        carts, rounds = (
            int((self.best.order_count > 0).sum()),
            work_left(self._budget) / self._schedule.round_work,
        )
        orders, longest = self.best.order_count.sum(), self.best.stops.shape[1]
        # The same batches come up again and again only if they are small and products stay in place.
        pooled = (
            carts > 1 and orders <= min(6 * carts, 200) and longest < 500 and not len(self._freedom.products)
        )
        # A limit on moves is one count for the whole solution, which parts could not keep to.
        together = rounds < 1 and not pooled and not self._freedom.most_moved
        parts = max(1, min(count, carts // _LEAST_CARTS_IN_A_PART)) if together else 1
        rows = min(_POOL_ROWS, 2 ** int(np.log2(max(work_left(self._budget), 1e6) / 3000))) if pooled else 0
        return [
            Team(
                [Chain(self._problem, self.best, (seed, team, part), rows) for part in range(parts)],
                self._freedom,
                np.random.default_rng([seed, team]),
            )
            for team in range(count // parts)
        ]
