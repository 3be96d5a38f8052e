"""Heßler and Irnich's text format for a warehouse with one block of parallel aisles."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .files import reading


class Stock(NamedTuple):
    """A product in a cell. Cells are numbered from the far end of their aisle."""

    product: int
    aisle: int
    cell: int
    side: str


@dataclass(frozen=True)
class Block:
    """One file. Its depot lies on the near cross-aisle, at y = 0."""

    header: dict[str, str]
    weights: dict[int, str]
    stock: list[Stock]
    orders: list[list[tuple[int, int]]]
    """Each order's products and quantities."""

    def x(self, aisle: int) -> float:
        """Where an aisle lies."""
        return round(aisle * float(self.header["DISTANCE_AISLE_TO_AISLE"]), 6)

    def y(self, cell: int) -> float:
        """How far a cell is from the near cross-aisle."""
        nearer = int(self.header["NUM_CELLS"]) - 1 - cell
        return float(self.header["DISTANCE_BOTTOM_TO_CELL"]) + nearer * float(
            self.header["DISTANCE_CELL_TO_CELL"]
        )

    @property
    def depth(self) -> float:
        """The distance between the two cross-aisles."""
        return self.y(0) + float(self.header["DISTANCE_TOP_TO_CELL"])

    @property
    def depot(self) -> tuple[float, float]:
        """Its x and y."""
        return self.x(int(self.header["DEPOT_AISLE"])), 0.0


def read_block(path: Path) -> Block:
    """Parse a file, or raise SourceError."""
    block, section = Block({}, {}, [], []), ""
    with reading(path):
        for number, line in enumerate(path.read_text(encoding="latin-1").splitlines(), 1):
            match section, line.split():
                case _, [] | ["EOF"]:
                    pass
                case _, [word] if word.endswith("_SECTION"):
                    section = word
                case "", [key, ":", *words]:
                    block.header[key] = " ".join(words)
                case "ORDER_SECTION", ["NUM_ARTICLES_IN_ORDER" | "NUM_ARTICLES", ":", _]:
                    block.orders.append([])
                case _, ["NUM_ARTICLES" | "NUM_SKUS" | "NUM_ORDERS", ":", _]:
                    pass
                case "ARTICLE_SECTION", ["ID", product, *rest]:
                    block.weights[int(product)] = rest[-1] if rest else ""
                case "SKU_SECTION", ["ID", product, "AISLE", aisle, "CELL", cell, *_, side]:
                    block.stock.append(Stock(int(product), int(aisle), int(cell), side[0].upper()))
                case "ORDER_SECTION", ["ID", product, "QUANTITY", quantity]:
                    block.orders[-1].append((int(product), int(quantity)))
                case _:
                    raise ValueError(f"line {number} is not understood: {line}")
        if block.header["DEPOT_LOCATION"] != "bottom" or float(
            block.header["DISTANCE_TOP_OR_BOTTOM_TO_DEPOT"]
        ):
            raise ValueError("the depot is not on the near cross-aisle")
    return block
