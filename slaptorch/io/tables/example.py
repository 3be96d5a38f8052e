"""The example sites that `slaptorch init` writes.

The small one is a folder of files. The shop is generated, with weeks of orders to practise on.
"""

import datetime
import itertools
import math
import random
from collections.abc import Iterator
from pathlib import Path

from slaptorch.io.tables.settings.definition import SETTINGS_FILE
from slaptorch.runtime import InputError, PathLike, listing, make_folder, write_file

_COLOURS = "White", "Black", "Red", "Blue", "Green", "Yellow", "Grey", "Copper", "Oak", "Glass"
_WARES = "mug plate bowl jug teapot tray vase lamp clock frame basket mirror candlestick jar coaster planter"
_BINS = [f"{aisle}-{bay:02}-{level}" for aisle in "ABCDEFGH" for bay in range(1, 13) for level in (1, 2)]
_FIRST_MONDAY = datetime.date(2026, 1, 5)
_ORDERS_A_DAY = 80
_SEASON_DAYS = 120  # in which a product's demand rises and falls again
_SETTINGS = """\
unit = "m"

[cart]
orders = 2             # picked on one route

# The floor follows from the bin codes, such as C-07-2, and two measurements.
[codes]
pattern = "{aisle}-{bay}-{level}"
aisle_spacing = 4.0
bay_width = 2.7

[time]
speed = 1.0            # metres a second
stop = 8               # seconds at each bin
"""


def write_example(folder: PathLike, weeks: int | None = None) -> list[Path]:
    """Write the example's files into `folder`, unless any of them is there already. With `weeks`, they are
    those of the shop, with so many weeks of orders."""
    sources = sorted(Path(__file__).with_name("example_files").iterdir())
    files = {source.name: source.read_bytes() for source in sources} if weeks is None else shop_files(weeks)
    targets = [make_folder(folder) / name for name in files]
    if present := [target.name for target in targets if target.exists()]:
        raise InputError(f"{folder}: already holds {listing(present)}; name an empty folder")
    for target in targets:
        write_file(target, files[target.name])
    return targets


def shop_files(weeks: int) -> dict[str, str]:
    """The text of each file, by name. More `weeks` add later orders and change nothing else."""
    names = [f"{colour} {ware}" for ware in _WARES.split() for colour in _COLOURS]
    places = random.Random(0).sample(_BINS, len(names))
    products = (f"{_sku(at)},{name},{places[at]}" for at, name in enumerate(names))
    tables = {
        "orders.csv": ["Date,Order No,SKU,Qty", *_order_lines(weeks, len(names))],
        "products.csv": ["SKU,Description,Bin", *products],
        "locations.csv": ["Bin", *_BINS],
    }
    return {name: "\n".join(rows) + "\n" for name, rows in tables.items()} | {SETTINGS_FILE: _SETTINGS}


def _sku(product: int) -> str:
    return f"{100 + product:05}"


def _order_lines(weeks: int, products: int) -> Iterator[str]:
    """A few products sell far more than the rest, and which they are changes slowly."""
    rng = random.Random(1)
    numbers = itertools.count(5001)
    ranks = rng.sample(range(products), products)
    peaks = [rng.random() for _ in range(products)]
    for day in (day for day in range(7 * weeks) if day % 7 < 5):
        swings = (math.exp(math.cos(math.tau * (day / _SEASON_DAYS - peak))) for peak in peaks)
        demand = [swing / (rank + 3) for swing, rank in zip(swings, ranks, strict=True)]
        for order in itertools.islice(numbers, _ORDERS_A_DAY):
            for product in sorted({*rng.choices(range(products), demand, k=rng.randint(1, 4))}):
                yield f"{_FIRST_MONDAY + datetime.timedelta(day)},{order},{_sku(product)},{rng.randint(1, 6)}"
