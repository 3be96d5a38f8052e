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
    ceiling: Floats  # [3] what a cart may hold while a search lets it be overfull
    share: Floats  # [3] 1 / limit
    fewest_carts: int  # that could hold the load, wave by wave
    wave: Ints  # [n]
    by_wave: Ints  # [n] orders sorted by wave, and within it by size: the greater share of weight or volume
    smaller: Ints  # [waves, steps + 2] the position in `by_wave` of the first of a size of at least k / steps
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
