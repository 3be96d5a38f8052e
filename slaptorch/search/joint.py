"""The joint search: locations, batches and routes annealed together."""

from functools import partial

import numpy as np

from slaptorch.engine.annealer import Movable
from slaptorch.engine.multistart import MultiStart
from slaptorch.engine.problem import problem_of, with_targets
from slaptorch.engine.sbi import first_batching, fresh_start
from slaptorch.search.run import Run

_MOST_SCREENING_SHARE = 0.15  # of a time limit


def joint(run: Run) -> None:
    """Anneal from the best of the assignment by pick frequency and, unless screening would take too long,
    the screened candidates. With nothing to slot, this only batches and routes."""
    instance, starts = run.instance, [run.best]
    seconds = run.seconds_to_screen + run.batching_seconds * ((run.screen.top_k - 1) // run.threads.size)
    if len(instance.to_slot) and seconds < _MOST_SCREENING_SHARE * run.budget.seconds_left:
        kept = run.screened(_MOST_SCREENING_SHARE / 2)
        with run.watch.stage("evaluate"):
            tasks = [partial(first_batching, instance, at, np.random.default_rng(run.seed)) for _, at in kept]
            starts += run.evaluate(kept, tasks)
        starts = sorted(starts, key=lambda solution: solution.cost)[: max(1, len(starts) - 1)]
        run.offer(starts[0])
    with run.watch.stage("improve"):
        problem, movable = problem_of(instance), Movable()
        if len(instance.to_slot):
            targets = instance.storage.open
            problem, movable = with_targets(problem, targets), Movable(instance.to_slot, targets)
        rng = np.random.default_rng(run.seed)
        multistart = MultiStart(problem, starts[0], movable, run.budget, instance.warehouse.unit)
        multistart.run(
            lambda start: fresh_start(instance, starts[start % len(starts)].location, rng, start),
            run.seed,
            run.threads,
        )
        run.offer(multistart.best)
