"""How long reading takes, against pandas merely parsing the same file.

The orders of `retail` are repeated, with new ids and later dates, up to each number of lines. Every
reading runs in a process of its own, and includes the imports that it needs.
"""

import multiprocessing
import shutil
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import DATA, parser, peak_gigabytes, table

from slaptorch import from_tables, read

RETAIL = DATA / "retail"
FORMS = ("csv", "csv.gz", "parquet", "pandas", "timestamps", "notes", "wide")


def write_history(folder: Path, lines: int, form: str) -> None:
    """`timestamps` gives each line a time of its own; `notes` adds a cell of two lines to some; `wide`
    adds three columns that are not used."""
    import pandas as pd

    year = pd.read_csv(RETAIL / "orders.csv", dtype={"sku": str}, parse_dates=["date"])
    years = (
        year.assign(order=year["order"] + 10**6 * turn, date=year["date"] + pd.Timedelta(days=375 * turn))
        for turn in range(-(-lines // len(year)))
    )
    history = pd.concat(years, ignore_index=True)[:lines]
    if form == "timestamps":
        history["date"] += pd.to_timedelta(np.arange(lines) % 86_400, "s")
    if form == "notes":
        history["note"] = np.where(np.arange(lines) % 100, "", "Deliver to:\nthe back door")
    if form == "wide":
        described = "GIFT, ASSORTED COLOURS, PATTERN " + history["sku"]
        history = history.assign(line=history.index, description=described, price=2.55)
    if form == "parquet":
        history.to_parquet(folder / "orders.parquet", index=False)
    else:
        packing = {"method": "gzip", "compresslevel": 1} if form == "csv.gz" else None
        history.to_csv(folder / f"orders.{form if packing else 'csv'}", index=False, compression=packing)
    for name in ("products.csv", "locations.csv", "warehouse.toml"):
        shutil.copy(RETAIL / name, folder)


def parse_seconds(folder: Path) -> float:
    """What pandas takes for the orders alone."""
    import pandas as pd

    path, began = next(folder.glob("orders.*")), time.perf_counter()
    pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype={"sku": str})
    return time.perf_counter() - began


def reading(folder: Path, form: str) -> tuple[float, float]:
    """Seconds, and the process's peak memory in gigabytes."""
    warnings.simplefilter("ignore")
    frames = {}
    if form == "pandas":
        import pandas as pd

        frames = {path.stem: pd.read_csv(path, dtype={"sku": str}) for path in folder.glob("*.csv")}
    began = time.perf_counter()
    if frames:
        from_tables(**frames, settings=tomllib.loads((folder / "warehouse.toml").read_text()))
    else:
        read(folder)
    return time.perf_counter() - began, peak_gigabytes()


def apart(function: Callable[..., object], *arguments: object) -> object:
    """The result of a call in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def row(lines: int, form: str) -> tuple[object, ...]:
    """One measurement."""
    with tempfile.TemporaryDirectory() as scratch:
        apart(write_history, folder := Path(scratch), lines, form)
        (seconds, gigabytes), baseline = apart(reading, folder, form), apart(parse_seconds, folder)
    return form, lines, seconds, 1e6 * seconds / lines, seconds / baseline, gigabytes


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--lines", type=int, nargs="+", default=[528_886, 2_500_000, 5_000_000])
    options.add_argument("--forms", nargs="+", choices=FORMS, default=["csv"])
    chosen = options.parse_args()
    table(
        ("Form", "Lines", "Seconds", "Seconds per million", "Against pandas", "Peak (GB)"),
        (row(lines, form) for form in chosen.forms for lines in chosen.lines),
    )
