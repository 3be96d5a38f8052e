"""What a learned correction sees of a soft assignment. Nothing here knows of any particular true cost.

The floor is cut into areas in several ways: into aisles, into the parts of aisles between cross-aisles, and
into regions of three sizes. An area's load is its share of the picks. Areas depend on the floor alone, so a
correction carries over to other orders and products.
"""

import hashlib

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from slaptorch.model import Warehouse
from slaptorch.runtime import Floats, Ints
from slaptorch.scoring import ExpectedWalk, numbered, spread_over
from slaptorch.search.grid import Grid
from slaptorch.search.parameters import LEARNING
from slaptorch.search.prices import Mix, WalkPrices, draws_of

_REGIONS = 4, 16, 64
_ROUNDING = 1e-5  # Prices that vary by a smaller share are the same everywhere, so their feature is left out.
_MOST_AREAS = 128  # of one cut, for features of each area


class Base(WalkPrices):
    """The expected walk with a mix, as a score and as prices. What it takes from real routes is fixed by one
    `reference` assignment [N], so that equal candidates always get equal scores."""

    def __init__(self, grid: Grid, mix: Mix, device: torch.device, reference: Ints) -> None:
        super().__init__(grid, mix, device, 1)
        self.mix = mix
        soft = self._count.new_tensor(grid.soft_of(reference))
        super().survey(lambda: reference)
        prices = self(soft) * self._count[:, None]
        assert self._scale is not None
        self._unit = self._scale[0, 0] * self._count[0]
        self.mixed_in = torch.zeros_like(soft)  # [K, C] what the mix adds to the gradient of the walk
        if mix.real or mix.pull:
            self.mixed_in = prices - self._unit * self.walk.gradient(soft)

    def survey(self, draw: object) -> None:
        """It has seen its reference."""

    def value(self, soft: Tensor) -> Tensor:
        """The relative length at `soft` [K, C], up to a constant."""
        return self._unit * self.walk.value(soft) + (self.mixed_in * soft).sum()


class CostFeatures:
    """F numbers for a soft assignment [K, C], each differentiable in it.

    They are, in this order: the expected walk of carts whose orders are strangers to each other; what
    the base takes from real routes; the mean
    distance of a pick from the depots, and its mean square; for each cut, the sum of the squared loads, the
    areas that a cart enters, and the pairs of an order's lines that share an area; and each area's load and
    squared load.

    Attributes:
        floor: A digest of the areas.
        spread: [F] how far the weight of each feature is expected to be from 0, before anything is learned.
            Features are scaled so that at a weight of 1, their prices vary as much as those of the base.
    """

    def __init__(self, grid: Grid, base: Base, reference: Tensor, base_prices: Tensor) -> None:
        problem, rows, baskets = grid.problem, grid.rows, grid.baskets
        warehouse = problem.instance.warehouse
        tensor = reference.new_tensor
        cuts = _cuts(warehouse)
        self.floor = hashlib.sha256(np.array(cuts, "<i8").tobytes()).hexdigest()[:16]
        eyes = [sparse.eye_array(cut.max() + 1, format="csr")[cut] for cut in cuts]
        areas = sparse.hstack(eyes, format="csr")  # [L, A]
        sizes = np.array([eye.shape[1] for eye in eyes])
        cut_of = np.repeat(np.arange(len(cuts)), sizes)
        self._inside = tensor((grid.cells.means @ areas).toarray())  # [C, A]
        self._cut = tensor(np.eye(len(cuts))[cut_of])  # [A, cuts]
        self._apart = torch.tensor(np.flatnonzero(sizes[cut_of] <= _MOST_AREAS), device=reference.device)

        total = max(problem.picks.sum(), 1e-9)
        standing = np.flatnonzero(rows.of_product == len(rows))
        self._share = tensor(rows.picks / total)
        self._standing = tensor(problem.picks[standing] / total @ areas[problem.start[standing]])
        self._lines_in_a_cart = total / max((baskets.weight / baskets.per_cart[baskets.kind]).sum(), 1e-9)
        trips = grid.cells.means @ np.minimum(
            warehouse.round_trip, 2 * warehouse.longest_open / warehouse.unit
        )
        self._trips = tensor(np.stack([trips, trips**2], axis=1))

        moving = baskets.lines[:, : len(rows)].T.multiply(baskets.weight).tocsr()
        pairs = sparse.csr_array(moving @ baskets.lines[:, : len(rows)])
        self._pairs = tensor(pairs.toarray()).fill_diagonal_(0) / 2
        self._beside = tensor(
            (moving @ baskets.lines[:, len(rows) :] @ areas[grid.starts_at[len(rows) :]]).toarray()
        )
        self._strangers = ExpectedWalk(
            grid.floor, baskets, draws_of(grid, base.mix), 1.0, reference.device, 1
        )
        self._mixed_in = base.mixed_in
        self._count = tensor(rows.count)

        # The features of single areas share the scale of their cut, or an empty area would get a vast one.
        shared = 4 + 3 * len(cuts)
        group = np.concatenate([np.arange(shared), shared + cut_of[self._apart.cpu()]])
        group = np.concatenate([group, group[shared:] + len(cuts)])
        self._scale = tensor(np.ones(len(group)))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(group))
        wanted = _variation(base_prices)
        scales = np.zeros(len(group))
        for number in np.unique(group):
            prices = self.prices(reference, tensor(signs * (group == number)))
            if _variation(prices) > _ROUNDING * float(prices.abs().amax(dim=1).sum()):
                scales[group == number] = wanted / _variation(prices)
        self._scale = tensor(scales)
        self.spread: Floats = np.where(group < shared, LEARNING.shared_spread, LEARNING.area_spread)

    def __call__(self, soft: Tensor) -> Tensor:
        """[F] the features."""
        return self._scale * torch.cat([self._strangers.value(soft)[None], self._of_areas(soft)])

    def prices(self, soft: Tensor, weights: Tensor) -> Tensor:
        """[K, C] the gradient of the features' sum by `weights` [F], for one product of each row."""
        weights = weights * self._scale
        with torch.enable_grad():
            leaf = soft.detach().requires_grad_()
            gradient = torch.autograd.grad(self._of_areas(leaf) @ weights[1:], leaf)[0]
        return (gradient + weights[0] * self._strangers.gradient(soft)) / self._count[:, None]

    def _of_areas(self, soft: Tensor) -> Tensor:
        there = soft @ self._inside  # [K, A]
        load = self._share @ there + self._standing
        entered = -torch.expm1(-self._lines_in_a_cart * load)
        together = (there * (self._pairs @ there + self._beside)).sum(dim=0)
        by_cut = torch.stack([load**2, entered, together]) @ self._cut
        apart = load[self._apart]
        mixed_in = (self._mixed_in * soft).sum()[None]
        return torch.cat([mixed_in, self._share @ soft @ self._trips, by_cut.flatten(), apart, apart**2])


def _variation(prices: Tensor) -> float:
    """How much `prices` [K, C] vary over the floor."""
    return float(prices.std(dim=1, correction=0).sum())


def _cuts(warehouse: Warehouse) -> list[Ints]:
    """[L] each location's area, for each way to cut the floor."""
    nearest = int(warehouse.round_trip.argmin())
    cuts = [spread_over(warehouse, warehouse.point, nearest, count)[1] for count in _REGIONS]
    if names := warehouse.aisle or warehouse.floor.aisle_names(warehouse.xy):
        cuts.append(np.unique(names, return_inverse=True)[1])
    if aisles := warehouse.floor.aisles:
        depth = warehouse.xy[:, "xy".index(aisles.along)]
        cuts.append(numbered(cuts[-1], np.searchsorted(np.sort(aisles.cross), depth)))
    return cuts
