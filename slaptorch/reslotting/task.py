"""What a re-slotting search is given, and what it proposes."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from slaptorch.engine.batching.batcher import Batcher
from slaptorch.engine.batching.space import Movable
from slaptorch.engine.core.arrays import Problem
from slaptorch.engine.core.problem import problem_of, with_reach
from slaptorch.model.instance import Instance
from slaptorch.reslotting.demand import expected_picks
from slaptorch.reslotting.moves import Effort
from slaptorch.reslotting.result import Validation
from slaptorch.runtime.arrays import Floats, Ints
from slaptorch.runtime.budget import Budget


@dataclass(frozen=True, eq=False)
class Task:
    """The orders that a search may see, and the terms for its moves."""

    instance: Instance
    effort: Effort  # the share of it that these orders have to pay back
    most_moved: int
    known_future: bool  # whether the orders are those to come, rather than a history
    forecast: Floats | None  # [N] the user's expected order lines; NaN where none is given
    batcher: Batcher
    reserved: tuple[tuple[Ints, Ints], ...] = ()  # products and their targets: moves that are decided already

    @property
    def movable(self) -> Movable:
        """A history says nothing about a product that it does not hold, so that one is left alone."""
        instance = self.instance
        known = (
            instance.picks > 0 if self.forecast is None else (instance.picks > 0) | ~np.isnan(self.forecast)
        )
        stocked = instance.movable if self.known_future else instance.movable[known[instance.movable]]
        products, targets = (
            np.union1d(stocked, instance.to_slot),
            np.flatnonzero(instance.warehouse.holds_stock),
        )
        home = instance.products.location
        for decided, places in self.reserved:  # Chains share no location.
            targets = np.setdiff1d(targets, [*home[decided], *places])
            products = products[~np.isin(home[products], [*home[decided], *places])]
        return Movable(products, targets, self.most_moved - sum(len(decided) for decided, _ in self.reserved))

    @property
    def expected_picks(self) -> Floats | Ints:
        """[N] each product's order lines: as the user forecasts them, or else as known or as the history
        suggests."""
        picks = self.instance.picks if self.known_future else expected_picks(self.instance)
        return picks if self.forecast is None else np.where(np.isnan(self.forecast), picks, self.forecast)

    @property
    def problem(self) -> Problem:
        """With the effort of moves. No move is quite free, or products would be shuffled for nothing."""
        problem, unit = with_reach(problem_of(self.instance), self.instance), self.instance.cost_unit
        shelves = problem.shelves._replace(
            fixed_effort=float(self.effort.fixed / unit + 10 * problem.metric.epsilon),
            effort_per_distance=float(self.effort.per_distance * self.instance.warehouse.unit / unit),
        )
        return problem._replace(shelves=shelves)

    def on(self, instance: Instance) -> "Task":
        """The same for a part of the orders. Effort shrinks with it, since it is paid back over all of
        them."""
        share = len(instance.orders.product) / len(self.instance.orders.product)
        return replace(self, instance=instance, effort=self.effort.times(share), forecast=None)


class Proposal(NamedTuple):
    """Moves, before they are measured."""

    before: Ints  # [N] with new products slotted, and nothing moved
    after: Ints  # [N]
    chains: list[tuple[Ints, float]]  # the products of each, and its estimated saving


class Search(Protocol):
    """A way to find moves."""

    validation: Validation | None

    def run(self, budget: Budget) -> None:
        """Search. Ctrl-C may end this at any point."""

    def proposal(self, budget: Budget) -> Proposal:
        """The best moves so far, in short chains that each pay for their effort."""
