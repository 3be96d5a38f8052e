"""Distances as a matrix, as half of one, and as pairs."""

import math

import numpy as np
import pandas as pd
import pytest
from exports import warned

import slaptorch as st
from slaptorch.io.sheets.frames import sheet_of
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.floor.distances import read_distances
from slaptorch.io.tables.settings.definition import parse_settings

LINES = {"order": [1, 1], "sku": ["sand", "salt"], "location": ["A", "B"]}
SETTINGS = {"start": "DOCK", "cart": {"orders": 1}}
FULL = [[0, 4, 1.5], [4, 0, 2], [1.5, 2, 0]]  # A, B, DOCK


def read(folder, distances, settings=""):
    pd.DataFrame(LINES).to_csv(folder / "orders.csv", index=False)
    (folder / "distances.csv").write_text(distances)
    (folder / "warehouse.toml").write_text(f'start = "DOCK"\n{settings}\n[cart]\norders = 1\n')
    instance, warnings = warned(st.read, folder)
    return instance.warehouse.floor.matrix.tolist(), warnings


@pytest.mark.parametrize(
    "text",
    [
        ",DOCK,A,B\nDOCK,0,1.5,2\nA,0,0,4\nB,0,0,0\n",
        ",DOCK,A,B\nDOCK,,1.5,2\nA,,,4\nB,,,\n",
        ",DOCK,A,B\nDOCK,0\nA,1.5,0\nB,2,4,0\n",
        ";dock;a;b\ndock;-;-;-\na;1,5;-;-\nb;2;4;-\n",
        ",DOCK,A\nA,1.5\nB,2,4\n",
    ],
)
def test_half_a_matrix_is_mirrored_with_a_warning(tmp_path, text):
    matrix, warnings = read(tmp_path, text)
    assert (matrix, "one triangle of the matrix is all" in warnings) == (FULL, True)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,distance\nDOCK,A,1.5\nDOCK,B,2\nA,B,4\nA,Z,9\nA,A,0\n",
        "Walks\nDistance (m);To Bin;From Bin\n1,5;a;dock\n2;dock;b\n4;a;b\n4;b;a\n",
        "ORIGIN\tDESTINATION\tMETRES\nA\tDOCK\t1.5\nB\tDOCK\t2\nB\tA\t4\n",
        "DOCK,A,B\nDOCK,0,1.5,2\nA,1.5,0,4\nB,2,4,0\n",
    ],
)
def test_pairs_and_other_forms(tmp_path, text):
    assert read(tmp_path, text) == (FULL, "")


def test_a_pair_given_both_ways_may_differ(tmp_path):
    text = "von,nach,weg\nDOCK,A,1.5\nDOCK,B,2\nA,B,4\nB,A,7\n"
    matrix, _ = read(tmp_path, text, 'columns.distances = {from = "von", to = "nach", distance = "weg"}')
    assert matrix == [[0, 4, 1.5], [7, 0, 2], [1.5, 2, 0]]
    with pytest.raises(st.InputError, match=r"the columns from, to and distance.*\[columns.distances\]"):
        read(tmp_path, text)


def test_a_way_that_is_free_in_one_direction_only_is_doubted(tmp_path):
    matrix, warnings = read(tmp_path, ",DOCK,A,B\nDOCK,0,1.5,2\nA,1.5,0,4\nB,2,0,0\n")
    assert (matrix[1][0], "the way from 'B' to 'A' is 0 though the way back is not" in warnings) == (0, True)


def test_a_frame_of_three_pairs_is_no_matrix():
    pairs = pd.DataFrame({"from": ["DOCK", "DOCK", "A"], "to": ["A", "B", "B"], "distance": [1.5, 2, 4]})
    assert st.from_tables(LINES, settings=SETTINGS, distances=pairs).warehouse.floor.matrix.tolist() == FULL


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,distance\nDOCK,A,1\nDOCK,B,2\n", "no distance between 'A' and 'B'; add a row"),
        ("from,to,distance\nDOCK,A,1\nDOCK,B,2\nA,B,3\nA,B,4\n", "from 'A' to 'B' has another length"),
        ("from,to,distance\nDOCK,A,1\nDOCK,B,2\nA,B,-3\n", "row 4, column 'distance': '-3' is negative"),
        ("from,to,distance\nA,B,3\n", "no distances for the depot 'DOCK'"),
        ("from,to,distance\nDOCK,A,1\n", r"unknown location 'B'; add it to .*distances\.csv"),
        (",DOCK,A,B\nDOCK,0,1,2\nA,1,0,3\n", "has no row for location 'B'"),
        (",DOCK,A,B\nDOCK,0,1,2\nA,,0,\nB,,,0\n", r"row 3, column 'B': '' is empty \(2 cells in all"),
    ],
)
def test_faulty_distances_name_the_cause(tmp_path, text, cause):
    with pytest.raises(st.InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("blocked", ["inf", "Inf", "+INF", "Infinity", "\u221e", "1.#INF", math.inf])
def test_a_blocked_way_is_infinite(blocked):
    forms = (
        {"from": ["DOCK", "DOCK", "A"], "to": ["A", "B", "B"], "distance": [1, 2, blocked]},
        pd.DataFrame({"": ["DOCK", "A", "B"], "DOCK": [0, 1, 2], "A": [1, 0, blocked], "B": [2, blocked, 0]}),
    )
    for form in forms:
        findings, settings = Findings(), parse_settings("settings", SETTINGS)
        matrix, _ = read_distances(sheet_of("distances", form), ["DOCK", "A", "B"], settings, findings)
        assert (matrix.tolist(), findings.problems) == ([[0, 1, 2], [1, 0, np.inf], [2, np.inf, 0]], [])


def test_pairs_that_are_blocked_both_ways_are_named():
    ways = {one: {other: float(one != other) for other in "DABC"} for one in "DABC"}
    ways["A"]["B"] = ways["B"]["A"] = ways["C"]["A"] = float("inf")
    orders = {"order": [1, 2, 3], "sku": ["a", "b", "c"], "bin": ["A", "B", "C"]}
    with pytest.warns(st.InputWarning, match="between 'A' and 'B' is blocked in both directions, so"):
        st.from_tables(orders, distances=ways, settings={"start": "D", "cart": {"orders": 1}})
