"""What each product would cost in each cell, given where the others are likely to be: the gradient that the
search follows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from slaptorch.model import Instance
from slaptorch.runtime import InputError, Ints
from slaptorch.scoring import Draws, ExpectedWalk, spread_over
from slaptorch.search.grid import Grid

_FRESH_DETOURS = 0.2  # the least weight of the latest detours, against those before
_POOLS = 128  # neighbourhoods of the floor, whose products are taken to be alike
_NEAR = 0.8  # of the lines that are not trusted, the share that goes to the product's neighbours


class Prices(Protocol):
    """What the search minimises, as seen from a soft assignment."""

    def __call__(self, soft: Tensor, /) -> Tensor:
        """[K, C] the relative length that a product of each row adds in each cell, at `soft` [K, C]."""

    def survey(self, draw: Callable[[], Ints], /) -> None:
        """Learn from the assignment [N] that `draw` gives, if that is of any use."""


@dataclass(frozen=True)
class Mix:
    """How prices are mixed from the fitted model of the walk and from plainer evidence.

    The model alone is best for long orders. With short orders and a long tail, a search finds places that
    only the model thinks cheap, and real routes have to correct it.

    Attributes:
        real: Of the price that all products share, the part that comes from the detours of real routes.
        pull: The part of it that is the distance from the depots.
        prior: The picks at which half of a product's lines count as its own. The others count as draws, so
            that chance companions do not place a rare product.
        companions: The share of a cart's other orders that go their own way.
        unordered_stay: Whether products that nothing is known of keep their locations. They may stand
            together for a reason, such as a range that is about to be launched.
    """

    real: float = 0.0
    pull: float = 0.0
    prior: float = 3.0
    companions: float = 0.15
    unordered_stay: bool = False


class WalkPrices:
    """The gradient of the expected walk, with a `Mix`. It is scaled to the detours of real routes, so that it
    can be weighed against charges and effort."""

    def __init__(self, grid: Grid, mix: Mix, device: torch.device, workers: int) -> None:
        warehouse = grid.problem.instance.warehouse
        self._grid = grid
        self._mix = mix
        self.walk = ExpectedWalk(
            grid.floor, grid.baskets, draws_of(grid, mix), mix.companions, device, workers
        )
        # A blocked way counts as a long one, or its penalty would drown all other differences.
        self._longest = 2 * warehouse.longest_open / warehouse.unit
        trips = grid.cells.means @ np.minimum(warehouse.round_trip, self._longest)
        self._trips = torch.tensor(trips / (trips.std() or 1.0), dtype=torch.float32, device=device)
        self._count = self._trips.new_tensor(grid.rows.count)
        self._picks = self._trips.new_tensor(grid.rows.picks)
        self._detours = self._trips.new_tensor(np.minimum(grid.detours, self._longest))
        self._scale: Tensor | None = None
        self._fresh = 1.0

    def survey(self, draw: Callable[[], Ints]) -> None:
        """Try a stop in each cell on real routes. Blending evens out the luck of a draw."""
        if self._mix.real:
            found = np.minimum(self._grid.routes.detours(draw(), self._grid.places), self._longest)
            self._detours = self._detours.lerp(self._detours.new_tensor(found), self._fresh)
            self._fresh = max(_FRESH_DETOURS, self._fresh / (1 + self._fresh))

    def __call__(self, soft: Tensor) -> Tensor:
        """[K, C] as `Prices`. The first call must be for the start, since it sets the scale."""
        gradient = self.walk.gradient(soft)
        usual = gradient.sum(dim=0) / self._picks.sum().clamp(min=1e-20)
        level = usual.mean().clamp(min=1e-9) / self._detours.mean().clamp(min=1e-9)
        if self._scale is None:
            self._scale = 1 / (level * self._count[:, None])
        shared = usual.lerp(level * self._detours, self._mix.real)
        shared = shared.lerp(self._trips * shared.std(correction=0), self._mix.pull)
        return gradient.addr_(self._picks, shared - usual).mul_(self._scale)


class ScorerPrices:
    """The gradient of a scorer's `expected`, which takes soft assignments [M, L] of the products that
    `opened` has to slot. Its unit is the scorer's own, so it is scaled to vary as much as the detours of real
    routes."""

    def __init__(
        self, grid: Grid, opened: Instance, expected: Callable[[Tensor], Tensor], device: torch.device
    ) -> None:
        cells, rows = grid.cells, grid.rows
        self._expected = expected
        self._count = torch.tensor(rows.count, dtype=torch.float32, device=device)
        self._cell = torch.tensor(cells.of_location, device=device)
        self._within = self._count.new_tensor(cells.means.sum(axis=0))
        row = rows.of_product[opened.to_slot]
        standing = np.flatnonzero(row == len(rows))
        self._row = torch.tensor(row, device=device)
        self._standing = (
            self._row.new_tensor(standing),
            self._row.new_tensor(grid.problem.start[opened.to_slot[standing]]),
        )
        self.unit = 1.0  # of the scorer's, in one of the prices; the first call sets it
        self._spread = float(grid.detours.std() * rows.picks.sum())
        self._scale: Tensor | None = None

    def survey(self, draw: Callable[[], Ints]) -> None:
        """A scorer learns nothing from an assignment."""

    def __call__(self, soft: Tensor) -> Tensor:
        """[K, C] as `Prices`."""
        with torch.enable_grad():
            leaf = soft.detach().requires_grad_()
            whole = torch.cat([leaf, torch.zeros_like(leaf[:1])])[self._row][:, self._cell] * self._within
            score = self._expected(whole.index_put(self._standing, whole.new_ones(())))
            if not (isinstance(score, Tensor) and score.requires_grad and score.numel() == 1):
                raise InputError("the scorer's `expected` must return one number that autograd can follow")
            gradient = torch.autograd.grad(score.sum(), leaf)[0]
        gradient -= gradient.amin(dim=1, keepdim=True)
        if self._scale is None:
            spread = gradient.std(dim=1, correction=0).sum().clamp(min=1e-20)
            self.unit = float(spread) / (self._spread or 1.0)
            self._scale = self._spread / spread / self._count[:, None]
        return gradient * self._scale


def draws_of(grid: Grid, mix: Mix) -> Draws:
    """Trust each row's lines as far as there are many, and let draws make up the rest of its coming picks."""
    baskets = grid.baskets
    warehouse = grid.problem.instance.warehouse
    seen = baskets.weight @ baskets.lines
    wanted = np.bincount(grid.walk_row, grid.problem.picks)
    evidence = (
        seen * baskets.weight.sum() / (baskets.weight @ baskets.weight)
    )  # as so many lines of equal weight
    trust = (
        np.minimum(1, wanted / np.maximum(seen, 1e-30)) * evidence / np.maximum(evidence + mix.prior, 1e-30)
    )
    lacking = np.maximum(wanted - trust * seen, 1e-9)

    pool = spread_over(warehouse, warehouse.point[grid.starts_at], 0, _POOLS)[1]
    supply = np.bincount(pool, (1 - trust) * seen)
    demand = np.bincount(pool, lacking)
    near = _NEAR * np.minimum(1, demand / np.maximum(supply, 1e-30))
    far = lacking * (1 - near * supply / demand)[pool]
    return Draws(trust, (1 - trust) * near[pool], pool, lacking / demand[pool], far / far.sum())
