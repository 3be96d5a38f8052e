"""Single Batch Iterated: the batches, routes and true cost of one assignment."""

import math
import time
from concurrent.futures import Executor
from typing import Any

from slaptorch.engine.batching.batcher import Batcher
from slaptorch.engine.plans import plan_of
from slaptorch.engine.potential import Potential, potential_of
from slaptorch.engine.sufficiency import default_budget, needed_work, warn_if_short
from slaptorch.engine.warm_up import compile_kernels
from slaptorch.model import Instance, Plan, require_instance, resolve_assignment
from slaptorch.runtime import (
    Budget,
    Ints,
    StoppingRule,
    ThreadPool,
    require_budget,
    require_seed,
    worker_count,
)


def evaluate(
    instance: Instance,
    assignment: Any = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: StoppingRule | None = None,
    executor: Executor | None = None,
) -> Plan:
    """Find the true cost of one assignment, by batching and routing the orders.

    Each wave is batched as a separate problem. The default budget grows with the input, from 1 second to at
    most 2 minutes, so that the cost is within about 3% of a thorough run's.

    Args:
        instance: The problem, with M products to slot.
        assignment: A candidate [M], or a mapping from product ids to location ids that covers at least the
            products to slot. Without it, products are where the instance has them.
        time_limit: In seconds.
        iterations: A budget under which a seed gives the same plan every time.
        seed: Of all random choices.
        workers: The most cores to use.
        stop: Called with a `Progress` after each iteration. It ends the search by returning True.
        executor: Spreads the waves over its workers. Each runs for the whole time limit, and `stop` is asked
            only at the end.

    Returns:
        The best plan found for that assignment.

    Raises:
        InputError: If the assignment is incomplete or breaks a storage rule, or an argument is out of range.
        KeyboardInterrupt: On Ctrl-C, since a cost from a shorter budget must not pass for the one asked for.

    Warns:
        InputWarning: If the budget was far too short for a cost near that of a thorough run.
    """
    require_instance(instance)
    require_budget(time_limit, iterations)
    require_seed(seed)
    location = resolve_assignment(instance, {} if assignment is None else assignment)
    compile_kernels(instance)
    budget = (
        Budget(time_limit, iterations, stop)
        if time_limit or iterations
        else default_budget(needed_work(instance), stop)
    )
    with ThreadPool(workers) as threads:
        began, cores = time.process_time(), threads.size if executor is None else worker_count(executor)
        solution = Batcher(seed, threads, executor)(instance, location, budget)
        spent = time.process_time() - began if executor is None else budget.seconds * cores
    if budget.interrupted:
        raise KeyboardInterrupt  # A cost from a shorter budget must not pass for the one asked for.
    warn_if_short(instance, budget, spent, cores)
    return plan_of(instance, solution)


def evaluate_potential(
    instance: Instance,
    assignment: Ints,
    *,
    time_limit: float | None,
    seed: int,
    workers: int | None,
    executor: Executor | None,
) -> Potential | None:
    """What better batching and routing would save under `assignment` [N]."""
    with ThreadPool(workers) as threads:
        batcher = Batcher(seed, threads, executor)
        return potential_of(instance, (assignment, assignment), batcher, time_limit or math.inf, instance)
