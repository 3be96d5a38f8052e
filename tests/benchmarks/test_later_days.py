"""The judge of re-slotting keeps the later days apart, and its baseline is the rule that it describes."""

import math

import pandas as pd
import pytest
from later_days import History, by_frequency


@pytest.fixture
def history(tmp_path):
    """`old` sells on the first ten days, `new` on the next five, and `late` after the split."""
    skus = ["old"] * 10 + ["new"] * 5 + ["late"] * 5
    days = pd.date_range("2020-01-01", periods=20)
    pd.DataFrame({"order": range(20), "sku": skus, "date": days}).to_csv(tmp_path / "orders.csv", index=False)
    (tmp_path / "locations.csv").write_text("location,x,y\np,0,1\nq,0,2\nr,0,3\ns,0,9\n")
    (tmp_path / "products.csv").write_text("sku,location\nlate,p\nnew,r\nold,s\n")
    (tmp_path / "warehouse.toml").write_text("start = [0, 0]\ncart.orders = 1\naisles.cross = [0, 10]\n")
    return History.read(tmp_path)


def test_every_fourth_day_of_the_last_quarter_is_unseen(history):
    assert list(history.known["order"]) == [str(order) for order in range(15)]
    assert list(history.unseen["date"]) == ["2020-01-16", "2020-01-20"]


@pytest.mark.parametrize(
    ("moves", "half_life", "expected"),
    [
        (None, math.inf, {"old": "p", "new": "q", "late": "r"}),
        (None, 1, {"new": "p", "old": "q", "late": "r"}),
        (2, math.inf, {"late": "p", "old": "q", "new": "r"}),  # 70 for one move beats 80 for two
        (0, math.inf, {"late": "p", "new": "r", "old": "s"}),
    ],
)
def test_the_rule_brings_frequent_products_near(history, moves, half_life, expected):
    assert by_frequency(history, moves, half_life) == expected


def test_an_assignment_that_is_not_allowed_gets_no_cost(history):
    with pytest.raises(ValueError, match="a bin of its own"):
        history.cost(history.start | {"old": "p"})
    with pytest.raises(ValueError, match="moves 2 products"):
        history.cost(history.start | {"old": "p", "late": "s"}, moves=1)
