"""A first warehouse.toml for tables that have none."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.floor.distances import is_header_of_pairs
from slaptorch.io.tables.parsing.records import Record, location_records
from slaptorch.io.tables.parsing.roles import open_tables, read_locations
from slaptorch.io.tables.parsing.schemas import LOCATIONS, SCHEMAS
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.model.demand import Cart
from slaptorch.runtime.arrays import Floats
from slaptorch.runtime.errors import InputError

NO_SETTINGS = Settings("the proposed settings", "", "", Cart())
_IDS_IN_A_BAY = 8
_DEPOT = re.compile(r"depot|dock|pack|ship|dispatch|staging|gate|^start$|^i/?o$", re.IGNORECASE)
# Only the owner can say how a date or a number is meant, so those lines are left for them to switch on.
_REMEDIES = {
    "unknown_products": 'unknown_products = "skip"  # some ordered products are not in the product table',
    "unknown_locations": 'unknown_locations = "skip"  # some rows name a location that is not described',
    "several_locations": 'several_locations = "latest"  # or "all" or "most-picked": bins have changed',
    "date_order": '# date_order = "dmy"  # or "mdy" or "ymd": the dates can be read in more than one way',
    "decimal": '# decimal = ","  # or ".": some numbers can be read in two ways',
}


def propose_settings(sheets: Mapping[str, Sheet], problems: Sequence[str] = ()) -> str:
    """The text of settings that fit the tables, with those that the `problems` of a reading ask for."""
    locations, measures = _survey(sheets)
    placed = [record for _, record in sorted(locations.items()) if record.keys() >= {"x", "y"}]
    depot = _depot(list(locations), sheets.get("distances"))
    if not placed and "distances" not in sheets and (pattern := _pattern(sheets)):
        return _proposal_by_codes(pattern, problems)
    along, cross, corner = _aisles(np.array([(at["x"], at["y"]) for at in placed] or [(0.0, 0.0)]))
    lines = [
        "# The depot, the cart and any aisles are guesses. Correct them before you rely on a distance.",
        f"start = {json.dumps(depot or corner, ensure_ascii=False)}  # where routes start and end",
        *_remedies(problems),
        "",
        "[cart]",
        "orders = 10  # the most that a picker takes on one route",
        *(f"# {measure} = 100  # in the unit of the products' {measure}s" for measure in measures),
    ]
    if not sheets.keys() & {"racks", "distances"}:
        lines += ["", "[aisles]", f'along = "{along}"  # the direction of the aisles']
        lines.append(f"cross = {cross}  # where they can be left, here just beyond both ends")
    return "\n".join(lines) + "\n"


def _remedies(problems: Sequence[str]) -> list[str]:
    return [
        line for name, line in _REMEDIES.items() if any(f"set {name} " in problem for problem in problems)
    ]


def _proposal_by_codes(pattern: str, problems: Sequence[str]) -> str:
    lines = [
        "# The pattern, the measurements and the cart are guesses. Correct them before you rely on a "
        "distance.",
        'unit = "m"',
        "start = [0, 0]  # where routes start and end: here, in front of the first aisle",
        *_remedies(problems),
        "",
        "[cart]",
        "orders = 10  # the most that a picker takes on one route",
        "",
        "[codes]",
        f"pattern = {json.dumps(pattern, ensure_ascii=False)}",
        "aisle_spacing = 3.0  # from the middle of one aisle to that of the next",
        "bay_width = 1.2",
        "# bays = [1, 40]  # the first and the last, if the tables do not reach the back of the aisles",
    ]
    return "\n".join(lines) + "\n"


def _pattern(sheets: Mapping[str, Sheet]) -> str | None:
    """One for the commonest form of bin code, if that has parts for an aisle and a bay."""
    codes: Sequence[str] = []
    for kind in (kind for kind in ("locations", "products", "orders") if kind in sheets and not codes):
        with suppress(InputError):
            codes = (
                Table(sheets[kind], SCHEMAS[kind].with_fields("location"), NO_SETTINGS, Findings())
                .cells("location")
                .values
            )
    forms: dict[str, list[list[str]]] = {}
    for code in codes:
        form = re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "0", code))
        forms.setdefault(form, []).append(re.findall(r"\d+|[^\W\d_]+|[\W_]+", code))
    names, pattern = ["aisle", "bay", "level", "position"], ""
    for pieces in map(set, zip(*max(forms.values(), key=len, default=[]), strict=True)):
        if len(pieces) == 1:
            pattern += pieces.pop()
        else:
            is_side = {piece.upper() for piece in pieces} == {"L", "R"} and "{side}" not in pattern
            pattern += "{side}" if is_side else f"{{{names.pop(0) if names else ''}}}"
    return pattern if "{bay}" in pattern else None


def _survey(sheets: Mapping[str, Sheet]) -> tuple[dict[str, Record], list[str]]:
    """The locations, and the measures that products have, as far as they can be read."""
    locations: dict[str, Record] = {}
    with suppress(InputError):  # The reading that follows meets it again, and reports it.
        if "locations" in sheets:
            table = Table(sheets["locations"], LOCATIONS, NO_SETTINGS, Findings())
            locations = location_records(table, own=True, need_coordinates=False)
        tables = open_tables(sheets, NO_SETTINGS, Findings())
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
