"""`reslot`: the few moves worth making in a warehouse that is already stocked."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from slaptorch.engine.assignment import compile_table_search
from slaptorch.engine.batching import Batcher
from slaptorch.engine.rounds import compile_kernels
from slaptorch.model.instance import Instance
from slaptorch.model.validation import check
from slaptorch.reslotting.demand import FEWEST_DAYS, days_of, given_picks
from slaptorch.reslotting.exact_search import ExactSearch
from slaptorch.reslotting.moves import Effort
from slaptorch.reslotting.parameters import MOST_EXACT_HISTORY, MOST_EXACT_LINES
from slaptorch.reslotting.recommendation import recommend
from slaptorch.reslotting.result import Reslotting
from slaptorch.reslotting.splitting import split_by_time
from slaptorch.reslotting.task import Search, Task
from slaptorch.runtime.budget import Budget, Progress, require_budget
from slaptorch.runtime.errors import InputWarning, require_amount, require_count, require_seed
from slaptorch.runtime.threads import ThreadPool

if TYPE_CHECKING:
    from slaptorch.scoring.tensors import Device

DEFAULT_SECONDS = 30.0
_HURRIED_SECONDS = 2.0  # for measuring after Ctrl-C


def reslot(
    instance: Instance,
    *,
    max_moves: int | None = None,
    move_cost: float = 0.0,
    move_cost_per_distance: float = 0.0,
    holdout: float | None = None,
    forecast: Mapping[str, float] | None = None,
    known_future: bool = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    device: "Device" = "cpu",
    workers: int | None = None,
    executor: Executor | None = None,
    on_progress: Callable[[Progress], Any] | None = None,
) -> Reslotting:
    """Move at most `max_moves` products, so that distance walked plus effort is least. New products are
    slotted as well, which is no move and takes no effort.

    The orders are a history, from which the coming days are forecast; `forecast` gives some or all products'
    order lines a day instead. With `known_future`, or with orders of fewer than 15 days, the moves are for
    exactly these orders.

    The effort of a move is `move_cost` plus `move_cost_per_distance` times the way between its two
    locations, in the unit of distance. With `holdout`, that share of the waves, the latest, is kept
    from the search and used to measure the saving. An `InputWarning` says if the moves do not clearly pay.

    The budget, 30 seconds by default, includes the measuring. Large inputs are searched on `device`, and
    with an `executor`, its workers do the measuring. Ctrl-C measures and returns the best moves so far.
    """
    require_budget(time_limit, iterations)
    require_seed(seed)
    require_count("max_moves", 0 if max_moves is None else max_moves, 0)
    require_amount("move_cost", move_cost, zero=True)
    require_amount("move_cost_per_distance", move_cost_per_distance, zero=True)
    parts = (instance,) if holdout is None else split_by_time(instance, holdout)
    picks = None if forecast is None else given_picks(parts[0], forecast)
    known_future = known_future or len(days_of(parts[0].orders).names) < FEWEST_DAYS
    most_moved = min(
        len(instance.products.ids), len(instance.products.ids) if max_moves is None else int(max_moves)
    )
    compile_kernels()
    compile_table_search()
    budget = Budget(time_limit or (None if iterations else DEFAULT_SECONDS), iterations, on_progress)
    with ThreadPool(workers) as threads:
        effort, batcher = Effort(move_cost, move_cost_per_distance), Batcher(seed, threads, executor)
        task = Task(parts[0], effort, most_moved, known_future, picks, batcher)
        search, results = _search_for(task, parts, device, budget), []
        budget.until_interrupted(lambda: search.run(budget))
        if not budget.interrupted:
            budget.until_interrupted(lambda: results.append(recommend(instance, parts, task, search, budget)))
        result = (
            results[0]
            if results
            else recommend(instance, parts, task, search, Budget(_HURRIED_SECONDS, None))
        )
    check(instance, result.plan)
    if result.doubt:
        warnings.warn(f"{instance.name}: {result.doubt}", InputWarning, stacklevel=2)
    return replace(
        result, seconds=budget.seconds, interrupted=budget.interrupted, history=tuple(budget.history)
    )


def _search_for(task: Task, parts: Sequence[Instance], device: "Device", budget: Budget) -> Search:
    lines = len(task.instance.orders.product)
    is_small = lines <= (MOST_EXACT_LINES if task.known_future else MOST_EXACT_HISTORY)
    if is_small and (task.forecast is None or not lines):
        if device != "cpu":
            from slaptorch.scoring.tensors import find_device

            find_device(device)  # It goes unused, but a wrong name should not wait for a larger input.
        return ExactSearch(task, validates=not task.known_future and len(parts) == 1)
    from slaptorch.reslotting.surrogate_search import SurrogateSearch  # Loading torch takes seconds.

    return SurrogateSearch(task, device, budget, sum(len(part.orders.product) for part in parts))
