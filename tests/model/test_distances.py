import json
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given, strategies
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import slaptorch as st
from slaptorch.model import warehouse as warehouse_module
from slaptorch.model.floors.aisles import AisleFloor
from slaptorch.model.floors.racks import floor_with
from slaptorch.model.warehouse import Warehouse


def box(x1, y1, x2, y2):
    return np.array([(x1, y1), (x2, y1), (x2, y2), (x1, y2)], float)


def warehouse(points, racks):
    names = [f"L{number}" for number in range(len(points))]
    return Warehouse.plain(names, np.array(points, float), floor_with(dict(enumerate(racks))), (0, 0))


def length(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()


@given(strategies.integers(0, 10**6))
def test_distances_and_paths_equal_those_of_a_visibility_graph_by_shapely(seed):
    rng = np.random.default_rng(seed)
    shapes = [
        box(0, 0, 3, 1),
        box(0, 0, 1, 4),
        [(0, 0), (4, 0), (0, 4)],
        [(0, 0), (4, 0), (4, 3), (3, 3), (3, 1), (1, 1), (1, 3), (0, 3)],
    ]
    racks = [
        np.array(shapes[rng.integers(4)], float)[:: rng.choice([-1, 1])] + rng.integers(0, 8, 2)
        for _ in range(3)
    ]
    solid = shapely.union_all([shapely.Polygon(rack) for rack in racks])
    filled = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(solid)])
    points = np.array(
        [(-1, -1), *(p for p in rng.integers(0, 12, (14, 2)) if not filled.contains(shapely.Point(p)))], float
    )
    nodes = np.vstack([points, shapely.get_coordinates(solid)])
    sight = shapely.linestrings(np.stack(np.broadcast_arrays(nodes[:, None], nodes[None]), axis=2))
    edges = np.where(
        shapely.intersects(sight, solid.buffer(-1e-7, join_style="mitre")), np.inf, shapely.length(sight)
    )
    expected = shortest_path(csgraph_from_dense(edges, null_value=np.inf))[: len(points), : len(points)]

    built = warehouse(points, racks)
    assert built.distances[np.ix_(built.point, built.point)] == pytest.approx(expected)
    path = built.floor.walk(points)
    assert length(path) == pytest.approx(np.diag(expected, 1).sum())
    assert not shapely.LineString(path).intersects(solid.buffer(-1e-7))


def test_there_is_no_way_along_the_seam_of_touching_racks():
    built = warehouse([(1, 0), (1, 2)], [box(0, 0, 1, 2), box(1, 0, 2, 2)])
    assert built.distances[0, 1] == pytest.approx(1 + 2 + 1)


@pytest.mark.parametrize(
    "racks",
    [[box(1, 1, 5, 5)], [box(1, 1, 5, 2), box(1, 4, 5, 5), box(1, 1, 2, 5), box(4, 1, 5, 5)]],
    ids=["inside", "ringed"],
)
def test_a_walled_in_location_is_named(racks):
    with pytest.raises(st.InputError, match="'L1' is walled in"):
        _ = warehouse([(0, 0), (3, 3)], racks).distances


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (1, 1)],
        [(0, 0), (1, 1), (1, 0), (0, 1)],
        [(0, 0), (1, 0), (2, 0)],
        [(0, 0), (1, np.nan), (1, 0)],
    ],
)
def test_a_rack_that_is_no_polygon_is_named(corners):
    with pytest.raises(st.InputError, match="rack 'R'"):
        floor_with({"R": np.array(corners, float)})


@pytest.mark.parametrize("along", ["x", "y"])
def test_aisles_are_left_by_the_better_cross_aisle(along):
    points = np.array([(0, 0), (2.4, 3), (1.7, 9), (5, 8), (5, 2)])[:, :: 1 if along == "y" else -1]
    floor, found = AisleFloor(cross=(0, 10), at=(2, 5), along=along), np.empty((5, 5))
    floor.measure(points, found)
    assert found[0].tolist() == [0, 2 + 3, 2 + 9, 5 + 8, 5 + 2]
    assert (found[1, 2], found[2, 3], found[1, 4]) == (6, 1 + 3 + 2, 3 + 3 + 2)
    assert (found == found.T).all()
    assert length(floor.walk(points)) == sum(found[a, b] for a, b in pairwise(range(5)))


def test_a_floor_too_large_for_double_precision_gives_the_same_distances(instance, monkeypatch):
    monkeypatch.setattr(warehouse_module, "_MOST_POINTS_IN_DOUBLE", 10)
    single = st.generate_instance(orders=30, products=60, to_slot=12, locations=100, cart=4, seed=1)
    assert single.warehouse.relative is single.warehouse.distances
    assert single.warehouse.distances == pytest.approx(instance.warehouse.distances, rel=1e-6)
    assert st.check(instance, st.solve(single, iterations=2).plan) > 0


@pytest.mark.parametrize("layout", ["Conventional", "NR1", "NR2", "NoObstacles", "SingleRack", "TwelveRacks"])
def test_published_routes_are_reproduced(data, layout):
    solutions = sorted((data / "OBP_instances" / layout).glob("instances/*/SMD/*_sol.json"))
    assert solutions
    for solution in solutions:
        built = st.read(solution.parents[1], "floor" if layout == "Conventional" else "exact").warehouse
        for batch in json.loads(solution.read_text()).values():
            measured = built.route_length([built.index[at] for at in batch["pickRoute"]])
            assert abs(measured - batch["distance"]) <= (0 if layout == "Conventional" else 0.1)
