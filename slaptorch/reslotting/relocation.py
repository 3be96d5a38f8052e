"""The search behind re-slotting: which products to move, and where."""

from dataclasses import replace

import numpy as np

from slaptorch.engine.annealer import Movable, routed
from slaptorch.engine.construction import seed_solution, unrouted
from slaptorch.engine.kernels.problem import Problem
from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.multistart import MultiStart
from slaptorch.engine.problem import problem_of, with_targets
from slaptorch.engine.sbi import best_batching, round_work
from slaptorch.engine.schedule import HOT
from slaptorch.engine.work import work_left
from slaptorch.model.demand import Cart
from slaptorch.model.instance import Instance
from slaptorch.reslotting.frequency import by_frequency
from slaptorch.reslotting.moves import Effort
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.threads import ThreadPool

_GENTLE = 0.06  # the heat of a joint search that has no time to start afresh
_FREQUENCY_WORK = 3000  # allowed for each move by frequency and each location, within its stage


class Relocation:
    """Improves `best` in stages. After Ctrl-C, `best` is as far as it got."""

    def __init__(
        self,
        instance: Instance,
        effort: Effort,
        max_moves: int,
        budget: Budget,
        seed: int,
        threads: ThreadPool,
    ) -> None:
        self._budget, self._effort = budget, effort
        self.instance, self._seed, self._threads = instance, seed, threads
        self._rng, self._unit = np.random.default_rng(seed), instance.warehouse.unit
        targets = np.flatnonzero(instance.warehouse.storage)
        products = np.union1d(instance.movable, instance.to_slot)
        # Much-picked products have the most to gain, so they are tried more often.
        tries = 1 + np.sqrt(instance.picks[products]).astype(int)
        self._movable = Movable(np.repeat(products, tries), targets, max_moves)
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
            self._anneal(self.best, Movable(instance.to_slot, self._movable.targets), share * 0.2, HOT)
            self.before, share = self.best.location, share * 0.8
        if self._movable.most_moved and len(instance.movable) and len(instance.orders.ids):
            unchanged = self._batched(self.before, share * 0.05)
            self.cost_before = self.best.cost
            proposal = self._batched(self._order_by_order(budget.part(share * 0.5)), share * 0.05)
            has_time = work_left(budget.part(share * 0.4)) > round_work(instance)
            first = min(unchanged, proposal, key=lambda solution: solution.cost)
            self._anneal(first, self._movable, share * 0.4, HOT if has_time else _GENTLE)

    def _order_by_order(self, budget: Budget) -> Ints:
        """[N] moves by pick frequency, improved with each order in a cart of its own."""
        alone = replace(self.instance, cart=Cart(orders=1), vehicles=None)
        affordable = work_left(budget) / (_FREQUENCY_WORK * len(alone.locations))
        start = by_frequency(alone, self.before, int(min(self._movable.most_moved, 2 + affordable)))
        problem = self.problem._replace(demand=self.problem.demand._replace(limit=alone.cart.limits))
        # Alone, orders walk farther than in batches, and effort must grow in proportion.
        inflation = routed(problem, unrouted(alone, self.before, alone.packing)).cost / max(
            self.best.cost, 1e-30
        )
        effort = Effort(self._effort.fixed * inflation, self._effort.per_distance * inflation)
        problem = _priced(problem, effort, self._unit)
        first = routed(problem, unrouted(alone, start, alone.packing))
        budget.report(self.best.cost * self._unit, 0)
        multistart = MultiStart(problem, first, self._movable, budget, self._unit / max(inflation, 1e-30))
        multistart.run(lambda start: first, self._seed, self._threads)
        if budget.interrupted:
            self._offer(
                routed(self.problem, seed_solution(self.instance, multistart.best.location, self._rng))
            )
            raise KeyboardInterrupt
        return multistart.best.location

    def _batched(self, assignment: Ints, share: float) -> Solution:
        stage = self._budget.part(share)
        solution = routed(
            self.problem, best_batching(self.instance, assignment, stage, self._seed, self._threads)
        )
        self._offer(solution, stage)
        return solution

    def _anneal(self, first: Solution, movable: Movable, share: float, heat: float) -> None:
        whole = self._budget
        began, stage = whole.seconds, whole.part(share)
        stage.report(first.cost * self._unit, 0)
        multistart = MultiStart(self.problem, first, movable, stage, self._unit)
        multistart.heat = heat
        multistart.run(
            lambda start: seed_solution(self.instance, self.before, self._rng), self._seed, self._threads
        )
        gains = [entry for entry in stage.history if entry.cost < whole.history[-1].cost]
        whole.history += [replace(entry, seconds=began + entry.seconds) for entry in gains]
        self._offer(multistart.best, stage)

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
