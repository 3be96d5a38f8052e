"""A plain table of products and their new locations, for import into a warehouse management system (WMS)."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Protocol

from slaptorch.io.tables.writer import write_sheet
from slaptorch.model import Instance
from slaptorch.runtime import InputError, write_file

_DELIMITERS = "\t;|,"


class Relocation(Protocol):
    """A move, as `reslot` proposes it or as a list has it."""

    @property
    def sku(self) -> str: ...
    @property
    def source(self) -> str | None: ...
    @property
    def target(self) -> str: ...


class WmsTable(NamedTuple):
    """The form of such a table."""

    headings: list[str]  # for the product and its new location; or the product, its old location and its new
    delimiter: str

    @classmethod
    def headed(cls, line: str | None, instance: Instance) -> "WmsTable":
        """The form that a first line such as "Item;Bin" shows.

        With no line, the table has the old location only if a product lies in several bins, where it says
        which of them moves.
        """
        if not line:
            line = "sku,old_location,new_location" if instance.products.scattered else "sku,new_location"
        delimiter = next((sign for sign in _DELIMITERS if sign in line), ",")
        headings = [heading.strip() for heading in line.split(delimiter)]
        if len(headings) not in (2, 3) or not all(headings):
            raise InputError(
                "the WMS headings must be two, for the product and its new location, or three, with the "
                f"old location between them, such as 'Item,Bin'; not {line!r}"
            )
        return cls(headings, delimiter)

    def save(self, path: Path, moves: Iterable[Relocation]) -> None:
        """Write a workbook if `path` ends in ".xlsx", else UTF-8 text. It is for a program to read, so every
        id is exactly as it is, with no guard against spreadsheets."""
        rows = [self.headings]
        for move in moves:
            if len(self.headings) == 3:
                rows.append([move.sku, move.source or "", move.target])
            else:
                rows.append([move.sku, move.target])
        if path.suffix.lower() == ".xlsx":
            write_sheet(path, rows)
        else:
            text = io.StringIO()
            csv.writer(text, delimiter=self.delimiter, lineterminator="\n").writerows(rows)
            write_file(path, text.getvalue())
