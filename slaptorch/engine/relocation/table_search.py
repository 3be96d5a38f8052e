"""Choosing moves from a table of what each product would cost in each cell of the floor."""

from dataclasses import dataclass
from functools import cache
from itertools import count
from math import gcd

import numpy as np

from slaptorch.engine.batching.annealing.annealer import effort_of
from slaptorch.engine.batching.space import Movable
from slaptorch.engine.core.arrays import Problem
from slaptorch.engine.core.problem import problem_of, with_charges
from slaptorch.engine.core.random import new_rng
from slaptorch.engine.core.state import new_slots
from slaptorch.engine.relocation.priced_moves import (
    Limits,
    Prices,
    Turns,
    Workspace,
    choose_in_turn,
    improve_assignment,
    link_locations,
)
from slaptorch.engine.relocation.short_chains import Rings, close_rings
from slaptorch.engine.relocation.tables import Table
from slaptorch.model import Charges, Storage, generate_instance
from slaptorch.runtime import NOWHERE, Floats, Ints, distinct


@dataclass(frozen=True)
class Steps:
    """How the search steers."""

    longest_chain: int = 6  # moves that a worker has to do in one go
    most_cut_loss: float = 0.03  # the share of the gain that may go in undoing chains that cannot be cut
    pairs: int = 2_000_000  # that one step tries: of a product and a location, or of two moves in a chain
    turns_for_a_move: int = 8  # under a limit on moves, so many products at home get a turn for each
    least_looks: int = 24  # at locations, for each product, all the same
    price_step: float = 1.15  # by which the price of a move rises at the limit on moves
    last_prices: tuple[float, ...] = 1.0, 0.7, 0.0, 0.0  # shares of that price, for the last turns


STEPS = Steps()


class TableSearch:
    """An assignment that is improved a step at a time, each step with a table of its own.

    Where the number of moves is limited, a price on each move is steered so that the limit is just reached.
    The weakest moves then give way to better ones. `least_price` is charged in any case, and `effort`
    scales how many moves are tried.
    """

    def __init__(
        self, problem: Problem, movable: Movable, origin: Ints, *, least_price: float, effort: float = 1.0
    ) -> None:
        self.assignment = origin.astype(np.int64)
        self._least_price = least_price
        self._pairs = effort * STEPS.pairs
        self._problem = with_charges(problem, Charges.none())  # Each table has its own.
        self._products = distinct(movable.products)
        self._targets = np.random.default_rng(0).permutation(movable.targets)
        self._price: float | None = None
        self.keeps_chains_short = False
        by_origin, locations = np.argsort(origin, kind="stable"), len(problem.shelves.point)
        self._limits = Limits(
            np.isin(np.arange(len(origin)), self._products),
            self._targets,
            self._targets,
            self._targets,
            0,
            movable.most_moved,
            len(origin),
            origin.astype(np.int64),
            np.searchsorted(origin[by_origin], np.arange(locations + 1)),
            by_origin,
        )
        chain = np.zeros(2 * STEPS.longest_chain + 2, np.int64)
        self._space = Workspace(new_slots(problem.shelves), new_rng(0), np.zeros(len(origin)), chain)

    def sort(self, storage: Storage, picks: Floats | Ints, trips: Floats) -> bool:
        """Put the products with the most `picks` [N] where `trips` [L] are shortest, and return True; unless
        a rule or the limit on moves is in the way. Products that tie keep their order."""
        products, origin = self._products, self._limits.origin
        if not storage.is_free or self._limits.most_moved < np.count_nonzero(
            self._problem.shelves.home[products] >= 0
        ):
            return False
        free = np.setdiff1d(self._targets, np.delete(origin, products))
        if len(free) < len(products):
            return False
        ranked = products[np.lexsort((trips[origin[products]], -picks[products]))]
        self.assignment[ranked] = free[np.argsort(trips[free], kind="stable")[: len(products)]]
        return True

    def choose(self, table: Table, rents: Floats, members: Ints) -> None:
        """Let the products take their best cells, the most picked first, at `rents` [C] for a unit of room.
        `members` are the targets, cell by cell and the best first. This heeds no limit on moves."""
        first = np.searchsorted(table.cell[members], np.arange(len(rents) + 1))
        limits = self._limits._replace(targets=members.astype(np.int64), first_target=first)
        products = self._products[np.argsort(-table.scale[self._products], kind="stable")].astype(np.int64)
        refused = np.full(len(rents), NOWHERE)
        turns = Turns(products, limits.may_move.copy(), rents.astype(np.float64), first[:-1].copy(), refused)
        prices = _prices(table, self._least_price)
        choose_in_turn(self._problem.shelves, prices, limits, self._space, turns, self.assignment)

    def improve(self, table: Table, rng: np.random.Generator) -> None:
        """Give every product a turn, for its best move or exchange."""
        gains, most = self._gains(table), self._limits.most_moved
        if self._price is None:
            at_stake = self._gains(table, self._limits.origin)
            self._price = float(np.sort(at_stake)[-1 - most // 2]) / 2 if 0 < most < len(gains) else 0.0
        self._turns(table, self._price, gains, np.argsort(-gains * rng.uniform(0.2, 1, len(gains))))
        used = self._moved / max(1, most)
        at_limit = self._moved >= 0.99 * most - 1  # No further exchange fits.
        self._price *= STEPS.price_step if at_limit else min(1 / STEPS.price_step**0.5, max(0.5, used**0.7))

    def finish(self, table: Table) -> None:
        """Use up the limit on moves, best moves first, and drop any move that is not needed."""
        for share in STEPS.last_prices if self._price else STEPS.last_prices[-1:]:
            gains = self._gains(table)
            self._turns(table, share * (self._price or 0.0), gains, np.argsort(-gains, kind="stable"))

    def shorten(self, storage: Storage, table: Table) -> None:
        """Cut long chains where that costs least, and from now on let none grow long.

        A chain may have no cut, above all where several of its moves meet in a shared location. Such chains
        are made anew in short ones, unless that loses more than a little.
        """
        if not self._limits.most_moved or self.keeps_chains_short:
            return
        origin = self._limits.origin
        if simple := [
            chain for chain in self._long_chains() if _is_simple(origin[chain], self.assignment[chain])
        ]:
            self._cut(storage, table, np.concatenate(simple))
        self._limits = self._limits._replace(longest_chain=STEPS.longest_chain)
        self.keeps_chains_short = True
        if uncut := self._long_chains():
            long, products = self.assignment.copy(), np.concatenate(uncut)
            self.assignment[products] = origin[products]
            for _ in range(2):
                self.finish(table)
            most = self._total(table, long)
            most += STEPS.most_cut_loss * (self._total(table, origin) - most)
            if self._total(table, self.assignment) > most or storage.over_quota(self.assignment):
                self.assignment = long

    def _long_chains(self) -> list[Ints]:
        chains = chains_of(self._limits.origin, self.assignment)
        return [chain for chain in chains if len(chain) > STEPS.longest_chain]

    def _cut(self, storage: Storage, table: Table, products: Ints) -> None:
        """The most picked come first, while there are still many ways to close a ring."""
        products = products[np.argsort(-table.scale[products], kind="stable")]
        sources, targets = self._limits.origin[products], self.assignment[products]
        location = np.concatenate([sources, np.setdiff1d(targets, sources)])
        node, lifted = np.zeros(len(storage.capacity), np.int64), self.assignment.copy()
        node[location], lifted[products] = np.arange(len(location)), NOWHERE
        onward = node[np.concatenate([targets, np.setdiff1d(sources, targets)])]
        rings = Rings(
            location,
            np.concatenate([products, np.full(len(location) - len(products), NOWHERE)]),
            storage.room(lifted)[location],
            onward,
            np.argsort(onward),
            np.zeros(len(location), bool),
            np.random.default_rng(0).permutation(len(location)),
            storage.quotas.spare(self.assignment),
        )
        breadth = 1 + int(self._pairs) * STEPS.longest_chain // max(1, len(location))
        prices = _prices(table, self._least_price + (self._price or 0.0))
        close_rings(self._problem.shelves, prices, rings, STEPS.longest_chain, breadth)
        lifted[products] = location[onward[: len(products)]]
        if storage.twins(lifted).sum() <= storage.twins(self.assignment).sum():
            self.assignment = lifted

    def _total(self, table: Table, assignment: Ints) -> float:
        picking = float(table.costs(self._products, assignment[self._products]).sum())
        return picking + effort_of(self._problem, assignment)

    @property
    def _moved(self) -> int:
        home = self._problem.shelves.home
        return int(np.count_nonzero((home != NOWHERE) & (home != self.assignment)))

    def _gains(self, table: Table, assignment: Ints | None = None) -> Floats:
        """The most that each product that may move could gain."""
        products, at = self._products, self.assignment if assignment is None else assignment
        least = table.least[table.row[products]] * table.scale[products]
        return table.costs(products, at[products]) - least

    def _turns(self, table: Table, price: float, gains: Floats, order: Ints) -> None:
        """A product at home that could not gain its price has no need of a turn; nor, under a limit on moves,
        has one that is far down the `order`."""
        prices, (metric, _, shelves, *_) = _prices(table, price + self._least_price), self._problem
        is_away = self.assignment[self._products] != shelves.home[self._products]
        could_gain = (~is_away & (gains > prices.move))[order]
        could_gain &= could_gain.cumsum() <= STEPS.turns_for_a_move * (
            self._limits.most_moved + STEPS.least_looks
        )
        turns = self._products[order[is_away[order] | could_gain]]
        cell, cells = table.cell[self._targets], table.rows.shape[1]
        stakes = np.sqrt(table.scale.astype(np.float64))  # The most picked look the farthest.
        looks = STEPS.least_looks + (self._pairs / (stakes[turns].sum() or 1.0) * stakes).astype(np.int64)
        limits = self._limits._replace(
            targets=self._targets[np.argsort(cell, kind="stable")].astype(np.int64),
            first_target=np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=cells))]),
            looks=looks,
            stride=next(step for step in count(int(0.38 * cells)) if gcd(step, cells) == 1),
        )
        improve_assignment(
            metric, shelves, prices, limits, self._space, turns.astype(np.int64), self.assignment
        )


def _prices(table: Table, move: float) -> Prices:
    cell, row = table.cell.astype(np.uint32), table.row.astype(np.uint32)
    return Prices(cell, table.rows, table.columns, row, table.scale, table.charges, move)


def _is_simple(sources: Ints, targets: Ints) -> bool:
    """Whether no two moves leave one location, or come to one."""
    return len(distinct(sources)) == len(distinct(targets)) == len(sources)


@cache
def compile_table_search() -> None:
    """Compile or load the kernels, before any clock starts."""
    instance = generate_instance(layout="open", orders=2, products=2, to_slot=0, locations=2)
    search = TableSearch(problem_of(instance), Movable(), instance.first_assignment, least_price=0.0)
    table = Table.by_rank(instance.picks, instance.warehouse.round_trip)
    search.choose(table, np.zeros(table.rows.shape[1]), np.zeros(0, np.int64))
    search.finish(table)
    search._cut(instance.storage, table, np.zeros(0, np.int64))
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
