"""Which files and sheets are which tables."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from slaptorch.io.tables import columns
from slaptorch.io.tables.raw_rows import Sheet, read_csv, read_workbook
from slaptorch.io.tables.settings import SETTINGS_FILE, Settings, read_settings, settings_in_sheet
from slaptorch.runtime.errors import InputError, listing

_WORKBOOKS = (".xlsx", ".xlsm")
_OLD_WORKBOOKS = (".xls", ".xlsb", ".ods")
SUFFIXES = (".csv", ".tsv", *_WORKBOOKS, *_OLD_WORKBOOKS)

_TITLES = {
    "orders": ("orders", "order", "orderlines"),
    "products": ("products", "product", "skus", "items"),
    "locations": ("locations", "location", "storagelocations", "storagelocation"),
    "racks": ("racks", "obstacles"),
    "distances": ("distances", "distancematrix"),
    "settings": ("settings", "warehouse"),
}
_SCHEMAS = {"products": columns.PRODUCTS, "locations": columns.LOCATIONS, "racks": columns.RACKS}


def table_files(path: Path) -> dict[str, Path]:
    """The file for each kind of table, and for the settings, in a folder or beside an export."""
    folder = path if path.is_dir() else path.parent
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
    tables = [entry for entry in entries if entry.suffix.lower() in (*SUFFIXES, ".txt") and entry != path]
    kinds = [kind for kind in _TITLES if kind != "settings" and (kind != "orders" or path.is_dir())]
    names = _by_kind(folder, {entry.name: entry.stem for entry in tables}, kinds)
    files = {kind: folder / name for kind, name in names.items()}
    if "orders" not in files:
        others = [entry for entry in tables if entry not in files.values()]
        files["orders"] = _only_export(folder, others) if path.is_dir() else path
    if beside := [entry for entry in entries if entry.name.lower() == SETTINGS_FILE]:
        files["settings"] = beside[0]
    return files


def read_tables(path: Path, settings_file: Path | None) -> tuple[dict[str, Sheet], Settings]:
    """Every table, and the settings. The sheets of the orders' workbook come before files beside it."""
    files = table_files(path)
    if old := [file for file in files.values() if file.suffix.lower() in _OLD_WORKBOOKS]:
        raise InputError(f"{old[0]}: this kind of workbook cannot be read; save it as .xlsx or as CSV")
    sheets = _workbook(files["orders"], "orders") if files["orders"].suffix.lower() in _WORKBOOKS else {}
    own, beside = sheets.pop("settings", None), files.pop("settings", None)
    if own and not settings_file:
        settings = settings_in_sheet(own)
    elif source := settings_file or beside:
        settings = read_settings(source)
    else:
        missing = files["orders"].with_name(SETTINGS_FILE)
        raise InputError(f"{missing}: is missing; it names the depot and the cart (see `slaptorch init`)")
    rest = {kind: _sheet(file, kind, settings) for kind, file in files.items() if kind not in sheets}
    return sheets | rest, settings


def _by_kind(place: Path, titles: Mapping[str, str], kinds: Sequence[str]) -> dict[str, str]:
    found = {}
    for kind in kinds:
        names = [name for name, title in titles.items() if columns.simplified(title) in _TITLES[kind]]
        if len(names) > 1:
            raise InputError(f"{place}: {listing(names)} could each be the {kind}; keep one")
        if names:
            found[kind] = names[0]
    return found


def _only_export(folder: Path, others: Sequence[Path]) -> Path:
    exports = [entry for entry in others if entry.suffix.lower() in SUFFIXES and entry.stem != "moves"]
    if len(exports) != 1:
        names = listing(entry.name for entry in exports)
        raise InputError(f"{folder}: holds no orders.csv" + (names and f"; name the export, one of {names}"))
    return exports[0]


def _workbook(path: Path, kind: str) -> dict[str, Sheet]:
    """The sheets by kind. That of `kind` may have any title, if it is the only one left."""
    sheets = {title: sheet for title, sheet in read_workbook(path).items() if sheet.rows}
    titles = _by_kind(path, {title: title for title in sheets}, list(_TITLES))
    others = [title for title in sheets if title not in titles.values()]
    if kind not in titles:
        if len(others) != 1:
            raise InputError(f"{path}: has no sheet named {kind!r} among {listing(sheets, 12)}")
        titles[kind] = others.pop()
    if others:
        logging.getLogger("slaptorch").info("%s: not using sheet %s", path, listing(others, 20))
    return {each: sheets[title] for each, title in titles.items()}


def _sheet(path: Path, kind: str, settings: Settings) -> Sheet:
    if path.suffix.lower() in _WORKBOOKS:
        return _workbook(path, kind)[kind]
    schema, mapping = _SCHEMAS.get(kind, columns.ORDERS), settings.columns_for(kind)

    def header_score(cells: Sequence[str]) -> int:
        if kind == "distances":  # Its header is the row of ids, of which the depot's is known.
            return int(settings.start in cells[1:])
        return len(columns.match(schema, cells, mapping))

    return read_csv(path, settings.encoding, header_score)
