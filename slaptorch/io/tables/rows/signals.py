"""Finding the columns of an order export that tell whether a row is a pick."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from slaptorch.io.tables.parsing.headings import fits, has_only, has_word
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows.filters import filtered
from slaptorch.io.tables.words.cells import kind_of, status_of

_LONGEST_LABEL = 3  # words
OPERATION = re.compile(r"[^/]+/([A-Z]{2,4})/\d+")
"""Odoo's references, such as WH/OUT/00012, have the kind of operation in the middle."""


@dataclass
class Signals:
    """Positions of columns."""

    statuses: list[int] = field(default_factory=list)  # Shipped, Cancelled
    cancellations: list[int] = field(default_factory=list)  # a tick or a date for those that were
    departures: list[int] = field(default_factory=list)  # yes or no
    payments: list[int] = field(default_factory=list)  # Paid, Voided
    kinds: list[int] = field(default_factory=list)  # Take, Place
    way: tuple[int, int] | None = None  # from and to

    @property
    def labels(self) -> list[int]:
        """Those that may be given once for a whole order."""
        return [*self.statuses, *self.cancellations, *self.departures, *self.kinds]


def signals_of(orders: Table) -> Signals:
    """By their headings, or else by their cells. A column under `keep_rows` is its owner's to judge."""
    header, found = orders.header, Signals()
    for at in (at for at in header.unused if at not in filtered(orders, "keep_rows")):
        heading = header.cells[at]
        # A "Cancel Date" is the last day for delivery.
        if has_only(heading, "<cancelled_marks>", "<mark_usual> <date> at on") or has_only(
            heading, "cancel", "<mark_usual>"
        ):
            found.cancellations.append(at)
        elif has_only(heading, "<departed_marks>", "<mark_usual>"):
            found.departures.append(at)
        elif has_word(heading, "<row_never>"):
            found.payments += [at] * (has_word(heading, "<money>") and has_word(heading, "status"))
        elif has_word(heading, "status") or has_only(heading, "<status_nouns>", "<row_usual>"):
            found.statuses.append(at)
        elif has_only(heading, "<kind_nouns>", "<row_usual>") or _all(
            orders, at, kind_of, "take", "outbound"
        ):
            is_status = _all(orders, at, status_of, "done", "cancelled")
            (found.statuses if is_status else found.kinds).append(at)
        elif _all(orders, at, status_of, "done", "cancelled"):
            found.statuses.append(at)
    source, target, owned = _end(orders, "from"), _end(orders, "to"), filtered(orders, "keep_rows")
    if source is not None and target is not None:
        found.way = None if {source, target} & {*owned} else (source, target)
    elif (at := header.columns["order"]) not in owned:
        found.kinds += [at] * any(map(OPERATION.fullmatch, header.samples.first_spellings(at)))
    return found


def _all(orders: Table, position: int, meaning: Callable[[str], str], *telling: str) -> bool:
    """Whether a column's first cells are all short labels with a `meaning`, some of which are `telling`."""
    cells = orders.header.samples.first_spellings(position)
    are_labels = all(len(cell.split()) <= _LONGEST_LABEL and meaning(cell) for cell in cells)
    return are_labels and any(meaning(cell) in telling for cell in cells)


def _end(orders: Table, end: str) -> int | None:
    header = orders.header
    free = [*header.unused, *([header.columns["location"]] if orders.has("location") else [])]
    fitting = [at for at in free if end in fits(header.cells[at])]
    placing = [
        at
        for at in fitting
        if not has_word(header.cells[at], "<id>") or has_word(header.cells[at], "<place>")
    ]
    if end == "from" and orders.has("location") and not placing:
        return header.columns["location"]
    return min(placing, key=lambda at: fits(header.cells[at])[end], default=None)
