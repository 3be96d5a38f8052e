"""Check a plan against its instance's files, and work out its cost, with no code of slaptorch's.

The instance is a benchmark JSON file, or a table folder as plain as those that data.py builds. Products that
have a location must stay there, so this is no check of re-slotting. Exits with 1 if the plan is faulty.
"""

import argparse
import csv
import json
import math
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

TOLERANCE = 1e-3  # of a route's length
_GRAZE = 1e-7  # how far a segment may reach into an obstacle and still only touch it
Walk = Callable[[str, str], float]


class Fault(Exception):
    """The plan breaks a rule, or states a wrong distance."""


@dataclass(frozen=True)
class Order:
    """What a cart must fetch, how much of the cart that takes, and on which day."""

    products: set[str]
    load: float = 1.0
    day: str = ""


@dataclass(frozen=True)
class Rules:
    """An instance, as far as a plan must obey it."""

    walk: Walk
    depots: tuple[str, str]
    storage: set[str]
    stock: dict[str, set[str]]  # each product's locations; none if it is to be slotted
    orders: dict[str, Order]
    cart: float
    most_batches: float = math.inf


def check(instance: Path, plan: dict[str, Any], distance: str = "exact") -> float:
    """The cost of a plan, given as parsed JSON. Raises Fault."""
    rules = _from_tables(instance) if instance.is_dir() else _from_json(instance, distance)
    stock, batches = _stock_after(plan["assignment"], rules), plan["batches"]
    times = Counter(order for batch in batches for order in batch["orders"])
    if unknown := times.keys() - rules.orders.keys():
        raise Fault(f"order {min(unknown)} is not in the instance")
    for order in rules.orders:
        if times[order] != 1:
            raise Fault(f"order {order} is picked {times[order]} times")
    if len(batches) > rules.most_batches:
        raise Fault(f"there are {len(batches)} batches for {rules.most_batches} vehicles")
    cost = math.fsum(_length(f"batch {n}", batch, stock, rules) for n, batch in enumerate(batches, 1))
    if not abs(cost - plan["cost"]) <= TOLERANCE * len(batches):
        raise Fault(f"the cost is given as {plan['cost']}, but is {cost}")
    return cost


def _stock_after(assignment: dict[str, str | list[str]], rules: Rules) -> dict[str, set[str]]:
    stock = {sku: {at} if isinstance(at, str) else set(at) for sku, at in assignment.items()}
    if odd := stock.keys() ^ rules.stock.keys():
        raise Fault(f"product {min(odd)} is in only one of the assignment and the instance")
    vacant = rules.storage.difference(*rules.stock.values())
    for sku, before in rules.stock.items():
        if before and stock[sku] != before:
            raise Fault(f"product {sku} has moved")
        if not before and not (len(stock[sku]) == 1 and stock[sku] <= vacant):
            raise Fault(f"product {sku} is not given one vacant location")
        vacant -= stock[sku]
    return stock


def _length(name: str, batch: dict[str, Any], stock: dict[str, set[str]], rules: Rules) -> float:
    orders, route = [rules.orders[order] for order in batch["orders"]], batch["route"]
    if math.fsum(order.load for order in orders) > rules.cart + 1e-9:
        raise Fault(f"{name} overfills its cart")
    if len({order.day for order in orders}) > 1:
        raise Fault(f"{name} has orders of several days")
    wanted = {sku for order in orders for sku in order.products}
    if missed := [sku for sku in wanted if stock[sku].isdisjoint(route)]:
        raise Fault(f"{name} does not pass product {min(missed)}")
    if len(set(route)) < len(route) or set(route).difference(*(stock[sku] for sku in wanted)):
        raise Fault(f"{name} has a needless stop")
    length = math.fsum(rules.walk(a, b) for a, b in pairwise([rules.depots[0], *route, rules.depots[1]]))
    if not abs(length - batch["distance"]) <= TOLERANCE:
        raise Fault(f"{name} is given as {batch['distance']} long, but is {length}")
    return length


def _from_json(path: Path, distance: str) -> Rules:
    parents = (folder / "tsplib_parent.json" for folder in path.resolve().parents)
    if (layout := next(filter(Path.exists, parents), None)) is None:
        raise FileNotFoundError(f"{path}: there is no tsplib_parent.json beside or above it")
    given = json.loads(path.read_text())
    walk, storage = _open_floor(layout.read_text(), distance)
    stock = {sku: set() if at is None else {str(at)} for sku, at in given["VISIT_LOCATION_SECTION"].items()}
    stock |= {str(sku): set() for sku in given.get("SKUS_TO_SLOT", [])}
    orders = {name: Order(set(map(str, skus))) for name, skus in given["ORDERS"].items()}
    return Rules(walk, ("0", "1"), storage, stock, orders, given["CAPACITIES"], given["NUM_VEHICLES"])


@cache
def _open_floor(text: str, distance: str) -> tuple[Walk, set[str]]:
    """Shortest paths around a layout's obstacles, and its storage locations."""
    layout = json.loads(text)
    xy, outlines = (
        layout["LOCATION_COORD_SECTION"],
        [[*map(str, each)] for each in layout["OBSTACLES"].values()],
    )
    storage = set(xy).difference(map(str, layout["DEPOTS"]), *outlines)
    if distance == "exact" and not outlines:
        return lambda a, b: math.dist(xy[a], xy[b]), storage

    points, index = np.array([complex(*at) for at in xy.values()]), {name: n for n, name in enumerate(xy)}
    straight = np.abs(points[:, None] - points)
    if distance == "floor":
        straight = np.floor(straight + 1e-9)
    for outline in outlines:
        straight[~_clear_of(points[[index[corner] for corner in outline]], points)] = np.inf
    graph = csgraph_from_dense(straight, null_value=np.inf)
    lengths_from = cache(lambda name: dijkstra(graph, indices=index[name]))
    return lambda a, b: float(lengths_from(a)[index[b]]), storage


def _clear_of(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """[P, P] whether the segment between two points (complex numbers) stays out of a convex obstacle.

    It does if a line separates the two, and only the obstacle's sides and the segment's line need trying.
    """

    def left_of(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
        return ((point - start) * np.exp(-1j * np.angle(end - start))).imag

    if (corners.conj() * np.roll(corners, -1)).imag.sum() < 0:
        corners = corners[::-1]  # so that the inside is on the left of each side
    clear = np.zeros((len(points), len(points)), dtype=bool)
    for start, end in pairwise([*corners, corners[0]]):
        if (left_of(start, end, corners) < -_GRAZE).any():
            raise ValueError("an obstacle is not convex")
        outside = left_of(start, end, points) <= _GRAZE
        clear |= outside[:, None] & outside
    a, b = np.nonzero(~clear)
    sides = left_of(points[a], points[b], corners[:, None])
    clear[a, b] = (sides.min(axis=0) >= -_GRAZE) | (sides.max(axis=0) <= _GRAZE)
    return clear


def _from_tables(folder: Path) -> Rules:
    settings = tomllib.loads((folder / "warehouse.toml").read_text())
    ends = settings["start"], settings.get("end", settings["start"])
    if "aisles" in settings:
        xy = {row["location"]: (float(row["x"]), float(row["y"])) for row in _rows(folder / "locations.csv")}
        names, points = set(xy), {str(end): tuple(end) for end in ends if not isinstance(end, str)}
        walk = _along_aisles(xy | points, settings["aisles"]["cross"])
    else:
        matrix = {row["location"]: row for row in _rows(folder / "distances.csv")}
        names, walk = set(matrix), lambda a, b: float(matrix[a][b])

    stock, weight, lines, cart = defaultdict(set), {}, defaultdict(list), settings["cart"]
    if set(cart) not in ({"orders"}, {"weight"}):
        raise ValueError("the cart must have one limit, in orders or in weight")
    for row in _rows(folder / "products.csv"):
        stock[row["sku"]] |= {row["location"]} - {""}
        weight[row["sku"]] = float(row.get("weight") or 0)
    for row in _rows(folder / "orders.csv"):
        lines[row["order"]].append(row)
    orders = {}
    for name, rows in lines.items():
        load = sum(float(row["quantity"]) * weight[row["sku"]] for row in rows) if "weight" in cart else 1
        orders[name] = Order({row["sku"] for row in rows}, load, rows[0].get("date", ""))
    depots = str(ends[0]), str(ends[1])
    return Rules(walk, depots, names - set(depots), dict(stock), orders, *cart.values())


def _along_aisles(xy: dict[str, tuple[float, float]], cross_aisles: list[float]) -> Walk:
    """Aisles run along y, and a picker changes aisle only at a cross-aisle."""

    def walk(a: str, b: str) -> float:
        (x, y), (u, v) = xy[a], xy[b]
        return abs(y - v) if x == u else abs(x - u) + min(abs(y - at) + abs(v - at) for at in cross_aisles)

    return walk


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("instance", type=Path)
    options.add_argument("plan", type=Path)
    options.add_argument(
        "--distance", choices=["exact", "floor"], default="exact", help="see docs/formats.md"
    )
    given = options.parse_args()
    try:
        found = check(given.instance, json.loads(given.plan.read_text()), given.distance)
    except Fault as fault:
        raise SystemExit(f"{given.plan}: {fault}") from None
    except (OSError, ValueError, KeyError) as error:
        options.error(f"{given.plan} cannot be checked against {given.instance}: {error!r}")
    print(f"The plan keeps every rule, and costs {found:.3f}.")
