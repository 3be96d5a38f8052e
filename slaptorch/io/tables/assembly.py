"""An instance from a set of tables, wherever they came from."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.demand.orders import orders_of, read_lines
from slaptorch.io.tables.demand.products import (
    keep_one_bin,
    permits_without,
    products_of,
    read_barred,
    read_products,
)
from slaptorch.io.tables.diagnostics.doubts import doubts_about, size_doubts
from slaptorch.io.tables.diagnostics.findings import USUAL_SHARE, Answer, Cause, Findings, matters
from slaptorch.io.tables.diagnostics.questions import Questions
from slaptorch.io.tables.floor.layout import Layout
from slaptorch.io.tables.parsing.labels import descriptions
from slaptorch.io.tables.parsing.roles import Tables, open_tables
from slaptorch.io.tables.parsing.schemas import BARRED
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows.bins import keep_picks_from_bins, marked_bins, set_aside_reserve
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.model import Instance
from slaptorch.runtime import InputError, blame


def instance_from_sheets(
    source: str, name: str, sheets: Mapping[str, Sheet], settings: Settings, distance: str, findings: Findings
) -> Instance:
    """`sheets` has "orders", and any of "products", "locations", "racks", "distances", "walkways",
    "junctions" and "barred". `source` names the whole in messages."""
    passed_over: dict[tuple[str, str], str] = {}
    while True:
        findings.doubts += [
            f"{problem}, so column {heading!r} is not used; mend it if it should be"
            for (_, heading), problem in passed_over.items()
        ]
        try:
            return _assemble(source, name, sheets, settings, distance, findings)
        except InputError:
            if not findings.dispensable:
                raise
        # Columns that were only guessed at are at fault, and the tables may do without them.
        passed_over |= findings.dispensable
        settings = replace(settings, passed_over=frozenset(passed_over))
        findings.clear()


def _assemble(
    source: str, name: str, sheets: Mapping[str, Sheet], settings: Settings, distance: str, findings: Findings
) -> Instance:
    tables = open_tables(sheets, settings, findings)
    layout = Layout(tables, sheets, distance)
    questions = Questions(tables, layout.locations)
    closed = _closed_bins(tables, layout.locations, questions)
    keep_picks_from_bins(tables, layout.locations)
    products = read_products(tables, layout.locations, layout.how_to_add_a_location)
    questions.ask_about_orders()
    lines = read_lines(tables.orders)
    _reconcile(tables.orders)
    barred = []
    if "barred" in sheets:
        barred = read_barred(Table(sheets["barred"], BARRED, settings, findings), products, layout.locations)
    findings.raise_any()
    if tables.stock is tables.orders:
        keep_one_bin(products, tables.orders, lines)
    for sku, text in descriptions(tables).items():
        products.get(sku, {})["description"] = text
    warehouse = layout.warehouse(source)
    doubts = []
    if settings.has_sizes:
        shelves = compress(layout.locations.items(), warehouse.holds_stock)
        doubts = list(size_doubts(tables, products, dict(shelves)))
    with blame(source), _noting(doubts):
        stock = products_of(products, layout.locations, warehouse, settings)
        orders, cart = orders_of(tables.orders, lines, products, stock, warehouse)
        if barred or closed:
            stock = replace(stock, barred=permits_without(barred, closed, stock, warehouse))
        if settings.max_aisle_share:
            stock = replace(stock, traffic=np.zeros(len(stock.ids))).with_traffic_of(orders)
        instance = Instance(
            name,
            warehouse,
            stock,
            orders,
            cart,
            settings.vehicles,
            practice=settings.practice,
            timing=settings.timing,
        )
    questions.ask_about_bins(instance, closed)
    findings.raise_any()
    findings.doubts += [f"{source}: {doubt}" for doubt in (*doubts, *doubts_about(instance, tables, sheets))]
    return instance


def _closed_bins(tables: Tables, locations: Collection[str], questions: Questions) -> set[str]:
    """The bins that nothing may be moved to. Stock in the reserve ones is set aside."""
    no_targets = marked_bins(tables, locations, "no_target_bins")
    reserve = marked_bins(tables, locations, "reserve_bins")
    set_aside_reserve(tables, locations, reserve)
    never_picked = questions.ask_about_stock()
    set_aside_reserve(tables, locations, never_picked)
    return no_targets | reserve | never_picked


@contextmanager
def _noting(doubts: Sequence[str]) -> Iterator[None]:
    """Doubts are warned of only if the reading succeeds, and these may be why it does not."""
    try:
        yield
    except InputError as error:
        if not doubts:
            raise
        raise InputError("\n".join([str(error), *(f"note: {doubt}" for doubt in doubts)])) from None


def _reconcile(orders: Table) -> None:
    """Refuse orders of which no pick remains, or of which many were left out for no known cause."""
    findings = orders.findings
    lost, picks = findings.lost_picks(Cause.UNEXPLAINED)
    count = sum(rows.count for rows in lost)
    left_out = [rows for rows in findings.left_out if rows.table == orders.name]
    allowed = orders.settings.max_left_out
    if left_out and not len(orders):
        most = max(left_out, key=lambda rows: rows.count)
        findings.problems.append(
            f"{most}, and no pick remains; check the export, and its columns with `slaptorch inspect`"
        )
    elif matters(count, picks, USUAL_SHARE if allowed is None else allowed):
        most = max(lost, key=lambda rows: rows.count)
        findings.problems.append(
            f"{most}; that loses {count:,} of {picks:,} possible picks, and nothing in the tables says "
            "why; check the export, and its columns with `slaptorch inspect`, or set max_left_out = "
            f"{math.ceil(100 * count / picks) / 100:g} in the settings if these rows are no picks"
        )
    else:
        return
    if orders.has("quantity") and not orders.header.is_mapped("quantity"):
        headings = (orders.header.cells[at] for at in orders.header.rivals("quantity"))
        answers = (Answer({"columns": {"quantity": name}}, "if that is what was picked") for name in headings)
        findings.offer(*answers, is_choice=True)
