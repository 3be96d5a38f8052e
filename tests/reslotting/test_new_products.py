"""A new product with no orders goes where an average one belongs, unless something says more."""

import pytest
from sites import coded
from test_reslot import carry_out
from test_reslot_history import in_days
from warehouses import on_a_line

import slaptorch as st

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
PICKS = {"a": 40, "b": 30, "c": 20, "d": 6, "e": 3, "f": 1}  # The mean lies between c and d.
ORDERS = [sku for turn in range(40) for sku, count in PICKS.items() if turn * count % 40 < count]


def line(places, **columns):
    return on_a_line(dict(zip(PICKS, places, strict=True)) | {"new": None}, ORDERS, 12, **columns)


def test_it_leaves_the_best_free_locations_to_better_products():
    instance = line([7, 8, 9, 10, 11, 12])
    assert st.solve(instance, iterations=2).plan.assignment["new"] == "4"
    assert st.solve(instance, iterations=2, start={"new": "1"}).plan.assignment["new"] != "4"
    for options in ({}, {"known_future": True}):
        result = st.reslot(instance, max_moves=0, iterations=2, **options)
        assert result.plan.assignment["new"] == result.before.assignment["new"] == "4"


def test_among_equals_it_goes_to_the_middle():
    instance = on_a_line({"a": 6, "b": 7, "c": 8, "d": 9, "new": None}, "abcd", 9)
    assert st.solve(instance, iterations=2).plan.assignment["new"] == "3"


@pytest.mark.parametrize("days", [1, 20], ids=["exact", "surrogate"])
def test_moves_sort_it_in_among_the_others(days):
    instance = in_days(on_a_line(dict(zip(PICKS, range(2, 8), strict=True)) | {"new": None}, ORDERS, 7), days)
    result = st.reslot(instance, iterations=10)
    assert sorted(at := result.plan.assignment, key=at.get)[:5] == ["a", "b", "c", "new", "d"]
    assert carry_out(instance, result.chains) == at


@pytest.mark.parametrize(("lines", "place"), [(100, "1"), (2, "6")])
def test_a_forecast_says_more(lines, place):
    result = st.reslot(line([7, 8, 9, 10, 11, 12]), max_moves=0, forecast={"new": lines}, iterations=2)
    assert result.plan.assignment["new"] == place


@pytest.mark.parametrize(("kin", "bay"), [("a", 1), ("f", 6)])
def test_its_family_says_more(kin, bay):
    homes = {sku: f"A-{7 + number % 3}-{1 + number // 3}" for number, sku in enumerate(PICKS)} | {"new": None}
    places = [*(f"A-{bay}-1" for bay in range(1, 7)), *filter(None, homes.values())]
    family = {sku: {"family": "F" if sku in (kin, "new") else None} for sku in homes}
    instance = coded(homes, ORDERS, places, products=family, rules={"families": "aisle"})
    found = int(st.reslot(instance, max_moves=0, iterations=2).plan.assignment["new"][2])
    assert found in (bay, bay + 1)
