"""A grid of text cells, which is read column by column so that unused columns cost next to nothing."""

import datetime
import re
import zlib
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.runtime import InputError, Ints, blame, require_within

HEADER_SEARCH_ROWS = 50
UNCALCULATED = "#UNCALCULATED "
# Exports write ="0017" or '0017, so that a spreadsheet keeps the zeros.
_GUARDS = ("=", "'", "`")
_GUARDED = re.compile(r"""="((?:[^"]|"")*)"|['`]((?=[^'`]*\d)[\w+-][\w./:,+ -]*)""")


class Exact(str):
    """A cell that was a number or a date before it became text, so its spelling is not in doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Origin:
    """The file that a sheet was read from, for changing cells in it."""

    filename: str
    path: Path | None  # None if it lies in an archive
    content: Callable[[], bytes]  # reads the file again
    checksum: int  # the CRC-32 of what was read at first
    form: str  # "text", "openxml", "ods", "parquet", or "other"
    title: str = ""  # of the sheet, in a workbook
    encoding: str = ""  # of text

    def unchanged_content(self) -> bytes:
        """The file's bytes, which must still be those that the sheet was read from."""
        content = self.content()
        if zlib.crc32(content) != self.checksum:
            raise InputError(
                f"{self.path or self.filename}: another program has changed it meanwhile, so it is left as "
                "it is; run this again"
            )
        return content


@dataclass(frozen=True, eq=False)
class Sheet:
    """R rows, some of which may be empty."""

    name: str
    numbers: Ints  # [R] each row's number, as an editor or a spreadsheet shows it
    widths: Ints  # [R] how many cells each row has
    cells: Callable[[int, Ints], Coded[str]]  # a column's trimmed cells in some rows; "" past a row's end
    delimiter: str = ""  # empty unless it was a text file
    encoding_doubt: str = ""  # why text beyond ASCII may be garbled, and the remedy
    counter: Callable[[int, Ints], int] | None = None  # a quicker way to `distinct`
    origin: Origin | None = None  # None for a data frame

    def __len__(self) -> int:
        return len(self.numbers)

    def rows(self, rows: Ints) -> list[list[str]]:
        """Some rows in full."""
        widths = self.widths[rows].tolist()
        columns = [self.cells(position, rows).tolist() for position in range(max(widths, default=0))]
        return [[column[row] for column in columns[:width]] for row, width in enumerate(widths)]

    def distinct(self, position: int, rows: Ints) -> int:
        """How many different cells a column has in some rows. It may miss those of irregular rows."""
        return (
            self.counter(position, rows)
            if self.counter and len(rows)
            else len({*self.cells(position, rows).values} - {""})
        )

    def matching(self, rows: Ints, test: Callable[[int, str], object]) -> Ints:
        """Those of `rows` whose every cell passes `test(position, cell)`."""
        for position in range(self.widths.max(initial=0)):
            if len(rows):
                column = self.cells(position, rows)
                rows = rows[np.array([bool(test(position, cell)) for cell in column.values])[column.codes]]
        return rows

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first rows that are not empty, by position. The header is among them."""
        found: dict[int, list[str]] = {}
        for start in range(0, len(self), HEADER_SEARCH_ROWS):
            rows = np.arange(start, min(len(self), start + HEADER_SEARCH_ROWS))
            found |= {row: cells for row, cells in enumerate(self.rows(rows), start) if any(cells)}
            if len(found) >= HEADER_SEARCH_ROWS:
                break
        return dict(list(found.items())[:HEADER_SEARCH_ROWS])


def sheet_of_rows(name: str, rows: Iterable[tuple[int, Sequence[str]]], delimiter: str = "") -> Sheet:
    """From rows, each with its number."""
    index: dict[Any, int] = defaultdict(count(1).__next__, {"": 0})
    numbers = array("q")
    ends = array("q", [0])
    flat = array("i")
    for number, row in rows:
        if any(row):
            # In a tuple, the number 1.234 stays apart from the text "1.234". Text files have only text.
            keys = row if delimiter else [(cell,) if isinstance(cell, Exact) else cell for cell in row]
            flat.extend(map(index.__getitem__, keys))
            numbers.append(number)
            ends.append(len(flat))
    flat.append(0)  # The cell that stands for all past the end of a row.
    spellings = [key[0] if isinstance(key, tuple) else cell_text(key) for key in index]
    every_cell = Coded(spellings, np.asarray(flat))
    starts = np.asarray(ends)
    widths = np.diff(ends)

    def cells(position: int, rows: Ints) -> Coded[str]:
        return every_cell.take(np.where(position < widths[rows], starts[rows] + position, -1))

    return Sheet(name, np.asarray(numbers), widths, cells, delimiter)


def interleaved(one: Sheet, other: Sheet) -> Sheet:
    """The rows of two parts of a sheet, in the order of their numbers."""
    if not len(other):
        return one
    numbers = np.concatenate([one.numbers, other.numbers], dtype=np.int32)
    source = np.argsort(numbers, kind="stable").astype(np.int32)

    def cells(position: int, rows: Ints) -> Coded[str]:
        at = source[rows]
        own = at < len(one)
        both = Coded.joined([one.cells(position, at[own]), other.cells(position, at[~own] - len(one))])
        codes = np.empty(len(rows), np.int32)
        codes[own], codes[~own] = np.split(both.codes, [np.count_nonzero(own)])
        return Coded(both.values, codes)

    def counter(position: int, rows: Ints) -> int:
        at = source[rows]
        return max(
            one.distinct(position, at[at < len(one)]), other.distinct(position, at[at >= len(one)] - len(one))
        )

    widths = np.concatenate([one.widths, other.widths], dtype=np.int32)
    return Sheet(one.name, numbers[source], widths[source], cells, one.delimiter, counter=counter)


def sheet_of_columns(
    name: str,
    header: Sequence[Any],
    length: int,
    column: Callable[[int, Ints], Coded[str]],
    counter: Callable[[int, Ints], int] | None = None,
) -> Sheet:
    """From `length` rows of named columns. The header is row 0."""
    with blame(name):
        require_within("rows in a table", length)

    def cells(position: int, rows: Ints) -> Coded[str]:
        return column(position, rows) if position < len(header) and len(rows) else Coded.repeat("", len(rows))

    body = Sheet(
        name,
        np.arange(1, length + 1, dtype=np.int32),
        np.broadcast_to(len(header), length),
        cells,
        counter=counter,
    )
    return interleaved(sheet_of_rows(name, [(0, [cell_text(label) for label in header])]), body)


def cell_text(value: Any) -> str:
    """A Python, numpy or pandas value as text; a missing one is empty, and a guarded one is bare."""
    if isinstance(value, str):
        text = value.strip()
        if text.startswith(_GUARDS) and (found := _GUARDED.fullmatch(text)):
            return (found[1] or found[2] or "").replace('""', '"').strip()
        return text
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace").strip()
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return Exact("[" + ", ".join(map(cell_text, value)) + "]")
    text = value.isoformat() if isinstance(value, datetime.date) else str(value)
    return "" if value is None or text in ("nan", "NaT", "<NA>") else Exact(text.removesuffix(".0"))
