"""From two assignments to moves that can be carried out."""

from collections import defaultdict
from dataclasses import dataclass

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE, Ints


@dataclass(frozen=True)
class Move:
    """Take a product to `target`. If that is still in use, first take the products `set_aside` out of
    it; their own moves come later in the chain."""

    sku: str
    source: str | None  # None for a new product
    target: str
    distance: float
    effort: float
    set_aside: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chain:
    """Moves to carry out in order. Chains share no location, so each can be done or left on its own."""

    moves: tuple[Move, ...]
    saving: float  # its own estimate, over as many days as the moves were chosen on

    @property
    def effort(self) -> float:
        """The effort of all its moves."""
        return sum(move.effort for move in self.moves)

    @property
    def relocations(self) -> int:
        """How many of its moves count against `max_moves`: those of products that had a location."""
        return sum(move.source is not None for move in self.moves)


@dataclass(frozen=True)
class Effort:
    """What moving a product costs: a distance, or minutes if the instance has times. Placing a new one costs
    nothing."""

    fixed: float
    per_distance: float

    def times(self, factor: float) -> "Effort":
        """The same, scaled."""
        return Effort(self.fixed * factor, self.per_distance * factor)

    def move(self, instance: Instance, product: int, target: int, set_aside: tuple[str, ...] = ()) -> Move:
        """The move of a product from today's location to `target`."""
        warehouse = instance.warehouse
        sku = instance.products.ids[product]
        home = instance.products.location[product]
        if home == NOWHERE:
            return Move(sku, None, warehouse.locations[target], 0.0, 0.0, set_aside)
        way = float(warehouse.distances[warehouse.point[home], warehouse.point[target]])
        return Move(
            sku,
            warehouse.locations[home],
            warehouse.locations[target],
            way,
            self.fixed + self.per_distance * way,
            set_aside,
        )


def in_working_order(instance: Instance, products: Ints, after: Ints, effort: Effort) -> tuple[Move, ...]:
    """The moves of one group, each to a location that has room by then. A ring of full locations is
    opened by setting a product aside, and that product's move follows at once where it can."""
    storage, home = instance.storage, instance.products.location
    room, waiting = storage.room(home), products.tolist()
    standing = defaultdict(list)
    for product in waiting:
        standing[home[product]].append(product)

    def fits(product: int) -> bool:
        target = after[product]
        return not standing[target] or storage.need(product, target) <= room[target]

    def take_out(product: int) -> None:
        if product in standing[home[product]] and home[product] != NOWHERE:
            standing[home[product]].remove(product)
            room[home[product]] += storage.need(product, home[product])

    moves = []
    in_hand: list[int] = []
    while waiting:
        product = in_hand.pop() if in_hand else next(filter(fits, waiting), waiting[0])
        waiting.remove(product)
        take_out(product)
        set_aside = []
        while not fits(product):
            set_aside.append(standing[after[product]][0])
            take_out(set_aside[-1])
        room[after[product]] -= storage.need(product, after[product])
        in_hand += set_aside
        moves.append(
            effort.move(
                instance, product, after[product], tuple(instance.products.ids[other] for other in set_aside)
            )
        )
    return tuple(moves)
