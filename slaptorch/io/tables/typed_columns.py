"""A sheet read as named, typed columns, with every problem noted rather than only the first."""

import logging
import re
import statistics
from collections.abc import Callable, Collection
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

from slaptorch.io.tables import values
from slaptorch.io.tables.columns import Schema, match
from slaptorch.io.tables.raw_rows import HEADER_SEARCH_ROWS, UNCALCULATED, Sheet
from slaptorch.io.tables.settings import Settings
from slaptorch.runtime.errors import InputError, listing

T = TypeVar("T")

_MOST_SHOWN = 100
_TOTALS = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_NUMERIC = (
    "quantity",
    "weight",
    "volume",
    "stock",
    "capacity",
    "x",
    "y",
    "x1",
    "y1",
    "x2",
    "y2",
    "width",
    "depth",
)
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")


class Problems:
    """Everything wrong with a set of tables, so that one round of edits can mend it all."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def add(self, message: str) -> None:
        """Note one problem."""
        self._found[message] = None

    def raise_any(self) -> None:
        """Raise all problems so far as one `InputError`."""
        lines = list(self._found)
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"and {len(lines) - _MOST_SHOWN} more"]
        if lines:
            raise InputError("\n".join([f"{len(self._found)} problems:"] * (len(lines) > 1) + lines))


def decimal_mark(sheet: Sheet, settings: Settings, *evidence: Collection[str]) -> str | None:
    """The decimal mark by the settings, by the first of `evidence` that shows one, or by the fact that
    a comma-separated file has no use for decimal commas."""
    if settings.decimal:
        return settings.decimal
    for cells in evidence:
        if marks := values.decimal_marks(set(cells)):
            return marks.pop() if len(marks) == 1 else None
    return "." if sheet.delimiter in (",", "") and not any("," in cell for cell in evidence[0]) else None


class Table:
    """The rows below the header. Readers of a column give one value for each row; `None` stands for
    a cell that is empty, or faulty and noted as a problem."""

    def __init__(self, sheet: Sheet, schema: Schema, settings: Settings, problems: Problems) -> None:
        self.name, self._sheet, self._settings, self._problems = sheet.name, sheet, settings, problems
        mapping = settings.columns_for(schema.kind)
        matches = [match(schema, cells, mapping) for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]]
        top = max(range(len(matches)), key=lambda row: len(matches[row]), default=0)
        self._header_row, self._header = sheet.rows[top] if matches else (1, [])
        self.rows = [row for row in sheet.rows[top + 1 :] if row[1] != self._header]
        self._columns = self._choose_columns(schema, matches[top] if matches else {})
        self._faulted: set[tuple[int, str]] = set()
        if self.rows and _TOTALS.fullmatch(first := next(filter(None, self.rows[-1][1]))):
            problems.add(
                f"{self.name}, row {self.rows.pop()[0]}: {first!r} looks like a row of totals; remove it"
            )
        if sheet.delimiter and self._columns:
            self._check_widths()
        unused = [
            cell
            for position, cell in enumerate(self._header)
            if cell and position not in self._columns.values()
        ]
        if unused and self._columns:
            logging.getLogger("slaptorch").info("%s: not using column %s", self.name, listing(unused, 20))

    def _choose_columns(self, schema: Schema, found: dict[str, list[int]]) -> dict[str, int]:
        place = f"{self.name}, row {self._header_row}"
        if "x" in found and "y" in found:
            found.pop("coordinates", None)
        for field, positions in found.items():
            if len({tuple(self._cells(position)) for position in positions}) > 1:
                names = listing(self._header[position] for position in positions)
                self._problems.add(
                    f'{place}: columns {names} could each be {field}; set {field} = "..." under [columns]'
                )
        for field in schema.required:
            if field not in found and self._header:
                self._problems.add(
                    f"{place}: no column for {field} among {listing(filter(None, self._header), 12)}; "
                    f'set {field} = "..." under [columns]'
                )
        if not self._header and self._sheet.delimiter:
            raise InputError(f"{self.name}: is empty")
        return {field: positions[0] for field, positions in found.items()}

    def _check_widths(self) -> None:
        """Surplus cells mean that others have shifted. Empty ones are harmless, unless the row is also
        longer than most and could hold a decimal comma."""
        width, delimiter = len(self._header), self._sheet.delimiter
        usual = max(width, statistics.mode([len(cells) for _, cells in self.rows] or [0]))
        for number, cells in self.rows:
            split = len(cells) > usual and any(a.isdecimal() and b.isdecimal() for a, b in pairwise(cells))
            if any(cells[width:]) or (split and delimiter == ","):
                self._problems.add(
                    f"{self.name}, row {number}: has {len(cells)} cells under a header of {width}; "
                    f"quote any cell that holds a {delimiter!r}"
                )

    def has(self, *fields: str) -> bool:
        """Whether the table has a column for each of `fields`."""
        return all(field in self._columns for field in fields)

    def heading(self, field: str) -> str:
        """What the table calls a field."""
        return self._header[self._columns[field]] if self.has(field) else ""

    def complain(self, row: int, field: str, cause: str) -> None:
        """Note a problem with one cell, unless it has one already. `row` is a position in `rows`."""
        if (row, field) not in self._faulted:
            self._faulted.add((row, field))
            place = f"{self.name}, row {self.rows[row][0]}, column {self.heading(field) or field!r}"
            self._problems.add(f"{place}: {cause}")

    def _cells(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def parsed(self, field: str, parse: Callable[[str], T], *, required: bool = False) -> list[T | None]:
        """A column through `parse`, which raises `ValueError` with the cause."""
        if not self.has(field):
            return [None] * len(self.rows)
        known: dict[tuple[type, str], T] = {}
        column: list[T | None] = []
        for row, cell in enumerate(self._cells(self._columns[field])):
            if cell and (type(cell), cell) not in known:
                try:
                    known[type(cell), cell] = parse(_sound(cell))
                except ValueError as error:
                    self.complain(row, field, f"{cell[:60]!r} {error}")
            elif required and not cell:
                self.complain(row, field, "is empty")
            column.append(known.get((type(cell), cell)))
        return column

    def ids(self, field: str, *, required: bool = False) -> list[str | None]:
        """A column of text. An accented letter is one id however it is composed."""
        return self.parsed(field, values.identifier, required=required)

    def numbers(self, field: str, *, signed: bool = False, required: bool = False) -> list[float | None]:
        """A column of finite numbers, not negative unless `signed`."""
        own = self._cells(self._columns[field]) if self.has(field) else []
        mark = decimal_mark(self._sheet, self._settings, own, self._numeric_cells)

        def parse(text: str) -> float:
            value = values.number(text, mark)
            if value < 0 and not signed:
                raise ValueError("is negative")
            return value

        return self.parsed(field, parse, required=required)

    @cached_property
    def _numeric_cells(self) -> set[str]:
        return {cell for field in _NUMERIC if self.has(field) for cell in self._cells(self._columns[field])}

    def dates(self, field: str) -> list[str | None]:
        """A column of days, in ISO form. The whole column decides between day-first and month-first."""
        cells = list(dict.fromkeys(self._cells(self._columns[field])))
        orders = [self._settings.date_order] if self._settings.date_order else ["dmy", "mdy"]
        readings = {order: [values.date_or_none(cell, order) for cell in cells] for order in orders}
        orders.sort(key=lambda order: readings[order].count(None))
        first, last = readings[orders[0]], readings[orders[-1]]
        if first != last and first.count(None) == last.count(None):
            cell = next(cell for cell, one, other in zip(cells, first, last, strict=True) if one != other)
            cause = f'{cell!r} could be day or month first; set date_order = "dmy" or "mdy" in the settings'
            self.complain(self._cells(self._columns[field]).index(cell), field, cause)
        return self.parsed(field, lambda text: values.date(text, orders[0]).isoformat(), required=True)


def _sound(cell: str) -> str:
    if cell.startswith(UNCALCULATED):
        raise ValueError("is a formula that was never calculated; open the workbook and save it")
    if cell in _SPREADSHEET_ERRORS:
        raise ValueError("is a spreadsheet error")
    return cell
