"""How many of the routes pick in each aisle. Moves that shorten routes tend to send them all the same way."""

from typing import NamedTuple

import numpy as np

from slaptorch.model import AisleMap, Instance, Plan, aisle_map
from slaptorch.report import scene
from slaptorch.runtime import NOWHERE, Bools, Floats, distinct

_LISTED = 5
_ELONGATED = 2  # A rack has a direction if it is more than this many times as long as it is wide.


class Crowding(NamedTuple):
    """The share of a plan's routes that pick in each of A aisles. Walking through one does not count."""

    aisles: AisleMap
    before: Floats | None  # [A] None if there is nothing to compare with
    after: Floats  # [A]
    baseline: str  # what `before` is

    @property
    def is_telling(self) -> bool:
        """Whether there are routes, and several aisles for them to pick in."""
        return len(self.after) > 1 and bool(self.after.any())

    def busiest(self, count: int = _LISTED) -> list[int]:
        """The `count` busiest aisles after; then the busiest before, and the one that gains most."""
        ranked = np.argsort(-self.after, kind="stable")[:count].tolist()
        for shares in () if self.before is None else (self.before, self.after - self.before):
            if shares.max() > shares[ranked].max():
                ranked.append(int(shares.argmax()))
        return ranked


def aisles_of(instance: Instance) -> AisleMap:
    """The groups of locations in which crowding is counted, under a noun that is true of them.

    Where the site names no aisles, they are guessed as parallel strips of the floor. If some racks run the
    other way, such a strip cuts across several real aisles, and so it is called a strip.
    """
    warehouse = instance.warehouse
    aisles = aisle_map(warehouse)
    if warehouse.aisle or aisles.noun != "aisle" or not (racks := scene.outlines(instance)):
        return aisles
    boxes = np.array([(rack.min(axis=0), rack.max(axis=0)) for rack in racks])
    groups = (warehouse.xy[aisles.of_location == number] for number in range(len(aisles.names)))
    return aisles._replace(noun="strip") if any(_is_crossed(xy, boxes) for xy in groups) else aisles


def _is_crossed(xy: Floats, racks: Floats) -> bool:
    """Whether a rack lies across the row of locations at `xy` [n, 2]. `racks` [R, 2, 2] has the low and the
    high corner of each."""
    along = int(np.ptp(xy, axis=0).argmax())
    across = 1 - along
    low = racks[:, 0]
    high = racks[:, 1]
    runs_across = (high - low)[:, across] > _ELONGATED * (high - low)[:, along]
    is_between_ends = (xy[:, along].min() < low[:, along]) & (high[:, along] < xy[:, along].max())
    is_in_the_way = (low[:, across] < xy[:, across].max()) & (xy[:, across].min() < high[:, across])
    return bool((runs_across & is_between_ends & is_in_the_way).any())


def crowding_of(instance: Instance, plan: Plan, before: Plan | None = None) -> Crowding:
    """Count the routes in each aisle. Without `before`, the comparison is with the same routes without their
    picks of new products."""
    aisles = aisles_of(instance)
    was_stocked = instance.products.location != NOWHERE
    everyone = np.ones_like(was_stocked)
    after = _shares(instance, aisles, plan, everyone)
    if before is not None:
        return Crowding(aisles, _shares(instance, aisles, before, everyone), after, "before")
    if was_stocked.all() or not was_stocked.any():
        return Crowding(aisles, None, after, "")
    return Crowding(aisles, _shares(instance, aisles, plan, was_stocked), after, "without the new products")


def _shares(instance: Instance, aisles: AisleMap, plan: Plan, counts: Bools) -> Floats:
    """[A] the share of the routes that pick, in each aisle, a product for which `counts` [N] holds."""
    orders = scene.picked_as_in(instance, plan).orders
    size = len(aisles.names)
    number = {order: at for at, batch in enumerate(plan.batches) for order in batch.orders}
    route = np.array([number[order] for order in orders.ids], np.int64)[orders.of_line]
    aisle = np.where(counts, aisles.of_location[scene.locations_in(instance, plan)], NOWHERE)[orders.product]
    entered = distinct((route * size + aisle)[aisle != NOWHERE]) % max(1, size)
    return np.bincount(entered, minlength=size) / max(1, len(plan.batches))


def busiest_aisles(instance: Instance, plan: Plan, before: Plan | None = None) -> list[dict[str, object]]:
    """The busiest aisles with their shares of the routes, for `--json`."""
    found = crowding_of(instance, plan, before)
    if not found.after.any():
        return []
    return [
        {
            "aisle": found.aisles.names[at],
            "before": None if found.before is None else float(found.before[at]),
            "after": float(found.after[at]),
        }
        for at in found.busiest()
    ]
