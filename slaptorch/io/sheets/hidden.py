"""The rows that a workbook does not show, because a filter or its owner hides them."""

import io
import re
import zipfile
from xml.etree import ElementTree

from slaptorch.io.sheets.files import gunzipped
from slaptorch.io.sheets.openxml import Package
from slaptorch.io.sheets.sheet import Sheet

_HIDDEN = re.compile(rb"""\shidden=["'](?:1|true)["']""")
_ROW = re.compile(rb"<(?:\w+:)?row\b[^>]*>")
_NUMBER = re.compile(rb"""\sr=["'](\d+)""")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OLE = b"\xd0\xcf\x11\xe0"


def hidden_rows(sheet: Sheet) -> list[int]:
    """The numbers of the hidden rows in a sheet of an .xlsx, .ods or .xls file."""
    origin = sheet.origin
    if origin is None or not origin.title:
        return []
    data = gunzipped(sheet.name, origin.content())
    if origin.form == "openxml":
        return _in_openxml(data, origin.title)
    if origin.form == "ods":
        return _in_opendocument(data, origin.title, last=int(sheet.numbers.max(initial=0)))
    return _in_xls(data, origin.title) if data.startswith(_OLE) else []


def _in_openxml(data: bytes, title: str) -> list[int]:
    package = Package(data)
    xml = package.read(package.sheet_part(title))
    if not _HIDDEN.search(xml):
        return []
    hidden = []
    number = 0
    for tag in _ROW.findall(xml):
        stated = _NUMBER.search(tag)
        number = int(stated[1]) if stated else number + 1
        if _HIDDEN.search(tag):
            hidden.append(number)
    return hidden


def _in_opendocument(data: bytes, title: str, last: int) -> list[int]:
    """One element may stand for a million empty rows, so those after the `last` are ignored."""
    xml = zipfile.ZipFile(io.BytesIO(data)).read("content.xml")
    if b"visibility=" not in xml:
        return []
    tables = {
        table.get(f"{_TABLE}name"): table for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table")
    }
    hidden: list[int] = []
    start = 1
    for row in tables[title].iter(f"{_TABLE}table-row"):
        stop = start + int(row.get(f"{_TABLE}number-rows-repeated", 1))
        if row.get(f"{_TABLE}visibility", "visible") != "visible":
            hidden += range(start, min(stop, last + 1))
        start = stop
    return hidden


def _in_xls(data: bytes, title: str) -> list[int]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO())
    return [row + 1 for row, facts in book.sheet_by_name(title).rowinfo_map.items() if facts.hidden]
