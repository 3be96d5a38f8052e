"""Where the ticked moves of a list leave every product, and which of them cannot have been made.

The order of the rows does not matter, and a move that the stock already shows is passed over. So a list may
be sorted, and may be applied again as more of it is ticked.
"""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from slaptorch.io.moves.lists import MoveSheet, Row
from slaptorch.io.tables.parsing.values import SPREADSHEET_DIGITS, identifier
from slaptorch.io.tables.rows.picks import look_of
from slaptorch.model import Instance, refuse
from slaptorch.runtime import NOWHERE, Ints, listing

_MOST_NAMED = 12
_NUMBER = re.compile(r"\d+(?:[.,](\d*))?(?:[eE]([+-]?\d\d?))?", re.ASCII)


class Tally(NamedTuple):
    """How far a list has been carried out. The rows have the site's own spelling of their ids."""

    after: Ints  # [N] every product's location
    made: list[Row]  # ticked, and new to the stock
    known: list[Row]  # shown by the stock already
    open: list[Row]  # not ticked
    warnings: list[str]


def tally_of(instance: Instance, moves: MoveSheet) -> Tally:
    """Carry out the ticked moves on the instance's stock.

    Raises:
        InputError: Naming each ticked row whose product is not where the list says, or whose location would
            be overfull, as after half of an exchange.
    """
    stock = _Stock(instance)
    rows = _Speller(stock, moves.rows).respelled()
    made_numbers = stock.carry_out([row for row in rows if row.is_ticked])
    made = [row for row in rows if row.number in made_numbers]
    arrivals = {(row.sku, row.target) for row in rows}
    known: list[Row] = []
    left: list[Row] = []
    problems: list[str] = []
    doubts: list[str] = []
    for row in rows:
        if row.number in made_numbers:
            continue
        bins = stock.bins(row.sku)
        # Another row may have brought one more bin of the product to where this one came from.
        if row.target in bins and (row.source not in bins or (row.sku, row.source) in arrivals):
            known.append(row)
            continue
        left.append(row)
        if cause := stock.mismatch(row):
            if row.is_ticked:
                problems.append(f"row {row.number}: {cause}; correct the row, or clear its tick")
            else:
                doubts.append(f"row {row.number}: {cause}; do not make this move")
    problems = problems or [*_overfull(stock, made, left)]
    refuse([f"{moves.name}, {problem}" for problem in problems])
    doubts = [*_half_done([*made, *known], left), *_own_exchanges(known), *doubts]
    return Tally(stock.location, made, known, left, [f"{moves.name}, {doubt}" for doubt in doubts])


class _Ids:
    """The products' ids or the locations', for finding the one that a spreadsheet has taken for a number."""

    def __init__(self, known: Collection[str]) -> None:
        self._known = known
        self._meanings: dict[str, frozenset[str]] = {}

    def meant_by(self, cell: str) -> frozenset[str]:
        """The ids that `cell` could be. If it is an id, or one guarded by an apostrophe, it is only that."""
        if cell not in self._meanings:
            text = identifier(cell)
            exact = [each for each in (text, text.removeprefix("'")) if each in self._known]
            self._meanings[cell] = frozenset(exact[:1] or self._alike(text))
        return self._meanings[cell]

    def _alike(self, text: str) -> Iterator[str]:
        """The ids that differ by case, or as 007 does from 7, 1.50 from 1.5, and 4006381333931 from 4E+12."""
        yield from self._by_look.get(look_of(text), ())
        if number := _NUMBER.fullmatch(text.removeprefix("'")):
            value = _value(number[0])
            error = 0.0
            if number[2] and number[2].startswith("+"):  # It is rounded to the digits that it shows.
                error += 0.5 * 10.0 ** (int(number[2]) - len(number[1] or ""))
            if value >= 10.0**SPREADSHEET_DIGITS:
                error += value * 10.0 ** (1 - SPREADSHEET_DIGITS)
            first = bisect_left(self._numbers, value - error, key=_value)
            yield from self._numbers[first : bisect_right(self._numbers, value + error, key=_value)]

    @cached_property
    def _by_look(self) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for name in self._known:
            alike.setdefault(look_of(name), []).append(name)
        return alike

    @cached_property
    def _numbers(self) -> list[str]:
        """The ids that are numbers, in the order of their values."""
        return sorted(filter(_NUMBER.fullmatch, self._known), key=_value)


def _value(number: str) -> float:
    return float(number.replace(",", "."))


class _Stock:
    """The products' locations, as moves are made. A new product lies in the location ""."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.location = instance.products.location.copy()
        self.skus = _Ids(instance.products.index)
        self.places = _Ids(instance.warehouse.index)
        self.products_in: dict[str, set[str]] = defaultdict(set)  # by location
        self._bins: dict[str, dict[str, int]] = {}
        for position, (sku, at) in enumerate(zip(instance.products.ids, self.location.tolist(), strict=True)):
            place = "" if at == NOWHERE else instance.locations[at]
            self._bins.setdefault(sku, {})[place] = position
            self.products_in[place].add(sku)

    def bins(self, sku: str) -> dict[str, int]:
        """For each location of a product, the position of that bin among the instance's products."""
        return self._bins.get(sku, {})

    def carry_out(self, rows: Sequence[Row]) -> set[int]:
        """Make the moves that can be made, in whatever order that takes, and return their row numbers."""
        made = set()
        waiting: dict[tuple[str, str], list[Row]] = defaultdict(list)  # for a product to enter or leave a bin
        due = [row for row in reversed(rows) if row.target in self.instance.warehouse.index]
        while due:
            row = due.pop()
            bins = self.bins(row.sku)
            if row.source is None:
                continue
            if row.source not in bins:
                waiting[row.sku, row.source].append(row)
            elif row.target in bins:
                waiting[row.sku, row.target].append(row)
            else:
                bins[row.target] = bins.pop(row.source)
                self.location[bins[row.target]] = self.instance.warehouse.index[row.target]
                self.products_in[row.source].remove(row.sku)
                self.products_in[row.target].add(row.sku)
                made.add(row.number)
                due += waiting.pop((row.sku, row.source), [])
                due += waiting.pop((row.sku, row.target), [])
        return made

    def mismatch(self, row: Row) -> str:
        """Why a move cannot be made; empty if it can."""
        if not (bins := self.bins(row.sku)):
            return _unknown("product", row.sku, self.skus)
        if row.target not in self.instance.warehouse.index:
            return _unknown("location", row.target, self.places)
        lies = f"product {row.sku!r} " + ("has no location" if "" in bins else f"lies in {listing(bins)}")
        if row.source is None:
            return f"{lies}, and the list has no column 'from' to say which of them moves"
        if row.source not in bins:
            claim = f"takes it from {row.source!r}" if row.source else "has it as new"
            return f"{lies}, but the list {claim}"
        if row.target in bins and row.is_ticked:
            return f"{lies}, so it is at its target already"
        return ""


def _unknown(noun: str, name: str, ids: _Ids) -> str:
    if alike := ids.meant_by(name):
        return f"{noun} {name!r} could be any of {listing(sorted(alike))}"
    return f"the site has no {noun} {name!r}"


class _Speller:
    """Gives the rows of a list the site's own ids. A cell that could be several stays, to be refused."""

    def __init__(self, stock: _Stock, rows: Sequence[Row]) -> None:
        self._stock = stock
        self._rows = rows
        self._row_leaving = {(row.sku, row.source): row for row in rows}
        self._arrivals = {(row.sku, row.target) for row in rows}
        self._is_pending: dict[Row, bool | None] = {}

    def respelled(self) -> list[Row]:
        """All the rows, in their order."""
        return [self._respelled(row) for row in self._rows]

    def _respelled(self, row: Row) -> Row:
        places = self._stock.places
        sku = _the_one(self._products(row), row.sku)
        bins = self._stock.bins(sku)
        source = row.source
        if source:
            sources = places.meant_by(source)
            source = _the_one(bins.keys() & sources or sources, source)
        elif source is None and len(bins) == 1:
            (source,) = bins
        return row._replace(sku=sku, source=source, target=_the_one(places.meant_by(row.target), row.target))

    def _products(self, row: Row) -> Collection[str]:
        """The products that a row may mean. Ids that look alike are told apart by where they lie."""
        alike = self._stock.skus.meant_by(row.sku)
        if len(alike) < 2:
            return alike
        at_source = self._lying_in(row.source, row)
        at_target = self._lying_in(row.target, row)
        if not (at_source and at_target) or at_source == at_target:
            return at_source or at_target or alike
        # Either the one at the source is still to move, or the one at the target has come from there.
        is_pending = self._leads_to_a_free_bin(row)
        if is_pending:
            return at_source
        if is_pending is False and (row.sku, row.source) in self._arrivals:
            return at_target
        return alike

    def _lying_in(self, place: str | None, row: Row) -> frozenset[str]:
        """The products that `row` may mean, and that lie in the location which the list spells `place`."""
        places = self._stock.places.meant_by(place) if place else {place} & {""}
        there = [sku for at in places for sku in self._stock.products_in[at or ""]]
        return self._stock.skus.meant_by(row.sku).intersection(there)

    def _leads_to_a_free_bin(self, row: Row) -> bool | None:
        """Follow the rows that spell their product alike, from `row` on, each leaving the target of the last.

        If they reach a bin with no such product, they are still to be made. If they go round in a circle,
        the stock looks the same before and after them, and the answer is None.
        """
        path = []
        step: Row | None = row
        while step is not None and step not in self._is_pending and self._lying_in(step.target, step):
            self._is_pending[step] = None
            path.append(step)
            step = self._row_leaving.get((step.sku, step.target))
        answer = False if step is None else self._is_pending.get(step, True)
        self._is_pending |= dict.fromkeys(path, answer)
        return answer


def _the_one(meant: Collection[str], written: str) -> str:
    return next(iter(meant)) if len(meant) == 1 else written


def _overfull(stock: _Stock, made: Sequence[Row], left: Sequence[Row]) -> Iterator[str]:
    """A problem for each move `made` that overfills its target, with the move that would make room."""
    overfull, overloaded = stock.instance.storage.excesses(stock.location)
    row_leaving = {row.source: row for row in reversed(left)}
    for row in made:
        at = stock.instance.warehouse.index[row.target]
        if not (overfull[at] or overloaded[at]):
            continue
        puts = f"row {row.number}: product {row.sku!r} is put in {row.target!r}"
        if leaving := row_leaving.get(row.target):
            chain = f"chain {row.chain}" if row.chain else "the exchange"
            yield (
                f"{puts}, but row {leaving.number}, which takes {leaving.sku!r} out of there, is not ticked; "
                f"finish {chain} and tick it, or clear this tick"
            )
        else:
            others = stock.products_in[row.target] - {row.sku}
            beside = f" beside {listing(sorted(others))}" if others else ""
            yield f"{puts}, which has no room for it{beside}; correct the product table, or clear the tick"


def _own_exchanges(known: Sequence[Row]) -> Iterator[str]:
    """A warning for bins of one product that take each other's places, which no table can show to be done."""
    moves = {(row.sku, row.source): row for row in known if row.is_ticked and row.source != row.target}
    while moves:
        _, first = moves.popitem()
        circle = [first]
        while following := moves.pop((first.sku, circle[-1].target), None):
            circle.append(following)
        if circle[-1].target == first.source:
            yield (
                f"{numbered(sorted(circle))}: bins of product {first.sku!r} only take each other's places, "
                "so the table is left as it is; if their stock differs, correct that by hand"
            )


def _half_done(done: Sequence[Row], left: Sequence[Row]) -> Iterator[str]:
    """A warning for each chain that stops halfway, though every product has a place."""
    begun = {row.chain for row in done} - {""}
    waiting: dict[str, list[Row]] = {}
    for row in left:
        if row.chain in begun:
            waiting.setdefault(row.chain, []).append(row)
    for chain, rows in waiting.items():
        yield f"{numbered(rows)}: not ticked, so chain {chain} is half done; its saving needs all its moves"


def numbered(rows: Sequence[Row]) -> str:
    """Such as "row 5" or "rows 5, 6", for a message."""
    named = ", ".join(str(row.number) for row in rows[:_MOST_NAMED])
    if len(rows) > _MOST_NAMED:
        named += f" and {len(rows) - _MOST_NAMED:,} more"
    return f"rows {named}" if len(rows) > 1 else f"row {named}"
