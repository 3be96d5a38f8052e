"""What a product table holds after some moves: the cells that change, or a first table if there was none."""

import csv
import io
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from slaptorch.io.sheets.editing.edits import Edits, UnsafeEditError, is_number
from slaptorch.io.sheets.sheet import Exact, Sheet, cell_text, sheet_of_rows
from slaptorch.io.tables.demand.products import read_products
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.parsing.columns import Header
from slaptorch.io.tables.parsing.dates import is_date
from slaptorch.io.tables.parsing.roles import Tables
from slaptorch.io.tables.parsing.schemas import ALIASES, ASKED_OF_LOCATIONS, LOCATION_FACTS, PRODUCTS
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows.filters import filter_rows
from slaptorch.io.tables.rows.picks import keep_stock
from slaptorch.io.tables.settings.filters import as_setting
from slaptorch.io.tables.writer import _guarded, _workbook
from slaptorch.model import Instance
from slaptorch.runtime import NOWHERE, InputError, Ints, blame, listing

Bin: TypeAlias = tuple[str, str]
"""A product and a location that it lies in, by their ids. The location of a new product is ""."""

_MOST_SITES = 50
"""A column with more values than this is not taken to name sites or owners."""


def bins_of(instance: Instance, location: Ints) -> list[Bin]:
    """The bin of each of the instance's products, if they lie in `location` [N]."""
    places = ("" if at == NOWHERE else instance.locations[at] for at in location.tolist())
    return list(zip(instance.products.ids, places, strict=True))


def relocations(sheet: Sheet, tables: Tables, instance: Instance, after: Ints, *, every_row: bool) -> Edits:
    """The edits that move the products of the product table `sheet` to the locations `after` [N].

    A list of bins has rows for the empty ones. Such a row takes a location that the moves leave empty, in
    exchange for its own, so that every bin is still listed once.

    Raises:
        UnsafeEditError: If the rows of a moved bin may belong to different sites, unless `every_row` is set.
    """
    before = bins_of(instance, instance.products.location)
    targets = {old: new[1] for old, new in zip(before, bins_of(instance, after), strict=True) if old != new}
    read_products(tables, {name: {} for name in instance.locations}, "")  # Leaves only the rows with stock.
    whole = _filtered_table(sheet, tables)
    listed = _rows(whole)
    stocked = _rows(tables.stock)
    places = {number: targets[old] for number, old in stocked.items() if old in targets}
    occupied = {places.get(number, place) for number, (_, place) in stocked.items()}
    if len(stocked) < len(listed):
        keep_stock(filled := _filtered_table(sheet, tables), tables.orders)
        not_empty = _rows(filled)
        empty = {number: each for number, each in listed.items() if number not in not_empty}
        places |= _places_for_empty_rows(empty, targets, occupied)
    if not every_row:
        _require_one_site(whole, listed, places)
    cells = _LocationCells(sheet, whole, listed, describes_locations=tables.locations is None)
    edits = {number: cells.changes(number, place) for number, place in places.items()}
    return {number: changes for number, changes in edits.items() if changes}


def _filtered_table(sheet: Sheet, tables: Tables) -> Table:
    """All rows of the product table that the settings do not leave out, with those of empty bins."""
    table = Table(sheet, tables.stock.schema, tables.stock.settings, Findings())
    filter_rows(table)
    return table


def _rows(table: Table) -> dict[int, Bin]:
    """Each row's product and location, by its number."""
    skus = table.ids("sku").tolist()
    places = table.ids("location").tolist()
    return {table.number(row): (skus[row] or "", places[row] or "") for row in range(len(table))}


def _places_for_empty_rows(
    empty: Mapping[int, Bin], targets: Mapping[Bin, str], occupied: Collection[str]
) -> dict[int, str]:
    """A new location for each of the `empty` rows whose bin the moves fill, as long as vacated ones last."""
    filled = {*targets.values()}
    came_from = {(sku, target): source for (sku, source), target in targets.items() if source}
    # A product's own row with no stock would contradict the one that arrives, so the two change places.
    places = {number: came_from[each] for number, each in empty.items() if each in came_from}
    taken = {*occupied, *places.values()}
    vacated = dict.fromkeys(source for _, source in targets if source and source not in taken)
    others = [number for number, (_, place) in empty.items() if place in filled and number not in places]
    return places | dict(zip(others, vacated, strict=False))


def _require_one_site(table: Table, listed: Mapping[int, Bin], changed: Collection[int]) -> None:
    """Refuse to change several rows of one bin if a column that is not read may assign them to several sites.

    Lots of one product in one bin all move together. A lot number belongs to one product, and an expiry is a
    date. The name of a warehouse is one of a few values, and the rows of other products have it too.
    """
    rows_of: dict[Bin, list[int]] = {}
    for row, each in enumerate(listed.values()):
        rows_of.setdefault(each, []).append(row)
    repeated: dict[Bin, list[int]] = {}
    for sku, place in dict.fromkeys(listed[number] for number in changed):
        rows = rows_of[sku, place]
        if sku:  # A row that lists the same location as empty may be another site's too.
            rows = rows + rows_of.get(("", place), [])
        if len(rows) > 1:
            repeated[sku, place] = rows
    if not repeated:
        return
    for column in table.header.unused:
        cells = table.column(column).tolist()
        bins_with: dict[str, set[Bin]] = {}
        for cell, each in zip(cells, listed.values(), strict=True):
            bins_with.setdefault(cell, set()).add(each)
        if len(bins_with) > _MOST_SITES:
            continue
        shared = {cell for cell, bins in bins_with.items() if len(bins) > 1 and not is_date(cell)}
        for (_, place), rows in repeated.items():
            values = [*dict.fromkeys(cells[row] for row in rows if cells[row])]
            if len(values) > 1 and shared.intersection(values):
                heading = table.header.cells[column]
                setting = as_setting("keep_rows.products", heading, values[:1])
                raise UnsafeEditError(
                    f"bin {place!r} has rows with {listing(values)} under {heading!r}, and the list does not "
                    f"say which of them moved; if only one did, name it in the settings, as in {setting}; if "
                    "all did, add --every-row"
                )


class _LocationCells:
    """How a table spells each location: in one column or several, and with any facts about it.

    If the table stands in for one of locations, the coordinates and the like go with the location.
    """

    def __init__(
        self, sheet: Sheet, table: Table, listed: Mapping[int, Bin], *, describes_locations: bool
    ) -> None:
        header = table.header
        others = [at for at in header.parts.get("location", {}).values() if at is not None]
        self._parts = [header.columns["location"], *others]
        facts = (*LOCATION_FACTS, *ASKED_OF_LOCATIONS) if describes_locations else ()
        columns = [*self._parts, *(header.columns[fact] for fact in facts if table.has(fact))]
        rows = np.searchsorted(sheet.numbers, [*listed])
        self._cells = {at: dict(zip(listed, sheet.cells(at, rows).tolist(), strict=True)) for at in columns}
        self._are_numbers = [
            any(isinstance(cell, Exact) for cell in self._cells[at].values()) for at in self._parts
        ]
        self._spellings: dict[str, dict[int, str]] = {}  # by location, each column's first cell with text
        for number, (_, place) in listed.items():
            spelling = self._spellings.setdefault(place, {})
            for at in columns:
                spelling[at] = spelling.get(at) or self._cells[at][number]

    def changes(self, number: int, location: str) -> dict[int, str]:
        """The cells of a row that differ once it has the `location`, by column."""
        spelling = self._spellings.get(location) or self._spelled_from_id(location)
        return {at: text for at, text in spelling.items() if text != self._cells[at][number]}

    def _spelled_from_id(self, location: str) -> dict[int, str]:
        parts = location.split("-") if len(self._parts) > 1 else [location]
        if len(parts) > len(self._parts):
            raise UnsafeEditError(
                f"location {location!r} cannot be spread over its {len(self._parts)} columns; add a row for "
                "that bin, with no product"
            )
        spelling = dict.fromkeys(self._cells, "")
        for at, part, is_numeric in zip(self._parts, parts, self._are_numbers, strict=False):
            spelling[at] = Exact(part) if is_numeric else part
        return spelling


def first_table(tables: Tables, instance: Instance, after: Ints) -> list[list[str]]:
    """A product table for a site whose orders alone said where its products lie, with them in `after` [N].

    It has a header, and a row for each product and bin. Once there is a product table, weights and the like
    are no longer read from the orders, so it has them too.
    """
    records = read_products(tables, {name: {} for name in instance.locations}, "")
    facts_of_bin = {
        (sku, facts["location"]): facts for sku, record in records.items() for facts in record.get("bins", ())
    }
    rows = []
    for old, new in zip(bins_of(instance, instance.products.location), bins_of(instance, after), strict=True):
        sku, place = new
        row = {"sku": sku} | records[sku] | facts_of_bin.get(old, {}) | {"location": place}
        row.pop("bins", None)
        rows.append(row)
    for row, text in zip(rows, instance.products.description or (), strict=False):
        row["description"] = text
    fields = [*dict.fromkeys(["sku", "location", *(field for row in rows for field in row)])]
    body = [[_text(row.get(field, "")) for field in fields] for row in rows]
    return [[*_headings(tables, fields)], *body]


def _headings(tables: Tables, fields: list[str]) -> Iterator[str]:
    """The site's own headings, where they are single columns that mean the same in a product table."""
    told = [tables.orders if field == "sku" else tables.told_by(field) for field in fields]
    own = [
        field if field in table.header.parts else table.heading(field) or field
        for field, table in zip(fields, told, strict=True)
    ]
    header = Header(
        sheet_of_rows("", [(1, own)]),
        PRODUCTS.with_fields(*(field for field in fields if field in ALIASES)),
        tables.orders.settings,
    )
    for at, field in enumerate(fields):
        yield own[at] if header.columns.get(field) == at else field


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return Exact(np.format_float_positional(value, trim="-"))
    return str(value)


def table_file(path: Path, rows: list[list[str]], decimal_mark: str) -> bytes:
    """The content of a new .csv or .xlsx file with these `rows`, in which text stays text.

    Raises:
        InputError: If `path` names another form.
    """
    if path.suffix.lower() == ".xlsx":
        with blame(path):
            return _workbook([[float(cell) if is_number(cell) else cell for cell in row] for row in rows])
    if path.suffix.lower() != ".csv":
        raise InputError(
            f"{path}: the product table cannot be written in this form; name a .csv or .xlsx file"
        )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_csv_cell(cell, decimal_mark) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # Without the mark, Excel assumes a legacy code page.


def _csv_cell(cell: str, decimal_mark: str) -> str:
    """A cell as CSV, guarded so that a spreadsheet neither runs nor changes it. It reads back the same."""
    if is_number(cell):
        return cell.replace(".", decimal_mark)
    if isinstance(cell, Exact) and not cell.isdecimal():  # A date, or a number with an exponent.
        return cell
    guarded = _guarded(cell)
    if cell_text(guarded) == cell:
        return guarded
    return '="' + cell.replace('"', '""') + '"'  # Tables are read without an apostrophe only before numbers.
