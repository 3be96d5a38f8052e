"""One slotting problem."""

import warnings
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from slaptorch.model.cost import Objective
from slaptorch.model.demand import Cart, Orders, Products
from slaptorch.model.fingerprints import fingerprint_of
from slaptorch.model.lookups import Charges
from slaptorch.model.packing import pack_orders, require_orders_fit
from slaptorch.model.practice import OPTIMAL, Practice, Timing
from slaptorch.model.routing_policies import RoutingPolicy, policy_for
from slaptorch.model.stocking import stocked
from slaptorch.model.storage import Storage
from slaptorch.model.warehouse import Warehouse
from slaptorch.runtime import (
    ANY_ZONE,
    NOWHERE,
    Floats,
    InputError,
    InputWarning,
    Ints,
    distinct,
    listing,
    require_count,
)


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A warehouse, its products and the orders to pick. An instance that exists has a feasible plan.

    Get one from `read`, `from_tables`, `from_arrays` or `generate_instance`, and not by calling this class.
    It never changes, so threads can share it. `to_arrays` gives its orders and distances.

    Attributes:
        name: For messages and reports.
        vehicles: The most batches that a plan may have, or None for any number.
        record: The best cost that has been published for it, if its file gives one.
    """

    name: str
    warehouse: Warehouse
    products: Products
    orders: Orders
    cart: Cart
    vehicles: int | None = None  # the most batches a plan may have
    record: float | None = None  # the published best cost
    fallback: Ints | None = None  # [N] an assignment known to be feasible, in case packing finds none
    practice: Practice = field(default_factory=Practice)
    timing: Timing | None = None  # with it, time is what is minimised
    bins_settled: bool = False  # whether each line of a product in several bins keeps the bin that it names

    def __post_init__(self) -> None:
        require_orders_fit(self.orders, self.cart)
        if self.vehicles is not None:
            require_count("the number of vehicles", self.vehicles, 0)
            if (needed := int(self.packing.max(initial=-1)) + 1) > self.vehicles:
                raise InputError(
                    f"too few vehicles: {self.vehicles} given, but the {len(self.orders.ids)} orders "
                    f"fill {needed} carts"
                )
        # These raise now, while the caller still knows which file is at fault.
        _ = self.first_assignment, self.warehouse.relative, self.routing_policy

    @property
    def locations(self) -> tuple[str, ...]:
        """Location ids, depots included. A candidate's values index this."""
        return self.warehouse.locations

    @cached_property
    def skus_to_slot(self) -> tuple[str, ...]:
        """The M products without a location: the columns of a candidate. One that needs several bins is
        listed once for each."""
        return tuple(self.products.ids[product] for product in self.to_slot)

    @cached_property
    def to_slot(self) -> Ints:
        """[M] the same products, as indices."""
        return np.flatnonzero(self.products.location == NOWHERE)

    @property
    def movable(self) -> Ints:
        """The products that have a location and that re-slotting may move."""
        location = self.products.location
        return np.flatnonzero(
            (location != NOWHERE) & ~self.products.fixed & self.warehouse.holds_stock[location]
        )

    @cached_property
    def picks(self) -> Ints:
        """[N] in how many orders each product is."""
        return np.bincount(self.orders.product, minlength=len(self.products.ids))

    @property
    def storage(self) -> Storage:
        """The rules for which product may go where."""
        return self._stocked[0]

    @property
    def first_assignment(self) -> Ints:
        """[N] a feasible location for every product, with the most picked new ones near the depots."""
        return self._stocked[1]

    @cached_property
    def _stocked(self) -> tuple[Storage, Ints]:
        trips = self.warehouse.round_trip + self.reach
        return stocked(self.warehouse, self.products, self.picks, trips, self.fallback)

    def starting_from(self, assignment: Ints) -> "Instance":
        """The same, with each wholly new family kept in the area that a feasible `assignment` [N] gave it."""
        if not self.products.family or assignment is self.first_assignment:
            return self
        bound = copy(self)
        object.__setattr__(bound, "_stocked", (self.storage.bound_to(assignment), assignment))
        return bound

    @property
    def keeps_batches(self) -> bool:
        """Whether the batches are the site's own, which no search changes and no limit binds."""
        return self.practice.batching != OPTIMAL

    @cached_property
    def packing(self) -> Ints:
        """[n] each order's cart: the site's own, or when carts are filled without regard to distance."""
        if self.keeps_batches and self.orders.batch is not None:
            return np.unique(self.orders.batch, return_inverse=True)[1]
        return pack_orders(self.orders, self.cart, self.vehicles)

    @cached_property
    def routing_policy(self) -> RoutingPolicy | None:
        """The rule that pickers route by, unless they take the shortest route."""
        routing = self.practice.routing
        return None if routing == OPTIMAL else policy_for(self.warehouse, routing)

    @property
    def chooses_bins(self) -> bool:
        """Whether a search has yet to choose where some lines are picked."""
        return bool(self.products.scattered) and not self.bins_settled

    def with_orders(self, orders: Orders, **changes: Any) -> "Instance":
        """The same warehouse with other orders, for which there are as many vehicles as they need."""
        return replace(
            self, orders=orders, vehicles=None, record=None, fallback=self.first_assignment, **changes
        )

    def without_aisle_limit(self) -> "Instance":
        """The same, with no limit on an aisle's share."""
        if self.products.traffic is None:
            return self
        return replace(self, products=replace(self.products, traffic=None), fallback=self.first_assignment)

    def picking_from(self, bins: Ints) -> "Instance":
        """The same with each line picked from one of `bins` [lines], which are positions among the
        products."""
        packing = None if self.keeps_batches else self.packing
        orders = replace(self.orders, product=bins, known_packing=packing)
        return replace(self, orders=orders, bins_settled=True, fallback=self.first_assignment)

    @cached_property
    def objective(self) -> Objective:
        """What a plan costs."""
        return Objective(self.warehouse, self.products, self.orders, self.timing)

    @property
    def cost_unit(self) -> float:
        """What a relative length of 1 costs: its distance, or with `timing`, the minutes that it takes."""
        return self.objective.unit

    @property
    def reach(self) -> Floats:
        """[L] how much more a stop costs at each location than at the best, as a relative length."""
        return self.objective.reach

    @cached_property
    def visits(self) -> Floats:
        """[N] about how many routes stop for each product: as many as under `packing`."""
        count = len(self.products.ids)
        pairs = distinct(self.packing[self.orders.of_line] * count + self.orders.product)
        return np.bincount(pairs % max(1, count), minlength=count).astype(np.float64)

    @cached_property
    def charges(self) -> Charges:
        """What a search adds to the routes' relative length: about how much more each product costs in each
        location than in its best."""
        return self.objective.charges(self.visits if self.reach.any() else None)

    @property
    def least_charge(self) -> float:
        """What the products would cost, beside the walking, if each had its best location."""
        if not self.objective.terms:
            return 0.0
        whole = self.objective.of_products(self.first_assignment, self.visits)
        return whole - self.charges.total(self.first_assignment) * self.cost_unit

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything that decides costs, to tell whether stored work still applies."""
        return fingerprint_of(self)

    @cached_property
    def fingerprint_v1(self) -> str:
        """The digest in version 1 of bench results and labels. It reads only 64 rows of the distances."""
        return fingerprint_of(self, version=1)

    def unslot(self, skus: Iterable[str] | None = None) -> "Instance":
        """Open a stocked warehouse to slotting.

        Fixed products, and those that are in a depot, keep their locations. So, with a warning, does a
        product that breaks a storage rule today, with its family, if the rules leave no room for it.

        Args:
            skus: The ids of the products that lose their locations. By default, all that may move.

        Returns:
            The same warehouse and orders, with those products to slot.

        Raises:
            InputError: If an id is unknown.
        """
        products, opened = self.products, self.movable
        if skus is not None:
            names = [skus] if isinstance(skus, str) else [str(sku) for sku in skus]
            if unknown := [name for name in names if name not in products.index]:
                raise InputError(f"{self.name}: cannot unslot unknown product {listing(unknown)}")
            opened = opened[np.isin(products.first_bin[opened], [products.index[name] for name in names])]
        mended = self.storage.mended(self.first_assignment, opened)
        try:
            return self._opened(opened, mended)
        except InputError:
            misplaced = np.union1d(self.storage.misplaced(mended), self.storage.crowding(mended))
            family = self.storage.families.family
            kin = np.flatnonzero(np.isin(family, family[misplaced]) & (family != ANY_ZONE))
            stuck = np.intersect1d(opened, np.union1d(misplaced, kin))
            if not len(stuck):
                raise
        warnings.warn(
            f"{self.name}: product {listing(products.ids[product] for product in stuck)} keeps its location, "
            "which is overfull or breaks a storage rule, because no other has room for it",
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
            f"Instance({self.name!r}: {len(self.orders.ids)} orders, {len(self.products.index)} products, "
            f"{len(self.to_slot)} to slot, {len(self.locations)} locations)"
        )


def require_instance(given: object, name: str = "instance") -> None:
    """Refuse anything but one instance, such as a list of them or the path of one."""
    if not isinstance(given, Instance):
        raise InputError(f"{name} must be an Instance, such as `read` gives, not {type(given).__name__}")


def each_instance(given: Instance | Iterable[Instance]) -> Iterator[Instance]:
    """The argument `instances`, which is one or several. Each is checked when its turn comes."""
    several: Iterable[Any] = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for instance in several:
        require_instance(instance, "each of instances")
        yield instance
