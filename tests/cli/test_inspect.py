"""The inspect command."""

import datetime
import json
import tomllib

import openpyxl
import pytest
from exports import write

import slaptorch as st

ORDERS = (
    "InvoiceNo,StockCode,Qty,InvoiceDate,Price\n1,sand,2,2026-03-02,1\n2,salt,1,2026-04-20,1\nC3,salt,-1,,1\n"
)


def test_it_shows_what_was_understood(run, tmp_path):
    code, out, err = run("inspect", write(tmp_path, ORDERS), "--plot", tmp_path / "floor.png")
    assert (code, err) == (0, "")
    for line in (
        "order       from 'InvoiceNo'",
        "not used: 'Price'",
        "days        2 with orders, from 2026-03-02 to 2026-04-20",
        "locations   3, of which 1 empty",
        "left out 1 row (returns, with a negative quantity), row 4",
    ):
        assert line in out
    assert (tmp_path / "floor.png").read_bytes().startswith(b"\x89PNG")
    facts = json.loads(run("inspect", tmp_path, "--json")[1])
    assert (facts["orders"], facts["left_out"][0]["count"], facts["problems"]) == (2, 1, [])


def test_it_shows_the_columns_of_tables_that_are_refused(run, tmp_path):
    code, out, err = run("inspect", write(tmp_path, ORDERS + "4,ghost,1,2026-04-20,1\n"))
    assert (code, "sku         from 'StockCode'" in out, "unknown product 'ghost'" in err) == (2, True, True)


def test_it_proposes_settings_that_work(run, tmp_path):
    (write(tmp_path, ORDERS + "4,POST,1,2026-04-20,1\n") / "warehouse.toml").unlink()
    assert "slaptorch inspect" in run("evaluate", tmp_path)[2]
    code, out, _ = run("inspect", tmp_path)
    assert (code, (tmp_path / "warehouse.toml").exists()) == (0, False)
    assert run("inspect", tmp_path, "--save-settings", tmp_path / "warehouse.toml")[0] == 0
    assert (tmp_path / "warehouse.toml").read_text() in out
    with pytest.warns(st.InputWarning):
        instance = st.read(tmp_path)
    floor = instance.warehouse.floor
    assert (instance.orders.ids, floor.along, floor.cross) == (("1", "2"), "y", (0, 40))
    assert "is there already" in run("inspect", tmp_path, "--save-settings", tmp_path / "warehouse.toml")[2]


def test_a_proposal_takes_the_depot_from_the_tables(run, example, tmp_path):
    (example / "warehouse.toml").unlink()
    assert 'start = "DOCK"' in run("inspect", example)[1]
    (tmp_path / "orders.csv").write_text("order,sku,bin\n1,sand,A\n")
    (tmp_path / "distances.csv").write_text(";A;0\nA;0;3\n0;3;0\n")
    code, out, _ = run("inspect", tmp_path)
    assert (code, 'start = "0"' in out, "[aisles]" in out) == (0, True, False)


def test_a_proposal_leaves_the_order_of_dates_to_the_owner(run, tmp_path):
    (write(tmp_path, "order,sku,date\n1,sand,02/03/2026\n") / "warehouse.toml").unlink()
    code, out, _ = run("inspect", tmp_path)
    assert (code, '# date_order = "dmy"' in out) == (2, True)


def test_it_counts_a_benchmark_file(run, benchmark_file):
    facts = json.loads(run("inspect", benchmark_file, "--json")[1])
    assert (facts["orders"], facts["to_slot"]) == (30, 12)


MOVES = "Ticket,Product,Spot\nT1,nut,S/A-02-1\nT1,bolt,S/A-08-1\nT2,rope,S/B-04-2\n"
COLUMNS = '[columns]\norder = "Ticket"\nlocation = "Spot"\n'


@pytest.mark.parametrize(
    ("settings", "code", "problem"),
    [
        (COLUMNS, 0, ""),
        (COLUMNS + '[codes]\npattern = "S/{aisle}-{bay}-{}"', 0, ""),
        ("start = [0, 0]\n" + COLUMNS, 2, "no columns for x and y"),
        ("strat = [0, 0]\n" + COLUMNS, 2, "did you mean 'start'"),
    ],
)
def test_it_proposes_the_rest_of_incomplete_settings(run, tmp_path, settings, code, problem):
    (write(tmp_path, MOVES, stock={}) / "warehouse.toml").write_text(settings)
    found, out, err = run("inspect", tmp_path, "--save-settings", tmp_path / "whole.toml")
    assert (found, problem in err) == (code, True)
    for line in ("from 'Ticket'", "orders      2,", "1.5 per order", "3.0 by 9.6 m", '"S/{aisle}-{bay}-{'):
        assert line in out
    assert st.read(tmp_path, settings=tmp_path / "whole.toml").orders.ids == ("T1", "T2")


@pytest.mark.parametrize("settings", ["", "start = "])
def test_it_counts_the_orders_where_nothing_else_can_be_read(run, tmp_path, settings):
    (write(tmp_path, ORDERS, stock={}) / "warehouse.toml").write_text(settings)
    code, out, _ = run("inspect", tmp_path, "--json")
    facts = json.loads(out)
    assert (code, facts["orders"], facts["days"], facts["left_out"][0]["count"]) == (2, 2, 50, 1)
    assert "from 2026-03-02 to 2026-04-20, a span of 50 days" in run("inspect", tmp_path)[1]


def test_a_unit_that_looks_like_mathematics_stays_text(run, tmp_path):
    write(tmp_path, ORDERS, "unit = '$\\m$'")
    assert run("inspect", tmp_path, "--plot", tmp_path / "floor.svg")[0] == 0
    assert run("reslot", tmp_path, "--iterations", 2, "--workers", 1, "--report", tmp_path / "r.html")[0] == 0


LINES = list(enumerate("abacbadcab" * 2, 1))
HOMES = {"a": "A-01-1", "b": "B-04-2", "c": "C-09-1", "d": "A-12-3"}


def inspected(run, folder, header="order,sku", line="{order},{sku}", homes=HOMES, more=""):
    """The exit code and facts of `inspect`, which saves its settings, for the lines above."""
    rows = (line.format(order=order, sku=sku, bin=HOMES[sku], number=ord(sku)) for order, sku in LINES)
    (folder / "orders.csv").write_text("\n".join([header, *rows]))
    if homes:
        rows = (f'{sku},"{at}"' for sku, at in homes.items())
        (folder / "products.csv").write_text("\n".join(["sku,bin", *rows, more]))
    code, out, _ = run("inspect", folder, "--json", "--save-settings", folder / "warehouse.toml")
    return code, json.loads(out)


def saved(folder):
    return tomllib.loads((folder / "warehouse.toml").read_text())


def test_it_matches_ids_that_lost_their_zeros(run, tmp_path):
    homes = {ord(sku): at for sku, at in HOMES.items()}
    code, facts = inspected(run, tmp_path, line="{order},00{number}", homes=homes)
    assert (code, facts["orders"], "unknown_products" in saved(tmp_path)) == (0, 20, False)


def test_it_offers_no_remedy_that_loses_the_orders(run, tmp_path):
    code, facts = inspected(run, tmp_path, homes={sku: HOMES[sku] for sku in "bcd"})
    assert (code, saved(tmp_path), "skip" in facts["proposed_settings"]) == (2, {}, False)


@pytest.mark.parametrize("area", ["77-IN-GATE", "IN-GO-1", "902-00-00", "DOOR"])
def test_it_names_an_area_that_is_no_bin(run, tmp_path, area):
    code, facts = inspected(run, tmp_path, more=f"a,{area}")
    assert (code, facts["orders"], facts["locations"]) == (0, 20, 4)
    assert f"takes {area!r} for no bin" in facts["proposed_settings"]


def test_it_lists_aisles_that_are_letters_and_numbers(run, tmp_path):
    code, facts = inspected(run, tmp_path, homes=HOMES | {"a": "2-01-1"})
    assert (code, facts["orders"], saved(tmp_path)["codes"]["aisles"]) == (0, 20, ["A", "B", "C", "2"])


@pytest.mark.parametrize("separator", [", ", ";", " / ", " ", " (4), "])
def test_several_bins_in_one_cell_are_refused_as_that(run, tmp_path, separator):
    code, facts = inspected(run, tmp_path, homes=HOMES | {"d": f"A-12-3{separator}B-01-1"})
    assert (code, "products.csv, row 5" in facts["problems"][0]) == (2, True)
    assert "names several bins" in facts["problems"][0]


@pytest.mark.parametrize(
    ("codes", "pattern", "width"),
    [
        ("410101 420402 430901 411203", "{aisle:2}{bay:2}{level:2}", 6),
        ("101011 102042 103091 101123", "{aisle:3}{bay:2}{level:1}", 6),
        ("A01-01-1 A02-04-2 B01-09-1 B03-12-3", "{aisle}-{bay}-{level}", 12),
    ],
)
def test_it_finds_the_aisles_in_bin_codes(run, tmp_path, codes, pattern, width):
    _, facts = inspected(run, tmp_path, homes=dict(zip(HOMES, codes.split(), strict=True)))
    assert (saved(tmp_path)["codes"]["pattern"], facts["floor_size"]) == (
        pattern,
        [width, pytest.approx(14.4)],
    )


def test_settings_that_are_saved_after_a_refusal_hold_only_the_answers_that_work(run, tmp_path):
    code, facts = inspected(run, tmp_path, "order,sku,Tag,Where", "{order},{sku},x{number},{bin}", homes=None)
    assert (code, saved(tmp_path), "Tag" in facts["proposed_settings"]) == (2, {}, False)
    answered = facts["proposed_settings"].replace("# [columns]\n# ", "[columns]\n")
    (tmp_path / "warehouse.toml").write_text(answered)
    assert '"{aisle}-{bay}-{level}"' in run("inspect", tmp_path)[1]


def test_it_offers_another_column_for_a_quantity_that_is_always_zero(run, tmp_path):
    code, facts = inspected(run, tmp_path, "order,sku,Qty,Moved Qty", "{order},{sku},0,2")
    assert code == 2
    assert '# quantity = "Moved Qty"  # if that is what was picked: 20 orders' in facts["proposed_settings"]


def test_an_empty_column_of_waves_is_passed_over(run, tmp_path):
    code, facts = inspected(run, tmp_path, "order,sku,wave", "{order},{sku},")
    assert (code, facts["orders"]) == (0, 20)


@pytest.mark.parametrize("given", ["", '[columns]\nlocation = ["Pos X", "Pos Y"]'])
def test_coordinates_without_ids_are_locations(run, tmp_path, given):
    (tmp_path / "orders.csv").write_text("order,sku\n1,a\n2,b\n")
    (tmp_path / "products.csv").write_text("sku,Pos X,Pos Y\na,1,4\nb,8,26\n")
    (tmp_path / "warehouse.toml").write_text(given)
    facts = json.loads(run("inspect", tmp_path, "--json")[1])
    assert (facts["locations"], facts["floor_size"][0], facts["problems"]) == (2, 7, [])


def test_bins_that_became_dates_are_refused_as_that(run, tmp_path):
    rows = [["order", "sku", "bin"], *([n, f"p{n}", datetime.date(2000 + n, n, 4)] for n in (1, 2, 3))]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    code, out, err = run("inspect", tmp_path)
    assert (code, "pattern" in out, "is a date, which a spreadsheet" in err) == (2, False, True)


def test_rows_of_orders_above_rows_of_items_are_refused_as_that(run, tmp_path):
    _, facts = inspected(run, tmp_path, "Rec,Sku,Qty", "H,{order},2026-03-02\nL,{sku},1")
    assert "two kinds of row or more, which begin with 'H', 'L'" in facts["problems"][0]


def test_a_file_that_cannot_be_opened_is_a_problem_in_the_json(run, tmp_path):
    (tmp_path / "orders.csv").write_bytes(b"order,sku,bin\n1,sa\0nd,A-1-1\n2,salt,A-2-1\n")
    code, out, _ = run("inspect", tmp_path, "--json")
    assert (code, "orders.csv" in json.loads(out)["problems"][0]) == (2, True)


def test_every_command_can_account_for_the_rows(run, tmp_path):
    account = "orders.csv: 3 rows read, 2 used, 1 left out (1: returns, with a negative quantity)"
    write(tmp_path, ORDERS)
    assert account in run("--rows", "evaluate", tmp_path, "--iterations", 1)[2]
    assert account not in run("evaluate", tmp_path, "--iterations", 1)[2]
    orders = json.loads(run("inspect", tmp_path, "--json")[1])["tables"][1]
    assert (orders["read"], orders["used"]) == (3, 2)
