"""Readings whose every cell is sound, but which cannot be what the owner means."""

import pytest
from exports import CODES, GIST, PICKS, export, gist, pasted, read_rows, warned

import slaptorch as st
from slaptorch.io.tables.diagnostics.patterns import pattern_for


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Source Document,Source No.,SKU,Qty,Bin", "Sales Order,S{o},{s},{q},{b}"),
        ("Order,Delivery,SKU,Qty,Bin", "Standard,{o},{s},{q},{b}"),
        ("Order,Order No.,SKU,Qty,Bin", "Sales Order,{o},{s},{q},{b}"),
        ("Document,Reference,SKU,Qty,Bin", "Invoice,S{o},{s},{q},{b}"),
        ("Order,SKU,Qty,Location,Bin", "{o},{s},{q},Main warehouse,{b}"),
    ],
)
def test_a_column_that_always_says_the_same_gives_way_to_one_of_ids(header, form):
    instance, warnings = read_rows(export(header, form))
    assert (gist(instance), "s apart, so" in warnings) == (GIST, True)


def test_one_order_in_a_whole_file_is_doubted_unless_its_column_is_named():
    rows = export("Order,Ticket,SKU,Qty,Bin", "2026,{o},{s},{q},{b}")
    assert "one order, since column 'Order' always says '2026'" in read_rows(rows)[1]
    assert read_rows(rows, columns={"order": "Order"})[1] == ""


def test_all_products_in_one_bin_are_doubted():
    warnings = read_rows(export("Order,SKU,Qty,Bin", "{o},{s},{q},A-01-1"))[1]
    assert "5 of the 5 products lie in one bin, 'A-01-1', so column 'Bin'" in warnings


@pytest.mark.parametrize(
    "headings", ["Aisle,Bay,Level", "Row,Rack,Shelf", "Aisle No.,Section,Bin", "Gang,Regal,Ebene"]
)
def test_a_bin_in_several_columns_is_joined(headings):
    picks = [(order, sku, count, code.replace("-", ",")) for order, sku, count, code in PICKS]
    instance, warnings = read_rows(export(f"Order,SKU,Qty,{headings}", "{o},{s},{q},{b}", picks=picks))
    assert gist(instance) == GIST
    assert f'location = ["{headings}"]'.replace(",", '", "') in warnings


def test_a_whole_bin_code_beside_its_parts_stays_as_it_is():
    instance, warnings = read_rows(export("Order,SKU,Qty,Aisle,Bin,Level", "{o},{s},{q},{b[0]},{b},1"))
    assert (gist(instance), warnings) == (GIST, "")


def test_a_date_a_year_from_the_rest_is_doubted():
    rows = export("Order,SKU,Qty,Bin,Date", "{o},{s},{q},{b},13.03.2026", extra=["7,nut,1,A-02-1,13.03.2025"])
    warnings = read_rows(rows)[1]
    assert "the date '2025-03-13' of 1 order is far from the rest" in warnings
    assert gist(read_rows(rows, **pasted(warnings))[0]) == GIST


def floor_of(codes, **more):
    rows = [["order", "sku", "qty", "bin"], *([code, code, 1, code] for code in codes.split())]
    instance, warnings = read_rows(rows, codes=CODES | more)
    return instance.warehouse.xy[:-1, 0].tolist(), warnings


@pytest.mark.parametrize(
    ("codes", "across", "warning"),
    [
        ("KA-1-1 KC-1-1 PA-1-1", [0, 6, 9], "'PA' is taken to follow 'KC'"),
        ("A-1-1 B-1-1 AA-1-1", [0, 3, 6], "'AA' is taken to follow 'B'"),
        ("101-1-1 102-1-1 201-1-1", [0, 3, 300], "gap of 98 aisles between '102' and '201'"),
        ("A-1-1 A-2-1 A-999-1", [0, 0, 0], "gap of 996 bays between '2' and '999'"),
        ("A-1-1 B-30-1 E-1-1", [0, 3, 12], ""),
        ("AY-1-1 AZ-1-1 BB-1-1", [0, 3, 9], ""),
    ],
)
def test_a_floor_that_is_mostly_empty(codes, across, warning):
    found, warnings = floor_of(codes)
    assert (found, warning in warnings, bool(warnings)) == (across, True, bool(warning))


def test_listed_aisles_are_not_doubted():
    assert floor_of("KA-1-1 PA-1-1", aisles=["KA", "KB", "PA"]) == ([0, 6], "")


@pytest.mark.parametrize(("y", "cause"), [([0] * 6, "at one spot"), ([1, 2, 3, 4, 5, 9999], "'f' lies far")])
def test_odd_coordinates_are_doubted(y, cause):
    rows = {"order": range(6), "sku": list("abcdef"), "bin": list("abcdef"), "x": [0] * 6, "y": y}
    assert cause in warned(st.from_tables, rows, settings={"start": [0, 0]})[1]


@pytest.mark.parametrize(
    ("codes", "pattern"),
    [
        ("Z1-A01-R02-S1 Z2-A03-R07-S2", "Z{}-A{aisle}-R{bay}-S{level}"),
        ("Z1-A01-R02-S1 Z1-A03-R07-S1", "Z{}-A{aisle}-R{bay}-S{level}"),
        ("Z1-01-02-1 Z2-03-07-2", "Z{}-{aisle}-{bay}-{level}"),
        ("N-A01-B02-L1 S-A03-B07-L2", "{}-A{aisle}-B{bay}-L{level}"),
        ("R01L1C02 R03L2C07", "R{aisle}L{level}C{bay}"),
        ("C-R02-S1 D-R07-S2", "{aisle}-R{bay}-S{level}"),
        ("A01-02-1 A03-07-2", "A{aisle}-{bay}-{level}"),
        ("P-1-1-1 P-1-2-2 P-2-1-1 P-2-3-1 Q-3-2-1 Q-3-4-2", "{}-{aisle}-{bay}-{level}"),
        ("A-1-1-1 A-2-2-2 B-1-1-1 B-2-2-2", "{aisle}-{bay}-{level}-{position}"),
        ("A-L-01 B-R-02", "{aisle}-{side}-{bay}"),
        ("1 2", None),
    ],
)
def test_a_proposed_pattern_heeds_labels_and_zones(codes, pattern):
    assert pattern_for(codes.split()) == pattern


@pytest.mark.parametrize("line", ["7,NUT,1,A-02-1", "7,nut.,1,A-02-1", "\uff1101,nut,1,A-02-1"])
def test_ids_that_look_alike_are_doubted(line):
    assert "count as two" in read_rows(export("Order,SKU,Qty,Bin", "{o},{s},{q},{b}", extra=[line]))[1]


@pytest.mark.parametrize(("kinds", "orders"), [(["Web", "Till"], 8), (["1", "2"], 2)])
def test_a_column_with_two_values_is_not_taken_for_the_order_in_silence(kinds, orders):
    rows = {"Transaction": kinds * 4, "Ref. No.": range(71, 79), "SKU": ["nut"] * 8, "Bin": ["A-01-1"] * 8}
    instance, warnings = read_rows(rows)
    assert (len(instance.orders.ids), "'Ref. No.'" in warnings) == (orders, True)
