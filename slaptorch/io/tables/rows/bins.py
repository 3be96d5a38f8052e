"""Bins that the settings mark as no target or as reserve, and the bins that order lines name."""

from collections.abc import Collection

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.tables.diagnostics.findings import Cause
from slaptorch.io.tables.parsing.headings import fits
from slaptorch.io.tables.parsing.roles import Tables
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import identifier, shape_of
from slaptorch.io.tables.rows.filters import matching
from slaptorch.runtime import listing


def bins_named(table: Table, locations: Collection[str]) -> Coded[str] | None:
    """Each row's bin, if a column has known bins in most rows. Beside a product table, the orders may have
    such a column without its being used."""
    if table.has("location"):
        columns = [table.cells("location")]
    else:
        likely = (at for at in table.header.unused if _may_name_bins(table, at, locations))
        columns = [table.column(at) for at in likely]
    for cells in columns:
        bins = cells.map(identifier)
        if _are_mostly_known(bins, locations):
            return bins.distinct()
    return None


def _may_name_bins(table: Table, position: int, locations: Collection[str]) -> bool:
    fields = fits(table.header.cells[position])
    if "to" in fields or not _are_mostly_known(sample := table.sample(position), locations):
        return False
    # Where bins are plain numbers, so are the numbers of lines.
    return "location" in fields or not any(map(str.isdecimal, sample.values))


def _are_mostly_known(bins: Coded[str], locations: Collection[str]) -> bool:
    return bool(2 * np.count_nonzero(bins.mask(locations.__contains__)) > len(bins))


def marked_bins(tables: Tables, locations: Collection[str], setting: str) -> set[str]:
    """The bins that `setting`, which is no_target_bins or reserve_bins, marks in any table."""
    settings = tables.orders.settings
    problems = tables.orders.findings.problems
    marked: set[str] = set()
    for mark in (mark for mark in settings.marks if mark.setting == setting):
        # The table that is most about bins decides, since a Status among the orders is something else.
        for table in reversed(tables.given):
            if (position := table.header.position(mark.column)) is None:
                continue
            bins = (
                table.cells("location").map(identifier)
                if table.has("location")
                else bins_named(table, locations)
            )
            if bins is None:
                continue
            table.note_mention(position)
            cells = table.column(position)
            rows = matching(cells, mark.values)
            if mark.values and not rows.any():
                table.findings.doubts.append(
                    f"{table.name}, column {mark.column!r}: no row has {listing(mark.values)}, so {setting} "
                    f"in {settings.source} marks no bin by it; its values are "
                    f"{listing(cells.distinct().values)}"
                )
            marked |= {*bins.take(rows).values}
            break
        else:
            problems.append(
                f"{settings.source}: no table of bins has the column {mark.column!r}, which {setting} names; "
                "spell it as the header does"
            )
    return marked & {*locations}


def set_aside_reserve(tables: Tables, locations: Collection[str], reserve: Collection[str]) -> None:
    """Take each product out of its `reserve` bins, unless it has no other bin to be picked from."""
    if not reserve:
        return
    stock = tables.stock
    skus = stock.cells("sku").distinct()
    places = stock.cells("location").map(identifier)
    in_reserve = places.mask(reserve.__contains__)
    in_pick_bin = places.mask(locations.__contains__) & ~in_reserve
    rows = in_reserve & skus.mask(bool) & np.isin(skus.codes, skus.codes[in_pick_bin])
    if stock is tables.orders:  # Such a line is still a pick, but does not say where its product lies.
        cells = stock.cells("location")
        stock.rewrite("location", Coded([*cells.values, ""], np.where(rows, len(cells.values), cells.codes)))
    else:
        stock.leave_out(rows, "reserve stock, which is not picked from", "location")


def keep_picks_from_bins(tables: Tables, locations: Collection[str]) -> None:
    """With unknown_locations = "skip", leave out the lines that start in a place such as RECV, also where
    a product table says where products lie. A code that looks like a bin's may be one that has been given up,
    and its line stays."""
    orders = tables.orders
    if orders is tables.stock or orders.settings.unknown_locations != "skip":
        return
    if (bins := bins_named(orders, locations)) is not None:
        shapes = {*map(shape_of, locations), ""}
        rows = bins.mask(lambda name: shape_of(name) not in shapes)
        orders.leave_out(rows, "lines that start in no bin", lambda row: repr(bins[row][:60]), Cause.SKIPPED)
