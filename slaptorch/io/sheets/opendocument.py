"""OpenDocument spreadsheets. calamine gives the values; what it leaves out is looked up in the XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from slaptorch.io.sheets.sheet import Exact, cell_text
from slaptorch.io.sheets.workbooks import Merge, Worksheets
from slaptorch.runtime import require_within

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def ods_sheets(data: bytes) -> Worksheets:
    """Cells as last calculated."""
    from python_calamine import load_workbook

    content = ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(data)).read("content.xml"))
    tables = {table.get(f"{_TABLE}name"): list(_cells(table)) for table in content.iter(f"{_TABLE}table")}
    book = load_workbook(io.BytesIO(data))
    for title in book.sheet_names:
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = {row: [cell_text(value) for value in cells] for row, cells in enumerate(values)}
        merges = []
        for down, across, cell in tables[title]:
            height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if height * width > 1:
                top, left = down.start, across.start
                merges.append(Merge(range(top, top + height), range(left, left + width)))
            if shown := _lost_text(cell):
                for row in down:
                    cells = rows.setdefault(row, [])
                    cells += [""] * (across.stop - len(cells))
                    cells[across.start : across.stop] = [shown] * len(across)
        yield title, rows, merges


def array_formulas(content: bytes, title: str) -> Iterator[Merge]:
    """The cells that each array formula of the sheet `title` fills. Only the first has the formula."""
    for table in ElementTree.fromstring(content).iter(f"{_TABLE}table"):
        if table.get(f"{_TABLE}name") != title:
            continue
        for down, across, cell in _cells(table):
            if cell.get(f"{_TABLE}number-matrix-rows-spanned"):
                rows = range(down.start, down.start + _count(cell, "matrix-rows-spanned"))
                columns = range(across.start, across.start + _count(cell, "matrix-columns-spanned"))
                yield Merge(rows, columns)


def _cells(table: ElementTree.Element) -> Iterator[tuple[range, range, ElementTree.Element]]:
    """Each cell that holds something, with the rows and columns that it is repeated over."""
    down = range(0)
    width = 0
    for row in table.iter(f"{_TABLE}table-row"):
        down = range(down.stop, down.stop + _count(row, "rows-repeated"))
        across = range(0)
        for cell in row:
            across = range(across.stop, across.stop + _count(cell, "columns-repeated"))
            if len(cell) or cell.get(_VALUE_TYPE) or cell.get(f"{_TABLE}number-matrix-rows-spanned"):
                width = max(width, across.stop)
                require_within("cells in a table", down.stop * width)
                yield down, across, cell


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _lost_text(cell: ElementTree.Element) -> str:
    """What a cell shows, if that is an error or a number with leading zeros."""
    shown = "".join(text for paragraph in cell.findall("{*}p") for text in paragraph.itertext())
    if cell.get(_CALC_TYPE) == "error":
        return shown if shown.startswith("#") else "#VALUE!"
    return Exact(shown) if cell.get(_VALUE_TYPE) == "float" and re.fullmatch(r"0\d+", shown) else ""
