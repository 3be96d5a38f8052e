"""Several annealers that anneal one solution together, each a part of its carts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from slaptorch.engine.annealer import Annealer, Movable, scope_of
from slaptorch.engine.kernels.problem import Problem
from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.kernels.trials import RELOCATE, Sweep
from slaptorch.runtime.arrays import Ints

_ONLY_RELOCATE = np.array([0.0, 0.0, 0.0, 1.0])
_LEAST_CARTS_IN_A_PART = 3
_MOST_POOL_ROWS = 2**16
_WORK_PER_POOL_ROW = 3000


class Resources(NamedTuple):
    """What a search has to work with."""

    annealers: int
    work: float  # for each annealer
    round_work: float  # that a thorough round would take


class Decomposition:
    """For every sweep, carts and locations are dealt out at random. Each annealer changes only its own,
    in its own copy of the solution, so the parts fit together afterwards and no lock is needed."""

    def __init__(self, annealers: list[Annealer], movable: Movable, rng: np.random.Generator) -> None:
        self.annealers, self.lead = annealers, annealers[0]
        self._movable, self._rng = movable, rng
        self.price = 0.0

    def start(self, solution: Solution, *, more_carts: bool = True) -> None:
        """Begin a round from `solution`. Without `more_carts`, a lone annealer leaves empty carts empty."""
        self.lead.load(solution)
        self._whole = self.lead.whole(self._movable)
        if not more_carts:
            self._whole = self._whole._replace(has_batch=solution.order_count > 0)

    def deal(self, sweep: Sweep) -> list[Callable[[], None]]:
        """One task for each annealer. Call `gather` when all have run."""
        sweep = sweep._replace(price=self.price)
        if len(self.annealers) == 1:
            return [partial(self.lead.run, sweep, self._whole)]
        parts, demand = len(self.annealers), self.lead.problem.demand
        self._shared, self._sweep = self.lead.solution(), sweep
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
        demand, shared, parts = self.lead.problem.demand, self._shared, len(self.annealers)
        used, part = np.flatnonzero(shared.order_count), self._rng.integers(parts, size=len(shared.size))
        waves = self._rng.permutation(len(demand.first_of_wave))[demand.wave[shared.members[used, 0]]]
        part[used[np.lexsort((self._rng.random(len(used)), waves))]] = (
            np.arange(len(used)) * parts // len(used)
        )
        return part

    def _run_part(self, part: int, orders: Ints) -> None:
        annealer, products, targets = self.annealers[part], self._movable.products, self._movable.targets
        movable = Movable(
            products[self._product_part[products] == part], targets[self._location_part[targets] == part]
        )
        if annealer is not self.lead:
            annealer.load(self._shared)
        annealer.run(self._sweep, scope_of(annealer.problem, movable, self._batch_part == part, orders))

    def gather(self) -> None:
        """Join the parts in the lead annealer, and give the products that no part could move their turn."""
        if len(self.annealers) == 1:
            return
        joined = self._shared
        for part, annealer in enumerate(self.annealers):
            batches, products, now = self._batch_part == part, self._product_part == part, annealer.state.now
            for name in ("members", "order_count", "stops", "size"):
                getattr(joined, name)[batches] = getattr(now, name)[batches]
            joined.location[products] = annealer.state.slots.location[products]
        self.lead.load(joined)
        products = self._movable.products
        if len(left_out := products[self._product_part[products] == len(self.annealers)]):
            share = (1 - self._sweep.mix[RELOCATE - 1]) * len(left_out) / len(products)
            sweep = self._sweep._replace(
                work=int(self._sweep.work * share), hot=self._sweep.cold, mix=_ONLY_RELOCATE
            )
            self.lead.run(sweep, self._whole._replace(products=left_out.astype(np.uint32)))

    def steer(self, scale: float, finishing: bool) -> None:
        """Set the price of a move so that a limit on moves is nearly, but not quite, reached.

        At the limit no better move can get in; the price makes the weakest give way.
        """
        most = self._movable.most_moved
        if most and not finishing and self.lead.moved > most - 2:
            self.price = max(self.price, 0.02 * scale) * 1.1
        else:
            self.price *= 0.5 if finishing else 0.9


def form_groups(
    problem: Problem, first: Solution, movable: Movable, resources: Resources, seed: int
) -> list[Decomposition]:
    """A group for each annealer if one annealer can finish a thorough round; else as few groups as can be."""
    carts, orders = int((first.order_count > 0).sum()), first.order_count.sum()
    # The same batches come up again and again only if they are small and products stay in place.
    small = orders <= min(6 * carts, 200) and first.stops.shape[1] < 500
    pooled = carts > 1 and small and not len(movable.products)
    rows = (
        min(_MOST_POOL_ROWS, 2 ** int(np.log2(max(resources.work, 1e6) / _WORK_PER_POOL_ROW)))
        if pooled
        else 0
    )
    # A limit on moves is one count for the whole solution, which parts could not keep to.
    together = resources.work < resources.round_work and not pooled and not movable.most_moved
    parts = max(1, min(resources.annealers, carts // _LEAST_CARTS_IN_A_PART)) if together else 1
    groups = []
    for group in range(resources.annealers // parts):
        annealers = [Annealer(problem, first, (seed, group, part), rows) for part in range(parts)]
        groups.append(Decomposition(annealers, movable, np.random.default_rng([seed, group])))
    return groups
