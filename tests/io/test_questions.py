"""Questions about unused columns, bins that are marked, and the account of rows."""

import random
import re
import tomllib

import numpy as np
import openpyxl
import pytest
import xlwt
from exports import CODES, warned
from odf import table, text
from odf.opendocument import OpenDocumentSpreadsheet

import slaptorch as st

BINS = [f"{aisle}-{bay:02}-1" for aisle in "ABCD" for bay in range(1, 13)]
SKUS = [f"p{number}" for number in range(16)]
HOME = dict(zip(SKUS, random.Random(0).sample(BINS[4:], len(SKUS)), strict=True))
SPARE = [name for name in BINS if name not in HOME.values()]


def lines(count=40, seed=0):
    """Orders of two products each."""
    rng = random.Random(seed)
    return [
        {"order": 100 + order, "sku": sku, "qty": 1} for order in range(count) for sku in rng.sample(SKUS, 2)
    ]


def stock(**columns):
    return [{"sku": sku, "bin": at, **columns} for sku, at in HOME.items()]


def second_bins(**columns):
    return [{"sku": sku, "bin": at, **columns} for sku, at in zip(SKUS, SPARE, strict=False)]


def read(*tables, **more):
    return warned(st.from_tables, *tables, settings={"cart": {"orders": 1}, "codes": CODES} | more)


def answers(message):
    """The settings in a question, by what they mean."""
    found = re.findall(r"^    (.*)  # (.*)$", str(message), re.MULTILINE)
    return {meaning: tomllib.loads(setting) for setting, meaning in found}


def question(*tables, **more):
    with pytest.raises(st.InputError) as raised:
        read(*tables, **more)
    return str(raised.value)


def bins_of(instance):
    return {
        (sku, instance.locations[at])
        for sku, at in zip(instance.products.ids, instance.products.location, strict=True)
    }


def targets(instance):
    allowed = instance.storage.allows(0, np.arange(len(instance.locations))) & instance.warehouse.holds_stock
    return {instance.locations[at] for at in np.flatnonzero(allowed)}


@pytest.mark.parametrize(
    ("of_orders", "of_stock", "here", "there"),
    [("Plant", "Plant", "10", "20"), ("Ships", "Hall", "Leeds", "York")],
)
def test_two_sites_stop_the_reading_and_each_answer_works(of_orders, of_stock, here, there):
    orders = [line | {of_orders: here if line["order"] % 4 else there} for line in lines()]
    products = stock(**{of_stock: here}) + second_bins(**{of_stock: there})
    asked = question(orders, products)
    assert f"column {of_stock!r}" in asked
    first, second, both = (read(orders, products, **answer) for answer in answers(asked).values())
    assert (len(first[0].orders.ids), bins_of(first[0])) == (30, {*HOME.items()})
    assert (len(second[0].orders.ids), len(both[0].orders.ids)) == (10, 40)
    assert not answers(first[1] + second[1] + both[1])


def test_sites_with_the_same_bin_codes_and_other_products_are_noticed():
    other = [{"sku": f"q{sku}", "bin": at, "Whs": "2"} for sku, at in HOME.items()]
    assert "the same bin holds other products" in question(lines(), stock(Whs="1") + other)


def test_sites_in_a_history_of_picks_are_noticed_and_pickers_are_not():
    there = {row["sku"]: row["bin"] for row in second_bins()}
    picks = [line | {"bin": (HOME if line["order"] % 2 else there)[line["sku"]]} for line in lines(80)]
    sites = [line | {"Who": "ab"[line["order"] % 2]} for line in picks]
    assert "column 'Who'" in question(sites, several_locations="latest")
    pickers = [line | {"Who": "abc"[line["order"] % 3]} for line in picks]
    assert "Who" not in read(pickers, several_locations="all")[1]


def test_orders_must_be_narrowed_to_the_site_that_the_products_are():
    orders = [line | {"Site": "NS"[line["order"] % 2]} for line in lines()]
    products = stock(Site="N") + second_bins(Site="S")
    narrowed = {"keep_rows": {"products": {"Site": "N"}}}
    answer = answers(question(orders, products, **narrowed))["they were not picked here"]
    assert len(read(orders, products, **narrowed, **answer)[0].orders.ids) == 20


@pytest.mark.parametrize("is_in_locations", [False, True])
def test_reserve_is_asked_about_and_then_neither_picked_from_nor_filled(is_in_locations):
    tables = [stock(Use="face") + second_bins(Use="bulk")]
    if is_in_locations:
        tables = [stock() + second_bins(), [{"bin": row["bin"], "Use": row["Use"]} for row in tables[0]]]
    answer = answers(question(lines(), *tables))["bins with 'bulk' are reserve"]
    instance, warnings = read(lines(), *tables, **answer)
    assert (bins_of(instance), targets(instance)) == ({*HOME.items()}, {*HOME.values()})
    assert not answers(warnings)


def test_bins_that_no_line_names_are_taken_for_reserve_until_the_owner_says_otherwise():
    orders = [line | {"Taken at": HOME[line["sku"]]} for line in lines()]
    products = stock(Use="1") + second_bins(Use="2")[:3]
    instance, warnings = read(orders, products)
    assert (bins_of(instance), "column 'Use'" in warnings) == ({*HOME.items()}, True)
    assert (
        len(bins_of(read(orders, products, **answers(warnings)["they are picked from as any other"])[0]))
        == 19
    )


def test_a_product_that_lies_only_in_reserve_is_picked_there():
    instance, _ = read(lines(), stock(), reserve_bins={"bin": HOME["p3"]})
    assert (bins_of(instance), HOME["p3"] in targets(instance)) == ({*HOME.items()}, False)


def test_reserve_in_a_history_of_picks_keeps_its_lines():
    orders = [line | {"bin": HOME[line["sku"]]} for line in lines()] + [
        {"order": 1, "sku": "p0", "qty": 1, "bin": "A-01-9"}
    ]
    instance, _ = read(orders, reserve_bins={"bin": "*-9"})
    assert (len(instance.orders.ids), bins_of(instance)) == (41, {*HOME.items()})


def test_blocked_bins_are_named_and_then_get_no_move():
    locations = [{"bin": name, "Code": "X7" if name in BINS[:2] else "00"} for name in BINS]
    unmarked, warnings = read(lines(), stock(), locations)
    marked, quiet = read(lines(), stock(), locations, **answers(warnings)["nothing may be put there"])
    assert (targets(marked), answers(quiet)) == ({*BINS[2:]}, {})
    for instance, is_used in ((unmarked, True), (marked, False)):
        after = st.reslot(instance, iterations=2, max_moves=6, workers=1).plan.assignment
        assert bool({*after.values()} & {*BINS[:2]}) == is_used


def test_many_blocked_bins_stop_the_reading_but_bins_that_are_only_called_empty_do_not():
    def locations(odd, listed):
        return [{"bin": name, "State": "7" if name in odd else "1"} for name in listed]

    blocked = SPARE[::3]
    assert "no_target_bins" in question(
        lines(), stock(), locations(blocked, [*HOME.values(), *blocked, *SPARE[1::6]])
    )
    assert len(read(lines(), stock(), locations(SPARE, BINS))[0].orders.ids) == 40


def test_marks_and_barred_pairs_hold_together():
    instance, _ = warned(
        st.from_tables,
        lines(),
        stock(),
        {"bin": BINS},
        barred={"sku": ["p0"], "bin": [BINS[3]]},
        settings={"codes": CODES, "no_target_bins": {"bin": ["A-01-*", "a-02-1"]}},
    )
    assert targets(instance) == {*BINS} - {BINS[0], BINS[1], BINS[3]}


def test_a_mark_that_finds_nothing_says_so():
    assert "no table of bins has the column 'Use'" in question(lines(), stock(), reserve_bins={"Use": "x"})
    assert "marks no bin" in read(lines(), stock(Use="y"), no_target_bins={"Use": "x"})[1]


def test_a_column_that_sorts_whole_orders_is_named_once():
    orders = [line | {"Src": "own" if line["order"] % 4 else "ext"} for line in lines()]
    instance, warnings = read(orders, stock())
    assert (len(instance.orders.ids), warnings.count("column 'Src'")) == (40, 1)
    assert len(read(orders, stock(), **answers(warnings)["only 'own' is this site"])[0].orders.ids) == 30


def test_many_rows_with_an_unknown_status_stop_the_reading_unless_they_have_left():
    orders = [line | {"Status": "Shipped" if line["order"] % 4 else "Lapsed"} for line in lines()]
    counts = [
        len(read(orders, stock(), **each)[0].orders.ids)
        for each in answers(question(orders, stock())).values()
    ]
    assert counts == [30, 40]
    assert (
        "'Lapsed' count as picks" in read([line | {"Ship Date": "2026-03-02"} for line in orders], stock())[1]
    )


def test_a_row_for_each_step_of_a_pick_is_noticed():
    orders = [line | {"Phase": step} for line in lines() for step in ("10", "20")]
    answer = answers(question(orders, stock(), cart={"pieces": 9}))["only rows with '10' are picks"]
    assert read(orders, stock(), **answer)[0].orders.units.sum() == 80


def test_lines_that_start_in_no_bin_count_neither_with_nor_without_a_product_table():
    orders = [line | {"bin": HOME[line["sku"]], "Flow": "a"} for line in lines()]
    orders += [{"order": f"r{sku}", "sku": sku, "qty": 9, "bin": "GATE", "Flow": "b"} for sku in SKUS]
    for products in (None, stock()):
        assert len(read(orders, products, unknown_locations="skip")[0].orders.ids) == 40
    assert "none starts in a bin" in question(orders, stock(), {"bin": BINS})


@pytest.mark.parametrize("seed", range(10))
def test_columns_that_have_nothing_to_do_with_picking_stop_nothing(seed):
    rng = random.Random(seed)
    carrier = {order: rng.choice(["post", "van"]) for order in range(100, 140)}
    group = {sku: rng.choice(["toys", "tools", "food"]) for sku in SKUS}
    orders = [
        line | {"Carrier": carrier[line["order"]], "Line of": group[line["sku"]]} for line in lines(seed=seed)
    ]
    products = [row | {"Line of": group[row["sku"]]} for row in stock() + second_bins()]
    locations = [{"bin": name, "Aisle": name[0], "Checked by": rng.choice("abcd")} for name in BINS]
    assert len(read(orders, products, locations)[0].orders.ids) == 40


@pytest.mark.parametrize("damage", [{"qty": 0}, {"sku": ""}, {"date": "1900-01-01"}])
def test_losing_over_a_tenth_of_the_picks_stops_unless_it_is_allowed_or_explained(damage):
    def orders(count, **column):
        dated = [line | {"date": "2026-03-02"} | dict.fromkeys(column, "goods") for line in lines()]
        return [line | damage | column for line in dated[:count]] + dated[count:]

    assert len(read(orders(8), stock())[0].orders.ids) == 36
    refusal = question(orders(10), stock())
    assert "loses 10 of 80 possible picks" in refusal
    allowed = tomllib.loads(re.search(r"max_left_out = [\d.]+", refusal)[0])
    assert len(read(orders(10), stock(), **allowed)[0].orders.ids) == 35
    assert len(read(orders(10, Sort="fee"), stock())[0].orders.ids) == 35


def test_ids_that_lost_their_zeros_can_be_matched_but_not_skipped():
    orders = {"order": range(6), "sku": ["007", "008", "9"] * 2}
    products = {"sku": ["7", "8", "9"], "bin": BINS[:3]}
    assert "loses 4 of 6" in question(orders, products, unknown_products="skip")
    assert read(orders, products, similar_ids="match")[0].picks.tolist() == [2, 2, 2]
    twins = {"sku": ["7", "07", "8", "9"], "bin": BINS[:4]}
    assert "unknown product '007'" in question(orders, twins, similar_ids="match")


def save_with_hidden_rows(path, rows, hidden):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for number, row in enumerate(rows):
            book.active.append(row)
            book.active.row_dimensions[number + 1].hidden = number in hidden
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Sheet")
        for number, row in enumerate(rows):
            sheet.row(number).hidden = number in hidden
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
    else:
        book = OpenDocumentSpreadsheet()
        book.spreadsheet.addElement(sheet := table.Table(name="Sheet"))
        for number, row in enumerate(rows):
            sheet.addElement(cells := table.TableRow(visibility="filter" if number in hidden else "visible"))
            for cell in row:
                cells.addElement(element := table.TableCell(valuetype="string"))
                element.addElement(text.P(text=cell))
    book.save(str(path))


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_hidden_rows_are_warned_of_and_can_be_left_out(tmp_path, suffix):
    rows = [["order", "sku", "bin"], *([str(number), sku, HOME[sku]] for number, sku in enumerate(SKUS[:5]))]
    save_with_hidden_rows(tmp_path / f"orders.{suffix}", rows, hidden=(2, 3))
    found = {}
    for choice in ("warn", "skip", "keep"):
        codes = "".join(f"{name} = {value!r}\n" for name, value in CODES.items())
        (tmp_path / "warehouse.toml").write_text(f'hidden_rows = "{choice}"\n[codes]\n{codes}')
        instance, warnings = warned(st.read, tmp_path)
        found[choice] = "".join(instance.orders.ids), "hides 2 of 5 rows" in warnings
    assert found == {"warn": ("01234", True), "skip": ("034", False), "keep": ("01234", False)}


def test_a_zone_that_may_be_the_reserve_is_asked_about_without_stopping():
    locations = [{"bin": name, "Zone": "low" if name in HOME.values() else "high"} for name in BINS]
    tables = lines(), stock() + second_bins(), locations
    answer = answers(read(*tables)[1])["bins with 'high' are reserve"]
    assert bins_of(read(*tables, **answer)[0]) == {*HOME.items()}


def test_numbered_sites_under_a_heading_for_bins_are_no_bins():
    def with_site(rows, site):
        return [{"Storage Location": site} | row for row in rows]

    orders = with_site(lines()[:40], "0001") + with_site(lines()[40:], "0002")
    asked = question(orders, with_site(stock(), "0001") + with_site(second_bins(), "0002"))
    assert "'0001', '0002' may be sites" in asked
