"""Several walkers that anneal one solution together, each a part of its carts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from slaptorch.arrays import Ints
from slaptorch.batching.anneal import RELOCATE, Stint
from slaptorch.batching.problem import Problem
from slaptorch.batching.state import Solution
from slaptorch.batching.walker import Freedom, Walker, scope_of

_ONLY_RELOCATE = np.array([0.0, 0.0, 0.0, 1.0])
_LEAST_CARTS_IN_A_PART = 3
_MOST_POOL_ROWS = 2**16
_WORK_PER_POOL_ROW = 3000


class Means(NamedTuple):
    """What a search has to work with."""

    walkers: int
    work: float  # for each walker
    round_work: float  # that a thorough round would take


class Team:
    """For every stint, carts and locations are dealt out at random. Each walker changes only its own,
    in its own copy of the solution, so the parts fit together afterwards and no lock is needed."""

    def __init__(self, walkers: list[Walker], freedom: Freedom, rng: np.random.Generator) -> None:
        self.walkers, self.lead = walkers, walkers[0]
        self._freedom, self._rng = freedom, rng
        self.price = 0.0

    def start(self, solution: Solution, *, more_carts: bool = True) -> None:
        """Begin a round from `solution`. Without `more_carts`, a lone walker leaves empty carts empty."""
        self.lead.load(solution)
        self._whole = self.lead.whole(self._freedom)
        if not more_carts:
            self._whole = self._whole._replace(has_batch=solution.order_count > 0)

    def deal(self, stint: Stint) -> list[Callable[[], None]]:
        """One task for each walker. Call `gather` when all have run."""
        stint = stint._replace(price=self.price)
        if len(self.walkers) == 1:
            return [partial(self.lead.run, stint, self._whole)]
        parts, demand = len(self.walkers), self.lead.problem.demand
        self._shared, self._stint = self.lead.solution(), stint
        self._batch_part = self._deal_carts()
        order_part = self._batch_part[self.lead.state.now.of_order]

        # A location goes with the orders of a product in it. A product can move only if that is
        # also where all of its own orders went.
        location = self._shared.location
        pick_part = order_part[demand.pick_order]
        pick_product = np.repeat(np.arange(len(location)), np.diff(demand.first_pick))
        self._location_part = self._rng.integers(parts, size=len(self.lead.problem.shelves.point))
        self._location_part[location[pick_product]] = pick_part
        self._product_part = self._location_part[location]
        self._product_part[pick_product[pick_part != self._product_part[pick_product]]] = parts
        return [partial(self._run_part, part, np.flatnonzero(order_part == part)) for part in range(parts)]

    def _deal_carts(self) -> Ints:
        """[B] equal parts that keep each wave together where they can, since only its carts can trade."""
        demand, shared, parts = self.lead.problem.demand, self._shared, len(self.walkers)
        used, part = np.flatnonzero(shared.order_count), self._rng.integers(parts, size=len(shared.size))
        waves = self._rng.permutation(len(demand.first_of_wave))[demand.wave[shared.members[used, 0]]]
        part[used[np.lexsort((self._rng.random(len(used)), waves))]] = (
            np.arange(len(used)) * parts // len(used)
        )
        return part

    def _run_part(self, part: int, orders: Ints) -> None:
        walker, products, targets = self.walkers[part], self._freedom.products, self._freedom.targets
        freedom = Freedom(
            products[self._product_part[products] == part], targets[self._location_part[targets] == part]
        )
        if walker is not self.lead:
            walker.load(self._shared)
        walker.run(self._stint, scope_of(walker.problem, freedom, self._batch_part == part, orders))

    def gather(self) -> None:
        """Join the parts in the lead walker, and give the products that no part could move their turn."""
        if len(self.walkers) == 1:
            return
        joined = self._shared
        for part, walker in enumerate(self.walkers):
            batches, products, now = self._batch_part == part, self._product_part == part, walker.state.now
            for name in ("members", "order_count", "stops", "size"):
                getattr(joined, name)[batches] = getattr(now, name)[batches]
            joined.location[products] = walker.state.slots.location[products]
        self.lead.load(joined)
        products = self._freedom.products
        if len(left_out := products[self._product_part[products] == len(self.walkers)]):
            share = (1 - self._stint.mix[RELOCATE - 1]) * len(left_out) / len(products)
            stint = self._stint._replace(
                work=int(self._stint.work * share), hot=self._stint.cold, mix=_ONLY_RELOCATE
            )
            self.lead.run(stint, self._whole._replace(products=left_out.astype(np.uint32)))

    def steer(self, scale: float, finishing: bool) -> None:
        """Set the price of a move so that a limit on moves is nearly, but not quite, reached.

        At the limit no better move can get in; the price makes the weakest give way.
        """
        most = self._freedom.most_moved
        if most and not finishing and self.lead.moved > most - 2:
            self.price = max(self.price, 0.02 * scale) * 1.1
        else:
            self.price *= 0.5 if finishing else 0.9


def form_teams(problem: Problem, first: Solution, freedom: Freedom, means: Means, seed: int) -> list[Team]:
    """A team for each walker if one walker can finish a thorough round; else as few teams as can be."""
    carts, orders = int((first.order_count > 0).sum()), first.order_count.sum()
    # The same batches come up again and again only if they are small and products stay in place.
    small = orders <= min(6 * carts, 200) and first.stops.shape[1] < 500
    pooled = carts > 1 and small and not len(freedom.products)
    rows = min(_MOST_POOL_ROWS, 2 ** int(np.log2(max(means.work, 1e6) / _WORK_PER_POOL_ROW))) if pooled else 0
    # A limit on moves is one count for the whole solution, which parts could not keep to.
    together = means.work < means.round_work and not pooled and not freedom.most_moved
    parts = max(1, min(means.walkers, carts // _LEAST_CARTS_IN_A_PART)) if together else 1
    teams = []
    for team in range(means.walkers // parts):
        walkers = [Walker(problem, first, (seed, team, part), rows) for part in range(parts)]
        teams.append(Team(walkers, freedom, np.random.default_rng([seed, team])))
    return teams
