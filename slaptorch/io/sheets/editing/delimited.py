"""Editing a text table, with its encoding, line ends, quotes and padding as they are."""

import codecs
import csv
import re
from collections.abc import Iterator

from slaptorch.io.sheets.editing.edits import Edits, UnsafeEditError
from slaptorch.io.sheets.sheet import cell_text

_LINE_END = re.compile(r"\r*\n|\r")  # as `as_utf8` counts lines
# Under these names the mark is decoded as a character, and new text is encoded without one.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def edited_text(data: bytes, encoding: str, delimiter: str, edits: Edits) -> bytes:
    """`data` with the `edits`, whose rows are the lines on which they start.

    Only the new cells are encoded, and all other bytes are copied. Code pages such as cp932 have two codes
    for some characters, so decoding and encoding the whole text would change them.
    """
    unmarked = encoding.removesuffix("-sig")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), unmarked)
    reader = _ByteReader(data, encoding)
    pieces = []
    for start, end, text in _replacements(data.decode(encoding), delimiter, edits):
        pieces.append(reader.up_to(start))
        reader.up_to(end)
        try:
            pieces.append(text.encode(encoding).removeprefix("".encode(encoding)))
        except UnicodeEncodeError as error:
            letters = text[error.start : error.end]
            raise UnsafeEditError(f"is {encoding} text, which has no {letters!r}; save it as UTF-8") from None
    return b"".join([*pieces, reader.rest()])


class _ByteReader:
    """Hands out the bytes of a text piece by piece, by positions that are counted in characters."""

    def __init__(self, data: bytes, encoding: str) -> None:
        self._data = data
        self._decoder = codecs.getincrementaldecoder(encoding)()
        self._bytes_read = 0
        self._characters_read = 0

    def up_to(self, position: int) -> bytes:
        """The next bytes, up to the character at `position`."""
        start = self._bytes_read
        # A character takes at least one byte, so reading as many bytes as characters are due stops short.
        while (due := position - self._characters_read) > 0 and self._bytes_read < len(self._data):
            chunk = self._data[self._bytes_read : self._bytes_read + due]
            self._bytes_read += len(chunk)
            self._characters_read += len(self._decoder.decode(chunk))
        return self._data[start : self._bytes_read]

    def rest(self) -> bytes:
        """All bytes that are not handed out yet."""
        return self._data[self._bytes_read :]


def _replacements(text: str, delimiter: str, edits: Edits) -> Iterator[tuple[int, int, str]]:
    """The start and the end of each stretch of `text` that changes, and its new text, from first to last."""
    line_starts = [int(text.startswith("\ufeff")), *(found.end() for found in _LINE_END.finditer(text))]
    field = re.compile(rf'(?: *"(?:[^"]|"")*")?[^{re.escape(delimiter)}\r\n\x1a]*')
    for row in sorted(edits):
        cells = edits[row]
        end = line_starts[row - 1]
        for column in range(max(cells) + 1):
            if column and not text.startswith(delimiter, end):  # The row ends before the cell to fill.
                yield end, end, delimiter + _respelled("", cells.get(column, ""), delimiter)
                continue
            found = field.match(text, end + bool(column))
            assert found, "a field may be empty"
            end = found.end()
            if column in cells:
                yield found.start(), end, _respelled(found[0], cells[column], delimiter)


def _respelled(field: str, new: str, delimiter: str) -> str:
    """`new` within the old field's quotes, padding and guard against spreadsheets, if it reads back so."""

    def read(text: str) -> list[str]:
        return [*map(cell_text, next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) or [""])]

    (old,) = read(field)
    if not {*'"\r\n'} & {*new}:
        if old and read(in_place := field.replace(old, new, 1)) == [new]:
            return in_place
        if not field.strip() and read(new) == [new]:
            return new
    return '"' + new.replace('"', '""') + '"'
