"""Workbooks as their owners see them: with merged cells, leading zeros and errors.

calamine reports none of these for .xls, so xlrd reads that. The newer formats have files of their own.
"""

import io
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from slaptorch.io.sheets.sheet import Exact, Sheet, cell_text, sheet_of_rows
from slaptorch.runtime import InputError, blame

Rows: TypeAlias = dict[int, list[str]]


class Merge(NamedTuple):
    """A rectangle of cells that belong together, as merged cells do. Both ranges count from 0."""

    rows: range
    columns: range


@dataclass
class Extras:
    """What a sheet shows beyond its values, and how far those reach."""

    # By row and column: a cell's text, or the digits that its number is padded to.
    cells: dict[tuple[int, int], str | int] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Take a cell into account."""
        self.height = max(self.height, row + 1)
        self.width = max(self.width, column + 1)


Worksheets: TypeAlias = Iterator[tuple[str, Rows, list[Merge]]]


def read_workbook(name: str, data: bytes, reader: Callable[[bytes], Worksheets]) -> dict[str, Sheet]:
    """The sheets that are not empty, by title."""
    try:
        with blame(name):
            worksheets = list(reader(data))
    except (InputError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException as error:  # The libraries pass on whatever they meet, even a panic of Rust's.
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}); save it again, without a password"
        ) from None
    sheets = {}
    for title, every_row, merges in worksheets:
        if rows := {row: cells for row, cells in sorted(every_row.items()) if any(cells)}:
            _spread(rows, merges)
            numbered = ((row + 1, cells) for row, cells in rows.items())
            sheets[title] = sheet_of_rows(f"{name}, sheet {title!r}", numbered)
    return sheets


def _spread(rows: Rows, merges: list[Merge]) -> None:
    """Give a merged value to every cell that it covers, except in a banner across the table."""
    present = list(rows)
    width = max(map(len, rows.values()))
    for merge in merges:
        first = rows.get(merge.rows.start, [])
        columns = range(merge.columns.start, min(merge.columns.stop, width))
        if columns.start >= len(first) or (len(columns) > 1 and sum(map(bool, first)) == 1):
            continue
        for row in present[bisect_left(present, merge.rows.start) : bisect_left(present, merge.rows.stop)]:
            rows[row] += [""] * (columns.stop - len(rows[row]))
            rows[row][columns.start : columns.stop] = [first[columns.start]] * len(columns)


def zeros_of(number_format: str | None) -> int:
    """The digits that a format such as 0000 pads a number to; 0 for any other."""
    return len(number_format) if number_format and re.fullmatch("00+", number_format) else 0


def padded(text: str, zeros: int) -> str:
    """A number shown with leading zeros is an id, and keeps them."""
    return Exact(text.zfill(zeros)) if zeros and text.isdecimal() else text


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
            return padded(cell_text(cell.value), zeros_of(style and style.format_str))
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for sheet in book.sheets():
        rows = {row: [text(cell) for cell in sheet.row(row)] for row in range(sheet.nrows)}
        merges = [Merge(range(top, low), range(left, right)) for top, low, left, right in sheet.merged_cells]
        yield sheet.name, rows, merges
