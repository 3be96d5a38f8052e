"""Writing rows for people to open in a spreadsheet, so that text stays text."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from slaptorch.io.tables.parsing.dates import MONTHS
from slaptorch.runtime.files import PathLike, write_csv, write_file

# What a spreadsheet would run, or turn into a number, date or truth value that reads differently.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n']")
_CONVERTED = re.compile(r"[\d\s.,:/%$()-]*\d[\d\s.,:/%$()-]*|[\d.]+e[+-]?\d+|true|false", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"0|[1-9]\d{0,10}")


def write_sheet(path: PathLike, rows: Sequence[Sequence[object]]) -> None:
    """Write a workbook if `path` ends in ".xlsx", else CSV. CSV has no way to mark a cell as text, so
    one that would not come through as it is gets an apostrophe in front."""
    if Path(path).suffix.lower() == ".xlsx":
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
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = workbook.active.cell(number, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
                cell.data_type, cell.number_format = "s", "@"
            else:
                cell.value = value
    workbook.active.freeze_panes = "A2"
    workbook.save(buffer)
    return buffer.getvalue()
