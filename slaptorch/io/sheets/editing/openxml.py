"""Editing a sheet of an .xlsx or .xlsm workbook. Styles, formulas, charts and macros are never parsed."""

import re
from collections.abc import Iterator, Mapping
from html import escape

from slaptorch.io.sheets.editing.edits import (
    Edits,
    UnsafeEditError,
    is_number,
    require_outside_formulas,
    require_same_markup,
    with_parts,
)
from slaptorch.io.sheets.openxml import Package, cell_position
from slaptorch.io.sheets.workbooks import Merge

_ROW = re.compile(r"(<(\w+:|)row(?=[\s>/])[^>]*?)(?:/>|>(.*?)</\2row>)", re.DOTALL)
_CELL = re.compile(r"(<(\w+:|)c(?=[\s>/])[^>]*?)(?:/>|>(.*?)</\2c>)", re.DOTALL)
_FORMULA = re.compile(r"<(?:\w+:)?f(?=[\s>/])[^>]*")
_ESCAPE = re.compile(r"_(?=x[0-9a-fA-F]{4}_)")  # In a workbook _x0041_ stands for A.
_RICH_TEXT_TAGS = {"r", "rPr", "rFont", "sz", "color", "family", "scheme", "charset", "b", "i", "u", "rPh"}
_VALUE_TAGS = {"row", "c", "v", "is", "t", "phoneticPr", *_RICH_TEXT_TAGS}


def edited_openxml(data: bytes, title: str, edits: Edits) -> bytes:
    """The workbook `data` with the `edits` in the sheet `title`."""
    package = Package(data)
    number = 0

    def row(found: re.Match[str]) -> str:
        nonlocal number
        number = int(_attribute(found[1], "r") or number + 1)
        if number not in edits:
            return found[0]
        opening = re.sub(r"""\sspans=["'][^"']*["']""", "", found[1])  # A hint that a new cell would belie.
        return f"{opening}>{_cells(found[3] or '', found[2], number, edits[number])}</{found[2]}row>"

    sheet = package.sheet_part(title)
    old = package.read(sheet)
    require_outside_formulas(edits, _array_formulas(old.decode()))
    parts = {sheet: _ROW.sub(row, old.decode()).encode()}
    require_same_markup(old, parts[sheet], _VALUE_TAGS)
    book = package.main_part
    if b"fullCalcOnLoad" not in package.read(book):  # Formulas that use the cells still hold old results.
        parts[book] = re.sub(rb"<(?:\w+:)?calcPr\b", rb'\g<0> fullCalcOnLoad="1"', package.read(book))
    return with_parts(data, parts)


def _array_formulas(xml: str) -> Iterator[Merge]:
    """The cells that each array formula, spilled formula or data table fills. Only the first has an <f>."""
    for formula in _FORMULA.findall(xml):
        if _attribute(formula, "t") in ("array", "dataTable") and (area := _attribute(formula, "ref")):
            corners = area.replace("$", "").split(":")
            top, left = cell_position(corners[0])
            bottom, right = cell_position(corners[-1])
            yield Merge(range(top, bottom + 1), range(left, right + 1))


def _cells(xml: str, prefix: str, row: int, edits: Mapping[int, str]) -> str:
    """The content of a row. A cell without a reference follows the one before it."""
    old = {}
    column = -1
    for found in _CELL.finditer(xml):
        column = cell_position(place)[1] if (place := _attribute(found[1], "r")) else column + 1
        old[column] = found
    cells = {column: found[0] for column, found in old.items()}
    for column, text in edits.items():
        place = f"{_letters(column)}{row}"
        before = old.get(column)
        if before and _FORMULA.search(before[0]):
            raise UnsafeEditError(
                f"cell {place} is a formula, which would be lost; put its value in its place"
            )
        style = f' s="{index}"' if before and (index := _attribute(before[1], "s")) else ""
        cells[column] = f'<{prefix}c r="{place}"{style}{_value(text, prefix)}</{prefix}c>'
    return "".join(cells[column] for column in sorted(cells)) + _CELL.sub("", xml)


def _value(text: str, prefix: str) -> str:
    """The end of a cell's opening tag, and its content."""
    if not text:
        return ">"
    if is_number(text):
        return f"><{prefix}v>{text}</{prefix}v>"
    spelled = escape(_ESCAPE.sub("_x005F_", text), quote=False)
    return f' t="inlineStr"><{prefix}is><{prefix}t>{spelled}</{prefix}t></{prefix}is>'


def _attribute(tag: str, name: str) -> str:
    found = re.search(rf"""\s{name}=["']([^"']*)""", tag)
    return found[1] if found else ""


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
