"""Measuring a saving honestly: both sides batched from scratch, by the same solver, seeds and budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from slaptorch.engine.batching.annealing.annealer import effort_of
from slaptorch.engine.batching.batcher import Batcher
from slaptorch.engine.batching.space import Movable
from slaptorch.engine.core.state import Solution
from slaptorch.engine.plans import batch_costs, cost_of, plan_of
from slaptorch.model.instance import Instance
from slaptorch.reslotting.demand import days_of, recent_picks
from slaptorch.reslotting.frequency import by_frequency
from slaptorch.reslotting.parameters import FREQUENCY_HALF_LIFE
from slaptorch.reslotting.result import Comparison, Validation
from slaptorch.reslotting.task import Task
from slaptorch.runtime.arrays import Floats, Ints
from slaptorch.runtime.budget import Budget

_RUNS = 3
_MOST_REPEATED_LINES = 20_000  # beyond this, one long run does better than three short ones
_RERUN_EVERY = 16  # days; the solver's noise is then seen on these


def compare(instance: Instance, sides: Sequence[Ints], batcher: Batcher, budget: Budget) -> Comparison:
    """`sides` are the assignments before and after, and perhaps that of the frequency rule."""
    distinct = [side for at, side in enumerate(sides) if at == 0 or not np.array_equal(side, sides[0])]
    days = days_of(instance.orders)
    repeats = len(instance.orders.product) <= _MOST_REPEATED_LINES or len(days.names) < 2
    count, solutions = _RUNS if repeats else 1, [list[Solution]() for _ in distinct]
    share = 1 / (count * len(distinct) + (not repeats) / _RERUN_EVERY)
    for run in range(count):  # In turns, so that a machine that slows down favours none.
        for own, side in zip(solutions, distinct, strict=True):
            own.append(
                _batched(instance, side, replace(batcher, seed=batcher.seed + run), budget.part(share))
            )
    runs = [
        next(own for own, other in zip(solutions, distinct, strict=True) if np.array_equal(other, side))
        for side in sides
    ]
    best = [min(own, key=lambda solution: solution.cost) for own in runs]
    before, after = (_by_day(instance, solution) for solution in best[:2])
    plan, noise, whole = plan_of(instance, best[0]), 0.0, cost_of(instance, best[0])
    if runs[1] is not runs[0] and repeats:
        noise = (
            instance.cost_unit
            * (sum(np.var([each.cost for each in own], ddof=1) for own in runs[:2]) / count) ** 0.5
        )
    elif runs[1] is not runs[0]:
        noise = _noise_of_one_run(instance, best[1], batcher, budget.part(share / _RERUN_EVERY))
    return Comparison(
        plan,
        plan if runs[1] is runs[0] else plan_of(instance, best[1]),
        float(noise),
        interval=_interval(before, after),
        days=days.names,
        by_frequency=1 - cost_of(instance, best[2]) / whole if len(best) > 2 and whole else None,
    )


def frequency_rule(task: Task, before: Ints) -> Ints:
    """[N] what an analyst would do instead, with as many moves: the most picked nearest to the depots."""
    instance = task.instance
    picks = instance.picks if task.known_future else recent_picks(instance, FREQUENCY_HALF_LIFE)
    return by_frequency(
        instance,
        before,
        picks,
        Movable(instance.movable, np.flatnonzero(instance.warehouse.holds_stock), task.most_moved),
    )


def cheapest(
    task: Task, instance: Instance, finalists: Sequence[Ints], budget: Budget
) -> tuple[int, Solution]:
    """Which of the assignments costs least on a sample of the task's orders, with its share of the effort."""
    share, problem = len(instance.orders.product) / len(task.instance.orders.product), task.problem
    solutions = [
        _batched(instance, each, task.batcher, budget.part(1 / len(finalists))) for each in finalists
    ]
    best = int(np.argmin([each.cost + share * effort_of(problem, each.location) for each in solutions]))
    return best, solutions[best]


def validate(
    task: Task, parts: tuple[Instance, Instance], before: Ints, finalists: Sequence[Ints], budget: Budget
) -> tuple[int, Validation]:
    """The best on the later part of finalists that were made on the earlier part, and how it did there."""
    earlier, later = parts
    share = 1 / (len(finalists) + 2)
    best, solution = cheapest(task, later, finalists, budget.part(share * len(finalists)))
    others = before, frequency_rule(task.on(earlier), before)
    today, plain = (
        _by_day(later, _batched(later, side, task.batcher, budget.part(share))) for side in others
    )
    after, whole = _by_day(later, solution), today.sum() or 1.0
    shares = float((today - after).sum() / whole), float((today - plain).sum() / whole)
    return best, Validation(shares[0], _interval(today, after), days_of(later.orders).names, shares[1])


def _batched(instance: Instance, assignment: Ints, batcher: Batcher, budget: Budget) -> Solution:
    solution = batcher(instance, assignment, budget)
    if budget.interrupted:
        raise KeyboardInterrupt
    return solution


def _by_day(instance: Instance, solution: Solution) -> Floats:
    """[days] the cost of each."""
    days, leaders = days_of(instance.orders), solution.members[solution.order_count > 0, 0]
    return np.bincount(days.of_order[leaders], batch_costs(instance, solution), len(days.names)).astype(float)


def _interval(before: Floats, after: Floats) -> tuple[float, float] | None:
    """The 95% confidence interval of the share saved, taking the days as a sample: Student's t on a ratio."""
    if len(before) < 2 or not before.sum():
        return None
    share = 1 - after.sum() / before.sum()
    error = np.std(before - after - share * before, ddof=1) / before.mean() / len(before) ** 0.5
    margin = stdtrit(len(before) - 1, 0.975) * error
    return float(share - margin), float(share + margin)


def _noise_of_one_run(instance: Instance, solution: Solution, batcher: Batcher, budget: Budget) -> float:
    """The standard error of a difference between two runs, from a second run on some of the days."""
    some = instance.orders.where(days_of(instance.orders).of_order % _RERUN_EVERY == 0)
    sample = replace(instance, orders=some, vehicles=None)
    again = _by_day(
        sample, _batched(sample, solution.location, replace(batcher, seed=batcher.seed + 1), budget)
    )
    first = _by_day(instance, solution)
    return float((((first[::_RERUN_EVERY] - again) ** 2).sum() * first.sum() / (again.sum() or 1.0)) ** 0.5)
