"""Given distances between locations: as a list of pairs, or as a matrix with ids along both edges."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.sheets.sheet import HEADER_SEARCH_ROWS, Sheet
from slaptorch.io.tables.diagnostics.findings import EXAMPLES, Findings, TableUse, like_cases
from slaptorch.io.tables.parsing import clutter, values
from slaptorch.io.tables.parsing.columns import header_score
from slaptorch.io.tables.parsing.schemas import PAIRS
from slaptorch.io.tables.parsing.table import Table, decimal_mark
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.runtime import NOWHERE, Bools, Floats, InputError, Ints, blame, listing, require_within

_MOST_COLUMNS_OF_PAIRS = 50
_FORMS = (
    "give a matrix with location ids down the first column and along the header, or the columns from, to "
    "and distance, which may be named under [columns.distances]"
)


def read_distances(
    sheet: Sheet, locations: Sequence[str], settings: Settings, findings: Findings
) -> tuple[Floats, Bools]:
    """[L, L] the way from each of `locations` to each, and [L] whether the table names a location at all."""
    with blame(sheet.name):
        require_within("locations in a distance matrix", len(locations))
    if not sheet.head:
        raise InputError(f"{sheet.name}: is empty; export it again, or remove it")
    if any(is_header_of_pairs(cells, settings) for cells in sheet.head.values()):
        matrix, named = _read_pairs(Table(sheet, PAIRS, settings, findings), locations)
    else:
        matrix, named = read_matrix(sheet, locations, settings, findings)
    if not findings.problems and len(free := np.argwhere((matrix == 0) & (matrix.T > 0))):
        first, *others = (
            f"from {locations[one]!r} to {locations[other]!r}" for one, other in free[:EXAMPLES]
        )
        findings.doubts.append(
            f"{sheet.name}: the way {first} is 0 though the way back is not"
            f"{like_cases(len(free), 'way', others)}; fill in the distance, unless it is really free"
        )
    _warn_of_blocked_pairs(sheet, matrix, locations, settings, findings)
    return matrix, named


def _warn_of_blocked_pairs(
    sheet: Sheet, matrix: Floats, locations: Sequence[str], settings: Settings, findings: Findings
) -> None:
    """One-way floors block many ways in one direction. A pair that is blocked in both is more likely a gap in
    the data, and keeps the two bins from following each other on any route."""
    is_blocked = np.triu(np.isinf(matrix) & np.isinf(matrix.T))
    depots = [at for at, name in enumerate(locations) if name in (settings.start, settings.end)]
    is_blocked[np.ix_(depots, depots)] = False
    if len(pairs := np.argwhere(is_blocked)):
        first, *others = (f"{locations[one]!r} and {locations[other]!r}" for one, other in pairs[:EXAMPLES])
        findings.doubts.append(
            f"{sheet.name}: the way between {first} is blocked in both directions"
            f"{like_cases(len(pairs), 'pair', others)}, so no route goes straight from one to the other; "
            "give the distance if a picker can walk it"
        )


def is_header_of_pairs(cells: Sequence[str], settings: Settings) -> bool:
    """Whether a row has headings for from, to and distance."""
    if len(cells) > _MOST_COLUMNS_OF_PAIRS:  # A matrix's rows, which are slow to judge.
        return False
    return header_score(PAIRS, cells, settings.columns_for(PAIRS.kind))[1] == len(PAIRS.required)


def _read_pairs(table: Table, locations: Sequence[str]) -> tuple[Floats, Bools]:
    """A pair that is given one way holds both ways."""
    if not table.has(*PAIRS.required):
        table.findings.raise_any()
    find = location_finder(locations)
    mark = table.decimal_mark("distance")
    count = len(locations)
    ends = (table.ids(field, required=True).map(lambda name: find(name or "")) for field in ("from", "to"))
    source, target = (np.array(end.values, np.int64)[end.codes] for end in ends)
    length = table.parsed("distance", lambda text: values.distance(text, mark), required=True).floats()
    named = np.isin(np.arange(count), source) | np.isin(np.arange(count), target)

    rows = np.flatnonzero((source != NOWHERE) & (target != NOWHERE))
    loops = rows[(source[rows] == target[rows]) & (length[rows] > 0) & np.isfinite(length[rows])]
    table.complain(loops, "distance", "is the way from a location to itself; make it 0, or remove the row")
    rows = rows[source[rows] != target[rows]]
    length = np.where(np.isnan(length), 0.0, length)  # Reported already, so not as missing too.
    matrix = np.full((count, count), np.nan)
    matrix[source[rows], target[rows]] = length[rows]
    table.complain(
        rows[matrix[source[rows], target[rows]] != length[rows]],
        "distance",
        lambda row: (
            f"the way from {locations[source[row]]!r} to {locations[target[row]]!r} has another "
            "length in another row; keep one"
        ),
    )
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, 0)
    if len(missing := np.argwhere(np.triu(np.isnan(matrix) & named & named[:, None]))):
        first, *others = (f"{locations[one]!r} and {locations[other]!r}" for one, other in missing[:EXAMPLES])
        table.findings.problems.append(
            f"{table.name}: has no distance between {first}{like_cases(len(missing), 'pair', others)}; "
            "add a row for each pair, with inf where the way is blocked"
        )
    return matrix, named


def location_finder(locations: Sequence[str]) -> Callable[[str], int]:
    """From an id to its position or NOWHERE, in whatever case, unless case is all that tells two apart."""
    fold = str.casefold if len({name.casefold() for name in locations}) == len(locations) else str
    index = {fold(name): position for position, name in enumerate(locations)}
    return lambda cell: index.get(fold(values.identifier(cell)), NOWHERE)


def read_matrix(
    sheet: Sheet, locations: Sequence[str], settings: Settings, findings: Findings
) -> tuple[Floats, Bools]:
    """[L, L] from each row's location to each column's, and [L] whether the matrix names a location."""
    reader = _Reader(sheet, locations, findings)
    matrix = reader.lengths(settings)
    named = (reader.row != NOWHERE) | (reader.column != NOWHERE)
    given = matrix > 0
    if given.any() and not (given & given.T).any():
        others = "zeros" if (matrix.T[given] == 0).any() else "empty"
        findings.doubts.append(
            f"{sheet.name}: one triangle of the matrix is all {others}, so each way is taken to be as long "
            "back as there; fill in both halves if that is not so"
        )
        matrix = np.fmax(matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    reader.complain(np.isnan(matrix) & named & named[:, None])
    return matrix, named


class _Reader:
    """Finds each location's `row` and `column` in the sheet, which are NOWHERE if it has none."""

    def __init__(self, sheet: Sheet, locations: Sequence[str], findings: Findings) -> None:
        self._sheet = sheet
        self._locations = locations
        self._findings = findings
        self._problems = findings.problems
        self._faults: dict[str, list[tuple[Any, Any]]] = defaultdict(list)
        self._find = find = location_finder(locations)
        # Rows of whole distances can look like numeric ids, but never more so than the header above them.
        known = {row: len({*map(find, cells[1:])} - {NOWHERE}) for row, cells in sheet.head.items()}
        if not any(known.values()):
            raise InputError(f"{sheet.name}: no header names a location such as {locations[0]!r}; {_FORMS}")
        top = max(known, key=known.__getitem__)
        header = sheet.head[top]
        rows = np.arange(top + 1, len(sheet))
        self._rows = rows = np.setdiff1d(rows, np.concatenate(clutter.layout_rows(sheet, rows, header, 0)))
        with blame(sheet.name):
            require_within("locations in a distance matrix", len(rows) - HEADER_SEARCH_ROWS)
        margin = next((at for at in range(len(header)) if any(sheet.cells(at, rows).values)), 0)
        if margin == 0 and find(header[0]) != NOWHERE and (sheet.widths[rows] == len(header) + 1).all():
            header = ["", *header]  # R writes no cell above the ids.
        self._body = range(margin + 1, len(header))
        self._header_place = f"{sheet.name}, row {sheet.numbers[top]}"
        self.column = self._positions(self._header_place, "column", self._body, header[margin + 1 :])
        self.row = self._positions(sheet.name, "row", range(len(rows)), sheet.cells(margin, rows).tolist())
        # In a list of pairs whose headings are strange, a first pair passes for the header.
        pairs = known[top] == 1 < len(locations) - 1 and len(header) - margin == 3
        if pairs or (self.row == NOWHERE).all():
            raise InputError(f"{sheet.name}: is neither a matrix nor a list of pairs; {_FORMS}")
        used = rows[self.row[self.row != NOWHERE]]
        if surplus := [f"row {sheet.numbers[row]}" for row in used[self._overlong(used)]]:
            others = like_cases(len(surplus), "row", surplus[1:])
            self._problems.append(
                f"{sheet.name}, {surplus[0]}: has more cells than the header{others}; "
                "give each column an id, and quote any cell that holds the delimiter"
            )
        findings.tables.append(
            TableUse("distances", sheet.name, read=len(rows), rows=len(rows), used=len(rows))
        )

    def _overlong(self, rows: Ints) -> Bools:
        beyond = range(self._body.stop, self._sheet.widths.max())
        return np.any(
            [np.zeros(len(rows)), *(self._sheet.cells(at, rows).mask(bool) for at in beyond)], axis=0
        )

    def _positions(self, place: str, side: str, positions: range, cells: list[str]) -> Ints:
        found = np.full(len(self._locations), NOWHERE)
        twice = []
        for position, location in zip(positions, map(self._find, cells), strict=True):
            if location != NOWHERE and found[location] != NOWHERE:
                twice.append(self._locations[location])
            elif location != NOWHERE:
                found[location] = position
        if twice:
            self._problems.append(
                f"{place}: has two {side}s for location {listing(dict.fromkeys(twice))}; keep one"
            )
        return found

    def lengths(self, settings: Settings) -> Floats:
        """[L, L] with NaN where a cell is empty or missing."""
        columns = {at: self._sheet.cells(at, self._rows) for at in self._body}
        spellings = {(type(cell), cell): cell for column in columns.values() for cell in column.values}
        mark = decimal_mark(self._sheet, settings, self._findings, spellings.values())

        @lru_cache(maxsize=None, typed=True)
        def reading(cell: str) -> float | str:
            try:
                return values.distance(values.sound(cell), mark) if cell.strip("-\u2013\u2014") else math.nan
            except ValueError as error:
                return str(error)

        matrix = np.full((len(self._locations),) * 2, np.nan)
        sources = np.flatnonzero(self.row != NOWHERE)
        faults = self._faults
        for target in np.flatnonzero(self.column != NOWHERE):
            cells = columns[self.column[target]]
            readings = Coded(cells.values, cells.codes[self.row[sources]]).map(reading)
            for at in np.flatnonzero(readings.mask(lambda found: isinstance(found, str))).tolist():
                faults[str(readings[at])].append((sources[at], target))
            matrix[sources, target] = readings.map(
                lambda found: 0 if isinstance(found, str) else found
            ).floats()
        loops = np.flatnonzero((matrix.diagonal() > 0) & np.isfinite(matrix.diagonal()))
        faults["is the way from a location to itself; make it 0"] = [(loop, loop) for loop in loops]
        return matrix

    def complain(self, gaps: Bools) -> None:
        """Note the distances [L, L] that are missing, and the cells that `lengths` could not read."""
        rowless = self.row == NOWHERE
        columnless = self.column == NOWHERE
        for place, side, lacking in (
            (self._header_place, "column", columnless & gaps.any(axis=0)),
            (self._sheet.name, "row", rowless & gaps.any(axis=1)),
        ):
            if lacking.any():
                names = listing(self._locations[at] for at in np.flatnonzero(lacking).tolist())
                self._problems.append(f"{place}: has no {side} for location {names}; add one")
        empty = np.argwhere(gaps & ~rowless[:, None] & ~columnless)
        self._complain(empty, "is empty")
        for cause, places in self._faults.items():
            self._complain(np.array(places), cause)

    def _complain(self, places: Ints, cause: str) -> None:
        """`places` [n, 2] are the locations of each cell's row and column."""
        if not len(places):
            return
        what, _, remedy = cause.partition("; ")
        first, *others = (
            f"row {self._sheet.numbers[self._rows[self.row[source]]]}, column {self._locations[target]!r}"
            for source, target in places[:EXAMPLES].tolist()
        )
        cell = self._sheet.cells(int(self.column[places[0, 1]]), self._rows[self.row[places[:1, 0]]])[0]
        self._problems.append(
            f"{self._sheet.name}, {first}: {cell[:60]!r} {what}{like_cases(len(places), 'cell', others)}; "
            + (remedy or "give the distance, or inf where the way is blocked")
        )
