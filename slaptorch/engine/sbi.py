"""Single Batch Iterated: the batches, routes and true cost of one assignment."""

from functools import cache, partial
from typing import Any

import numpy as np

from slaptorch.engine.annealer import Annealer, Movable, plan_of, routed
from slaptorch.engine.construction import seed_solution, unrouted
from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.multistart import MultiStart
from slaptorch.engine.problem import problem_of
from slaptorch.engine.schedule import HOT, Schedule, full_work
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.model.synthetic import generate_instance
from slaptorch.model.validation import resolve_assignment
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
) -> Plan:
    """Batch and route the orders for one assignment, for `time_limit` seconds (1 by default) or for
    `iterations`. Only an iteration budget gives the same plan every time.

    `assignment` is a candidate [M], or a mapping from product ids to location ids that covers at least
    the products to slot. Without it, products are where the instance has them.
    """
    require_budget(time_limit, iterations)
    require_seed(seed)
    location = resolve_assignment(instance, {} if assignment is None else assignment)
    compile_kernels()
    budget = Budget(time_limit or (None if iterations else _DEFAULT_SECONDS), iterations, stop)
    with ThreadPool(workers) as threads:
        plan = plan_of(instance, best_batching(instance, location, budget, seed, threads))
    if budget.interrupted:
        raise KeyboardInterrupt  # A cost from a shorter budget must not pass for the one asked for.
    return plan


def best_batching(
    instance: Instance, assignment: Ints, budget: Budget, seed: int, threads: ThreadPool
) -> Solution:
    """The best batching of `assignment` [N] that `budget` buys."""
    rng, unit = np.random.default_rng(seed), instance.warehouse.unit
    first = first_batching(instance, assignment, rng)
    budget.report(first.cost * unit, 0)
    multistart = MultiStart(problem_of(instance), first, Movable(), budget, unit)
    multistart.run(partial(fresh_start, instance, assignment, rng), seed, threads)
    return multistart.best


def fresh_start(instance: Instance, assignment: Ints, rng: np.random.Generator, number: int) -> Solution:
    """Seed-based batches; for an odd `number`, the tightest packing instead, if that saves a cart."""
    seeded = seed_solution(instance, assignment, rng)
    if number % 2 and instance.packing.max() + 1 < np.count_nonzero(seeded.order_count):
        return unrouted(instance, assignment, instance.packing)
    return seeded


def first_batching(instance: Instance, assignment: Ints, rng: np.random.Generator) -> Solution:
    """One pass of seed-based batching, routed."""
    return routed(problem_of(instance), seed_solution(instance, assignment, rng))


def rebatch(
    instance: Instance, start: Solution, work: float, seeds: tuple[int, ...], heat: float | None = None
) -> Solution:
    """One round of annealing from `start`, on one core and without a clock. By default it is as hot
    as `work` can make good."""
    problem = problem_of(instance)
    annealer = Annealer(problem, start, seeds)
    annealer.load(start)
    loaded, scope = annealer.solution(), annealer.whole(Movable())
    schedule = Schedule.of(problem, loaded, Movable())
    for sweep in schedule.round(work, heat or schedule.affordable_heat(work)):
        annealer.run(sweep, scope)
    return annealer.solution() if annealer.cost < loaded.cost else loaded


def batching_for(instance: Instance, assignment: Ints, work: float, seeds: tuple[int, ...]) -> Solution:
    """A batching of `assignment` [N] from scratch, on one core and without a clock."""
    return rebatch(
        instance, seed_solution(instance, assignment, np.random.default_rng(seeds)), work, seeds, HOT
    )


def round_work(instance: Instance) -> float:
    """The work of one thorough round of batching."""
    orders = instance.orders
    return full_work(len(orders.ids), len(orders.product), len(np.unique(orders.wave)))


def carried_over(solution: Solution, assignment: Ints) -> Solution:
    """The batches and routes of `solution` as a start for `assignment` [N]; loading repairs them."""
    return solution._replace(location=assignment.astype(np.int32))


@cache
def compile_kernels() -> None:
    """Compile or load every search kernel by solving a tiny instance, before any clock starts."""
    instance = generate_instance(layout="open", orders=4, products=4, to_slot=0, locations=4, cart=2)
    plan_of(instance, batching_for(instance, instance.first_assignment, 100, (0,)))
