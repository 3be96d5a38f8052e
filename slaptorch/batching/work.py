"""Work, the unit in which kernels are budgeted: one distance look-up."""

from slaptorch.budget import Budget

ITERATION_WORK = 2_000_000
"""The work of one chain in one iteration, under an iteration budget."""
WORK_PER_SECOND = 7e8
"""About what one core does, for planning. Only the clock ends a time budget."""


def work_left(budget: Budget) -> float:
    """About how much work one chain can still do."""
    if budget.iterations is not None:
        return max(1, budget.iterations - budget.iteration) * ITERATION_WORK
    return max(1e-3, budget.seconds_left) * WORK_PER_SECOND
