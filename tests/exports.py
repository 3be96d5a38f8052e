"""Small exports, written and read back."""

import warnings

import slaptorch as st

SETTINGS = "start = [0, 0]\n{}\n[cart]\n{}\n[aisles]\ncross = [0, 50]\n"
STOCK = {
    "products": "sku,location,weight\nsand,A1,10\nsalt,A2,1\n",
    "locations": "location,x,y\nA1,0,10\nA2,0,20\nA3,0,30\n",
}


def write(folder, orders, settings="", cart="orders = 5", *, stock=STOCK, **tables):
    """A folder with `orders`, and the tables of `stock` unless `tables` replace them."""
    for kind, text in (stock | tables | {"orders": orders}).items():
        (folder / f"{kind}.csv").write_text(text, "utf-8")
    (folder / "warehouse.toml").write_text(SETTINGS.format(settings, cart))
    return folder


def warned(function, *arguments, **options):
    """The result of a call, and the text of its warnings about the input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, "\n".join(str(each.message) for each in caught if each.category is st.InputWarning)


def read(folder, *arguments, **options):
    """The instance and the warnings for the tables that `write` makes."""
    return warned(st.read, write(folder, *arguments, **options))


def baskets(instance):
    """Each order's products, weight and wave."""
    orders = instance.orders
    return {
        name: (
            " ".join(instance.products.ids[product] for product in orders.products_of(order)),
            orders.load[order, 1],
            orders.wave_names[orders.wave[order]],
        )
        for order, name in enumerate(orders.ids)
    }


def places(instance):
    """Each product's location."""
    pairs = zip(instance.products.ids, instance.products.location, strict=True)
    return {sku: instance.locations[at] if at >= 0 else None for sku, at in pairs}
