"""What Arrow reads: Parquet, Arrow and Polars frames, and large CSV files."""

import csv
import re
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.sheets.sheet import Sheet, cell_text, interleaved, sheet_of_columns, sheet_of_rows
from slaptorch.runtime import InputError, Ints, blame, require_within

# Wider than this is a matrix, of which every cell is needed and many are alike.
_MOST_CSV_COLUMNS = 300
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


def sheet_of_arrow(name: str, frame: Any) -> Sheet:
    """From anything that offers Arrow's stream interface."""
    table = frame if isinstance(frame, pa.Table) else pa.RecordBatchReader.from_stream(frame).read_all()
    table = with_index_first(table)
    return sheet_of_columns(
        name,
        table.column_names,
        len(table),
        lambda position, rows: arrow_cells(table.column(position), rows),
        partial(_distinct, table),
    )


def with_index_first(table: Any) -> Any:
    """An Arrow table with its columns in the order in which they are read.

    pandas stores its index last, but a matrix is read with its ids first. An index in equal steps, such as
    101, 102, 103, is stored as a description only. Without a name it is just row numbers, unless the columns
    have the same labels.
    """
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    labels = {*table.column_names}
    table = table.select(sorted(range(table.num_columns), key=lambda at: table.field(at).name not in index))
    for steps in (each for each in index if isinstance(each, dict) and each.get("kind") == "range"):
        ids = range(steps["start"], steps["stop"], steps["step"])
        name = steps.get("name")
        is_id = str(name) not in labels if name is not None else all(str(each) in labels for each in ids)
        if is_id and 0 < len(ids) == len(table):
            column = _integers(np.arange(ids.start, ids.stop, ids.step))
            table = table.add_column(0, "" if name is None else str(name), column)
    return table


def read_parquet(name: str, data: bytes) -> Sheet:
    """The table in a Parquet file."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        with blame(name):
            require_within("rows in a table", file.metadata.num_rows)
            require_within("cells in a table", file.metadata.num_rows * file.metadata.num_columns)
        table = file.read()
        table.validate(full=True)
        return sheet_of_arrow(name, table)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name}: cannot be read as Parquet ({cause}); export it again") from None


def read_plain_csv(name: str, data: bytes, delimiter: str, width: int) -> Sheet | None:
    """A text table whose rows mostly have `width` cells. `None` if Arrow might read it otherwise than
    the `csv` module does: where a row has several lines, or a space comes before an opening quote."""
    if not (delimiter.isascii() and 1 < width <= _MOST_CSV_COLUMNS) or _has_odd_quotes(data, delimiter):
        return None
    others: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        others[row.number] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),  # Threads lose the row numbers.
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        if (lines := len(table) + len(others)) != data.count(b"\n"):
            return None
        rows = zip(others, csv.reader(others.values(), delimiter=delimiter), strict=True)
        rest = sheet_of_rows(name, rows, delimiter)
    except (pa.ArrowInvalid, csv.Error):
        return None

    def cells(position: int, rows: Ints) -> Coded[str]:
        present = position < width and len(rows)
        return arrow_cells(table.column(position), rows) if present else Coded.repeat("", len(rows))

    numbers = np.delete(np.arange(1, lines + 1, dtype=np.int32), np.fromiter(others, np.int64) - 1)
    return interleaved(
        Sheet(
            name,
            numbers,
            np.broadcast_to(width, len(table)),
            cells,
            delimiter,
            counter=partial(_distinct, table),
        ),
        rest,
    )


def _has_odd_quotes(data: bytes, delimiter: str) -> bool:
    if b'"' not in data:
        return False
    last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
    padded = (
        re.escape(sign.encode()) + rb' +"(?!"[^%b\n])' % delimiter.encode() for sign in (delimiter, "\n")
    )
    return (
        last_line.count(b'"') % 2 == 1
        or data.startswith(b" ")
        or any(re.search(pattern, data) for pattern in padded)
    )


def _integers(numbers: Ints) -> Any:
    """Numbers pass between numpy and Arrow as buffers, since the usual conversions import pandas."""
    return pa.Array.from_buffers(pa.int64(), len(numbers), [None, pa.py_buffer(numbers.astype(np.int64))])


def _distinct(table: Any, position: int, rows: Ints) -> int:
    """Counted by sorting a hash of each, which for millions is many times quicker than Arrow's hash table."""
    from pyarrow import compute

    if position >= table.num_columns:
        return 0
    try:
        column = _decoded(table.column(position).slice(0, int(rows.max()) + 1)).cast(pa.large_string())
    except pa.ArrowException:
        return 0
    hashes = np.concatenate([_hashes(compute.utf8_trim_whitespace(chunk)) for chunk in column.chunks])[rows]
    hashes.sort()
    return int(np.count_nonzero(hashes[1:] != hashes[:-1]) + (hashes[0] != 0))


def _hashes(texts: Any) -> Any:
    """[n] 64 bits for each of an array of large strings, eight bytes at a time; 0 for an empty one."""
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int64)[texts.offset :][: len(texts) + 1]
    padded = (data.to_pybytes() if data else b"") + bytes(8)
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=1)
    masks = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
    hashes = np.zeros(len(texts), np.uint64)
    at = ends[:-1].copy()
    left = np.diff(ends)
    while len(rows := np.flatnonzero(left > 0)):
        mixed = (hashes[rows] ^ words[at[rows]] & masks[np.minimum(left[rows], 8)]) * _ODD_MULTIPLIER
        hashes[rows] = mixed ^ mixed >> np.uint64(32)
        at = at + 8
        left = left - 8
    return hashes


def arrow_cells(column: Any, rows: Ints) -> Coded[str]:
    """Some rows of a chunked array, as text."""
    first = int(rows.min())
    column = _decoded(column.slice(first, int(rows.max()) - first + 1))
    column = column.take(_integers(rows - first)).combine_chunks()
    try:
        encoded = column.dictionary_encode(null_encoding="encode")
    except pa.ArrowNotImplementedError:  # Lists, such as coordinates.
        return Coded(column.to_pylist(), np.arange(len(rows))).map(cell_text)
    codes = np.from_dlpack(encoded.indices).astype(np.int32, copy=False)
    try:
        return Coded(encoded.dictionary.to_pylist(), codes).map(cell_text)
    except (ValueError, OverflowError):  # Times that Python's types cannot hold.
        return Coded(encoded.dictionary.cast(pa.string()).to_pylist(), codes).map(cell_text)


def _decoded(column: Any) -> Any:
    """In a type whose rows can be taken, and turned into Python values without pandas."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        chunks = [_decoded(chunk.dictionary).take(chunk.indices) for chunk in column.chunks]
        return pa.chunked_array(chunks)
    if pa.types.is_string_view(kind):
        return column.cast(pa.large_string())
    if pa.types.is_binary_view(kind):
        return column.cast(pa.large_binary())
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("us", kind.tz), safe=False)
    return column
