"""Which rows of an order export are picks, and which rows of a stock list are products."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

import numpy as np

from slaptorch.io.tables.diagnostics.findings import Answer, Cause
from slaptorch.io.tables.parsing import clutter, dates
from slaptorch.io.tables.parsing.headings import has_word
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import NO_VALUE, SEVERAL_BINS, several_ids
from slaptorch.io.tables.rows.filters import filter_rows, filtered
from slaptorch.io.tables.rows.signals import (
    Signals,
    dates_departure,
    keep_done,
    keep_outgoing,
    quantities,
    signals_of,
)
from slaptorch.io.tables.settings.filters import as_setting
from slaptorch.io.tables.words.cells import status_of
from slaptorch.runtime import LIMITS, Bools, Floats, InputError, Ints, blame, counted, listing, require_within

_NOTHING = re.compile(
    r"[-\u2013\u2014]*|\\N|[<(]+\s*(?:empty|leer|blank|none|null|na)\s*[>)]+", re.IGNORECASE
)
_FIRST_ROWS = 100_000
_DECADE = 10


def keep_picks(orders: Table, products: Table | None) -> None:
    """Complete the lines that rely on their order's first, and leave out all that are not picks."""
    if not orders.has("order", "sku"):  # An empty list.
        return
    signals = signals_of(orders)
    _require_few_orders(orders, products, signals)
    _sift(orders, products, signals)


def _sift(orders: Table, products: Table | None, signals: Signals) -> None:
    if (unnamed := ~orders.cells("order").mask(bool)).any():
        # A page's title has no delimiter in it, so it lies in the first column, whatever that is.
        totals = orders.cells("sku").mask(clutter.is_total)
        orders.leave_out(unnamed & ((orders.widths == 1) | totals), "titles and totals", None)
    fill_down(orders, [*signals.labels, *filtered(orders)])
    filter_rows(orders)
    if products is None:
        real = orders.cells("sku").take(~_blank(orders, "location", ())).values
    else:
        real = products.cells("sku").values
    _keep_with_product(orders, real)
    keep_done(orders, signals)
    keep_outgoing(orders, signals)
    keep_dated(orders)
    if products is not None:
        _drop_descriptions(orders, {*real})
        _match_similar(orders, "sku", {*real})


def _keep_with_product(orders: Table, real: Collection[str]) -> None:
    """Lines without a product are plainly remarks or charges if they have no quantity, or if all their
    orders have products too. Otherwise their products may have been lost."""
    if not (blank := _blank(orders, "sku", real)).any():
        return
    order = orders.cells("order").distinct().codes
    are_remarks = orders.has("quantity") and not (np.abs(quantities(orders)[blank]) > 0).any()
    are_extras = are_remarks or np.isin(order[blank], order[~blank]).all()
    orders.leave_out(blank, "no product", "sku", Cause.EXPLAINED if are_extras else Cause.UNEXPLAINED)


def _require_few_orders(orders: Table, products: Table | None, signals: Signals) -> None:
    """Reading the ids of millions of orders takes most of the time, so the picks are first found without."""
    settings = orders.settings
    limit = LIMITS["orders"]
    may_shrink = "skip" in (settings.unknown_products, settings.unknown_locations)
    if len(orders) <= limit or may_shrink:
        return
    # A long history of large orders is far from the limit, as its beginning shows. A later check is exact.
    first = min(len(orders), _FIRST_ROWS)
    is_far = 2 * orders.count_distinct("order", first) * len(orders) < limit * first
    if is_far or (count := orders.count_distinct("order")) <= limit:
        return
    trial = orders.without("order")
    with suppress(InputError):
        _sift(trial, products, signals)
    with blame(orders.name):
        require_within("orders", count if len(trial) == len(orders) else trial.count_distinct("order"))


def _drop_descriptions(orders: Table, known: Collection[str]) -> None:
    """Odoo writes a product as "[E-07] Large cabinet" everywhere but in the list of products."""

    def bare(name: str) -> str:
        found = name.startswith("[") and name not in known and re.match(r"\[(.+?)\] ", name)
        return found[1] if found and found[1] in known else name

    orders.rewrite("sku", orders.cells("sku").map(bare))


def keep_stock(products: Table, orders: Table) -> None:
    """Leave out the empty bins of a stock list: those without a product, and those that list none of
    a product that lies elsewhere."""
    products.leave_out(
        _blank(products, "sku", orders.cells("sku").values), "empty bins, with no product", "sku"
    )
    if products.has("location"):
        skus, places = (products.cells(field).distinct().codes for field in ("sku", "location"))
        amount = "stock" if products.has("stock") else "quantity"
        held = quantities(products, amount)
        bins = skus.astype(np.int64) * len(products) + places
        elsewhere = np.isin(skus, skus[held > 0]) & ~np.isin(bins, bins[held > 0])
        products.leave_out((held == 0) & elsewhere, "empty bins, with a stock of 0", amount)


def keep_known(table: Table, field: str, known: Collection[str], lack: str) -> None:
    """Refuse the rows whose product or location is not `known`, or leave them out if the settings say
    so. `lack` says where it is missing."""
    noun = "product" if field == "sku" else field
    setting = f"unknown_{noun}s"
    _match_similar(table, field, known)
    ids = table.ids(field)
    unknown = {name for name in ids.values if name is not None and name not in known}
    if field == "location" and (
        lists := {name for name in unknown if any(map(known.__contains__, several_ids(name)))}
    ):
        rows = np.flatnonzero(ids.mask(lists.__contains__))
        table.complain(rows, field, lambda row: f"{ids[row]!r} {SEVERAL_BINS}")
        return
    if not unknown:
        return
    remarks = likeness(unknown, known)
    others = unknown - remarks.keys()

    def described(row: int) -> str:
        return f"unknown {noun} {ids[row]!r}{remarks.get(ids[row] or '', '')}"

    if remarks:
        table.findings.offer(Answer({"similar_ids": "match"}, "some ids differ only in case or in zeros"))
    if getattr(table.settings, setting) == "skip":
        # Apart, so that a slip of spelling is not lost among charges and postage.
        alike = ids.mask(remarks.__contains__)
        table.leave_out(
            alike, f"unknown {noun}s that are spelled almost as known ones", described, Cause.UNEXPLAINED
        )
        ids = ids.take(~alike)
        table.leave_out(ids.mask(others.__contains__), f"unknown {noun}s", described, Cause.SKIPPED)
        return
    table.complain(
        np.flatnonzero(ids.mask(remarks.__contains__)),
        field,
        lambda row: (
            f'{described(row)}; spell them alike, or set similar_ids = "match" in the settings if they are '
            f'one {noun}, and {setting} = "skip" only if they are not'
        ),
    )
    table.complain(
        np.flatnonzero(ids.mask(others.__contains__)),
        field,
        lambda row: (
            f'{described(row)}; {lack}, or set {setting} = "skip" in the settings to leave such rows out'
        ),
    )
    if others:
        table.findings.offer(
            Answer({setting: "skip"}, f"leaves out the rows with {noun} {listing(sorted(others), 3)}")
        )


def _match_similar(table: Table, field: str, known: Collection[str]) -> None:
    """Give each unknown id the spelling of the known one that it resembles, if the settings say so and
    there is just one."""
    if table.settings.similar_ids != "match":
        return
    similar: dict[str, list[str]] = {}
    for name in filter(None, known):
        similar.setdefault(_without_zeros(look_of(name)), []).append(name)

    def spelling(cell: str) -> str:
        twins = similar.get(_without_zeros(look_of(cell)), [])
        return twins[0] if cell and len(twins) == 1 else cell

    table.rewrite(field, table.cells(field).map(spelling))


def likeness(unknown: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For the unknown ids that are nearly known ones, a remark that says so."""
    by_case = {name.casefold(): name for name in known}
    by_zeros = {_without_zeros(name): name for name in known}
    by_look = {look_of(name): name for name in known}
    remarks = {}
    for name in unknown:
        if twin := by_case.get(name.casefold()):
            remarks[name] = f", which differs only in case from {twin!r}"
        elif twin := by_zeros.get(_without_zeros(name)):
            remarks[name] = f", which differs only in zeros from {twin!r}"
        elif twin := by_look.get(look_of(name)):
            remarks[name] = f", which looks almost as {twin!r}"
    return remarks


def look_of(name: str) -> str:
    """An id without its case, a full stop at its end, or the wide forms that East Asian keyboards type."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def _without_zeros(name: str) -> str:
    """An id that was once read as a number has lost leading zeros, or gained a ".0"."""
    return name.lstrip("0").removesuffix(".0")


def _blank(table: Table, field: str, real: Collection[str]) -> Bools:
    """[rows] whether a cell is empty, or holds what systems print for nothing and is no `real` id."""
    return table.cells(field).mask(
        lambda cell: _NOTHING.fullmatch(cell) or (cell.casefold() in NO_VALUE and cell not in real)
    )


def fill_down(orders: Table, labels: Sequence[int]) -> None:
    """Give an order's later lines the order, date and wave of its first, and the columns `labels`."""
    filled: dict[str, Bools] = {}
    rows = np.arange(len(orders))
    named = orders.cells("order").mask(bool)
    lines = orders.cells("sku").mask(bool)
    if not named.all():
        order = orders.cells("order").distinct().codes
        repeats = np.count_nonzero(named[1:] & (order[1:] == order[:-1]))
        # Where lines mostly repeat their order, an empty cell is a loss and not the export's style.
        if np.count_nonzero(~named & lines) > repeats:
            source = np.maximum.accumulate(np.where(named, rows, 0))
            orders.rewrite("order", orders.cells("order").take(source))
            filled["order"] = ~named & named[source]
    for field in ("date", "wave"):
        if orders.has(field) and not (given := orders.cells(field).mask(bool)).all():
            order = orders.cells("order").distinct().codes
            source = _last_given(order, given)
            repeats = np.count_nonzero(given[1:] & given[:-1] & (order[1:] == order[:-1]))
            if field == "date" and dates_departure(orders) and np.count_nonzero(source != rows) < repeats:
                continue  # Such a line is on back order.
            orders.rewrite(field, orders.cells(field).take(source))
            filled[field] = source != rows
    fields = [field for field, mask in filled.items() if (mask & lines).any()]
    _fill_labels(orders, labels, is_the_style=bool(fields))
    if fields:
        changed = np.any([filled[field] for field in fields], axis=0) & lines
        first = int(changed.argmax())
        orders.findings.doubts.append(
            f"{orders.name}: filled down the {' and '.join(fields)} in {counted(int(changed.sum()), 'row')} "
            f"from the order's first line, as in row {orders.number(first)}, "
            f"which is taken to be of order {orders.cells('order')[first]!r}"
        )


def _last_given(order: Ints, given: Bools) -> Ints:
    """[rows] the last row so far of the same order for which `given` holds; else the row itself."""
    by_order = np.argsort(order, kind="stable")
    last = by_order[np.maximum.accumulate(np.where(given[by_order], np.arange(len(order)), 0))]
    source = np.empty_like(by_order)
    source[by_order] = np.where(given[last] & (order[last] == order[by_order]), last, by_order)
    return source


def _fill_labels(orders: Table, labels: Sequence[int], *, is_the_style: bool) -> None:
    """A column counts for the whole order if no later line has it, and the export has that style. Otherwise a
    mark on a first line is about that line."""
    given = {at: orders.column(at).mask(bool) for at in labels if at in orders.header.unused}
    if all(rows.all() for rows in given.values()):
        return
    order = orders.cells("order").distinct()
    first = order.first_rows()[order.codes]
    is_first = first == np.arange(len(orders))
    if is_the_style or any(np.array_equal(rows, is_first) for rows in given.values()):
        for at in (at for at, rows in given.items() if not (rows & ~is_first).any()):
            orders.rewrite(at, orders.column(at).take(first))


def keep_dated(orders: Table) -> None:
    """Leave out the lines that have not left yet, and those whose date cannot be true. Either would stretch
    the history, and so shrink every saving a week."""
    if not orders.has("date") or orders.header.columns["date"] in filtered(orders, "keep_rows"):
        return
    days = orders.cells("date")
    unreal = days.mask(_stands_for_none)
    empty = ~days.mask(bool)
    if (undated := unreal | empty).all():
        return
    are_few = 2 * np.count_nonzero(undated) < len(undated)
    # A delivery date is often just a wish, which most customers do not state.
    if dates_departure(orders) and (are_few or not has_word(orders.heading("date"), "delivery deliv")):
        orders.leave_out(unreal, "a date that stands for none, so not yet shipped", "date")
        orders.leave_out(empty[~unreal], "no date, so not yet shipped", "date")
    elif are_few:
        orders.leave_out(unreal, "a date that stands for none", "date", Cause.UNEXPLAINED)
    elif unreal.any():
        dropping = as_setting("drop_rows", orders.heading("date"), days.take(undated).distinct().values)
        remedy = f'set date = "" under [columns], or set {dropping} in the settings to leave such rows out'
        orders.complain(
            np.flatnonzero(unreal),
            "date",
            lambda row: f"{days[row]!r} stands for no date; {remedy}",
            gap=True,
        )
        orders.findings.offer(Answer({"columns": {"date": ""}}, "the date is not used"), is_choice=True)
        return
    years = _years(orders)
    orders.leave_out(
        far_from_the_rest(years, _DECADE), "a date decades from the rest", "date", Cause.UNEXPLAINED
    )


def _stands_for_none(cell: str) -> bool:
    if cell.casefold() in NO_VALUE or dates.is_placeholder(cell):
        return True
    return not any(map(str.isdecimal, cell)) and status_of(cell) in ("open", "cancelled")


def _years(orders: Table) -> Floats:
    """[rows] NaN for a year of two digits that could be at either end."""
    days = orders.cells("date")
    given = orders.settings.date_order
    years = days.map(dates.full_year)
    if None in years.values:
        spelling = dates.Spelling(given) if given else dates.spelling_of(days.values)
        if spelling.doubt in ("", dates.DAY_OR_MONTH):
            read = days.map(lambda text: dates.date_or_none(text, spelling.order))
            years = read.map(lambda day: day.year if day else None)
    return years.floats()


def far_from_the_rest(numbers: Floats, gap: float) -> Bools:
    """[n] which are parted from more than half of all by a `gap` with none in it. NaN is not."""
    known = numbers[~np.isnan(numbers)]
    if not len(known) or np.ptp(known) < gap:
        return np.zeros(len(numbers), bool)
    distinct = np.unique(known)
    edges = distinct[1:][np.diff(distinct) >= gap]
    group = np.searchsorted(edges, numbers, side="right")
    counts = np.bincount(group[~np.isnan(numbers)])
    return (group != counts.argmax()) & ~np.isnan(numbers) & (2 * counts.max() > len(known))
