"""`replay`: what re-slotting a little every week would have saved over a history."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np
import torch

from slaptorch.engine import Batcher, compile_kernels
from slaptorch.model import Instance, days_a_week, mapping_of, require_instance, working_days
from slaptorch.reslotting.rounds.result import Habit, Outcome, Period, Replay
from slaptorch.reslotting.rounds.timeline import Timeline
from slaptorch.reslotting.rounds.tracks import ITERATIONS, Round, rounds_of
from slaptorch.runtime import (
    Budget,
    Floats,
    InputError,
    InputWarning,
    Ints,
    Progress,
    ThreadPool,
    counted,
    require_amount,
    require_budget,
    require_count,
    require_seed,
    run_jobs,
)
from slaptorch.search import Effort, Search, compile_search, costs_with, detail_for, one_torch_thread

_WARM_UP = 10  # days before the first round, unless a period is longer
_SMALL_LINES = 2000  # in a period whose days are all batched well; of a larger one, a single day is
_WORK = 12_000  # for each order line of those; short orders need that much


def replay(
    instance: Instance,
    *,
    every: int | None = None,
    max_moves: int | Iterable[int | None] | None = 50,
    warm_up: int | None = None,
    move_cost: float = 0.0,
    move_cost_per_distance: float = 0.0,
    payback_days: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    on_progress: Callable[[Progress], Any] | None = None,
) -> Replay:
    """Find out what re-slotting in regular rounds would have saved over the instance's history.

    After a warm-up, each round chooses moves as `reslot` does, with less work and from the earlier days only.
    It is measured on the days until the next. Beside it are doing nothing, following the frequency rule in
    every round, and making all the moves at once. A product without a location is placed on the day of its
    first order, which is no move.

    All work is counted, not timed, so a seed gives the same moves on any number of cores, whatever days
    follow them. Ctrl-C returns the rounds so far.

    Args:
        instance: The warehouse as it was stocked at the start, and its orders. Only days with orders count as
            days; without dates, each wave is one.
        every: The days from one round to the next. By default each calendar week begins with a round; without
            dates, every fifth wave does.
        max_moves: The most products that one round moves, or None for any number. Give several, such as
            `[20, 50, 200]`, to compare them.
        warm_up: The days before the first round: by default 10, or `every` if that is more.
        move_cost: The fixed effort of a move: a distance, or minutes if the instance has times.
        move_cost_per_distance: The effort for each unit of distance that a product is carried.
        payback_days: The days within which a move must be expected to pay for its effort; by default 30.
        time_limit: In seconds. If it is tight, periods are measured more roughly. If it still does not hold
            all rounds, the later ones are left out, with a warning. By default there is none.
        seed: Of all random choices.
        workers: The most cores to use.
        executor: Its workers measure the periods, while the next rounds are chosen here.
        on_progress: Called with a `Progress` after each round. Its `iteration` counts the rounds, and its
            `cost` is that of the periods measured so far, under the first limit on moves.

    Returns:
        The periods under each limit on moves, with their assignments and what they saved.

    Raises:
        InputError: For a bad argument, or a history that is too short for one round.
    """
    require_instance(instance)
    require_budget(time_limit, None)
    require_seed(seed)
    require_amount("move_cost", move_cost, zero=True)
    require_amount("move_cost_per_distance", move_cost_per_distance, zero=True)
    for name, days in (("every", every), ("warm_up", warm_up)):
        require_count(name, 1 if days is None else days)
    require_amount("payback_days", 1 if payback_days is None else payback_days)
    limits, timeline = _limits(max_moves), Timeline(instance)
    periods = timeline.periods(every, warm_up or max(_WARM_UP, every or 0))
    compile_kernels(instance)
    compile_search(instance, device := torch.device("cpu"))
    budget = Budget(time_limit, None)
    effort = Effort(move_cost, move_cost_per_distance)
    with ThreadPool(workers) as threads, one_torch_thread():
        search = Search.on(
            timeline.warmed_up(periods[0].start), detail_for(None, ITERATIONS), device, seed, threads
        )
        with ThreadPool(workers) as inner:  # A track must not wait for the threads that run the tracks.
            rounds = rounds_of(
                timeline, periods, limits, effort, payback_days, replace(search, threads=inner), threads
            )
            done = _measured(
                timeline, len(periods), rounds, Batcher(seed, threads, executor), budget, on_progress
            )
    return _result(instance, timeline, limits, done, every, budget.seconds)


class _Job(NamedTuple):
    """One period to measure."""

    number: int
    days: range
    sides: list[Ints]  # assignments [N]
    is_hurried: bool
    seed: int
    workers: int


def _measured(
    timeline: Timeline,
    periods: int,
    rounds: Iterator[Round],
    batcher: Batcher,
    budget: Budget,
    on_progress: Callable[[Progress], Any] | None,
) -> list[tuple[Round, Floats]]:
    """Make the rounds until they end, time runs out, or Ctrl-C comes; each with the costs [S] of its sides.
    The clock decides how many are made and how well they are measured. There is at least one, or Ctrl-C
    passes."""
    made: list[Round] = []
    costs: dict[int, Floats] = {}

    def so_far() -> list[Floats]:
        return [costs[number] for number in takewhile(costs.__contains__, count())]

    def jobs() -> Iterator[_Job]:
        """Without an executor, each is done before the next round is made."""
        first_seconds = pace = 0.0
        with suppress(KeyboardInterrupt):  # An executor's workers may still finish the earlier rounds.
            for number, each in enumerate(rounds):
                made.append(each)
                is_behind = budget.seconds_left < pace * (periods - number) and number > 0
                workers = 1 if batcher.executor else batcher.threads.size
                yield _Job(number, each.days, each.sides, is_behind, batcher.seed, workers)
                if on_progress:
                    cost = float(sum(sides[1] for sides in so_far()))
                    on_progress(Progress(budget.seconds, len(made), len(made) / periods, cost))
                if number:  # The first round is the longest, so the pace is that of the others.
                    pace = (budget.seconds - first_seconds) / number
                else:
                    first_seconds = budget.seconds
                if budget.seconds_left < pace:
                    return

    with suppress(KeyboardInterrupt):
        for job, sides in run_jobs(_costs, [(timeline, jobs())], batcher.executor):
            costs[job.number] = sides
    if not (done := list(zip(made, so_far(), strict=False))):
        raise KeyboardInterrupt
    return done


def _costs(timeline: Timeline, job: _Job) -> Floats:
    """[S] what a period's orders cost under each side. The day that is batched well goes round the week."""
    instance = timeline.instance(timeline.orders(job.days), job.sides[0])
    compile_kernels(instance)
    days = None if len(instance.orders.product) <= _SMALL_LINES else np.array([job.number % len(job.days)])
    with ThreadPool(job.workers) as threads:
        return costs_with(
            instance, job.sides, Batcher(job.seed, threads), 0 if job.is_hurried else _WORK, days
        )


def _limits(max_moves: int | Iterable[int | None] | None) -> list[int | None]:
    limits = list(max_moves) if isinstance(max_moves, Iterable) else [max_moves]
    if not limits:
        raise InputError("max_moves is an empty list; give at least one limit, or None for any number")
    for limit in limits:
        require_count("max_moves", 0 if limit is None else limit, 0)
    return list(dict.fromkeys(None if limit is None else int(limit) for limit in limits))


def _result(
    instance: Instance,
    timeline: Timeline,
    limits: Sequence[int | None],
    done: Sequence[tuple[Round, Floats]],
    every: int | None,
    seconds: float,
) -> Replay:
    periods = [_periods(timeline, *each) for each in done]
    days = range(done[0][0].days.start, done[-1][0].days.stop)
    total = len(timeline.names)
    if days.stop < total:
        warnings.warn(
            f"{instance.name}: the replay ended after {counted(len(done), 'round')}, on "
            f"{timeline.names[days[-1]]}, and leaves out the last {counted(total - days.stop, 'day')}; "
            "allow more time, or make rounds less often",
            InputWarning,
            stacklevel=3,
        )
    return Replay(
        habits=tuple(map(Habit, limits, zip(*periods, strict=True))),
        every=every,
        weeks=len(days) / total * (working_days(instance, instance) or total) / days_a_week(instance),
        unit="min" if instance.timing else instance.warehouse.unit_name,
        days_left=total - days.stop,
        seconds=seconds,
    )


def _periods(timeline: Timeline, made: Round, costs: Floats) -> Iterator[Period]:
    """For each limit on moves. `costs` are those of the round's sides."""
    days, (baseline, *others) = made.days, costs.tolist()
    each_cost = iter(others)
    for tracks in made.tracks:
        reslot, rule, once = (Outcome(baseline, next(each_cost), each.moves, each.effort) for each in tracks)
        site = timeline.instance(timeline.orders(range(0)), tracks.reslot.locations)
        yield Period(
            first_day=timeline.names[days[0]],
            last_day=timeline.names[days[-1]],
            days=len(days),
            assignment=mapping_of(site, tracks.reslot.locations),
            placed=tuple(dict.fromkeys(site.products.ids[timeline.count(days.start) :])),
            sent_back=tracks.reslot.sent_back,
            reslot=reslot,
            by_frequency=rule,
            once=once,
        )
