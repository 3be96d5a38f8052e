"""Which product may go where.

A location with a capacity holds any products whose stock fits in it together; one without holds a
single product. A product with a zone goes to that zone only. What already stands in the warehouse
is accepted as it is: the rules bind the products that a plan places or moves.
"""

from functools import cached_property

import numpy as np

from slaptorch.model.demand import TOLERANCE, Products
from slaptorch.model.packing import pack_exactly
from slaptorch.model.warehouse import Warehouse
from slaptorch.runtime.arrays import ANY_ZONE, NOWHERE, Bools, Floats, Ints
from slaptorch.runtime.errors import InputError

_MOST_PAIRS = 10**7


class Storage:
    """The storage rules of one instance, as arrays."""

    def __init__(self, warehouse: Warehouse, products: Products) -> None:
        self._warehouse, self._products = warehouse, products
        names = dict.fromkeys(("", *warehouse.zone, *products.zone))
        codes = {name: code for code, name in enumerate(names)}
        self.location_zone: Ints = np.array([codes[name] for name in warehouse.zone], np.int64)
        self.product_zone: Ints = np.array([codes[name] for name in products.zone], np.int64)
        self.single: Bools = np.isnan(warehouse.capacity)
        self.capacity: Floats = np.where(self.single, 1.0, warehouse.capacity * (1 + TOLERANCE))

    def need(self, product: int | Ints, location: int | Ints) -> Floats:
        """The room that products take in locations; the two broadcast."""
        return np.where(self.single[location], 1.0, self._products.space[product])

    def in_zone(self, product: int | Ints, location: int | Ints) -> Bools:
        """Whether locations are in the products' zones; the two broadcast."""
        zone = self.product_zone[product]
        return (zone == ANY_ZONE) | (zone == self.location_zone[location])

    def room(self, assignment: Ints) -> Floats:
        """[L] the room left in each location under `assignment` [N]; negative where overfull."""
        placed = np.flatnonzero(assignment != NOWHERE)
        taken = np.bincount(assignment[placed], self.need(placed, assignment[placed]), len(self.capacity))
        return self.capacity - taken

    @cached_property
    def open(self) -> Ints:
        """[O] the locations with room for a new product."""
        spaces = self._products.space[self._products.location == NOWHERE]
        least = np.where(self.single, 1.0, spaces.min(initial=np.inf))
        return np.flatnonzero(self._warehouse.storage & (self.room(self._products.location) >= least))

    def placing_order(self, priority: Floats | Ints) -> Ints:
        """[M] the products to slot: first those with a zone, then the bulky, then by `priority` [N].

        In this order no product takes the last place of a later one, unless locations are shared.
        """
        new = np.flatnonzero(self._products.location == NOWHERE)
        bulk = self._products.space[new] * (not self.single[self.open].all())
        return new[np.lexsort((-priority[new], -bulk, self.product_zone[new] == ANY_ZONE))]

    def fill(self, picks: Ints, fallback: Ints | None = None) -> Ints:
        """[N] a feasible assignment, or an `InputError` that names a product with nowhere to go.
        `fallback` [N] serves where greedy packing fails, if it has feasible places for those to slot."""
        order = self.placing_order(picks)
        by_distance = self.open[np.argsort(self._warehouse.round_trip[self.open], kind="stable")]
        assignment = self.place(order, by_distance)
        if NOWHERE in assignment:
            room = np.where(self.single, np.inf, self.room(self._products.location))
            assignment = self.place(order, self.open[np.argsort(room[self.open], kind="stable")])
        if NOWHERE not in assignment:
            return assignment
        if fallback is not None:
            known = np.where(self._products.location == NOWHERE, fallback, self._products.location)
            if not self.faults(known):
                return known
        if not self.single[self.open].all() and len(order) * len(self.open) <= _MOST_PAIRS:
            room, need = self.room(self._products.location)[self.open], self.need(order[:, None], self.open)
            allowed = self.in_zone(order[:, None], self.open) & (need <= room)
            if (packed := pack_exactly(need[..., None], room[:, None], allowed)) is not None:
                assignment[order] = self.open[packed]
                return assignment
        stuck = int(order[assignment[order] == NOWHERE][0])
        zone = f" in zone {self._products.zone[stuck]!r}" if self._products.zone[stuck] else ""
        raise InputError(
            f"too few open locations: no room{zone} for product {self._products.ids[stuck]!r} "
            f"({len(order)} to slot, {len(self.open)} open); list more locations, or larger ones"
        )

    def place(self, order: Ints, locations: Ints) -> Ints:
        """[N] put each product of `order` in the first of `locations` that takes it, if any does."""
        assignment = self._products.location.copy()
        if self.single[locations].all() and not self.product_zone[order].any():
            assignment[order[: len(locations)]] = locations[: len(order)]
            return assignment
        room = self.room(assignment)[locations]
        for product in order:
            need = self.need(product, locations)
            fits = self.in_zone(product, locations) & (need <= room)
            if fits.any():
                chosen = fits.argmax()
                assignment[product] = locations[chosen]
                room[chosen] -= need[chosen]
        return assignment

    def misplaced(self, assignment: Ints) -> Ints:
        """The products that `assignment` [N] has outside their zone, or in an overfull location."""
        placed = np.flatnonzero(assignment != NOWHERE)
        at = assignment[placed]
        return placed[~self.in_zone(placed, at) | (self.room(assignment)[at] < 0)]

    def mended(self, assignment: Ints, movable: Ints) -> Ints:
        """[N] `assignment`, with the misplaced among `movable` moved to wherever there is room for them."""
        assignment, room = assignment.copy(), self.room(assignment)
        shelves = np.flatnonzero(self._warehouse.storage)
        for product in np.intersect1d(movable, self.misplaced(assignment)):
            source = assignment[product]
            fits = self.in_zone(product, shelves) & (self.need(product, shelves) <= room[shelves])
            if fits.any() and (room[source] < 0 or not self.in_zone(product, source)):
                assignment[product] = target = shelves[fits.argmax()]
                room[source] += self.need(product, source)
                room[target] -= self.need(product, target)
        return assignment

    def faults(self, assignment: Ints) -> list[str]:
        """The rules that `assignment` [N] breaks."""
        products, warehouse = self._products, self._warehouse
        moved = np.flatnonzero(assignment != products.location)
        at = assignment[moved]
        # Searches add and take away volumes many times, so their sums are a little less exact.
        overfull = self.room(assignment)[at] < -1e-9 * self.capacity[at]
        rules = {
            "is fixed, but was moved to {}": products.fixed[moved],
            "is in {}, which is a depot": ~warehouse.storage[at],
            "is in {}, which is outside its zone": ~self.in_zone(moved, at),
            "shares {} with another product": overfull & self.single[at],
            "is in {}, which is filled beyond its capacity": overfull & ~self.single[at],
        }
        return [
            f"product {products.ids[product]!r} "
            + fault.format(f"location {warehouse.locations[assignment[product]]!r}")
            for fault, broken in rules.items()
            for product in moved[broken]
        ]
