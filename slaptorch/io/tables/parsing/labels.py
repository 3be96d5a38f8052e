"""Columns that only name things: a product's description, and a location's aisle.

They are looked for among the columns that no field took, so they never change how a table is read, and
nothing in them is an error.
"""

from collections.abc import Callable

import numpy as np

from slaptorch.io.tables.parsing.headings import has_only, simplified, words_of
from slaptorch.io.tables.parsing.roles import Tables
from slaptorch.io.tables.parsing.schemas import ALIASES
from slaptorch.io.tables.parsing.table import Table

_DESCRIBING = "description desc descr text maktx arktx"
_OF_A_PRODUCT = "<product> line lineitem short"


def descriptions(tables: Tables) -> dict[str, str]:
    """Each product's description, from the product table, or else from the orders."""
    tests: list[Callable[[str], bool]] = [
        lambda heading: has_only(heading, _DESCRIBING, _OF_A_PRODUCT),
        lambda heading: has_only(heading, "name title", _OF_A_PRODUCT) and len(words_of(heading)) > 1,
    ]
    # Among orders, a bare Name is a customer's.
    own = [*tests, lambda heading: has_only(heading, "name title", "")]
    searches = [(tables.products, test) for test in own] + [(tables.orders, test) for test in tests]
    found = (_labels(table, "sku", "description", test) for table, test in searches if table is not None)
    return next(filter(None, found), {})


def aisle_names(tables: Tables) -> dict[str, str]:
    """Each location's aisle, from the table of locations."""
    if tables.locations is None:
        return {}
    return _labels(
        tables.locations, "location", "aisle", lambda heading: simplified(heading) in ALIASES["aisle"]
    )


def _labels(table: Table, key: str, purpose: str, fits: Callable[[str], bool]) -> dict[str, str]:
    """For each id under `key`, its first cell that is not empty in the first spare column that `fits`."""
    header = table.header
    if (
        not table.has(key)
        or (at := next((at for at in header.unused if fits(header.cells[at])), None)) is None
    ):
        return {}
    table.note_use(purpose, at)
    cells = table.column(at)
    rows = np.flatnonzero(cells.mask(bool))
    ids = table.ids(key).take(rows)
    firsts = rows[ids.first_rows()].tolist()
    return {name: str(cells[row]) for name, row in zip(ids.values, firsts, strict=True) if name}
