"""Writing rows for people to open in a spreadsheet, so that text stays text."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from slaptorch.io.tables.parsing.dates import MONTHS
from slaptorch.runtime import InputError, PathLike, blame, write_csv, write_file

# What a spreadsheet would run, or turn into a number, date or truth value that reads differently.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n']")
_CONVERTED = re.compile(r"[\d\s.,:/%$()-]*\d[\d\s.,:/%$()-]*|[\d.]+e[+-]?\d+|true|false", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"0|[1-9]\d{0,10}")
# In a workbook _x0041_ stands for A. XlsxWriter escapes such text, but not a second that overlaps the first,
# and it takes text in <r> for markup. Cut into runs, both stay as they are.
_MISTAKEN = re.compile(r"(?:_x[0-9a-fA-F]{4}){2}_|^<r>")
_RUN_ENDS = re.compile(r"(?<=[_<])(?=.)")


def write_sheet(path: PathLike, rows: Sequence[Sequence[object]]) -> None:
    """Write a workbook if `path` ends in ".xlsx", else CSV. CSV has no way to mark a cell as text, so
    one that would not come through as it is gets an apostrophe in front."""
    if Path(path).suffix.lower() == ".xlsx":
        with blame(path):
            write_file(path, _workbook(rows))
    else:
        guarded = ([_guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
        write_csv(path, guarded, "utf-8-sig")  # Without the mark, Excel assumes a legacy code page.


def _guarded(text: str) -> str:
    words = re.findall(r"[^\W\d_]+", text.lower())
    is_date = len(words) == 1 and words[0] in MONTHS and re.search(r"\d", text)
    changes = (
        _FORMULA.match(text) or is_date or (_CONVERTED.fullmatch(text) and not _WHOLE_NUMBER.fullmatch(text))
    )
    return f"'{text}" if changes else text


def _workbook(rows: Sequence[Sequence[object]]) -> bytes:
    """Made in memory, so that only the writing of the result can meet a full disk."""
    import xlsxwriter

    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet("Sheet")
        plain = book.add_format()
        as_text = book.add_format({"num_format": "@"})
        sheet.freeze_panes(1, 0)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                write_cell(sheet, number, column, value, as_text if isinstance(value, str) else plain)
    return buffer.getvalue()


def write_cell(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    """Write a cell of an XlsxWriter sheet in the format `style`. Text stays text, whatever it looks like."""
    if not isinstance(value, str) or not value:
        failure = sheet.write(row, column, value, style)
    elif _MISTAKEN.search(value):
        parts = [part for run in _RUN_ENDS.split(value) for part in (style, run)]
        failure = sheet.write_rich_string(row, column, *parts, style)
    else:
        failure = sheet.write_string(row, column, value, style)
    if failure:
        raise InputError(f"row {row + 1:,} does not fit in a workbook; write it as .csv")
