"""From the rows about products to the model's products.

`read_products` gathers what the tables say about each product. `products_of` turns that into one entry for
each product and bin, with its sizes.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from slaptorch.io.tables.demand.orders import Lines
from slaptorch.io.tables.diagnostics.findings import Cause
from slaptorch.io.tables.parsing.records import Record, product_records
from slaptorch.io.tables.parsing.roles import Tables
from slaptorch.io.tables.parsing.schemas import CASE_SIDES, SIDES
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows import picks
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.model import Permits, Products, Sizes, Warehouse, holding_of
from slaptorch.runtime import NOWHERE, Floats, counted


def read_products(tables: Tables, locations: Mapping[str, Record], lack: str) -> dict[str, Record]:
    """The products, once the rows that name unknown ones or unknown locations are dealt with. `lack`
    says how to make a location known."""
    orders = tables.orders
    listed = tables.products
    stock = tables.stock
    if listed is None:
        picks.keep_known(orders, "location", locations, lack)
        products = product_records(orders)
    elif listed is stock:
        products = _stocked(orders, listed, locations, lack)
    else:
        products = _ordered(orders, listed, locations, lack)
    ordered = set(orders.ids("sku").values)
    cart = orders.settings.cart
    for measure in ("weight", "volume"):
        if getattr(cart, measure) is not None:
            _require(tables, products, measure, ordered, "for the cart's limit")
    if orders.settings.weight_limits:
        _require(tables, products, "weight", products, "for the locations' weight limits")
    if any("capacity" in record for record in locations.values()):
        _require(tables, products, "volume", products, "for the capacities")
    adrift = [
        name
        for name, facts in products.items()
        if facts.get("fixed") and not facts.keys() & {"location", "bins"}
    ]
    _complain(tables.told_by("fixed"), adrift, "fixed", "is fixed but has no location; give it one")
    return products


def _stocked(orders: Table, stock: Table, locations: Collection[str], lack: str) -> dict[str, Record]:
    """The products of a stock list, which gives their locations."""
    picks.keep_stock(stock, orders)
    listed = {name for name in stock.ids("sku").values if name}
    picks.keep_known(stock, "location", locations, lack)
    products = product_records(stock)
    if gone := listed - products.keys():
        orders.leave_out(
            orders.ids("sku").mask(gone.__contains__), "products in unknown locations", "sku", Cause.SKIPPED
        )
    picks.keep_known(orders, "sku", products, f"add it to {stock.name}")
    return products


def _ordered(orders: Table, listed: Table, locations: Collection[str], lack: str) -> dict[str, Record]:
    """The ordered products, with the facts that a table without locations adds to them. Its other
    products lie nobody knows where, and would pass for new ones."""
    picks.keep_stock(listed, orders)
    picks.keep_known(orders, "location", locations, lack)
    names = {name for name in listed.ids("sku").values if name}
    if orders.settings.unknown_products == "skip":
        picks.keep_known(orders, "sku", names, "")
    products = product_records(orders)
    listed.leave_out(
        ~listed.ids("sku").mask(products.__contains__), "products that no order gives a location", "sku"
    )
    for name, record in product_records(listed).items():
        products[name] |= record
    if unlisted := [name for name in products if name not in names]:
        likeness = picks.likeness(unlisted, names)
        example = next(iter(likeness), unlisted[0])
        orders.findings.doubts.append(
            f"{listed.name}: says nothing of {counted(len(unlisted), 'ordered product')}, such as "
            f'{example!r}{likeness.get(example, "")}; add them, or set unknown_products = "skip" in the '
            "settings to leave their lines out"
        )
    return products


def _require(
    tables: Tables, products: Mapping[str, Record], fact: str, among: Collection[str | None], purpose: str
) -> None:
    if (table := tables.told_by(fact)).has(fact):
        lacking = [name for name, record in products.items() if name in among and fact not in record]
        _complain(table, lacking, fact, f"needs a {fact}, {purpose}; fill it in")
        if unlisted := set(lacking) - set(table.ids("sku").values) if lacking else ():
            remedy = f'add it to {table.name}, or set unknown_products = "skip" in the settings'
            _complain(tables.orders, unlisted, "sku", f"needs a {fact}, {purpose}; {remedy}")


def _complain(table: Table, names: Collection[str], field: str, cause: str) -> None:
    """Note a problem at the first row of each of the products `names`."""
    if names:
        skus = table.ids("sku")
        first = np.intersect1d(skus.first_rows(), np.flatnonzero(skus.mask(set(names).__contains__)))
        table.complain(first, field, lambda row: f"product {skus[row]!r} {cause}")


def keep_one_bin(products: Mapping[str, Record], orders: Table, lines: Lines) -> None:
    """Of the bins that a pick history has for a product, keep the latest or the most picked, if the settings
    say so. Of two that are picked as often, that is the later."""
    if (choice := orders.settings.several_locations) not in ("latest", "most-picked"):
        return
    places = orders.ids("location")
    is_scattered = lines.sku.mask(lambda sku: "bins" in products[sku or ""])
    rows = np.flatnonzero(is_scattered & places.mask(bool))
    in_time = np.lexsort((lines.turn()[rows], lines.wave.codes[rows]))
    picks = [(lines.sku[row], places[row]) for row in rows[in_time].tolist()]
    counts = Counter(picks if choice == "most-picked" else ())
    last = {pick: at for at, pick in enumerate(picks)}
    for sku, record in products.items():
        if bins := record.pop("bins", None):
            merits = [(counts[sku, each["location"]], last[sku, each["location"]]) for each in bins]
            record |= bins[merits.index(max(merits))]


def products_of(
    records: Mapping[str, Record], locations: Mapping[str, Record], warehouse: Warehouse, settings: Settings
) -> Products:
    """A product's bin that is nearest to the depots is listed first, which is where its lines begin."""
    ids = []
    facts = []
    index = warehouse.index
    for sku, record in records.items():
        bins = sorted(record.get("bins", ()), key=lambda each: warehouse.round_trip[index[each["location"]]])
        facts += [record | each for each in bins] or [record]
        ids += [sku] * max(1, len(bins))
    stock = np.array([fact.get("stock", 1.0) for fact in facts], np.float64)
    holding = None
    texts = tuple(fact.get("description", "") for fact in facts)
    if settings.has_sizes:
        inside = measures(locations.values(), SIDES)
        holding = holding_of(warehouse, inside, sizes_of(facts), must_fit=settings.fit)
    return Products(
        tuple(ids),
        np.array([index.get(fact.get("location", ""), NOWHERE) for fact in facts], np.int64),
        np.array([fact.get("fixed", False) for fact in facts], bool),
        stock * [fact.get("volume", 1.0) for fact in facts],
        tuple(fact.get("zone", "") for fact in facts),
        None if warehouse.max_weight is None else stock * [fact.get("weight", 0.0) for fact in facts],
        tuple(fact.get("family", "") for fact in facts) if settings.families else None,
        holding=holding,
        description=texts if any(texts) else None,
    )


def measures(records: Collection[Record], facts: Sequence[str]) -> Floats:
    """[records, facts], with NaN for what is not given. Many systems write 0 for that."""
    given = [[record.get(fact) or np.nan for fact in facts] for record in records]
    return np.array(given, np.float64).reshape(len(records), len(facts))


def sizes_of(records: Sequence[Record]) -> Sizes:
    """The products' sizes, from a record for each product and bin."""
    upright = np.array([record.get("upright", False) for record in records], bool)
    others = measures(records, ("units_per_case", "weight", "stock")).T
    return Sizes(measures(records, SIDES), upright, measures(records, CASE_SIDES), *others)


def read_barred(
    table: Table, products: Mapping[str, Record], locations: Collection[str]
) -> list[tuple[str, str]]:
    """Each product with a location where it may not go."""
    for field, known in (("sku", products), ("location", locations)):
        table.ids(field, required=True)
        picks.keep_known(table, field, known, "correct it or remove the row")
    skus = table.ids("sku")
    places = table.ids("location")
    return [(skus[row] or "", places[row] or "") for row in range(len(table))]


def permits_without(
    barred: Sequence[tuple[str, str]], closed: Collection[str], products: Products, warehouse: Warehouse
) -> Permits:
    """The rule that keeps all products out of the `closed` bins, and each product of a `barred` pair out of
    its location. What is barred for a product is barred for all its bins."""
    pairs = np.array([(products.index[sku], warehouse.index[at]) for sku, at in barred], np.int64).reshape(
        -1, 2
    )
    row, bins = products.bins_of(pairs[:, 0])
    permits = Permits.barring(
        np.column_stack([bins, pairs[row, 1]]), len(products.ids), len(warehouse.locations)
    )
    if not closed:
        return permits
    is_closed = np.array([name in closed for name in warehouse.locations], np.int64)
    return permits._replace(location_class=is_closed, allows=np.array([[True, False]]))
