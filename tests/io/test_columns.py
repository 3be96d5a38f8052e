"""Which column becomes which field."""

import pytest
from exports import CODES, baskets, places, read, warned

import slaptorch as st
from slaptorch.io.tables.parsing.headings import fits

LINES = "S1,sand,2,2026-03-02\nS1,salt,3,2026-03-02\nS2,salt,1,2026-04-20\n"
BASKETS = {"S1": ("sand salt", 2 * 10 + 3, "2026-03-02"), "S2": ("salt", 1, "2026-04-20")}


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    "header",
    [
        "InvoiceNo,StockCode,Quantity Ordered,InvoiceDate",
        "Sales Document,Material Number,quantityToPick (units),Delivery Date",
        "Order Reference,Order Lines/Product,Order Lines/Quantity,Date of Order",
        "number_of_order,code_article,picked_qty_pcs,requested_ship_date",
        "WebOrderNo,Lineitem sku,Lineitem quantity,Created at",
        "VBELN,MATNR,LFIMG,WADAT",
    ],
)
def test_columns_are_recognised_by_their_words(tmp_path, header, case):
    instance, warnings = read(tmp_path, f"{case(header)}\n{LINES}")
    assert (baskets(instance), warnings) == (BASKETS, "")


@pytest.mark.parametrize(
    "heading",
    [
        "Order Status",
        "Order Channel",
        "Order Line No",
        "Sort Order",
        "Item Description",
        "Department",
        "Update",
        "Qty Returned",
        "Total Weight",
        "Shipping Zone",
        "Fixed Price",
        "Safety Stock",
        "Destination Bin",
        "Expiry Date",
        "Order 17",
    ],
)
def test_a_word_inside_a_heading_about_something_else_does_not_count(heading):
    assert fits(heading).keys() <= {"to"}  # which only a list of pairs has


def test_the_cells_must_bear_a_heading_out(tmp_path):
    orders = "order,sku,Quantity Label,Shipped Qty,Delivery Day Part\n1,sand,box,4,morning\n"
    assert baskets(read(tmp_path, orders)[0]) == {"1": ("sand", 40, "")}


def test_a_choice_between_columns_is_told_and_can_be_made(tmp_path):
    orders = "Delivery,Item,Material,Qty Ordered,Qty Picked\n1,10,sand,5,4\n"
    instance, warnings = read(tmp_path, orders)
    assert baskets(instance) == {"1": ("sand", 40, "")}
    assert "'Item', 'Material' could each be sku, and 'Material' is used" in warnings
    assert "could each be quantity, and 'Qty Picked' is used" in warnings
    instance, warnings = read(tmp_path, orders, 'columns = {sku = "Material", quantity = "Qty Ordered"}')
    assert (baskets(instance), warnings) == ({"1": ("sand", 50, "")}, "")


def test_a_column_that_is_named_outright_comes_first(tmp_path):
    instance, warnings = read(tmp_path, "Picked Quantity,order,sku,Units\n4,1,sand,7\n")
    assert baskets(instance) == {"1": ("sand", 70, "")}
    assert "'Units' is used" in warnings


def test_shopify_calls_its_orders_name(tmp_path):
    instance, warnings = read(
        tmp_path,
        "Name,Paid at,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Billing Name,Location\n"
        "#1001,2026-03-04 09:00:00 +0100,2026-03-02 23:10:00 +0100,2,Play sand,sand,Jo,Shop\n"
        "#1001,,,1,Sea salt,salt,,\n",
    )
    assert baskets(instance) == {"#1001": ("sand salt", 21, "2026-03-02")}
    assert "column 'Name' is taken to be order" in warnings


@pytest.mark.parametrize("orders", ["ID,sku\n1,sand\n2,salt\n", "Name,sku\nJo,sand\nJo,salt\n"])
def test_a_lines_number_or_a_customer_is_not_taken_for_the_order(tmp_path, orders):
    with pytest.raises(st.InputError, match=r'no column for order .* set order = "\.\.\."'):
        read(tmp_path, orders)


def test_a_name_serves_as_the_id_for_want_of_better(tmp_path):
    instance, warnings = read(tmp_path, "Orders,Product Name,Item Count\n1,sand,2\n")
    assert baskets(instance) == {"1": ("sand", 20, "")}
    assert "column 'Product Name' is taken to be sku" in warnings


def test_a_column_that_is_empty_throughout_is_not_chosen(tmp_path):
    orders = "order,sku,Shipped Qty,Ordered Qty\n" + "1,salt,,2\n" * 300
    assert read(tmp_path, orders)[0].orders.load[0, 1] == 600


def test_cells_that_only_spaces_part_are_named_as_the_cause(tmp_path):
    with pytest.raises(st.InputError, match="is a single cell; export the table with commas"):
        read(tmp_path, "order  sku   qty\n1      sand  2\n")


def test_a_limit_that_needs_quantities_warns_of_none(tmp_path):
    orders = "order,sku,Menge bestellt in Stk. 1\n1,sand,8\n"
    assert "no column for quantity" in read(tmp_path, orders, cart="weight = 100")[1]
    assert read(tmp_path, orders)[1] == ""
    assert read(tmp_path, orders, 'columns.quantity = ""', cart="weight = 100")[1] == ""


def test_dates_that_go_unused_are_warned_of(tmp_path):
    orders = "order,sku,Termin,Kunde\n1,sand,02.03.2026,45001\n"
    assert "column 'Termin' looks like dates but is not used" in read(tmp_path, orders)[1]
    assert read(tmp_path, orders, 'columns.date = ""')[1] == ""


def test_the_day_an_order_came_in_does_not_split_a_wave(tmp_path):
    instance, warnings = read(
        tmp_path, "order,sku,wave,creationDate\n1,sand,7,2026-03-01\n2,salt,7,2026-03-02\n"
    )
    assert instance.orders.wave_names == ("7",)
    assert "'creationDate' looks like dates" in warnings


def test_a_guessed_column_that_is_unusable_does_not_stop_the_run(tmp_path):
    orders = "order,sku,bin,x,y,Net Weight,Delivery Date\n1,sand,A,0,1,10,2026-03-02\n2,sand,A,0,1,20,\n"
    instance, warnings = read(tmp_path, orders, stock={})
    assert baskets(instance) == {"1": ("sand", 0, ""), "2": ("sand", 0, "")}
    assert "so column 'Net Weight' is not used" in warnings
    assert "so column 'Delivery Date' is not used" in warnings
    with pytest.raises(st.InputError, match=r"row 3, column 'Net Weight': sku 'sand' has 20\.0 here"):
        read(tmp_path, orders, cart="weight = 50", stock={})


def test_a_product_table_without_locations_adds_its_facts(tmp_path):
    orders = "order,sku,qty,bin,x,y\n1,sand,2,A,0,1\n1,Salt,1,B,0,2\n"
    master = {"products": "Item Code,Gross Weight\nsoda,3\nsalt,1\nsand,10\n"}
    instance, warnings = read(tmp_path, orders, stock=master)
    assert (places(instance), baskets(instance)) == ({"sand": "A", "Salt": "B"}, {"1": ("sand Salt", 20, "")})
    assert "says nothing of 1 ordered product, such as 'Salt', which differs only in case" in warnings
    with pytest.raises(st.InputError, match=r"product 'Salt' needs a weight.*add it to .*products\.csv"):
        read(tmp_path, orders, cart="weight = 50", stock=master)
    instance, _ = read(tmp_path, orders, 'unknown_products = "skip"', "weight = 50", stock=master)
    assert baskets(instance) == {"1": ("sand", 20, "")}


def test_a_stock_list_may_describe_the_locations(tmp_path):
    stock = {"products": "Storage Bin,X Position,Y Position,Material\nA1,0,10,\nA2,0,20,sand\n"}
    instance, _ = read(tmp_path, "order,sku\n1,sand\n", stock=stock)
    assert (instance.locations[:2], places(instance)) == (("A1", "A2"), {"sand": "A2"})


@pytest.mark.parametrize("heading", ["Zone", "Storage Zone", "Temperature Zone"])
@pytest.mark.parametrize("has_product_table", [True, False])
def test_a_zone_that_is_named_as_the_wave_is_still_the_storage_zone(heading, has_product_table):
    orders = {"Order": [1, 2], "SKU": ["ice", "tea"], "Bin": ["B-09-1", "A-02-1"], heading: ["cold", "dry"]}
    products = {name: cells for name, cells in orders.items() if name != "Order"}
    settings = {"codes": CODES, "columns": {"wave": heading}}
    instance, _ = warned(st.from_tables, orders, products if has_product_table else None, settings=settings)
    assert instance.orders.wave_names == ("cold", "dry")
    assert instance.products.zone == ("cold", "dry")
    assert not instance.storage.allows(0, instance.locations.index("A-02-1"))
