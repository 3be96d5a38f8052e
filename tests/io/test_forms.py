"""Archives, workbooks, Parquet and frames read as the plain files do."""

import csv
import datetime
import gzip
import io
import re
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlwt
from exports import baskets, places, warned, write
from hypothesis import given, settings, strategies
from odf import opendocument, table, text

import slaptorch as st
from slaptorch.io.sheets import arrow, delimited
from slaptorch.runtime.limits import LIMITS

SETTINGS = {"start": "DOCK", "cart": {"orders": 4, "weight": 60}}


def frames(example):
    tables = {path.stem: pd.read_csv(path, comment="#") for path in example.glob("*.csv")}
    tables["orders"]["date"] = pd.to_datetime(tables["orders"]["date"]) + pd.Timedelta(hours=23.5)
    return tables


def rows_of(frame):
    return [list(frame.columns), *([None if pd.isna(cell) else cell for cell in row] for row in frame.values)]


def save_xlsx(path, rows, merges=(), padded=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for top, low, left, right in merges:
        book.active.merge_cells(None, top + 1, left + 1, low + 1, right + 1)
    for row, column in padded:
        book.active.cell(row + 1, column + 1).number_format = "000"
    book.save(path)


def save_xls(path, rows, merges=(), padded=()):
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet1")
    day, zeros = xlwt.easyxf(num_format_str="D-MMM-YY"), xlwt.easyxf(num_format_str="000")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell == "#N/A":
                sheet.row(row).set_cell_error(column, 0x2A)
            elif cell is not None:
                style = day if isinstance(cell, datetime.date) else xlwt.Style.default_style
                sheet.write(row, column, cell, zeros if (row, column) in padded else style)
    sheet.merged_ranges.extend(merges)
    book.save(path)


def save_ods(path, rows, merges=(), padded=()):
    sheet, spans = table.Table(name="Sheet1"), {(top, left): (low, right) for top, low, left, right in merges}
    for row, cells in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for column, value in enumerate(cells):
            low, right = spans.get((row, column), (row, column))
            span = {"numberrowsspanned": low - row + 1, "numbercolumnsspanned": right - column + 1}
            line.addElement(cell := table.TableCell(**span, **ods_value(value)))
            if value == "#N/A":
                calc = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
                cell.setAttrNS(calc, "value-type", "error")
            if value is not None:
                cell.addElement(text.P(text=f"{value:03}" if (row, column) in padded else str(value)))
    (book := opendocument.OpenDocumentSpreadsheet()).spreadsheet.addElement(sheet)
    book.save(path)


def ods_value(value):
    if isinstance(value, datetime.date):
        return {"valuetype": "date", "datevalue": value.isoformat()}
    if isinstance(value, str):
        return {"valuetype": "string", "stringvalue": "" if value == "#N/A" else value}
    return {} if value is None else {"valuetype": "float", "value": value}


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def european(frame, encoding):
    table = frame.rename(columns=str.upper).to_csv(
        sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", index=False
    )
    return table.encode(encoding)


WORKBOOKS = {"xlsx": save_xlsx, "xls": save_xls, "ods": save_ods}
FORMS = {
    "csv.gz": lambda path, frame: path.write_bytes(gzip.compress(frame.to_csv(index=False).encode())),
    "CSV.GZ": lambda path, frame: path.write_bytes(gzip.compress(european(frame, "utf-16"))),
    "zip": lambda path, frame: path.write_bytes(zipped({"out/Export 1.txt": european(frame, "cp1252")})),
    "XLS": lambda path, frame: path.write_bytes(european(frame, "utf-16")),  # As SAP saves a "spreadsheet".
    "parquet": lambda path, frame: frame.set_index(frame.columns[0]).to_parquet(path),
    "Xls": lambda path, frame: path.write_text(frame.to_html(index=False, na_rep="")),  # As web systems do.
    "xls": lambda path, frame: save_xls(path, rows_of(frame)),
    "ods": lambda path, frame: save_ods(path, [["A title"], [], *rows_of(frame)]),
}


@pytest.mark.parametrize("suffix", FORMS)
def test_every_form_of_file_reads_as_csv_does(example, suffix):
    expected = st.read(example)
    for kind, frame in frames(example).items():
        (example / f"{kind}.csv").unlink()
        FORMS[suffix](example / f"{kind}.{suffix}", frame)
    for path in (example, example / f"orders.{suffix}"):
        instance = st.read(path)
        assert (instance.fingerprint, baskets(instance)) == (expected.fingerprint, baskets(expected))


def test_an_archive_may_hold_the_whole_folder(example, tmp_path):
    files = {f"site/{path.name}": path.read_bytes() for path in example.iterdir()}
    (archive := tmp_path / "march.zip").write_bytes(zipped(files | {"__MACOSX/site/._orders.csv": b"\0"}))
    assert (st.read(archive).name, st.read(archive).fingerprint) == ("march", st.read(example).fingerprint)


def test_a_packed_copy_beside_a_table_is_passed_over(example):
    expected = st.read(example).fingerprint
    (example / "products.csv.gz").write_bytes(b"old")
    (example / "orders.csv").rename(example / "march.csv")
    (example / "backup.zip").write_bytes(b"old")
    assert st.read(example).fingerprint == expected


@pytest.mark.parametrize("suffix", ["csv.gz", "zip"])
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, suffix):
    write(tmp_path, "order,sku\n")
    FORMS[suffix](path := tmp_path / f"big.{suffix}", pd.DataFrame({"order": [1] * 1000, "sku": "sand"}))
    monkeypatch.setitem(LIMITS, "bytes in a file", 1000)
    with pytest.raises(st.InputError, match=r"big.*bytes in a file are more than the limit"):
        st.read(path)


@pytest.mark.parametrize(
    "form",
    [
        pa.Table.from_pandas,
        pa.RecordBatch.from_pandas,
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).with_columns(pl.col(pl.String).cast(pl.Categorical)).lazy(),
        lambda frame: frame.astype("category"),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype(object),
    ],
)
def test_every_kind_of_frame_reads_as_csv_does(example, form):
    expected = st.read(example)
    instance = st.from_tables(**{kind: form(it) for kind, it in frames(example).items()}, settings=SETTINGS)
    assert (instance.fingerprint, baskets(instance)) == (expected.fingerprint, baskets(expected))


def test_a_frames_times_are_local_and_its_lists_are_coordinates():
    late = datetime.datetime(2026, 3, 2, 23, 30)
    lines = pl.DataFrame({"order": [1], "sku": ["a"], "bin": ["A"], "xy": [[1.5, 2.0]], "date": [late]})
    lines = lines.with_columns(pl.col("date").dt.replace_time_zone("America/New_York"))
    instance, _ = warned(st.from_tables, lines, settings={"start": [0, 0]})
    assert (instance.orders.wave_names, instance.warehouse.xy[0].tolist()) == (("2026-03-02",), [1.5, 2])


@pytest.mark.parametrize(
    "kind", [pa.list_(pa.float64()), pa.large_list(pa.float64()), pa.list_(pa.float64(), 2)]
)
def test_lists_in_pandas_may_be_backed_by_arrow(kind):
    lines = pd.DataFrame(
        {"order": [1], "sku": "a", "bin": "A", "xy": pd.array([[1.5, 2]], pd.ArrowDtype(kind))}
    )
    assert warned(st.from_tables, lines, settings={"start": [0, 0]})[0].warehouse.xy[0].tolist() == [1.5, 2]


@pytest.mark.parametrize("ids", [range(101, 104), range(30, 0, -10)])
def test_an_index_in_equal_steps_comes_back_from_parquet(tmp_path, ids):
    orders = pd.DataFrame({"sku": ["sand", "salt", "sand"]}, pd.RangeIndex(ids, name="order"))
    orders.to_parquet(path := write(tmp_path, "") / "export.parquet")
    assert st.read(path).orders.ids == tuple(map(str, ids))


def test_an_array_of_distances_is_sent_to_from_arrays_unless_it_has_ids():
    lines, with_ids = (
        {"order": [1], "sku": ["a"], "bin": [1]},
        np.array([[np.nan, 0, 1], [0, 0, 3], [1, 3, 0]]),
    )
    assert (
        warned(st.from_tables, lines, distances=with_ids, settings={"start": 0})[0].warehouse.distances.max()
        == 3
    )
    with pytest.raises(st.InputError, match=r"distances: .*slaptorch\.from_arrays"):
        st.from_tables({"order": [1], "sku": ["a"], "bin": [1]}, distances=np.eye(2), settings={"start": 0})


def test_types_that_arrow_or_python_lack():
    lines = {"order": [1], "sku": ["a"], "bin": ["A"], "x": [1], "y": [2]}
    for frame in (
        pl.DataFrame(lines).with_columns(pl.Series("sku", ["a"], pl.Object)),
        pa.table(lines | {"until": pa.array([10**7], pa.date32())}),
    ):
        assert places(warned(st.from_tables, frame, settings={"start": [0, 0]})[0]) == {"a": "A"}


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_workbooks_are_read_as_they_are_shown(tmp_path, suffix):
    write(tmp_path, "order,sku\n1,007\n")
    (tmp_path / "products.csv").unlink()
    rows = [
        ["Stock", None, None],
        ["sku", "bin", "fixed"],
        [7, "A1", "yes"],
        ["b", "A2", None],
        ["c", None, None],
    ]
    merges = [(0, 0, 0, 2), (2, 3, 2, 2), (3, 4, 1, 1)]
    WORKBOOKS[suffix](tmp_path / f"products.{suffix}", rows, merges, padded=[(2, 0)])
    instance, _ = warned(st.read, tmp_path)
    assert places(instance) == {"007": "A1", "b": "A2", "c": "A2"}
    assert instance.products.fixed.tolist() == [True, True, False]
    WORKBOOKS[suffix](tmp_path / f"products.{suffix}", [["sku", "bin"], ["007", "#N/A"]])
    with pytest.raises(st.InputError, match="row 2, column 'bin': '#N/A' is a spreadsheet error"):
        st.read(tmp_path)


def test_an_array_formula_gives_its_value_or_is_reported(tmp_path):
    formula = openpyxl.worksheet.formula.ArrayFormula("A2", "=MAX(Z:Z)")
    save_xlsx(path := write(tmp_path, "") / "export.xlsx", [["order", "sku"], [formula, "sand"]])
    with pytest.raises(st.InputError, match=r"row 2, column 'order'.*never calculated"):
        st.read(path)
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    calculated = {name: re.sub(rb"<v ?/>|<v></v>", b"<v>1001</v>", part) for name, part in parts.items()}
    path.write_bytes(zipped(calculated))
    assert st.read(path).orders.ids == ("1001",)


@settings(max_examples=300)
@given(strategies.lists(strategies.sampled_from([*'aé1,,,"" \n', ",b,c\n", '"x,y"']), max_size=25))
def test_arrow_reads_a_file_as_the_csv_module_does_or_not_at_all(pieces):
    content = "h,i,j\n" + "".join(pieces) + "\n"
    if sheet := arrow.read_plain_csv("file", content.encode(), ",", 3):
        found = dict(zip(sheet.numbers.tolist(), sheet.rows(np.arange(len(sheet))), strict=True))
        lines = enumerate(csv.reader(io.StringIO(content), skipinitialspace=True), 1)
        expected = {number: [cell.strip() for cell in row] for number, row in lines}
        assert {n: row for n, row in found.items() if any(row)} == {
            n: row for n, row in expected.items() if any(row)
        }


def test_a_large_file_reads_as_a_small_one(tmp_path, monkeypatch):
    write(tmp_path, 'Picks\n\norder,sku,qty\n1,"sand",2\n-----\n1,salt,1,\n2,salt,-1\n3,salt,4\n')
    small, warnings = warned(st.read, tmp_path)
    monkeypatch.setattr(delimited, "_LEAST_BYTES_FOR_ARROW", 0)
    monkeypatch.setattr(delimited, "_records", None)
    large, same = warned(st.read, tmp_path)
    assert (baskets(large), same) == ({"1": ("sand salt", 21, ""), "3": ("salt", 4, "")}, warnings)
    assert large.fingerprint == small.fingerprint


def test_reading_small_files_imports_nothing_heavy(example):
    heavy = {
        "torch",
        "pandas",
        "pyarrow",
        "babel",
        "xlrd",
        "python_calamine",
        "matplotlib",
    }
    code = f"import sys, slaptorch; slaptorch.read(sys.argv[1]); print(sys.modules.keys() & {heavy})"
    assert subprocess.check_output([sys.executable, "-c", code, example], text=True).strip() == "set()"


def test_the_retail_export_reads_unedited(data, tmp_path):
    for path in ("retail-export/OnlineRetail.csv.gz", "retail/products.csv", "retail/locations.csv"):
        shutil.copy(data / path, tmp_path)
    settings = (data / "retail" / "warehouse.toml").read_text()
    (tmp_path / "warehouse.toml").write_text(f'unknown_products = "skip"\n{settings}')
    instance, warnings = warned(st.read, tmp_path)
    assert len(instance.orders.ids) == pytest.approx(20_538, rel=0.01)
    assert "left out 10,624 rows (returns" in warnings


def test_retail_keeps_the_fingerprint_that_stored_work_has(data):
    assert st.read(data / "retail").fingerprint_v1 == "838c86f54067732a"


@given(strategies.lists(strategies.none() | strategies.text("ab é", max_size=20), min_size=1))
def test_arrow_counts_distinct_cells_as_a_set_does(cells):
    column = pa.chunked_array([cells[:3], cells[3:]], pa.string())
    sheet = arrow.sheet_of_arrow("orders", pa.table({"order": column}))
    expected = {(cell or "").strip() for cell in cells} - {""}
    assert sheet.distinct(0, np.arange(1, len(sheet))) == len(expected)
