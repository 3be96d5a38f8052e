"""From two assignments to moves that can be carried out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slaptorch.engine import chains_of
from slaptorch.io import COLUMNS, Column
from slaptorch.model import Instance, working_days
from slaptorch.runtime import NOWHERE, Ints
from slaptorch.search import Effort, SlottingProblem

_LOOKED_AT = 64  # of the waiting moves, for one that needs nothing set aside


@dataclass(frozen=True)
class Move:
    """Take one product to another location.

    Attributes:
        sku: The product.
        source: The location to empty; None for a new product.
        target: The location to fill.
        distance: The way between the two.
        effort: What the move costs.
        set_aside: The products to take out of `target` first. Their own moves come later in the chain.
        min_quantity: The units at which to restock `target`, where sizes are known.
        max_quantity: The units that it holds, likewise.
    """

    sku: str
    source: str | None
    target: str
    distance: float
    effort: float
    set_aside: tuple[str, ...] = ()
    min_quantity: int | None = None
    max_quantity: int | None = None


@dataclass(frozen=True)
class Chain:
    """Moves to carry out in order. Chains share no location, so each can be done or left on its own.

    Attributes:
        moves: In working order.
        saving: The chain's own estimate, over as many days as the moves were chosen on.
    """

    moves: tuple[Move, ...]
    saving: float

    @property
    def effort(self) -> float:
        """The effort of all its moves."""
        return sum(move.effort for move in self.moves)

    @property
    def relocations(self) -> int:
        """How many of its moves count against `max_moves`: those of products that had a location."""
        return sum(move.source is not None for move in self.moves)


class Proposal(NamedTuple):
    """Moves, before they are measured."""

    before: Ints  # [N] with new products slotted, and nothing moved
    after: Ints  # [N]
    chains: list[tuple[Ints, float]]  # the products of each, and its estimated saving

    @classmethod
    def paying(cls, problem: SlottingProblem, after: Ints, chains: list[tuple[Ints, float]]) -> "Proposal":
        """The moves to `after` [N], but only the `chains` whose saving exceeds their effort, and those that
        make room under a quota for the others."""
        efforts = problem.effort.of_each(problem.instance, after)[1]
        after = after.copy()
        kept = []
        for products, saving in chains:
            targets = after[products]
            after[products] = problem.start[products]
            if saving > efforts[products].sum() or problem.instance.storage.over_quota(after):
                after[products] = targets
                kept.append((products, saving))
        return cls(problem.start, after, kept)

    def without_idle_bins(self, instance: Instance) -> "Proposal":
        """The same without chains in which a product's bins only trade places."""
        if not instance.products.scattered:
            return self
        after = self.after.copy()
        kept = []
        for products, saving in self.chains:
            owners = instance.products.first_bin[products]
            if sorted(zip(owners, self.before[products], strict=True)) == sorted(
                zip(owners, after[products], strict=True)
            ):
                after[products] = self.before[products]
            else:
                kept.append((products, saving))
        return Proposal(self.before, after, kept)


def chains_for(instance: Instance, proposal: Proposal, effort: Effort, due: float) -> tuple[Chain, ...]:
    """A proposal as a worker gets it: first the chains that only place new products, and then the others by
    their gain for each move, net of the share `due` of their effort.

    A search counts chains from where it has placed the new products. A worker takes those straight to their
    last locations, which links other moves. So a chain with a new product is formed anew, and each of its
    moves takes along its own effort and an equal share of the chain's gain.
    """
    home, after = instance.products.location, proposal.after
    efforts = due * effort.of_each(instance, after)[1]
    savings = np.zeros(len(home))
    source = np.where(home == NOWHERE, len(instance.locations) + np.arange(len(home)), home)
    ties = [np.zeros((2, 0), np.int64)]  # pairs of locations that keep a chain whole, such as a family's
    for products, saving in proposal.chains:
        moved = products[home[products] != NOWHERE]
        savings[moved] = efforts[moved] + (saving - efforts[moved].sum()) / max(1, len(moved))
        if len(moved) == len(products):
            ties.append(np.stack([home[products[:-1]], home[products[1:]]]))
    links = chains_of(*np.hstack([np.stack([source, after]), *ties]))
    groups = [group[group < len(home)] for group in links]
    moves = MoveList(instance, after, effort)
    chains = [Chain(moves.chain(products), float(savings[products].sum())) for products in groups]
    placings = sorted(
        (chain for chain in chains if not chain.relocations),
        key=lambda chain: instance.products.index[chain.moves[0].sku],
    )
    others = [chain for chain in chains if chain.relocations]
    others.sort(key=lambda chain: (due * chain.effort - chain.saving) / chain.relocations)
    return *placings, *others


class MoveList:
    """Puts the moves to `after` [N] in working order."""

    def __init__(self, instance: Instance, after: Ints, effort: Effort) -> None:
        storage = instance.storage
        home = instance.products.location
        everyone = np.arange(len(after))
        self._ids = instance.products.ids
        self._locations = instance.locations
        self._room = storage.room(home).tolist()
        self._home = home.tolist()
        self._after = after.tolist()
        self._need_before = storage.need(everyone, home).tolist()
        self._need_after = storage.need(everyone, after).tolist()
        self._ways, self._efforts = (each.tolist() for each in effort.of_each(instance, after))
        self._quantities = _quantities(instance, after)

    def move(self, product: int, set_aside: Sequence[int] = ()) -> Move:
        """That of one product."""
        home = self._home[product]
        return Move(
            self._ids[product],
            None if home == NOWHERE else self._locations[home],
            self._locations[self._after[product]],
            self._ways[product],
            self._efforts[product],
            tuple(self._ids[other] for other in set_aside),
            *self._quantities[product],
        )

    def chain(self, products: Ints) -> tuple[Move, ...]:
        """The moves of one group, each to a location that has room by then and holds no other bin of the same
        product. A ring of full locations is opened by setting a product aside, and that product's move
        follows at once where it can."""
        home, after, room, ids = self._home, self._after, self._room, self._ids
        waiting, standing = products.tolist(), defaultdict(list)
        for product in waiting:
            standing[home[product]].append(product)

        def in_the_way(product: int) -> int | None:
            others = standing[after[product]]
            if others and self._need_after[product] > room[after[product]]:
                return int(others[0])
            return next((other for other in others if ids[other] == ids[product]), None)

        def take_out(product: int) -> None:
            if product in standing[home[product]] and home[product] != NOWHERE:
                standing[home[product]].remove(product)
                room[home[product]] += self._need_before[product]

        moves = []
        in_hand: list[int] = []
        while waiting:
            ready = (each for each in waiting[:_LOOKED_AT] if in_the_way(each) is None)
            product = in_hand.pop() if in_hand else next(ready, waiting[0])
            waiting.remove(product)
            take_out(product)
            set_aside = []
            while (other := in_the_way(product)) is not None:
                set_aside.append(other)
                take_out(other)
            room[after[product]] -= self._need_after[product]
            in_hand += set_aside
            moves.append(self.move(product, set_aside))
        return tuple(moves)


def _quantities(instance: Instance, assignment: Ints) -> list[tuple[int | None, int | None]]:
    """[N] the units at which to restock each product's location in `assignment` [N], and those that it holds.
    Both are None where sizes do not limit it.

    The first lasts for an average working day; or for an average order line, if the days are not known. It
    is at most half of the second, so that a restock is worth the trip.
    """
    if (holding := instance.products.holding) is None:
        return [(None, None)] * len(assignment)
    most = holding.units_at(np.arange(len(assignment)), assignment)
    units = np.bincount(instance.orders.product, instance.orders.units, len(assignment))
    demand = units / (working_days(instance, instance) or np.maximum(instance.picks, 1))
    least = np.minimum(np.ceil(demand), np.floor(most / 2))
    return [
        (int(low), int(high)) if high < np.inf else (None, None)
        for low, high in zip(least.tolist(), most.tolist(), strict=True)
    ]


class MoveRows(NamedTuple):
    """The moves in working order."""

    columns: list[Column]
    rows: list[list[object]]  # an empty cell is ""


def move_rows(chains: Sequence[Chain]) -> MoveRows:
    """A chain's saving and effort are on its last row. Amounts are rounded to two decimals."""
    rows: list[dict[str, object]] = []
    for number, chain in enumerate(chains, 1):
        for move in chain.moves:
            is_last = move is chain.moves[-1]
            cells = {
                "step": len(rows) + 1,
                "chain": number,
                "from": move.source,
                "to": move.target,
                "set_aside_first": " | ".join(move.set_aside),
                "chain_saving": chain.saving if is_last else None,
                "chain_effort": chain.effort if is_last else None,
            }
            rows.append(vars(move) | cells)
    columns = [
        each for each in COLUMNS if not each.is_optional or any(row[each.name] is not None for row in rows)
    ]
    return MoveRows(columns, [[_cell(row[each.name]) for each in columns] for row in rows])


def _cell(value: object) -> object:
    return "" if value is None else round(value, 2) if isinstance(value, float) else value
