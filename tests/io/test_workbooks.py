"""Workbooks in all their dialects, tables in markup, code pages, and the workbooks that are written."""

import re
import struct
import zipfile

import openpyxl
import pytest
from exports import baskets, places, read, warned, write
from python_calamine import load_workbook
from test_forms import save_xlsx, zipped

import slaptorch as st
from slaptorch.io.tables.writer import write_sheet

ROWS = [["order", "sku", "qty"], [1, "sand", 3], [2, "salt", 1]]
BASKETS = {"1": ("sand", 30, ""), "2": ("salt", 1, "")}
STRICT = {
    b"schemas.openxmlformats.org/spreadsheetml/2006/main": b"purl.oclc.org/ooxml/spreadsheetml/main",
    b"schemas.openxmlformats.org/officeDocument/2006/relationships": b"purl.oclc.org/ooxml/officeDocument/relationships",  # noqa: E501
}


def edit(path, replacements):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    for old, new in replacements.items():
        assert any(re.search(old, part) for part in parts.values())
        parts = {name: re.sub(old, new, part) for name, part in parts.items()}
    path.write_bytes(zipped(parts))


@pytest.mark.parametrize("dialect", [STRICT, {rb"<fill>.*?</fill>": b"<fill/>"}])
def test_strict_workbooks_and_empty_styles_are_read(tmp_path, dialect):
    save_xlsx(path := write(tmp_path, "") / "export.xlsx", ROWS, padded=[(1, 0)])
    edit(path, dialect)
    assert baskets(st.read(path)) == {"001": BASKETS["1"], "2": BASKETS["2"]}


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory(tmp_path):
    save_xlsx(path := write(tmp_path, "") / "export.xlsx", ROWS)
    edit(path, {b'r="C3"': b'r="XFD20000"'})
    with pytest.raises(st.InputError, match="reaches row 20,000 and column 16,384"):
        st.read(path)


def save_xlsb(path, rows):
    """By the record layouts of [MS-XLSB]. Whole numbers are shown with three digits."""

    def record(kind, body=b""):
        return (
            (bytes([kind & 127 | 128, kind >> 7]) if kind > 127 else bytes([kind]))
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        if isinstance(value, int):
            return record(5, struct.pack("<IId", column, 1, value))
        at = struct.pack("<II", column, 0)
        return record(3, at + b"\x2a") if value == "#N/A" else record(6, at + text(value))

    def links(**targets):
        listed = (
            f'<Relationship Id="{kind}" Type="x/{kind}" Target="{to}"/>' for kind, to in targets.items()
        )
        return f"<Relationships>{''.join(listed)}</Relationships>"

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", number)) + b"".join(map(cell, range(len(row)), row))
    listed = record(156, struct.pack("<II", 0, 1) + text("worksheet") + text("Sheet1"))
    formats = record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 164) + text("000"))
    styles = b"".join(record(47, struct.pack("<HH12x", 0, code)) for code in (0, 164))
    parts = {
        "_rels/.rels": links(officeDocument="xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": links(worksheet="worksheets/sheet1.bin", styles="styles.bin"),
        "xl/workbook.bin": record(131) + listed + record(144) + record(157, bytes(26)) + record(132),
        "xl/styles.bin": formats + record(617, struct.pack("<I", 2)) + styles,
        "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
    }
    path.write_bytes(zipped(parts))


def test_a_binary_workbook_keeps_leading_zeros_and_errors(tmp_path):
    save_xlsb(path := write(tmp_path, "") / "export.xlsb", ROWS)
    assert baskets(st.read(path)) == {"001": BASKETS["1"], "002": BASKETS["2"]}
    save_xlsb(path, [*ROWS, [3, "#N/A", 1]])
    with pytest.raises(st.InputError, match="row 4, column 'sku': '#N/A' is a spreadsheet error"):
        st.read(path)


def save_sheets(path, sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_sheets_with_their_own_names_are_known_by_their_headings(tmp_path):
    sheets = {
        "About": [["Exported for the study"]],
        "Where": [["sku", "bin", "weight"], ["sand", "A2", 10], ["salt", "A1", 1]],
        "March": ROWS,
        "Map": [["bin", "x", "y"], ["A1", 0, 1], ["A2", 0, 2]],
    }
    instance = st.read(save_sheets(write(tmp_path, "", stock={}) / "export.xlsx", sheets))
    assert (baskets(instance), places(instance)) == (BASKETS, {"sand": "A2", "salt": "A1"})


def test_of_two_sheets_of_orders_the_settings_name_one(tmp_path):
    path = save_sheets(write(tmp_path, "") / "export.xlsx", {"March": ROWS, "April": ROWS[:2]})
    with pytest.raises(
        st.InputError, match=r"'March', 'April' each have .*orders = \"March\" under \[files\]"
    ):
        st.read(path)
    write(tmp_path, "", 'files.orders = "April"')
    assert st.read(path).orders.ids == ("1",)


PAGE = "<tr><th>order<th>sku<th>qty<tr><td rowspan=2>é&amp;1<td><b>sand</b>&nbsp;<td>3<tr><td>salt<td>1"
CELLS = "".join(
    "<Row>" + "".join(f'<Cell><Data ss:Type="String">{cell}</Data></Cell>' for cell in row) + "</Row>"
    for row in (ROWS[0], ["é&amp;1", "sand", 3], ["é&amp;1", "salt", 1])
)
OFFICE = "urn:schemas-microsoft-com:office:spreadsheet"


@pytest.mark.parametrize(
    "content",
    [
        f"<table>{PAGE}</table>".encode("utf-16"),
        f"<meta charset=cp850><table><tr><td>Report<tr><td><table>{PAGE}</table></table>".encode("cp850"),
        f"MIME-Version: 1.0\nContent-Type: text/html; charset=utf-8\n\n<table>{PAGE}</table>".encode(),
        f'<?xml version="1.0"?><Workbook xmlns="{OFFICE}" xmlns:ss="{OFFICE}"><Worksheet ss:Name="A">'
        f"<Table>{CELLS}</Table></Worksheet></Workbook>".encode(),
    ],
    ids=["page", "nested", "archive", "xml"],
)
@pytest.mark.parametrize("name", ["export.xls", "export.html"])
def test_tables_in_markup(tmp_path, content, name):
    (write(tmp_path, "") / "orders.csv").unlink()
    (path := tmp_path / name).write_bytes(content)
    assert baskets(st.read(path)) == baskets(st.read(tmp_path)) == {"é&1": ("sand salt", 31, "")}


@pytest.mark.parametrize(
    ("page", "cause"),
    [("<html><p>Log in</html>", "without a table"), (f"<table>{PAGE}", "rows may be missing")],
)
def test_a_page_without_a_whole_table_is_refused(tmp_path, page, cause):
    with pytest.raises(st.InputError, match=cause):
        read(tmp_path, page)


@pytest.mark.parametrize(
    ("encoding", "order", "sku"),
    [
        ("gbk", "甲乙", "丙丁"),
        ("cp932", "注文", "品番"),
        ("cp1251", "Заказ", "Товар"),
        ("cp850", "Nö", "Stück"),
    ],
)
def test_the_headings_settle_the_code_page(tmp_path, encoding, order, sku):
    write(tmp_path, "", f'columns.orders = {{order = "{order}", sku = "{sku}"}}')
    (tmp_path / "orders.csv").write_bytes(f"{order},{sku}\n{order}1,sand\n".encode(encoding))
    assert st.read(tmp_path).orders.ids == (f"{order}1",)


def test_garbled_text_asks_for_the_encoding(tmp_path):
    (write(tmp_path, "") / "orders.csv").write_bytes("order,sku\nЯщик-1,sand\n".encode("cp1251"))
    assert "set encoding = " in warned(st.read, tmp_path)[1]


@pytest.mark.parametrize("cell", ['="0017"', '"=""0017"""', "'0017"])
def test_an_id_that_is_guarded_for_excel_is_bare(tmp_path, cell):
    instance, _ = read(tmp_path, f"order,sku\n{cell},{cell}\n", products="sku,bin\n0017,A1\n")
    assert (instance.orders.ids, instance.products.ids) == (("0017",), ("0017",))


def test_text_comes_back_from_a_written_workbook_as_it_was(tmp_path):
    row = [
        "box_x0041_b",
        "_x0041_x0042_",
        "_x005F_",
        "<r>a</r>",
        "=1+1",
        "{=1}",
        "http://a",
        "007",
        "a\x01b",
        2.5,
    ]
    write_sheet(tmp_path / "moves.xlsx", [row])
    assert load_workbook(tmp_path / "moves.xlsx").get_sheet_by_index(0).to_python() == [row]


def test_a_workbook_needs_no_room_but_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "full"))
    write_sheet(tmp_path / "moves.xlsx", ROWS)
    with pytest.raises(st.InputError, match=r"moves\.xlsx: cannot be written"):
        write_sheet(tmp_path / "full" / "moves.xlsx", ROWS)
