"""Which rows of an order export are picks, and which rows of a stock list are products."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from slaptorch.io.tables.parsing import clutter, values
from slaptorch.io.tables.parsing.table import Table
from slaptorch.runtime.arrays import Bools, Floats, Ints
from slaptorch.runtime.errors import counted

_NOTHING = re.compile(
    r"[-\u2013\u2014]*|\\N|[<(]+\s*(?:empty|leer|blank|none|null|na)\s*[>)]+", re.IGNORECASE
)
# A product could be called one of these.
_PERHAPS_NOTHING = ("null", "none", "nan", "n/a", "na", "empty")


def keep_picks(orders: Table, products: Table | None) -> None:
    """Complete the lines that rely on their order's first, and leave out all that are not picks."""
    skus, unnamed = orders.cells("sku"), ~orders.cells("order").mask(bool)
    if unnamed.any():
        # A page's title has no delimiter in it, so it lies in the first column, whatever that is.
        orders.leave_out(
            unnamed & ((orders.widths == 1) | skus.mask(clutter.TOTALS.fullmatch)), "titles and totals"
        )
    _fill_down(orders)
    if products is None:
        real = orders.cells("sku").take(~_blank(orders, "location", ())).values
    else:
        real = products.cells("sku").values
    orders.leave_out(_blank(orders, "sku", real), "no product")
    if orders.has("quantity"):
        orders.leave_out(_quantities(orders, "quantity") < 0, "returns, with a negative quantity")
        orders.leave_out(_quantities(orders, "quantity") == 0, "a quantity of 0")


def keep_stock(products: Table, orders: Table) -> None:
    """Leave out the empty bins of a stock list: those without a product, and those that list none of
    a product that lies elsewhere."""
    products.leave_out(_blank(products, "sku", orders.cells("sku").values), "empty bins, with no product")
    if products.has("location"):
        skus, places = (products.cells(field).distinct().codes for field in ("sku", "location"))
        held = _quantities(products, "stock" if products.has("stock") else "quantity")
        bins = skus.astype(np.int64) * len(products) + places
        elsewhere = np.isin(skus, skus[held > 0]) & ~np.isin(bins, bins[held > 0])
        products.leave_out((held == 0) & elsewhere, "empty bins, with a stock of 0")


def keep_known(table: Table, field: str, known: Collection[str], lack: str) -> None:
    """Refuse the rows whose product or location is not `known`, or leave them out if the settings say
    so. `lack` says where it is missing."""
    noun = "product" if field == "sku" else field
    ids, setting = table.ids(field), f"unknown_{noun}s"
    unknown = ids.map(lambda name: name is not None and name not in known)
    if not any(unknown.values):
        return
    remarks = likeness(
        (name for name, lost in zip(ids.values, unknown.values, strict=True) if name and lost), known
    )

    def described(row: int) -> str:
        return f"unknown {noun} {ids[row]!r}{remarks.get(ids[row] or '', '')}"

    alike = ids.mask(remarks.__contains__)
    if getattr(table.settings, setting) == "skip":
        # Apart, so that a slip of spelling is not lost among charges and postage.
        rest = unknown.mask(bool)[~alike]
        table.leave_out(alike, f"unknown {noun}s that are spelled almost as known ones", described)
        ids = ids.take(~alike)
        table.leave_out(rest, f"unknown {noun}s", described)
        return
    skip = f'or set {setting} = "skip" in the settings to leave such rows out'
    table.complain(np.flatnonzero(alike), field, lambda row: f"{described(row)}; spell them alike, {skip}")
    table.complain(np.flatnonzero(unknown.mask(bool)), field, lambda row: f"{described(row)}; {lack}, {skip}")


def likeness(unknown: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For the unknown ids that are nearly known ones, a remark that says so."""
    by_case = {name.casefold(): name for name in known}
    by_zeros = {_without_zeros(name): name for name in known}
    remarks = {}
    for name in unknown:
        if twin := by_case.get(name.casefold()):
            remarks[name] = f", which differs only in case from {twin!r}"
        elif twin := by_zeros.get(_without_zeros(name)):
            remarks[name] = f", which differs only in zeros from {twin!r}"
    return remarks


def _without_zeros(name: str) -> str:
    """An id that was once read as a number has lost leading zeros, or gained a ".0"."""
    return name.lstrip("0").removesuffix(".0")


def _blank(table: Table, field: str, real: Collection[str]) -> Bools:
    """[rows] whether a cell is empty, or holds what systems print for nothing and is no `real` id."""
    return table.cells(field).mask(
        lambda cell: _NOTHING.fullmatch(cell) or (cell.casefold() in _PERHAPS_NOTHING and cell not in real)
    )


def _quantities(table: Table, field: str) -> Floats:
    return table.cells(field).map(values.quantity_sign).floats()


def _fill_down(orders: Table) -> None:
    """Give an order's later lines the order, date and wave of its first."""
    filled: dict[str, Bools] = {}
    rows, named = np.arange(len(orders)), orders.cells("order").mask(bool)
    lines = orders.cells("sku").mask(bool)
    if not named.all():
        order = orders.cells("order").distinct().codes
        repeats = np.count_nonzero(named[1:] & (order[1:] == order[:-1]))
        # Where lines mostly repeat their order, an empty cell is a loss and not the export's style.
        if np.count_nonzero(~named & lines) > repeats:
            source = np.maximum.accumulate(np.where(named, rows, 0))
            orders.copy_cells("order", source)
            filled["order"] = ~named & named[source]
    for field in ("date", "wave"):
        if orders.has(field) and not (given := orders.cells(field).mask(bool)).all():
            source = _last_given(orders.cells("order").distinct().codes, given)
            orders.copy_cells(field, source)
            filled[field] = source != rows
    fields = [field for field, mask in filled.items() if (mask & lines).any()]
    if fields:
        changed = np.any([filled[field] for field in fields], axis=0) & lines
        first = int(changed.argmax())
        orders.findings.doubts.append(
            f"{orders.name}: filled down the {' and '.join(fields)} in {counted(int(changed.sum()), 'row')} "
            f"from the order's first line, as in row {orders.number(first)}, "
            f"which is taken to be of order {orders.cells('order')[first]!r}"
        )


def _last_given(order: Ints, given: Bools) -> Ints:
    """[rows] the last row so far of the same order for which `given` holds; else the row itself."""
    by_order = np.argsort(order, kind="stable")
    last = by_order[np.maximum.accumulate(np.where(given[by_order], np.arange(len(order)), 0))]
    source = np.empty_like(by_order)
    source[by_order] = np.where(given[last] & (order[last] == order[by_order]), last, by_order)
    return source
