"""Finding a table's header, and which of its columns is which field."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.parsing import dates, values
from slaptorch.io.tables.parsing.headings import CREATION, could_name, fits, simplified, words_of
from slaptorch.io.tables.parsing.schemas import ALIASES, NUMERIC, PAIRS, Schema
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.errors import listing

_SAMPLE_ROWS = 200


def header_score(schema: Schema, cells: Sequence[str], mapping: Mapping[str, str]) -> tuple[int, int]:
    """How much a row is like a header: by the fields that it names outright, then by all it could."""
    named = _named(schema, cells, mapping)
    worded = {field for cell in cells for field in fits(cell) if field in schema.fields}
    whole = named.keys() >= {*schema.required} and len(named) > 1
    return len(named) * whole, len(worded | named.keys())


def _named(schema: Schema, header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field, the columns that name it outright. A mapped name beats the field's own, and that
    beats an alias."""
    names, found = [simplified(cell) for cell in header], {}
    mapped = {simplified(name) for name in mapping.values()}
    for field in schema.fields:
        wanted = mapping.get(field, "")
        plainly = simplified(wanted)
        tiers = (
            [cell.casefold() == wanted.casefold() != "" for cell in header],
            [name == plainly != "" for name in names],
            [name == field and name not in mapped for name in names],
            [name in ALIASES[field] and name not in mapped for name in names],
        )
        best = next((tier for tier in tiers if any(tier)), None)
        if best and mapping.get(field) != "":
            found[field] = [position for position, fitting in enumerate(best) if fitting]
    return found


class Header:
    """A table's header, and the column chosen for each field."""

    def __init__(self, sheet: Sheet, schema: Schema, settings: Settings) -> None:
        self._sheet, self._schema = sheet, schema
        self._mapping = mapping = settings.columns_for(schema.kind)
        self.row = max(sheet.head, key=lambda row: header_score(schema, sheet.head[row], mapping), default=0)
        self.cells = sheet.head.get(self.row, [])
        self.place = f"{sheet.name}, row {sheet.numbers[self.row]}" if self.cells else sheet.name
        self._named = _named(schema, self.cells, mapping)
        self._passed_over = {heading for kind, heading in settings.passed_over if kind == schema.kind}
        self.columns = {field: min(found, key=self._rank(field)) for field, found in self._named.items()}
        self.parts = self._other_parts(settings)
        for field in schema.fields:
            if field not in self.columns and mapping.get(field) != "" and (found := self._guesses(field)):
                self.columns[field] = found[0]
        if self.columns.keys() >= {"x", "y"}:
            # A column of pairs that is named outright comes before an x and a y that are guessed.
            pairs_first = "coordinates" in self._named and not self._named.keys() >= {"x", "y"}
            for field in ("x", "y") if pairs_first else ("coordinates",):
                self.columns.pop(field, None)

    def _other_parts(self, settings: Settings) -> dict[str, dict[str, int | None]]:
        """For each id of several columns whose first is here, the position of each other, if that is here
        too."""
        names, parts = [simplified(cell) for cell in self.cells], {}
        for field, (first, *others) in settings.parts_for(self._schema.kind).items():
            if others and field in self.columns and names[self.columns[field]] == simplified(first):
                found = (
                    _named(self._schema, self.cells, {field: other}).get(field, [None])[0] for other in others
                )
                parts[field] = {
                    other: at if at is not None and names[at] == simplified(other) else None
                    for other, at in zip(others, found, strict=True)
                }
        return parts

    @property
    def makeshift(self) -> list[str]:
        """The fields whose column was taken for want of better."""
        guessed = filter(self.is_guessed, self.columns)
        return [field for field in guessed if field not in fits(self.cells[self.columns[field]])]

    def is_guessed(self, field: str) -> bool:
        """Whether the field's column was recognised by its words only."""
        return field in self.columns and field not in self._named

    @property
    def unused(self) -> list[int]:
        """The columns that have a heading, and no field."""
        used = {*self.columns.values(), *(at for parts in self.parts.values() for at in parts.values())}
        return [at for at, cell in enumerate(self.cells) if cell and at not in used]

    def lacks(self, field: str) -> str:
        """A message that there is no column for `field`."""
        among = listing(headings := [cell for cell in self.cells if cell], 12)
        if self._sheet.delimiter and len(headings) == 1 and len(re.findall(r"\w+", headings[0])) > 1:
            return (
                f"{self.place}: no column for {field}, since the header {among} is a single cell; "
                "export the table with commas, semicolons, tabs or bars between the cells"
            )
        return f'{self.place}: no column for {field} among {among}; set {field} = "..." under [columns]'

    def _rank(self, field: str) -> Callable[[int], tuple[float, ...]]:
        return lambda position: fits(self.cells[position]).get(field, (math.inf,))

    def _worded(self, field: str) -> list[int]:
        """The free columns whose headings and cells fit `field`, the best first."""
        found = [at for at in self._free() if field in fits(self.cells[at]) and self._could_hold(field, at)]
        return sorted(found, key=self._rank(field))

    def _free(self) -> list[int]:
        mapped = {simplified(name) for name in self._mapping.values()}
        spoken_for = {at for found in self._named.values() for at in found}
        return [
            at
            for at in self.unused
            if at not in spoken_for
            and self.cells[at] not in self._passed_over
            and simplified(self.cells[at]) not in mapped
        ]

    def _guesses(self, field: str) -> list[int]:
        found = self._worded(field)
        if field == "date" and self.columns.keys() & {
            "wave",
            "batch",
        }:  # These hold orders that came in on several days.
            return [at for at in found if not {*words_of(self.cells[at])} & {*CREATION.split()}]
        if not found and field in self._schema.required and self._schema is not PAIRS:
            return [
                at
                for at in self._free()
                if could_name(self.cells[at], field) and self._could_be_key(field, at)
            ]
        return found

    @cached_property
    def _body(self) -> Ints:
        return np.arange(self.row + 1, len(self._sheet))

    def _sample(self, position: int) -> list[str]:
        return self._sheet.cells(position, self._body[:_SAMPLE_ROWS]).tolist()

    def _spellings(self, position: int) -> list[str]:
        """Some of a column's values, without what ruled lines and repeated headers put there."""
        cells = dict.fromkeys(self._sample(position))
        if not any(cells) and fits(self.cells[position]):
            cells = dict.fromkeys(self._sheet.cells(position, self._body).values)
        return [cell for cell in cells if cell != self.cells[position] and re.search(r"[^\W_]", cell)][:20]

    def _could_hold(self, field: str, position: int) -> bool:
        """Whether the cells bear the heading out. "Weight Unit" holds no weights."""
        if not (cells := self._spellings(position)):
            return not len(self._body) or field in (*self._schema.required, "location")
        if field == "date" and "date" not in simplified(self.cells[position]):
            cells = [cell if not dates.is_day_number(cell) else "" for cell in cells]
        if field == "date":
            return 2 * sum(map(dates.is_date, cells)) >= len(cells)
        if field in NUMERIC and field not in self._schema.required:
            return any(not math.isnan(values.quantity_sign(cell)) for cell in cells)
        return True

    def _could_be_key(self, field: str, position: int) -> bool:
        """Shopify calls its orders Name, and ERPNext ID. Others so call a customer or a line's number."""
        if field != "order":  # Among orders, a bare ID is never a product's.
            return self._schema.kind != "orders" or not could_name(self.cells[position], "order")
        cells, sample = self._spellings(position), self._sample(position)
        counts_lines = len({*sample}) == len(sample) and all(cell.isdecimal() for cell in sample)
        return bool(cells) and all(re.search(r"\d", cell) for cell in cells) and not counts_lines

    def _holds_dates(self, position: int) -> bool:
        cells = self._spellings(position)
        return bool(cells) and all(dates.is_date(cell) and not dates.is_day_number(cell) for cell in cells)

    def _differs(self, position: int, chosen: int) -> bool:
        """Whether a column holds anything, and something else than the `chosen` one."""
        for rows in (self._body[:_SAMPLE_ROWS], self._body):
            one, other = (self._sheet.cells(at, rows).distinct() for at in (position, chosen))
            if any(one.values) and not (
                one.values == other.values and np.array_equal(one.codes, other.codes)
            ):
                return True
        return False

    def report(self, findings: Findings) -> None:
        """Note missing columns, and every choice that could have gone another way."""
        if self.cells:
            findings.problems += [
                self.lacks(name) for name in self._schema.required if name not in self.columns
            ]
        for field, parts in self.parts.items():
            if lacking := [name for name, at in parts.items() if at is None]:
                findings.problems.append(
                    f"{self.place}: no column {listing(lacking)}, which is part of the {field}; add it, name "
                    "this "
                    f'table\'s columns under [columns.{self._schema.kind}], or set {self._schema.kind} = "" '
                    "under [files]"
                )
        dated = []
        if "date" in self._schema.fields and "date" not in self._mapping:
            dated = [at for at in self._free() if at in self._worded("date") or self._holds_dates(at)]
            dated = [at for at in dated if self._spellings(at)]
        for field, chosen in self.columns.items():
            rivals = self._named.get(field, [])
            if simplified(self._mapping.get(field, "")) != simplified(self.cells[chosen]):
                rivals = [*rivals, *(dated if field == "date" else self._worded(field))]
            self._report_choice(
                field, [at for at in rivals if at != chosen and self._differs(at, chosen)], findings
            )
        if dated and "date" not in self.columns:
            findings.doubts.append(
                f"{self.place}: column {listing(self.cells[at] for at in dated)} looks like dates but is not "
                'used, so orders of different days may share a cart; set date = "..." under [columns] to '
                'use it, or date = "" to say that this is meant'
            )

    def _report_choice(self, field: str, rivals: list[int], findings: Findings) -> None:
        heading, others = self.cells[self.columns[field]], [self.cells[at] for at in rivals]
        remedy = f'set {field} = "..." under [columns] to choose'
        if heading in others and not self.is_guessed(field):
            findings.problems.append(
                f"{self.place}: two columns are called {heading!r}; rename or remove one"
            )
        elif others:
            names = listing(self.cells[at] for at in sorted([self.columns[field], *rivals]))
            findings.choices.append(
                f"{self.place}: columns {names} could each be {field}, and {heading!r} is used; {remedy}"
            )
        elif field in self.makeshift:
            findings.choices.append(f"{self.place}: column {heading!r} is taken to be {field}; {remedy}")
