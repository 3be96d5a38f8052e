"""The log keeps every list that was made, and tells `reslot` of the last moves."""

import datetime
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import slaptorch as st
from slaptorch.io.last_moves import read_last_moves, read_move_log, record_last_moves

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"


def site(stock, days_later=0):
    """Its last order is number 41, of 6 March 2026, or one that many days later."""
    day = datetime.date(2026, 3, 6) + datetime.timedelta(days_later)
    return st.from_tables(
        {"order": [41 + days_later], "sku": ["a"], "date": [day]},
        {"sku": list(stock), "location": list(stock.values())},
        [{"location": x, "x": x, "y": 0} for x in range(1, 8)],
        settings={"start": [0, 0]},
    )


def moved(instance, folder, in_table=True, **targets):
    after = instance.products.location.copy()
    for sku, at in targets.items():
        after[instance.products.index[sku]] = instance.warehouse.index[at]
    record_last_moves(folder, instance, after, in_table=in_table)
    return replace(instance, products=replace(instance.products, location=after))


def test_the_last_list_counts_while_it_is_recent_and_its_products_lie_there(tmp_path):
    start = site({"a": 1, "b": 2, "c": 3})
    assert record_last_moves(tmp_path, start, start.products.location) is None
    assert list(tmp_path.iterdir()) == []
    today = moved(moved(start, tmp_path, a="4"), tmp_path, b="5")  # One list, applied in two parts.
    assert read_last_moves(tmp_path / "export.csv", today) == {"a": ["1"], "b": ["2"]}
    assert read_last_moves(tmp_path, start) == {}
    stock = {"a": 4, "b": 5, "c": 3}
    assert [len(read_last_moves(tmp_path, site(stock, days))) for days in (28, 29)] == [2, 0]
    later = moved(site(stock, 7), tmp_path, c="6")
    assert read_last_moves(tmp_path, later) == {"c": ["3"]}
    assert [list(each.moves) for each in read_move_log(tmp_path, later)] == [["a"], ["b"], ["c"]]


def test_a_list_in_a_copy_counts_only_once_the_site_uses_that_copy(tmp_path):
    moved(site({"a": 1, "b": 2}), tmp_path, a="4")
    later = site({"a": 4, "b": 2}, 7)
    with_the_copy = moved(later, tmp_path, in_table=False, b="5")
    assert read_last_moves(tmp_path, later) == {"a": ["1"]}
    assert read_last_moves(tmp_path, with_the_copy) == {"b": ["2"]}
    assert [each.in_table for each in read_move_log(tmp_path, later)] == [True, False]
    moved(later, tmp_path, b="5")
    assert [each.in_table for each in read_move_log(tmp_path, later)] == [True, True]


@pytest.mark.parametrize(("version", "dates"), [(1, [None]), (2, ["2026-03-09", "2026-03-10"])])
def test_each_version_opens_and_is_kept_when_a_list_is_added(tmp_path, version, dates):
    shutil.copy(FIXTURES / f"last-moves-v{version}.json", tmp_path / "last-moves.json")
    today = site({"a": 4, "b": 5, "c": 3})
    assert read_last_moves(tmp_path, today) == {"a": ["1"], "b": ["2"]}
    stored = read_move_log(tmp_path, today)
    assert [each.date for each in stored] == dates
    after = moved(today, tmp_path, c="6")
    assert read_move_log(tmp_path, after)[:-1] == stored
    assert read_last_moves(tmp_path, after) == {"a": ["1"], "b": ["2"], "c": ["3"]}


@pytest.mark.parametrize(
    ("version", "change", "cause"),
    [
        (1, {"version": 3}, "has version 3"),
        (1, {"format": "other"}, "is not a record of moves"),
        (1, {"moves": {"a": {"from": "1"}}}, "must give each product the lists"),
        (2, {"moves": {"a": [{"list": 2, "from": [], "to": []}]}}, "product 'a' names none"),
        (2, {"lists": [1]}, "must be a list of objects"),
    ],
)
def test_a_damaged_log_is_refused_by_name(version, change, cause, tmp_path):
    document = json.loads((FIXTURES / f"last-moves-v{version}.json").read_text())
    (tmp_path / "last-moves.json").write_text(json.dumps(document | change))
    with pytest.raises(st.InputError, match=f"last-moves.json: .*{cause}"):
        read_last_moves(tmp_path, site({"a": 4}))
