"""The workbooks of Excel 2007 and later, as XML (.xlsx) or as binary records (.xlsb).

calamine gives the values. It has no number formats, rounds long numbers, and gives an error or a formula
that was never calculated as an empty cell, so these are looked up in the file.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

from slaptorch.io.sheets import xlsb
from slaptorch.io.sheets.sheet import UNCALCULATED, Exact, cell_text
from slaptorch.io.sheets.workbooks import Extras, Merge, Worksheets, padded, zeros_of
from slaptorch.runtime import InputError, require_within

# calamine allocates the whole rectangle around the cells, and ends the process if it cannot.
_MOST_EMPTY_CELLS = 50_000_000
_PLACE = re.compile(r"([A-Z]+)(\d+)")
_MERGE = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+):([A-Z]+\d+)")
_LONG_NUMBER = re.compile(r"-?\d{16,}")
# Signs of an error, a formula, a long number, or a cell beyond column Z or row 999,999.
_SIGNS = (rb"t=[\"']e[\"']", rb"<f[\s>]", rb":f[\s>]", rb"v>-?\d{16}", rb"r=[\"'][A-Z]{2}", rb"r=[\"']\d{7}")


def openxml_sheets(data: bytes) -> Worksheets:
    """Cells as last calculated. A formula that never was stays as typed, so that it is reported rather
    than taken for an empty cell."""
    from python_calamine import SheetTypeEnum, load_workbook

    package = Package(data)
    book = load_workbook(io.BytesIO(data))
    for title in (sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet):
        extras = package.extras(title)
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = {row: [_text(value) for value in cells] for row, cells in enumerate(values)}
        for (row, column), shown in extras.cells.items():
            cells = rows.setdefault(row, [])
            cells += [""] * (column + 1 - len(cells))
            cells[column] = shown if isinstance(shown, str) else padded(cells[column], shown)
        yield title, rows, extras.merges


def _text(value: Any) -> str:
    """A day is spelled as the times in its column are."""
    is_day = type(value) is datetime.date
    return cell_text(datetime.datetime.combine(value, datetime.time()) if is_day else value)


class Package:
    """The parts of a workbook. Names are matched without namespaces, which differ in Strict Open XML."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._names = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}
        main = next(
            (part for _, kind, part in self._links("") if kind == "officeDocument"), "xl/workbook.xml"
        )
        self.main_part = self._names.get(main.lower(), main)
        links = list(self._links(main))
        self._is_binary = main.endswith(".bin")
        parts = {key: part for key, _, part in links}
        keys = (xlsb.sheet_keys if self._is_binary else _sheet_keys)(self.read(main))
        self._parts = {title: parts[key] for title, key in keys if key in parts}
        styles = next((self.read(part) for _, kind, part in links if kind == "styles"), b"")
        formats = (xlsb.number_formats if self._is_binary else _number_formats)(styles) if styles else []
        self._zeros = {style: zeros for style, code in enumerate(formats) if (zeros := zeros_of(code))}

    def sheet_part(self, title: str) -> str:
        """The name in the archive of a sheet's part."""
        return self._names[self._parts[title].lower()]

    def read(self, part: str) -> bytes:
        """The content of a part; empty if there is none."""
        return self._archive.read(name) if (name := self._names.get(part.replace("\\", "/").lower())) else b""

    def _links(self, part: str) -> Iterator[tuple[str, str, str]]:
        """The key, the kind and the name of each part that `part` refers to."""
        folder, name = posixpath.split(part)
        listed = self.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        for link in ElementTree.fromstring(listed) if listed else ():
            target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
            yield link.get("Id", ""), link.get("Type", "").rpartition("/")[2], target

    def extras(self, title: str) -> Extras:
        """What calamine leaves out of a sheet."""
        content = self.read(self._parts[title])
        extras = (xlsb.extras if self._is_binary else _extras)(content, self._zeros)
        require_within("cells in a table", area := extras.height * extras.width)
        if area > max(_MOST_EMPTY_CELLS, len(content)):
            raise InputError(
                f"sheet {title!r} is nearly empty, yet reaches row {extras.height:,} and column "
                f"{extras.width:,}; clear the cells far outside the table"
            )
        return extras


def _sheet_keys(workbook: bytes) -> Iterator[tuple[str, str]]:
    for sheet in ElementTree.fromstring(workbook).iterfind("{*}sheets/{*}sheet"):
        yield from ((sheet.get("name", ""), key) for name, key in sheet.items() if name.endswith("}id"))


def _number_formats(styles: bytes) -> list[str]:
    """That of each cell style; empty for the built-in ones."""
    root = ElementTree.fromstring(styles)
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    return [codes.get(style.get("numFmtId"), "") for style in root.iterfind("{*}cellXfs/{*}xf")]


def _extras(xml: bytes, zeros: Mapping[int, int]) -> Extras:
    """Most sheets have none but merged cells, and a search of the bytes saves parsing them."""
    extras = Extras()
    for corners in _MERGE.findall(xml):
        (top, left), (low, right) = (cell_position(corner.decode()) for corner in corners)
        extras.merges.append(Merge(range(top, low + 1), range(left, right + 1)))
    if zeros or any(re.search(sign, xml) for sign in _SIGNS):
        for row, column, cell in _filled_cells(xml):
            extras.reach(row, column)
            if shown := _shown(cell, zeros):
                extras.cells[row, column] = shown
    return extras


def _filled_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or a cell without a reference follows the one before it."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row") or element.tag == "row":
            row = int(element.get("r", row + 2)) - 1
            column = -1
            for cell in element:
                row, column = cell_position(place) if (place := cell.get("r")) else (row, column + 1)
                if len(cell):
                    yield row, column, cell
            element.clear()


def _shown(cell: ElementTree.Element, zeros: Mapping[int, int]) -> str | int:
    """As in `Extras.cells`, or 0 if calamine's value will do."""
    kind = cell.get("t", "n")
    if kind not in ("n", "e"):
        return 0
    texts = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
    value = texts.get("v", "")
    digits = zeros.get(int(cell.get("s") or 0), 0)
    if kind == "e":
        return value or "#VALUE!"
    if not value and "f" in texts:
        typed = cell_text(f"={texts['f']}")
        return UNCALCULATED + typed if typed.startswith("=") else typed
    return padded(Exact(value), digits) if _LONG_NUMBER.fullmatch(value) else digits


def cell_position(place: str) -> tuple[int, int]:
    """The row and the column of a reference such as B7, from 0."""
    if not (found := _PLACE.fullmatch(place.upper())):
        raise ValueError(f"{place!r} names no cell")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1
