"""The tables of walkways and junctions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from slaptorch.io.tables.parsing import values
from slaptorch.io.tables.parsing.records import Record, junction_records
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows.picks import likeness
from slaptorch.runtime import Bools, Floats, Ints, blame, require_within

_DIGITS = 6  # of coordinates, so that walkways meet in spite of rounding


class Graph(NamedTuple):
    """What `WalkwayFloor` takes, but for the depots."""

    junctions: tuple[str, ...]
    xy: Floats
    ends: Ints
    length: Floats
    one_way: Bools
    picking: Bools


def read_walkways(table: Table, junctions: Table | None, locations: Mapping[str, Record]) -> Graph | None:
    """None if the tables have problems. A walkway between named junctions meets others only there. One given
    by coordinates joins every other that it touches or crosses."""
    before = len(table.findings.problems)
    is_named = table.has("from", "to")
    if not len(table) or not (is_named or table.has("x1", "y1", "x2", "y2")):
        table.findings.problems.append(
            f"{table.name}: needs a row for each walkway, with the columns from and to, or x1, y1, x2 and "
            "y2; rename yours, or name them under [columns.walkways]"
        )
        return None
    one_way, picking = (table.parsed(field, values.flag).tolist() for field in ("one_way", "picking"))
    flags = np.array([bool(flag) for flag in one_way]), np.array([flag is not False for flag in picking])
    given = table.numbers("distance").floats()
    if is_named:
        names, xy, ends = _named(table, junctions, locations)
    else:
        columns = [
            table.numbers(field, signed=True, required=True).floats() for field in ("x1", "y1", "x2", "y2")
        ]
        lines = np.column_stack(columns).reshape(-1, 2, 2)
        table.complain(
            np.flatnonzero((lines[:, 0] == lines[:, 1]).all(axis=1)), "", "has no length; remove the row"
        )
    if len(table.findings.problems) > before:
        return None
    if is_named:
        straight = np.linalg.norm(np.diff(xy[ends], axis=1)[:, 0], axis=1)
        return Graph(names, xy, ends, np.where(np.isnan(given), straight, given), *flags)
    with blame(table.name):
        require_within("junctions", len(lines))
    row, pieces = _cut_where_they_meet(lines)
    xy, ends = np.unique(pieces.reshape(-1, 2) + 0.0, axis=0, return_inverse=True)
    length, whole = (np.linalg.norm(each[:, 1] - each[:, 0], axis=1) for each in (pieces, lines))
    stretch = np.where(np.isnan(given), 1.0, given / whole)[row]
    names = tuple(f"({x:g}, {y:g})" for x, y in xy.tolist())
    return Graph(names, xy, ends.reshape(-1, 2), length * stretch, flags[0][row], flags[1][row])


def _named(
    table: Table, junctions: Table | None, locations: Mapping[str, Record]
) -> tuple[tuple[str, ...], Floats, Ints]:
    """A location with coordinates can serve as a junction."""
    known = {} if junctions is None else junction_records(junctions)
    columns = {field: table.ids(field, required=True) for field in ("from", "to")}
    for name in (name for column in columns.values() for name in column.values if name and name not in known):
        if "x" in locations.get(name, {}):
            known[name] = locations[name]
    remedy = (
        f"add it to {junctions.name}"
        if junctions is not None
        else "list the junctions, with x and y, in a table that [files] names"
    )
    for field, column in columns.items():
        remarks = likeness([name for name in column.values if name and name not in known], known)
        table.complain(
            np.flatnonzero(column.mask(lambda name: name and name not in known)),
            field,
            lambda row, ids=column, remarks=remarks: (
                f"unknown junction {ids[row]!r}{remarks.get(ids[row], '')}; {remedy}"
            ),  # type: ignore[misc]
        )
    index = {name: position for position, name in enumerate(known)}
    ends: Sequence[list[int]] = [
        [index.get(name or "", 0) for name in each.tolist()] for each in columns.values()
    ]
    xy = np.array([(record.get("x", 0.0), record.get("y", 0.0)) for record in known.values()])
    return tuple(known), xy, np.array(ends).T


def _cut_where_they_meet(lines: Floats) -> tuple[Ints, Floats]:
    """For each piece, the line [E, 2, 2] that it is of, and its two ends, in that line's direction."""
    import shapely

    shapes = shapely.linestrings(lines)
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", 10.0**-_DIGITS)
    crossings, pair = shapely.get_coordinates(
        shapely.intersection(shapes[one], shapes[other]), return_index=True
    )
    # An end that lies on another line only up to rounding is no intersection.
    tips = lines[other].reshape(-1, 2)
    host = np.repeat(one, 2)
    touches = shapely.dwithin(shapes[host], shapely.points(tips), 10.0**-_DIGITS)
    row = np.concatenate([one[pair], host[touches]])
    points = np.vstack([crossings, tips[touches]]).round(_DIGITS)
    order = np.lexsort((((points - lines[row, 0]) * (lines[row, 1] - lines[row, 0])).sum(axis=1), row))
    row = row[order]
    points = points[order]
    is_piece = (row[1:] == row[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    return row[1:][is_piece], np.stack([points[:-1], points[1:]], axis=1)[is_piece]
