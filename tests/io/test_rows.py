"""Rows that are not picks, and damage done by spreadsheets."""

import pytest
from exports import STOCK, baskets, places, read, warned

import slaptorch as st

ONE_PICK = {"1": ("sand", 30, "")}


@pytest.mark.parametrize(
    ("quantity", "reason"),
    [
        *(
            (text, "returns")
            for text in ("-1", "1-", "(1)", "\u22121", "\u2013 2", "1.000-", "-2,5", "-3 pcs")
        ),
        *((text, "a quantity of 0") for text in ("0", "0.00", "0,000", "-0", "-", "0 EA")),
    ],
)
def test_returns_and_zeros_are_left_out(tmp_path, quantity, reason):
    orders = f"order;sku;qty\n1;sand;3\nR2;ghost;{quantity}\n1;salt;{quantity}\n"
    instance, warnings = read(tmp_path, orders)
    assert baskets(instance) == ONE_PICK
    assert f"left out 2 rows ({reason}" in warnings
    assert f"such as row 3: {quantity!r} under 'qty'" in warnings


@pytest.mark.parametrize("nothing", ["", " ", "-", "NULL", "n/a", "<< empty >>"])
def test_lines_and_bins_without_a_product_are_left_out(tmp_path, nothing):
    instance, warnings = read(tmp_path, f"order,sku,qty\n1,sand,3\n1,{nothing},\n")
    assert (baskets(instance), "left out 1 row (no product), row 3" in warnings) == (ONE_PICK, True)
    stock = f"location,sku\nA1,{nothing}\nA2,sand\nA3,{nothing}\n"
    instance, warnings = read(tmp_path, "order,sku\n1,sand\n", products=stock)
    assert (places(instance), "left out 2 rows (empty bins" in warnings) == ({"sand": "A2"}, True)


def test_a_product_may_be_called_null(tmp_path):
    assert places(read(tmp_path, "order,sku,bin,x,y\n1,NA,A,0,1\n", stock={})[0]) == {"NA": "A"}
    assert places(read(tmp_path, "order,sku\n1,NULL\n", products="sku,bin\nNULL,A1\n")[0]) == {"NULL": "A1"}


@pytest.mark.parametrize("heading", ["on hand", "Actual Qty"])
def test_a_bin_that_a_product_has_left_is_empty(tmp_path, heading):
    stock = f"sku,bin,{heading}\nsand,A1,0\nsand,A2,5\nsalt,A3,0\n"
    assert places(read(tmp_path, "order,sku\n1,sand\n", products=stock)[0]) == {"sand": "A2", "salt": "A3"}


@pytest.mark.parametrize(
    "orders",
    [
        "Picks  1\n-----\n|order|sku|qty|\n|-----------|\n|1|sand|1|\n-----\n"
        "Picks  2\n|order|sku|qty|\n|1|sand|2|\n",
        "| order | sku | qty |\n|:--|:-:|--:|\n| 1 | sand | 3 |\n",
        " sku  | order | qty\n------+-------+----\n sand | 1 | 3\n(1 row)\n",
        "+---+---+---+\n|order|sku|qty|\n+===+===+===+\n|1|sand|3|\n+---+---+---+\n",
        "order,sku,qty\n-----,---,---\n1,sand,3\n*** *** ***\n\n(1 rows affected)\n",
        "┌─┬─┬─┐\n│order│sku│qty│\n├─┼─┼─┤\n│1│sand│3│\n└─┴─┴─┘\n",
    ],
)
def test_ruled_lines_of_any_style(tmp_path, orders):
    instance, warnings = read(tmp_path, orders)
    assert (baskets(instance), "(ruled lines)" in warnings) == (ONE_PICK, True)


def test_totals_are_left_out(tmp_path):
    orders = "order,sku,qty\n1,sand,3\n,Subtotal,3\nGrand Total,,3\n"
    instance, warnings = read(tmp_path, orders, products=STOCK["products"] + "Total,,11\n")
    assert (baskets(instance), instance.products.ids) == (ONE_PICK, ("sand", "salt"))
    assert "products.csv: left out 1 row (totals), row 4" in warnings


def test_order_and_date_are_filled_down_from_a_line_that_is_no_pick(tmp_path):
    instance, warnings = read(
        tmp_path,
        "order,date,sku,qty\n1,2026-03-02,sand,1\n,,salt,2\n2,2026-03-03,,\n,,salt,4\n"
        "3,2026-03-04,salt,-1\n,,sand,5\n",
    )
    assert baskets(instance) == {
        "1": ("sand salt", 12, "2026-03-02"),
        "2": ("salt", 4, "2026-03-03"),
        "3": ("sand", 50, "2026-03-04"),
    }
    assert "filled down the order and date in 3 rows" in warnings


@pytest.mark.parametrize(
    ("lines", "place"),
    [
        ("1,sand,2026-03-02\n1,salt,2026-03-02\n,salt,2026-03-02\n", "row 4, column 'order'"),
        (",sand,2026-03-02\n1,salt,2026-03-02\n,sand,\n", "row 2, column 'order'"),
        ("1,sand,2026-03-02\n,salt,\n2,salt,\n", "row 4, column 'date'"),
    ],
)
def test_what_is_lost_is_not_filled_from_another_order(tmp_path, lines, place):
    with pytest.raises(st.InputError, match=f"{place}: is empty; fill it in"):
        read(tmp_path, f"order,sku,date\n{lines}")


def test_each_part_of_an_order_is_picked_in_its_own_wave(tmp_path):
    instance, warnings = read(tmp_path, "order,sku,wave\n1,sand,10\n1@9,salt,9\n1,salt,9\n1,salt,10\n")
    assert baskets(instance) == {
        "1@10": ("sand salt", 11, "10"),
        "1@9": ("salt", 1, "9"),
        "1@9@": ("salt", 1, "9"),
    }
    assert instance.orders.wave_names == ("9", "10")
    assert "split 1 order with lines in several waves or days into 2 parts" in warnings


def test_unknown_products_are_grouped_and_can_be_skipped(tmp_path):
    orders = "order,sku,qty\n1,sand,3\n2,SALT,1\n" + "".join(f"3,post{n},1\n" for n in range(150))
    with pytest.raises(st.InputError) as raised:
        read(tmp_path, orders)
    _, alike, others = str(raised.value).splitlines()
    assert "unknown product 'SALT', which differs only in case from 'salt'" in alike
    assert "row 4, column 'sku': unknown product 'post0' (150 rows in all, also row 5 'post1'," in others
    assert 'unknown_products = "skip"' in others
    instance, warnings = read(tmp_path, orders, 'unknown_products = "skip"')
    assert baskets(instance) == ONE_PICK
    assert "left out 150 rows (unknown products)" in warnings
    assert "differs only in case" in warnings


@pytest.mark.parametrize(
    ("orders", "stock"),
    [
        ("order,sku\n1,sand\n2,salt\n", STOCK | {"products": "sku,bin\nsand,A1\nsalt,a2\n"}),
        ("order,sku,bin\n1,sand,A1\n2,salt,a2\n", {"locations": STOCK["locations"]}),
        ("order,sku,bin,x,y\n1,sand,A1,0,1\n2,salt,a2,,\n", {}),
    ],
)
def test_unknown_locations_can_be_skipped(tmp_path, orders, stock):
    with pytest.raises(st.InputError, match=r"row 3.*unknown location 'a2'.*unknown_locations = \"skip\""):
        read(tmp_path, orders, stock=stock)
    instance, warnings = read(tmp_path, orders, 'unknown_locations = "skip"', stock=stock)
    assert (instance.orders.ids, places(instance)) == (("1",), {"sand": "A1"})
    assert "left out 1 row (unknown locations" in warnings


@pytest.mark.parametrize("rounded", ["4.10007E+12", "4,10007E+12", "4e+12"])
@pytest.mark.parametrize("line", ["{};sand;A;0;1", "1;{};A;0;1", "1;sand;{};0;1"])
def test_rounded_ids_are_refused(tmp_path, line, rounded):
    with pytest.raises(st.InputError, match=r"row 2, .* is an id that a spreadsheet has rounded"):
        read(tmp_path, f"order;sku;bin;x;y\n{line.format(rounded)}\n", stock={})


def test_ids_that_only_look_rounded_are_kept(tmp_path):
    assert read(tmp_path, "order,sku\n4E12,sand\n4.100071234567E+12,salt\n")[0].orders.ids[0] == "4E12"


def test_numbers_cut_to_fifteen_digits_are_doubted():
    lines = {
        "order": [4100071234567890, 4100071234567900],
        "sku": ["a", "a"],
        "bin": [1, 1],
        "xy": ["0 1"] * 2,
    }
    assert "seem rounded to the 15 digits" in warned(st.from_tables, lines, settings={"start": [0, 0]})[1]


@pytest.mark.parametrize(
    "lines",
    [
        '1,sand,1,"big\n2,salt,1\n3,salt,1\n',
        '1,sand,1,"big,u\n2,salt,1,pipe 12",u\n3,salt,1,ok,u\n',
        '1,sand,1,"big,u\n2,salt,1,"small",u\n',
        '1,sand,1,"big\n2,salt,1,12"\n',
        '1,"sand,1,ok,u',
        '1,"sand,1,ok,u\n2,salt",1,ok,u\n',
    ],
)
def test_stray_quotes_name_their_row(tmp_path, lines):
    with pytest.raises(st.InputError, match=r"row 2: a quote is opened and not closed.*; remove it"):
        read(tmp_path, f"order,sku,qty,note,user\n{lines}")


@pytest.mark.parametrize(
    "note",
    [
        "To:\nJo, Unit 4, Mill Rd, Leeds",
        "To:\n12, Mill Rd, 4, Leeds",
        "To:\nJo,Mill Rd,Leeds,UK",
        'a ""b""\n\nc',
    ],
)
def test_a_cell_may_have_several_lines(tmp_path, note):
    orders = f'order,sku,qty,note\n1,sand,3,"{note}"\n2,salt,1,12" pipe\n'
    assert baskets(read(tmp_path, orders)[0]) == ONE_PICK | {"2": ("salt", 1, "")}
    with pytest.raises(st.InputError, match=f"row {len(orders.splitlines()) + 1}, column 'sku'"):
        read(tmp_path, orders + "3,ghost,1,\n")


def test_a_cell_of_several_lines_may_hold_numbers(tmp_path):
    orders = 'order,qty,note,sku\n1,3,"Sizes:\n3,4,5",sand\n'
    assert baskets(read(tmp_path, orders)[0]) == ONE_PICK


def test_an_export_without_any_pick_is_refused(tmp_path):
    with pytest.raises(st.InputError, match=r"left out 2 rows \(a quantity of 0.*no pick remains"):
        read(tmp_path, "order,sku,qty\n1,sand,0\n2,salt,0\n")


def test_stray_quotes_within_a_line_name_their_row(tmp_path):
    with pytest.raises(st.InputError, match="row 2: has cells that stray quotes have run together"):
        read(tmp_path, "order,sku\n1,sand\n", products='sku,note,bin,size\nsand,"big,A1,12"\n')


def test_a_databases_null_is_an_empty_number(tmp_path):
    stock = "sku,bin,weight\nsand,A1,10\nsalt,A2,NULL\n"
    assert baskets(read(tmp_path, "order,sku,qty\n1,sand,3\n", products=stock)[0]) == ONE_PICK


def test_full_width_digits(tmp_path):
    assert baskets(read(tmp_path, "order,sku,qty\n1,sand,\uff13\n")[0]) == ONE_PICK


def dated(column, days):
    return f"order,sku,{column}\n" + "".join(
        f"{order},sand,{day}\n" for order, day in enumerate(days.split())
    )


@pytest.mark.parametrize("days", ["26-03-30 26-04-01", "26/03/30 26/04/01", "26-Mar-30 26-Apr-01"])
def test_two_digit_years_that_may_come_first_need_the_setting(tmp_path, days):
    with pytest.raises(st.InputError, match=r"year of two digits.*set date_order"):
        read(tmp_path, dated("date", days))
    instance, _ = read(tmp_path, dated("date", days), 'date_order = "ymd"')
    assert instance.orders.wave_names == ("2026-03-30", "2026-04-01")


@pytest.mark.parametrize("days", ["30.03.26 01.04.26", "3/30/26 4/1/26", "30-Mar-26 01-Apr-26"])
def test_two_digit_years_that_plainly_come_last(tmp_path, days):
    instance, warnings = read(tmp_path, dated("date", days))
    assert (instance.orders.wave_names, warnings) == (("2026-03-30", "2026-04-01"), "")


@pytest.mark.parametrize(
    ("days", "setting", "names"),
    [
        ("04/01/2026 03/10/2026", 'date_order = "mdy"', ("2026-03-10", "2026-04-01")),
        ("26-04-01 26-03-10", 'date_order = "ymd"', ("2026-03-10", "2026-04-01")),
        ("1.4.2026 10.3.2026", "", ("2026-03-10", "2026-04-01")),
        ("1.4.2026T9:00 1.4.2026T8:00", "", ("2026-04-01 1.4.2026T8:00", "2026-04-01 1.4.2026T9:00")),
        ("43176 43175", "", ("43175", "43176")),
    ],
)
def test_dates_as_wave_names(tmp_path, days, setting, names):
    instance, warnings = read(tmp_path, dated("wave", days), setting)
    assert (instance.orders.wave.tolist(), instance.orders.wave_names, warnings) == ([1, 0], names, "")


def test_wave_names_that_could_be_day_or_month_first_are_doubted(tmp_path):
    assert "set date_order" in read(tmp_path, dated("wave", "04/01/2026 03/10/2026"))[1]


@pytest.mark.parametrize(
    "names", ["30-Mar 01-Apr", "30/03 01/04", "30.03.2026_A 01.04.2026_A", "30.3.2026 RUSH"]
)
def test_wave_names_that_are_nearly_dates_are_doubted(tmp_path, names):
    assert "taken in the order of their names" in read(tmp_path, dated("wave", names))[1]
    assert read(tmp_path, dated("wave", "2026/03/30_A W1.2 3-4"))[1] == ""
