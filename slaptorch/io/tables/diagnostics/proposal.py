"""A first warehouse.toml for tables that have none, or the rest of one that is incomplete."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.diagnostics.patterns import pattern_for
from slaptorch.io.tables.floor.distances import is_header_of_pairs
from slaptorch.io.tables.parsing.records import Record, location_records
from slaptorch.io.tables.parsing.roles import open_tables, read_locations
from slaptorch.io.tables.parsing.schemas import LOCATIONS, SCHEMAS
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows.picks import keep_picks
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.io.tables.settings.filters import FILTERS, MARKS, as_toml, merged
from slaptorch.model import Cart
from slaptorch.runtime import Floats, InputError

NO_SETTINGS = Settings("the proposed settings", "", "", Cart())
_IDS_IN_A_BAY = 8
_DEPOT = re.compile(r"depot|dock|pack|ship|dispatch|staging|gate|^start$|^i/?o$", re.IGNORECASE)
_FLOORS = {"racks", "distances", "walkways"}


class Line(NamedTuple):
    """One setting of a proposal."""

    section: str  # empty for the top of the file
    name: str
    value: Any
    comment: str = ""
    is_on: bool = True  # If not, it is written as a comment, for the owner to switch on.


def lines_of(settings: Mapping[str, Any], comment: str = "", *, is_on: bool = True) -> list[Line]:
    """The lines for settings that have the structure of warehouse.toml."""
    lines = []
    for name, value in settings.items():
        if isinstance(value, Mapping) and name not in (*FILTERS, *MARKS):
            lines += [Line(name, key, each, comment, is_on) for key, each in value.items()]
        else:
            lines.append(Line("", name, value, comment, is_on))
    return lines


def with_lines(settings: Mapping[str, Any], lines: Iterable[Line]) -> dict[str, Any]:
    """`settings` with those of `lines` that are switched on."""
    result = dict(settings)
    for line in (line for line in lines if line.is_on):
        setting = {line.name: line.value}
        result = merged(
            result,
            {line.section: setting} if line.section else setting,
            joins=line.name in (*FILTERS, *MARKS),
        )
    return result


def settings_text(own: Mapping[str, Any], proposed: Sequence[Line]) -> str:
    """A warehouse.toml with the owner's settings and the `proposed` ones."""
    replaced = {line[:2] for line in proposed if line.is_on and line.name not in (*FILTERS, *MARKS)}
    lines = [*(line for line in lines_of(own) if line[:2] not in replaced), *proposed]
    text = ["# What has a comment is a guess. Correct it before you rely on a distance."]
    empty = [name for name, value in own.items() if value == {} and name not in (*FILTERS, *MARKS)]
    for section in dict.fromkeys(["", *(line.section for line in lines), *empty]):
        inside = [line for line in lines if line.section == section]
        if section:
            is_on = section in own or any(line.is_on for line in inside)
            text += ["", f"[{section}]" if is_on else f"# [{section}]"]
        for line in inside:
            setting = as_toml({line.name: line.value})
            if line.comment:
                setting += f"  # {line.comment}"
            text.append(setting if line.is_on else f"# {setting}")
    return "\n".join(text) + "\n"


def guesses(sheets: Mapping[str, Sheet], given: Mapping[str, Any], reading: Settings) -> list[Line]:
    """The depot, cart and floor that `given` lacks. There are none unless the tables show a floor: bin codes,
    coordinates or distances. `reading` has those of `given` that say how to read the tables."""
    locations, measures = _survey(sheets, reading)
    placed = [record for _, record in sorted(locations.items()) if record.keys() >= {"x", "y"}]
    codes = given["codes"] if isinstance(given.get("codes"), Mapping) else {}
    if placed or "distances" in sheets:
        lines = _floor_of_places(sheets, list(locations), placed, needs_aisles="aisle_spacing" not in codes)
    elif "aisles" not in given and (pattern := codes.get("pattern") or _pattern(sheets, reading)):
        lines = [
            Line("", "unit", "m", "of the measurements"),
            Line("", "start", [0, 0], "where routes start and end: here, in front of the first aisle"),
            Line("codes", "pattern", pattern, "the parts of a bin code"),
            Line("codes", "aisle_spacing", 3.0, "from the middle of one aisle to that of the next"),
            Line("codes", "bay_width", 1.2, "from the middle of one bay to that of the next"),
            Line(
                "codes", "bays", [1, 40], "the first and the last, if the tables do not reach the back", False
            ),
        ]
    else:
        return []
    if "cart" not in given:
        lines.append(Line("cart", "orders", 10, "the most that a picker takes on one route"))
    lines += [Line("cart", name, 100, f"in the unit of the products' {name}s", False) for name in measures]
    taken = {line[:2] for line in lines_of(given)}
    return [line for line in lines if line[:2] not in taken and ("", line.section) not in taken]


def _floor_of_places(
    sheets: Mapping[str, Sheet], locations: list[str], placed: Sequence[Record], *, needs_aisles: bool
) -> list[Line]:
    depot = _depot(locations, sheets.get("distances"))
    comment = "where routes start and end"
    if not placed:
        return [Line("", "start", depot, comment)] if depot else []
    along, cross, corner = _aisles(np.array([(at["x"], at["y"]) for at in placed]))
    lines = [Line("", "start", depot or corner, comment)]
    if needs_aisles and not sheets.keys() & _FLOORS:
        lines.append(Line("aisles", "along", along, "the direction of the aisles"))
        lines.append(Line("aisles", "cross", cross, "where they can be left, here just beyond both ends"))
    return lines


def _pattern(sheets: Mapping[str, Sheet], reading: Settings) -> str | None:
    """A pattern for the bin codes of the first table that has any. Of the orders, only picks count."""
    for kind in (kind for kind in ("locations", "products", "orders") if kind in sheets):
        schema = replace(SCHEMAS[kind].with_fields("location"), must_place=True)
        with suppress(InputError):
            table = Table(sheets[kind], schema, reading, Findings())
            with suppress(InputError):
                if kind == "orders":
                    keep_picks(table, None)
            if codes := list(filter(None, table.cells("location").values)):
                return pattern_for(codes)
    return None


def _survey(sheets: Mapping[str, Sheet], reading: Settings) -> tuple[dict[str, Record], list[str]]:
    """The locations, and the measures that products have, as far as they can be read."""
    locations: dict[str, Record] = {}
    with suppress(InputError):  # The reading that follows meets it again, and reports it.
        if "locations" in sheets:
            table = Table(sheets["locations"], LOCATIONS, reading, Findings())
            locations = location_records(table, own=True, need_coordinates=False)
        tables = open_tables(sheets, reading, Findings())
        measures = [name for name in ("weight", "volume") if tables.told_by(name).has(name)]
        return locations or read_locations(tables), measures
    return locations, []


def _depot(locations: list[str], distances: Sheet | None) -> str | None:
    """A location that is called like a depot. Given distances need one, and usually begin with it."""
    ids = [] if distances is None else _first_ids(distances)
    called = [name for name in (*locations, *ids) if _DEPOT.search(name)]
    holding_nothing = [name for name in ids if name not in locations]
    return next(iter([*called, *holding_nothing, *ids]), None)


def _first_ids(distances: Sheet) -> list[str]:
    rows = list(distances.head.values())
    for position, cells in enumerate(rows):
        if is_header_of_pairs(cells, NO_SETTINGS):
            return [cell for row in rows[position + 1 :] for cell in list(filter(None, row))[:2]]
    return list(filter(None, max(rows, key=len, default=[])[1:]))


def _aisles(xy: Floats) -> tuple[str, list[float], list[float]]:
    """The aisles' direction, their two cross-aisles, and a corner of the floor. `xy` [L, 2] is sorted by
    location id, and ids usually count along an aisle: a few ids on, past levels and sides, is further
    down it."""
    lag = min(_IDS_IN_A_BAY, max(1, len(xy) // 8))
    travel = np.abs(xy[lag:] - xy[:-lag]).sum(axis=0)
    along = int(travel[1] >= travel[0])
    depth = np.unique(xy[:, along])
    bay = np.median(np.diff(depth)) if len(depth) > 1 else 1.0
    cross = [round(float(end), 6) for end in (depth[0] - bay, depth[-1] + bay)]
    corner = xy.min(axis=0).tolist()
    corner[along] = cross[0]
    return "xy"[along], cross, corner
