"""Single routes against LKH (elkai) and PyVRP. Both we and PyVRP get the time that LKH took, on one core."""

import time

import elkai
import numpy as np
import pyvrp
from common import parser, table
from pyvrp.stop import MaxRuntime

import slaptorch as st
from slaptorch.model.demand import Orders
from slaptorch.runtime.arrays import Ints

SCALE = 1000  # Both rivals take whole numbers.


def one_route(layout: str, stops: int, seed: int) -> st.Instance:
    """A single order with `stops` products."""
    floor = st.generate_instance(
        layout=layout, orders=0, products=stops, to_slot=0, locations=1200, seed=seed
    )
    return st.Instance(
        floor.name, floor.warehouse, floor.products, Orders.plain(["1"], [range(stops)]), floor.cart
    )


def lkh(matrix: Ints) -> list[int]:
    """Stops in order. Row 0 is the start depot and row 1 the end depot, joined by a free edge."""
    closed = matrix.copy()
    closed[:2, 2:] += matrix.max()
    closed[2:, :2] += matrix.max()
    closed[0, 1] = closed[1, 0] = 0
    tour = elkai.DistanceMatrix(closed.tolist()).solve_tsp()[1:-1]
    return tour[:0:-1] if tour[0] == 1 else tour[:-1]


def vrp(matrix: Ints, seconds: float, seed: int) -> list[int]:
    """The same by PyVRP."""
    places = [pyvrp.Location(0, 0) for _ in matrix]
    clients = [pyvrp.Client(location=stop) for stop in range(2, len(matrix))]
    vehicle = pyvrp.VehicleType(1, start_depot=0, end_depot=1)
    depots = [pyvrp.Depot(location=0), pyvrp.Depot(location=1)]
    data = pyvrp.ProblemData(places, clients, depots, [vehicle], [matrix], [np.zeros_like(matrix)])
    route = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best.routes()[0]
    return [2 + activity.idx for activity in route if activity.is_client()]


def compare(instance: st.Instance, seed: int) -> tuple[float, float, float]:
    """LKH's seconds, and our gap and PyVRP's to its length, in per cent."""
    warehouse = instance.warehouse
    locations = np.array([warehouse.start, warehouse.end, *instance.products.location])
    points = warehouse.point[locations]
    matrix = np.round(warehouse.distances[np.ix_(points, points)] * SCALE).astype(np.int64)
    began = time.perf_counter()
    order = lkh(matrix)
    seconds = time.perf_counter() - began
    lengths = []
    for stops in (order, vrp(matrix, seconds, seed)):
        assert sorted(stops) == list(range(2, len(matrix)))
        lengths.append(warehouse.route_length(locations[stops]))
    ours = st.check(instance, st.evaluate(instance, time_limit=seconds, seed=seed, workers=1))
    return seconds, 100 * (ours / lengths[0] - 1), 100 * (lengths[1] / lengths[0] - 1)


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=2)
    seeds = range(options.parse_args().seeds)

    def row(stops: int) -> tuple[object, ...]:
        layouts = ("conventional", "irregular", "open")
        runs = np.array(
            [compare(one_route(layout, stops, seed), seed) for layout in layouts for seed in seeds]
        )
        return stops, len(runs), *runs.mean(axis=0), runs[:, 1].max()

    header = ("Stops", "Routes", "Seconds", "slaptorch gap (%)", "PyVRP gap (%)", "Our worst gap (%)")
    table(header, map(row, (20, 50, 100, 200, 300)))
