"""Re-slotting on the route surrogate. SBI only chooses among a few finalists."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slaptorch.engine.batching.space import Movable
from slaptorch.engine.relocation.table_search import TableSearch
from slaptorch.model.sampling import sample_of
from slaptorch.reslotting.cost_tables import CostTables
from slaptorch.reslotting.estimates import chain_savings
from slaptorch.reslotting.measuring import cheapest, validate
from slaptorch.reslotting.parameters import SURROGATE, VALIDATION_SHARE, Caution
from slaptorch.reslotting.result import Validation
from slaptorch.reslotting.splitting import split_by_time
from slaptorch.reslotting.task import Proposal, Task
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.budget import Budget
from slaptorch.scoring.route.model import fit_route_model
from slaptorch.scoring.tensors import Device, find_device

_FULL_SET_UP_SECONDS = 30.0  # a shorter time limit spends less on fitting the surrogate


class _Finalist(NamedTuple):
    caution: Caution
    assignment: Ints  # [N]
    steps: int  # that there was time for


class SurrogateSearch:
    """Each step prices every move of every product on the device, and then makes the best of them."""

    def __init__(self, task: Task, device: Device, budget: Budget, lines: int) -> None:
        """`lines` are those that will have to be measured, the held-out ones too."""
        self.validation: Validation | None = None
        self._task, self._device, instance = task, find_device(device), task.instance
        effort = min(1.0, (budget.time_limit or math.inf) / _FULL_SET_UP_SECONDS)
        spare = 1 - SURROGATE.measuring_seconds * lines / (budget.time_limit or math.inf)
        self._haste = float(np.clip(spare / SURROGATE.final_until, 0.5, 1))  # scales the deadlines
        free = np.union1d(instance.movable, instance.to_slot)
        # Balls would make each step four times as slow, for detail that the coming days do not repeat.
        self._regions = fit_route_model(
            instance, free, task.batcher.threads, effort, with_balls=False
        ).regions
        self._cautions = SURROGATE.for_known_future if task.known_future else SURROGATE.for_history
        self._caution, self._tables = self._cautions[len(self._cautions) // 2], self._tables_for(task)
        self._before = instance.first_assignment
        self._search: TableSearch | None = None
        self._realised = 1.0  # the share of an estimated saving that unseen days bear out

    def run(self, budget: Budget) -> None:
        """Slot the new products, choose how cautious to be, and then search that way."""
        task, movable = self._task, self._task.movable
        budget.report(self._tables(self._before, self._caution.prior).distance, 0)
        if len(task.instance.to_slot):
            new_only = Movable(task.instance.to_slot, movable.targets)
            stage = budget.part(SURROGATE.new_products)
            search = TableSearch(task.problem, new_only, self._before, least_price=0.0)
            self._descend(search, self._tables, self._caution, SURROGATE.quick_steps, stage)
            self._before = search.assignment
        if movable.most_moved and len(np.setdiff1d(movable.products, task.instance.to_slot)):
            choose = self._choose_on_these_days if task.known_future else self._choose_on_unseen_days
            winner = choose(budget)
            self._caution, self._search = winner.caution, self._start(task, self._tables, winner.caution)
            if winner.steps < SURROGATE.hurried_steps:
                self._search.assignment = winner.assignment.astype(np.int64)
            began = budget.seconds
            stage = budget.part(budget.share_until(self._haste * SURROGATE.final_until))
            self._descend(self._search, self._tables, self._caution, SURROGATE.most_steps, stage)
            gains = [entry for entry in stage.history if entry.cost < budget.history[-1].cost]
            budget.history += [replace(entry, seconds=began + entry.seconds) for entry in gains]

    def proposal(self, budget: Budget) -> Proposal:
        """The chains whose estimated saving exceeds their effort."""
        if self._search is None:
            return Proposal(self._before, self._before, [])
        task, tables, prior = self._task, self._tables, self._caution.prior
        if not self._search.keeps_chains_short:  # Ctrl-C came first.
            self._search.shorten(
                task.instance.storage, tables.cell, tables(self._search.assignment, prior).costs
            )
        after, kept = self._search.assignment.copy(), []
        for chain, estimate in chain_savings(tables, prior, self._before, after, SURROGATE.groups):
            saving = estimate * task.instance.cost_unit * self._realised
            if saving > sum(task.effort.move(task.instance, each, after[each]).effort for each in chain):
                kept.append((chain, saving))
            else:
                after[chain] = self._before[chain]
        return Proposal(self._before, after, kept)

    def _choose_on_these_days(self, budget: Budget) -> _Finalist:
        """The finalist whose moves SBI finds best."""
        finalists = self._finalists(self._task, self._tables, budget)
        sample = sample_of(self._task.instance, SURROGATE.choosing_lines)
        assignments = [each.assignment for each in finalists]
        return finalists[cheapest(self._task, sample, assignments, budget.part(SURROGATE.choosing))[0]]

    def _choose_on_unseen_days(self, budget: Budget) -> _Finalist:
        """The same, but with finalists made without the history's latest days and batched on those, as the
        moves will have to face days that they have not seen. That also shows how much of an estimate comes
        true."""
        earlier, later = split_by_time(self._task.instance, VALIDATION_SHARE)
        parts, task = (earlier, sample_of(later, SURROGATE.choosing_lines)), self._task.on(earlier)
        finalists = self._finalists(task, tables := self._tables_for(task), budget)
        assignments, stage = [each.assignment for each in finalists], budget.part(SURROGATE.choosing)
        best, self.validation = validate(self._task, parts, self._before, assignments, stage)
        prior = finalists[best].caution.prior
        chains = chain_savings(tables, prior, self._before, assignments[best], SURROGATE.groups // 2)
        estimate = sum(saving for _, saving in chains) * earlier.cost_unit
        if estimate > 0 and self._task.forecast is None:
            today = tables(self._before, prior).distance * earlier.cost_unit / earlier.warehouse.unit
            today += float(earlier.visits @ earlier.stop_cost[self._before]) if earlier.timing else 0.0
            self._realised = min(1.0, self.validation.share * today / estimate)
        return finalists[best]

    def _finalists(self, task: Task, tables: CostTables, budget: Budget) -> list[_Finalist]:
        finalists: list[_Finalist] = []
        for done, caution in enumerate(self._cautions):
            search = self._start(task, tables, caution)
            self._search = self._search or search  # So that Ctrl-C finds moves from here on.
            left = budget.share_until(self._haste * SURROGATE.finalists_until)
            stage = budget.part(left / (len(self._cautions) - done))
            steps = self._descend(search, tables, caution, SURROGATE.quick_steps, stage)
            finalists.append(_Finalist(caution, search.assignment, steps))
        return finalists

    def _tables_for(self, task: Task) -> CostTables:
        return CostTables(
            task.instance,
            self._regions,
            task.expected_picks,
            drifts=not task.known_future,
            device=self._device,
        )

    def _start(self, task: Task, tables: CostTables, caution: Caution) -> TableSearch:
        spread = tables(self._before, caution.prior).costs[task.movable.products].std(axis=1)
        price = caution.price * float(spread.mean()) if len(spread) else 0.0
        return TableSearch(task.problem, task.movable, self._before, least_price=price)

    def _first_priced(self, search: TableSearch, tables: CostTables) -> Ints:
        """[N] the stocking that the first prices are for. From today's, it has the most picked nearest to the
        depots, whatever the rules.

        A product is cheap where routes go anyway. Priced on a random stocking, the best sellers would gather
        in the middle of the floor and keep the routes there.
        """
        instance, movable, guide = self._task.instance, search.movable, search.assignment.copy()
        if not np.array_equal(guide, self._before):
            return guide
        products = np.unique(movable.products)
        moved = len(products) if movable.most_moved >= len(products) else movable.most_moved // 2
        count = min(len(instance.to_slot) + moved, len(movable.targets))
        best = products[np.argsort(-tables.picks[products], kind="stable")[:count]]
        nearest = movable.targets[np.argsort(instance.warehouse.round_trip[movable.targets], kind="stable")]
        guide[best] = nearest[: len(best)]
        return guide

    def _descend(
        self, search: TableSearch, tables: CostTables, caution: Caution, steps: int, budget: Budget
    ) -> int:
        """Take `steps`, or as many as there is time for, and return how many. Chains are kept short only near
        the end, since a search that cannot make long ones soon gets stuck."""
        rng, share = np.random.default_rng(self._task.batcher.seed), 0.0
        guide = self._first_priced(search, tables)
        for step in range(1, steps + 1):
            began, table = budget.seconds, tables(search.assignment if step > 1 else guide, caution.prior)
            if step > 1:
                budget.report(table.distance + search.effort * self._task.instance.warehouse.unit, 0)
            if step / steps > 1 - SURROGATE.short_chains or share > 1 - SURROGATE.short_chains:
                search.shorten(self._task.instance.storage, tables.cell, table.costs)
            search.step(tables.cell, table.costs, rng)
            if budget.time_limit and not budget.counts_iterations:
                share = (2 * budget.seconds - began) / budget.time_limit  # by the end of the next step
            if share > 1 and step > 1:
                break
        search.shorten(self._task.instance.storage, tables.cell, table.costs)
        search.finish(tables.cell, table.costs)
        return step
