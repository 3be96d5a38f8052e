"""What a summary and a move list say of restocking, of misfits and of the limit on an aisle's share."""

import csv

import pytest
from sites import coded
from sized_sites import shelved

import slaptorch as st
from slaptorch.report import plan_summary, reslot_summary, site_facts
from slaptorch.report.move_list import move_list
from slaptorch.reslotting import entry
from slaptorch.search import aisle_limit_cost

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")


def figures(summary):
    return {title: (value, *notes) for title, value, notes in summary.figures}


def test_a_best_seller_goes_farther_to_a_larger_bin_and_both_parts_are_shown(tmp_path):
    products = {"tea": ("A-1-1", 10, 10, 10), "mop": ("A-2-1", 90, 10, 10)}
    bins = {"A-1-1": (20, 20, 20), "A-2-1": (20, 20, 20), "A-4-1": (40, 40, 40)}
    instance = shelved(products, [("tea", 16)] * 4, bins, restock=3)
    result = st.reslot(instance, iterations=3)
    shown = figures(summary := reslot_summary(instance, result))
    assert "85.4% less picking and restocking time" in summary.verdict
    assert shown["Picking"] == ("300.0% more picking", "0.1 min before, 0.5 min after, on all the orders")
    assert shown["Restocking"] == (
        "87.5% less restocking",
        "24.0 min before, 3.0 min after, on all the orders",
        "4.0 restocks a day before, 0.5 restocks a day after",
    )
    assert shown["Too large for their bins today"][:2] == ("1 product", "mop in A-2-1 stays")
    assert figures(plan_summary(instance, result.plan))["Restocking"] == ("3.0 min", "0.5 restocks a day")
    assert site_facts(instance, result.plan, result.before) == {
        "restocking": {
            "after": {"minutes": 3, "restocks_a_day": 0.5},
            "before": {"minutes": 24, "restocks_a_day": 4},
        },
        "misfits": ["mop"],
    }
    ((row,),) = move_list(instance, result).chains
    assert row[-1] == "2 picks a day; fewer restocks, as the bin holds 64 in place of 8"
    result.save_moves(tmp_path / "moves.csv")
    (row,) = csv.DictReader((tmp_path / "moves.csv").read_text("utf-8-sig").splitlines())
    assert (row["to"], row["min_quantity"], row["max_quantity"]) == ("A-4-1", "32", "64")


@pytest.mark.parametrize(("near_side", "restock"), [(20, None), (40, None), (20, 0.001)])
def test_moves_to_smaller_bins_get_a_warning_unless_restocking_counts(near_side, restock):
    bins = {"A-1-1": (near_side,) * 3, "A-9-1": (40, 40, 40)}
    instance = shelved({"tea": ("A-9-1", 10, 10, 10)}, [("tea", 4)] * 4, bins, restock=restock)
    result = st.reslot(instance, iterations=2)
    warnings = reslot_summary(instance, result).warnings
    assert result.relocations == 1
    if near_side == 40 or restock:
        assert warnings == []
    else:
        (warning,) = warnings
        assert warning.startswith("restocks will multiply")
        assert "from 0.1 to 1.0 restocks a day. tea sells 8.0 a day, and gets a bin for 8." in warning


def test_a_product_in_two_bins_is_picked_from_the_one_that_needs_less_restocking():
    sizes = {"A-1-1": 10, "A-3-1": 50}
    rows = [{"location": at, "length": side, "width": 10, "height": 10} for at, side in sizes.items()]
    unit = {"tea": {"length": 10, "width": 10, "height": 10}}
    for minutes, picked in ((0.01, "A-1-1"), (1, "A-3-1")):
        settings = {"time": {"speed": 1}, "replenishment": {"minutes": minutes}}
        instance = coded({"tea": list(sizes)}, [["tea"]] * 2, rows, products=unit, **settings)
        assert {batch.route for batch in st.evaluate(instance, iterations=2).batches} == {(picked,)}


def crowded(tea, jam):
    bins = dict.fromkeys(["A-1-1", "A-1-2", "B-1-1", "C-9-1", "D-9-1"], (20, 20, 20))
    products = {"tea": (tea, 10, 10, 10), "jam": (jam, 10, 10, 10)}
    return shelved(products, [("tea", 1), ("jam", 1)] * 2, bins, max_aisle_share=0.5)


@pytest.mark.parametrize("most_refined_lines", [0, 100])
def test_reslot_says_what_the_limit_costs(most_refined_lines, monkeypatch):
    monkeypatch.setattr(entry, "MOST_REFINED_LINES", most_refined_lines)
    result = st.reslot(instance := crowded("C-9-1", "D-9-1"), iterations=4)
    assert result.aisle_limit_cost == pytest.approx((2 + 8) / (2 + 2) - 1)
    shown = figures(reslot_summary(instance, result))
    assert shown["Limit of 50% of the picks in an aisle"][0] == "150.0% more picking time"


def test_so_does_solve():
    result = st.solve(instance := crowded(None, None), iterations=2)
    assert aisle_limit_cost(instance, result, iterations=2) == pytest.approx(1.5)


def test_an_aisle_that_is_over_the_limit_today_is_named_and_may_stay_so():
    with pytest.warns(st.InputWarning, match="aisle 'A' has more than 50% of the picks today; that may stay"):
        instance = crowded("A-1-1", "A-1-2")
    assert st.reslot(instance, iterations=2).relocations == 0
