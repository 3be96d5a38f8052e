"""An instance from a set of tables, wherever they came from."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from slaptorch.io.tables import columns
from slaptorch.io.tables.floors import read_matrix, read_racks
from slaptorch.io.tables.raw_rows import Sheet
from slaptorch.io.tables.records import (
    Record,
    location_records,
    order_records,
    product_records,
    require_measures,
    waves_in_time_order,
)
from slaptorch.io.tables.settings import Settings
from slaptorch.io.tables.typed_columns import Problems, Table
from slaptorch.model.demand import Cart, Orders, Products
from slaptorch.model.floors import Floor, MatrixFloor
from slaptorch.model.instance import Instance
from slaptorch.model.racks import floor_with
from slaptorch.model.warehouse import Warehouse
from slaptorch.runtime.arrays import NOWHERE
from slaptorch.runtime.errors import InputWarning, blame, listing


def instance_from_sheets(
    source: str, name: str, sheets: Mapping[str, Sheet], settings: Settings, distance: str
) -> Instance:
    """`sheets` has "orders", and any of "products", "locations", "racks" and "distances". The orders
    stand in for missing products and locations. `source` names the whole in messages."""
    problems = Problems()
    order_table, product_table, location_table = _tables(sheets, settings, problems)
    has_matrix = "distances" in sheets
    locations = location_records(
        location_table, flat="locations" not in sheets, need_coordinates=not has_matrix
    )
    depots = _add_depots(locations, settings, problems, by_name=has_matrix and "locations" not in sheets)
    products = product_records(product_table, locations)
    orders = order_records(order_table, products)
    require_measures(product_table, products, orders, settings.cart)
    if product_table.has("volume") and any("capacity" in record.facts for record in locations.values()):
        for sku, record in products.items():
            if "volume" not in record.facts:
                product_table.complain(
                    record.row, "volume", f"product {sku!r} needs a volume, for the capacities"
                )
    floor = _floor(sheets, list(locations), settings, distance, problems)
    problems.raise_any()
    with blame(source):
        warehouse = _warehouse(locations, floor, depots)
        stock = _products(products, warehouse)
        instance = Instance(
            name, warehouse, stock, _orders(orders, products), settings.cart, settings.vehicles
        )
    for doubt in _doubts(instance, sheets, settings):
        warnings.warn(f"{source}: {doubt}", InputWarning, stacklevel=4)
    return instance


def _tables(
    sheets: Mapping[str, Sheet], settings: Settings, problems: Problems
) -> tuple[Table, Table, Table]:
    flat = columns.flat_schema(products="products" not in sheets, locations="locations" not in sheets)
    orders = products = locations = Table(sheets["orders"], flat, settings, problems)
    if "products" in sheets:
        products = Table(sheets["products"], columns.PRODUCTS, settings, problems)
    if "locations" in sheets:
        locations = Table(sheets["locations"], columns.LOCATIONS, settings, problems)
    if "distances" not in sheets and not (locations.has("x", "y") or locations.has("coordinates")):
        problems.add(f'{locations.name}: no columns for x and y; set x = "..." and y = "..." under [columns]')
    for measure in ("weight", "volume"):
        if getattr(settings.cart, measure) is not None and not products.has(measure):
            problems.add(
                f"{products.name}: no column for {measure}, which the cart's limit in {settings.source} needs"
            )
    for field, column in (pair for kind in sheets for pair in settings.columns_for(kind).items()):
        headings = {columns.simplified(table.heading(field)) for table in (orders, products, locations)}
        if column and field not in columns.RACKS.optional and columns.simplified(column) not in headings:
            problems.add(
                f"{settings.source}: no table has the column {column!r}, given for {field} under [columns]"
            )
    # Without its ids a table would only cause false complaints about the others.
    keys = (
        (orders, flat.required),
        (products, columns.PRODUCTS.required),
        (locations, columns.LOCATIONS.required),
    )
    if not all(table.has(*fields) or not table.rows for table, fields in keys):
        problems.raise_any()
    return orders, products, locations


def _add_depots(
    locations: dict[str, Record], settings: Settings, problems: Problems, *, by_name: bool
) -> list[str]:
    """The ids of the two depots. One given by coordinates, or with `by_name` by any id, is added."""
    names: list[str] = []
    for role, depot in (("start", settings.start), ("end", settings.end)):
        if isinstance(depot, str):
            if depot not in locations and not by_name:
                problems.add(
                    f"{settings.source}: {role} is unknown location {depot!r}; name one, or give [x, y]"
                )
            locations.setdefault(depot, Record(0))
            names.append(depot)
        else:
            names.append(f"depot({depot[0]:.12g}, {depot[1]:.12g})")
            locations.setdefault(names[-1], Record(0, {"x": depot[0], "y": depot[1]}))
    return names


def _floor(
    sheets: Mapping[str, Sheet], locations: list[str], settings: Settings, distance: str, problems: Problems
) -> Floor:
    given = [sheets[kind].name for kind in ("distances", "racks") if kind in sheets]
    given += [f"[aisles] in {settings.source}"] * bool(settings.aisles)
    if len(given) > 1:
        problems.add(f"{' and '.join(given)}: each describes the floor; keep one")
    if distance != "exact" and (settings.aisles or "distances" in sheets):
        problems.add(f"{given[0]}: distance {distance!r} applies to racks and open floors only")
    if "distances" in sheets:
        return MatrixFloor(read_matrix(sheets["distances"], locations, settings, problems))
    if "racks" not in sheets:
        return settings.aisles or floor_with({}, distance)
    racks = read_racks(Table(sheets["racks"], columns.RACKS, settings, problems), problems)
    problems.raise_any()
    with blame(sheets["racks"].name):
        return floor_with(racks, distance)


def _warehouse(locations: Mapping[str, Record], floor: Floor, depots: list[str]) -> Warehouse:
    names, facts = list(locations), [record.facts for record in locations.values()]
    xy = np.array([(fact.get("x", np.nan), fact.get("y", np.nan)) for fact in facts])
    if isinstance(floor, MatrixFloor) and np.isnan(xy).any():
        xy = floor.sketch()
    return replace(
        Warehouse.plain(names, xy, floor, (names.index(depots[0]), names.index(depots[1]))),
        capacity=np.array([fact.get("capacity", np.nan) for fact in facts]),
        zone=tuple(fact.get("zone", "") for fact in facts),
    )


def _products(products: Mapping[str, Record], warehouse: Warehouse) -> Products:
    facts = [record.facts for record in products.values()]
    return Products(
        tuple(products),
        np.array([warehouse.index.get(fact.get("location", ""), NOWHERE) for fact in facts], np.int64),
        np.array([fact.get("fixed", False) for fact in facts], bool),
        np.array([fact.get("volume", 1.0) * fact.get("stock", 1.0) for fact in facts], np.float64),
        tuple(fact.get("zone", "") for fact in facts),
    )


def _orders(orders: Mapping[str, Record], products: Mapping[str, Record]) -> Orders:
    index = {name: position for position, name in enumerate(products)}
    baskets = [record.facts["lines"] for record in orders.values()]
    plain = Orders.plain(list(orders), [[index[sku] for sku in basket] for basket in baskets])
    for column, measure in ((1, "weight"), (2, "volume")):
        plain.load[:, column] = [
            sum(quantity * products[sku].facts.get(measure, 0.0) for sku, quantity in basket.items())
            for basket in baskets
        ]
    wave_of = waves_in_time_order(orders)
    waves = {name: number for number, name in enumerate(dict.fromkeys(wave_of.values()))}
    wave = np.array([waves[wave_of[order]] for order in orders], np.int64)
    return replace(plain, wave=wave, wave_names=tuple(waves) or ("",))


def _doubts(instance: Instance, sheets: Mapping[str, Sheet], settings: Settings) -> list[str]:
    doubts = []
    if not (settings.aisles or sheets.keys() & {"racks", "distances"}):
        doubts.append("no racks, aisles or distance matrix are given, so distances are straight lines")
    if not instance.orders.ids:
        doubts.append("there are no orders")
    if "locations" in sheets and "products" not in sheets:
        doubts.append("no table of products is given, so a location counts as empty unless an order names it")
    if "products" not in sheets and any(instance.products.zone):
        doubts.append('each product is kept within its zone; set zone = "" under [columns] to let it leave')
    if settings.cart == Cart():
        doubts.append("no limit is set under [cart], so each wave is picked in one batch")
    storage, location = instance.storage, instance.products.location
    placed = np.flatnonzero(location != NOWHERE)
    if len(astray := placed[~storage.in_zone(placed, location[placed])]):
        names = listing(instance.products.ids[product] for product in astray)
        doubts.append(f"product {names} is outside its zone today; it may stay, or move into the zone")
    if len(overfull := np.flatnonzero(storage.room(location) < 0)):
        names = listing(instance.locations[position] for position in overfull)
        doubts.append(
            f"location {names} holds more than its capacity (one product, if none is given); "
            "what is there may stay, but nothing is added"
        )
    return doubts
