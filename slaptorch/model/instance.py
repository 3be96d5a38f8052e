"""One slotting problem."""

import hashlib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slaptorch.model.demand import Cart, Orders, Products
from slaptorch.model.packing import pack_orders, require_orders_fit
from slaptorch.model.storage import Storage
from slaptorch.model.warehouse import Warehouse
from slaptorch.runtime.arrays import NOWHERE, Floats, Ints
from slaptorch.runtime.errors import InputError, InputWarning, listing, require_count


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A warehouse, its products and the orders to pick. An instance that exists has a feasible plan.

    Get one from `read`, `from_tables` or `generate_instance`.
    """

    name: str
    warehouse: Warehouse
    products: Products
    orders: Orders
    cart: Cart
    vehicles: int | None = None  # the most batches a plan may have
    record: float | None = None  # the published best cost
    fallback: Ints | None = None  # [N] an assignment known to be feasible, in case packing finds none

    def __post_init__(self) -> None:
        require_orders_fit(self.orders, self.cart)
        if self.vehicles is not None:
            require_count("the number of vehicles", self.vehicles, 0)
            if (needed := int(self.packing.max(initial=-1)) + 1) > self.vehicles:
                raise InputError(
                    f"too few vehicles: {self.vehicles} given, but the {len(self.orders.ids)} orders "
                    f"fill {needed} carts"
                )
        # Both raise now, while the caller still knows which file is at fault.
        _ = self.first_assignment, self.warehouse.relative

    @property
    def locations(self) -> tuple[str, ...]:
        """Location ids, depots included. A candidate's values index this."""
        return self.warehouse.locations

    @cached_property
    def skus_to_slot(self) -> tuple[str, ...]:
        """The M products without a location: the columns of a candidate."""
        return tuple(self.products.ids[product] for product in self.to_slot)

    @cached_property
    def to_slot(self) -> Ints:
        """[M] the same products, as indices."""
        return np.flatnonzero(self.products.location == NOWHERE)

    @property
    def movable(self) -> Ints:
        """The products that have a location and that re-slotting may move."""
        location = self.products.location
        return np.flatnonzero((location != NOWHERE) & ~self.products.fixed & self.warehouse.storage[location])

    @cached_property
    def picks(self) -> Ints:
        """[N] in how many orders each product is."""
        return np.bincount(self.orders.product, minlength=len(self.products.ids))

    @cached_property
    def storage(self) -> Storage:
        """The rules for which product may go where."""
        return Storage(self.warehouse, self.products)

    @cached_property
    def first_assignment(self) -> Ints:
        """[N] a feasible location for every product, with the most picked new ones near the depots."""
        return self.storage.fill(self.picks, self.fallback)

    @cached_property
    def packing(self) -> Ints:
        """[n] each order's cart when carts are filled without regard to distance."""
        return pack_orders(self.orders, self.cart, self.vehicles)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything that decides costs, to tell whether stored work still applies."""
        return self._digest(self.warehouse.distances, self.warehouse.storage)

    @cached_property
    def fingerprint_v1(self) -> str:
        """The digest in version 1 of bench results and labels. It reads only 64 rows of the distances."""
        return self._digest(self.warehouse.distances[:: 1 + len(self.warehouse.points) // 64])

    def _digest(self, distances: Floats, *more: NDArray[Any]) -> str:
        """Stored files depend on this recipe. Whatever else comes to decide costs goes in `more`."""
        warehouse, products, orders = self.warehouse, self.products, self.orders
        texts = (self.locations, warehouse.zone, products.ids, products.zone, orders.ids)
        digest = hashlib.sha256(repr((texts, self.vehicles, warehouse.start, warehouse.end)).encode())
        rows = (row.astype(np.float32) for row in distances)  # The last digits differ between processors.
        floor = (warehouse.xy, warehouse.capacity, self.cart.limits)
        demand = (products.location, products.space, orders.first, orders.product, orders.load, orders.wave)
        for array in chain(rows, floor, demand, more):
            digest.update(np.ascontiguousarray(array, dtype="<f8").tobytes())
        return digest.hexdigest()[:16]

    def unslot(self, skus: Iterable[str] | None = None) -> "Instance":
        """The same warehouse with the products `skus` to slot; by default, all that may move.

        Fixed products, and those that are in a depot, keep their locations. So, with a warning, does a
        product that is outside its zone or in an overfull location, if the rules leave no room for it.
        """
        products, opened = self.products, self.movable
        if skus is not None:
            names = [skus] if isinstance(skus, str) else [str(sku) for sku in skus]
            if unknown := [name for name in names if name not in products.index]:
                raise InputError(f"{self.name}: cannot unslot unknown product {listing(unknown)}")
            opened = np.intersect1d(opened, [products.index[name] for name in names]).astype(np.int64)
        mended = self.storage.mended(self.first_assignment, opened)
        try:
            return self._opened(opened, mended)
        except InputError:
            stuck = np.intersect1d(opened, self.storage.misplaced(mended))
        warnings.warn(
            f"{self.name}: product {listing(products.ids[product] for product in stuck)} keeps its location, "
            "which is overfull or outside its zone, because no other has room for it",
            InputWarning,
            stacklevel=2,
        )
        return self._opened(np.setdiff1d(opened, stuck), mended)

    def _opened(self, opened: Ints, fallback: Ints) -> "Instance":
        location = self.products.location.copy()
        location[opened] = NOWHERE
        return replace(
            self, products=replace(self.products, location=location), record=None, fallback=fallback
        )

    def completed(self, candidate: Ints) -> Ints:
        """[N] every product's location, given `candidate` [M] for those to slot."""
        assignment = self.products.location.copy()
        assignment[self.to_slot] = candidate
        return assignment

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}: {len(self.orders.ids)} orders, {len(self.products.ids)} products, "
            f"{len(self.to_slot)} to slot, {len(self.locations)} locations)"
        )
