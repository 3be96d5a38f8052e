"""Choosing moves from a table of what each product would cost in each cell of the floor."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from slaptorch.engine.batching.annealing.annealer import effort_of
from slaptorch.engine.batching.space import Movable
from slaptorch.engine.core.arrays import Problem
from slaptorch.engine.core.problem import problem_of
from slaptorch.engine.core.random import new_rng
from slaptorch.engine.core.state import new_slots
from slaptorch.engine.relocation.priced_moves import (
    Limits,
    Prices,
    Workspace,
    improve_assignment,
    link_locations,
)
from slaptorch.model.rules import Storage
from slaptorch.model.synthetic import generate_instance
from slaptorch.runtime.arrays import NOWHERE, Floats, Ints


@dataclass(frozen=True)
class Steps:
    """How the search steers."""

    longest_chain: int = 6  # moves that a worker has to do in one go
    most_cut: int = 128  # products of one chain, among whose pairs a cut is sought
    cuts_tried: int = 8  # since where locations are shared, not every exchange cuts
    pairs: int = 5_000_000  # of a product and a location, in one step. Near-equal locations abound
    least_breadth: int = 256  # locations for each product, all the same
    price_step: float = 1.15  # by which the price of a move rises at the limit on moves, and falls below it
    last_prices: tuple[float, ...] = 1.0, 0.7, 0.0, 0.0  # shares of that price, for the last turns


STEPS = Steps()


class TableSearch:
    """An assignment that is improved a step at a time, each step with a table of its own.

    Where the number of moves is limited, a price on each move is steered so that the limit is just reached.
    The weakest moves then give way to better ones. `least_price` is charged in any case.
    """

    def __init__(self, problem: Problem, movable: Movable, origin: Ints, *, least_price: float) -> None:
        self.assignment, self._least_price = origin.astype(np.int64), least_price
        self._problem, self._products = problem, np.unique(movable.products)
        self.movable = movable
        self._price: float | None = None
        self.keeps_chains_short = False
        by_origin, locations = np.argsort(origin, kind="stable"), len(problem.shelves.point)
        self._limits = Limits(
            np.isin(np.arange(len(origin)), self._products),
            np.tile(np.random.default_rng(0).permutation(movable.targets), 2).astype(np.uint32),
            0,
            movable.most_moved,
            len(origin),
            origin.astype(np.int64),
            np.searchsorted(origin[by_origin], np.arange(locations + 1)),
            by_origin,
        )
        chain = np.zeros(2 * STEPS.longest_chain + 2, np.int64)
        self._space = Workspace(new_slots(len(origin), locations), new_rng(0), np.zeros(len(origin)), chain)

    def step(self, cell: Ints, table: Floats, rng: np.random.Generator) -> None:
        """Give every product a turn on `table` [N, C], whose cells the locations are in by `cell` [L]."""
        gains, most = self._gains(cell, table), self._limits.most_moved
        if self._price is None:
            self._price = float(np.sort(gains)[-1 - most // 2]) / 2 if 0 < most < len(gains) else 0.0
        self._improve(_prices(cell, table), self._price, gains, rng.permutation(len(gains)))
        at_limit = self._moved >= 0.99 * most - 1  # No further exchange fits.
        self._price *= STEPS.price_step if at_limit else 1 / STEPS.price_step

    def finish(self, cell: Ints, table: Floats) -> None:
        """Use up the limit on moves, best moves first, and drop any move that is not needed."""
        prices = _prices(cell, table)
        for share in STEPS.last_prices if self._price else STEPS.last_prices[-2:]:
            gains = self._gains(cell, table)
            self._improve(prices, share * (self._price or 0.0), gains, np.argsort(-gains, kind="stable"))

    def shorten(self, storage: Storage, cell: Ints, table: Floats) -> None:
        """Cut long chains where that costs least, and from now on let none grow long.

        Exchanging the targets of two products in a chain cuts it in two. The products that only make room
        hardly care where they go, so there is usually a cheap cut. A chain with no cut at all is undone.
        """
        if not self._limits.most_moved or self.keeps_chains_short:
            return
        origin, waiting = self._limits.origin, chains_of(self._limits.origin, self.assignment)
        room = storage.room(self.assignment)
        while waiting:
            if len(chain := waiting.pop()) <= STEPS.longest_chain:
                continue
            for pair in self._cuts(storage, room, cell, table, chain[:: 1 + len(chain) // STEPS.most_cut]):
                cut = self.assignment.copy()
                cut[pair] = cut[pair[::-1]]
                parts = chains_of(origin[chain], cut[chain])
                if max(map(len, parts)) < len(chain):
                    waiting += [chain[part] for part in parts]
                    break
            else:
                cut = np.where(np.isin(np.arange(len(origin)), chain), origin, self.assignment)
            for sign, at in ((1, self.assignment[chain]), (-1, cut[chain])):
                np.add.at(room, at, sign * storage.need(chain, at))
            self.assignment = cut
        self._limits = self._limits._replace(longest_chain=STEPS.longest_chain)
        self.keeps_chains_short = True

    def _cuts(self, storage: Storage, room: Floats, cell: Ints, table: Floats, products: Ints) -> Ints:
        """[k, 2] the cheapest exchanges among `products` that the storage rules allow."""
        at, shelves = self.assignment[products], self._problem.shelves
        costs = table[products[:, None], cell[at]].astype(np.float64)  # of each in each one's location
        home = shelves.home[products, None]
        carried = (
            self._problem.metric.outward[shelves.point[home], shelves.point[at]] * shelves.effort_per_distance
        )
        costs += ((home != at) & (home != NOWHERE)) * (
            self._least_price + (self._price or 0.0) + shelves.fixed_effort + carried
        )
        fits = storage.need(products[:, None], at) <= room[at] + storage.need(products, at)
        costs[~(fits & storage.in_zone(products[:, None], at))] = np.inf
        with np.errstate(invalid="ignore"):
            change = costs - costs.diagonal()[:, None]
        one, other = np.triu_indices(len(products), 1)
        losses = change[one, other] + change[other, one]
        best = np.argpartition(losses, min(STEPS.cuts_tried, len(losses) - 1))[: STEPS.cuts_tried]
        best = best[np.argsort(losses[best], kind="stable")]
        best = best[np.isfinite(losses[best])]
        return products[np.column_stack([one[best], other[best]])]

    @property
    def effort(self) -> float:
        """That of all moves, relative."""
        return effort_of(self._problem, self.assignment)

    @property
    def _moved(self) -> int:
        home = self._problem.shelves.home
        return int(np.count_nonzero((home != NOWHERE) & (home != self.assignment)))

    def _gains(self, cell: Ints, table: Floats) -> Floats:
        """The most that each product that may move could gain."""
        return (
            table[self._products, cell[self.assignment[self._products]]] - table.min(axis=1)[self._products]
        )

    def _improve(self, prices: Prices, price: float, gains: Floats, order: Ints) -> None:
        """A product at home that could not gain its price has no need of a turn."""
        prices, (metric, _, shelves, *_) = prices._replace(move=price + self._least_price), self._problem
        is_away = self.assignment[self._products] != shelves.home[self._products]
        turns = self._products[order[(is_away | (gains > prices.move))[order]]]
        breadth = min(
            len(self._limits.targets) // 2, max(STEPS.least_breadth, STEPS.pairs // max(1, len(turns)))
        )
        improve_assignment(
            metric,
            shelves,
            prices,
            self._limits._replace(breadth=breadth),
            self._space,
            turns,
            self.assignment,
        )


def _prices(cell: Ints, table: Floats) -> Prices:
    return Prices(cell.astype(np.uint32), table, np.ascontiguousarray(table.T), 0.0)


@cache
def compile_table_search() -> None:
    """Compile or load the kernels, before any clock starts."""
    instance = generate_instance(layout="open", orders=2, products=2, to_slot=0, locations=2)
    search = TableSearch(problem_of(instance), Movable(), instance.first_assignment, least_price=0.0)
    search.finish(np.zeros(len(instance.locations), np.int64), np.zeros((2, 2), np.float32))
    chains_of(np.arange(1), np.arange(1) + 1)


def chains_of(before: Ints, after: Ints) -> list[Ints]:
    """The products whose location differs, in groups that have no location in common."""
    if not len(changed := np.flatnonzero(before != after)):
        return []
    sources, targets = before[changed].astype(np.int64), after[changed].astype(np.int64)
    root = np.empty(max(sources.max(), targets.max()) + 1, np.int64)
    link_locations(sources, targets, root)
    number = root[sources]
    order = np.argsort(number, kind="stable")
    return np.split(changed[order], np.flatnonzero(np.diff(number[order])) + 1)
