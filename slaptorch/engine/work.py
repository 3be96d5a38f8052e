"""Work, the unit in which kernels are budgeted: one distance look-up."""

from slaptorch.runtime.budget import Budget

ITERATION_WORK = 2_000_000
"""The work of one annealer in one iteration, under an iteration budget."""
WORK_PER_SECOND = 7e8
"""About what one core does, for planning. Only the clock ends a time budget."""


def work_left(budget: Budget) -> float:
    """About how much work one annealer can still do."""
    by_clock = max(1e-3, budget.seconds_left) * WORK_PER_SECOND
    if budget.iterations is None:
        return by_clock
    by_count = max(1, budget.iterations - budget.iteration) * ITERATION_WORK
    # The limit, not the time left, caps the count, so that a run that finishes its iterations repeats.
    return min(by_count, (budget.time_limit or float("inf")) * WORK_PER_SECOND)
