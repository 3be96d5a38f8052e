"""What each product would cost in each cell of the floor."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from slaptorch.engine.core.parameters import RELOCATING
from slaptorch.model import Charges, charged
from slaptorch.runtime import Floats, Ints


@dataclass(frozen=True, eq=False)
class Table:
    """Product i costs `scale[i] * rows[row[i], cell[l]]` in location l, plus its `charges`. Products that are
    alike share a row, so a table need not grow with products times cells."""

    cell: Ints  # [L]
    rows: Floats  # [K, C] float32
    row: Ints  # [N]
    scale: Floats  # [N] float32, not negative
    charges: Charges = field(default_factory=Charges.none)

    @classmethod
    def by_rank(cls, picks: Floats | Ints, trips: Floats) -> "Table":
        """A product's `picks` [N] times a location's `trips` [L], which are rounded to a few hundred
        values."""
        levels = np.unique(trips)
        if len(levels) > RELOCATING.levels:  # Finest where trips are short, since the best sellers go there.
            levels = np.unique(np.quantile(trips, np.linspace(0, 1, RELOCATING.levels) ** 2, method="lower"))
        cell = np.searchsorted(levels, trips)
        means = np.bincount(cell, trips) / np.bincount(cell)
        return cls(
            cell, means[None].astype(np.float32), np.zeros(len(picks), np.int64), picks.astype(np.float32)
        )

    @cached_property
    def columns(self) -> Floats:
        """[C, K] the rows, transposed."""
        return np.ascontiguousarray(self.rows.T)

    @cached_property
    def least(self) -> Floats:
        """[K] the lowest cost in each row."""
        return self.rows.min(axis=1)

    def costs(self, products: Ints, locations: Ints) -> Floats:
        """Those of products in locations; the two broadcast."""
        picking = self.scale[products] * self.rows[self.row[products], self.cell[locations]].astype(
            np.float64
        )
        return picking + charged(self.charges, products, locations)

    def gains(self, chains: list[Ints], before: Ints, after: Ints) -> Floats:
        """[chains] what the moves of each one's products from `before` to `after` [N] gain."""
        products = np.concatenate([np.zeros(0, np.int64), *chains])
        gains = self.costs(products, before[products]) - self.costs(products, after[products])
        chain = np.repeat(np.arange(len(chains)), [len(each) for each in chains])
        return np.bincount(chain, gains, len(chains)).astype(float)
