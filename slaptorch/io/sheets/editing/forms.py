"""Choosing the editor for a file, and checking its work. A table can also be copied, as its cells alone."""

import gzip
import io
from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from slaptorch.io.sheets.editing.delimited import edited_text
from slaptorch.io.sheets.editing.edits import Edits, UnsafeEditError
from slaptorch.io.sheets.editing.opendocument import edited_ods
from slaptorch.io.sheets.editing.openxml import edited_openxml
from slaptorch.io.sheets.files import gunzipped
from slaptorch.io.sheets.sheet import Origin, Sheet

EDITABLE = ("text", "openxml", "ods", "parquet")
"""The forms in which cells can be changed. Old and binary workbooks, and web pages, can only be copied."""


def edited(sheet: Sheet, origin: Origin, edits: Edits) -> bytes:
    """The whole file that holds `sheet`, with the `edits`. Its form is one of `EDITABLE`.

    Raises:
        UnsafeEditError: If a cell cannot take its new value, or something else would be lost.
    """
    content = origin.unchanged_content()
    data = gunzipped(sheet.name, content)
    is_packed = data is not content
    if origin.form == "text":
        data = edited_text(data, origin.encoding, sheet.delimiter, edits)
    elif origin.form == "parquet":
        data = _edited_parquet(data, edits)
    elif origin.form == "ods":
        data = edited_ods(data, origin.title, edits)
    else:
        data = edited_openxml(data, origin.title, edits)
    return gzip.compress(data) if is_packed else data


def _edited_parquet(data: bytes, edits: Edits) -> bytes:
    """The header is row 0. Each column keeps its type, and a pandas index stays as it is stored."""
    import pyarrow as pa
    from pyarrow import parquet

    from slaptorch.io.sheets.arrow import with_index_first

    table = parquet.ParquetFile(pa.BufferReader(data)).read()
    names = with_index_first(table).column_names
    for column in {column for cells in edits.values() for column in cells}:
        stored = table.schema.get_field_index(names[column])
        if stored < 0:
            raise UnsafeEditError(f"{names[column]!r} is not stored as one column of its own; make it one")
        field = table.schema.field(stored)
        try:
            values = table.column(stored).cast(pa.string()).to_pylist()
            for row, cells in edits.items():
                if column in cells:
                    values[row - 1] = str(cells[column]) or None
            table = table.set_column(stored, field, pa.array(values, pa.string()).cast(field.type))
        except pa.ArrowException:
            raise UnsafeEditError(
                f"column {field.name!r} is of type {field.type}, which cannot hold its new values; make it a "
                "column of text"
            ) from None
    parquet.write_table(table, buffer := io.BytesIO())
    if not parquet.ParquetFile(pa.BufferReader(buffer.getvalue())).schema_arrow.equals(table.schema):
        raise UnsafeEditError("its columns would not keep their types")
    return buffer.getvalue()


def copied_rows(sheet: Sheet, edits: Edits) -> dict[int, list[str]]:
    """Every cell of `sheet` as text, with the `edits`, by the number of its row. Short rows are padded."""
    edited_columns = (column for cells in edits.values() for column in cells)
    width = max(int(sheet.widths.max(initial=0)), max(edited_columns, default=0) + 1)
    rows = dict(zip(sheet.numbers.tolist(), sheet.rows(np.arange(len(sheet))), strict=True))
    for number, cells in rows.items():
        cells += [""] * (width - len(cells))
        for column, text in edits.get(number, {}).items():
            cells[column] = text
    return rows


def require_cells(expected: Mapping[int, list[str]], sheet: Sheet) -> None:
    """Refuse a `sheet` that was read back with other cells than the `expected` rows, given by number.

    Empty rows and empty cells at the end of a row do not count, since not every form stores them.
    """
    wanted_rows = [(number, cells) for number, cells in expected.items() if any(cells)]
    found_rows = [cells for cells in sheet.rows(np.arange(len(sheet))) if any(cells)]
    for (number, wanted), found in zip(wanted_rows, found_rows, strict=False):
        for old, new in zip_longest(wanted, found, fillvalue=""):
            if old != new:
                raise UnsafeEditError(f"row {number} would read back with {new[:60]!r} for {old[:60]!r}")
    if len(wanted_rows) != len(found_rows):
        raise UnsafeEditError(f"it would read back with {len(found_rows):,} rows for {len(wanted_rows):,}")
