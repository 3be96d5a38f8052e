"""From arrays to an instance, and back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slaptorch.io.array_checks import (
    as_array,
    as_vector,
    refuse_entries,
    require_below,
    whole_number,
    whole_numbers,
)
from slaptorch.model import Cart, Instance, MatrixFloor, Orders, Products, Warehouse, require_instance
from slaptorch.runtime import NOWHERE, Bools, Floats, InputError, Ints, blame, require_within


def from_arrays(
    orders: Any,
    distances: Any,
    location: Any,
    *,
    cart: int | None,
    start: int = 0,
    end: int | None = None,
    waves: Any = None,
    vehicles: int | None = None,
    name: str = "arrays",
) -> Instance:
    """Build an instance from lists, numpy arrays, SciPy sparse arrays or torch tensors, which are copied.

    Orders, products and locations get their numbers as ids: "0", "1" and so on. So a candidate's values
    index `distances`. Each location but the depots has room for one product to slot, unless one stands there.

    Args:
        orders: For each of n orders, the numbers of its products. Or a matrix [n, N] that is not zero where
            an order holds a product: sparse, boolean, or for N above 2, of zeros and ones.
        distances: [L, L] the way from each row's location to each column's. It may differ from the way
            back, and is infinite where it is blocked. What a sparse matrix leaves out is 0.
        location: [N] where each product stands, or -1 for a product to slot.
        cart: The most orders in a batch, or None for no limit.
        start: The depot where routes start.
        end: The depot where they end; by default `start`.
        waves: [n] a whole number for each order, such as its day. Only orders of one wave share a batch.
        vehicles: The most batches.
        name: For messages and for files of labels.

    Returns:
        An instance like any other. `unslot` frees the products that have a location.

    Raises:
        InputError: For a wrong shape, a NaN or an index out of range. It names the argument and the entry.

    Examples:
        >>> instance = from_arrays([[0, 1], [0]], [[0, 2, 3], [2, 0, 1], [3, 1, 0]], [1, -1], cart=2)
        >>> instance.skus_to_slot
        ('1',)
    """
    warehouse = _warehouse(distances, start, start if end is None else end)
    places = whole_numbers("location", as_vector("location", location))
    require_below("location", places, len(warehouse.locations), "locations in distances", NOWHERE)
    if cart is not None:
        cart = whole_number("cart", cart, 1)
    if vehicles is not None:
        vehicles = whole_number("vehicles", vehicles, 0)
    with blame("location"):
        products = Products.plain(_ids(len(places)), places, fixed=False)
    free = np.setdiff1d(np.flatnonzero(warehouse.holds_stock), places)
    if (new := np.count_nonzero(places == NOWHERE)) > len(free):
        raise InputError(
            f"location: has {new} to slot, but only {len(free)} of the locations in distances are "
            "neither depots nor taken"
        )
    demand = _orders(orders, len(places))
    if waves is not None:
        demand = _in_waves(demand, whole_numbers("waves", as_vector("waves", waves)))
    return Instance(str(name), warehouse, products, demand, Cart(orders=cart), vehicles)


@dataclass(frozen=True, eq=False)
class Arrays:
    """An instance's n orders, N products and L locations as arrays, which are yours to change.

    The large ones are made when they are first used. A product that lies in several bins counts once for
    each, and orders name the first.

    Attributes:
        location: [N] each product's index into `instance.locations`, or -1 if it is to slot.
        to_slot: [M] the products that a candidate's columns stand for.
        skus: The N product ids.
        start: The depot where routes start.
        end: The depot where they end.
        cart: The most orders in a batch, or None if only weight, volume or pieces limit it.
        waves: [n] each order's wave, numbered in time order.
    """

    location: Ints
    to_slot: Ints
    skus: tuple[str, ...] = field(repr=False)
    start: int
    end: int
    cart: int | None
    waves: Ints
    _instance: Instance = field(repr=False)

    @cached_property
    def orders(self) -> list[list[int]]:
        """For each order, the numbers of its products."""
        orders = self._instance.orders
        return [orders.products_of(order).tolist() for order in range(len(orders.ids))]

    @cached_property
    def distances(self) -> Floats:
        """[L, L] the way from each row's location to each column's; float32 on a very large floor."""
        warehouse = self._instance.warehouse
        require_within("distinct coordinates", len(warehouse.locations))
        return warehouse.floor.as_given(warehouse.distances)[np.ix_(warehouse.point, warehouse.point)]

    @cached_property
    def coordinates(self) -> Floats:
        """[L, 2] where each location is. If only distances were given, it is a sketch made from them."""
        return self._instance.warehouse.xy.astype(np.float64)

    @cached_property
    def allowed(self) -> Bools:
        """[M, L] whether each product to slot may go to each location, given the rules and the products in
        place. Products to slot also compete for room and for an aisle's share, which this cannot show."""
        instance = self._instance
        storage = instance.storage
        places = np.arange(len(instance.locations))
        room = np.maximum(storage.room(instance.products.location), 0)
        allowed = np.empty((len(instance.to_slot), len(places)), bool)
        for row, product in enumerate(instance.to_slot):
            allowed[row] = storage.allows(product, places) & (storage.need(product, places) <= room)
        return allowed & instance.warehouse.holds_stock

    @cached_property
    def flows(self) -> Any:
        """[N, N] a SciPy `csr_array` of how many orders hold both of two different products."""
        orders = self._instance.orders
        parts = np.ones(len(orders.product), np.int64), orders.product, orders.first
        holds = sparse.csr_array(parts, (len(orders.ids), len(self.location)))
        flows = sparse.csr_array(holds.T @ holds)
        flows.data[flows.indices == np.repeat(np.arange(flows.shape[0]), np.diff(flows.indptr))] = 0
        flows.eliminate_zeros()
        flows.sort_indices()
        return flows


def to_arrays(instance: Instance) -> Arrays:
    """The orders, flows, distances and locations of any instance.

    Args:
        instance: Its weights, times and practice have no place in the arrays.

    Returns:
        `Arrays`, with `orders`, `distances` [L, L], `coordinates` [L, 2], `location` [N], sparse `flows`
        [N, N], and `allowed` [M, L] for which product may go where.

    Raises:
        InputError: If `instance` is not one.
    """
    require_instance(instance)
    return Arrays(
        location=instance.products.location.astype(np.int64),
        to_slot=instance.to_slot.copy(),
        skus=instance.products.ids,
        start=int(instance.warehouse.start),
        end=int(instance.warehouse.end),
        cart=instance.cart.orders,
        waves=instance.orders.wave.copy(),
        _instance=instance,
    )


def _warehouse(distances: Any, start: Any, end: Any) -> Warehouse:
    matrix = _distances(distances)
    depots = whole_number("start", start, 0), whole_number("end", end, 0)
    for name, depot in zip(("start", "end"), depots, strict=True):
        if depot >= len(matrix):
            raise InputError(
                f"{name} is {depot}, which is out of range for the {len(matrix)} locations in distances"
            )
    if np.isinf(matrix).any():
        ways = np.isfinite(matrix)
        ways[depots[1], depots[0]] = True  # Pickers need no way back from the end to the start.
        part = connected_components(sparse.csr_array(ways), connection="strong")[1]
        if len(cut_off := np.flatnonzero(part != part[depots[0]])):
            raise InputError(f"distances: no route from start to end can pass location {cut_off[0]}")
    floor = MatrixFloor(matrix)
    with blame("distances"):
        return Warehouse.plain(
            _ids(len(matrix)), floor.coordinates(np.full((len(matrix), 2), np.nan)), floor, depots
        )


def _distances(given: Any) -> Floats:
    matrix = as_array("distances", given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"distances must be a square matrix [L, L], not of shape {list(matrix.shape)}")
    with blame("distances"):
        require_within("locations in a distance matrix", count := matrix.shape[0])
    if sparse.issparse(matrix):
        if 2 * matrix.count_nonzero() < count * (count - 1):
            raise InputError(
                "distances: most ways are left out, which would make them 0; if these are the edges of a "
                "graph, pass scipy.sparse.csgraph.shortest_path(distances)"
            )
        matrix = matrix.toarray()
    matrix = np.array(matrix, np.float64, order="C")
    refuse_entries(
        "distances", matrix, np.isnan(matrix), "give the distance, or inf where the way is blocked"
    )
    refuse_entries("distances", matrix, matrix < 0, "a distance cannot be negative")
    refuse_entries(
        "distances", matrix, np.diag(matrix.diagonal() != 0), "the way from a location to itself is 0"
    )
    return matrix


def _orders(given: Any, products: int) -> Orders:
    if hasattr(given, "shape") and getattr(given, "dtype", None) != np.dtype(object):
        table = as_array("orders", given)
        if table.ndim != 2:
            raise InputError(f"orders must have a row for each order, not the shape {list(table.shape)}")
        if sparse.issparse(table) or table.dtype == bool:
            return _orders_holding(table, products)
        sizes = np.full(len(table), table.shape[1])
        lines = table.ravel()
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        rows = [as_vector(f"orders[{number}]", row) for number, row in enumerate(given)]
        sizes = np.array([len(row) for row in rows], np.int64)
        lines = np.concatenate(rows) if rows else np.empty(0)
    else:
        raise InputError(f"orders must be lists of product numbers or a matrix, not {type(given).__name__}")
    # As product numbers, such rows would all repeat themselves.
    if lines.dtype == bool or (products > 2 and (sizes == products).all() and np.isin(lines, (0, 1)).all()):
        if (sizes != products).any():
            raise InputError(
                f"orders: each row of booleans needs one for each of the {products} products in location"
            )
        return _orders_holding(lines.reshape(len(sizes), products), products)
    order = np.repeat(np.arange(len(sizes)), sizes)
    if len(faulty := np.flatnonzero((lines != np.floor(lines)) | (lines < 0) | (lines >= products))):
        place = f"orders[{order[faulty[0]]}]"
        require_below(
            place, whole_numbers(place, lines[order == order[faulty[0]]]), products, "products in location"
        )
    return _orders_of(len(sizes), order, lines.astype(np.int64), products)


def _orders_holding(table: Any, products: int) -> Orders:
    if table.shape[1] != products:
        raise InputError(
            f"orders must have a column for each of the {products} products in location, not {table.shape[1]}"
        )
    holds = sparse.coo_array(sparse.csr_array(table))
    if len(faulty := np.flatnonzero(~(np.isfinite(holds.data) & (holds.data >= 0)))):
        at = faulty[0]
        raise InputError(
            f"orders[{holds.row[at]}, {holds.col[at]}] is {holds.data[at]}, which is no quantity"
        )
    return _orders_of(table.shape[0], holds.row[holds.data != 0], holds.col[holds.data != 0], products)


def _orders_of(count: int, order: Ints, product: Ints, products: int) -> Orders:
    """From each line's `order`, which rises, and its `product`. A repeated line counts once."""
    with blame("orders"):
        require_within("orders", count)
        require_within("order lines", len(order))
    if len(empty := np.flatnonzero(np.bincount(order, minlength=count) == 0)):
        raise InputError(f"orders[{empty[0]}] holds no product; leave it out")
    kept = np.sort(np.unique(order.astype(np.int64) * products + product, return_index=True)[1])
    first = np.searchsorted(order[kept], np.arange(count + 1)).astype(np.int64)
    return Orders.weightless(first, product[kept].astype(np.int64))


def _in_waves(orders: Orders, waves: Ints) -> Orders:
    if len(waves) != len(orders.ids):
        raise InputError(
            f"waves must have a number for each of the {len(orders.ids)} orders, not {len(waves)}"
        )
    names, wave = np.unique(waves, return_inverse=True)
    return (
        replace(orders, wave=wave, wave_names=tuple(map(str, names.tolist()))) if len(names) > 1 else orders
    )


def _ids(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))
