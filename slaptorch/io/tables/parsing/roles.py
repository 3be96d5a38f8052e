"""Which table tells what. Where one is missing, another with its columns stands in for it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from slaptorch.io.sheets.sheet import Exact, Sheet
from slaptorch.io.tables.diagnostics.findings import Answer, Findings
from slaptorch.io.tables.parsing import dates, schemas
from slaptorch.io.tables.parsing.columns import Header
from slaptorch.io.tables.parsing.headings import simplified
from slaptorch.io.tables.parsing.records import Record, location_records
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import SEVERAL_BINS, several_ids
from slaptorch.io.tables.rows import picks
from slaptorch.io.tables.rows.filters import filter_rows
from slaptorch.io.tables.settings.definition import Settings


@dataclass(frozen=True)
class Tables:
    """The tables about orders, products and locations."""

    orders: Table
    products: Table | None
    locations: Table | None
    stock: Table  # the one that says where products lie: `products`, or else `orders`
    has_matrix: bool

    @property
    def needs_coordinates(self) -> bool:
        """Unless the floor comes from a matrix or from codes."""
        codes = self.orders.settings.codes
        return not (self.has_matrix or (codes and codes.makes_floor))

    @property
    def given(self) -> list[Table]:
        """The tables that the site has, the orders first."""
        return [table for table in (self.orders, self.products, self.locations) if table is not None]

    @property
    def places(self) -> list[Table]:
        """The tables that describe locations."""
        if self.locations is not None:
            return [self.locations]
        placing = [table for table in self.given if table.has("location")]
        return [table for table in placing if not self.needs_coordinates or _has_coordinates(table)]

    def told_by(self, *facts: str) -> Table:
        """The table that a fact about products comes from, or any of several."""
        return (
            self.products if self.products is not None and any(map(self.products.has, facts)) else self.stock
        )


def open_tables(sheets: Mapping[str, Sheet], settings: Settings, findings: Findings) -> Tables:
    """The tables, with every column that they need, and with only picks left among the orders."""
    asked = settings.asked(*schemas.ASKED_OF_LOCATIONS)
    kin = settings.asked(*schemas.ASKED_OF_PRODUCTS)
    of_places = () if "locations" in sheets else ("location", *schemas.LOCATION_FACTS, *asked)
    products = locations = None
    if "products" in sheets:
        placed = Header(sheets["orders"], schemas.ORDERS.with_fields("location"), settings).columns
        schema = replace(schemas.PRODUCTS.with_fields(*kin, *of_places), must_place="location" not in placed)
        products = Table(sheets["products"], schema, settings, findings)
    # A table without a header is an empty list, which lacks no column.
    stocked = products is not None and (products.has("location") or not products.header.cells)
    untold = [
        fact for fact in (*schemas.PRODUCTS.optional, *kin) if products is None or not products.has(fact)
    ]
    schema = schemas.ORDERS.with_fields(*settings.asked("batch"), *([] if stocked else untold), *of_places)
    orders = Table(sheets["orders"], replace(schema, must_place=not stocked), settings, findings)
    if "locations" in sheets:
        schema = schemas.LOCATIONS.with_fields(*asked, *settings.asked(*schemas.SIDES))
        locations = Table(sheets["locations"], schema, settings, findings)
    stock = products if products is not None and stocked else orders
    tables = Tables(orders, products, locations, stock, "distances" in sheets)
    _require_columns(tables, sheets, settings, findings)
    for table in tables.given[1:]:
        filter_rows(table)
    picks.keep_picks(orders, products)
    return tables


def read_locations(tables: Tables) -> dict[str, Record]:
    """Every location that the tables describe well enough."""
    found: dict[str, Record] = {}
    for table in tables.places:
        if table is tables.locations:
            table.leave_out(table.unfilled(), "no location", None)
        if not found or set(table.cells("location").values) - {"", *found}:
            own = table is tables.locations
            need_coordinates = tables.needs_coordinates
            records = location_records(table, own=own, need_coordinates=need_coordinates)
            found |= {name: record for name, record in records.items() if name not in found}
    return found


def _has_coordinates(table: Table) -> bool:
    return table.has("x", "y") or table.has("coordinates")


def _require_columns(
    tables: Tables, sheets: Mapping[str, Sheet], settings: Settings, findings: Findings
) -> None:
    problems = findings.problems
    orders = tables.orders
    products = tables.products
    unplaced = bool(tables.stock.header.cells) and not tables.stock.has("location")
    if unplaced and products is not None:
        problems.append(f"{products.header.lacks('location')}, or add such a column here or to {orders.name}")
    elif unplaced:
        problems.append(f"{orders.header.lacks('location')}, or add a products.csv with sku and location")
    if unplaced:
        _offer_columns_of_bins(orders if products is None else products)
    for table in tables.given:
        _check_for_dates_as_bins(table, is_needed=not _has_coordinates(table) and not tables.has_matrix)
        _refuse_lists_of_bins(table)
    lost = tables.needs_coordinates and not any(map(_has_coordinates, tables.places))
    if lost and not unplaced:
        table = orders if tables.locations is None else tables.locations
        own_table = ", a locations.csv with location, x and y," if tables.locations is None else ""
        problems.append(
            f'{table.name}: no columns for x and y; set x = "..." and y = "..." under [columns], '
            f"or add these columns{own_table} or a distances.csv, or describe the bin codes under [codes]"
        )
    for measure in ("weight", "volume"):
        if getattr(settings.cart, measure) is not None and not tables.told_by(measure).has(measure):
            problems.append(
                f"{(orders if products is None else products).name}: no column for {measure}, "
                f"which the cart's limit in {settings.source} needs; "
                f'set {measure} = "..." under [columns], or remove the limit'
            )
    _require_asked(tables, settings, findings)
    if settings.has_sizes:
        _require_sizes(tables, settings, findings)
    for field, column in (
        pair for kind in sheets if kind != "barred" for pair in settings.columns_for(kind).items()
    ):
        headings = {simplified(table.heading(field)) for table in tables.given}
        of_floor = field in (*schemas.RACKS.fields, *schemas.WALKWAYS.fields, "junction")
        of_floor |= field == "coordinates" and "junctions" in sheets
        unasked = field in (*schemas.ASKED_OF_LOCATIONS, *schemas.SIZE_FACTS) and not settings.asked(field)
        if column and not (of_floor or unasked) and simplified(column) not in headings:
            problems.append(
                f"{settings.source}: no table has the column {column!r}, given for {field} under [columns]; "
                "spell it as the header does, or remove the setting"
            )
    # Without its ids a table would only cause false complaints about the others.
    if unplaced or lost or not all(table.has(*table.schema.required) for table in tables.given if len(table)):
        findings.raise_any()


def _offer_columns_of_bins(table: Table) -> None:
    """Any unused column that has one code for each product may be that of the bins."""
    header = table.header
    if not table.has("sku"):
        return
    products = header.samples.cells(header.columns["sku"])
    answers = []
    for at in header.unused:
        pairs = {*zip(products, header.samples.cells(at), strict=True)}
        if len(pairs) < 1.5 * len({*products}) and header.samples.holds_ids(at):
            answers.append(Answer({"columns": {"location": header.cells[at]}}, "if that column has the bins"))
    table.findings.offer(*answers, is_choice=True)


def _refuse_lists_of_bins(table: Table) -> None:
    """A cell with several bin codes must not pass for one unknown location, which may be skipped."""
    if (codes := table.settings.codes) is None or not codes.makes_floor:
        return
    fits = codes.regex.fullmatch
    cells = table.cells("location")

    def count_of_codes(cell: str) -> int:
        if fits(cell):
            return 1
        ways_to_cut = several_ids(cell), re.split(r"[\s,;|/()]+", cell)
        return max(sum(fits(piece) is not None for piece in pieces) for pieces in ways_to_cut)

    lists = cells.mask(lambda cell: count_of_codes(cell) > 1)
    if lists.any():
        table.complain(np.flatnonzero(lists), "location", lambda row: f"{cells[row]!r} {SEVERAL_BINS}")
        table.findings.raise_any()


def _check_for_dates_as_bins(table: Table, *, is_needed: bool) -> None:
    """A spreadsheet turns a code such as 3-10-1 into a date, which no longer tells aisle from bay. That is
    a problem if the code `is_needed` to place the bin, and was certainly a date."""
    cells = table.cells("location")
    if not (dated := cells.mask(dates.is_converted_code)).any():
        return
    row = int(dated.argmax())
    cause = (
        f"{cells[row]!r} is a date, which a spreadsheet seems to have made of a bin code such as 3-10-1; "
        "export the table again, and open it only with this column set to text"
    )
    if is_needed and isinstance(cells[row], Exact):
        table.complain(np.flatnonzero(dated), "location", cause)
        table.findings.raise_any()
    table.findings.doubts.append(f"{table.name}, row {table.number(row)}: {cause}")


def _require_sizes(tables: Tables, settings: Settings, findings: Findings) -> None:
    """Some may be missing, but with none at all the setting would do nothing."""
    setting = "[replenishment]" if settings.timing and settings.timing.restock else "fit"
    needs = f"which {setting} in {settings.source} needs"
    of_products = *schemas.SIDES, *schemas.CASE_SIDES
    for table, sides in ((tables.told_by(*of_products), of_products), (tables.locations, schemas.SIDES)):
        if table is None:
            findings.problems.append(
                f"{tables.orders.name}: no table of locations gives their sizes, {needs}; add a "
                "locations.csv with location, length, width and height"
            )
        elif not any(map(table.has, sides)):
            findings.problems.append(
                f'{table.name}: no columns for length, width and height, {needs}; set length = "..." and '
                f"the others under [columns.{table.schema.kind}], or remove the setting"
            )


def _require_asked(tables: Tables, settings: Settings, findings: Findings) -> None:
    """The columns that a setting needs."""
    places = tables.places[0] if tables.places else tables.orders
    in_codes = settings.codes is not None and "level" in settings.codes.regex.groupindex
    needs = [
        (settings.practice.batching == "given", tables.orders, "batch", 'batching = "given"'),
        (settings.weight_limits, places, "max_weight", "weight_limits"),
        (settings.weight_limits, tables.told_by("weight"), "weight", "weight_limits"),
        (settings.families, tables.told_by("family"), "family", "families"),
        (settings.families == "zone", places, "zone", 'families = "zone"'),
        (
            settings.levels and not in_codes,
            places,
            "level",
            "levels under [time], with no {level} in a pattern,",
        ),
    ]
    findings.problems += [
        f"{table.name}: no column for {field}, which {setting} in {settings.source} needs; set {field} = "
        '"..." '
        "under [columns], or remove the setting"
        for is_needed, table, field, setting in needs
        if is_needed and not table.has(field)
    ]
