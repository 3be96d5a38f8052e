"""Valle et al.'s batching instances, in the text form that G-SCOP publishes."""

import csv
from collections import Counter
from pathlib import Path

from .files import SETS, reading, references, source, write_table


def foodmart(sources: Path, out: Path) -> None:
    """A cart holds a number of boxes, so each order gets a stand-in product that weighs its boxes."""
    folder, names = source(sources, "foodmart"), SETS["foodmart"]["instances"].split()
    table = references(sources) / "transcribed" / "wahlen_2026_foodmart_table_b15.csv"
    with reading(table):
        rows = csv.DictReader(table.read_text().splitlines())
        optima = {f"d{row['delta']}_ord{row['orders_n']}": row["bks_value"] for row in rows}
        write_table(out / "best.csv", ("instance", "best", "proven"), [(n, optima[n], "true") for n in names])
    for name in names:
        with reading(path := source(folder, f"**/instances_{name}_MAL.txt")):
            _write(_sections(path), out / name)


def _sections(path: Path) -> dict[str, list[list[str]]]:
    """The words of each line, by the first two words of the comment above it."""
    sections: dict[str, list[list[str]]] = {}
    rows: list[list[str]] = []
    for line in path.read_text().splitlines():
        if line.startswith("//"):
            rows = sections[" ".join(line[2:].split()[:2])] = []
        elif line.strip():
            rows.append(line.split())
    return sections


def _write(sections: dict[str, list[list[str]]], out: Path) -> None:
    place = {product: at for product, at, _ in sections["Idx Location"]}
    products, lines = [(f"S{product}", f"L{at}", "0") for product, at in place.items()], []
    for order, boxes, _, *pairs in sections["Idx M"]:
        lines += [(f"O{order}", f"S{sku}", count) for sku, count in zip(pairs[::2], pairs[1::2], strict=True)]
        lines.append((f"O{order}", f"BOX-{order}", "1"))
        products.append((f"BOX-{order}", f"L{place[pairs[0]]}", boxes))  # where the order stops anyway

    points = ["0", *sorted(set(place.values()), key=int)]
    held, xy = (
        Counter(at for _, at, _ in products),
        {row[0]: row[1:3] for row in sections["Vertices coordinates"]},
    )
    walk = {(a, b): length for a, b, length in sections["LocStart LocEnd"]}
    locations = [(f"L{at}", *xy[at], held.get(f"L{at}", "")) for at in points]
    distances = [[f"L{a}", *(walk.get((a, b)) or walk[b, a] for b in points)] for a in points]
    write_table(out / "orders.csv", ("order", "sku", "quantity"), lines)
    write_table(out / "products.csv", ("sku", "location", "weight"), products)
    write_table(out / "locations.csv", ("location", "x", "y", "capacity"), locations)
    write_table(out / "distances.csv", ["location", *(f"L{at}" for at in points)], distances)
    boxes = sections["K: NbBoxesTrolley"][0][0]
    (out / "warehouse.toml").write_text(f'start = "L0"\nend = "L0"\n\n[cart]\nweight = {boxes}\n')
