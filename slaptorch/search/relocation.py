"""The search behind re-slotting: which products to move, and where."""

from dataclasses import replace

import numpy as np

from slaptorch.arrays import Ints
from slaptorch.batching.annealer import Annealer
from slaptorch.batching.problem import Problem, problem_of, with_targets
from slaptorch.batching.sbi import best_batching, round_work
from slaptorch.batching.schedule import HOT
from slaptorch.batching.seeding import seed_solution, unrouted
from slaptorch.batching.state import Solution
from slaptorch.batching.walker import Freedom, routed
from slaptorch.batching.work import work_left
from slaptorch.budget import Budget
from slaptorch.model.demand import Cart
from slaptorch.model.instance import Instance
from slaptorch.search.frequency import by_frequency
from slaptorch.search.moves import Effort
from slaptorch.threads import Crew

_GENTLE = 0.06  # the heat of a joint search that has no time to start afresh
_FREQUENCY_WORK = 3000  # allowed for each move by frequency and each location, within its stage


class Relocation:
    """Improves `best` in stages. After Ctrl-C, `best` is as far as it got."""

    def __init__(
        self, instance: Instance, effort: Effort, max_moves: int, budget: Budget, seed: int, crew: Crew
    ) -> None:
        self._budget, self._effort = budget, effort
        self.instance, self._seed, self._crew = instance, seed, crew
        self._rng, self._unit = np.random.default_rng(seed), instance.warehouse.unit
        targets = np.flatnonzero(instance.warehouse.storage)
        movable = np.union1d(instance.movable, instance.to_slot)
        # Much-picked products have the most to gain, so they are tried more often.
        tries = 1 + np.sqrt(instance.picks[movable]).astype(int)
        self._freedom = Freedom(np.repeat(movable, tries), targets, max_moves)
        self.problem = _priced(with_targets(problem_of(instance), targets), effort, self._unit)
        self.before = instance.first_assignment
        self.best = routed(self.problem, seed_solution(instance, self.before, self._rng))
        self.cost_before = self.best.cost

    def search(self, share: float) -> None:
        """Spend `share` of the budget.

        Batches are built around where products are, so a move judged against them looks worse than it
        is, while a move that suits one batch by luck looks better. Hence a start from pick frequency,
        then a stage that routes every order on its own, and only then the true objective.
        """
        instance, budget = self.instance, self._budget
        self._offer(self.best)
        if len(instance.to_slot):
            self._anneal(self.best, Freedom(instance.to_slot, self._freedom.targets), share * 0.2, HOT)
            self.before, share = self.best.location, share * 0.8
        if self._freedom.most_moved and len(instance.movable) and len(instance.orders.ids):
            unchanged = self._batched(self.before, share * 0.05)
            self.cost_before = self.best.cost
            proposal = self._batched(self._order_by_order(budget.part(share * 0.5)), share * 0.05)
            has_time = work_left(budget.part(share * 0.4)) > round_work(instance)
            first = min(unchanged, proposal, key=lambda solution: solution.cost)
            self._anneal(first, self._freedom, share * 0.4, HOT if has_time else _GENTLE)

    def _order_by_order(self, budget: Budget) -> Ints:
        """[N] moves by pick frequency, improved with each order in a cart of its own."""
        alone = replace(self.instance, cart=Cart(orders=1), vehicles=None)
        affordable = work_left(budget) / (_FREQUENCY_WORK * len(alone.locations))
        start = by_frequency(alone, self.before, int(min(self._freedom.most_moved, 2 + affordable)))
        problem = self.problem._replace(demand=self.problem.demand._replace(limit=alone.cart.limits))
        # Alone, orders walk farther than in batches, and effort must grow in proportion.
        inflation = routed(problem, unrouted(alone, self.before, alone.packing)).cost / max(
            self.best.cost, 1e-30
        )
        effort = Effort(self._effort.fixed * inflation, self._effort.per_distance * inflation)
        problem = _priced(problem, effort, self._unit)
        first = routed(problem, unrouted(alone, start, alone.packing))
        budget.report(self.best.cost * self._unit, 0)
        annealer = Annealer(problem, first, self._freedom, budget, self._unit / max(inflation, 1e-30))
        annealer.run(lambda start: first, self._seed, self._crew)
        if budget.interrupted:
            self._offer(routed(self.problem, seed_solution(self.instance, annealer.best.location, self._rng)))
            raise KeyboardInterrupt
        return annealer.best.location

    def _batched(self, assignment: Ints, share: float) -> Solution:
        stage = self._budget.part(share)
        solution = routed(
            self.problem, best_batching(self.instance, assignment, stage, self._seed, self._crew)
        )
        self._offer(solution, stage)
        return solution

    def _anneal(self, first: Solution, freedom: Freedom, share: float, heat: float) -> None:
        whole = self._budget
        began, stage = whole.seconds, whole.part(share)
        stage.report(first.cost * self._unit, 0)
        annealer = Annealer(self.problem, first, freedom, stage, self._unit)
        annealer.heat = heat
        annealer.run(
            lambda start: seed_solution(self.instance, self.before, self._rng), self._seed, self._crew
        )
        gains = [entry for entry in stage.history if entry.cost < whole.history[-1].cost]
        whole.history += [replace(entry, seconds=began + entry.seconds) for entry in gains]
        self._offer(annealer.best, stage)

    def _offer(self, solution: Solution, stage: Budget | None = None) -> None:
        if solution.cost < self.best.cost:
            self.best = solution
        self._budget.report(self.best.cost * self._unit, 0)
        if stage and stage.interrupted:
            raise KeyboardInterrupt


def _priced(problem: Problem, effort: Effort, unit: float) -> Problem:
    """No move is quite free, or products would be shuffled for nothing."""
    fixed = effort.fixed / unit + 10 * problem.metric.epsilon
    shelves = problem.shelves._replace(
        fixed_effort=float(fixed), effort_per_distance=float(effort.per_distance)
    )
    return problem._replace(shelves=shelves)
