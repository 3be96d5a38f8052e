"""Finding out what a path holds, and reading it."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from slaptorch.errors import InputError, listing, require_choice
from slaptorch.files import PathLike
from slaptorch.io import columns
from slaptorch.io.benchmark import read_benchmark
from slaptorch.io.settings import SETTINGS_FILE, Settings, parse_settings, read_settings, settings_in_sheet
from slaptorch.io.sheets import Sheet, read_csv, read_workbook, sheet_of
from slaptorch.io.tables import instance_from_sheets
from slaptorch.model.instance import Instance
from slaptorch.model.racks import DISTANCES

_TEXT_TABLES = (".csv", ".tsv")
_WORKBOOKS = (".xlsx", ".xlsm")
_KINDS = {
    "orders": ("orders", "order", "orderlines"),
    "products": ("products", "product", "skus", "items"),
    "locations": ("locations", "location", "storagelocations", "storagelocation"),
    "racks": ("racks", "obstacles"),
    "distances": ("distances", "distancematrix"),
    "settings": ("settings", "warehouse"),
}
_SCHEMAS = {"products": columns.PRODUCTS, "locations": columns.LOCATIONS, "racks": columns.RACKS}


def read(
    path: PathLike,
    distance: str = "exact",
    *,
    layout: PathLike | None = None,
    settings: PathLike | None = None,
) -> Instance:
    """Read a benchmark file, a folder of tables, an Excel workbook or a flat CSV export.

    `distance` is "exact", or "floor" for the whole numbers of the paper's `Conventional` records.
    `layout` is a benchmark's layout file, if that is not beside or above it. `settings` is the
    warehouse.toml for tables, if that is not beside them.
    """
    require_choice("distance", distance, DISTANCES)
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir() and (path / f"{path.name}.json").is_file():
        path = path / f"{path.name}.json"
    if path.suffix.lower() in (".xls", ".ods", ".xlsb") and path.is_file():
        raise InputError(f"{path}: this kind of workbook cannot be read; save it as .xlsx or as CSV")
    if path.is_file() and path.suffix.lower() not in (*_TEXT_TABLES, *_WORKBOOKS):
        return read_benchmark(path, distance, None if layout is None else Path(layout))
    sheets, found = _read_tables(path, None if settings is None else Path(settings))
    return instance_from_sheets(
        str(path), path.resolve().name if path.is_dir() else path.stem, sheets, found, distance
    )


def from_tables(
    orders: Any,
    products: Any = None,
    locations: Any = None,
    *,
    settings: Mapping[str, Any],
    racks: Any = None,
    distances: Any = None,
    name: str = "warehouse",
) -> Instance:
    """Build an instance from data frames, mappings of columns, or lists of rows, with the columns of
    the table files. `settings` has the structure of warehouse.toml. `distances` may also be a data
    frame indexed by location id, or a mapping of mappings.
    """
    if isinstance(distances, Mapping) and all(isinstance(row, Mapping) for row in distances.values()):
        distances = [{"": source, **row} for source, row in distances.items()]
    elif hasattr(distances, "reset_index") and len(distances.columns) == len(distances):
        distances = distances.rename_axis("from").reset_index()
    given = {
        "orders": orders,
        "products": products,
        "locations": locations,
        "racks": racks,
        "distances": distances,
    }
    sheets = {
        kind: sheet_of(kind, data) for kind, data in given.items() if data is not None or kind == "orders"
    }
    return instance_from_sheets(name, name, sheets, parse_settings("settings", settings), "exact")


def _read_tables(path: Path, settings_file: Path | None) -> tuple[dict[str, Sheet], Settings]:
    folder = path if path.is_dir() else path.parent
    entries = sorted(
        entry for entry in folder.iterdir() if entry.is_file() and not entry.name.startswith((".", "~$"))
    )
    beside = next((entry for entry in entries if entry.name.lower() == SETTINGS_FILE), None)
    files = _by_kind(
        folder, {entry.name: entry.stem for entry in entries if entry.suffix.lower() in _TEXT_TABLES}
    )
    if path.is_dir():
        path = (
            folder / files["orders"] if "orders" in files else _only_export(folder, entries, files.values())
        )
    workbook = _workbook_sheets(path) if path.suffix.lower() in _WORKBOOKS else {}
    if "settings" in workbook and not settings_file:
        settings = settings_in_sheet(workbook["settings"])
    elif source := settings_file or beside:
        settings = read_settings(source)
    else:
        raise InputError(
            f"{folder / SETTINGS_FILE}: is missing; it names the depot and the cart (see `slaptorch init`)"
        )
    sheets = {kind: sheet for kind, sheet in workbook.items() if kind != "settings"}
    paths = {kind: folder / name for kind, name in files.items() if kind != "settings"} | {"orders": path}
    return {
        kind: _read_csv(file, kind, settings) for kind, file in paths.items() if kind not in sheets
    } | sheets, settings


def _by_kind(place: Path, titles: Mapping[str, str]) -> dict[str, str]:
    """Which of the named files or sheets is which table, going by their titles."""
    found = {}
    for kind, known in _KINDS.items():
        names = [name for name, title in titles.items() if columns.simplified(title) in known]
        if len(names) > 1:
            raise InputError(f"{place}: {listing(names)} could each be the {kind}; keep one")
        if names:
            found[kind] = names[0]
    return found


def _only_export(folder: Path, entries: Sequence[Path], taken: Iterable[str]) -> Path:
    known = set(taken)
    exports = [
        entry
        for entry in entries
        if entry.suffix.lower() in _TEXT_TABLES + _WORKBOOKS and entry.name not in known
    ]
    if len(exports) != 1:
        choice = (
            f"; name the export to read, one of {listing(entry.name for entry in exports)}" if exports else ""
        )
        raise InputError(f"{folder}: holds no orders.csv{choice}")
    return exports[0]


def _workbook_sheets(path: Path) -> dict[str, Sheet]:
    sheets = {title: sheet for title, sheet in read_workbook(path).items() if sheet.rows}
    titles = _by_kind(path, {title: title for title in sheets})
    others = [title for title in sheets if title not in titles.values()]
    if "orders" not in titles:
        if len(others) != 1:
            raise InputError(f"{path}: has no sheet named 'orders' among {listing(sheets, 12)}")
        titles["orders"] = others.pop()
    if others:
        logging.getLogger("slaptorch").info("%s: not using sheet %s", path, listing(others, 20))
    return {kind: sheets[title] for kind, title in titles.items()}


def _read_csv(path: Path, kind: str, settings: Settings) -> Sheet:
    schema, mapping = _SCHEMAS.get(kind, columns.ORDERS), settings.columns_for(kind)

    def header_score(cells: Sequence[str]) -> int:
        if kind == "distances":  # Its header is the row of ids, of which the depot's is known.
            return int(settings.start in cells[1:])
        return len(columns.match(schema, cells, mapping))

    return read_csv(path, settings.encoding, header_score)
