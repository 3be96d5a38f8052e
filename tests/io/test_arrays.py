from itertools import permutations

import numpy as np
import pytest
import torch
from scipy import sparse

import slaptorch as st

ORDERS, LOCATION = [[0, 1], [0, 2], [1, 2], [0, 1]], [3, -1, -1]
HOLDS = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 0]])
DISTANCES = np.array([[0, 2, 7, 4, 9], [3, 0, 5, 3, 8], [7, 6, 0, 4, 2], [4, 3, 3, 0, 5], [9, 8, 2, 6, 0]])


def build(**changes):
    return st.from_arrays(
        **{"orders": ORDERS, "distances": DISTANCES, "location": LOCATION, "cart": 2} | changes
    )


def changed(row, column, value):
    matrix = DISTANCES.astype(float)
    matrix[row, column] = value
    return matrix


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize(
    "changes",
    [
        {
            "orders": np.array(ORDERS, np.uint8),
            "distances": DISTANCES.tolist(),
            "location": np.array([3.0, -1, -1]),
        },
        {"orders": torch.tensor(ORDERS), "location": torch.tensor(LOCATION), "start": torch.tensor(0)},
        {
            "orders": map(torch.tensor, ORDERS),
            "distances": torch.tensor(DISTANCES).bfloat16().requires_grad_(),
        },
        {"orders": [[0, 1, 0], {0, 2}, (1, 2), range(2)], "distances": np.asfortranarray(DISTANCES)},
        {"orders": sparse.csc_matrix(HOLDS * 3), "distances": sparse.coo_array(DISTANCES)},
        {"orders": torch.tensor(HOLDS).to_sparse(), "distances": torch.tensor(DISTANCES).to_sparse()},
        {"orders": HOLDS},
        {"orders": (HOLDS > 0).tolist()},
    ],
)
def test_every_kind_of_array_gives_the_same_instance(changes):
    instance = build(**changes)
    assert (instance.fingerprint, st.to_arrays(instance).orders) == (build().fingerprint, ORDERS)


def test_the_optimum_is_that_of_brute_force():
    def route(stops):
        ways = ([0, *order, 1] for order in permutations(stops))
        return min(DISTANCES[way[:-1], way[1:]].sum() for way in ways)

    def cost(places, batches):
        return sum(
            route({places[product] for order in batch for product in ORDERS[order]}) for batch in batches
        )

    batchings = [([0, a], [b, c]) for a, b, c in permutations([1, 2, 3])]
    best = min(cost([3, *free], batches) for free in permutations([2, 4]) for batches in batchings)
    instance = build(end=1)
    assert st.check(instance, st.solve(instance, iterations=3).plan) == pytest.approx(best)


def test_arrays_come_back_as_copies():
    distances, location = changed(1, 2, np.inf), np.array(LOCATION)
    instance = build(distances=distances, location=location, waves=[7, 7, 3, 3])
    distances[0, 1] = location[0] = st.to_arrays(instance).distances[0, 1] = st.to_arrays(instance).location[
        0
    ] = 1
    arrays = st.to_arrays(instance)
    assert (arrays.distances.tolist(), arrays.location.tolist()) == (changed(1, 2, np.inf).tolist(), LOCATION)
    assert arrays.flows.toarray().tolist() == [[0, 2, 1], [2, 0, 1], [1, 1, 0]]
    assert (arrays.to_slot.tolist(), arrays.waves.tolist()) == ([1, 2], [1, 1, 0, 0])


def test_flows_and_distances_give_the_qap_score_and_the_same_instance_again():
    instance = st.generate_instance(layout="aisles", orders=30, products=40, to_slot=8, locations=60, waves=2)
    arrays, candidates = st.to_arrays(instance), st.generate_candidates(instance, 4)
    assignments = torch.tensor(arrays.location).repeat(4, 1)
    assignments[:, arrays.to_slot] = candidates
    costs = st.qap_cost(torch.tensor(arrays.flows.toarray()), torch.tensor(arrays.distances), assignments)
    rest = {name: getattr(arrays, name) for name in ("start", "end", "cart", "waves")}
    again = st.from_arrays(arrays.orders, arrays.distances, arrays.location, **rest)
    for each in (instance, again):
        assert st.QAPScorer(each)(candidates).tolist() == pytest.approx(costs.tolist())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"distances": DISTANCES[:4]}, r"distances must be a square matrix \[L, L\], not of shape \[4, 5\]"),
        ({"distances": [[0, 1], [1]]}, "distances must be an array of numbers"),
        ({"distances": changed(1, 2, np.nan)}, r"distances\[1, 2\] is NaN"),
        ({"distances": changed(1, 2, -1)}, r"distances\[1, 2\] is -1.0"),
        ({"distances": changed(2, 2, 1)}, r"distances\[2, 2\] is 1.0"),
        ({"distances": changed(4, slice(4), np.inf)}, "distances: no route .* location 4"),
        ({"distances": sparse.eye_array(5, k=1)}, "distances: most ways are left out"),
        ({"distances": None}, "distances must hold numbers, not NoneType"),
        ({"location": [3, 5, -1]}, r"location\[1\] is 5: it is out of range for the 5 locations"),
        ({"location": [3, -2, -1]}, r"location\[1\] is -2"),
        ({"location": np.array([3, 2**64 - 1, 1], np.uint64)}, r"location\[1\] .* out of range"),
        ({"location": [3, np.nan, -1]}, r"location\[1\] is NaN"),
        ({"location": [LOCATION]}, r"location must be a list of numbers, not of shape \[1, 3\]"),
        ({"location": [-1] * 5}, "location: has 5 to slot, but only 4"),
        ({"orders": [[0], [1, 3]]}, r"orders\[1\]\[1\] is 3: it is out of range for the 3 products"),
        ({"orders": torch.tensor([[0, -1]])}, r"orders\[0\]\[1\] is -1"),
        ({"orders": [[0.5]]}, r"orders\[0\]\[0\] is 0.5"),
        ({"orders": [[np.nan]]}, r"orders\[0\]\[0\] is NaN"),
        ({"orders": [["a"]]}, r"orders\[0\] must hold numbers, not str"),
        ({"orders": [0, 1]}, r"orders\[0\] must be a list of numbers"),
        ({"orders": [[0], []]}, r"orders\[1\] holds no product"),
        ({"orders": {"a": [0]}}, "orders must be lists"),
        ({"orders": sparse.csr_array(HOLDS.T)}, "orders must have a column for each of the 3 products"),
        ({"orders": sparse.csr_array([[1, np.nan, 0]])}, r"orders\[0, 1\] is nan"),
        ({"start": 5}, "start is 5, which is out of range"),
        ({"end": -1}, "end must be a whole number"),
        ({"cart": 0}, "cart must be a whole number"),
        ({"waves": [1]}, "waves must have a number for each of the 4 orders"),
        ({"vehicles": 1}, "too few vehicles"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(st.InputError, match=f"^{message}"):
        build(**changes)


@pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
def test_coordinates_and_which_product_may_go_where():
    locations = [
        {"location": "depot", "x": 0, "y": 0},
        {"location": "taken", "x": 1, "y": 0},
        {"location": "cold", "x": 2, "y": 5, "zone": "cold"},
        {"location": "shared", "x": 3, "y": 1, "capacity": 5},
        {"location": "free", "x": 4, "y": 2},
    ]
    products = [
        {"sku": "salt", "location": "taken", "volume": 1},
        {"sku": "rice", "location": "shared", "volume": 3},
        {"sku": "milk", "volume": 1, "zone": "cold"},
        {"sku": "tea", "volume": 2},
        {"sku": "flour", "volume": 4},
    ]
    lines = [{"order": 1, "sku": row["sku"]} for row in products]
    instance = st.from_tables(lines, products, locations, settings={"start": "depot", "cart": {"orders": 1}})
    arrays = st.to_arrays(instance)
    places = np.array(instance.locations)
    assert dict(zip(places, arrays.coordinates.tolist(), strict=True)) == {
        row["location"]: [row["x"], row["y"]] for row in locations
    }
    assert {
        sku: set(places[row]) for sku, row in zip(instance.skus_to_slot, arrays.allowed, strict=True)
    } == {
        "milk": {"cold"},
        "tea": {"cold", "shared", "free"},
        "flour": {"cold", "free"},
    }
    arrays.coordinates[:] = 0
    assert st.to_arrays(instance).coordinates.any()
