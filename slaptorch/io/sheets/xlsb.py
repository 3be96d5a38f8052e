"""The records of a binary workbook that calamine leaves out. [MS-XLSB] gives their names and layouts."""

import struct
from collections.abc import Iterator, Mapping

from slaptorch.io.sheets.workbooks import Extras, Merge

_ROW = 0  # BrtRowHdr
_FORMAT = 44  # BrtFmt
_STYLE = 47  # BrtXF
_SHEET = 156  # BrtBundleSh
_MERGE = 176  # BrtMergeCell
_CELL_STYLES = 617  # BrtBeginCellXFs
_FILLED_CELLS = range(2, 12)
_NUMBERS = (2, 5, 9)
_ERRORS = (3, 11)
_ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_ABSENT = 0xFFFFFFFF


def sheet_keys(workbook: bytes) -> Iterator[tuple[str, str]]:
    """Each sheet's title, and the key of the link to its part."""
    for kind, start in _records(workbook):
        if kind == _SHEET:
            key, end = _string(workbook, start + 8)
            yield _string(workbook, end)[0], key


def number_formats(styles: bytes) -> list[str]:
    """That of each cell style; empty for the built-in ones."""
    codes = {}
    formats = list[str]()
    for kind, start in _records(styles):
        if kind == _FORMAT:
            codes[styles[start : start + 2]] = _string(styles, start + 2)[0]
        elif kind == _CELL_STYLES:  # Those before it are named styles.
            formats.clear()
        elif kind == _STYLE:
            formats.append(codes.get(styles[start + 2 : start + 4], ""))
    return formats


def extras(sheet: bytes, zeros: Mapping[int, int]) -> Extras:
    """`zeros` has the digits that each style pads a number to."""
    found = Extras()
    row = 0
    for kind, start in _records(sheet):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", sheet, start)
        elif kind == _MERGE:
            top, low, left, right = struct.unpack_from("<4I", sheet, start)
            found.merges.append(Merge(range(top, low + 1), range(left, right + 1)))
        elif kind in _FILLED_CELLS:
            column, style = struct.unpack_from("<IH", sheet, start)
            found.reach(row, column)
            if kind in _ERRORS:
                found.cells[row, column] = _ERROR_TEXTS.get(sheet[start + 8], "#VALUE!")
            elif kind in _NUMBERS and style in zeros:
                found.cells[row, column] = zeros[style]
    return found


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """Each one's kind, and where its content starts."""
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, at
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """One of seven bits to a byte, the lowest first; and where it ends."""
    value = 0
    for shift in (0, 7, 14, 21):
        value = value | (data[at] & 0x7F) << shift
        at = at + 1
        if data[at - 1] < 0x80:
            break
    return value, at


def _string(data: bytes, at: int) -> tuple[str, int]:
    """With where it ends."""
    (length,) = struct.unpack_from("<I", data, at)
    end = at + 4 + 2 * length * (length != _ABSENT)
    return data[at + 4 : end].decode("utf-16-le"), end
