"""The tables that describe the floor: racks, or a distance matrix."""

from collections.abc import Sequence

import numpy as np

from slaptorch.io.tables import values
from slaptorch.io.tables.raw_rows import HEADER_SEARCH_ROWS, Sheet
from slaptorch.io.tables.settings import Settings
from slaptorch.io.tables.typed_columns import Problems, Table, decimal_mark
from slaptorch.runtime.arrays import Floats
from slaptorch.runtime.errors import blame, listing
from slaptorch.runtime.limits import require_within


def read_racks(table: Table, problems: Problems) -> dict[str, Floats]:
    """Each rack's corners, from one row for a rectangle or one row for each corner of a polygon."""
    racks: dict[str, list[tuple[float, float]]] = {}
    forms = (("x1", "y1", "x2", "y2"), ("x", "y", "width", "depth"), ("rack", "x", "y"))
    if not any(table.has(*form) for form in forms):
        if table.rows:
            problems.add(f"{table.name}: needs the columns " + ", or ".join(listing(form) for form in forms))
        return {}
    columns = {name: table.numbers(name, signed=True) for name in ("x", "y", "width", "depth", *forms[0])}
    for row, name in enumerate(table.ids("rack")):
        cell = {field: value for field, column in columns.items() if (value := column[row]) is not None}
        if cell.keys() >= {*forms[1]}:
            cell |= {
                "x1": cell["x"],
                "y1": cell["y"],
                "x2": cell["x"] + cell["width"],
                "y2": cell["y"] + cell["depth"],
            }
        if cell.keys() >= {*forms[0]}:
            x1, y1, x2, y2 = (cell[field] for field in forms[0])
            racks[f"{name or ''} in row {table.rows[row][0]}".strip()] = [
                (x1, y1),
                (x2, y1),
                (x2, y2),
                (x1, y2),
            ]
        elif name and cell.keys() == {"x", "y"}:
            racks.setdefault(name, []).append((cell["x"], cell["y"]))
        else:
            problems.add(
                f"{table.name}, row {table.rows[row][0]}: is neither a whole rectangle nor a rack's corner"
            )
    return {name: np.array(corners) for name, corners in racks.items()}


def read_matrix(sheet: Sheet, locations: Sequence[str], settings: Settings, problems: Problems) -> Floats:
    """[L, L] from each row's location to each column's, in the order of `locations`."""
    with blame(sheet.name):
        require_within(
            "locations in a distance matrix", max(len(locations), len(sheet.rows) - HEADER_SEARCH_ROWS)
        )
    index = {name: position for position, name in enumerate(locations)}
    tops = [
        len(index.keys() & _spelled_as_in(index, cells[1:])) for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]
    ]
    # Rows of whole distances can look like numeric ids, but never more so than the header above them.
    top = tops.index(max(tops)) if tops else 0
    header_row, header = sheet.rows[top] if tops else (1, [])
    rows = sheet.rows[top + 1 :]
    margin = min((next(at for at, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    heads = _positions(f"{sheet.name}, row {header_row}", "column", header[margin + 1 :], index, problems)
    sides = _positions(sheet.name, "row", [cells[margin] for _, cells in rows], index, problems)
    matrix = np.zeros((len(locations), len(locations)))
    spellings = {(type(cell), cell): cell for _, cells in rows for cell in cells[margin + 1 :]}
    mark = decimal_mark(sheet, settings, list(spellings.values()))
    readings = {key: _distance(cell, mark) for key, cell in spellings.items()}
    for source, position in sides.items():
        number, cells = rows[position]
        if any(cells[len(header) :]):
            problems.add(f"{sheet.name}, row {number}: has more cells than the header")
        for target, column in heads.items():
            cell = cells[margin + 1 + column] if margin + 1 + column < len(cells) else ""
            reading = readings.get((type(cell), cell), "is empty")
            if source == target and reading not in (0, "is empty"):
                reading = "must be 0, the way from a location to itself"
            if isinstance(reading, float):
                matrix[source, target] = reading
            elif source != target or cell:
                problems.add(
                    f"{sheet.name}, row {number}, column {locations[target]!r}: {cell[:60]!r} {reading}"
                )
    return matrix


def _distance(cell: str, mark: str | None) -> float | str:
    """The distance, or what is wrong with the cell."""
    try:
        distance = values.number(cell, mark)
    except ValueError as error:
        return str(error) if cell else "is empty"
    return distance if distance >= 0 else "is negative"


def _spelled_as_in(index: dict[str, int], cells: list[str]) -> list[str]:
    """The ids in `cells`, in whatever case, unless case is all that tells two locations apart."""
    folded = {name.casefold(): name for name in index}
    names = map(values.identifier, cells)
    return [folded.get(name.casefold(), name) if len(folded) == len(index) else name for name in names]


def _positions(
    place: str, side: str, cells: list[str], index: dict[str, int], problems: Problems
) -> dict[int, int]:
    """Each location's position along one side of the matrix."""
    found: dict[int, int] = {}
    for position, name in enumerate(_spelled_as_in(index, cells)):
        if name in index and found.setdefault(index[name], position) != position:
            problems.add(f"{place}: has two {side}s for location {name!r}")
    if missing := [name for name, location in index.items() if location not in found]:
        problems.add(f"{place}: has no {side} for location {listing(missing)}")
    return found
