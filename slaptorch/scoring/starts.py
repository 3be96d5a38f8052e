"""Ways to rank locations, for whole assignments that put the most picked products in the best ones."""

from collections.abc import Iterator

import numpy as np

from slaptorch.model import Instance
from slaptorch.runtime import Floats

_PULLS = 1 / 3, 0.95  # of a corner; on a rectangular floor, x + y becomes x + y / 2, and about x alone


def location_rankings(instance: Instance) -> Iterator[Floats]:
    """Yield each ranking as relative lengths [L], which are lower for a better location.

    The first is the frequency rule's: the trip from the depots and back. The others draw the best locations
    along one side of the floor or the other, as in filling it aisle by aisle, or along the pickers' sequence.
    They are made from distances alone, so they suit any floor.
    """
    warehouse = instance.warehouse
    trips = warehouse.round_trip
    shelves = np.flatnonzero(warehouse.holds_stock)
    yield trips + instance.reach
    if not len(shelves):
        return
    if (policy := instance.routing_policy) and not policy.on_aisles:
        yield trips.mean() * 2 * policy.arrays.rank / len(trips) + instance.reach

    def there_and_back(location: int) -> Floats:
        ways = warehouse.relative
        point = warehouse.point
        both = ways[point[location], point].astype(np.float64) + ways[point, point[location]]
        return np.minimum(both, 2 * warehouse.longest_open / warehouse.unit)

    # The corners at the sides: from a place that is far from both the depots and the opposite corner, the
    # farthest is one of them, and from there the other.
    opposite = there_and_back(int(shelves[trips[shelves].argmax()]))
    one = there_and_back(int(shelves[np.minimum(trips, opposite)[shelves].argmax()]))
    one = there_and_back(int(shelves[one[shelves].argmax()]))
    other = there_and_back(int(shelves[one[shelves].argmax()]))
    for pull in _PULLS:
        for corner in (one, other):
            yield (trips + pull * corner) / (1 + pull) + instance.reach
