"""An instance from a set of tables, wherever they came from."""

from collections.abc import Iterator, Mapping, Sequence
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
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.floor.layout import Layout
from slaptorch.io.tables.parsing.labels import descriptions
from slaptorch.io.tables.parsing.roles import open_tables
from slaptorch.io.tables.parsing.schemas import BARRED
from slaptorch.io.tables.parsing.table import Table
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
    products = read_products(tables, layout.locations, layout.how_to_add_a_location)
    lines = read_lines(tables.orders)
    _require_picks(tables.orders)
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
        if barred:
            stock = replace(stock, barred=permits_without(barred, stock, warehouse))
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
    findings.doubts += [f"{source}: {doubt}" for doubt in (*doubts, *doubts_about(instance, tables, sheets))]
    return instance


@contextmanager
def _noting(doubts: Sequence[str]) -> Iterator[None]:
    """Doubts are warned of only if the reading succeeds, and these may be why it does not."""
    try:
        yield
    except InputError as error:
        if not doubts:
            raise
        raise InputError("\n".join([str(error), *(f"note: {doubt}" for doubt in doubts)])) from None


def _require_picks(orders: Table) -> None:
    left_out = [rows for rows in orders.findings.left_out if rows.table == orders.name]
    if not len(orders) and left_out:
        most = max(left_out, key=lambda rows: rows.count)
        orders.findings.problems.append(
            f"{most}, and no pick remains; check the export, and its columns with `slaptorch inspect`"
        )
