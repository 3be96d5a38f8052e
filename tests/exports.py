"""Small exports, written and read back."""

import re
import tomllib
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


CODES = {"pattern": "{aisle}-{bay}-{level}", "aisle_spacing": 3.0, "bay_width": 1.0}
PICKS = [
    ("101", "nut", 2, "A-02-1"),
    ("101", "bolt", 1, "A-08-1"),
    ("102", "rope", 3, "B-04-1"),
    ("103", "tape", 1, "B-09-2"),
    ("103", "nut", 4, "A-02-1"),
    ("104", "glue", 2, "C-03-1"),
]


def export(header, *forms, picks=PICKS, extra=()):
    """Rows with a line in each of `forms` for each pick. Both are cells with commas between them."""
    lines = [form.format(o=o, s=s, q=q, b=b) for o, s, q, b in picks for form in forms]
    return [line.split(",") for line in (header, *lines, *extra)]


def read_rows(rows, products=None, **settings):
    """The instance and the warnings for an export on a floor from bin codes."""
    return warned(
        st.from_tables, rows, products, settings={"cart": {"pieces": 99}, "codes": CODES} | settings
    )


def gist(instance):
    """Each order's bins and pieces, whatever the ids are."""
    orders, location = instance.orders, instance.products.location
    return [
        ([instance.locations[at].rpartition("/")[2] for at in location[orders.products_of(order)]], pieces)
        for order, pieces in enumerate(orders.load[:, 3].tolist())
    ]


GIST = [(["A-02-1", "A-08-1"], 3), (["B-04-1"], 3), (["B-09-2", "A-02-1"], 5), (["C-03-1"], 2)]
"""That of `PICKS`."""


def pasted(message):
    """The setting about rows that a message proposes."""
    return tomllib.loads(re.search(r'(?:keep|drop)_rows = \{.*?\] \}|picks = "\w+"', str(message))[0])
