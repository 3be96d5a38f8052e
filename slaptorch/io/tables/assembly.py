"""An instance from a set of tables, wherever they came from."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.distances import read_distances
from slaptorch.io.tables.doubts import doubts_about
from slaptorch.io.tables.findings import Findings
from slaptorch.io.tables.orders import orders_of, read_lines
from slaptorch.io.tables.picks import likeness
from slaptorch.io.tables.products import read_products
from slaptorch.io.tables.racks import read_racks
from slaptorch.io.tables.records import Record
from slaptorch.io.tables.roles import Tables, open_tables, read_locations
from slaptorch.io.tables.schemas import RACKS
from slaptorch.io.tables.settings import Settings
from slaptorch.io.tables.table import Table
from slaptorch.model.demand import Products
from slaptorch.model.floors import Floor, MatrixFloor
from slaptorch.model.instance import Instance
from slaptorch.model.racks import floor_with
from slaptorch.model.warehouse import Warehouse
from slaptorch.runtime.arrays import NOWHERE, Floats
from slaptorch.runtime.errors import InputError, blame, listing


def instance_from_sheets(
    source: str, name: str, sheets: Mapping[str, Sheet], settings: Settings, distance: str, findings: Findings
) -> Instance:
    """`sheets` has "orders", and any of "products", "locations", "racks" and "distances". `source` names
    the whole in messages."""
    passed_over: dict[tuple[str, str], str] = {}
    while True:
        findings.doubts += [
            f"{problem}, so column {heading!r} is not used; mend it if it should be"
            for (_, heading), problem in passed_over.items()
        ]
        try:
            return _assemble(source, name, sheets, settings, distance, findings)
        except InputError:
            if not findings.dispensable:
                raise
        # Columns that were only guessed at are at fault, and the tables may do without them.
        passed_over |= findings.dispensable
        settings = replace(settings, passed_over=frozenset(passed_over))
        findings.clear()


def _assemble(
    source: str, name: str, sheets: Mapping[str, Sheet], settings: Settings, distance: str, findings: Findings
) -> Instance:
    tables = open_tables(sheets, settings, findings)
    locations = read_locations(tables)
    depots = _add_depots(
        locations, settings, findings, by_name=tables.has_matrix and tables.locations is None
    )
    _require_one_floor(sheets, settings, distance, findings)
    matrix = _matrix(sheets["distances"], tables, locations, depots) if tables.has_matrix else None
    products = read_products(tables, locations, _how_to_add_a_location(tables, sheets))
    lines = read_lines(tables.orders)
    racks = read_racks(Table(sheets["racks"], RACKS, settings, findings)) if "racks" in sheets else {}
    _require_picks(tables.orders)
    findings.raise_any()
    with blame(sheets["racks"].name if racks else source):
        floor = settings.aisles or floor_with(racks, distance) if matrix is None else MatrixFloor(matrix)
    with blame(source):
        warehouse = _warehouse(locations, floor, depots)
        stock, orders = _products(products, warehouse), orders_of(lines, products)
        instance = Instance(name, warehouse, stock, orders, settings.cart, settings.vehicles)
    findings.doubts += [f"{source}: {doubt}" for doubt in doubts_about(instance, tables, sheets)]
    return instance


def _require_picks(orders: Table) -> None:
    left_out = [rows for rows in orders.findings.left_out if rows.table == orders.name]
    if not len(orders) and left_out:
        most = max(left_out, key=lambda rows: rows.count)
        orders.findings.problems.append(
            f"{most}, and no pick remains; check the export, and its columns with `slaptorch inspect`"
        )


def _add_depots(
    locations: dict[str, Record], settings: Settings, findings: Findings, *, by_name: bool
) -> list[str]:
    """The ids of the two depots. One given by coordinates, or with `by_name` by any id, is added."""
    names: list[str] = []
    for role, depot in (("start", settings.start), ("end", settings.end)):
        if isinstance(depot, str):
            if depot not in locations and not by_name:
                remark = likeness([depot], locations).get(depot, "")
                findings.problems.append(
                    f"{settings.source}: {role} is unknown location {depot!r}{remark}; "
                    "name one, or give [x, y]"
                )
            locations.setdefault(depot, {})
            names.append(depot)
        else:
            names.append(f"depot({depot[0]:.12g}, {depot[1]:.12g})")
            locations.setdefault(names[-1], {"x": depot[0], "y": depot[1]})
    return names


def _require_one_floor(
    sheets: Mapping[str, Sheet], settings: Settings, distance: str, findings: Findings
) -> None:
    given = [sheets[kind].name for kind in ("distances", "racks") if kind in sheets]
    given += [f"[aisles] in {settings.source}"] * bool(settings.aisles)
    if len(given) > 1:
        findings.problems.append(f"{' and '.join(given)}: each describes the floor; keep one")
    if distance != "exact" and (settings.aisles or "distances" in sheets):
        findings.problems.append(
            f"{given[0]}: distance {distance!r} applies to racks and open floors only; leave it at 'exact'"
        )


def _matrix(sheet: Sheet, tables: Tables, locations: dict[str, Record], depots: list[str]) -> Floats:
    """Where no table lists the locations, those that the distances do not name are taken out of
    `locations`: they are unknown."""
    settings, findings = tables.orders.settings, tables.orders.findings
    matrix, named = read_distances(sheet, list(locations), settings, findings)
    absent = [name for name, present in zip(locations, named, strict=True) if not present]
    if lost := [name for name in absent if name in depots]:
        findings.problems.append(
            f"{sheet.name}: has no distances for the depot {listing(lost)}; add them, or set start and end "
            f"in {settings.source} to locations that it has"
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


def _how_to_add_a_location(tables: Tables, sheets: Mapping[str, Sheet]) -> str:
    if tables.locations is not None:
        return f"add it to {tables.locations.name}"
    if tables.has_matrix:
        return f"add it to {sheets['distances'].name}"
    return "it has no usable coordinates in any row, so give it x and y"


def _warehouse(locations: Mapping[str, Record], floor: Floor, depots: list[str]) -> Warehouse:
    names, facts = list(locations), list(locations.values())
    xy = np.array([(fact.get("x", np.nan), fact.get("y", np.nan)) for fact in facts])
    if isinstance(floor, MatrixFloor) and np.isnan(xy).any():
        xy = floor.sketch()
    return replace(
        Warehouse.plain(names, xy, floor, (names.index(depots[0]), names.index(depots[1]))),
        capacity=np.array([fact.get("capacity", np.nan) for fact in facts]),
        zone=tuple(fact.get("zone", "") for fact in facts),
    )


def _products(products: Mapping[str, Record], warehouse: Warehouse) -> Products:
    facts = list(products.values())
    return Products(
        tuple(products),
        np.array([warehouse.index.get(fact.get("location", ""), NOWHERE) for fact in facts], np.int64),
        np.array([fact.get("fixed", False) for fact in facts], bool),
        np.array([fact.get("volume", 1.0) * fact.get("stock", 1.0) for fact in facts], np.float64),
        tuple(fact.get("zone", "") for fact in facts),
    )
