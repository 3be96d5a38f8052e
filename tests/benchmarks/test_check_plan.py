"""The independent checker agrees with distances worked out by hand, and finds each kind of fault."""

import json
import math

import pytest
from check_plan import Fault, check

AROUND = 2 * math.sqrt(5) + 2  # from one depot to the other, past two corners of the obstacle


@pytest.fixture
def path(tmp_path):
    points = [[0, 0], [6, 0], [2, -1], [4, -1], [4, 1], [2, 1], [0, 0], [6, 0], [3, 1]]
    layout = {
        "LOCATION_COORD_SECTION": dict(enumerate(points)),
        "DEPOTS": ["0", "1"],
        "OBSTACLES": {"1": [2, 3, 4, 5]},
    }
    instance = {
        "VISIT_LOCATION_SECTION": {"a": "6", "b": None, "c": None},
        "ORDERS": {"x": ["a"], "y": ["b"], "z": ["b"]},
        "CAPACITIES": 2,
        "NUM_VEHICLES": 2,
    }
    (tmp_path / "tsplib_parent.json").write_text(json.dumps(layout))
    (tmp_path / "one.json").write_text(json.dumps(instance))
    return tmp_path / "one.json"


def batch(orders, route, distance=AROUND):
    return {"orders": list(orders), "route": list(route), "distance": distance}


def plan(**changes):
    batches = [batch("x", "6"), batch("yz", "8")]
    return {"assignment": {"a": "6", "b": "8", "c": "7"}, "batches": batches, "cost": 2 * AROUND} | changes


def test_routes_go_around_an_obstacle_and_may_touch_it(path):
    assert check(path, plan()) == pytest.approx(2 * AROUND)
    assert check(path, plan(batches=[batch("x", "6", 6), batch("yz", "8", 6)], cost=12), "floor") == 12


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"assignment": {"a": "6", "b": "8"}}, "product c is in only one"),
        ({"assignment": {"a": "7", "b": "8", "c": "6"}}, "product a has moved"),
        *(({"assignment": {"a": "6", "b": "8", "c": at}}, "c is not given one vacant") for at in "0268"),
        ({"batches": [batch("x", "6"), batch("y", "8")]}, "z is picked 0 times"),
        ({"batches": [batch("xy", "68"), batch("yz", "8")]}, "y is picked 2 times"),
        ({"batches": [batch("xw", "6"), batch("yz", "8")]}, "w is not in the instance"),
        ({"batches": [batch("x", "6"), batch("y", "8"), batch("z", "8")]}, "3 batches for 2"),
        ({"batches": [batch("xyz", "68")]}, "overfills"),
        ({"batches": [batch("xy", "6"), batch("z", "8")]}, "does not pass product b"),
        ({"batches": [batch("x", "67"), batch("yz", "8")]}, "needless stop"),
        ({"batches": [batch("x", "66"), batch("yz", "8")]}, "needless stop"),
        ({"batches": [batch("x", "6", 6), batch("yz", "8")]}, "given as 6 long"),
        ({"cost": math.nan}, "the cost is given as nan"),
    ],
)
def test_a_fault_is_named(path, changes, fault):
    with pytest.raises(Fault, match=fault):
        check(path, plan(**changes))


@pytest.mark.parametrize(
    ("second", "fault"), [("1,monday", None), ("2,monday", "overfills"), ("1,tuesday", "several days")]
)
def test_a_cart_in_aisles_keeps_to_its_weight_and_one_day(tmp_path, second, fault):
    for name, text in {
        "warehouse.toml": "start = [0, 0]\ncart.weight = 5\naisles.cross = [0, 10]",
        "locations.csv": "location,x,y\np,0,8\nq,3,9",
        "products.csv": "sku,location,weight\na,p,1\nb,q,3",
        "orders.csv": f"order,sku,quantity,date\nx,a,2,monday\ny,b,{second}",
    }.items():
        (tmp_path / name).write_text(text)
    both = {"assignment": {"a": "p", "b": "q"}, "batches": [batch("xy", "pq", 26)], "cost": 26}
    if fault is None:
        assert check(tmp_path, both) == 8 + 6 + 12
    else:
        with pytest.raises(Fault, match=fault):
            check(tmp_path, both)
