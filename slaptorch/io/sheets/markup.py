"""Tables in markup, which web systems export under the name .xls: HTML, a web archive of it, and the XML
spreadsheets of Excel 2003."""

import email
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.etree import ElementTree

from slaptorch.io.sheets.sheet import Exact, cell_text
from slaptorch.io.sheets.workbooks import Merge, Rows, Worksheets, padded, zeros_of
from slaptorch.io.text import as_utf8, declared_encoding
from slaptorch.runtime import InputError, require_within

_START = re.compile(
    r"\s*(?:<(?:\?xml|!doctype|!--|(?:html|head|body|meta|style|table|div|span|form|center|font|p|br|h\d|"
    r"script|link|title|workbook)[\s>/])|MIME-Version:)",
    re.IGNORECASE,
)
_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
# The limits of the HTML standard.
_MOST_COLUMNS_SPANNED = 1000
_MOST_ROWS_SPANNED = 65_534


def is_markup(data: bytes) -> bool:
    """Whether a file begins as markup does, in any encoding."""
    return bool(
        _START.match(data[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1"))
    )


def markup_sheets(name: str, encoding: str | None, data: bytes) -> Worksheets:
    """The tables of a page are called "Table 1" and so on."""
    if data.lstrip()[:13].lower() == b"mime-version:":
        parts = [
            part for part in email.message_from_bytes(data).walk() if part.get_content_subtype() == "html"
        ]
        pages = [
            (page, part.get_content_charset()) for part in parts if (page := part.get_payload(decode=True))
        ]
    else:
        pages = [(data, None)]
    reader = _PageReader()
    for page, charset in pages:
        assert isinstance(page, bytes)
        text = as_utf8(name, page, encoding or declared_encoding(page, charset)).decode()
        if re.search(r"<(?:\w+:)?Workbook\b", text[:4096]):
            yield from _xml_sheets(ElementTree.fromstring(text.lstrip()))
            return
        reader.feed(text)
    reader.close()
    if not reader.tables:
        raise InputError(
            "holds a web page or XML without a table; save it from a spreadsheet as .xlsx or CSV"
        )
    for number, grid in enumerate(reader.tables, 1):
        yield f"Table {number}", grid.rows, grid.merges


@dataclass
class _Grid:
    """A table that is filled cell by cell, past those that an earlier one spans."""

    rows: Rows = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    row: int = -1
    size: int = 0
    covered: dict[int, int] = field(default_factory=dict)  # for a column, the last row that is spanned

    def add(self, text: str, height: int, width: int, column: int = 0) -> None:
        """The next cell of the row, or the one in `column` if that is further on."""
        cells = self.rows.setdefault(self.row, [])
        column = max(column, len(cells))
        while self.covered.get(column, -1) >= self.row >= 0:
            column += 1
        self.size += column + width - len(cells)
        require_within("cells in a table", self.size)
        cells += [""] * (column - len(cells)) + [text] + [""] * (width - 1)
        if height * width > 1:
            self.merges.append(
                merge := Merge(range(self.row, self.row + height), range(column, column + width))
            )
            self.covered |= dict.fromkeys(merge.columns, merge.rows[-1])


class _PageReader(HTMLParser):
    """End tags may be left out, and a table may lie in a cell of another."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Grid] = []
        self._open: list[_Grid] = []
        self._cell: dict[str, str | None] | None = None  # the attributes of the one that is being read
        self._text: list[str] = []
        self._is_hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._end_cell()
        if tag == "table":
            self.tables.append(_Grid())
            self._open.append(self.tables[-1])
        elif tag == "tr" and self._open:
            self._open[-1].row += 1
        elif tag in ("td", "th") and self._open:
            self._open[-1].row = max(0, self._open[-1].row)
            self._cell = dict(attrs)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        self._is_hidden = tag in ("script", "style")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._end_cell()
        if tag == "table" and self._open:
            self._open.pop()
        self._is_hidden = False

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._is_hidden:
            self._text.append(data)

    def close(self) -> None:
        super().close()
        if self._open:
            raise InputError("ends in the middle of a table, so rows may be missing; export it again")

    def _end_cell(self) -> None:
        if self._cell is not None:
            text = cell_text(re.sub(r"[ \t\n\f]+", " ", "".join(self._text)))
            height, width = (_span(self._cell.get(name)) for name in ("rowspan", "colspan"))
            self._open[-1].add(text, min(height, _MOST_ROWS_SPANNED), min(width, _MOST_COLUMNS_SPANNED))
            self._cell = None
            self._text = []


def _span(text: str | None) -> int:
    return max(1, int(text)) if text and text.isdecimal() else 1


def _xml_sheets(book: ElementTree.Element) -> Worksheets:
    def number(element: ElementTree.Element, name: str, otherwise: int = 0) -> int:
        return int(element.get(_SPREADSHEET + name, otherwise))

    zeros = {
        style.get(f"{_SPREADSHEET}ID"): zeros_of(shown.get(f"{_SPREADSHEET}Format"))
        for style in book.iterfind("{*}Styles/{*}Style")
        for shown in style.iterfind("{*}NumberFormat")
    }
    for position, sheet in enumerate(book.iterfind("{*}Worksheet"), 1):
        grid = _Grid()
        for row in sheet.iterfind("{*}Table/{*}Row"):
            grid.row = number(row, "Index", grid.row + 2) - 1
            for cell in row.iterfind("{*}Cell"):
                text = _xml_text(cell.find("{*}Data"), zeros.get(cell.get(f"{_SPREADSHEET}StyleID"), 0))
                height, width = 1 + number(cell, "MergeDown"), 1 + number(cell, "MergeAcross")
                grid.add(text, height, width, number(cell, "Index") - 1)
        yield sheet.get(f"{_SPREADSHEET}Name", f"Sheet {position}"), grid.rows, grid.merges


def _xml_text(data: ElementTree.Element | None, zeros: int) -> str:
    if data is None:
        return ""
    text = cell_text("".join(data.itertext()))
    is_number = data.get(f"{_SPREADSHEET}Type") == "Number"
    return padded(Exact(text.removesuffix(".0")), zeros) if is_number else text
