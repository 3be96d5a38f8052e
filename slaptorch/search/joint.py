"""The joint search: locations, batches and routes annealed together."""

from functools import partial

import numpy as np

from slaptorch.engine import (
    Movable,
    MultiStart,
    SearchSpace,
    Solution,
    first_batching,
    problem_of,
    seed_solution,
    with_charges,
    with_targets,
)
from slaptorch.runtime import Budget
from slaptorch.search.parameters import JOINT
from slaptorch.search.run import Run


def joint(run: Run) -> None:
    """Anneal from the best of the first assignment and, unless screening would take too long,
    the screened candidates. With nothing to slot, this only batches and routes."""
    instance, starts = run.instance, [run.best]
    seconds = run.seconds_to_screen + run.batching_seconds * ((run.screen.top_k - 1) // run.threads.size)
    if len(instance.to_slot) and seconds < JOINT.most_screening * run.budget.seconds_left:
        kept = run.screened(JOINT.most_screening / 2)
        with run.watch.stage("evaluate"):
            tasks = [partial(first_batching, instance, at, np.random.default_rng(run.seed)) for _, at in kept]
            for (score, _), solution in zip(kept, run.in_time(tasks), strict=True):
                if solution is not None:
                    run.note(score, solution)
                    starts.append(solution)
        starts = sorted(starts, key=run.total)[: max(1, len(starts) - 1)]
        run.offer(starts[0])
    with run.watch.stage("improve"):
        if len(instance.to_slot):
            anneal(run, starts, run.budget)
        run.batch(run.best)


def anneal(run: Run, starts: list[Solution], budget: Budget) -> None:
    """From `starts`, of which the first is the best, until the time for batching alone has come."""
    instance, targets, rng = run.instance, run.instance.storage.open, np.random.default_rng(run.seed)
    problem = with_charges(with_targets(problem_of(instance), targets), instance.charges)
    space = SearchSpace(instance, problem, Movable(instance.to_slot, targets))
    # With products in place, batching has exact routes on aisles, and may overfill carts.
    batches_better = space.by_size or bool(instance.warehouse.floor.aisles) or run.chooses_bins

    def fresh(number: int) -> Solution:
        return seed_solution(instance, starts[number % len(starts)].location, rng)

    search = MultiStart(
        space, starts[0]._replace(cost=run.total(starts[0])), fresh, budget, instance.warehouse.unit
    )
    search.run(run.seed, run.threads, until=1 - JOINT.batching * batches_better)
    run.offer(search.best._replace(cost=search.best.cost - instance.charges.total(search.best.location)))
