"""What is odd about a warehouse whose tables could all be read."""

from collections.abc import Container, Iterator

import numpy as np

from slaptorch.io.tables.roles import Tables
from slaptorch.model.demand import Cart
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE
from slaptorch.runtime.errors import listing


def doubts_about(instance: Instance, tables: Tables, kinds: Container[str]) -> Iterator[str]:
    """`kinds` are those of the tables that were given."""
    orders, settings, flat = tables.orders, tables.orders.settings, tables.stock is tables.orders
    if not (settings.aisles or "racks" in kinds or "distances" in kinds):
        yield "no racks, aisles or distance matrix are given, so distances are straight lines"
    if not instance.orders.ids:
        yield "there are no orders"
    if "locations" in kinds and flat:
        lack = (
            "no table of products is given" if tables.products is None else "the products have no locations"
        )
        yield f"{lack}, so a location counts as empty unless an order names it"
    if tables.told_by("zone") is orders and any(instance.products.zone):
        yield 'each product is kept within its zone; set zone = "" under [columns] to let it leave'
    if settings.cart == Cart():
        yield "no limit is set under [cart], so each wave is picked in one batch"
    by_load = settings.cart.weight is not None or settings.cart.volume is not None
    if (
        by_load
        and len(orders)
        and not orders.has("quantity")
        and settings.columns_for("orders").get("quantity") != ""
    ):
        yield (
            "the orders have no column for quantity, so the cart's limit counts one unit for each line; "
            'set quantity = "..." under [columns], or quantity = "" to say that this is meant'
        )
    storage, location = instance.storage, instance.products.location
    placed = np.flatnonzero(location != NOWHERE)
    if len(astray := placed[~storage.in_zone(placed, location[placed])]):
        names = listing(instance.products.ids[product] for product in astray)
        yield f"product {names} is outside its zone today; it may stay, or move into the zone"
    if len(overfull := np.flatnonzero(storage.room(location) < 0)):
        names = listing(instance.locations[position] for position in overfull)
        yield (
            f"location {names} holds more than its capacity (one product, if none is given); "
            "what is there may stay, but nothing is added"
        )
