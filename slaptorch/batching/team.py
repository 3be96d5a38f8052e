"""Several chains that anneal one solution together, each a part of its carts."""

from collections.abc import Callable
from functools import partial

import numpy as np

from slaptorch.arrays import Ints
from slaptorch.batching.anneal import RELOCATE, Stint
from slaptorch.batching.chain import Chain, Freedom, scope_of
from slaptorch.batching.state import Solution

_ONLY_RELOCATE = np.array([0.0, 0.0, 0.0, 1.0])


class Team:
    """For every stint, carts and locations are dealt out at random. Each chain changes only its own,
    in its own copy of the solution, so the parts fit together afterwards and no lock is needed."""

    def __init__(self, chains: list[Chain], freedom: Freedom, rng: np.random.Generator) -> None:
        self.chains, self.lead = chains, chains[0]
        self._freedom, self._rng = freedom, rng
        self.price = 0.0

    def start(self, solution: Solution) -> None:
        """Begin a round from `solution`."""
        self.lead.load(solution)
        self._whole = self.lead.whole(self._freedom)

    def deal(self, stint: Stint) -> list[Callable[[], None]]:
        """One task for each chain. Call `gather` when all have run."""
        stint = stint._replace(price=self.price)
        if len(self.chains) == 1:
            return [partial(self.lead.run, stint, self._whole)]
        parts, demand = len(self.chains), self.lead.problem.demand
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
        demand, shared, parts = self.lead.problem.demand, self._shared, len(self.chains)
        used, part = np.flatnonzero(shared.order_count), self._rng.integers(parts, size=len(shared.size))
        waves = self._rng.permutation(len(demand.first_of_wave))[demand.wave[shared.members[used, 0]]]
        part[used[np.lexsort((self._rng.random(len(used)), waves))]] = (
            np.arange(len(used)) * parts // len(used)
        )
        return part

    def _run_part(self, part: int, orders: Ints) -> None:
        chain, products, targets = self.chains[part], self._freedom.products, self._freedom.targets
        freedom = Freedom(
            products[self._product_part[products] == part], targets[self._location_part[targets] == part]
        )
        if chain is not self.lead:
            chain.load(self._shared)
        chain.run(self._stint, scope_of(chain.problem, freedom, self._batch_part == part, orders))

    def gather(self) -> None:
        """Join the parts in the lead chain, and give the products that no part could move their turn."""
        if len(self.chains) == 1:
            return
        joined = self._shared
        for part, chain in enumerate(self.chains):
            batches, products, now = self._batch_part == part, self._product_part == part, chain.state.now
            for name in ("members", "order_count", "stops", "size"):
                getattr(joined, name)[batches] = getattr(now, name)[batches]
            joined.location[products] = chain.state.slots.location[products]
        self.lead.load(joined)
        products = self._freedom.products
        if len(left_out := products[self._product_part[products] == len(self.chains)]):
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
