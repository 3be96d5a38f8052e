"""Annealing a soft assignment, on any device. No step waits for the host.

Each step sets a product's chances to exp(-(price + rent) / heat). The rents of the cells rise until none is
overfull, which is Sinkhorn's scaling. A bonus for staying at home rises until the limit on moves is kept.
"""

import numpy as np
import torch
from torch import Tensor

from slaptorch.model import charged
from slaptorch.runtime import NOWHERE, Floats, Ints
from slaptorch.search.grid import Grid
from slaptorch.search.prices import Prices

# Heats are shares of how much a product's price varies over the floor. A limit on moves takes a hotter start.
_HOT, _COLD = 0.2, 0.005
_LIMITED_HEAT = 4.0  # times as much
_FIRST_BONUS = 7.0  # under such a limit
_LEAST_GAIN = 0.02
_FRESH_PRICES = 0.9  # the weight of a step's prices, against those before
_SCALINGS = 16  # in each step
_MOMENTUM = 0.8  # of the scaling, which is slow to pass a rent on from the near cells to the far ones
_BARRED = 1e30  # the price of a cell that a product may not go to
_LEAST_EXPONENT = -40.0  # lower ones would give subnormal numbers, which are very slow
_MOST_SCALED = 12.0  # the logarithm of the most by which one step scales a cell


class Annealer:
    """A soft assignment [K, C] on its way from hot to cold.

    Attributes:
        soft: The chances.
        walk: [K, C] the prices that led to them, without rents, charges and effort.
        least_gain: What a move has to gain beyond its effort, so that no product is shuffled for nothing.
    """

    def __init__(self, grid: Grid, prices: Prices, device: torch.device) -> None:
        problem, rows, cells = grid.problem, grid.rows, grid.cells
        instance, storage = problem.instance, problem.instance.storage
        self._grid = grid
        self._prices = prices

        def tensor(values: np.ndarray) -> Tensor:
            return torch.tensor(values, dtype=torch.float32, device=device)

        products = problem.movable.products
        is_stocked = instance.products.location[rows.examples] != NOWHERE
        self._home = torch.tensor(cells.of_location[problem.start[rows.examples]], device=device)
        self._is_stocked = tensor(is_stocked)
        self._count = tensor(rows.count)
        self._most_moved = problem.movable.most_moved
        self._is_limited = self._most_moved < rows.count @ is_stocked

        # Shared locations are measured in mean products, so that all cells have one unit of room.
        space = instance.products.space
        self._usual_size = float(space[products].mean()) or 1.0
        is_shared = ~storage.single[cells.probes]
        others = problem.start.copy()
        others[products] = NOWHERE
        room = np.maximum(storage.room(others), 0) / np.where(storage.single, 1, self._usual_size)
        room = np.clip(cells.means @ np.minimum(room, len(products)) * np.diff(cells.first), 1e-3, None)
        self._room = tensor(room)
        self._is_shared = tensor(is_shared)
        self._size = tensor(
            np.bincount(rows.of_product[products], space[products]) / rows.count / self._usual_size
        )
        self._has_sizes = bool(is_shared.any())

        self._fixed = tensor(_fixed_prices(grid))
        self.soft = tensor(grid.soft_of(problem.start))
        self.walk = prices(self.soft)
        self._unit = float(self._count @ self.walk.std(dim=1, correction=0)) / len(products) or 1.0
        self.least_gain = _LEAST_GAIN * self._unit * bool(self._most_moved)
        self._least_bonus = self.least_gain + problem.arrays.shelves.fixed_effort
        self._rents = torch.zeros_like(self._room)
        self._bonus = self._room.new_tensor(self._least_bonus + _FIRST_BONUS * self._unit * self._is_limited)
        self._steps = 0

    def step(self, progress: float) -> None:
        """Price the products anew, and let them choose at the heat for that `progress`, from 0 to 1."""
        heat = self._unit * _HOT * (_COLD / _HOT) ** progress
        if self._is_limited:
            heat *= _LIMITED_HEAT
        if self._steps:
            self.walk.lerp_(self._prices(self.soft), _FRESH_PRICES)
        for _ in range(1 if self._steps else 3):  # The first rents are far from their level.
            self._choose(heat)
        self._steps += 1

    @property
    def rents(self) -> Floats:
        """[C] what a unit of room costs in each cell, as the storage rules measure room."""
        return (self._rents / (1 + (self._usual_size - 1) * self._is_shared)).cpu().numpy()

    @property
    def moves_most(self) -> bool:
        """Whether there is no limit on moves, and most products are new or are expected to move."""
        staying = self.soft.gather(1, self._home[:, None])[:, 0] * self._is_stocked
        return not self._is_limited and bool(2 * self._count @ staying < self._count.sum())

    def draw(self, rng: np.random.Generator) -> Ints:
        """[N] a location for every product by its chances. It heeds no room, so it serves for routes only."""
        rows, cells = self._grid.rows, self._grid.cells
        products = self._grid.problem.movable.products
        ladder = self.soft.cumsum(dim=1).cpu().numpy() + np.arange(len(rows))[:, None]
        row = rows.of_product[products]
        cell = np.searchsorted(ladder.ravel(), row + rng.random(len(row))) - row * len(cells)
        cell = np.clip(cell, 0, len(cells) - 1)
        drawn = self._grid.problem.start.copy()
        drawn[products] = cells.members[rng.integers(cells.first[cell], cells.first[cell + 1])]
        return drawn

    def _choose(self, heat: float) -> None:
        home, count = self._home, self._count
        odds = self.walk + self._fixed
        odds += self._rents
        if self._has_sizes:
            odds.addr_(self._size - 1, self._rents * self._is_shared)
        odds.scatter_add_(1, home[:, None], -self._bonus * self._is_stocked[:, None])
        odds.sub_(odds.amin(dim=1, keepdim=True)).div_(-heat).clamp_(min=_LEAST_EXPONENT).exp_()
        at_home = odds.gather(1, home[:, None])[:, 0] * self._is_stocked
        odds.scatter_add_(1, home[:, None], -at_home[:, None])

        home_size = 1 + (self._size - 1) * self._is_shared[home]
        empty = self._room * (self._rents / -heat).clamp(min=_LEAST_EXPONENT).exp()
        scaled = torch.zeros_like(self._rents)  # the logarithm of each cell's factor
        speed = torch.zeros_like(self._rents)
        raised = torch.zeros_like(self._bonus)  # the same for the chance of staying
        least_raised = (self._least_bonus - self._bonus) / heat
        for _ in range(_SCALINGS):
            factor = scaled.exp()
            leaves = odds @ factor
            stays = at_home * factor[home]
            if self._is_limited:
                gone = self._is_stocked * leaves / (leaves + raised.exp() * stays)
                excess = (count @ gone - self._most_moved) / (count @ (gone * (1 - gone))).clamp(min=1)
                raised = (raised + excess.clamp(-1, 1)).maximum(least_raised)
            stays *= raised.exp()
            share = count / (leaves + stays)
            load = share @ odds
            if self._has_sizes:
                load.lerp_((share * self._size) @ odds, self._is_shared)
            kept = share * stays * home_size
            load = (load * factor).index_add_(0, home, kept)
            vacant = empty * factor
            load += vacant / vacant.sum() * (self._room.sum() - load.sum()).clamp(min=0)
            # A product that is sure to stay does not answer to its rent, so the others need a larger step.
            answering = load.index_add(0, home, -kept * stays / (leaves + stays)).clamp(min=0.05)
            speed = _MOMENTUM * speed + (
                (self._room / load.clamp(min=1e-12)).log() * load.clamp(min=0.05) / answering
            ).clamp(-2, 2)
            scaled = (scaled + speed).clamp(-_MOST_SCALED, _MOST_SCALED)

        self._rents -= heat * scaled
        self._rents -= self._rents.min()
        self._bonus += heat * raised
        odds.scatter_add_(1, home[:, None], (at_home * raised.exp())[:, None])
        odds *= scaled.exp()
        self.soft = odds.div_(odds.sum(dim=1, keepdim=True))


def _fixed_prices(grid: Grid) -> Floats:
    """[K, C], or [1, 1] if there are none: charges, the effort of carrying, and the rules."""
    problem, probes = grid.problem, grid.cells.probes
    storage, shelves = problem.instance.storage, problem.arrays.shelves
    examples = grid.rows.examples[:, None]
    prices = np.zeros((1, 1)) + charged(problem.charges, examples, probes)
    if shelves.effort_per_distance:
        home = problem.instance.products.location[examples]
        carried = shelves.carried[shelves.point[home], shelves.point[probes]]
        prices = prices + shelves.effort_per_distance * carried * (home != NOWHERE)
    if not storage.is_free:
        is_open = storage.allows(examples, probes) & (
            storage.need(examples, probes) <= storage.capacity[probes]
        )
        is_open |= grid.cells.of_location[problem.start[examples]] == np.arange(len(probes))
        prices = np.where(is_open, prices, _BARRED)
    return prices
