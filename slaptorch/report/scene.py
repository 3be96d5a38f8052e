"""What a picture of the floor shows, for both the plots and the report."""

import numpy as np
from scipy.spatial import KDTree

from slaptorch.model import Batch, Instance, Plan, as_picked, resolve_assignment
from slaptorch.runtime import NOWHERE, Floats, Ints

PICK_COLOURS = ("#f9cd63", "#f6a23f", "#ea712f", "#c8352b", "#6d0f2c")
"""From seldom to often picked, on a logarithmic scale."""
CHANGE_COLOURS = ("#0b4a94", "#5b9bd5", "#e9e6e1", "#ee8a3c", "#a81c1c")
"""From far fewer picks to far more, in hues that stay apart with colour blindness."""
EMPTY = "#dfe3e8"
RACK = "#c3cad2"
NEW = "#00897b"
MOVED = "#1565c0"


def locations_in(instance: Instance, plan: Plan | None) -> Ints:
    """[N] each product's location in `plan`, or today without one."""
    return instance.products.location if plan is None else resolve_assignment(instance, plan.assignment)


def picks_at_points(instance: Instance, location: Ints) -> Ints:
    """[P] how many order lines are picked at each point."""
    placed = location != NOWHERE
    return np.bincount(
        instance.warehouse.point[location[placed]], instance.picks[placed], len(instance.warehouse.points)
    )


def from_the_depot(instance: Instance) -> Floats:
    """[L] the way from where routes start to each location, around any that is blocked."""
    warehouse = instance.warehouse
    return warehouse.open_ways(warehouse.point[[warehouse.start]])[0, warehouse.point].astype(np.float64)


def outlines(instance: Instance) -> list[Floats]:
    """The racks to draw."""
    warehouse = instance.warehouse
    return (
        warehouse.floor.outlines(warehouse.xy[warehouse.holds_stock]) if warehouse.holds_stock.any() else []
    )


def walked(instance: Instance, batch: Batch) -> Floats:
    """[k, 2] the path of a batch, from depot to depot and around the racks."""
    warehouse = instance.warehouse
    stops = [warehouse.index[at] for at in batch.route]
    if instance.routing_policy:
        return instance.routing_policy.path(np.array(stops, np.int64))
    return warehouse.floor.walk(warehouse.xy[[warehouse.start, *stops, warehouse.end]])


def walkways(instance: Instance) -> Floats:
    """[E, 2, 2] the lines to draw, on a floor that is given by them."""
    return instance.warehouse.floor.walkways()


def picked_as_in(instance: Instance, plan: Plan | None) -> Instance:
    """The instance with each line at the bin that `plan` picks it from."""
    if plan is None or not instance.products.scattered:
        return instance
    return as_picked(instance, locations_in(instance, plan), plan)


def dot_radius(instance: Instance) -> float:
    """A radius at which neighbouring points just stay apart, within what is visible and not crude."""
    points = instance.warehouse.points
    extent = float(np.ptp(points, axis=0).max()) or 1.0
    gap = float(np.median(KDTree(points).query(points, 2)[0][:, 1])) if len(points) > 1 else extent
    return float(np.clip(0.45 * gap, extent / max(100, 3 * len(points) ** 0.5), extent / 60))
