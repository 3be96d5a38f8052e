"""Instances that the logistics group at Mainz publishes in one format, with their best known values."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from .files import SETS, SourceError, plain, reading, references, source, write_table
from .single_block import Block, read_block

ENDS = 'start = "depot"\nend = "depot"\n'
POLICIES = {  # Wahlen and Gschwind's names, and ours
    "traversal": "s-shape",
    "return": "return",
    "midpoint": "midpoint",
    "largest gap": "largest-gap",
    "combined": "combined",
}
Values = dict[str, tuple[str, str]]
"""For each routing policy, the best known cost and whether it is proven."""


def henn(sources: Path, out: Path) -> None:
    """Henn and Wäscher's instances. In u-29s-40-30-9, u is the storage rule, s the series, and the last three
    numbers are the orders, the cart and the instance's number."""
    folder, tables, best = source(sources, "mainz"), references(sources) / "raw" / "wahlen_gschwind_2023", {}
    for name in SETS["henn"]["instances"].split():
        storage, series, orders, cart, number = name.split("-")
        title, demand = {"u": ("uniform", "UDD"), "cb": ("class-based", "CBD")}[storage]
        _write_on_aisles(_find(folder, name.removeprefix(f"{storage}-"), title), out / name)
        table = f"detailedResults-HW_{demand}_{'Traversal' if series.endswith('s') else 'LargestGap'}.csv"
        best[name] = _best_values(tables / table, [cart, orders, number])
    _write_best(best, out)


def muter(sources: Path, out: Path) -> None:
    """Muter and Öncan's instances, named ORDERS_CART_NUMBER, as Wahlen and Gschwind solved them: with 1.5
    from a cross-aisle to the first cell, and also with carts of 60 and 72. Their tables count from 1."""
    folder, tables, best = source(sources, "mainz"), references(sources), {}
    for name in SETS["muter"]["instances"].split():
        orders, cart, number = name.split("_")
        block = _find(folder, f"{orders}_24_{number}")  # The files for other carts have the same orders.
        changes = {"PICKER_CAPACITY": cart, "DISTANCE_TOP_TO_CELL": "1.5", "DISTANCE_BOTTOM_TO_CELL": "1.5"}
        _write_on_aisles(replace(block, header=block.header | changes), out / name)
        part, suffix = ("raw", "MO") if int(cart) <= 48 else ("legacy", "MO_ext")
        table = tables / part / "wahlen_gschwind_2023" / f"detailedResults-{suffix}.csv"
        best[name] = _best_values(table, [cart, orders, str(int(number) + 1)])
    _write_best(best, out)


def batching_optima(sources: Path, out: Path) -> None:
    """Small instances of Bahçeci and Öncan and of Henn and Wäscher, with the aisles hidden in a matrix."""
    folder, tables, optima = source(sources, "mainz"), references(sources) / "raw" / "hessler_irnich", {}
    for table in (tables / "results_BahceciOencan.csv", tables / "results_HennWaescher.csv"):
        with reading(table):
            for row in csv.DictReader(table.read_text(encoding="latin-1").splitlines(), delimiter=";"):
                if (row["policy"], row["opt?"]) == ("optimal", "true") and "class" not in row["filename"]:
                    name = row["filename"].split("\\")[-1].removesuffix(".txt")
                    optima[name] = row["UB"].replace(".", "").replace(",", ".")  # German notation
    names = SETS["batching-optima"]["instances"].split()
    for name in names:
        block = _find(folder, name, "" if name.startswith("Pr") else "uniform")
        points = _write_tables(block, out / name)
        write_table(out / name / "distances.csv", ["location", *points], _distances(points, block.depth))
        (out / name / "warehouse.toml").write_text(_settings(block))
    with reading(tables):
        write_table(out / "optima.csv", ("instance", "optimum"), [(name, optima[name]) for name in names])


def scattered(sources: Path, out: Path) -> None:
    """Single tours with products in several cells. The two sides of a cell are one location."""
    clone = source(sources, "SPRP-SS")
    table = clone / "results" / "results_SPRP-SS.csv"
    with reading(table):
        key = "unit_F{alpha}_m{num aisles}_C{num cells}_a{num articles}_{random seed}"
        rows = csv.DictReader(table.read_text().splitlines())
        optima = {key.format_map(row): row["Netw MIP cost"] for row in rows if row["unit demand"] == "true"}
        best = [(name, optima[name], "true") for name in SETS["scattered"]["instances"].split()]
    write_table(out / "best.csv", ("instance", "best", "proven"), best)
    for name, *_ in best:
        block, held = read_block(clone / "instances" / f"{name}.txt"), {}
        for item in block.stock:
            held.setdefault((item.aisle, item.cell), set()).add(item.product)
        locations = [("depot", *map(plain, block.depot), "")]
        for (aisle, cell), products in sorted(held.items()):
            locations.append((f"A{aisle}-{cell}", plain(block.x(aisle)), plain(block.y(cell)), len(products)))
        places = sorted({item[:3] for item in block.stock})
        write_table(out / name / "locations.csv", ("location", "x", "y", "capacity"), locations)
        write_table(
            out / name / "products.csv", ("sku", "location"), [(f"S{p}", f"A{a}-{c}") for p, a, c in places]
        )
        write_table(
            out / name / "orders.csv", ("order", "sku"), [("O1", f"S{p}") for p, _ in block.orders[0]]
        )
        settings = f"{ENDS}\n[cart]\norders = 1\n\n[aisles]\ncross = [0, {plain(block.depth)}]\n"
        (out / name / "warehouse.toml").write_text(settings)


def _find(folder: Path, name: str, title: str = "") -> Block:
    """The instance anywhere below `folder`. Files of one name are told apart by the start of their NAME."""
    for path in sorted(folder.rglob(f"{name}.txt")):
        if (block := read_block(path)).header.get("NAME", "").startswith(title):
            return block
    raise SourceError(f"{folder}: there is no {name}.txt" + f" whose NAME starts with {title}" * bool(title))


def _best_values(table: Path, key: list[str]) -> Values:
    """From a table of Wahlen and Gschwind's, whose first row names the policy and whose third the column."""
    with reading(table):
        policies, _, columns, *rows = csv.reader(table.read_text().splitlines(), delimiter=";")
        row = {tuple(row[:3]): row for row in rows}[tuple(key)]
        cells = dict(zip(zip(policies, columns, strict=True), row, strict=True))
        return {
            policy: (cells[policy, "BKS"], cells[policy, "BKS_is_opt"].lower())
            for policy in ("optimal", *POLICIES)
        }


def _write_best(best: dict[str, Values], out: Path) -> None:
    optimal = [(name, plain(float(each["optimal"][0])), each["optimal"][1]) for name, each in best.items()]
    others = [
        (name, ours, *values[theirs]) for name, values in best.items() for theirs, ours in POLICIES.items()
    ]
    write_table(out / "best.csv", ("instance", "best", "proven"), optimal)
    write_table(out / "best-by-routing.csv", ("instance", "routing", "best", "proven"), others)


def _write_on_aisles(block: Block, out: Path) -> None:
    _write_tables(block, out)
    at = [block.x(aisle) for aisle in range(int(block.header["NUM_AISLES"]))]
    aisles = f'\n[aisles]\nalong = "y"\ncross = [0, {plain(block.depth)}]\nat = {at}\n'
    (out / "warehouse.toml").write_text(_settings(block) + aisles)


def _settings(block: Block) -> str:
    return f"{ENDS}\n[cart]\nweight = {block.header['PICKER_CAPACITY']}\n"


def _write_tables(block: Block, out: Path) -> dict[str, tuple[float, float]]:
    """Write the orders, products and locations, and give each location's x and y."""
    points, products = {"depot": block.depot}, []
    for item in block.stock:
        points[code := f"A{item.aisle}-{item.cell}{item.side}"] = block.x(item.aisle), block.y(item.cell)
        products.append((f"S{item.product}", code, block.weights[item.product]))
    lines = [
        (f"O{number}", f"S{product}", quantity)
        for number, order in enumerate(block.orders, 1)
        for product, quantity in order
    ]
    locations = [(code, *map(plain, point)) for code, point in points.items()]
    write_table(out / "orders.csv", ("order", "sku", "quantity"), lines)
    write_table(out / "products.csv", ("sku", "location", "weight"), products)
    write_table(out / "locations.csv", ("location", "x", "y"), locations)
    return points


def _distances(points: dict[str, tuple[float, float]], depth: float) -> Iterator[list[str]]:
    for code, (x, y) in points.items():
        walks = (
            abs(y - v) if x == u else abs(x - u) + min(y + v, 2 * depth - y - v) for u, v in points.values()
        )
        yield [code, *map(plain, walks)]
