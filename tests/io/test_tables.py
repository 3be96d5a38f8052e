import csv
import datetime
import io
import re
import shutil

import openpyxl
import pandas as pd
import pytest

import slaptorch as st
from slaptorch.io.tables.parsing import values
from slaptorch.runtime.limits import LIMITS


def rewrite(folder, change, pattern="*.csv", encoding="utf-8"):
    for path in folder.glob(pattern):
        path.write_bytes(change(path.read_text()).encode(encoding))


def cells(change, delimiter=","):
    def apply(text):
        out = io.StringIO()
        csv.writer(out, delimiter=delimiter).writerows(
            [change(cell) for cell in row] for row in csv.reader(io.StringIO(text))
        )
        return out.getvalue()

    return apply


def decimal_comma(cell):
    return re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell)


def header(change):
    return lambda text: re.sub(r"(?m)^(order|sku|location|rack),.*$", lambda found: change(found[0]), text)


def dates(spelling):
    return lambda text: re.sub(
        r"2026-03-\d\d", lambda found: f'"{datetime.date.fromisoformat(found[0]):{spelling}}"', text
    )


HABITS = {
    "semicolons and decimal commas": cells(decimal_comma, ";"),
    "quoted decimal commas": cells(decimal_comma),
    "tabs": cells(str, "\t"),
    "padding": cells(lambda cell: f"  {cell}\xa0"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "a title": lambda text: f"Export; all, of it\nprinted by order,\n\n{text}",
    "upper case": header(str.upper),
    "other names": header(
        lambda row: (
            row.replace("order", "Order No.").replace("sku", "Item_ID").replace("weight", "Weight (kg)")
        )
    ),
    "an extra column": lambda text: "".join(f"note,{line}\n" for line in text.splitlines()),
    "month names": dates("%d %b %Y"),
    "long dates": dates("%A, %B %d, %Y"),
    "times": dates("%Y/%m/%d 08:15:00"),
    "dotted dates": dates("%d.%m.%Y"),
    "compact dates": dates("%Y%m%d"),
}


@pytest.mark.parametrize("habit", HABITS)
def test_an_ordinary_file_reads_as_a_clean_one(example, habit):
    clean = st.read(example)
    rewrite(example, HABITS[habit])
    assert st.read(example).fingerprint == clean.fingerprint
    assert st.read(example).orders.wave_names == clean.orders.wave_names


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(example, encoding):
    rewrite(example, lambda text: text.replace("coffee", "café€"), "*", encoding)
    assert "café€" in st.read(example).products.ids


def test_a_workbook_frames_and_plain_data_read_as_the_folder(example, workbook):
    expected = st.read(example).fingerprint
    assert st.read(workbook).fingerprint == expected
    frames = {path.stem: pd.read_csv(path, comment="#") for path in example.glob("*.csv")}
    frames["orders"]["date"] = pd.to_datetime(frames["orders"]["date"])
    settings = {"start": "DOCK", "cart": {"orders": 4, "weight": 60}}
    for form in (
        lambda frame: frame,
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.to_dict("list"),
    ):
        assert (
            st.from_tables(
                **{kind: form(frame) for kind, frame in frames.items()}, settings=settings
            ).fingerprint
            == expected
        )


def test_tables_may_come_in_files_of_different_kinds(example, workbook):
    expected, book = st.read(example).fingerprint, openpyxl.load_workbook(workbook)
    for title in set(book.sheetnames) - {"Products"}:
        del book[title]
    book.active = 0
    book.save(example / "products.xlsx")
    (example / "products.csv").unlink()
    rewrite(example, cells(str, "\t"), "orders.csv", "utf-16")
    export = (example / "orders.csv").rename(example / "march.txt")
    for neighbour in ("orders.csv", "orders (1).csv"):
        (example / neighbour).touch()
    assert st.read(export).fingerprint == expected


def test_a_settings_sheet_takes_a_list_in_several_cells(workbook):
    book = openpyxl.load_workbook(workbook)
    del book["Racks"]
    book["Settings"].append(["aisles.cross", 1, 13.5])
    book.save(workbook)
    assert st.read(workbook).warehouse.floor.cross == (1, 13.5)


def test_a_racks_height_is_not_its_footprint(example):
    expected = st.read(example).fingerprint
    (example / "racks.csv").write_text("x,y,width,depth,height\n3,2,3,10,6\n8,2,3,10,6\n13,2,3,10,6\n")
    assert st.read(example).fingerprint == expected


def test_a_flat_exports_zones_bind_and_say_so():
    lines = {
        "order": map(str, (1, 2)),
        "sku": ["a", "b"],
        "bin": [1, 2],
        "x": [1, 2],
        "y": [0, 0],
        "zone": [1, 2],
    }
    with pytest.warns(st.InputWarning, match="kept within its zone"):
        instance = st.from_tables(
            lines, settings={"start": [0, 0], "cart": {"orders": 1}, "aisles": {"cross": 0}}
        )
    assert (instance.orders.ids, instance.products.zone) == (("1", "2"), ("1", "2"))


def test_ids_stay_text(example, workbook):
    rewrite(example, lambda text: text.replace("coffee", "007").replace("tea", "7"))
    assert {"007", "7"} <= set(st.read(example).products.ids)
    book = openpyxl.load_workbook(workbook)
    book["Orders"]["A3"].number_format = "000000"
    book.save(workbook)
    assert "001001" in st.read(workbook).orders.ids


def test_an_uncalculated_formula_is_not_taken_for_an_empty_cell(workbook):
    book = openpyxl.load_workbook(workbook)
    book["Products"]["B4"] = "=Locations!A5"
    book.save(workbook)
    with pytest.raises(st.InputError, match=r"sheet 'Products', row 4, column 'location'.*never calculated"):
        st.read(workbook)


def test_repeated_lines_add_up(example):
    before = st.read(example).orders
    rewrite(example, lambda text: text + "9,kettle,1,2026-03-02\n9,kettle,2,2026-03-02\n", "orders.csv")
    after = st.read(example).orders
    assert len(after.product) == len(before.product) + 1
    assert after.load[-1].tolist() == [1, 3 * 1.5, 3 * 6, 3]


def test_other_column_names_are_mapped(example):
    clean = st.read(example)
    rewrite(example, header(lambda row: row.replace("order", "Zlecenie")), "orders.csv")
    with pytest.raises(st.InputError, match=r"orders\.csv, row 2: no column for order among 'Zlecenie'"):
        st.read(example)
    rewrite(example, lambda text: text + '[columns]\norder = "zlecenie"\n', "*.toml")
    assert st.read(example).fingerprint == clean.fingerprint


def test_all_problems_are_reported_together(example):
    rewrite(example, lambda text: text.replace("coffee,C4,1", "coffee,Z9,heavy"), "products.csv")
    rewrite(example, lambda text: text.replace("A2,2,5", "A2,2,NaN"), "locations.csv")
    rewrite(
        example,
        lambda text: text.replace("date\n", "date\n1,ghost,some,soon\n,tea,1,2026-03-02\n"),
        "orders.csv",
    )
    with pytest.raises(st.InputError) as raised:
        st.read(example)
    for problem in (
        "locations.csv, row 6, column 'y': 'NaN' is not a finite number",
        "products.csv, row 4, column 'location': unknown location 'Z9'",
        "products.csv, row 4, column 'weight': 'heavy' is not",
        "orders.csv, row 3, column 'sku': unknown product 'ghost'",
        "orders.csv, row 3, column 'quantity': 'some' is not a finite number",
        "orders.csv, row 3, column 'date': 'soon' is not a date",
        "orders.csv, row 4, column 'order': is empty",
    ):
        assert problem in str(raised.value)


@pytest.mark.parametrize(
    ("file", "change", "cause", "setting"),
    [
        ("orders.csv", dates("%d/%m/%Y"), "'02/03/2026' could be day or month first", 'date_order = "dmy"'),
        (
            "locations.csv",
            lambda text: cells(str, ";")(text).replace("C4;12", "C4;12,000"),
            "'12,000' could be a decimal",
            'decimal = ","',
        ),
    ],
)
def test_what_is_ambiguous_needs_a_setting(example, file, change, cause, setting):
    clean = st.read(example)
    rewrite(example, change, file)
    with pytest.raises(st.InputError, match=rf"{file}, row \d+, column '\w+': {cause}"):
        st.read(example)
    rewrite(example, lambda text: f"{setting}\n{text}", "*.toml")
    assert st.read(example).fingerprint == clean.fingerprint


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        (
            "products.csv",
            lambda text: text + "tea,B2,0.4,1,,\n",
            "sku 'tea' has 0.4 here, but 0.3 in an earlier row",
        ),
        ("products.csv", lambda text: text.replace("0.3,1,,", "0,3,1,,"), "has 7 cells under a header of 6"),
        ("products.csv", lambda text: text.replace("tea", '"tea'), "a quote is opened and not closed"),
        (
            "products.csv",
            lambda text: text.replace("cocoa,,0.5,1,", "cocoa,,0.5,1,frozen"),
            "no room in zone 'frozen' for product 'cocoa'",
        ),
        ("orders.csv", lambda text: text + "77,safe,3,2026-03-02\n", "order '77' fits no cart: weight 75"),
        (
            "orders.csv",
            lambda text: text.replace("sku,quantity", "item,product"),
            "columns 'item', 'product' could each be sku",
        ),
        ("warehouse.toml", lambda text: text.replace("weight = 60", "wieght = 60"), "did you mean 'weight'"),
        (
            "warehouse.toml",
            lambda text: text.replace('start = "DOCK"', 'start = "GATE"'),
            "start is unknown location 'GATE'",
        ),
        ("warehouse.toml", lambda text: text + "[aisles]\ncross = [1]\n", "each describes the floor"),
    ],
)
def test_bad_tables_name_the_cause(example, file, change, cause):
    rewrite(example, change, file)
    with pytest.raises(st.InputError, match=cause):
        st.read(example)


@pytest.mark.parametrize(
    "limit",
    ["bytes in a file", "rows in a table", "orders", "products", "distinct coordinates", "rack corners"],
)
def test_input_past_a_limit_is_refused(example, monkeypatch, limit):
    monkeypatch.setitem(LIMITS, limit, 3)
    with pytest.raises(st.InputError, match=f"{limit} are more than the limit of 3"):
        st.read(example)


def test_straight_lines_are_warned_about(example):
    (example / "racks.csv").unlink()
    with pytest.warns(st.InputWarning, match="straight lines"):
        st.read(example)


def test_a_matrix_may_be_asymmetric_and_needs_no_coordinates(tmp_path):
    (tmp_path / "export.csv").write_text("order,sku,bin\n1,a,2\n1,b,1\n")
    (tmp_path / "distances.csv").write_text("Metres\n;2;0;1\n0;9;0;1,5\n1;2;9;0\n2;0;3;9\n")
    (tmp_path / "warehouse.toml").write_text("start = 0\n[cart]\norders = 1\n")
    assert st.evaluate(st.read(tmp_path), iterations=1).batches == (
        st.Batch(("1",), ("1", "2"), 1.5 + 2 + 3),
    )
    (tmp_path / "distances.csv").write_text(",2,0,1\n0,9,0,\n1,2,9,0\n2,0,-3,9\n")
    with pytest.raises(
        st.InputError, match=r"(?s)row 2, column '1': '' is empty.*row 4, column '0': '-3' is negative"
    ):
        st.read(tmp_path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234,5", 1234.5),
        ("0,125", 0.125),
        ("\u22122", -2),
        ("1e3", 1000),
    ],
)
def test_numbers_that_can_be_read_one_way_only(text, value):
    assert values.number(text, None) == value


def test_the_picking_lines_export_reads_unedited(data, tmp_path):
    (tmp_path / "w.toml").write_text("start = [0, 5.5]\n[cart]\norders = 10\n[aisles]\ncross = [5.5, 50]\n")
    instance = st.read(data / "picking-lines" / "df_lines.csv", settings=tmp_path / "w.toml")
    assert (len(instance.orders.ids), len(instance.products.ids), len(instance.warehouse.points)) == (
        3584,
        1050,
        205 + 1,
    )
    assert instance.orders.wave_names == tuple(f"2018-12-{day:02}" for day in range(1, 17))


def test_the_footwear_locations_load(data, tmp_path):
    shutil.copy(data / "footwear" / "Storage_Location.csv", tmp_path)
    (tmp_path / "orders.csv").write_text("order,sku,location\n1,boot,A-14-12\n")
    (tmp_path / "warehouse.toml").write_text("start = [0, 0]\n[cart]\norders = 1\n")
    with pytest.warns(st.InputWarning):
        instance = st.read(tmp_path)
    assert len(instance.locations) == 2292 + 1
    assert st.evaluate(instance, iterations=1).cost == 2 * 352
