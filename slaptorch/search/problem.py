"""What a search for locations minimises, and under which limits."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from slaptorch.engine import Movable, Problem, problem_of, with_charges
from slaptorch.model import Charges, Instance
from slaptorch.runtime import NOWHERE, Floats, Ints


@dataclass(frozen=True)
class Effort:
    """What moving a product costs: a distance, or minutes if the instance has times. Placing a new one costs
    nothing."""

    fixed: float = 0.0
    per_distance: float = 0.0

    def times(self, factor: float) -> "Effort":
        """The same, scaled."""
        return Effort(self.fixed * factor, self.per_distance * factor)

    def of_each(self, instance: Instance, assignment: Ints) -> tuple[Floats, Floats]:
        """[N] how far each product is carried from today's location to that in `assignment` [N], and [N] the
        effort. It is carried around a blocked way."""
        warehouse = instance.warehouse
        home = instance.products.location
        is_moved = (home != NOWHERE) & (home != assignment)
        tails, heads = warehouse.point[home], warehouse.point[assignment]
        ways = np.where(is_moved, warehouse.distances[tails, heads], 0.0).astype(np.float64)
        if (is_blocked := ways > warehouse.longest_open).any():
            origins, row = np.unique(tails[is_blocked], return_inverse=True)
            ways[is_blocked] = warehouse.open_ways(origins)[row, heads[is_blocked]]
        return ways, self.fixed * is_moved + self.per_distance * ways

    def of_all(self, instance: Instance, assignment: Ints) -> float:
        """The effort of all moves to `assignment` [N]."""
        return float(self.of_each(instance, assignment)[1].sum())


@dataclass(frozen=True, eq=False)
class SlottingProblem:
    """Minimise the cost of picking the coming orders, plus the effort of the moves.

    Attributes:
        instance: The warehouse, its rules and costs, and the orders that a search may see.
        picks: [N] each product's order lines on the coming days.
        movable: Which products may move, where to, and how many of them.
        start: [N] a feasible assignment, from which chains of moves are counted.
        known_future: Whether the orders are those to come, rather than a history.
        forecast: [N] the picks that the user has given, and NaN for the other products; or None.
        effort: That of a move, as far as the coming orders have to pay it back.
        reserved: Moves that are decided already, each as some products and their targets. Those products are
            not `movable`, and keep what they will need of the quotas.
    """

    instance: Instance
    picks: Floats
    movable: Movable
    start: Ints
    known_future: bool = True
    forecast: Floats | None = None
    effort: Effort = field(default_factory=Effort)
    reserved: tuple[tuple[Ints, Ints], ...] = ()

    @classmethod
    def of_new_products(cls, instance: Instance, start: Ints) -> "SlottingProblem":
        """The problem of `solve`: only the products to slot move, for exactly these orders."""
        picks = instance.picks.astype(np.float64)
        return cls(instance, picks, Movable(instance.to_slot, instance.storage.open), start)

    @cached_property
    def known(self) -> Ints:
        """Of the products that may move, those that the orders or the user say anything of, and new ones."""
        is_known = (self.instance.picks > 0) | (self.instance.products.location == NOWHERE)
        if self.forecast is not None:
            is_known |= ~np.isnan(self.forecast)
        return self.movable.products[is_known[self.movable.products]]

    @cached_property
    def charges(self) -> Charges:
        """What each product would cost in each location on the coming days, beside the walking."""
        instance = self.instance
        stops = None
        if instance.reach.any():
            stops = self.picks * np.where(instance.picks, instance.visits / np.maximum(instance.picks, 1), 1)
        return instance.objective.charges(stops, picks=self.picks)

    @cached_property
    def arrays(self) -> Problem:
        """The problem as kernels read it. No move is quite free, or products would be shuffled for
        nothing."""
        instance = self.instance
        warehouse = instance.warehouse
        problem = with_charges(problem_of(instance), instance.charges)
        shelves = problem.shelves._replace(
            fixed_effort=float(self.effort.fixed / instance.cost_unit + 10 * problem.metric.epsilon),
            effort_per_distance=float(self.effort.per_distance * warehouse.unit / instance.cost_unit),
        )
        if self.reserved:
            quotas = shelves.quotas
            empty = quotas._replace(most=np.zeros(len(quotas.most)))
            added = empty.spare(self.start) - empty.spare(self.with_reserved(self.start))
            shelves = shelves._replace(quotas=quotas._replace(most=quotas.most - np.maximum(added, 0)))
        if self.effort.per_distance and np.isfinite(warehouse.longest_open):
            ways = warehouse.open_ways(np.arange(len(warehouse.points))) / warehouse.unit
            shelves = shelves._replace(carried=ways.astype(np.float32))
        return problem._replace(shelves=shelves)

    def with_reserved(self, assignment: Ints) -> Ints:
        """[N] `assignment` after the moves that are decided already, as far as the quotas have room."""
        for products, targets in self.reserved:
            moved = assignment.copy()
            moved[products] = targets
            if not self.instance.storage.over_quota(moved):
                assignment = moved
        return assignment

    def moving_only(self, products: Ints) -> "SlottingProblem":
        """The same, with all products bound to stay but those of `products` that may move now."""
        movable = replace(self.movable, products=np.intersect1d(self.movable.products, products))
        return replace(self, movable=movable)
