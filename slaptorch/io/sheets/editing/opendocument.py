"""Editing a sheet of an OpenDocument spreadsheet, in which equal rows or cells may be stored once."""

import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping
from html import escape, unescape

from slaptorch.io.sheets.editing.edits import (
    Edits,
    UnsafeEditError,
    is_number,
    require_outside_formulas,
    require_same_markup,
    with_parts,
)
from slaptorch.io.sheets.opendocument import array_formulas

_TABLE = re.compile(r'<table:table\s[^>]*?table:name="([^"]*)".*?</table:table>', re.DOTALL)
_ROW = re.compile(r"<table:table-row(?=[\s>/])[^>]*?(?:/>|>.*?</table:table-row>)", re.DOTALL)
_CELL = re.compile(r"<(table:(?:covered-)?table-cell)(?=[\s>/])([^>]*?)(?:/>|>(.*?)</\1>)", re.DOTALL)
_VALUE = re.compile(r'\s(?:office|calcext):[\w-]*value[\w-]*="[^"]*"')
_TAG = re.compile(r"""<(/?)([\w:.-]+)(?:"[^"]*"|'[^']*'|[^>"'])*?(/?)>""")
_VALUE_TAGS = ("table-row", "table-cell", "covered-table-cell", "p", "span", "s")


def edited_ods(data: bytes, title: str, edits: Edits) -> bytes:
    """The spreadsheet `data` with the `edits` in the sheet `title`."""

    def table(found: re.Match[str]) -> str:
        if unescape(found[1]) != title:
            return found[0]
        rows = {row - 1 for row in edits}
        return _changed(found[0], _ROW, "rows", rows, lambda row, xml: _row(xml, row + 1, edits[row + 1]))

    old = zipfile.ZipFile(io.BytesIO(data)).read("content.xml")
    if b"number-matrix-" in old:
        require_outside_formulas(edits, array_formulas(old, title))
    new = _TABLE.sub(table, old.decode()).encode()
    require_same_markup(old, new, _VALUE_TAGS)
    return with_parts(data, {"content.xml": new})


def _row(xml: str, number: int, edits: Mapping[int, str]) -> str:
    width = sum(_repeats(found[0], "columns") for found in _CELL.finditer(xml))
    missing = "<table:table-cell/>" * (max(edits) + 1 - width)
    xml = xml.removesuffix("</table:table-row>") + f"{missing}</table:table-row>"
    return _changed(xml, _CELL, "columns", edits, lambda column, cell: _cell(cell, number, edits[column]))


def _cell(xml: str, row: int, text: str) -> str:
    ((tag, attributes, content),) = _CELL.findall(xml)
    if "table:formula=" in attributes:
        raise UnsafeEditError(f"row {row} has a formula that would be lost; put its value in its place")
    attributes = _VALUE.sub("", attributes)
    content = _without_text(content)
    if text:
        kind = f'"float" office:value="{text}"' if is_number(text) else '"string"'
        attributes += f" office:value-type={kind}"
        content += f"<text:p>{escape(text, quote=False)}</text:p>"
    return f"<{tag}{attributes}>{content}</{tag}>"


def _without_text(content: str) -> str:
    """What a cell holds beside its own paragraphs: a comment, and the pictures and charts anchored to it."""
    kept = []
    depth = start = 0
    for tag in _TAG.finditer(content):
        closes, name, is_empty = tag.groups()
        if depth == 0:
            start = tag.start()
        if not is_empty:
            depth += -1 if closes else 1
        if depth == 0 and name != "text:p":
            kept.append(content[start : tag.end()])
    return "".join(kept)


def _changed(
    xml: str, pattern: re.Pattern[str], kind: str, wanted: Collection[int], change: Callable[[int, str], str]
) -> str:
    """`xml` with `change` made to the rows or cells at the `wanted` positions, once runs are cut there."""
    position = 0
    in_order = sorted(wanted)

    def run(found: re.Match[str]) -> str:
        nonlocal position
        start = position
        position += _repeats(found[0], kind)
        inside = in_order[bisect_left(in_order, start) : bisect_left(in_order, position)]
        if not inside:
            return found[0]
        if position - start == 1:
            return change(start, found[0])
        pieces = []
        for at in inside:
            pieces += [_repeated(found[0], kind, at - start), change(at, _repeated(found[0], kind, 1))]
            start = at + 1
        return "".join([*pieces, _repeated(found[0], kind, position - start)])

    return pattern.sub(run, xml)


def _repeats(element: str, kind: str) -> int:
    if "-repeated=" not in element:
        return 1
    found = re.match(rf'[^>]*number-{kind}-repeated="(\d+)"', element)
    return int(found[1]) if found else 1


def _repeated(element: str, kind: str, count: int) -> str:
    return re.sub(rf'^([^>]*number-{kind}-repeated=")\d+', rf"\g<1>{count}", element) if count else ""
