"""`apply` changes the locations in a site's own product table, and nothing else."""

import csv
import datetime
import gzip
import json
import logging
import os
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pandas
import pytest
import xlsxwriter
import xlwt
from odf import draw, opendocument, table, text

import slaptorch as st
from slaptorch.io import ApplyOptions, apply_move_list
from slaptorch.runtime import locked

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
CODES = '[cart]\norders = 1\n[codes]\npattern = "{aisle}-{bay}"\naisle_spacing = 3\nbay_width = 1\n'
BINS = "location\nA-1\nA-2\nA-3\nA-4\n"
MOVES = "sku,from,to\n'007,A-3,A-1\ntea,A-1,A-3\nnew,,A-2\n"
AFTER = {"007": "A-1", "tea": "A-3", "new": "A-2"}
ROWS = [["Item", "Bin", "Price"], ["007", "A-3", 1.5], ["tea", "A-1", 2], ["new", None, 3]]


@pytest.fixture
def site(tmp_path):
    """Makes a site's folder, and a move list beside it, of files given by name. None leaves one out."""

    def make(files, moves=MOVES):
        usual = {"orders.csv": "order,sku\n1,007\n2,tea\n", "locations.csv": BINS, "warehouse.toml": CODES}
        (folder := tmp_path / "site").mkdir()
        for name, content in (usual | files).items():
            if content is not None:
                (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "moves.csv").write_text(moves)
        return folder, tmp_path / "moves.csv"

    return make


def stocked(folder):
    instance = st.read(folder)
    return dict(
        zip(instance.products.ids, (instance.locations[at] for at in instance.products.location), strict=True)
    )


TEXTS = {
    "excel": (
        'Bestand März\r\n\r\nItem;Text;Bin\r\n="007";"a;""b""\nc";{}\r\ntea;1,50 €;"{}"\r\nnew;{}',
        "cp1252",
    ),
    "unicode": ("\ufeffBin\tItem\n{}\t007\n{}\ttea\n{}\tnew\n", "utf-16-be"),
    "padded": ("\ufeff| Item | Bin |\r|------|-----|\r| 007  | {} |\r| tea  | {} |\r| new  |{}|\r", "utf-8"),
}


@pytest.mark.parametrize("packed", [False, True], ids=["plain", "gzip"])
@pytest.mark.parametrize("form", TEXTS)
def test_a_text_table_keeps_every_other_byte(run, site, form, packed):
    (template, encoding), name = TEXTS[form], "products.csv" + ".gz" * packed
    before = template.format("A-3", "A-1", "").encode(encoding)
    folder, moves = site({name: gzip.compress(before) if packed else before})
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    after = (folder / name).read_bytes()
    expected = template.format("A-1", "A-3", ";A-2" if form == "excel" else "A-2").encode(encoding)
    assert (gzip.decompress(after) if packed else after) == expected


def test_nothing_is_overwritten_untold_and_a_second_run_changes_nothing(run, site):
    folder, moves = site({"products.csv": (before := "sku,bin\n007,A-3\ntea,A-1\nnew,\n")})
    code, out, _ = run("apply", folder, moves)
    copy, own = folder / "products-updated.csv", folder / "products.csv"
    assert (code, out.splitlines()[0], own.read_text()) == (0, "Applied 3 of the list's 3 rows.", before)
    for extra in (
        [],
        ["--out", own],
        ["--out", folder / "orders.csv", "--overwrite"],
        ["--out", moves, "--overwrite"],
    ):
        assert run("apply", folder, moves, *extra)[0] == 2
    assert own.read_text() == before
    facts = json.loads(run("apply", folder, moves, "--overwrite", "--json")[1])
    assert (facts["applied"], own.read_text(), stocked(folder)) == ([2, 3, 4], copy.read_text(), AFTER)
    assert facts["written"] == [str(own), str(folder / "last-moves.json")]
    facts = json.loads(run("apply", folder, moves, "--overwrite", "--json")[1])
    assert (facts["already_applied"], facts["written"], stocked(folder)) == ([2, 3, 4], [], AFTER)


def test_a_list_without_a_tick_in_its_column_is_applied_only_on_request(run, site):
    folder, moves = site({"products.csv": "sku,bin\n007,A-3\ntea,A-1\n"}, "sku,from,to,done\ntea,A-1,A-2,\n")
    code, _, err = run("apply", folder, moves, "--overwrite")
    assert (code, "no move is ticked in column 'done'" in err) == (2, True)
    assert (run("apply", folder, moves, "--overwrite", "--all")[0], stocked(folder)["tea"]) == (0, "A-2")


def test_a_workbook_keeps_its_other_sheets_formulas_and_formats(run, site):
    folder, moves = site({"orders.csv": None})
    book = openpyxl.Workbook()
    for title, rows in {"Orders": [["order", "sku"], [1, "tea"]], "Products": ROWS}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    sheet["D2"], sheet["B2"].font = "=C2*2", openpyxl.styles.Font(bold=True)
    book.save(path := folder / "book.xlsx")
    assert run("apply", folder, moves)[0] == 0
    old, new = zipfile.ZipFile(path), zipfile.ZipFile(folder / "book-updated.xlsx")
    assert [name for name in old.namelist() if old.read(name) != new.read(name)] == [
        "xl/worksheets/sheet3.xml"
    ]
    sheet = openpyxl.load_workbook(folder / "book-updated.xlsx")["Products"]
    assert (list(sheet.values)[1:], sheet["B2"].font.bold) == (
        [("007", "A-1", 1.5, "=C2*2"), ("tea", "A-3", 2, None), ("new", "A-2", 3, None)],
        True,
    )
    assert (run("apply", folder, moves, "--overwrite")[0], stocked(folder)) == (0, AFTER)


def test_a_merged_cell_that_would_take_another_product_along_stops_the_writing(run, site):
    folder, moves = site({"locations.csv": "location,capacity\nA-1,9\nA-2,9\n"}, "sku,from,to\n007,A-1,A-2\n")
    book = openpyxl.Workbook()
    for row in [["sku", "bin", "volume"], ["007", "A-1", 1], ["tea", None, 1]]:
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(path := folder / "products.xlsx")
    before, (code, _, err) = path.read_bytes(), run("apply", folder, moves, "--overwrite")
    assert (code, "product 'tea' would be misplaced" in err, path.read_bytes()) == (2, True, before)


def save_ods(path):
    """With runs of equal cells, as LibreOffice stores them."""
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Stock & more")
    for cells in [
        ["Item", "Note", "Bin", "Spare"],
        ["007", ("A-3", 3)],
        ["tea", "", "A-1"],
        ["new", ("", 1000)],
    ]:
        sheet.addElement(row := table.TableRow())
        for value, count in (cell if isinstance(cell, tuple) else (cell, 1) for cell in cells):
            row.addElement(
                cell := table.TableCell(
                    numbercolumnsrepeated=count, **{"valuetype": "string"} if value else {}
                )
            )
            if value:
                cell.addElement(text.P(text=value))
    book.spreadsheet.addElement(sheet)
    book.save(path)


def test_opendocument_and_parquet_tables_are_changed_in_place(run, site):
    folder, moves = site({})
    save_ods(path := folder / "products.ods")
    assert (run("apply", folder, moves, "--overwrite")[0], stocked(folder)) == (0, AFTER)
    assert pandas.read_excel(path, dtype=str).iloc[0].tolist() == ["007", "A-3", "A-1", "A-3"]
    path.unlink()
    (before := pandas.DataFrame(ROWS[1:], columns=ROWS[0])).to_parquet(path := folder / "products.parquet")
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    assert pandas.read_parquet(path).equals(before.assign(Bin=list(AFTER.values())))


def test_a_form_that_cannot_be_edited_is_copied_and_never_replaced(run, site):
    folder, moves = site({})
    sheet = (book := xlwt.Workbook()).add_sheet("Stock")
    for row, cells in enumerate(ROWS):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    book.save(folder / "products.xls")
    assert [run("apply", folder, moves, *extra)[0] for extra in (["--overwrite"], [])] == [2, 0]
    copy = (folder / "products-updated.csv").read_text("utf-8-sig")
    assert copy == "Item,Bin,Price\n'007,A-1,1.5\ntea,A-3,2\nnew,A-2,3\n"


def test_a_list_of_bins_keeps_each_bin_once_with_its_own_coordinates(run, site):
    rows = "sku,aisle,bay,x,y,stock\n007,A,3,0,3,5\ntea,A,1,0,1,7\n,B,2,4,2,\ntea,B,9,4,9,0\n"
    settings = 'start = [0, 0]\n[columns]\nlocation = ["aisle", "bay"]\n'
    files = {"products.csv": rows, "locations.csv": None, "warehouse.toml": settings}
    folder, moves = site(files, "sku,from,to\n007,A-3,B-2\ntea,A-1,B-9\n")
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    assert (folder / "products.csv").read_text() == (
        "sku,aisle,bay,x,y,stock\n007,B,2,4,2,5\ntea,B,9,4,9,7\n,A,3,0,3,\ntea,A,1,0,1,0\n"
    )


def test_only_the_bin_that_moves_changes_and_not_a_row_that_the_settings_leave_out(run, site):
    rows = "sku,bin,plant\ntea,A-1,north\ntea,A-3,north\ntea,A-3,south\n007,A-4,north\n"
    files = {"products.csv": rows, "warehouse.toml": CODES + '[keep_rows.products]\nplant = "north"\n'}
    folder, moves = site(files, "sku,from,to\ntea,A-3,A-2\n")
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    assert (folder / "products.csv").read_text() == rows.replace("A-3,north", "A-2,north")


def test_a_site_of_orders_alone_gets_a_product_table_with_their_headings_and_facts(run, site):
    orders = "Order No,Article,Pick Bin,Unit Weight\n1,007,A-3,1.5\n2,tea,A-1,2\n3,007,A-3,\n"
    folder, moves = site({"orders.csv": orders, "locations.csv": None}, MOVES.replace("new,,A-2\n", ""))
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    assert (folder / "products.csv").read_text(
        "utf-8-sig"
    ) == "Article,Pick Bin,Unit Weight\n'007,A-1,1.5\ntea,A-3,2\n"
    assert ((folder / "orders.csv").read_text(), stocked(folder)) == (orders, {"007": "A-1", "tea": "A-3"})


def test_the_wms_table_has_the_headings_asked_for_and_the_ids_as_they_are(run, site, tmp_path):
    folder, moves = site({"products.csv": "sku,bin\n007,A-3\ntea,A-1\nnew,\n"})
    wms = ["--wms", tmp_path / "wms.csv", "--wms-headings"]
    assert run("apply", folder, moves, *wms, "Item")[0] == 2
    assert run("apply", folder, moves, *wms, "Item;Old;New")[0] == 0
    assert (tmp_path / "wms.csv").read_bytes() == b"Item;Old;New\n007;A-3;A-1\ntea;A-1;A-3\nnew;;A-2\n"
    assert (
        "wms.csv: is there already" in run("apply", folder, moves, "--out", tmp_path / "new.csv", *wms[:2])[2]
    )


@pytest.mark.parametrize(("tick", "bays"), [("", 1 + 3), ("x", 1 + 2)])
def test_evaluate_takes_the_ticked_moves_or_else_all(run, site, tick, bays):
    moves = f"sku,from,to,done\nnew,,A-4,\n007,A-3,A-1,{tick}\ntea,A-2,A-3,\n"
    folder, moves = site({"products.csv": "sku,bin\n007,A-3\ntea,A-2\nnew,\n"}, moves)
    assert json.loads(run("evaluate", folder, moves, "--iterations", 1, "--json")[1])["cost"] == 2 * bays


TABLE = "sku,bin\n007,A-3\ntea,A-1\nnew,\n"
TEA_MOVES = "sku,from,to\ntea,A-1,A-2\n"


def refused(run, folder, moves, *options):
    """The message of a run that must fail and change no file, and the text of each file that it adds."""
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, _, err = run("apply", folder, moves, "--overwrite", *options)
    assert code == 2
    assert {path: path.read_bytes() for path in before} == before
    added = [path for path in folder.glob("[!.]*") if path not in before]
    return err, {path.name: path.read_text("utf-8-sig") for path in added}


@pytest.mark.parametrize(
    ("encoding", "twin"), [("cp932", b"\xfa\x54\xed\x40"), ("cp950", b"\xa2\xcc\xf9\xf9")]
)
def test_characters_with_two_codes_keep_the_one_that_they_have(run, site, encoding, twin):
    assert twin.decode(encoding).encode(encoding) != twin
    before = b"sku,note,bin,more\n007,%b,A-3,\ntea,%b,A-1,%b\n" % (twin, twin, twin)
    settings = f'encoding = "{encoding}"\n{CODES}'
    folder, moves = site({"products.csv": before, "warehouse.toml": settings}, TEA_MOVES)
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    assert (folder / "products.csv").read_bytes() == before.replace(b"A-1", b"A-2")


def test_a_run_waits_for_the_lock_and_then_reads_what_the_other_wrote(site, caplog):
    folder, moves = site({"products.csv": TABLE}, TEA_MOVES)
    with caplog.at_level(logging.INFO, "slaptorch"), ThreadPoolExecutor(1) as pool:
        with locked(folder):
            waiting = pool.submit(apply_move_list, folder, moves, ApplyOptions(overwrite=True))
            while not (waiting.done() or "Waiting for another run" in caplog.text):
                time.sleep(0.01)
            (folder / "products.csv").write_text(TABLE.replace("A-3", "A-4"))
            with pytest.raises(st.InputError, match="another run is still changing it"), locked(folder, 0):
                pass
        waiting.result()
    assert (folder / "products.csv").read_text() == "sku,bin\n007,A-4\ntea,A-2\nnew,\n"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="a named pipe holds the run up")
def test_a_table_that_another_program_saves_during_the_run_is_left_alone(site, tmp_path):
    folder, moves = site({"products.csv": TABLE}, TEA_MOVES)
    moves.unlink()
    os.mkfifo(moves)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(apply_move_list, folder, moves, ApplyOptions(overwrite=True))
        with moves.open("w") as pipe:  # This returns once the site is read, and the list is asked for.
            (folder / "products.csv").write_text(saved := TABLE + "jam,A-4\n")
            pipe.write(TEA_MOVES)
        with pytest.raises(st.InputError, match="another program has changed it"):
            running.result()
    assert (folder / "products.csv").read_text() == saved


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_the_table_its_copy_and_its_backup_have_the_same_owner_and_permissions(run, site):
    folder, moves = site({"products.csv": TABLE})
    (own := folder / "products.csv").chmod(0o640)
    if os.geteuid() == 0:
        os.chown(own, 4321, 4321)
        os.chown(folder, 4321, 4322)
    before = own.stat()
    run("apply", folder, moves)
    backup = Path(json.loads(run("apply", folder, moves, "--overwrite", "--json")[1])["backup"])
    assert backup.read_text() == TABLE
    assert backup.parent.stat().st_gid == folder.stat().st_gid
    for after in (own.stat(), backup.stat(), (folder / "products-updated.csv").stat()):
        assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)


def test_without_a_backup_the_table_is_not_replaced(run, site):
    folder, moves = site({"products.csv": TABLE, "slaptorch-backups": "a file in the way"})
    assert "slaptorch-backups: cannot be used as a folder" in refused(run, folder, moves)[0]


@pytest.mark.parametrize("unused", [{"products.csv": "sku,price\ntea,3\n"}, {}], ids=["there", "missing"])
def test_no_table_is_written_where_the_site_would_not_read_it(run, site, unused):
    files = {"orders.csv": "order,sku,bin\n1,tea,A-1\n", "warehouse.toml": CODES + '[files]\nproducts = ""\n'}
    err, added = refused(run, *site(files | unused, TEA_MOVES))
    assert ("cannot be changed in place" in err, added) == (True, {})


def test_an_export_that_is_called_products_is_not_replaced_by_a_first_table(run, site):
    folder, moves = site(
        {"orders.csv": None, "products.csv": (orders := "order,sku,bin\n1,tea,A-1\n")}, TEA_MOVES
    )
    assert run("apply", folder / "products.csv", moves, "--overwrite")[0] == 2
    assert (folder / "products.csv").read_text() == orders


def test_a_first_table_guards_its_text_and_reads_back_the_same(run, site):
    orders = "order,sku,bin,description\n1,=A1,A-3,@home\n1,tea,A-1,3-4\n"
    folder, moves = site({"orders.csv": orders}, TEA_MOVES)
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    rows = list(csv.reader((folder / "products.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1:] == [['="=A1"', "A-3", '="@home"'], ["tea", "A-2", "'3-4"]]
    assert stocked(folder) == {"=A1": "A-3", "tea": "A-2"}


def test_a_first_table_that_would_bring_other_orders_in_is_refused(run, site):
    orders = "order,sku,bin\n1,tea,A-1\n2,tea,DOCK-1\n" + "".join(f"{n},tea,A-1\n" for n in range(3, 30))
    settings = f'unknown_locations = "skip"\n{CODES}'
    err, added = refused(run, *site({"orders.csv": orders, "warehouse.toml": settings}, TEA_MOVES))
    assert "would count as picks, such as order '2': 29 orders for today's 28" in err
    assert added == {"moves-to-be-updated.csv": TEA_MOVES}


def test_rows_of_one_bin_that_may_be_two_sites_are_moved_only_on_request(run, site):
    rows = "sku,bin,held for\ntea,A-1,10\ntea,A-1,20\n007,A-3,10\n"
    folder, moves = site({"products.csv": rows}, TEA_MOVES)
    err, added = refused(run, folder, moves)
    assert 'keep_rows.products = { "held for" = ["10"] }' in err
    assert added == {"moves-to-be-updated.csv": TEA_MOVES}
    assert run("apply", folder, moves, "--overwrite", "--every-row")[0] == 0
    assert (folder / "products.csv").read_text() == rows.replace("A-1", "A-2")


def test_an_empty_bin_that_two_sites_list_is_not_given_to_either(run, site):
    rows = "sku,bin,held for\n,A-2,20\n,A-2,10\ntea,A-1,10\n007,A-3,10\n"
    assert "bin 'A-2' has rows with '20', '10'" in refused(run, *site({"products.csv": rows}, TEA_MOVES))[0]


def test_the_lots_of_one_bin_move_together(run, site):
    rows = "sku,bin,lot,expiry\ntea,A-1,T1,2027-01-31\ntea,A-1,T2,2027-06-30\n007,A-3,S1,2027-01-31\n"
    folder, moves = site({"products.csv": rows}, TEA_MOVES)
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    assert (folder / "products.csv").read_text() == rows.replace("A-1", "A-2")


def test_a_cell_that_an_array_formula_fills_is_refused_and_the_values_go_to_a_free_name(run, site):
    folder, moves = site({"products-updated.csv": "an earlier copy"}, TEA_MOVES)
    with xlsxwriter.Workbook(folder / "products.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["sku", "007", "tea"])
        sheet.write("B1", "bin")
        sheet.write_array_formula("B2:B3", '{={"A-3";"A-1"}}', None, "A-3")
        sheet.write("B3", "A-1")
    err, added = refused(run, folder, moves)
    assert "row 3 gets a cell that must change from the array formula in row 2" in err
    assert added == {"products-2-updated.csv": "sku,bin\n'007,A-3\ntea,A-2\n"}


def ods_cells(rows):
    """A spreadsheet, and its cells row by row."""
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet := table.Table(name="Stock"))
    cells = []
    for values in rows:
        sheet.addElement(row := table.TableRow())
        for value in values:
            row.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=value))
            cells.append(cell)
    return book, cells


def test_an_opendocument_cell_keeps_its_picture(run, site):
    folder, moves = site({}, TEA_MOVES)
    book, cells = ods_cells([["sku", "bin"], ["007", "A-3"], ["tea", "A-1"]])
    cells[-1].addElement(frame := draw.Frame(name="shelf"))
    frame.addElement(image := draw.Image(href=book.addPicture("Pictures/shelf.png", "image/png", b"png")))
    image.addElement(text.P())
    book.save(path := folder / "products.ods")
    assert (run("apply", folder, moves, "--overwrite")[0], stocked(folder)["tea"]) == (0, "A-2")
    (kept,) = opendocument.load(path).getElementsByType(draw.Image)
    assert kept.getAttribute("href") == "Pictures/shelf.png"


@pytest.mark.parametrize("loss", ["array formula", "link"])
def test_an_opendocument_cell_that_would_lose_something_is_refused(run, site, loss):
    folder, moves = site({}, TEA_MOVES)
    book, cells = ods_cells([["sku", "bin"], ["007", "A-3"], ["tea", "A-1"]])
    if loss == "link":
        cells[-1].firstChild.addElement(text.A(href="plan.pdf"))
    else:
        cells[3].setAttribute("formula", 'of:={"A-3"|"A-1"}')
        cells[3].setAttribute("numbermatrixrowsspanned", 2)
    book.save(folder / "products.ods")
    err, added = refused(run, folder, moves)
    assert (loss in err, list(added)) == (True, ["products-updated.csv"])


def test_a_cell_that_is_merged_with_the_location_is_not_changed_along(run, site):
    folder, moves = site({}, TEA_MOVES)
    book = openpyxl.Workbook()
    for row in [["sku", "bin", "remark"], ["007", "A-3", "fragile"], ["tea", "A-1"]]:
        book.active.append(row)
    book.active.merge_cells("B3:C3")
    book.save(folder / "products.xlsx")
    assert "row 3 would read back with 'A-2' for 'A-1'" in refused(run, folder, moves)[0]


def test_a_parquet_table_keeps_an_index_that_is_stored_as_a_range(run, site):
    folder, moves = site({"orders.csv": "order,sku\n1,5\n"}, "sku,from,to\n6,A-1,A-2\n")
    before = pandas.DataFrame(
        {"bin": ["A-3", "A-1"], "remark": ["x", "y"]}, pandas.RangeIndex(5, 7, name="sku")
    )
    before.to_parquet(path := folder / "products.parquet")
    assert run("apply", folder, moves, "--overwrite")[0] == 0
    assert pandas.read_parquet(path).equals(before.assign(bin=["A-3", "A-2"]))


def test_the_log_is_in_the_sites_folder_with_the_promise_of_the_chains_that_were_completed(run, site):
    rows = "chain;sku;from;to;chain_saving (min);done\n1;tea;A-1;A-2;2,5;x\n2;007;A-3;A-4;1,25;\n"
    folder, moves = site({"warehouse.toml": CODES + '[files]\nproducts = "master/stock.csv"\n'}, rows)
    (folder / "master").mkdir()
    (folder / "master" / "stock.csv").write_text(TABLE)
    for options in ([], ["--overwrite"]):
        assert run("apply", folder, moves, *options)[0] == 0
    (logged,) = json.loads((folder / "last-moves.json").read_text())["lists"]
    assert logged["about"] == {"file": "moves.csv", "rows": 2, "applied": 1, "saving": 2.5, "unit": "min"}
    assert logged["in_table"]
    assert (datetime.date.today() - datetime.date.fromisoformat(logged["date"])).days in (0, 1)


def test_a_saving_that_is_no_number_stops_no_move(run, site):
    folder, moves = site({"products.csv": TABLE}, "Chain,SKU,From,To,Chain Saving\n1,tea,A-1,A-2,n/a\n")
    code, out, _ = run("apply", folder, moves, "--overwrite")
    assert (code, "so the log has no promise" in out) == (0, True)


def test_the_log_has_the_verdict_of_a_workbook(run, site, tmp_path):
    folder, _ = site({"products.csv": "sku,bin\n007,A-4\ntea,A-3\n"})
    instance = st.read(folder)
    st.report.write_workbook(path := tmp_path / "week.xlsx", instance, st.reslot(instance, iterations=1))
    assert run("apply", folder, path, "--all", "--overwrite")[0] == 0
    (logged,) = json.loads((folder / "last-moves.json").read_text())["lists"]
    assert logged["about"]["verdict"] == openpyxl.load_workbook(path).worksheets[0]["A1"].value
