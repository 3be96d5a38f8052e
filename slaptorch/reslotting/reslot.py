"""`reslot`: the few moves worth making in a warehouse that is already stocked."""

from collections.abc import Callable
from typing import Any

from slaptorch.engine.sbi import compile_kernels
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.model.validation import check
from slaptorch.reslotting.moves import Effort
from slaptorch.reslotting.relocation import Relocation
from slaptorch.reslotting.savings import Reslotting, compare, split_by_time
from slaptorch.reslotting.verdict import MEASURING, PRUNING, Verdict
from slaptorch.runtime.budget import Budget, Progress, require_budget
from slaptorch.runtime.errors import require_amount, require_count, require_seed
from slaptorch.runtime.threads import ThreadPool

DEFAULT_SECONDS = 30.0
_SEARCH = 0.55  # of the budget
_HURRIED_SECONDS = 2.0  # for measuring after Ctrl-C


def reslot(
    instance: Instance,
    *,
    max_moves: int | None = None,
    move_cost: float = 0.0,
    move_cost_per_distance: float = 0.0,
    holdout: float | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    on_progress: Callable[[Progress], Any] | None = None,
) -> Reslotting:
    """Move at most `max_moves` products, so that distance walked plus effort is least. New products are
    slotted as well, which is no move and takes no effort.

    The effort of a move is `move_cost` plus `move_cost_per_distance` times the way between its two
    locations, in the unit of distance. With `holdout`, that share of the waves, the latest, is kept
    from the search and used to measure the saving. The budget, 30 seconds by default, includes the
    measuring. Ctrl-C measures and returns the best moves so far.
    """
    require_budget(time_limit, iterations)
    require_seed(seed)
    require_count("max_moves", 0 if max_moves is None else max_moves, 0)
    require_amount("move_cost", move_cost, zero=True)
    require_amount("move_cost_per_distance", move_cost_per_distance, zero=True)
    parts = (instance,) if holdout is None else split_by_time(instance, holdout)
    effort, products = Effort(move_cost, move_cost_per_distance), len(instance.products.ids)
    most_moved = products if max_moves is None else min(int(max_moves), products)
    compile_kernels()
    budget = Budget(time_limit or (None if iterations else DEFAULT_SECONDS), iterations, on_progress)
    with ThreadPool(workers) as threads:
        relocation = Relocation(parts[0], effort, most_moved, budget, seed, threads)
        budget.until_interrupted(lambda: relocation.search(_SEARCH))
        verdict = Verdict(parts, relocation, effort, seed, threads)
        if not budget.interrupted:
            budget.until_interrupted(lambda: verdict.reach(budget))
        if budget.interrupted:
            verdict.reach(Budget(_HURRIED_SECONDS / MEASURING, None))
        before, after = _whole_plans(instance, verdict, budget, seed, threads)
    check(instance, after)
    return Reslotting(
        plan=after,
        before=before,
        chains=verdict.chains,
        fitted=verdict.comparisons[0],
        held_out=None if holdout is None else verdict.comparisons[1],
        seconds=budget.seconds,
        interrupted=budget.interrupted,
        history=tuple(budget.history),
    )


def _whole_plans(
    instance: Instance, verdict: Verdict, budget: Budget, seed: int, threads: ThreadPool
) -> tuple[Plan, Plan]:
    """Before and after for all the orders: the parts' batches together, unless those are too many."""
    sides = [each.before for each in verdict.comparisons], [each.after for each in verdict.comparisons]
    before, after = (
        Plan(sum(plan.cost for plan in plans), plans[0].assignment, sum((plan.batches for plan in plans), ()))
        for plans in sides
    )
    if instance.vehicles is not None and max(len(before.batches), len(after.batches)) > instance.vehicles:
        whole = compare(instance, verdict.assignments, lambda run: budget.part(run * PRUNING), seed, threads)
        return whole.before, whole.after
    return before, after
