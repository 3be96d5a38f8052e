"""The move list for people, which the workbook and the report both show.

Each move has its product's description, and a reason that a shift leader can check against what they know.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slaptorch.io import DESCRIPTION, REASON
from slaptorch.model import Instance, days_of
from slaptorch.report import scene
from slaptorch.reslotting import Chain, Move, Reslotting, move_rows, wording

_RECENT_DAYS = 20


class MoveTable(NamedTuple):
    """The moves in working order. The last column has the reasons."""

    headings: list[str]
    chains: list[list[list[object]]]  # the rows of each chain
    legend: str  # what the figures in the reasons are


def move_list(instance: Instance, result: Reslotting) -> MoveTable:
    """Tabulate the moves of `result`. A column that no move needs is left out."""
    products = instance.products
    columns, rows = move_rows(result.chains)
    moves = [move for chain in result.chains for move in chain.moves]
    cells: dict[str, list[object]] = {}
    for at, column in enumerate(columns):
        if column.heading and (column.name != "set_aside_first" or any(row[at] for row in rows)):
            cells[column.heading] = [row[at] for row in rows]
        if column.name == "sku" and products.description:
            cells[DESCRIPTION] = [products.description[products.index[move.sku]] for move in moves]
    reasons = _Reasons(instance, result)
    cells[REASON] = [reason for chain in result.chains for reason in reasons.of(chain)]
    table = map(list, zip(*cells.values(), strict=True))
    chains = [[next(table) for _ in chain.moves] for chain in result.chains]
    return MoveTable(list(cells), chains, reasons.legend)


class _Reasons:
    """Why each product moves. The search weighs whole routes, so a reason names only the plainest thing that
    a move does."""

    def __init__(self, instance: Instance, result: Reslotting) -> None:
        self._instance = instance
        self._ways = scene.from_the_depot(instance)
        self._after = scene.locations_in(instance, result.plan)
        orders = instance.orders
        product = instance.products.first_bin[orders.product]
        self._units = np.bincount(product, orders.units, len(self._after))
        days = days_of(orders)
        self._days = min(len(days.names), _RECENT_DAYS) if wording.are_dates(days.names) else 0
        first_day = len(days.names) - self._days if self._days else 0
        is_recent = days.of_order[orders.of_line] >= first_day
        self._picks = np.bincount(product[is_recent], minlength=len(self._after))
        entries = np.ones(is_recent.sum()), (product[is_recent], orders.of_line[is_recent])
        self._orders_of = sparse.csr_array(entries, (len(self._after), len(orders.ids)))  # the recent ones
        self._products_in = self._orders_of.T.tocsr()

    @property
    def legend(self) -> str:
        """What the figures in a reason are."""
        legend = "Distances are from the depot."
        if self._days > 1:
            legend += f" Picks are those of the last {self._days} days with orders."
        return legend

    def of(self, chain: Chain) -> Iterator[str]:
        """The reason for each move of a chain."""
        arrivals: dict[str | None, list[Move]] = {}
        for move in chain.moves:
            arrivals.setdefault(move.target, []).append(move)
        for move in chain.moves:
            yield self._reason(move, max(arrivals.get(move.source, []), key=self._picks_of, default=None))

    def _reason(self, move: Move, arriving: Move | None) -> str:
        """The reason for `move`. `arriving` is the move of the most picked product that takes its place."""
        instance = self._instance
        picks = self._picks_of(move)
        target = instance.warehouse.index[move.target]
        if move.source is None:
            return f"new product; {self._rate(picks)}, at {self._way(target)}"
        source = instance.warehouse.index[move.source]
        holding = instance.products.holding
        if holding and not holding.fits[instance.products.index[move.sku], holding.kind[source]]:
            return "too large for its bin"
        is_nearer = self._ways[target] < self._ways[source] and self._way(target) != self._way(source)
        nearer = f", from {self._way(source)} to {self._way(target)}" if is_nearer else ""
        if picks and (roomier := self._roomier(move.sku, source, target)):
            return f"{self._rate(picks)}{nearer}; {roomier}"
        if arriving and arriving.sku != move.sku and (self._picks_of(arriving) > picks or not picks):
            return f"makes room for {arriving.sku}"
        if is_nearer:
            return f"{self._rate(picks)}{nearer}"
        if instance.reach[target] < instance.reach[source]:
            return f"{self._rate(picks)}, to a level that is quicker to pick from"
        if partner := self._partner(move.sku, source, target):
            return f"often ordered with {partner}, which is nearer now"
        if arriving and arriving.sku != move.sku:
            return f"makes room for {arriving.sku}"
        return f"{self._rate(picks)}; suits its orders' routes better"

    def _roomier(self, sku: str, source: int, target: int) -> str | None:
        """The reason "fewer restocks", if the move saves at least one over the orders."""
        products = self._instance.products
        timing = self._instance.timing
        if products.holding is None or not (timing and timing.restock):
            return None
        row = products.index[sku]
        old, new = products.holding.units[row, products.holding.kind[[source, target]]]
        if self._units[row] * (1 / old - 1 / new) < 1:
            return None
        if np.isinf(new):
            return "fewer restocks"
        return f"fewer restocks, as the bin holds {new:,.0f} in place of {old:,.0f}"

    def _picks_of(self, move: Move) -> int:
        return int(self._picks[self._instance.products.index[move.sku]])

    def _rate(self, picks: int) -> str:
        """Such as "2.5 picks a day"."""
        if not picks:
            return "no recent picks"
        count = picks / (self._days or 1)
        digits = 2 if count >= 1 else 1
        shown = f"{count:,.0f}" if count >= 9.95 else f"{count:.{digits}g}"
        noun = "pick" if shown == "1" else "picks"
        return f"{shown} {noun} a day" if self._days else f"{shown} {noun}"

    def _way(self, location: int) -> str:
        """The distance of a location from the depot, with its unit."""
        way = self._ways[location]
        shown = f"{way:,.0f}" if way >= 9.95 else f"{way:.2g}"
        return f"{shown} {wording.unit_of(self._instance.warehouse.unit_name)}"

    def _partner(self, sku: str, source: int, target: int) -> str | None:
        """Of the products that `sku` comes nearer to, the one in most of its orders, if in two at least."""
        products = self._instance.products
        warehouse = self._instance.warehouse
        own = products.index[sku]
        orders = self._orders_of[[own]].indices
        together = np.bincount(self._products_in[orders].indices, minlength=len(self._after))
        together[own] = 0
        partners = np.flatnonzero(together > 1)
        points = warehouse.point[self._after[partners]]
        old, new = warehouse.distances[np.ix_(warehouse.point[[source, target]], points)]
        nearer = partners[new < old]
        return products.ids[nearer[together[nearer].argmax()]] if len(nearer) else None
