"""Guo et al.'s small slotting instances, and their optima.

A main aisle leads from the depot past two junctions. At each, a dead-end aisle branches off to either side,
with five positions of two bins. The floor is a tree and a tour serves one order, so a stretch is walked twice
for each order that needs something beyond it. That makes the optimum a dynamic program over sets of the
products to slot.
"""

from itertools import product
from pathlib import Path

import numpy as np

from .files import SETS, plain, reading, source, write_table

FLOOR = [[4, 5], [1, 2, 5]]  # the first two lines of each file, which the following constants spell out
AISLES, POSITIONS = 4, 5
JUNCTIONS = 1.0, 3.0  # from the depot
FIRST_POSITION = 3.5  # from its junction; the others follow at steps of 1
Place = tuple[int, int]
"""An aisle and a position in it, from 0. Aisles 0 and 1 meet at the near junction."""


def guo(sources: Path, out: Path) -> None:
    """Each instance as a table folder with a distance matrix."""
    folder, best = source(sources, "SLAPRP") / "instances" / "guo_small", []
    for name in SETS["guo"]["instances"].split():
        with reading(path := folder / f"SLAPRP_Guo_small_{name}.txt"):
            rows = [
                [int(word) for word in line.split()] for line in path.read_text().splitlines() if line.strip()
            ]
            if rows[:3] != [*FLOOR, [2 * AISLES * POSITIONS]]:
                raise ValueError("the floor is not that of the small instances")
            orders = rows[5 : 5 + rows[3][0]]
            fixed = {sku: divmod(position - 1, POSITIONS) for sku, position in rows[5 + len(orders) :]}
        _write(orders, fixed, out / name)
        free = [sku for sku in range(1, rows[2][0] + 1) if sku not in fixed]
        best.append((name, plain(optimum(orders, fixed, free)), "true"))
    write_table(out / "best.csv", ("instance", "best", "proven"), best)


def optimum(orders: list[list[int]], fixed: dict[int, Place], free: list[int]) -> float:
    """The least total distance, when the `free` products fill all the bins that the `fixed` ones leave."""
    subsets = np.arange(1 << len(free))  # of the free products, as bits
    bits = [sum(1 << free.index(sku) for sku in set(order) if sku in free) for order in orders]

    def tours(places: list[Place]) -> np.ndarray:
        """For each subset, the number of orders that need one of it, or a product fixed in `places`."""
        within = np.zeros(len(subsets))  # the other orders, whose free products all lie in the subset
        for order, wanted in zip(orders, bits, strict=True):
            within[wanted] += not any(fixed.get(sku) in places for sku in order)
        for bit in range(len(free)):
            halves = within.reshape(-1, 2, 1 << bit)
            halves[:, 1] += halves[:, 0]
        return len(orders) - within[::-1]

    def aisle(number: int) -> np.ndarray:
        """For each subset, the least walk into this aisle if it holds that subset. Infinite if it cannot."""
        least, single = (
            np.where(subsets == 0, 0.0, np.inf),
            np.where(np.bitwise_count(subsets) == 1, 0.0, np.inf),
        )
        for position in reversed(range(POSITIONS)):
            for _ in range(2 - list(fixed.values()).count((number, position))):
                least = _joined(least, single)
            beyond = [(number, farther) for farther in range(position, POSITIONS)]
            least = least + (1 if position else FIRST_POSITION) * tours(beyond)
        return least

    far = _joined(aisle(2), aisle(3)) + (JUNCTIONS[1] - JUNCTIONS[0]) * tours(
        [*product((2, 3), range(POSITIONS))]
    )
    near = _joined(aisle(0), aisle(1))
    return 2 * float((far + near[::-1]).min() + JUNCTIONS[0] * len(orders))


def _joined(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each subset, the least cost of splitting it between two parts that have these costs."""
    if np.isfinite(one).sum() > np.isfinite(other).sum():
        one, other = other, one
    least, possible = np.full(len(one), np.inf), np.flatnonzero(np.isfinite(other))
    for subset in np.flatnonzero(np.isfinite(one)):
        rest = possible[possible & subset == 0]
        least[rest | subset] = np.minimum(least[rest | subset], one[subset] + other[rest])
    return least


def _write(orders: list[list[int]], fixed: dict[int, Place], out: Path) -> None:
    places = product(range(AISLES), range(POSITIONS))
    bins = {f"P{number}{side}": place for number, place in enumerate(places, 1) for side in "LR"}
    taken: dict[int, str] = {}
    for sku, place in fixed.items():
        taken[sku] = next(code for code, at in bins.items() if at == place and code not in taken.values())
    points = {"depot": None, **bins}
    lines = [(f"O{number}", f"S{sku}") for number, order in enumerate(orders, 1) for sku in order]
    products = [(f"S{sku}", taken.get(sku, "")) for sku in range(1, len(bins) + 1)]
    distances = [[code, *(plain(_walk(a, b)) for b in points.values())] for code, a in points.items()]
    write_table(out / "orders.csv", ("order", "sku"), lines)
    write_table(out / "products.csv", ("sku", "location"), products)
    write_table(out / "locations.csv", ["location"], [[code] for code in points])
    write_table(out / "distances.csv", ["location", *points], distances)
    (out / "warehouse.toml").write_text('start = "depot"\nend = "depot"\n\n[cart]\norders = 1\n')


def _walk(a: Place | None, b: Place | None) -> float:
    """The distance between two places, where None is the depot."""
    if a and b and a[0] == b[0]:
        return abs(a[1] - b[1])
    (x, y), (u, v) = ((JUNCTIONS[at[0] // 2], FIRST_POSITION + at[1]) if at else (0, 0) for at in (a, b))
    return abs(x - u) + y + v
