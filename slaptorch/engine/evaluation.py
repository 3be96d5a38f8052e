"""Single Batch Iterated: the batches, routes and true cost of one assignment."""

from concurrent.futures import Executor
from typing import Any

from slaptorch.engine.batching.batcher import Batcher
from slaptorch.engine.plans import plan_of
from slaptorch.engine.potential import Potential, potential_of
from slaptorch.engine.warm_up import compile_kernels
from slaptorch.model.assignments import resolve_assignment
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.budget import Budget, StoppingRule, require_budget
from slaptorch.runtime.errors import require_seed
from slaptorch.runtime.threads import ThreadPool

_DEFAULT_SECONDS = 1.0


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
    """Batch and route the orders for one assignment, for `time_limit` seconds (1 by default) or for
    `iterations`. Only an iteration budget gives the same plan every time.

    `assignment` is a candidate [M], or a mapping from product ids to location ids that covers at least
    the products to slot. Without it, products are where the instance has them.

    Waves are batched as separate problems. With an `executor`, its workers do that, each for the whole
    time limit, and `stop` is asked only at the end.
    """
    require_budget(time_limit, iterations)
    require_seed(seed)
    location = resolve_assignment(instance, {} if assignment is None else assignment)
    compile_kernels(instance)
    budget = Budget(time_limit or (None if iterations else _DEFAULT_SECONDS), iterations, stop)
    with ThreadPool(workers) as threads:
        plan = plan_of(instance, Batcher(seed, threads, executor)(instance, location, budget))
    if budget.interrupted:
        raise KeyboardInterrupt  # A cost from a shorter budget must not pass for the one asked for.
    return plan


def evaluate_potential(
    instance: Instance,
    assignment: Ints,
    *,
    time_limit: float | None,
    iterations: int | None,
    seed: int,
    workers: int | None,
    executor: Executor | None,
) -> Potential | None:
    """What better batching and routing would save under `assignment` [N], on the budget of an `evaluate`."""
    with ThreadPool(workers) as threads:
        budget = Budget(time_limit or (None if iterations else _DEFAULT_SECONDS), iterations)
        return potential_of(instance, (assignment, assignment), Batcher(seed, threads, executor), budget)
