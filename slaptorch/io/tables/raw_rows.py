"""Rows of text cells, from a CSV file, a workbook, a data frame or plain Python data."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slaptorch.io.text import read_text
from slaptorch.runtime.errors import InputError, blame
from slaptorch.runtime.files import read_bytes
from slaptorch.runtime.limits import require_within

HEADER_SEARCH_ROWS = 50
UNCALCULATED = "#UNCALCULATED "
_DELIMITERS = ",;\t|"


class Exact(str):
    """A cell that was a number or a date before it became text, so its spelling is not in doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its number as an editor or a spreadsheet shows it."""

    name: str
    rows: list[tuple[int, list[str]]]
    delimiter: str = ""  # empty unless it was a text file


def read_csv(path: Path, encoding: str | None, header_score: Callable[[Sequence[str]], int]) -> Sheet:
    """A text table, split at the delimiter that gives it the most header-like row."""
    text = read_text(path, encoding)
    with blame(path):
        require_within("rows in a table", text.count("\n"))
    head = text.split("\n", 4 * HEADER_SEARCH_ROWS)[:-1] or [text]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            for line in head
        ]
        return max((header_score([cell.strip() for cell in row]), len(row)) for row in rows)

    delimiter = max(_DELIMITERS, key=merit)
    with blame(path):
        require_within("cells in a table", text.count(delimiter))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                rows.append((line, cells))
            if reader.line_num > line and any(_swallows_rows(cell, delimiter, len(row)) for cell in cells):
                raise csv.Error("a quote is opened and not closed")
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}") from None
    return Sheet(str(path), rows, delimiter)


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines looks like rows that a stray quote has run together."""
    return any(line.count(delimiter) >= max(1, width - 1) for line in cell.split("\n")[1:])


def read_workbook(path: Path) -> dict[str, Sheet]:
    """The sheets of an Excel workbook, by title."""
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            sheets = _worksheets(path, data, None)
            if any(
                cell.startswith("=") for sheet in sheets.values() for _, row in sheet.rows for cell in row
            ):
                sheets = _worksheets(path, data, sheets)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{path}: cannot be read as an .xlsx workbook ({error})") from None
    return sheets


def _worksheets(path: Path, data: bytes, formulas: dict[str, Sheet] | None) -> dict[str, Sheet]:
    """Cells as typed; or, given those as `formulas`, as last calculated. A formula that was never
    calculated stays as typed, so that it is reported rather than taken for an empty cell."""
    import openpyxl

    with blame(path):
        require_within(
            "bytes in a file", sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        )
    sheets = {}
    for worksheet in openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=bool(formulas)
    ).worksheets:
        worksheet.reset_dimensions()
        typed, rows = dict(formulas[worksheet.title].rows) if formulas else {}, []
        for number, row in enumerate(worksheet.iter_rows(), 1):
            cells = [_workbook_text(cell) for cell in row]
            for position, formula in enumerate(typed.get(number, ())):
                if row[position].value is None and row[position].data_type == "n" and formula.startswith("="):
                    cells[position] = f"{UNCALCULATED}{formula}"
            if any(cells):
                rows.append((number, cells))
        sheets[worksheet.title] = Sheet(f"{path}, sheet {worksheet.title!r}", rows)
    return sheets


def _workbook_text(cell: Any) -> str:
    """A number shown with leading zeros is an id, and keeps them."""
    text = cell_text(cell.value)
    if text.isdecimal() and re.fullmatch("00+", cell.number_format or ""):
        return Exact(text.zfill(len(cell.number_format)))
    return text


def cell_text(value: Any) -> str:
    """A Python, numpy or pandas value as text; a missing one is empty."""
    if isinstance(value, str):
        return value.strip()
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.date):
        return Exact(value.isoformat())
    if isinstance(value, list | tuple):
        return Exact("[" + ", ".join(map(cell_text, value)) + "]")
    return Exact(str(value).removesuffix(".0"))


def sheet_of(name: str, data: Any) -> Sheet:
    """From a data frame, a mapping of columns, a list of mappings, or a list of rows with a header."""
    if hasattr(data, "columns"):
        index = [label for label in getattr(getattr(data, "index", None), "names", ()) if label is not None]
        frame = data.reset_index() if index and not {*index} & {*data.columns} else data
        if len({*frame.columns}) < len(frame.columns):
            raise InputError(f"{name}: two columns have the same name")
        data = {column: list(frame[column]) for column in frame.columns}
    if isinstance(data, Mapping):
        columns = [list(values) if _is_list(values) else None for values in data.values()]
        if None in columns or len({len(column or ()) for column in columns}) > 1:
            raise InputError(f"{name}: a mapping must take each column's name to a list, all of one length")
        rows: list[Any] = [list(data), *zip(*(column or () for column in columns), strict=True)]
    else:
        rows = list(data) if _is_list(data) else [data]
        if rows and all(isinstance(row, Mapping) for row in rows):
            header = list(dict.fromkeys(key for row in rows for key in row))
            rows = [header, *([row.get(key) for key in header] for row in rows)]
    if not all(_is_list(row) for row in rows):
        raise InputError(f"{name}: must be a data frame, a mapping of columns or a list of rows")
    numbered = ((number, [cell_text(value) for value in row]) for number, row in enumerate(rows))
    return Sheet(name, [(number, cells) for number, cells in numbered if any(cells)])


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
