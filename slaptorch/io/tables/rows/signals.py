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
    other_statuses: list[int] = field(default_factory=list)  # of such as the payment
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
        if role := _role(header.cells[at], header.samples.first_spellings(at)):
            getattr(found, role).append(at)
    source, target, owned = _end(orders, "from"), _end(orders, "to"), filtered(orders, "keep_rows")
    if source is not None and target is not None:
        found.way = None if {source, target} & {*owned} else (source, target)
    elif (at := header.columns["order"]) not in owned:
        found.kinds += [at] * any(map(OPERATION.fullmatch, header.samples.first_spellings(at)))
    return found


def _role(heading: str, cells: list[str]) -> str | None:
    """The list of `Signals` that a column belongs in, given its first `cells`."""
    # A "Cancel Date" is the last day for delivery.
    if has_only(heading, "<cancelled_marks>", "<mark_usual> <date> at on") or has_only(
        heading, "cancel", "<mark_usual>"
    ):
        return "cancellations"
    if has_only(heading, "<departed_marks>", "<mark_usual>"):
        return "departures"
    is_status = has_word(heading, "status")
    if has_word(heading, "<row_never>"):
        return "other_statuses" if is_status and has_word(heading, "<money>") else None
    if has_only(heading, "<status_nouns>", "<row_usual>"):
        return "statuses"
    # A "Sync Status" may be pending too, but it is never shipped.
    if (is_status or _are_labels(cells, status_of)) and any(map(_is_final, cells)):
        return "statuses"
    if has_only(heading, "<kind_nouns>", "<row_usual>") and not has_word(heading, "item"):
        return "kinds"
    if _are_labels(cells, kind_of) and (kinds := {*map(kind_of, cells)}) & {"take", "outbound"}:
        return "kinds" if "order" in fits(heading) or kinds & {"never", "inbound"} else None
    return "other_statuses" if is_status else None


def _are_labels(cells: list[str], meaning: Callable[[str], str]) -> bool:
    return all(len(cell.split()) <= _LONGEST_LABEL and meaning(cell) for cell in cells)


def _is_final(cell: str) -> bool:
    return status_of(cell) == "cancelled" or has_word(cell, "<departed_marks> delivered")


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
