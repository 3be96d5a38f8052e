"""Workbooks as their owners see them: with merged cells, leading zeros and errors.

Each format has the library that reports these. calamine, which reads all three, gives an error as an
empty cell and no number formats, so it serves only where there is no better.
"""

import io
import re
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from slaptorch.io.sheets.sheet import UNCALCULATED, Exact, Sheet, cell_text, sheet_of_rows
from slaptorch.runtime.errors import InputError

Rows: TypeAlias = dict[int, list[str]]


class Merge(NamedTuple):
    """Cells that show one value, counted from 0."""

    rows: range
    columns: range


Worksheets: TypeAlias = Iterator[tuple[str, Rows, list[Merge]]]


def read_workbook(name: str, data: bytes, reader: Callable[[bytes], Worksheets]) -> dict[str, Sheet]:
    """The sheets that are not empty, by title."""
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            worksheets = list(reader(data))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except Exception as error:  # The libraries pass on whatever their zip and XML readers raise.
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}); save it again, without a password"
        ) from None
    sheets = {}
    for title, every_row, merges in worksheets:
        if rows := {row: cells for row, cells in every_row.items() if any(cells)}:
            _spread(rows, merges)
            numbered = ((row + 1, cells) for row, cells in rows.items())
            sheets[title] = sheet_of_rows(f"{name}, sheet {title!r}", numbered)
    return sheets


def _spread(rows: Rows, merges: list[Merge]) -> None:
    """Give a merged value to every cell that it covers, except in a banner across the table."""
    present, width = list(rows), max(map(len, rows.values()))
    for merge in merges:
        first = rows.get(merge.rows.start, [])
        columns = range(merge.columns.start, min(merge.columns.stop, width))
        if columns.start >= len(first) or (len(columns) > 1 and sum(map(bool, first)) == 1):
            continue
        for row in present[bisect_left(present, merge.rows.start) : bisect_left(present, merge.rows.stop)]:
            rows[row] += [""] * (columns.stop - len(rows[row]))
            rows[row][columns.start : columns.stop] = [first[columns.start]] * len(columns)


def _shown(value: Any, number_format: str | None) -> str:
    """A number shown with leading zeros is an id, and keeps them."""
    text = cell_text(value)
    if text.isdecimal() and number_format and re.fullmatch("00+", number_format):
        return Exact(text.zfill(len(number_format)))
    return text


def xlsx_sheets(data: bytes) -> Worksheets:
    """Cells as last calculated. A formula that never was stays as typed, so that it is reported
    rather than taken for an empty cell."""
    import openpyxl
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    (reader := ExcelReader(io.BytesIO(data), read_only=True, data_only=True)).read()
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    for worksheet in reader.wb.worksheets:
        worksheet.reset_dimensions()
        rows, valueless = {}, set()
        for row, cells in enumerate(worksheet.iter_rows()):
            rows[row] = [_shown(cell.value, cell.number_format) for cell in cells]
            valueless |= {
                (row, at) for at, cell in enumerate(cells) if cell.value is None and cell.data_type == "n"
            }
        # In its quick mode openpyxl skips merged cells, and gives either formulas or their values.
        xml = reader.archive.read(parts[worksheet.title])
        if valueless and re.search(rb"[<:]f[\s>/]", xml):
            typed = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[worksheet.title]
            typed.reset_dimensions()
            for row, cells in enumerate(typed.iter_rows()):
                for at, cell in enumerate(cells):
                    if cell.data_type == "f" and (row, at) in valueless:
                        rows[row][at] = f"{UNCALCULATED}{getattr(cell.value, 'text', cell.value)}"
        references = re.findall(rb"[<:]mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)", xml)
        corners = (range_boundaries(reference.decode()) for reference in references)
        merges = [Merge(range(top - 1, low), range(left - 1, right)) for left, top, right, low in corners]
        yield worksheet.title, rows, merges


def xls_sheets(data: bytes) -> Worksheets:
    """The binary workbooks of Excel 97 to 2003."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _shown(cell.value, style and style.format_str)
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for sheet in book.sheets():
        rows = {row: [text(cell) for cell in sheet.row(row)] for row in range(sheet.nrows)}
        merges = [Merge(range(top, low), range(left, right)) for top, low, left, right in sheet.merged_cells]
        yield sheet.name, rows, merges
