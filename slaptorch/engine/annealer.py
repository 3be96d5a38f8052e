"""One annealing search as a Python object, and the movable that it is given."""

from dataclasses import dataclass, field

import numpy as np

from slaptorch.engine.kernels.held_karp import MOST_EXACT_STOPS, solve_exactly
from slaptorch.engine.kernels.pool import new_pool
from slaptorch.engine.kernels.problem import Problem
from slaptorch.engine.kernels.random import new_rng
from slaptorch.engine.kernels.state import Scope, Solution, new_state
from slaptorch.engine.kernels.trials import RELOCATE, Sweep, anneal, load
from slaptorch.engine.problem import problem_of
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan, build_plan
from slaptorch.runtime.arrays import NOWHERE, Bools, Ints


def _none() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Movable:
    """Which products a search may move, and where to. By default it only batches and routes."""

    products: Ints = field(default_factory=_none)  # one listed twice is tried twice as often
    targets: Ints = field(default_factory=_none)
    most_moved: int = 0  # of the products that have a location today


def scope_of(problem: Problem, movable: Movable, has_batch: Bools, orders: Ints) -> Scope:
    """The scope that grants `movable` within some carts, whose orders are `orders`."""
    shelves = problem.shelves
    has_product, has_target = np.zeros(len(shelves.home), bool), np.zeros(len(shelves.point), bool)
    has_product[movable.products], has_target[movable.targets] = True, True
    follows = has_product & (shelves.home == NOWHERE) & (np.diff(problem.demand.first_pick) == 1)
    lists = orders, np.flatnonzero(has_batch), movable.products, movable.targets
    orders, batches, products, targets = (values.astype(np.uint32) for values in lists)
    return Scope(
        orders, batches, products, targets, has_batch, has_product, has_target, follows, movable.most_moved
    )


class Annealer:
    """A solution under annealing. A annealer belongs to one thread at a time."""

    def __init__(self, problem: Problem, like: Solution, seeds: tuple[int, ...], pool_rows: int = 0) -> None:
        self.problem = problem
        self.state = new_state(problem, like, new_rng(*seeds))
        self.pool = new_pool(like, pool_rows)

    def load(self, solution: Solution) -> None:
        """Continue from `solution`, first completing and improving its routes."""
        if solution.stops.shape != self.state.now.stops.shape:
            self.state = new_state(self.problem, solution, self.state.scratch.rng)
        load(self.problem, self.state, self.pool, solution)

    def run(self, sweep: Sweep, scope: Scope) -> None:
        """Anneal for one sweep."""
        if not (len(scope.products) and len(scope.targets)):
            sweep = sweep._replace(mix=np.minimum(sweep.mix / sweep.mix[RELOCATE - 1], 1.0))
        if len(scope.orders):
            anneal(self.problem, self.state, scope, self.pool, sweep)

    def whole(self, movable: Movable) -> Scope:
        """The scope of every cart."""
        now = self.state.now
        return scope_of(
            self.problem, movable, np.ones(len(now.order_count), bool), np.arange(len(now.of_order))
        )

    @property
    def moved(self) -> int:
        """How many products are away from today's location."""
        return int(self.state.journal.tally["moved"][0])

    @property
    def cost(self) -> float:
        """The relative length of all routes, plus the effort of all moves."""
        length = float(self.state.now.length.sum())
        return length + (effort_of(self.problem, self.state.slots.location) if self.moved else 0.0)

    def solution(self) -> Solution:
        """A copy of where the search stands."""
        now, location = self.state.now, self.state.slots.location.copy()
        return Solution(
            self.cost, location, now.members.copy(), now.order_count.copy(), now.stops.copy(), now.size.copy()
        )


def routed(problem: Problem, solution: Solution) -> Solution:
    """The solution with its routes completed and locally optimal, and its cost under `problem`."""
    annealer = Annealer(problem, solution, (0,))
    annealer.load(solution)
    return annealer.solution()


def effort_of(problem: Problem, assignment: Ints) -> float:
    """The relative effort of moving from today's locations to `assignment` [N]."""
    shelves = problem.shelves
    moved = np.flatnonzero((shelves.home != NOWHERE) & (shelves.home != assignment))
    ways = problem.metric.outward[shelves.point[shelves.home[moved]], shelves.point[assignment[moved]]]
    return shelves.fixed_effort * len(moved) + shelves.effort_per_distance * float(ways.sum(dtype=np.float64))


def plan_of(instance: Instance, solution: Solution) -> Plan:
    """The plan of a solution, with its short routes made optimal."""
    stops = solution.stops.copy()
    solve_exactly(
        problem_of(instance).metric,
        stops,
        solution.size,
        np.zeros((1 << MOST_EXACT_STOPS, MOST_EXACT_STOPS + 1)),
    )
    batches = [
        (solution.members[batch, : solution.order_count[batch]], stops[batch, 1 : solution.size[batch] - 1])
        for batch in np.flatnonzero(solution.order_count)
    ]
    return build_plan(instance, solution.location, batches)
