"""Exports in which picks stand among cancelled, open and other rows."""

import pytest
from exports import CODES, GIST, PICKS, export, gist, pasted, places, read, read_rows, warned, write
from hypothesis import given, strategies
from test_workbooks import save_sheets

import slaptorch as st
from slaptorch.io.sheets import delimited
from slaptorch.io.tables.parsing.table import Table
from slaptorch.runtime.limits import LIMITS

PLAIN = "{o},{s},{q},{b}"


def with_column(heading, usual, *others):
    """The picks, and an order for each of `others`."""
    extra = [f"9{number},wire,1,C-07-2,{cell}" for number, cell in enumerate(others)]
    return export(f"Order,SKU,Qty,Bin,{heading}", f"{PLAIN},{usual}", extra=extra)


@pytest.mark.parametrize(
    ("heading", "usual", "other", "reason"),
    [
        ("Order Status", "Shipped", "Cancelled", "cancelled"),
        ("status", "", "CANCELED - by customer", "cancelled"),
        ("state", "done", "cancel", "cancelled"),
        ("Phase", "wc-completed", "wc-cancelled", "cancelled"),
        ("Auftragsstatus", "Versendet", "Storniert", "cancelled"),
        ("Estado del pedido", "Entregado", "Anulado", "cancelled"),
        ("订单状态", "已发货", "已取消", "cancelled"),
        ("Cancelled at", "", "2026-03-02 10:00", "cancelled"),
        ("Cancellation Date", "1753-01-01", "2026-03-02", "cancelled"),
        ("IsCancelled", "FALSE", "TRUE", "cancelled"),
        ("Storno", "", "X", "cancelled"),
        ("Cancel Flag", "0", "1", "cancelled"),
        ("Date Shipped", "2026-03-02", "N/A", "a date that stands for none"),
        ("Pick Date", "3/13/26", "12/31/99", "a date decades from the rest"),
        ("Line Status", "Partially shipped", "Open", "not yet shipped"),
        ("Status", "Shipped", "Not shipped", "not yet shipped"),
        ("Statut", "Expédiée", "En attente", "not yet shipped"),
        ("订单状态", "已发货", "待发货", "not yet shipped"),
        ("Shipped", "Yes", "No", "not yet shipped"),
        ("Ship Date", "2026-03-02", "", "no date, so not yet shipped"),
        ("Picked At", "2026-03-02 09:00", "NULL", "no date, so not yet shipped"),
        ("Lieferdatum", "02.03.2026", "00.00.0000", "a date that stands for none"),
        *(
            ("Date", "2026-03-02", date, "a date that stands for none")
            for date in ("1900-01-01", "12/31/9999", "0001-01-01T00:00:00", "1970-01-01", "17530101", "0")
        ),
        ("Date", "2026-03-02", "2062-03-02", "a date decades from the rest"),
        ("Action Type", "Take", "Place", "kinds of row"),
        ("Aktionsart", "Lagerentnahme", "Einlagerung", "kinds of row"),
        ("Step", "PICK", "PUT", "kinds of row"),
        ("Task Type", "Pick", "Replenishment", "kinds of row"),
        ("Direction", "OUT", "IN", "kinds of row"),
        ("Tipo de movimiento", "Salida", "Entrada", "kinds of row"),
        ("Document Type", "Order", "Return Order", "kinds of row"),
    ],
)
def test_what_is_plainly_no_pick_is_left_out_with_a_count(heading, usual, other, reason):
    instance, warnings = read_rows(rows := with_column(heading, usual, other, other))
    assert gist(instance) == GIST
    assert f"left out 2 rows ({reason}" in warnings
    assert "wire" not in warnings
    if "date" not in reason:
        assert len(read_rows(rows, keep_rows={heading: "*"})[0].orders.ids) == 6


@pytest.mark.parametrize(
    ("heading", "usual", "other"),
    [
        ("Status", "Open", "Released"),  # the orders to come
        ("Status", "Shipped", "Returned"),
        ("Payment Status", "Completed", "Pending"),
        ("Sync Status", "Done", "Pending"),
        ("Approval", "Completed", "Pending"),
        ("Transaction Type", "Cash", "Credit Card"),
        ("Type", "Cutlery", "Place mat"),
        ("Mode", "Pick", "Ship"),
        ("State", "OR", "IN"),
        ("Order Type", "Sales", "Transfer"),
        ("Transaction Type", "Purchase", "Gift"),
        ("Delivery Type", "Pick up", "Shipping"),
        ("Bin Type Code", "PICK", "PUT PICK"),
        ("Cancellation Date", "2026-03-02", "2026-03-09"),
        ("Description", "Pick axe", "Place mat with a blue pattern"),
    ],
)
def test_columns_that_only_look_telling_leave_nothing_out(heading, usual, other):
    instance, warnings = read_rows(with_column(heading, usual, other), columns={"date": ""})
    assert (len(instance.orders.ids), warnings) == (5, "")


@pytest.mark.parametrize(
    "rows",
    [
        with_column("Status", "Shipped", "Cancellation requested"),
        with_column("Action", "Take", "Place", "Z7"),
        with_column("Date", "2026-03-02", ""),
        with_column("Date", "2026-03-02", *["1900-01-01"] * 7),
        with_column("Requested Ship Date", "2026-03-02", ""),
        export("Order,SKU,Qty,Bin", "{o},{s},-{q},{b}", extra=["7,nut,50,A-02-1"]),
    ],
)
def test_what_is_unclear_is_refused_with_a_setting_that_works(rows):
    columns = {"date": rows[0][-1]} if "Date" in rows[0][-1] else {}
    with pytest.raises(st.InputError) as raised:
        read_rows(rows, columns=columns)
    assert gist(read_rows(rows, columns=columns, **pasted(raised.value))[0]) == GIST


@pytest.mark.parametrize(
    "column",
    [("WMS Status", "Shipped", "Q"), ("Financial Status", "paid", "voided"), ("Action", "Take", "Q")],
)
def test_what_may_be_no_pick_is_warned_of_with_a_setting_that_works(column):
    instance, warnings = read_rows(rows := with_column(*column))
    assert (len(instance.orders.ids), gist(read_rows(rows, **pasted(warnings))[0])) == (5, GIST)


def test_a_list_of_returns_is_no_ledger():
    with pytest.raises(st.InputError, match="no pick remains"):
        read_rows(export("Order,SKU,Qty,Bin,Type", "{o},{s},-{q},{b},Return"))


def test_statuses_that_say_nothing_are_warned_of():
    instance, warnings = read_rows(rows := with_column("Status", "50", "90"))
    assert (len(instance.orders.ids), pasted(warnings)) == (5, {"keep_rows": {"Status": ["50", "90"]}})
    assert gist(read_rows(rows, keep_rows={"status": 50})[0]) == GIST
    assert gist(read_rows(rows, drop_rows={"Status": ["9*", "x"]})[0]) == GIST


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"keep_rows": {"Stage": "Done"}}, "no column 'Stage', which keep_rows"),
        ({"keep_rows": {"Status": "Done"}}, "no row has 'Done'.*such as '50'"),
        ({"drop_rows": "Status"}, "drop_rows must give values for a column"),
        ({"drop_rows": {"Status": "*"}}, "no pick remains"),
        ({"picks": "negative"}, "no pick remains"),
        ({"picks": "both"}, "picks must be one of"),
    ],
)
def test_settings_about_rows_are_checked(settings, cause):
    with pytest.raises(st.InputError, match=cause):
        read_rows(with_column("Status", "50"), **settings)


def test_other_tables_can_be_filtered_too():
    stock = export("sku,bin,Site", "{s},{b},North", "{s},C-09-1,South")
    instance, _ = read_rows(
        export("order,sku,qty", "{o},{s},{q}"), stock, keep_rows={"products": {"Site": "North"}}
    )
    assert gist(instance) == GIST


def test_a_sheet_of_settings_can_filter(tmp_path):
    settings = [
        ["cart.pieces", 99],
        ["keep_rows.Dept. No.", 50, 60],
        *([f"codes.{k}", v] for k, v in CODES.items()),
    ]
    path = save_sheets(
        tmp_path / "site.xlsx", {"Orders": with_column("Dept. No.", "50", "90"), "Settings": settings}
    )
    assert gist(warned(st.read, path)[0]) == GIST


def test_a_status_on_the_first_line_holds_for_the_order_only_in_exports_of_that_style(tmp_path):
    shopify = "order,Status,Cancelled at,sku\n1,paid,,sand\n2,paid,2026-03-02,sand\n2,,,salt\n"
    assert read(tmp_path, shopify)[0].orders.ids == ("1",)
    assert read(tmp_path, "order,Cancelled,sku\n1,,sand\n2,x,sand\n2,,salt\n")[0].orders.ids == ("1", "2")


def test_a_line_on_back_order_does_not_take_its_orders_date():
    rows = export("Order,SKU,Qty,Bin,Ship Date", f"{PLAIN},2026-03-02", extra=["104,wire,1,C-07-2,"])
    assert gist(read_rows(rows)[0]) == GIST


@pytest.mark.parametrize(
    ("header", "forms", "extra"),
    [
        ("Order,SKU,Qty,Bin", ["{o},{s},-{q},{b}"], []),
        ("Order,SKU,Qty In,Qty Out,Bin", ["{o},{s},0,{q},{b}", "7,{s},50,0,{b}"], []),
        ("Order,SKU,Qty,Bin", ["{o},{s},{q}-,{b}", "{o},{s},{q},A-01-1"], []),
        ("Order,SKU,Qty,Bin,Type", ["{o},{s},-{q},{b},Sale", "7,{s},50,{b},Purchase"], []),
        ("Order,SKU,Qty,Bin,Type", [PLAIN + ",Sale", "7,{s},-1,{b},Return"], ["8,nut,-1,A-02-1,Return"]),
    ],
)
def test_the_sign_of_picks_is_found(header, forms, extra):
    assert gist(read_rows(export(header, *forms, extra=extra))[0]) == GIST


BUSINESS_CENTRAL = {
    "warehouse entries": export(
        "Entry Type,Location Code,Bin Code,Item No.,Description,Quantity,Qty. (Base),Unit of Measure Code,"
        "Source Document,Source No.,Source Line No.,Whse. Document Type,Whse. Document No.,Registering Date",
        "Positive Adjmt.,WHITE,W-08-1,{s},A thing,50,50,PCS,P. Order,P7,10000,Receipt,RE1,3/13/2026",
        "Movement,WHITE,W-08-1,{s},A thing,-50,-50,PCS,P. Order,P7,10000,Receipt,RE1,3/13/2026",
        "Movement,WHITE,{b},{s},A thing,50,50,PCS,P. Order,P7,10000,Receipt,RE1,3/13/2026",
        "Movement,WHITE,{b},{s},A thing,-{q},-{q},PCS,S. Order,S{o},10000,Shipment,SH1,3/14/2026",
        "Movement,WHITE,W-09-1,{s},A thing,{q},{q},PCS,S. Order,S{o},10000,Shipment,SH1,3/14/2026",
        "Negative Adjmt.,WHITE,W-09-1,{s},A thing,-{q},-{q},PCS,S. Order,S{o},10000,Shipment,SH1,3/14/2026",
    ),
    "pick lines": export(
        "Action Type,Source Document,Source No.,Bin Code,Item No.,Quantity,Qty. to Handle,Due Date",
        "Take,Sales Order,S{o},{b},{s},{q},0,3/14/2026",
        "Place,Sales Order,S{o},W-09-1,{s},{q},0,3/14/2026",
    ),
    "pick lines in German": export(
        "Aktionsart,Herkunftsbeleg,Herkunftsnr.,Lagerplatzcode,Artikelnr.,Beschreibung,Menge",
        "Lagerentnahme,Verkaufsauftrag,S{o},{b},{s},Ding,{q}",
        "Einlagerung,Verkaufsauftrag,S{o},W-09-1,{s},Ding,{q}",
    ),
    "item ledger entries": export(
        "Posting Date,Entry Type,Document Type,Document No.,Item No.,Location Code,Quantity,Order No.,"
        "Entry No.",
        "3/13/2026,Purchase,Purchase Receipt,107001,{s},MAIN,50,,1",
        "3/14/2026,Sale,Sales Shipment,102{o},{s},MAIN,-{q},,2",
        "3/14/2026,Negative Adjmt.,,T0001,{s},MAIN,-1,,3",
    ),
    "shipment lines": export(
        "Document No.,Sell-to Customer No.,Type,No.,Description,Quantity,Shipment Date",
        "102{o},10000,Item,{s}1,A thing,{q},3/14/2026",
    ),
}


@pytest.mark.parametrize("page", BUSINESS_CENTRAL)
def test_the_lists_of_business_central(page):
    rows = BUSINESS_CENTRAL[page]
    stock = (
        None
        if any("-02-" in cell for row in rows for cell in row)
        else export("No.,Shelf No.", "{s},{b}", "{s}1,{b}")
    )
    assert gist(read_rows(rows, stock)[0]) == GIST


ODOO_MOVES = [
    "2026-03-01 08:00:00,WH/IN/00001,[{s}] A thing,Partners/Vendors,WH/Stock/{b},50,Done",
    "2026-03-01 08:00:00,Product Quantity Updated,[{s}] A thing,WH/Stock/{b},Virtual Locations/Inventory adjustment,1,Done",  # noqa: E501
    "2026-03-01 09:00:00,WH/INT/00001,[{s}] A thing,WH/Stock/D-01-1,WH/Stock/{b},5,Done",
    "2026-03-03 09:00:00,WH/OUT/00999,[{s}] A thing,WH/Stock/{b},Partners/Customers,5,Available",
]


@pytest.mark.parametrize(
    "header",
    [
        "Date,Reference,Product,From,To,Done,Status",
        "Date,Reference,Product,Source Location,Destination Location,Quantity,Status",
        "date,reference,product_id,location_id,location_dest_id,qty_done,state",
        "Fecha,Referencia,Producto,Desde,A,Cantidad,Estado",
        "Date,Référence,Produit,De,Vers,Quantité,Statut",
        "Datum,Referenz,Produkt,Von,Nach,Erledigt,Status",
    ],
)
@pytest.mark.parametrize(
    "steps",
    [
        ["2026-03-02 09:00:00,WH/OUT/{o},[{s}] A thing,WH/Stock/{b},Partners/Customers,{q},Done"],
        [
            "2026-03-02 09:00:00,WH/PICK/{o},[{s}] A thing,WH/Stock/{b},WH/Output,{q},Done",
            "2026-03-02 10:00:00,WH/OUT/{o},[{s}] A thing,WH/Output,Partners/Customers,{q},Done",
        ],
    ],
    ids=["one step", "two steps"],
)
def test_the_moves_history_of_odoo(header, steps):
    codes = CODES | {"pattern": "WH/Stock/" + CODES["pattern"]}
    assert gist(read_rows(export(header, *ODOO_MOVES, *steps), codes=codes)[0]) == GIST


def test_odoos_references_tell_the_operation_and_its_products_match_their_list():
    rows = export("Reference,Product,Quantity", "WH/IN/1,[{s}] A thing,50", "WH/OUT/{o},[{s}] A thing,{q}")
    instance, _ = read_rows(rows, export("Internal Reference,Name,Location", "{s},A thing,{b}"))
    assert (gist(instance), places(instance)["nut"]) == (GIST, "A-02-1")


NOISE = ["{o},{s},{q},A-01-1,Shipped,Place", "8{o},{s},{q},{b},Cancelled,Take", "9{o},{s},1,{b},Open,Take"]


@given(
    strategies.lists(
        strategies.tuples(
            strategies.integers(1, 7), strategies.sampled_from(NOISE), strategies.sampled_from(PICKS)
        )
    )
)
def test_rows_that_are_no_picks_change_nothing_wherever_they_stand(noise):
    rows = export("Order,SKU,Qty,Bin,Status,Action", f"{PLAIN},Shipped,Take")
    for at, form, pick in noise:
        rows.insert(at, export("", form, picks=[pick])[1])
    assert gist(read_rows(rows)[0]) == GIST


@pytest.mark.parametrize(
    "line",
    ["2,salt,-1,{}", "2,salt,0,{}", "2,,1,{}", "2,ghost,1,{}", "2,salt,x,{}", "Total,,1,{}", ",Total,1,{}"],
)
def test_a_message_quotes_only_the_cell_at_fault(tmp_path, line):
    orders = f"order,sku,qty,email\n1,sand,1,\n1,sand,1,\n{line.format('jo@example.com')}\n"
    try:
        message = read(tmp_path, orders, 'unknown_products = "skip"')[1]
    except st.InputError as error:
        message = str(error)
    assert ("row 4" in message, "example.com" in message) == (True, False)


def test_a_first_row_that_is_no_header_is_not_quoted(tmp_path):
    with pytest.raises(st.InputError, match="look like data") as raised:
        read(tmp_path, "1,sand,jo@example.com\n")
    assert "example.com" not in str(raised.value)


@pytest.mark.parametrize("least_for_arrow", [0, 10**6])
def test_too_many_orders_are_refused_before_their_ids_are_read(tmp_path, monkeypatch, least_for_arrow):
    monkeypatch.setattr(delimited, "_LEAST_BYTES_FOR_ARROW", least_for_arrow)
    monkeypatch.setitem(LIMITS, "orders", 2)
    assert read(tmp_path, "order,sku,qty\n1,sand,1\n1 ,salt,1\n2,sand,1\n3,sand,-1\n")[0].orders.ids == (
        "1",
        "2",
    )
    load = Table._load
    monkeypatch.setattr(
        Table, "_load", lambda *call: pytest.fail("read") if call[1] == "order" else load(*call)
    )
    with pytest.raises(st.InputError, match=r"orders\.csv: 3 orders are more than the limit of 2"):
        st.read(write(tmp_path, "order,sku,status\n1,sand,\n2,sand,\n3,sand,\n4,sand,Cancelled\n"))


def test_filters_may_be_written_one_after_another(tmp_path):
    orders = "order,sku,Site\n1,sand,N\n2,salt,S\n3,salt,E\n4,salt,W\n"
    products = "sku,location,Site\nsand,A1,N\nsalt,A2,N\nsalt,A3,S\n"
    lines = [
        'keep_rows = { Site = ["N", "E"] }',
        'keep_rows.products = { Site = "N" }',
        'keep_rows.Site = "W"',
    ]
    instance, _ = read(tmp_path, orders, "\n".join(lines), products=products)
    assert (instance.orders.ids, instance.products.ids) == (("1", "3", "4"), ("sand", "salt"))
