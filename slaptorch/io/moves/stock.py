"""A site's product table after some moves, as the bytes of a file that is proved to be right.

The proof reads those bytes as a table again. Every cell of an edited file must be as before, but for the
edits. Then the whole site is read with that table, and must be as before, but for the moves.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from slaptorch.io.moves.product_table import Bin, bins_of, first_table, relocations, table_file
from slaptorch.io.sheets.editing.edits import UnsafeEditError
from slaptorch.io.sheets.editing.forms import EDITABLE, copied_rows, edited, require_cells
from slaptorch.io.sheets.files import Contents, File
from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.sources import benchmark_file, sheets_at
from slaptorch.io.tables.assembly import instance_from_sheets
from slaptorch.io.tables.diagnostics.findings import Findings, announced
from slaptorch.io.tables.parsing.discovery import UPDATED, sheet_in
from slaptorch.io.tables.parsing.roles import open_tables
from slaptorch.io.tables.parsing.schemas import PRODUCTS
from slaptorch.model import Instance
from slaptorch.runtime import InputError, Ints, listing, os_errors

_TEXT_SUFFIXES = {".csv", ".tsv", ".txt"}


class Update(NamedTuple):
    """A new product table that is ready to be written."""

    content: bytes
    warnings: list[str]


class StockedSite:
    """A site that was read from tables, with what it takes to change where its products lie.

    Attributes:
        instance: The site as it is today.
        settings: Its settings.
        folder: The folder that it is, or that its file lies in.
        origin: The file that says where its products lie; None if only the orders do.
        table_path: The file that it reads its products from, or would; None if that cannot take an update.
    """

    def __init__(self, path: Path, settings: Path | None) -> None:
        with os_errors(path, "cannot be read"):
            if benchmark_file(path):
                raise InputError(
                    f"{path}: is a benchmark file, which has no product table; name a site's tables"
                )
        self.folder = path if path.is_dir() else path.parent
        self._source = str(path)
        self._name, self._sheets, self.settings = sheets_at(path, settings)
        with announced() as findings:
            self.instance = self._read(self._sheets, findings)
        self._tables = open_tables(self._sheets, self.settings, Findings())
        self._own = self._sheets["products"] if self._tables.stock is self._tables.products else None
        self.origin = None if self._own is None else self._own.origin
        self.table_path = self._table_path()

    def _read(self, sheets: dict[str, Sheet], findings: Findings) -> Instance:
        return instance_from_sheets(self._source, self._name, sheets, self.settings, "exact", findings)

    def _table_path(self) -> Path | None:
        if self.origin:
            return self.origin.path if self.origin.form in EDITABLE else None
        first = self.folder / "products.csv"
        # A file that is there and is not read holds something else, and a new one must be read to be of use.
        if "products" in self._sheets or "products" in self.settings.files or first.exists():
            return None
        return first

    @property
    def copy_path(self) -> Path:
        """The name for an update that leaves the site as it is."""
        if not self.origin:
            return self.folder / f"products{UPDATED}.csv"
        stem = File.at(Path(self.origin.filename)).stem
        suffixes = self.origin.filename.removeprefix(stem) if self.origin.form in EDITABLE else ".csv"
        return self.folder / f"{stem}{UPDATED}{suffixes}"

    def update(self, after: Ints, out: Path, *, every_row: bool = False, as_copy: bool = False) -> Update:
        """The product table with the products in `after` [N].

        Args:
            after: Every product's location.
            out: The file that the table is for. If that has the form of the site's own file, the table is
                that file with some cells changed. Otherwise it has the cells alone, as CSV or .xlsx.
            every_row: Move all the rows of a bin, even if they may belong to different sites.
            as_copy: Take the cells alone in any case.

        Raises:
            UnsafeEditError: If it cannot be proved that the moves, and nothing else, would change.
            InputError: If no table can be written in the form of `out`.
        """
        if self._own is None:
            return self._copied(first_table(self._tables, self.instance, after), after, out)
        edits = relocations(self._own, self._tables, self.instance, after, every_row=every_row)
        rows = copied_rows(self._own, edits)
        if as_copy or not self.origin or not self._has_own_form(out):
            return self._copied([*rows.values()], after, out)
        content = edited(self._own, self.origin, edits)
        sheet = self._read_back(content, out, self.origin.title)
        warnings = self._require_only_moves(sheet, after)
        require_cells(rows, sheet)
        return Update(content, warnings)

    def _has_own_form(self, out: Path) -> bool:
        assert self.origin
        suffixes = {out.suffix.lower(), Path(self.origin.filename).suffix.lower()}
        return self.origin.form in EDITABLE and (len(suffixes) == 1 or suffixes <= _TEXT_SUFFIXES)

    def _copied(self, rows: list[list[str]], after: Ints, out: Path) -> Update:
        content = table_file(out, rows, self.settings.decimal or ".")
        return Update(content, self._require_only_moves(self._read_back(content, out), after))

    def _read_back(self, content: bytes, out: Path, title: str = "") -> Sheet:
        file = File(out.name, out, lambda: content)
        try:
            if title:
                return (Contents(file).workbook or {})[title]
            return sheet_in(file, PRODUCTS, self.settings)
        except InputError as error:
            raise UnsafeEditError(f"it could not be read back: {error}") from None

    def _require_only_moves(self, sheet: Sheet, after: Ints) -> list[str]:
        """Read the site with `sheet` as its product table, compare it with today's, and return warnings."""
        today = self.instance
        try:
            again = self._read(self._sheets | {"products": sheet}, Findings())
        except InputError as error:
            raise UnsafeEditError(f"with the moves in it, the site could not be read: {error}") from None
        # A product table that also describes the bins has their zones, which stay with the location.
        with_zones = self._own is None or self._tables.locations is not None
        wanted = _stock(today, after, with_zones=with_zones)
        found = _stock(again, again.products.location, with_zones=with_zones)
        if astray := wanted.keys() ^ found.keys():
            names = listing(sorted({sku for sku, _ in astray}))
            raise UnsafeEditError(f"product {names} would be misplaced; look for merged cells in its rows")
        if altered := {each[0] for each in wanted if wanted[each] != found[each]}:
            raise UnsafeEditError(
                f"the stock or other facts of product {listing(sorted(altered))} would change"
            )
        self._require_same_orders(again)
        if gone := [name for name in today.locations if name not in again.warehouse.index]:
            return [
                f"location {listing(gone)} is empty and in no table now; to use it, list it in locations.csv"
            ]
        self._require_same_locations(again)
        return []

    def _require_same_orders(self, again: Instance) -> None:
        before = self.instance.orders
        # Where a large order is cut into cartloads depends on where its products lie.
        has_same_ids = self.settings.large_orders == "split" or before.ids == again.orders.ids
        if has_same_ids and _units(self.instance) == _units(again):
            return
        added = sorted({*again.orders.ids} - {*before.ids})
        such_as = f", such as order {listing(added, 3)}" if added else ""
        raise UnsafeEditError(
            f"with this table, other rows of {self._sheets['orders'].name} would count as picks{such_as}: "
            f"{len(again.orders.ids):,} orders for today's {len(before.ids):,}; leave the rows that are no "
            "picks out with drop_rows or keep_rows in the settings"
        )

    def _require_same_locations(self, again: Instance) -> None:
        old = self.instance.warehouse
        new = again.warehouse
        same = [new.index[name] for name in old.locations]
        is_kept = np.isclose(old.capacity, new.capacity[same], equal_nan=True)
        is_kept &= np.array(old.zone) == np.array(new.zone)[same]
        if "distances" not in self._sheets:  # Coordinates that are fitted to a matrix only serve to draw it.
            is_kept &= np.isclose(old.xy, new.xy[same], equal_nan=True).all(axis=1)
        if not is_kept.all():
            names = listing(old.locations[at] for at in np.flatnonzero(~is_kept))
            raise UnsafeEditError(f"the place, capacity or zone of location {names} would change")


def _stock(instance: Instance, location: Ints, *, with_zones: bool) -> dict[Bin, tuple[object, ...]]:
    """What must go with each bin when it moves, if the products lie in `location` [N]."""
    products = instance.products
    facts = [products.space.tolist(), products.fixed.tolist()]
    if products.weight is not None:
        facts.append(products.weight.tolist())
    if products.family is not None:
        facts.append(products.family)
    if with_zones:
        facts.append(products.zone)
    return dict(zip(bins_of(instance, location), zip(*facts, strict=True), strict=True))


def _units(instance: Instance) -> dict[str, float]:
    """How many units of each product the orders take."""
    products = instance.products
    orders = instance.orders
    units = np.bincount(products.first_bin[orders.product], orders.units, len(products.ids))
    return {sku: float(f"{units[first]:.9g}") for sku, first in products.index.items()}
