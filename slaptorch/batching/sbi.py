"""Single Batch Iterated: the batches, routes and true cost of one assignment."""

from functools import cache, partial
from typing import Any

import numpy as np

from slaptorch.arrays import Ints
from slaptorch.batching.annealer import Annealer
from slaptorch.batching.problem import problem_of
from slaptorch.batching.schedule import HOT, Schedule, full_work
from slaptorch.batching.seeding import seed_solution, unrouted
from slaptorch.batching.state import Solution
from slaptorch.batching.walker import Freedom, Walker, plan_of, routed
from slaptorch.budget import Budget, StoppingRule, require_budget
from slaptorch.errors import require_seed
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.model.synthetic import generate_instance
from slaptorch.model.validation import resolve_assignment
from slaptorch.threads import Crew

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
    with Crew(workers) as crew:
        plan = plan_of(instance, best_batching(instance, location, budget, seed, crew))
    if budget.interrupted:
        raise KeyboardInterrupt  # A cost from a shorter budget must not pass for the one asked for.
    return plan


def best_batching(instance: Instance, assignment: Ints, budget: Budget, seed: int, crew: Crew) -> Solution:
    """The best batching of `assignment` [N] that `budget` buys."""
    rng, unit = np.random.default_rng(seed), instance.warehouse.unit
    first = first_batching(instance, assignment, rng)
    budget.report(first.cost * unit, 0)
    annealer = Annealer(problem_of(instance), first, Freedom(), budget, unit)
    annealer.run(partial(fresh_start, instance, assignment, rng), seed, crew)
    return annealer.best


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
    walker = Walker(problem, start, seeds)
    walker.load(start)
    loaded, scope = walker.solution(), walker.whole(Freedom())
    schedule = Schedule.of(problem, loaded, Freedom())
    for stint in schedule.round(work, heat or schedule.affordable_heat(work)):
        walker.run(stint, scope)
    return walker.solution() if walker.cost < loaded.cost else loaded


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
