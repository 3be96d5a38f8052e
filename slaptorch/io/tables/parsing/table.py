"""A sheet read as named, typed columns, with every problem noted rather than only the first."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import partial, reduce
from typing import TypeVar

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.sheets.hidden import hidden_rows
from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.diagnostics.findings import (
    EXAMPLES,
    FEWEST_THAT_MATTER,
    Answer,
    Cause,
    Findings,
    LeftOut,
    TableUse,
    like_cases,
    matters,
)
from slaptorch.io.tables.parsing import clutter, values
from slaptorch.io.tables.parsing.columns import Header
from slaptorch.io.tables.parsing.dates import second_of_day, without_times
from slaptorch.io.tables.parsing.headings import fits
from slaptorch.io.tables.parsing.schemas import NUMERIC, Schema
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.io.tables.settings.filters import MOST_LABELS, as_setting
from slaptorch.runtime import Bools, Floats, InputError, Ints, counted

T = TypeVar("T")
_ROWS_IN_A_BLOCK = 250_000
_ROWS_IN_A_SAMPLE = 2_000
_MOST_KINDS_OF_PICK = 3
# The share of a table that a column can show to be no picks. If few rows remain, any column may seem to.
_MOST_TO_EXPLAIN = {Cause.UNEXPLAINED: 2 / 3, Cause.SKIPPED: 1 / 3}
_DECIMAL_MARKS = (
    Answer({"decimal": "."}, "1.234 is a little over one"),
    Answer({"decimal": ","}, "1,234 is a little over one"),
)


def decimal_mark(
    sheet: Sheet, settings: Settings, findings: Findings, *evidence: Collection[str]
) -> str | None:
    """The decimal mark by the settings, by the first of `evidence` that shows one, or by the fact that
    a comma-separated file has no use for decimal commas."""
    if settings.decimal:
        return settings.decimal
    marks = next(filter(None, map(values.decimal_marks, evidence)), set())
    if len(marks) == 1:
        return marks.pop()
    if not marks and sheet.delimiter in (",", "") and not any("," in cell for cell in evidence[0]):
        return "."
    if any(map(values.needs_decimal_mark, evidence[0])):
        findings.offer(*_DECIMAL_MARKS, is_choice=True)
    return None


class Table:
    """The rows below the header that have not been left out. Readers of a column give one value for
    each; `None` stands for a cell that is empty, or faulty and noted as a problem."""

    def __init__(self, sheet: Sheet, schema: Schema, settings: Settings, findings: Findings) -> None:
        self.name = sheet.name
        self.settings = settings
        self.findings = findings
        self.schema = schema
        self._sheet = sheet
        self.header = header = Header(sheet, schema, settings)
        if not header.cells and sheet.delimiter:
            raise InputError(f"{self.name}: is empty; export it again, or remove it")
        header.report(findings)
        if sheet.encoding_doubt:
            notes = findings.doubts if self.has(*schema.required) else findings.problems
            notes.append(f"{self.name}: {sheet.encoding_doubt}")
        self._rows = np.arange(header.row + 1, len(sheet), dtype=np.int32)
        self._cells: dict[str | int, Coded[str]] = {}  # by field, or by position if it is none
        self._faulted: dict[str, Ints] = {}
        self._use = TableUse(schema.kind, self.name, read=0, rows=0, used=0)
        self._drop_clutter()
        self._use.rows = len(self)
        self._heed_hidden_rows()
        # Rows that are left out later still show how numbers are spelled.
        self._numerals = {field: self.cells(field).values for field in NUMERIC if self.has(field)}
        self._use.columns = {
            field: " + ".join([self.heading(field), *header.parts.get(field, ())])
            for field in schema.fields
            if self.has(field)
        }
        self._use.unused = [] if header.is_data else [header.cells[at] for at in header.unused]
        findings.tables.append(self._use)

    def note_use(self, purpose: str, position: int) -> None:
        """Tell the table's owner that a column without a field is read after all."""
        self._use.columns[purpose] = heading = self.header.cells[position]
        self._use.unused[:] = [other for other in self._use.unused if other != heading]

    def _load(self, field: str, position: int) -> Coded[str]:
        if field in NUMERIC:
            return self._sheet.cells(position, self._rows).map(values.null_as_empty)
        if field != "date":
            others = (at for at in self.header.parts.get(field, {}).values() if at is not None)
            return reduce(partial(self._joined, field), others, self._sheet.cells(position, self._rows))
        # Every line may have a time of its own, and these must not all be held at once.
        blocks = np.array_split(self._rows, 1 + len(self) // _ROWS_IN_A_BLOCK)
        days = Coded.joined([without_times(self._sheet.cells(position, rows)) for rows in blocks])
        return days.map(values.null_as_empty).distinct()

    def _joined(self, field: str, ids: Coded[str], position: int) -> Coded[str]:
        """`ids` with one more column, after a hyphen."""
        ids = ids.distinct()
        more = self._sheet.cells(position, self._rows).distinct()
        count = len(more.values)
        pairs, codes = np.unique(ids.codes.astype(np.int64) * count + more.codes, return_inverse=True)
        parts = [(ids.values[pair // count], more.values[pair % count]) for pair in pairs.tolist()]
        joined = [values.joined_identifier(*each) for each in parts]
        first = dict[str, tuple[str, str]]()
        for name, each in zip(joined, parts, strict=True):
            if name not in each and first.setdefault(name, each) != each:
                self.findings.problems.append(
                    f"{self.name}: both {first[name]} and {each} make the {field} {name!r}; change one of "
                    "them"
                )
        return Coded(joined, codes)

    def times_of_day(self, rows: Ints) -> Floats:
        """The second of the day in the date of each of `rows`; 0 where there is none."""
        if not self.has("date"):
            return np.zeros(len(rows))
        return self._sheet.cells(self.header.columns["date"], self._rows[rows]).map(second_of_day).floats()

    def _drop_clutter(self) -> None:
        sheet = self._sheet
        header = self.header
        key = header.columns.get("sku", next(iter(header.columns.values()), 0))
        silent, ruled = clutter.layout_rows(sheet, self._rows, header.cells, key)
        self._rows = np.delete(self._rows, np.searchsorted(self._rows, silent))
        self._use.read = self._use.used = len(self)
        self.leave_out(np.isin(self._rows, ruled), "ruled lines", None)
        if len(self) and (word := clutter.totals_word(sheet.rows(self._rows[-1:])[0])):
            self.leave_out(self._rows == self._rows[-1], "totals", lambda row: repr(word))
        if sheet.delimiter and header.columns:
            self.complain(
                clutter.overlong(sheet, self._rows, width := len(header.cells)),
                "",
                lambda row: (
                    f"has {self.widths[row]} cells under a header of {width}; "
                    f"quote any cell that holds a {sheet.delimiter!r}"
                ),
            )
            self.complain(
                clutter.run_together(sheet, self._rows, width, max(header.columns.values())),
                "",
                'has cells that stray quotes have run together; remove them, or write each " as ""',
            )

    def _heed_hidden_rows(self) -> None:
        """A filter in a workbook may be the owner's choice of rows, or may just have been left on."""
        if self.settings.hidden_rows == "keep" or not (numbers := hidden_rows(self._sheet)):
            return
        hidden = np.isin(self._sheet.numbers[self._rows], numbers)
        if self.settings.hidden_rows == "skip":
            self.leave_out(hidden, "hidden in the workbook", None)
        elif hidden.any():
            self.findings.ask(
                f"{self.name}: a filter or the like hides {hidden.sum():,} of {counted(len(self), 'row')}, "
                f"such as row {self.number(int(hidden.argmax()))}, and they are read as the others are",
                [
                    Answer({"hidden_rows": "skip"}, "only the visible rows count"),
                    Answer({"hidden_rows": "keep"}, "all rows count"),
                ],
                stops=False,
            )

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def widths(self) -> Ints:
        """[rows] how many cells each row has."""
        return self._sheet.widths[self._rows]

    def has(self, *fields: str) -> bool:
        """Whether the table has a column for each of `fields`."""
        return all(field in self.header.columns for field in fields)

    def heading(self, field: str) -> str:
        """What the table calls a field."""
        return self.header.cells[self.header.columns[field]] if self.has(field) else ""

    def number(self, row: int) -> int:
        """A row's number, as an editor or a spreadsheet shows it."""
        return int(self._sheet.numbers[self._rows[row]])

    def cells(self, field: str) -> Coded[str]:
        """A column as it is written, but for the times of dates; all empty if there is none."""
        if not self.has(field):
            return Coded.repeat("", len(self))
        if field not in self._cells:
            self._cells[field] = self._load(field, self.header.columns[field])
        return self._cells[field]

    def column(self, position: int) -> Coded[str]:
        """As `cells`, for any column."""
        key = self._key(position)
        if isinstance(key, str):
            return self.cells(key)
        if key not in self._cells:
            self._cells[key] = self._sheet.cells(key, self._rows)
        return self._cells[key]

    def sample(self, position: int) -> Coded[str]:
        """A column in rows that are spread evenly over the table."""
        return self._sheet.cells(position, self._rows[:: 1 + len(self) // _ROWS_IN_A_SAMPLE])

    def labels(self, position: int) -> Coded[str] | None:
        """A column with each value listed once, if it has only a few. Most are ruled out by a sample."""
        if len({*self.sample(position).values}) > MOST_LABELS:
            return None
        cells = self.column(position).distinct()
        return cells if len(cells.values) <= MOST_LABELS else None

    def note_mention(self, position: int) -> None:
        """Note that a setting or a question names a column, so that no other message need."""
        self.findings.mentioned.add((self.name, self.header.cells[position]))

    def is_mentioned(self, position: int) -> bool:
        """Whether a setting or a question names a column."""
        return (self.name, self.header.cells[position]) in self.findings.mentioned

    def ask(self, position: int, question: str, answers: Sequence[Answer], *, stops: bool) -> None:
        """Ask the table's owner what a column means, unless they have said so or have been asked."""
        if not self.is_mentioned(position):
            self.note_mention(position)
            place = f"{self.name}, column {self.header.cells[position]!r}"
            self.findings.ask(f"{place}: {question}", answers, stops=stops)

    def _key(self, position: int) -> str | int:
        whole = (field for field, at in self.header.columns.items() if at == position)
        return next((field for field in whole if field not in self.header.parts), position)

    def count_distinct(self, field: str, first: int | None = None) -> int:
        """How many different cells a field's first column has, in all rows or the `first`."""
        return self._sheet.distinct(self.header.columns[field], self._rows[:first])

    def without(self, field: str) -> "Table":
        """A copy to try things on, with findings of its own and one made-up cell for all of `field`."""
        trial = copy(self)
        trial.findings = Findings()
        trial._faulted = {}
        trial._use = copy(self._use)
        trial._cells = self._cells | {field: Coded.repeat("?", len(self))}
        return trial

    def unfilled(self) -> Bools:
        """[rows] whether a row has nothing in any column that is used, as a page's title has not."""
        return ~np.any(
            [np.zeros(len(self)), *(cells.mask(bool) for cells in map(self.cells, self.header.columns))],
            axis=0,
        )

    def rewrite(self, column: str | int, cells: Coded[str]) -> None:
        """Put `cells` in the place of a column, given by its field or its position."""
        self._cells[column if isinstance(column, str) else self._key(column)] = cells

    def leave_out(
        self,
        rows: Bools,
        reason: str,
        fault: str | int | Callable[[int], str] | None,
        cause: Cause = Cause.EXPLAINED,
    ) -> None:
        """Drop `rows`, and note why. Of the first, only what is at `fault` is shown, since other cells may be
        about a person: the cell of a field or at a position, or what a function says of the row."""
        if not rows.any():
            return
        first = int(rows.argmax())
        if isinstance(fault, str):
            shown = f": {self.cells(fault)[first][:60]!r} under {self.heading(fault)!r}"
        elif isinstance(fault, int):
            shown = f": {self.column(fault)[first][:60]!r} under {self.header.cells[fault]!r}"
        else:
            shown = f": {fault(first)}" if fault else ""
        count = int(rows.sum())
        is_in_question = cause != Cause.EXPLAINED and matters(count, len(self))
        if is_in_question and count <= _MOST_TO_EXPLAIN[cause] * len(self) and self._are_a_kind_apart(rows):
            cause = Cause.EXPLAINED
        self.findings.left_out.append(
            LeftOut(self.name, reason, count, f"row {self.number(first)}{shown}", cause)
        )
        self._rows = self._rows[~rows]
        self._cells = {field: cells.take(~rows) for field, cells in self._cells.items()}
        self._use.used = len(self)

    def _are_a_kind_apart(self, rows: Bools) -> bool:
        """Whether an unused column tells exactly `rows` from the others, as a Type does that says Postage in
        just the lines without a product."""
        others = self._rows[~rows]
        most = min(_MOST_KINDS_OF_PICK, len(others) // FEWEST_THAT_MATTER)
        for at in self.header.unused:
            kinds = {*self._sheet.cells(at, others).values}
            if len(kinds) <= most and kinds.isdisjoint(self._sheet.cells(at, self._rows[rows]).values):
                return True
        return False

    def complain(
        self, rows: Ints | Sequence[int], field: str, cause: str | Callable[[int], str], *, gap: bool = False
    ) -> None:
        """Note one problem for the cells of `field` in `rows`, but for those that have one already.
        `cause` ends with "; " and the remedy. A `gap` is a value that is missing rather than wrong."""
        rows = np.asarray(rows, np.int64)
        faulted = self._faulted.get(field, np.empty(0, np.int64))
        if not len(rows := rows[~np.isin(self._rows[rows], faulted)]):
            return
        self._faulted[field] = np.concatenate([faulted, self._rows[rows]])
        what, _, remedy = (cause if isinstance(cause, str) else cause(int(rows[0]))).rpartition("; ")
        column = f", column {self.heading(field) or field!r}" if field else ""
        others = like_cases(len(rows), "row", self._examples(rows, field))
        problem = f"{self.name}, row {self.number(rows[0])}{column}: {what}{others}"
        self.findings.problems.append(f"{problem}; {remedy}")
        if self._is_dispensable(field, gap):
            self.findings.dispensable.setdefault((self.schema.kind, self.heading(field)), problem)

    def _examples(self, rows: Ints, field: str) -> list[str]:
        """Rows after the first, with different cells if there are such."""
        cells = self.cells(field).take(rows).distinct()
        if len(cells.values) == 1:
            return [f"row {self.number(row)}" for row in rows[1:EXAMPLES]]
        return [f"row {self.number(rows[at])} {cells[at][:40]!r}" for at in cells.first_rows()[1:EXAMPLES]]

    def _is_dispensable(self, field: str, gap: bool) -> bool:
        """A column that was only guessed at must not stop a run that can do without it."""
        if not (self.header.is_guessed(field) and self._can_lack(field)):
            return False
        return gap or field not in ("date", "wave") or self.is_translated(field)

    def is_translated(self, field: str) -> bool:
        """Whether the field's column was recognised by words of another language."""
        fit = fits(self.heading(field)).get(field)
        return self.header.is_guessed(field) and fit is not None and fit.is_translated

    def _can_lack(self, field: str) -> bool:
        if field in ("weight", "volume"):
            return getattr(self.settings.cart, field) is None and not (
                field == "weight" and self.settings.weight_limits
            )
        return field in ("stock", "zone", "fixed", "capacity", "date", "wave")

    def parsed(self, field: str, parse: Callable[[str], T], *, required: bool = False) -> Coded[T | None]:
        """A column through `parse`, which raises `ValueError` with the cause."""
        cells = self.cells(field)
        readings: list[T | None] = []
        faults: dict[str, list[int]] = {}
        for code, cell in enumerate(cells.values):
            try:
                readings.append(parse(values.sound(cell)) if cell else None)
            except ValueError as error:
                readings.append(None)
                faults.setdefault(str(error), []).append(code)
        unused = f', or set {field} = "" under [columns] to leave the column unused'
        otherwise = unused if self._can_lack(field) else ""
        for cause, codes in faults.items():
            rows = np.flatnonzero(np.isin(cells.codes, codes))
            remedy = "" if "; " in cause else f"; correct it{otherwise}"
            self.complain(rows, field, f"{cells[rows[0]][:60]!r} {cause}{remedy}")
        if required and self.has(field):
            empty = np.flatnonzero(~cells.mask(bool))
            remedy = f"fill it in or remove the row{otherwise}"
            if self.schema.kind == "orders" and field not in self.header.parts:
                dropping = as_setting("drop_rows", self.heading(field), [""])
                remedy += f", or set {dropping} in the settings to leave such rows out"
                if len(empty):
                    self._offer_for_gaps(field, len(empty))
            self.complain(empty, field, f"is empty; {remedy}", gap=True)
        return Coded(readings, cells.codes)

    def _offer_for_gaps(self, field: str, count: int) -> None:
        """Remedies for `count` empty cells in the orders. Leaving those rows out must keep most orders."""
        answers = []
        if not matters(count, len(self)):
            answers.append(
                Answer({"drop_rows": {self.heading(field): [""]}}, f"rows with no {field} are no picks")
            )
        if self._can_lack(field):
            answers.append(Answer({"columns": {field: ""}}, f"the {field} is not used"))
        self.findings.offer(*answers, is_choice=True)

    def ids(self, field: str, *, required: bool = False) -> Coded[str | None]:
        """A column of text, each id listed once. An accented letter is one id however it is composed."""
        cells = self.cells(field)
        if all(cells.values) and values.are_plain_ids(cells.values):
            return Coded[str | None](list(map(str, cells.values)), cells.codes).distinct()
        return self.parsed(field, values.whole_identifier, required=required).distinct()

    def decimal_mark(self, field: str) -> str | None:
        """The decimal mark of a column of numbers, if it is known."""
        every = [cell for cells in self._numerals.values() for cell in cells]
        return decimal_mark(self._sheet, self.settings, self.findings, self._numerals.get(field, []), every)

    def numbers(self, field: str, *, signed: bool = False, required: bool = False) -> Coded[float | None]:
        """A column of finite numbers, not negative unless `signed`."""
        mark = self.decimal_mark(field) if self.has(field) else None

        def parse(text: str) -> float:
            value = values.number(values.without_unit(text) if field == "quantity" else text, mark)
            if value < 0 and not signed:
                raise ValueError("is negative")
            return value

        return self.parsed(field, parse, required=required)
