"""Small random warehouses that use every rule, including degenerate ones."""

import warnings

import numpy as np
from hypothesis import assume, strategies

import slaptorch as st

TOUCHING = [
    {"x1": 1, "y1": 1, "x2": 2, "y2": 3},
    {"x1": 2, "y1": 3, "x2": 3, "y2": 4},
    {"x1": 2, "y1": 1, "x2": 3, "y2": 2},
]
CONCAVE = [
    {"rack": "U", "x": x, "y": y} for x, y in [(1, 1), (5, 1), (5, 5), (4, 5), (4, 2), (2, 2), (2, 5), (1, 5)]
]


def tables(seed):
    """Arguments for `from_tables`. Some have no feasible plan."""
    rng = np.random.default_rng(seed)

    def sometimes(value, chance=0.3):
        return value if rng.random() < chance else None

    zoned, shared, span = rng.choice([0, 0.4]), rng.choice([0, 0.5]), rng.choice([1, 3, 7, 7])
    locations = [
        {
            "location": f"L{n}",
            "x": int(rng.integers(span)),
            "y": int(rng.integers(span)),
            "zone": sometimes("Z", zoned * 1.5),
            "capacity": sometimes(int(rng.integers(1, 7)), shared),
        }
        for n in range(rng.integers(3, 16))
    ]
    new, homes = rng.choice([0, 0.4, 1]), rng.permutation(len(locations) - 2) + 2
    products = [
        {
            "sku": f"P{n}",
            "location": None if rng.random() < new else f"L{home if rng.random() < 0.9 else rng.integers(3)}",
            "weight": int(rng.integers(4)),
            "volume": int(rng.integers(1, 4)),
            "zone": sometimes("Z", zoned / 2),
        }
        for n, home in enumerate(homes[: rng.integers(1, len(homes) + 2)])
    ]
    for row in products:
        row["fixed"] = bool(row["location"] and rng.random() < 0.2)
    waves = rng.integers(1, 4)
    orders = [
        {
            "order": f"O{n}",
            "sku": f"P{rng.integers(len(products))}",
            "quantity": int(rng.integers(1, 3)),
            "wave": n % waves,
        }
        for n in range(rng.choice([0, 1, 4, 9, 30]))
        for _ in range(rng.integers(1, 4))
    ]
    limits = {
        "orders": sometimes(int(rng.integers(1, 5)), 0.7),
        "weight": sometimes(18),
        "volume": sometimes(20),
    }
    settings = {
        "start": "L0",
        "end": f"L{rng.integers(2)}",
        "cart": {name: limit for name, limit in limits.items() if limit},
    }
    if rng.random() < 0.2:
        settings["vehicles"] = int(rng.integers(3, 12))
    given = {"orders": orders, "products": products, "locations": locations, "settings": settings}
    floor, names = rng.integers(5), [row["location"] for row in locations]
    if floor < 2:
        given["racks"] = [TOUCHING, CONCAVE][floor]
    elif floor == 2:
        settings["aisles"] = {"cross": [0, 6], "at": [[], [1, 4]][rng.integers(2)]}
    elif floor == 3:  # Neither symmetric nor bound by the triangle inequality.
        given["distances"] = {a: {b: int(rng.integers(20)) * (a != b) for b in names} for a in names}
    return given


def build(given):
    with warnings.catch_warnings(action="ignore", category=st.InputWarning):
        return st.from_tables(**given)


@strategies.composite
def feasible(draw):
    """Tables with their instance. Those that are refused must be so by an `InputError`."""
    given = tables(draw(strategies.integers(0, 10**6)))
    try:
        return given, build(given)
    except st.InputError:
        return assume(False)


def on_a_line(homes, orders, places, *, cart=1, **columns):
    """Locations 1 to `places` at those distances from the depot. `homes` maps products to them."""
    products = {"sku": list(homes), "location": list(homes.values()), **columns}
    lines = [{"order": number, "sku": sku} for number, basket in enumerate(orders) for sku in basket]
    locations = [{"location": x, "x": x, "y": 0} for x in range(places + 1)]
    return build(
        {
            "orders": lines,
            "products": products,
            "locations": locations,
            "settings": {"start": "0", "cart": {"orders": cart}},
        }
    )


def write_corridor(folder):
    """Tables of 100 locations in a row. Stored fixtures describe this instance, so it must not change."""
    tables = {
        "locations.csv": ["location,x,y", *(f"L{x},{x},0" for x in range(100))],
        "products.csv": ["sku,location", "a,", "b,", "c,L70"],
        "orders.csv": ["order,sku", "1,a", "1,c", "2,b", "3,a"],
        "warehouse.toml": ['start = "L0"', "[cart]", "orders = 2"],
    }
    folder.mkdir(parents=True)
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder
