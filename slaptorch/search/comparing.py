"""The one comparison of assignments: each is batched from scratch, on the same days, with the same work.

Work is counted, not timed, so a machine that slows down favours no side. The clock only decides how many
days are measured, and how often.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from slaptorch.engine import (
    ITERATION_WORK,
    PACING,
    WORK_PER_SECOND,
    Batcher,
    Solution,
    batch_costs,
    batch_distances,
    batching_of,
    batching_space,
    joined,
    plan_of,
    routed_as,
    seed_solution,
    shortest,
    with_nearest_bins,
)
from slaptorch.model import BLOCKED, Instance, Plan, days_of
from slaptorch.runtime import Bools, Budget, Floats, Ints, worker_count
from slaptorch.scoring import by_size

FEWEST_MEASURED_DAYS = 3
"""To tell anything from, unless they are all."""
_ITERATION = ITERATION_WORK * PACING.repeatable_annealers
_LEAST_WORK = 1000  # for each order line; with less, a saving depends on the work
_LOT_LINES = 12_000  # of days that are measured together; a lot that time cuts short is lost
_SMALL_LINES = 2000  # so few are measured once, even if time is up
_ROUTED_ORDERS = 80_000
_MOST_RUNS = 4
_RUN_SHARE = 0.45  # of the time left, for the next run
_DEEPER = 3  # times the work, at least, for the run that shows how much the work matters
_UNSEEN_CHANGE = 1 / 3  # with no time for that run: of what the first changed from quick batches
_GOLDEN = (5**0.5 - 1) / 2


class Measurement:
    """S assignments on D days. A saving is that of one side against side 0.

    `quick` [S, D] are the costs with quick batches, and `costs` [S, D] those with good ones on the days that
    `is_measured` [D]. `change` [S, D] is how much they differed between the last two runs; NaN where that is
    not known. Sides with the same `identity` are one assignment, and `solution` gives each one's batches.

    A day that was not measured counts with its quick cost, lowered by as much as good batches lowered that of
    the measured days. The quick costs tell most of how days differ, so a few measured ones go a long way.
    """

    def __init__(
        self,
        instance: Instance,
        identity: Sequence[int],
        quick: Floats,
        costs: Floats,
        change: Floats,
        is_measured: Bools,
        solution: Callable[[int], Solution],
    ) -> None:
        self.days = days_of(instance.orders).names
        self.measured_days = int(is_measured.sum())
        self._instance = instance
        self._identity = identity
        self._solution = solution
        self._plans: dict[int, Plan] = {}
        good, rough = (each[:, is_measured].sum(axis=1, keepdims=True) for each in (costs, quick))
        lowered = quick * np.divide(good, rough, out=np.ones_like(good), where=rough > 0)
        self._costs = np.where(is_measured, costs, lowered)
        self._missed = (costs - lowered)[:, is_measured]
        self._change = change[:, ~np.isnan(change[0])]
        self._reran = float(self._costs[0, ~np.isnan(change[0])].sum())

    def cost(self, side: int) -> float:
        """That of all days."""
        return float(self._costs[side].sum())

    def plan(self, side: int) -> Plan:
        """The batches and routes of a side. This raises `InputError` if one would take a blocked way."""
        if (same := self._identity[side]) not in self._plans:
            self._plans[same] = plan_of(self._instance, self._solution(side))
        return self._plans[same]

    def is_blocked(self, side: int) -> bool:
        """Whether a route takes a blocked way, so that the side's cost holds a penalty and is no distance."""
        longest = self._instance.warehouse.longest_open
        if math.isinf(longest):
            return False
        return bool((batch_distances(self._instance, self._solution(side)) >= 0.99 * BLOCKED * longest).any())

    def share(self, side: int) -> float:
        """Of today's cost, that a side saves."""
        before, after = self._costs[[0, side]].sum(axis=1)
        return float((before - after) / (before or 1.0))

    def excess(self, side: int, other: int) -> float:
        """Of another side's cost, that a side costs more."""
        own, least = self._costs[[side, other]].sum(axis=1)
        return float((own - least) / (least or 1.0))

    def better_of(self, own: int, other: int, efforts: Sequence[float]) -> int:
        """Which of two sides costs less with its effort, of `efforts` [S]; in a tie, `own`."""
        totals = self._costs.sum(axis=1) + efforts
        return other if totals[other] < totals[own] * (1 - 1e-6) else own

    def noise(self, side: int) -> float:
        """The standard error of a side's saving on these very days.

        It has three parts: how the solver's runs differ from day to day, what they differ by on all days
        alike, as when too little work favours one side, and the error for the days that were not measured.
        """
        changes, missed = self._change[0] - self._change[side], self._missed[0] - self._missed[side]
        scale = self._costs[0].sum() / self._reran if self._reran else 0.0
        scattered = float(changes @ changes)
        variance = scale * scattered / 2 + scale**2 * max(0.0, changes.sum() ** 2 - scattered)
        if self.measured_days > 1:
            rest = len(self.days) - self.measured_days
            variance += missed.var(ddof=1) * rest * len(self.days) / self.measured_days
        return float(variance**0.5)

    def interval(self, side: int) -> tuple[float, float] | None:
        """The 95% confidence interval of a side's share, with the days as a sample and the solver's noise:
        Student's t on a ratio. None with fewer than two measured days."""
        before, after = self._costs[[0, side]]
        if self.measured_days < 2 or not before.sum():
            return None
        share, count = self.share(side), len(before)
        spread = np.std(before - after - share * before, ddof=1) * count**0.5
        margins = stdtrit([count - 1, self.measured_days - 1], 0.975) * (spread, self.noise(side))
        margin = float(np.hypot(*margins) / before.sum())
        return share - margin, share + margin


def compare(
    instance: Instance, sides: Sequence[Ints], batcher: Batcher, budget: Budget, days: Ints | None = None
) -> Measurement:
    """The orders under each of the assignments `sides`, of which the first is today's.

    Every day gets quick batches, the same on all sides. Then lots of days are batched well until time runs
    out. If time is left after the last, all are batched again with more work. Given `days`, as positions
    among those with orders, only those are batched well, once and with the budget's iterations for each side.
    """
    first = [next(at for at, other in enumerate(sides) if np.array_equal(other, side)) for side in sides]
    distinct = sorted(set(first))
    assignments, day = [sides[at] for at in distinct], days_of(instance.orders).of_order
    count, batching = int(day.max(initial=-1)) + 1, _quick_batches(instance)
    quick = batcher.threads.run([partial(_routed, instance, each, batching) for each in assignments])
    quick_costs = np.array([_by_day(instance, each, day, count) for each in quick])
    is_decided = (
        instance.keeps_batches and not instance.chooses_bins and batching_space(instance, sides[0]).is_exact
    )
    lots = []
    if count and not is_decided and days is None:
        lots = _lots(instance, day, batcher, budget)
        _run(lots, assignments, batcher, budget)
    elif count and not is_decided and days is not None:
        lots = [_Lot(instance, day, days)]
        lots[0].run(assignments, batcher, budget.iterations or 1, budget, must_end=True)

    costs, change = quick_costs.copy(), np.full(quick_costs.shape, np.nan)
    is_measured = np.full(count, is_decided)
    done, index = [lot for lot in lots if lot.runs], [distinct.index(at) for at in first]
    for lot in done:
        is_measured[lot.days] = True
        costs[:, lot.days] = [lot.best(side).costs for side in range(len(assignments))]
        if len(lot.runs) > 1 or len(done[0].runs) == 1:
            last, *earlier = (np.array([each.costs for each in run]) for run in reversed(lot.runs))
            first_change = _UNSEEN_CHANGE * (last - quick_costs[:, lot.days])
            change[:, lot.days] = last - earlier[0] if earlier else first_change

    def solution(side: int) -> Solution:
        pieces = [(lot.best(index[side]).solution, lot.orders) for lot in done]
        if not is_measured.all() or not done:
            pieces.append(
                (quick[index[side]], np.where(is_measured[day] & bool(done), -1, np.arange(len(day))))
            )
        return pieces[0][0] if len(pieces) == 1 else joined(instance, sides[side], pieces)

    return Measurement(
        instance, index, quick_costs[index], costs[index], change[index], is_measured, solution
    )


def costs_with(
    instance: Instance, sides: Sequence[Ints], batcher: Batcher, work: float, days: Ints | None = None
) -> Floats:
    """[S] the cost of each side, after `work` for each order line of some `days`; by default of all."""
    day = days_of(instance.orders).of_order
    days = np.unique(day) if days is None else days
    lines = int(np.isin(day, days) @ np.diff(instance.orders.first))
    measured = compare(instance, sides, batcher, Budget(None, max(1, round(work * lines / _ITERATION))), days)
    return np.array([measured.cost(side) for side in range(len(sides))])


def quick_batching(instance: Instance, assignment: Ints) -> Solution:
    """Batches that take no search and favour no assignment, routed."""
    return _routed(instance, assignment, _quick_batches(instance))


class _Batched(NamedTuple):
    solution: Solution
    costs: Floats  # [days] of its lot


class _Lot:
    """Days that are measured together."""

    def __init__(self, whole: Instance, day: Ints, days: Ints) -> None:
        self._whole, self.days, self.orders = whole, days, np.flatnonzero(np.isin(day, days))
        self._day, self.lines = (
            np.searchsorted(days, day[self.orders]),
            int(np.diff(whole.orders.first)[self.orders].sum()),
        )
        self.runs: list[list[_Batched]] = []  # for each side

    def run(
        self,
        assignments: Sequence[Ints],
        batcher: Batcher,
        iterations: int,
        budget: Budget,
        *,
        must_end: bool,
    ) -> bool:
        """Batch each side for `iterations`, and return True; unless time runs out first."""
        whole, run = self._whole, []
        instance = (
            whole
            if len(self.orders) == len(whole.orders.ids)
            else whole.with_orders(whole.orders.take(self.orders))
        )
        batcher = replace(batcher, seed=batcher.seed + len(self.runs))
        starts = batcher.threads.run(
            [partial(_good_start, instance, each, batcher.seed) for each in assignments]
        )
        for assignment, start in zip(assignments, starts, strict=True):
            stage = budget.fixed(iterations, heeds_clock=not must_end)
            solution = batcher(instance, assignment, stage, start)
            if stage.interrupted:
                raise KeyboardInterrupt
            if stage.cancelled:
                return False
            solution = shortest(instance, solution)
            run.append(_Batched(solution, _by_day(instance, solution, self._day, len(self.days))))
        self.runs.append(run)
        return True

    def best(self, side: int) -> _Batched:
        return min((run[side] for run in self.runs), key=lambda batched: batched.costs.sum())


def _lots(instance: Instance, day: Ints, batcher: Batcher, budget: Budget) -> list[_Lot]:
    """However many of them are measured, their days are spread over the whole time and over the week."""
    days, count = np.argsort(np.arange(day.max() + 1) * _GOLDEN % 1), 1
    if budget.time_limit and instance.vehicles is None:
        most = _LOT_LINES * (1 if batcher.executor is None else worker_count(batcher.executor))
        count = min(len(days), math.ceil(len(instance.orders.product) / most))
    return [_Lot(instance, day, np.sort(some)) for some in np.array_split(days, count)]


def _run(lots: list[_Lot], assignments: Sequence[Ints], batcher: Batcher, budget: Budget) -> None:
    lines = sum(lot.lines for lot in lots)
    is_small = lines <= _SMALL_LINES
    if (
        budget.iterations
        and budget.iterations * _ITERATION < (budget.time_limit or math.inf) * WORK_PER_SECOND / 2
    ):
        repeats = [lots] * (_MOST_RUNS - 1) if lines <= _LOT_LINES else [lots]
        for lot in (lot for again in repeats for lot in again):
            iterations = max(
                1, round(budget.iterations * lot.lines / lines / len(repeats) / len(assignments))
            )
            if not lot.run(assignments, batcher, iterations, budget, must_end=is_small):
                return
        return
    work = max(_LEAST_WORK, _ITERATION / lines)  # for each line
    pace = 0.0  # the seconds of that, on all sides
    for number in range(_MOST_RUNS):
        began, done = budget.seconds, 0
        for lot in lots:
            # Once a few days are measured, time is kept for the run that shows how much the work matters.
            is_enough = (
                not number and sum(len(each.days) for each in lots if each.runs) >= FEWEST_MEASURED_DAYS
            )
            needed = pace * (lot.lines + is_enough * _DEEPER * lots[0].lines)
            must_end = is_small and not number
            if needed >= budget.seconds_left and not must_end:
                break
            if not lot.run(
                assignments, batcher, max(1, round(work * lot.lines / _ITERATION)), budget, must_end=must_end
            ):
                return
            done += lot.lines
            pace = (budget.seconds - began) / done
        if not done or (number and done < lines):
            return
        affordable = _RUN_SHARE * budget.seconds_left / (pace * lines)
        more = max(affordable, 1 if number else _DEEPER if len(lots) > 1 else 1)
        work, pace = work * more, pace * more


def _quick_batches(instance: Instance) -> Ints:
    return by_size(instance, np.random.default_rng(0)) if instance.vehicles is None else instance.packing


def _routed(instance: Instance, assignment: Ints, batching: Ints) -> Solution:
    """A long history is routed in parts, since the quick exact router takes memory for each order."""
    instance = with_nearest_bins(instance, assignment)
    if len(batching) <= _ROUTED_ORDERS or instance.products.scattered:
        return routed_as(instance, assignment, batching)
    part = batching * math.ceil(len(batching) / _ROUTED_ORDERS) // (batching.max() + 1)
    pieces = []
    for orders in (np.flatnonzero(part == number) for number in np.unique(part)):
        some = instance.with_orders(instance.orders.take(orders))
        pieces.append(
            (routed_as(some, assignment, np.unique(batching[orders], return_inverse=True)[1]), orders)
        )
    return joined(instance, assignment, pieces)


def _good_start(instance: Instance, assignment: Ints, seed: int) -> Solution:
    """Long orders batch best by their size, and short ones by where their products lie."""
    settled = with_nearest_bins(instance, assignment)
    seeded = batching_of(seed_solution(settled, assignment, np.random.default_rng(seed)))
    starts = (routed_as(settled, assignment, batching) for batching in (seeded, _quick_batches(instance)))
    return min(starts, key=lambda start: start.cost)


def _by_day(instance: Instance, solution: Solution, day: Ints, days: int) -> Floats:
    """[days] the cost of each. `day` [n] is that of each order."""
    leaders = solution.members[solution.order_count > 0, 0]
    return (
        np.bincount(day[leaders], batch_costs(instance, solution), days).astype(float)
        if days
        else np.zeros(0)
    )
