"""Columns of an order export that tell whether a row is a pick, and the rows that they rule out.

`signals_of` finds the columns. `keep_done` leaves out what was cancelled or has not been shipped, and
`keep_outgoing` leaves out returns, receipts and moves within the warehouse.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.tables.diagnostics.findings import Answer, Cause, matters
from slaptorch.io.tables.parsing import dates, values
from slaptorch.io.tables.parsing.headings import fits, has_only, has_word
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows.filters import filtered
from slaptorch.io.tables.settings.filters import MOST_LABELS
from slaptorch.io.tables.words.cells import kind_of, place_of, status_of
from slaptorch.runtime import Bools, Floats, listing

_LONGEST_LABEL = 3  # words
OPERATION = re.compile(r"[^/]+/([A-Z]{2,4})/\d+")
"""Odoo's references, such as WH/OUT/00012, have the kind of operation in the middle."""
_PICKS = ("take", "outbound")
_FEWEST_OF_A_LEDGER = 4  # negative rows; fewer say nothing about a file
_EITHER_SIGN = 'set picks = "negative" in the settings if the export is a ledger, or else picks = "positive"'


@dataclass
class Signals:
    """The positions of the columns that tell whether a row is a pick, by what they tell."""

    statuses: list[int] = field(default_factory=list)  # Shipped, Cancelled
    cancellations: list[int] = field(default_factory=list)  # a tick or a date for those that were
    departures: list[int] = field(default_factory=list)  # yes or no
    other_statuses: list[int] = field(default_factory=list)  # of such as the payment
    kinds: list[int] = field(default_factory=list)  # Take, Place
    way: tuple[int, int] | None = None  # from and to

    @property
    def labels(self) -> list[int]:
        """The columns that may be given once for a whole order."""
        return [*self.statuses, *self.cancellations, *self.departures, *self.kinds]


def signals_of(orders: Table) -> Signals:
    """The telling columns, found by their headings or their cells. Any under `keep_rows` are passed over."""
    header = orders.header
    found = Signals()
    for at in (at for at in header.unused if at not in filtered(orders, "keep_rows")):
        if role := _role(header.cells[at], header.samples.first_spellings(at)):
            getattr(found, role).append(at)
    source = _end(orders, "from")
    target = _end(orders, "to")
    owned = filtered(orders, "keep_rows")
    if source is not None and target is not None:
        found.way = None if {source, target} & {*owned} else (source, target)
    else:
        at = header.columns["order"]
        if at not in owned and any(map(OPERATION.fullmatch, header.samples.first_spellings(at))):
            found.kinds.append(at)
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


def keep_done(orders: Table, signals: Signals) -> None:
    """Open orders are left out only beside finished ones. On their own they are the orders to come."""
    for at in signals.cancellations:
        # A date in every row is the last day for delivery.
        if not (marked := orders.column(at).mask(_is_marked)).all():
            orders.leave_out(marked, "cancelled", at)
    for at in signals.statuses:
        orders.leave_out(orders.column(at).mask(lambda cell: status_of(cell) == "cancelled"), "cancelled", at)
    meanings = dict.fromkeys(signals.statuses, status_of) | dict.fromkeys(signals.departures, _departure)
    for at, meaning in meanings.items():
        # A line may have left although its order is still open.
        done = [orders.column(each).map(own).mask("done".__eq__) for each, own in meanings.items()]
        if any(rows.any() for rows in done):
            waiting = orders.column(at).map(meaning).mask("open".__eq__)
            orders.leave_out(waiting & ~np.any(done, axis=0), "not yet shipped", at)
    for at in signals.statuses:
        if at not in filtered(orders, "drop_rows"):
            _ask_about_status(orders, at)
    for at in (at for at in signals.other_statuses if at not in filtered(orders)):
        if void := [cell for cell in orders.column(at).distinct().values if status_of(cell) == "cancelled"]:
            ask_if_picked(orders, at, void, stops=False)


def ask_if_picked(orders: Table, position: int, labels: Sequence[str], *, stops: bool, why: str = "") -> None:
    """Ask whether the rows with `labels` in a column are picks. `why` says what speaks against that."""
    heading = orders.header.cells[position]
    count = int(orders.column(position).mask({*labels}.__contains__).sum())
    verdict = "may or may not be picks" if stops else "count as picks"
    answers = [
        Answer({"drop_rows": {heading: list(labels)[:MOST_LABELS]}}, "they were not picked here"),
        Answer({"drop_rows": {heading: []}}, "they were"),
    ]
    question = f"rows with {listing(labels)} {verdict} ({count:,} of {len(orders):,}){why}"
    orders.ask(position, question, answers, stops=stops)


def dates_departure(orders: Table) -> bool:
    """Whether the date is one that a line gets only when it is picked or shipped."""
    heading = orders.heading("date")
    return has_word(heading, "<departure>") and not has_word(heading, "<hoped_for>")


def _is_marked(cell: str) -> bool:
    is_dated = dates.is_date(cell) and not dates.is_placeholder(cell)
    return is_dated or _departure(cell) == "done" or status_of(cell) == "cancelled"


def _departure(cell: str) -> str:
    try:
        return ("done" if values.flag(cell) else "open") if cell else ""
    except ValueError:
        return ""


def _ask_about_status(orders: Table, position: int) -> None:
    """Ask about a status that may mean cancelled, and about those whose words are not known."""
    column = orders.column(position).distinct()
    labels = list(filter(None, column.values))
    if unclear := [label for label in labels if status_of(label) == "unclear"]:
        ask_if_picked(orders, position, unclear, stops=True)
        return
    unknown = [label for label in labels if not status_of(label)]
    if not unknown or not 1 < len(labels) <= MOST_LABELS:
        return
    heading = orders.header.cells[position]
    if unknown != labels:
        # Beside finished orders, others may have failed, unless they have a day on which they left.
        rows = column.mask(unknown.__contains__)
        have_left = dates_departure(orders) and orders.cells("date").mask(dates.is_date)[rows].all()
        is_suspect = "done" in map(status_of, labels) and not have_left
        ask_if_picked(orders, position, unknown, stops=is_suspect and matters(int(rows.sum()), len(orders)))
    elif not has_word(heading, "state"):  # That is more likely part of an address.
        answer = Answer({"keep_rows": {heading: labels}}, "with just those that are picks")
        orders.ask(position, f"rows with {listing(labels)} count as picks", [answer], stops=False)


def quantities(table: Table, field: str = "quantity") -> Floats:
    """[rows] good for their signs only; NaN where there is no number."""
    return table.cells(field).map(values.quantity_sign).floats()


def keep_outgoing(orders: Table, signals: Signals) -> None:
    """Leave out returns, receipts and moves within the warehouse, or refuse where they cannot be told."""
    is_ledger = False
    if orders.has("quantity"):
        if is_ledger := _are_picks_negative(orders, signals):
            orders.leave_out(quantities(orders) > 0, "goods coming in, with a positive quantity", "quantity")
        else:
            orders.leave_out(quantities(orders) < 0, "returns, with a negative quantity", "quantity")
        orders.leave_out(quantities(orders) == 0, "a quantity of 0", "quantity", Cause.UNEXPLAINED)
    elif orders.settings.picks == "negative":
        orders.findings.problems.append(f"{orders.header.lacks('quantity')}, or remove the setting picks")
    if signals.way:
        _keep_leaving(orders, *signals.way)
    mixed = [at for at in signals.kinds if _keep_kinds(orders, at)]
    for at in signals.kinds:
        if at not in filtered(orders, "drop_rows"):
            _ask_about_kinds(orders, at, is_mixed=is_ledger or at in mixed)


def _are_picks_negative(orders: Table, signals: Signals) -> bool:
    if orders.settings.picks:
        return orders.settings.picks == "negative"
    amounts = quantities(orders)
    if not (negative := int(np.count_nonzero(amounts < 0))):
        return False
    positive = int(np.count_nonzero(amounts > 0))
    place = f"{orders.name}, column {orders.heading('quantity')!r}"
    share = f"{negative:,} of the {negative + positive:,} quantities are negative"
    evidence = _sign_of_picks(orders, signals, amounts)
    if evidence is None and 4 * negative >= negative + positive:
        evidence = not positive or _sign_of_pairs(orders, amounts)
    if evidence:
        orders.findings.doubts.append(
            f"{place}: {share}, and these are taken to be the picks, as in a ledger; "
            'set picks = "negative" in the settings to say that this is meant'
        )
    elif evidence is None and negative >= max(_FEWEST_OF_A_LEDGER, positive):
        orders.findings.problems.append(f"{place}: {share}, which are too many for returns; {_EITHER_SIGN}")
        orders.findings.offer(
            Answer({"picks": "negative"}, "the export is a ledger, in which goods that leave have a minus"),
            Answer({"picks": "positive"}, "the negative quantities are returns"),
            is_choice=True,
        )
        orders.findings.raise_any()
    elif evidence is None and (negative > positive or negative >= max(_FEWEST_OF_A_LEDGER, positive / 3)):
        orders.findings.doubts.append(f"{place}: {share}, which is many for returns; {_EITHER_SIGN}")
    return bool(evidence)


def _sign_of_picks(orders: Table, signals: Signals, amounts: Floats) -> bool | None:
    """Whether the rows that call themselves picks or sales are negative, if that can be told."""
    for at in signals.kinds:
        kinds = _labels(orders, at).map(kind_of)
        if kinds.mask("returned".__eq__)[amounts < 0].all():
            return False
        own = np.where(kinds.mask(("take" if "take" in kinds.values else "outbound").__eq__), amounts, 0)
        negative = np.count_nonzero(own < 0)
        positive = np.count_nonzero(own > 0)
        if positive > 4 * negative:
            return False
        # Goods that wait for their shipment are booked out, in, and out again.
        if 2 * negative > 3 * positive or (negative and _sign_of_pairs(orders, own)):
            return True
    return None


def _sign_of_pairs(orders: Table, amounts: Floats) -> bool | None:
    """True if most rows pair up as moves of an order's goods out of many bins and into a few."""
    if not orders.has("location"):
        return None
    order, sku, place = (orders.cells(field).distinct().codes for field in ("order", "sku", "location"))
    line = order.astype(np.int64) * (sku.max() + 1) + sku
    out = amounts < 0
    back = amounts > 0
    paired = np.count_nonzero(np.isin(line[back], line[out]))
    are_moves = 2 * paired > np.count_nonzero(back) and len(np.unique(place[out])) > len(
        np.unique(place[back])
    )
    return are_moves or None


def _labels(orders: Table, position: int) -> Coded[str]:
    """A column of kinds. That of orders gives patterns such as */OUT/*."""
    if position != orders.header.columns["order"]:
        return orders.column(position)
    found = orders.column(position).map(OPERATION.fullmatch)
    return found.map(lambda parts: f"*/{parts[1]}/*" if parts else "")


def _keep_kinds(orders: Table, position: int) -> bool:
    """Leave out the kinds that are plainly no picks, and say whether there were any."""
    kinds = _labels(orders, position).map(kind_of)
    # In a shop's export a purchase is a sale, and a transfer order is picked as any other.
    others = {"never", "returned"} | ({"inbound"} if {*kinds.values} & {*_PICKS} else set())
    if "take" in kinds.values and not _is_of_orders(orders, position):
        others |= {"internal", "outbound"}
    if (rows := kinds.mask(others.__contains__)).all():
        return False
    orders.leave_out(rows, "kinds of row that are no picks", position)
    return bool(rows.any())


def _is_of_orders(orders: Table, position: int) -> bool:
    return has_word(orders.header.cells[position], "<of_orders>")


def _ask_about_kinds(orders: Table, position: int, *, is_mixed: bool) -> None:
    """Where picks stand among other rows, a kind that is not known could be either."""
    labels = _labels(orders, position).distinct().values
    picks = [label for label in labels if kind_of(label) in (*_PICKS, "document")]
    if not (others := [label for label in labels if label not in picks]) or len(labels) < 2:
        return
    heading = orders.header.cells[position]
    is_work = "take" in map(kind_of, picks) or (
        has_word(heading, "<work_nouns>") and len(labels) <= MOST_LABELS
    )
    if _is_of_orders(orders, position) or not (is_mixed or is_work):
        return
    stops = is_mixed and not orders.settings.filters.get("orders")
    ask_if_picked(orders, position, others, stops=stops)


def _keep_leaving(orders: Table, source: int, target: int) -> None:
    """A pick goes from a bin to the customer or the packing area."""
    if not orders.column(target).mask(lambda cell: place_of(cell) == "exit").any():
        return
    if not (outside := orders.column(source).mask(place_of)).all():
        orders.leave_out(outside, "moves that start in no bin", source)
    orders.leave_out(
        _stays(orders.column(source), orders.column(target)), "moves that go to no customer", target
    )


def _stays(sources: Coded[str], targets: Coded[str]) -> Bools:
    """[rows] whether goods go to a bin, to what holds the bins, or to such as scrap."""

    def form(name: str) -> str:
        return re.sub(r"[^\W\d_]{1,2}(?![^\W\d_])", "a", re.sub(r"\d+", "0", name))

    leaving = sources.take(targets.mask(lambda cell: place_of(cell) == "exit")).values
    forms = {form(name) for name in leaving} | {form(name.rpartition("/")[0]) for name in leaving}
    return targets.mask(
        lambda cell: place_of(cell) == "elsewhere" or (cell and not place_of(cell) and form(cell) in forms)
    )
