"""The warehouse that a set of tables describes: its locations, depots and floor."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.diagnostics.findings import Answer, Findings, like_cases
from slaptorch.io.tables.floor.codes import Codes
from slaptorch.io.tables.floor.distances import read_distances
from slaptorch.io.tables.floor.walkways import Graph, read_walkways
from slaptorch.io.tables.parsing.labels import aisle_names
from slaptorch.io.tables.parsing.records import Record
from slaptorch.io.tables.parsing.roles import Tables, read_locations
from slaptorch.io.tables.parsing.schemas import JUNCTIONS, RACKS, WALKWAYS, Schema
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import shape_of
from slaptorch.io.tables.rows.picks import likeness
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.model import AisleFloor, Floor, MatrixFloor, WalkwayFloor, Warehouse, floor_with, natural_key
from slaptorch.runtime import Floats, InputError, blame, listing


class Layout:
    """Reading notes the problems. Once there are none, `warehouse` can be made."""

    def __init__(self, tables: Tables, sheets: Mapping[str, Sheet], distance: str) -> None:
        self._tables = tables
        self._sheets = sheets
        self._distance = distance
        self._settings = settings = tables.orders.settings
        self._findings = tables.orders.findings
        self.locations = read_locations(tables)
        self._aisles = settings.aisles
        self._graph: Graph | None = None
        if "walkways" in sheets:
            junctions = self._table(JUNCTIONS) if "junctions" in sheets else None
            self._graph = read_walkways(self._table(WALKWAYS), junctions, self.locations)
        if settings.codes:
            self._aisles = (
                place_by_codes(self.locations, settings.codes, settings, self._findings) or self._aisles
            )
        self._depots = [self._depot(role) for role in ("start", "end")]
        self._require_one_floor()
        self._matrix = self._read_matrix() if tables.has_matrix else None
        self._racks = read_racks(self._table(RACKS)) if "racks" in sheets else {}
        if settings.levels:
            self._require_levels(settings.levels)

    @property
    def how_to_add_a_location(self) -> str:
        """The remedy for an unknown one."""
        if self._tables.locations is not None:
            return f"add it to {self._tables.locations.name}"
        if self._tables.has_matrix:
            return f"add it to {self._sheets['distances'].name}"
        return "it has no usable coordinates in any row, so give it x and y"

    def warehouse(self, source: str) -> Warehouse:
        """`source` names the whole in messages."""
        names = list(self.locations)
        facts = list(self.locations.values())
        settings = self._settings
        xy = np.array([(fact.get("x", np.nan), fact.get("y", np.nan)) for fact in facts])
        depots = names.index(self._depots[0]), names.index(self._depots[1])
        files = [self._sheets[kind].name for kind in ("racks", "walkways") if kind in self._sheets]
        with blame(files[0] if files else source):
            floor = self._floor(xy[list(depots)])
        xy = floor.coordinates(xy)
        listed = aisle_names(self._tables)
        aisles = tuple(fact.get("aisle") or listed.get(name, "") for name, fact in self.locations.items())

        def column(fact: str, otherwise: float) -> Floats:
            return np.array([each.get(fact, otherwise) for each in facts], np.float64)

        with blame(source):
            return replace(
                Warehouse.plain(names, xy, floor, depots),
                capacity=column("capacity", np.nan),
                zone=tuple(fact.get("zone", "") for fact in facts),
                max_weight=column("max_weight", np.inf) if settings.weight_limits else None,
                area=self._areas(floor, xy) if settings.families else None,
                level_seconds=column("seconds", 0.0) if settings.levels else None,
                sequence=column("sequence", np.inf) if any("sequence" in fact for fact in facts) else None,
                unit_name=settings.unit,
                aisle=aisles if any(aisles) else None,
                max_aisle_share=settings.max_aisle_share,
            )

    def _table(self, schema: Schema) -> Table:
        return Table(self._sheets[schema.kind], schema, self._settings, self._findings)

    def _floor(self, depots: Floats) -> Floor:
        if self._matrix is not None:
            return MatrixFloor(self._matrix)
        if self._graph:
            return WalkwayFloor(*self._graph, depots)
        return self._aisles or floor_with(self._racks, self._distance)

    def _depot(self, role: str) -> str:
        """The id of the start or end depot. It is added to the locations if it is given by coordinates or
        as a junction, or if only a matrix can know it."""
        depot = getattr(self._settings, role)
        locations = self.locations
        graph = self._graph
        if not isinstance(depot, str):
            name = f"depot({depot[0]:.12g}, {depot[1]:.12g})"
            locations.setdefault(name, {"x": depot[0], "y": depot[1]})
            return name
        if graph and depot in graph.junctions:
            x, y = graph.xy[graph.junctions.index(depot)].tolist()
            locations.setdefault(depot, {"x": x, "y": y})
        by_name = self._tables.has_matrix and self._tables.locations is None
        lacks_place = (
            not self._tables.has_matrix
            and not self._tables.needs_coordinates
            and "x" not in locations.get(depot, {})
        )
        graph_at_fault = "walkways" in self._sheets and graph is None
        if (depot not in locations and not by_name and not graph_at_fault) or lacks_place:
            remark = likeness([depot], locations).get(depot, "") if depot not in locations else ""
            self._findings.problems.append(
                f"{self._settings.source}: {role} is unknown location {depot!r}{remark}; name one, or give "
                "[x, y]"
            )
        locations.setdefault(depot, {})
        return depot

    def _require_one_floor(self) -> None:
        settings = self._settings
        problems = self._findings.problems
        given = [
            self._sheets[kind].name for kind in ("distances", "racks", "walkways") if kind in self._sheets
        ]
        if settings.aisles:
            given.append(f"[aisles] in {settings.source}")
        if settings.codes and settings.codes.makes_floor:
            given.append(f"[codes] in {settings.source}")
        if len(given) > 1:
            problems.append(f"{' and '.join(given)}: each describes the floor; keep one")
        if self._distance != "exact" and given and (len(given) > 1 or "racks" not in self._sheets):
            problems.append(
                f"{given[0]}: distance {self._distance!r} applies to racks and open floors only; leave it at "
                "'exact'"
            )
        if "junctions" in self._sheets and "walkways" not in self._sheets:
            problems.append(
                f"{self._sheets['junctions'].name}: no walkways join these; name their table under [files]"
            )

    def _require_levels(self, levels: Mapping[str, float]) -> None:
        shelves = {name: facts for name, facts in self.locations.items() if name not in self._depots}
        for facts in shelves.values():
            facts["seconds"] = levels.get(facts.get("level", ""), 0.0)
        if lacking := {
            facts["level"]: name
            for name, facts in shelves.items()
            if facts.get("level", "") not in ("", *levels)
        }:
            self._findings.problems.append(
                f"{self._settings.source}: no time for level {listing(sorted(lacking, key=natural_key))}, as "
                f"of location {listing(lacking.values(), 3)}; add it to levels under [time], with 0 for no "
                "extra time"
            )
        if unknown := [name for name, facts in shelves.items() if "level" not in facts]:
            self._findings.doubts.append(
                f"{self._settings.source}: location {listing(unknown, 3)} has no level, so it takes no extra "
                "time"
            )

    def _areas(self, floor: Floor, xy: Floats) -> tuple[str, ...]:
        kind = self._settings.families
        facts = self.locations.values()
        if kind == "zone" or any("aisle" in fact for fact in facts):
            return tuple(f"{kind} {fact[kind]!r}" if kind in fact else "" for fact in facts)
        if names := floor.aisle_names(xy):
            return names
        raise InputError(
            'families = "aisle" needs to know the aisles; add a column for aisle to the locations, or set '
            'families = "zone"'
        )

    def _read_matrix(self) -> Floats:
        """Where no table lists the locations, those that the distances do not name are taken out: they are
        unknown."""
        sheet = self._sheets["distances"]
        tables = self._tables
        locations = self.locations
        settings = self._settings
        findings = self._findings
        depots = self._depots
        matrix, named = read_distances(sheet, list(locations), settings, findings)
        absent = [name for name, present in zip(locations, named, strict=True) if not present]
        if lost := [name for name in absent if name in depots]:
            findings.problems.append(
                f"{sheet.name}: has no distances for the depot {listing(lost)}; add them, or set start and "
                f"end in {settings.source} to locations that it has"
            )
        absent = [name for name in absent if name not in depots]
        if absent and tables.locations is not None:
            findings.problems.append(
                f"{sheet.name}: has no distances for location {listing(absent)}; add them, or remove the "
                f"location from {tables.locations.name}"
            )
        elif absent:
            for name in absent:
                del locations[name]
            return matrix[np.ix_(named, named)]
        return matrix


def place_by_codes(
    locations: dict[str, Record], codes: Codes, settings: Settings, findings: Findings
) -> AisleFloor | None:
    """Give each location its aisle and level; and if the codes make a floor, its place on that."""
    parts = _parts(locations, codes, settings, findings)
    for name, each in parts.items():
        named = {part: each[part] for part in ("aisle", "level") if part in each}
        locations[name] = named | locations.get(name, {})
    if not codes.makes_floor:
        return None
    with blame(settings.source):
        places, floor = codes.floor(list(parts.values()))
    findings.doubts += [f"{settings.source}: {doubt}" for doubt in codes.doubts(list(parts.values()))]
    for name, (x, y) in zip(parts, places, strict=True):
        locations[name] |= {"x": x, "y": y, "aisle": _aisle_name(codes, parts[name]["aisle"])}
    return floor


def _parts(
    locations: dict[str, Record], codes: Codes, settings: Settings, findings: Findings
) -> dict[str, dict[str, str]]:
    """The parts of each location's code. A code that cannot be placed is a problem or is left out, unless
    it is a depot's."""
    parts = {}
    causes = {}
    depots = [depot for depot in (settings.start, settings.end) if isinstance(depot, str)]
    for name in dict.fromkeys([*locations, *(depots if codes.makes_floor else ())]):
        try:
            parts[name] = codes.parts(name)
        except ValueError as error:
            causes[name] = str(error)
    if codes.makes_floor and (strangers := codes.strangers(parts)):
        if settings.unknown_locations != "skip":
            _offer_for_strangers(parts, strangers, findings)
        causes |= strangers
        parts = {name: each for name, each in parts.items() if name not in strangers}
    faults: dict[str, list[str]] = {}
    for name, cause in causes.items():
        if name not in depots:
            faults.setdefault(cause, []).append(name)
    for cause, names in faults.items():
        what, _, remedy = cause.partition("; ")
        others = like_cases(len(names), "location", list(map(repr, names[1:])))
        fault = f"{settings.source}: location {names[0]!r} {what}{others}"
        if not codes.makes_floor:
            findings.problems.append(f"{fault}; {remedy}")
        elif settings.unknown_locations == "skip":
            findings.doubts.append(f"{fault}, so it is left out")
            for name in names:
                del locations[name]
        else:
            findings.problems.append(
                f'{fault}; {remedy}, or set unknown_locations = "skip" to leave such locations out'
            )
            findings.offer(_skipping(names))
    return parts


def _skipping(names: Collection[str]) -> Answer:
    return Answer({"unknown_locations": "skip"}, f"takes {listing(names, 3)} for no bin")


def _offer_for_strangers(
    parts: Mapping[str, Mapping[str, str]], strangers: Collection[str], findings: Findings
) -> None:
    """Several codes that are strange in their aisle alone are likely to be bins all the same. A single one is
    more likely an area, so skipping it is tried first."""
    if len(strangers) == 1:
        findings.offer(_skipping(strangers))
    if len({shape_of(each["bay"]) for each in parts.values()}) == 1:
        usual = {each["aisle"] for name, each in parts.items() if name not in strangers}
        others = {parts[name]["aisle"] for name in strangers}
        aisles = [*sorted(usual, key=natural_key), *sorted(others, key=natural_key)]
        findings.offer(Answer({"codes": {"aisles": aisles}}, "a guess at their order on the floor"))


def _aisle_name(codes: Codes, name: str) -> str:
    """Racks that face one aisle may each have a name."""
    listed = codes.aisles or {name: 0}
    return "/".join(each for each, position in listed.items() if position == listed[name])


def read_racks(table: Table) -> dict[str, Floats]:
    """Each rack's corners, from one row for a rectangle or one row for each corner of a polygon."""
    racks: dict[str, list[tuple[float, float]]] = {}
    forms = (("x1", "y1", "x2", "y2"), ("x", "y", "width", "depth"), ("rack", "x", "y"))
    if not any(table.has(*form) for form in forms):
        if len(table):
            wanted = ", or ".join(listing(form) for form in forms)
            table.findings.problems.append(
                f"{table.name}: needs the columns {wanted}; rename yours, or name them under [columns.racks]"
            )
        return {}
    columns = {name: table.numbers(name, signed=True) for name in ("x", "y", "width", "depth", *forms[0])}
    incomplete = []
    for row, name in enumerate(table.ids("rack").tolist()):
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
            racks[f"{name or ''} in row {table.number(row)}".strip()] = [
                (x1, y1),
                (x2, y1),
                (x2, y2),
                (x1, y2),
            ]
        elif name and cell.keys() == {"x", "y"}:
            racks.setdefault(name, []).append((cell["x"], cell["y"]))
        elif all(
            field in cell or not table.cells(field)[row] for field in columns
        ):  # Else a cell is at fault.
            incomplete.append(row)
    table.complain(
        incomplete, "", "is neither a whole rectangle nor a rack's corner; fill in its empty cells"
    )
    return {name: np.array(corners) for name, corners in racks.items()}
