"""The arrays that a search reads and never changes."""

from typing import NamedTuple

from slaptorch.engine.kernels.routing import Metric
from slaptorch.runtime.arrays import Bools, Floats, Ints


class Demand(NamedTuple):
    """Orders, their products, and what may share a cart."""

    first_line: Ints  # [n + 1]
    line_product: Ints  # [lines]
    first_pick: Ints  # [N + 1]
    pick_order: Ints  # [lines] the orders of each product
    load: Floats  # [n, 3]
    limit: Floats  # [3]
    wave: Ints  # [n]
    by_wave: Ints  # [n] orders sorted by wave
    first_of_wave: Ints  # [waves + 1] positions in `by_wave`
    near: Ints  # [P, K] orders with a stop close to each point


class Shelves(NamedTuple):
    """Locations, and the rules and the effort of moving products between them."""

    point: Ints  # [L]
    capacity: Floats  # [L]
    single: Bools  # [L]
    zone: Ints  # [L]
    product_zone: Ints  # [N]
    space: Floats  # [N]
    home: Ints  # [N] today's location, NOWHERE for a new product
    near: Ints  # [P, K] target locations close to each point
    fixed_effort: float
    effort_per_distance: float


class Problem(NamedTuple):
    """Everything that stays the same during a search. Lengths are in `Warehouse.unit`s."""

    metric: Metric
    demand: Demand
    shelves: Shelves
    start: int  # the depots' points
    end: int
