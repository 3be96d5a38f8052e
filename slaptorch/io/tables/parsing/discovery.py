"""Which files, and which sheets of a workbook, are which tables."""

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from slaptorch.io.sheets.files import PLAIN_SUFFIXES, SUFFIXES, WEB_SUFFIXES, Contents, File, members
from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.floor.distances import is_header_of_pairs
from slaptorch.io.tables.parsing.columns import Header, header_score
from slaptorch.io.tables.parsing.headings import kind_of_table, simplified
from slaptorch.io.tables.parsing.schemas import KINDS, LOCATIONS, ORDERS, PRODUCTS, SCHEMAS, TITLES, Schema
from slaptorch.io.tables.settings.definition import SETTINGS_FILE, Settings
from slaptorch.io.tables.settings.files import Document, read_settings, settings_in_sheet
from slaptorch.runtime import InputError, listing

UPDATED = "-updated"
"""What `apply` adds to the name of a table. Such a copy is never taken for the orders."""


class Source:
    """The tables at a path. The sheets of the orders' workbook come before files beside it."""

    def __init__(self, path: Path) -> None:
        self.name = path.resolve().name if path.is_dir() else File.at(path).stem
        self._files = table_files(path)
        self._archive = File.at(self._files["orders"].path)
        self.settings_path = self._files["orders"].path.with_name(SETTINGS_FILE)
        self._folders = [self.settings_path.parent]  # in which the files that settings name are looked for
        self._orders = Contents(self._files["orders"])

    def settings(self, named: Path | None) -> Document | None:
        """The settings in the file `named`, else those that come with the tables, if any do."""
        if named:
            self._folders.insert(0, named.parent)
            return read_settings(File.at(named))
        workbook = self._orders.workbook or {}
        if title := titled(self._orders.name, workbook).get("settings"):
            return settings_in_sheet(workbook[title])
        return read_settings(self._files["settings"]) if "settings" in self._files else None

    def sheets(self, settings: Settings) -> dict[str, Sheet]:
        """Every table, by kind. This can be asked once."""
        workbook = self._orders.sheets(settings.encoding)
        if "orders" in settings.files and settings.files["orders"] not in (workbook or ()):
            raise InputError(
                f"{settings.source}: orders under [files] is {settings.files['orders']!r}, which is no "
                f"sheet of {self._orders.name}; name one of its sheets, or remove the setting"
            )
        own = {} if workbook is None else sheets_by_kind(self._orders.name, workbook, ORDERS, settings)
        sheets = {
            kind: sheet for kind, sheet in own.items() if kind in SCHEMAS and kind not in settings.files
        }
        for kind, file in self._files.items():
            if kind not in (*sheets, "settings", *settings.files):
                sheets[kind] = _sheet(
                    self._orders if kind == "orders" else Contents(file), SCHEMAS[kind], settings
                )
        return sheets | {kind: self._named(kind, settings) for kind, name in settings.files.items() if name}

    def _named(self, kind: str, settings: Settings) -> Sheet:
        """A sheet of the orders' workbook, a file in their archive, or one beside the settings or the
        orders."""
        name = settings.files[kind]
        workbook = self._orders.workbook or {}
        if name in workbook:
            return workbook[name]
        inside = members(self._archive) if self._archive.suffix == ".zip" else []
        files = [file for file in inside if file.filename == name]
        if not (
            files := files or [File.at(path) for path in named_paths([name], self._folders) if path.is_file()]
        ):
            raise InputError(
                f"{settings.source}: {kind} under [files] is {name!r}, which is neither beside the settings "
                "nor beside the orders; check its spelling"
            )
        return sheet_in(files[0], KINDS[kind], settings)


def named_paths(names: Iterable[str], folders: Sequence[Path]) -> list[Path]:
    """Where files that the settings name may be."""
    return [folder / name for name in names if name for folder in folders]


def table_files(path: Path) -> dict[str, File]:
    """The file for each kind of table, and for the settings: in a folder, or beside an export. An
    archive counts as a folder, and what it lacks may lie beside it."""
    folder = path if path.is_dir() else path.parent
    entries = [entry for entry in sorted(folder.iterdir()) if not entry.name.startswith((".", "~$"))]
    near = [File.at(entry) for entry in entries if entry != path and not entry.is_dir()]
    files = _files_by_kind(folder, near, None if path.is_dir() else File.at(path))
    if (export := files["orders"]).suffix == ".zip":
        files |= _files_by_kind(export.name, members(export), None)
    return files


def _files_by_kind(place: object, files: Sequence[File], export: File | None) -> dict[str, File]:
    tables = [file for file in files if file.suffix in (*SUFFIXES, ".txt")]
    found = {"orders": export} if export else {}
    settings = [file for file in files if file.filename.lower() == SETTINGS_FILE]
    for kind in (kind for kind in SCHEMAS if kind not in found):
        named = [file for file in tables if simplified(file.stem) in TITLES[kind]]
        # An archive or another form of a table beside the table itself is taken to be a copy.
        named = [file for file in named if file.suffix in (*PLAIN_SUFFIXES, ".txt")] or named
        if len(named) > 1:
            raise InputError(
                f"{place}: {listing(file.filename for file in named)} could each be the {kind}; keep one"
            )
        if named:
            found[kind] = named[0]
    if "orders" not in found:
        titles = {title for kind in SCHEMAS for title in TITLES[kind]}
        others = [file for file in tables if simplified(file.stem) not in titles and file.stem != "moves"]
        others = [file for file in others if not file.stem.endswith(UPDATED)] or others
        spoken_for = _named_in(settings) if len(others) > 1 else []
        exports = _likeliest([file for file in others if file.filename not in spoken_for])
        exports = exports or [file for file in files if file.suffix in WEB_SUFFIXES]
        found = (_by_other_languages(exports) if len(exports) > 1 else {}) | found
        if "orders" not in found:
            found["orders"] = _only_export(place, exports)
    return found | ({"settings": settings[0]} if settings else {})


def _named_in(settings: Sequence[File]) -> list[str]:
    """The files under [files], which are not the orders."""
    with suppress(InputError):  # Reading the settings for their own sake reports it.
        return [name for file in settings for name in read_settings(file).checked().files.values()]
    return []


def _likeliest(files: Sequence[File]) -> Sequence[File]:
    plain = [file for file in files if file.suffix in PLAIN_SUFFIXES]
    return plain or [file for file in files if file.suffix in SUFFIXES] or files


def _by_other_languages(files: Sequence[File]) -> dict[str, File]:
    """Such as pedidos.csv and productos.csv."""
    kinds = [kind_of_table(file.stem) for file in files]
    return {kind: file for kind, file in zip(kinds, files, strict=True) if kind and kinds.count(kind) == 1}


def _only_export(place: object, exports: Sequence[File]) -> File:
    if len(exports) == 1:
        return exports[0]
    if exports:
        names = listing(file.filename for file in exports)
        raise InputError(f"{place}: holds no orders.csv; name the export or call it so, one of {names}")
    raise InputError(f"{place}: holds no orders.csv; put the order lines there, or name their file")


def sheet_in(file: File, schema: Schema, settings: Settings) -> Sheet:
    """The table in a file that was named on its own."""
    return _sheet(Contents(file), schema, settings)


def _sheet(contents: Contents, schema: Schema, settings: Settings) -> Sheet:
    kind = schema.kind
    if (workbook := contents.sheets(settings.encoding)) is not None:
        return sheets_by_kind(contents.name, workbook, schema, settings)[kind]

    def score(cells: Sequence[str]) -> tuple[int, int]:
        if kind == "distances":  # A matrix's header is the row of ids, of which the depot's is known.
            return is_header_of_pairs(cells, settings), settings.start in cells[1:]
        return header_score(schema, cells, settings.columns_for(kind))

    return contents.table(settings.encoding, score)


def files_named(path: Path, settings: Path | None) -> list[Path]:
    """The files that the settings for the tables at `path` may name under [files]."""
    files = table_files(path)
    given = [File.at(settings)] if settings and settings.is_file() else []
    own = [file for kind, file in files.items() if kind == "settings"]
    return named_paths(_named_in(given or own), [file.path.parent for file in (*given, files["orders"])])


def titled(name: str, sheets: Mapping[str, Sheet]) -> dict[str, str]:
    """For each kind of table, the title that is its usual one. `name` is the workbook's."""
    titles = {}
    for kind, usual in TITLES.items():
        named = [title for title in sheets if simplified(title) in usual]
        if len(named) > 1:
            raise InputError(f"{name}: {listing(named)} could each be the {kind}; keep one")
        if named:
            titles[kind] = named[0]
    return titles


def sheets_by_kind(
    name: str, sheets: Mapping[str, Sheet], schema: Schema, settings: Settings
) -> dict[str, Sheet]:
    """The tables in a workbook that has one of the kind `schema`."""
    if not sheets:
        raise InputError(f"{name}: is empty; export it again, or remove it")
    titles = titled(name, sheets) | {kind: title for kind, title in settings.files.items() if title in sheets}
    if schema.kind not in titles:
        others = {title: sheet for title, sheet in sheets.items() if title not in titles.values()}
        titles[schema.kind] = own = _only_one(name, others, schema, settings, sheets)
        if schema is ORDERS:
            titles = _companions(others.pop(own), others, settings) | titles
    if unused := [title for title in sheets if title not in titles.values()]:
        logging.getLogger("slaptorch").info("%s: not using sheet %s", name, listing(unused, 20))
    return {kind: sheets[title] for kind, title in titles.items()}


def _only_one(
    name: str, sheets: Mapping[str, Sheet], schema: Schema, settings: Settings, every: Collection[str]
) -> str:
    found = list(sheets) if len(sheets) == 1 else _having(sheets, schema, settings, *schema.required)
    if len(found) == 1:
        return found[0]
    remedy = "give one that name"
    if schema is ORDERS:
        remedy += f', or set orders = "{found[0] if found else "..."}" under [files]'
    cause = f", and {listing(found)} each have its columns" if found else ""
    raise InputError(
        f"{name}: has no sheet named {schema.kind!r} among {listing(every, 12)}{cause}; {remedy}"
    )


def _companions(orders: Sheet, sheets: Mapping[str, Sheet], settings: Settings) -> dict[str, str]:
    """Products and locations: by a title in another language, or if they tell what the orders do not."""
    told = Header(
        orders, replace(ORDERS.with_fields(*LOCATIONS.fields), must_place=True), settings
    ).columns.keys()
    found = {}
    if "location" not in told:
        found["products"] = _having(sheets, replace(PRODUCTS, must_place=True), settings, "sku", "location")
    if not told & {"x", "coordinates"}:
        found["locations"] = _having(sheets, LOCATIONS, settings, "location", "x", "y")
    for kind in ("products", "locations"):
        found[kind] = [title for title in sheets if kind_of_table(title) == kind] or found.get(kind, [])
    return {kind: titles[0] for kind, titles in found.items() if len(titles) == 1}


def _having(sheets: Mapping[str, Sheet], schema: Schema, settings: Settings, *fields: str) -> list[str]:
    """The titles of those with `fields`, and of these the ones with the fewest makeshift columns."""
    headers = {title: Header(sheet, schema, settings) for title, sheet in sheets.items()}
    doubts = {
        title: len(each.makeshift) for title, each in headers.items() if each.columns.keys() >= {*fields}
    }
    return [title for title, count in doubts.items() if count == min(doubts.values())]
