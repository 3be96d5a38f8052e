"""Floors from bin codes, and from a graph of walkways."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies
from scipy.sparse.csgraph import floyd_warshall
from warehouses import build

import slaptorch as st
from slaptorch.report import scene

FOOTWEAR = Path(__file__).parents[2] / "benchmarks" / "footwear" / "warehouse.toml"
MEASURED = {"aisle_spacing": 3, "bay_width": 2}


def places(codes, pattern, **more):
    lines = [{"order": 1, "sku": code, "bin": code} for code in codes]
    settings = {"codes": {"pattern": pattern, **MEASURED, **more.pop("codes_", {})}, **more}
    warehouse = build({"orders": lines, "settings": settings}).warehouse
    return warehouse.xy[warehouse.holds_stock].tolist(), warehouse.floor.cross


@pytest.mark.parametrize(
    ("codes", "pattern", "more", "xy", "cross"),
    [
        (["A-14-11", "C-16-12"], "{aisle}-{bay}-{level:1}{position}", {}, [[0, 28], [6, 32]], (0, 34)),
        (["01101", "03102"], "{aisle:2}{bay}", {}, [[0, 2], [6, 4]], (0, 6)),
        (["w1/aa1l", "w2/AB2R"], "{}/{aisle}{bay}{side}", {}, [[0, 2], [3, 4]], (0, 6)),
        (["1.1", "1.2", "1.3"], "{aisle}.{bay}", {"odd_even": True}, [[0, 2], [0, 2], [0, 4]], (0, 6)),
        (["N1", "M1", "K3"], "{aisle}{bay}", {"aisles": [["N", "M"], "K"]}, [[0, 2], [0, 2], [3, 6]], (0, 8)),
        (["A2", "A3"], "{aisle}{bay}", {"bays": [1, 5], "cross_after": 2}, [[0, 4], [0, 8]], (0, 6, 14)),
        (["A_0", "B_1"], r"(?P<aisle>\w)_(?P<bay>\d)", {"end_gap": 0.5}, [[0, 0.5], [3, 2.5]], (0, 3)),
    ],
)
def test_codes_give_coordinates(codes, pattern, more, xy, cross):
    assert places(codes, pattern, codes_=more) == (xy, cross)


@pytest.mark.parametrize(
    ("codes", "pattern", "more", "message"),
    [
        (
            ["A-1", "DOCK", "B_2"],
            "{aisle}-{bay}",
            {},
            r"'DOCK' does not match .*2 locations in all, also 'B_2'.*skip",
        ),
        (["0104"], "{aisle}{bay}", {}, r"does not match .* widths such as \{bay:2\}"),
        (["A-1"], "{aisle}-{row}", {}, "must be one of 'aisle', 'bay'"),
        (["A-1"], "{aisle}-{level}", {}, r"needs \{aisle\} and \{bay\}"),
        (["A-1"], "{aisle}-{aisle}", {}, "name each part once"),
        (["A-1", "2-1"], "{aisle}-{bay}", {}, "'2-1' seems to be no bin.*list all aisles"),
        (["A-1", "C-1"], "{aisle}-{bay}", {"aisles": ["A", "B"]}, "'C-1' is in an aisle that is not listed"),
        (["A-1", "A-2"], "{aisle}-{bay}", {"cross_after": [7]}, "the bays are 1 to 2"),
        (["A-1"], "{aisle}-{bay}", {"bay_width": 0}, "bay_width must be a finite number above 0"),
    ],
)
def test_bad_codes_are_refused_with_examples_and_the_remedy(codes, pattern, more, message):
    with pytest.raises(st.InputError, match=message):
        places(codes, pattern, codes_=more)


def test_codes_that_miss_the_pattern_can_be_left_out():
    assert len(places(["A-1", "DOCK"], "{aisle}-{bay}", unknown_locations="skip")[0]) == 1


def test_inspect_proposes_a_pattern(run, tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,bin\n1,a,W-A01L-1\n1,b,W-B07R-2\n2,a,W-C03L-1\n")
    assert run("inspect", tmp_path, "--save-settings", tmp_path / "warehouse.toml")[0] == 0
    proposed = tomllib.loads((tmp_path / "warehouse.toml").read_text())
    assert proposed["codes"]["pattern"] == "W-{aisle}{bay}{side}-{level}"
    assert run("evaluate", tmp_path, "--iterations", 1)[0] == 0


def test_retail_from_its_codes_alone_has_the_distances_of_its_coordinates(data):
    products = [line.split(",") for line in (data / "retail" / "products.csv").read_text().split()[1:]]
    codes = {"pattern": "A{aisle}{side}{bay}-{level}", "aisle_spacing": 3, "bay_width": 1.2, "end_gap": 1.2}
    settings = {"cart": {"orders": 4}, "codes": codes | {"cross_after": [14], "cross_width": 2.4}}
    lines = [{"order": n // 9, "sku": sku, "bin": at} for n, (sku, at) in enumerate(products)]
    ours, theirs = build({"orders": lines, "settings": settings}), st.read(data / "retail").warehouse
    own = ours.warehouse.point[[ours.warehouse.start, *ours.products.location]]
    same = theirs.point[[theirs.start, *(theirs.index[at] for _, at in products)]]
    assert np.array_equal(ours.warehouse.distances[np.ix_(own, own)], theirs.distances[np.ix_(same, same)])


def on_walkways(walkways, bins, junctions=None, **settings):
    lines = [{"order": 1, "sku": n, "bin": f"L{n}", "x": x, "y": y} for n, (x, y) in enumerate(bins)]
    given = {"orders": lines, "walkways": walkways, "junctions": junctions}
    return build({**given, "settings": {"start": [0, 0], "cart": {"orders": 1}, **settings}})


def line(x1, y1, x2, y2, **more):
    return {"x1": x1, "y1": y1, "x2": x2, "y2": y2, **more}


@given(strategies.integers(0, 10**6))
def test_distances_and_drawn_routes_follow_the_walkways(seed):
    """The oracle steps from one whole coordinate to the next."""
    rng = np.random.default_rng(seed)
    ring = [(0, 0, 6, 0), (6, 0, 6, 6), (6, 6, 0, 6), (0, 6, 0, 0)]
    inner = [[(2, 0, 2, 6), (2, 6, 2, 0)][rng.integers(2)], (4, 0, 4, 6), (0, 3, 6, 3)][: rng.integers(4)]
    walkways = [line(*each, one_way=rng.random() < 0.5) for each in ring + inner]
    steps = np.full((49, 49), np.inf)
    for row in walkways:
        tail, head = (7 * row["x1"] + row["y1"], 7 * row["x2"] + row["y2"])
        passed = np.linspace(tail, head, 7).astype(int)
        steps[passed[:-1], passed[1:]] = 1
        steps[passed[1:], passed[:-1]] = np.inf if row["one_way"] else 1
    spots = rng.choice(np.flatnonzero(np.isfinite(steps).any(axis=1)), 5, replace=False)
    instance = on_walkways(walkways, [divmod(spot, 7) for spot in spots.tolist()])
    at = instance.warehouse.point[:5]
    assert instance.warehouse.distances[np.ix_(at, at)] == pytest.approx(
        floyd_warshall(steps)[np.ix_(spots, spots)]
    )
    plan = st.evaluate(instance, iterations=1)
    legs = np.abs(np.diff(scene.walked(instance, plan.batches[0]), axis=0))
    assert (legs.sum(), legs.min(axis=1).max()) == pytest.approx((plan.cost, 0))


def test_a_bin_is_picked_from_the_nearest_aisle_and_a_depot_is_walked_to():
    walkways = [line(0, 0, 0, 10, picking="no"), line(0, 10, 8, 10)]
    assert st.evaluate(on_walkways(walkways, [(1, 7)], start=[0, -2]), iterations=1).cost == 2 * (2 + 10 + 1)


JUNCTIONS = {"junction": ["dock", "a", "b"], "x": [0, 4, 4], "y": [0, 0, 3]}


def test_named_junctions_with_a_one_way_loop_and_a_given_length():
    walkways = {
        "from": ["dock", "a", "b"],
        "to": ["a", "b", "dock"],
        "one way": ["yes"] * 3,
        "distance": [None, None, 50],
    }
    assert (
        st.evaluate(on_walkways(walkways, [(1, -1)], JUNCTIONS, start="dock"), iterations=1).cost
        == 4 + 3 + 50
    )


@pytest.mark.parametrize(
    ("walkways", "message"),
    [
        ({"from": ["dock"], "to": ["a"]}, "junction 'b' is unreachable.*add the missing walkway"),
        ({"from": ["dock", "a"], "to": ["a", "b"], "one_way": ["no", "yes"]}, "junction 'b' is unreachable"),
        (
            {"from": ["dock"], "to": ["A"]},
            "row 1, column 'to': unknown junction 'A', which differs only in case",
        ),
        ({"here": ["dock"], "there": ["a"]}, "with the columns from and to, or x1"),
        ([line(1, 1, 1, 1)], "has no length"),
    ],
)
def test_bad_walkways_are_refused(walkways, message):
    with pytest.raises(st.InputError, match=message):
        on_walkways(walkways, [(1, 1)], JUNCTIONS)


def test_walkways_are_read_only_if_the_settings_name_them(example, run):
    before = st.read(example).fingerprint
    (example / "walkways.csv").write_text("x1,y1,x2,y2\n0,0,0,20\n")
    assert st.read(example).fingerprint == before
    with (example / "warehouse.toml").open("a") as settings:
        settings.write('[files]\nracks = ""\nwalkways = "walkways.csv"\n')
    assert st.read(example).fingerprint != before
    assert run("evaluate", example, "--out", example / "walkways.csv")[0] == 2
    (example / "walkways.csv").unlink()
    with pytest.raises(st.InputError, match="neither beside the settings nor beside the orders"):
        st.read(example)


def test_footwear_runs_unedited(data, run, tmp_path):
    picks = data / "footwear" / "Picking_Wave.csv"
    outputs = "--moves", tmp_path / "moves.csv", "--report", tmp_path / "report.html"
    code, out, err = run(
        "reslot", picks, "--settings", FOOTWEAR, "--max-moves", 30, "--iterations", 20, *outputs
    )
    assert (code, " a week)" in out, "Better batching: " in out) == (0, True, True)
    assert "left out 11 rows (unknown locations)" in err
    assert "of the 2,292 locations count as empty" in err
    moves = [row.split(",") for row in (tmp_path / "moves.csv").read_text().splitlines()[1:]]
    assert moves
    assert not [move for move in moves if move[4][-2] in "34"]
