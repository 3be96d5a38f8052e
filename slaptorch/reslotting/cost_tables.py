"""What each product would cost in each cell of the floor on the coming days, by the route surrogate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from slaptorch.engine.relocation.levels import Levels
from slaptorch.model.instance import Instance
from slaptorch.reslotting.demand import days_of
from slaptorch.runtime.arrays import Floats, Ints
from slaptorch.scoring.route.batchings import batch_contents, by_size, stacked
from slaptorch.scoring.route.move_prices import MovePricer
from slaptorch.scoring.route.regions import Regions

_MOST_LINES = 250_000  # the latest, over all batchings; a table takes time in proportion
_MOST_BATCHINGS = 8
_HALF_LIFE = 1 / 4  # of the history. What is ordered together changes more slowly than how often


class CostTable(NamedTuple):
    """For one assignment."""

    costs: Floats  # [N, C] relative, levels included, with the other products where they are
    distance: float  # of all routes, over as many days as the history has


class CostTables:
    """A product's cost in a cell is its expected picks times what a pick there adds to a route. That is low
    where the product's own batches go anyway, which draws together what is ordered together."""

    def __init__(
        self,
        instance: Instance,
        regions: Regions,
        picks: Floats | Ints,
        *,
        drifts: bool,
        device: torch.device,
    ) -> None:
        """`picks` [N] are the expected order lines. If demand `drifts`, recent batches count for more."""
        orders, days, rng = instance.orders, days_of(instance.orders), np.random.default_rng(0)
        weight = 0.5 ** (
            (len(days.names) - 1 - days.of_order) / (_HALF_LIFE * len(days.names) if drifts else np.inf)
        )
        lines = np.bincount(days.of_order, np.diff(orders.first))
        turn = np.arange(len(lines))[::-1] if drifts else rng.permutation(len(lines))
        kept = np.isin(days.of_order, turn[np.cumsum(lines[turn]) - lines[turn] < _MOST_LINES])
        used, weight = replace(instance, orders=orders.where(kept), vehicles=None), weight[kept]

        count = (
            1
            if instance.keeps_batches
            else int(np.clip(_MOST_LINES // max(1, len(used.orders.product)), 1, _MOST_BATCHINGS))
        )
        batchings, products = stacked(by_size(used, rng) for _ in range(count)), len(picks)
        batch_weight = np.zeros(batchings.max() + 1)
        batch_weight[batchings] = weight / count
        relative = regions._replace(weights=regions.weights / instance.warehouse.unit)
        self._pricer = MovePricer(
            relative, batch_contents(used.orders, products, batchings), batch_weight
        ).to(device)
        evidence = np.bincount(used.orders.product, weight[used.orders.of_line], products)
        self._picks, self._evidence = (
            torch.tensor(each[:, None], dtype=torch.float32, device=device) for each in (picks, evidence)
        )
        self._scale = instance.warehouse.unit * len(orders.product) / evidence.sum()
        self._ground, self._levels = regions.cell, Levels(instance, regions.cell)
        self.picks = self._visits = picks
        if instance.reach.any():
            self._visits = picks * np.where(
                instance.picks, instance.visits / np.maximum(instance.picks, 1), 1
            )
        self.cell = self._levels.cell

    def __call__(self, assignment: Ints, prior: float) -> CostTable:
        """A product's own batches are pooled with `prior` picks' worth of everyone's, so that a few orders do
        not tie it to their other products."""
        avoided, own, length = self._pricer(torch.from_numpy(self._ground[assignment]).to(self._picks.device))
        usual = avoided.sum(dim=0) / self._evidence.sum()
        entered = (avoided + own + prior * usual) * (self._picks / (self._evidence + prior))
        return CostTable(
            self._levels.added_to(self._pricer.costs(entered).cpu().numpy(), self._visits),
            float(length) * self._scale,
        )
