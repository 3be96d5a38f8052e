"""What the cells under a header look like, which bears a heading out or belies it."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice
from statistics import mode

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.parsing import dates, values
from slaptorch.io.tables.parsing.headings import fits, has_word, simplified
from slaptorch.io.tables.parsing.schemas import NUMERIC
from slaptorch.io.tables.words.cells import kind_of
from slaptorch.runtime import Ints

_SAMPLE_ROWS = 200
_MOST_SPELLINGS = 20
_MOST_SITES = 3
_MOST_KINDS = 5
_ROWS_FOR_A_VALUE = 3
_DIGIT = re.compile(r"\d")


def _type_of(cell: str) -> str:
    if not cell:
        return "empty"
    if not math.isnan(values.quantity_sign(cell)):
        return "number"
    return "date" if dates.is_date(cell) else "text"


class Samples:
    """The first rows below the header in `row`. The others are looked at only where these leave doubt."""

    def __init__(self, sheet: Sheet, row: int) -> None:
        self._sheet = sheet
        self._row = row
        self._headings = sheet.head.get(row, [])

    @cached_property
    def _body(self) -> Ints:
        return np.arange(self._row + 1, len(self._sheet))

    @property
    def is_empty(self) -> bool:
        """Whether there is only the header."""
        return not len(self._body)

    def cells(self, position: int) -> list[str]:
        """The first of a column."""
        return self._sheet.cells(position, self._body[:_SAMPLE_ROWS]).tolist()

    def first_spellings(self, position: int) -> list[str]:
        """A column's values in the rows that were read to find the header, which costs nothing."""
        rows = (cells for row, cells in self._sheet.head.items() if row > self._row and position < len(cells))
        return self._telling(position, (cells[position] for cells in rows))

    def spellings(self, position: int, *, throughout: bool = False) -> list[str]:
        """Some of a column's values, without what ruled lines and repeated headers put there."""
        cells: Sequence[str] = self.cells(position)
        if throughout or (not any(cells) and fits(self._headings[position])):
            cells = self._sheet.cells(position, self._body).values
        return self._telling(position, cells)

    def _telling(self, position: int, cells: Iterable[str]) -> list[str]:
        others = (cell for cell in dict.fromkeys(cells) if cell != self._headings[position])
        return list(islice((cell for cell in others if re.search(r"[^\W_]", cell)), _MOST_SPELLINGS))

    def is_blank(self, position: int) -> bool:
        """Whether a column is empty in a table that is not."""
        return (
            not self.is_empty
            and not self.spellings(position)
            and not self.spellings(position, throughout=True)
        )

    def few_values(self, position: int) -> list[str]:
        """A column's values if there are only two or three, each in several rows. Otherwise nothing."""
        if len(self.spellings(position)) > _MOST_SITES:
            return []
        found = self.spellings(position, throughout=True)
        return found if 1 < len(found) <= min(_MOST_SITES, len(self._body) / _ROWS_FOR_A_VALUE) else []

    def kinds_of_row(self) -> list[str]:
        """The first cells of the rows, if they mark kinds of row that use the columns differently, as when a
        row for each order stands above the rows of its items."""
        shapes: dict[str, list[tuple[str, ...]]] = {}
        for cells in self._sheet.rows(self._body[:_SAMPLE_ROWS]):
            if cells and cells[0] not in ("", self._headings[0]):
                shapes.setdefault(cells[0], []).append(tuple(map(_type_of, cells[1:])))
        usual = {kind: mode(each) for kind, each in shapes.items() if len(each) > 1}
        are_kinds = len(shapes) <= _MOST_KINDS and len({*usual.values()}) > 1
        return list(usual) if are_kinds else []

    def could_hold(self, field: str, position: int) -> bool:
        """Whether a column that is not empty could be `field`. "Weight Unit" holds no weights."""
        cells = self.spellings(position)
        if field == "date" and not self._says_date(position):
            cells = [cell if not dates.is_day_number(cell) else "" for cell in cells]
        if field == "date":
            dated = [cell for cell in cells if not dates.is_placeholder(cell)] or cells
            return 2 * sum(map(dates.is_date, dated)) >= len(dated)
        return field not in NUMERIC or any(not math.isnan(values.quantity_sign(cell)) for cell in cells)

    def _says_date(self, position: int) -> bool:
        return "date" in simplified(self._headings[position]) or has_word(self._headings[position], "date")

    def holds_dates(self, position: int) -> bool:
        """Whatever its heading."""
        cells = self.spellings(position)
        return bool(cells) and all(dates.is_date(cell) and not dates.is_day_number(cell) for cell in cells)

    def holds_ids(self, position: int) -> bool:
        """Whether most values have digits, as names have not, and they do not just count the lines."""
        cells = self.spellings(position)
        return 2 * sum(map(bool, map(_DIGIT.search, cells))) > len(cells) and not self.counts_lines(position)

    def counts_lines(self, position: int) -> bool:
        """Whether each row has a number of its own."""
        cells = self.cells(position)
        return len({*cells}) == len(cells) and all(cell.isdecimal() for cell in cells)

    def holds_labels(self, field: str, position: int) -> bool:
        """Whether a column of orders or locations has no ids, but only such as "Sales Order" or the name of a
        site."""

        def are_labels(cells: list[str]) -> bool:
            if field == "order":
                return not any(map(_DIGIT.search, cells)) and (len(cells) < 2 or all(map(kind_of, cells)))
            are_names = all(len(cell) > 2 and not _DIGIT.search(cell) for cell in cells)
            return len(cells) < 2 or (len(cells) <= _MOST_SITES and are_names)

        return are_labels(self.spellings(position)) and are_labels(self.spellings(position, throughout=True))

    def repeats_within(self, position: int, group: int) -> bool:
        """Whether half of a column's values come up under several values of the column `group`, as the
        numbers of shelves do in every aisle."""
        for rows in (self._body[:_SAMPLE_ROWS], self._body):
            cells, groups = (self._sheet.cells(at, rows).distinct() for at in (position, group))
            if len(groups.values) > 2:
                break
        named = cells.mask(bool) & groups.mask(bool)
        pairs = np.unique(cells.codes[named].astype(np.int64) * len(groups.values) + groups.codes[named])
        counts = np.bincount(pairs // max(1, len(groups.values)))
        return bool(2 * np.count_nonzero(counts > 1) >= np.count_nonzero(counts) > 0)

    def differs(self, position: int, chosen: int) -> bool:
        """Whether a column holds anything, and something else than the `chosen` one."""
        for rows in (self._body[:_SAMPLE_ROWS], self._body):
            one, other = (self._sheet.cells(at, rows).distinct() for at in (position, chosen))
            if any(one.values) and not (
                one.values == other.values and np.array_equal(one.codes, other.codes)
            ):
                return True
        return False
