"""What was just moved is not sent back, unless that clearly pays."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from sites import coded
from warehouses import on_a_line

import slaptorch as st
from slaptorch.reslotting.steadiness import previous_locations

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "last-moves-v1.json"


@pytest.mark.parametrize("forecast", [None, {"c": 0}], ids=["exact", "surrogate"])
@pytest.mark.parametrize(("picks", "moves"), [(24, 0), (40, 2)])
def test_a_swap_is_undone_only_for_a_clear_difference(picks, moves, forecast):
    instance = on_a_line({"a": 1, "b": 2, "c": 3}, "a" * 20 + "b" * picks, 3)
    options = {"forecast": forecast, "iterations": 4}
    assert st.reslot(instance, **options).relocations == 2
    assert st.reslot(instance, previous={"a": 2, "b": "1", "gone": "7"}, **options).relocations == moves


def test_other_products_still_move():
    instance = on_a_line({"a": 2, "b": 3, "c": 5}, "a" * 20 + "b" * 24 + "c" * 5, 5)
    after = st.reslot(instance, previous={"a": "3", "b": "2"}, iterations=4).plan.assignment
    assert after == {"a": "2", "b": "3", "c": "1"}


def test_of_several_bins_only_the_one_that_moved_counts():
    instance = coded({"a": ["A-1-1", "A-2-1"]}, ["a"], ["A-1-1", "A-2-1", "A-3-1"])
    former = previous_locations(instance, {"a": ["A-3-1", "A-1-1"]})
    assert [instance.locations[at] for at in former] == ["A-1-1", "A-3-1"]
    with pytest.raises(st.InputError, match="previous must map"):
        previous_locations(instance, ["a"])


def test_the_command_heeds_a_record_of_version_1(run, tmp_path):
    orders = [f"{number},{sku}" for number, sku in enumerate(np.repeat(["a", "b"], [2, 3]))]
    tables = {
        "locations.csv": ["location,x,y", *(f"{x},{x},0" for x in range(6))],
        "products.csv": ["sku,location", "a,4", "b,5"],
        "orders.csv": ["order,sku", *orders],
        "warehouse.toml": ['start = "0"', "[cart]", "orders = 1"],
    }
    for name, lines in tables.items():
        (tmp_path / name).write_text("\n".join(lines))
    for moves in (2, 0):
        assert json.loads(run("reslot", tmp_path, "--iterations", 2, "--json")[1])["relocations"] == moves
        shutil.copy(FIXTURE, tmp_path / "last-moves.json")
