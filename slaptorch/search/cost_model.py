"""Fitting a correction of the base score to true costs, and storing it.

The model is: cost = offset + scale * (base + features @ weights) + noise. Offset and scale are free, so a
true cost may have any unit. The weights have a normal prior. Bayesian regression says how unsure they are,
and a ranking loss, if there is one, says where they lie.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from slaptorch.ranking import LOSSES, Loss, relevance_from_costs
from slaptorch.runtime import Floats, InputError, PathLike
from slaptorch.scoring import read_tensors, write_tensors
from slaptorch.search.parameters import LEARNING
from slaptorch.search.result import REGRESSION

_FORMAT = "slaptorch-cost-model"
_VERSION = 1  # It also stands for the features, their order and their scales.
_NOISES = np.geomspace(1e-4, 100, 13)  # variances to try, as shares of the prior's


@dataclass(frozen=True, eq=False)
class CostModel:
    """What a search has learned of a true cost on one floor: a normal distribution of F weights.

    Attributes:
        floor: A digest of the floor's areas.
        mean: [F] the likeliest weights.
        root: [F, F] times standard normal numbers, it gives a draw's distance from the mean.
    """

    floor: str
    mean: Floats
    root: Floats

    def save(self, path: PathLike) -> None:
        """Write it to a safetensors file, atomically. `Learning(start=path)` reads that.

        Args:
            path: The file.

        Raises:
            InputError: If it cannot be written.
        """
        write_tensors(path, _FORMAT, _VERSION, self.tensors, {"floor": self.floor})

    @classmethod
    def read(cls, path: PathLike) -> "CostModel":
        """The model that `save` wrote."""
        tensors, notes = read_tensors(path, _FORMAT, _VERSION)
        return cls.of(tensors, notes["floor"])

    @classmethod
    def of(cls, tensors: dict[str, Tensor], floor: str) -> "CostModel":
        """The model whose `tensors` these are."""
        return cls(floor, tensors["mean"].numpy(), tensors["root"].numpy())

    @property
    def tensors(self) -> dict[str, Tensor]:
        """What a file holds."""
        return {"mean": torch.from_numpy(self.mean), "root": torch.from_numpy(self.root)}

    def draw(self, rng: np.random.Generator, boldness: float) -> Floats:
        """[F] weights that the costs so far allow. At a `boldness` of 1 this is Thompson sampling."""
        return self.mean + boldness * self.root @ rng.standard_normal(len(self.mean))

    def fitted(self, bases: Floats, features: Floats, costs: Floats, loss: str | Loss) -> "CostModel":
        """This model, updated by the `costs` [n] of candidates with `bases` [n] and `features` [n, F]."""
        if len(costs) < LEARNING.fewest_costs or not np.ptp(costs) or not np.ptp(features, axis=0).any():
            return self
        expected = bases + features @ self.mean
        expected = expected - expected.mean()
        design = (features - features.mean(axis=0)) @ self.root  # for weights whose prior is standard normal
        left, values, right = np.linalg.svd(design, full_matrices=False)
        targets, noise = _scaled(costs, expected, left, values**2)
        # From here on, weights are coordinates along the rows of `right`.
        design = left * values
        kept = np.sqrt(noise / (noise + values**2))  # of the prior's spread
        shift = (targets - expected) @ design / (noise + values**2)
        if loss != REGRESSION:
            function = LOSSES[loss] if isinstance(loss, str) else loss
            shift = _ranked(function, expected / noise**0.5, design / noise**0.5, costs, shift, kept)
        turned = self.root @ right.T
        return CostModel(self.floor, self.mean + turned @ shift, self.root - (turned * (1 - kept)) @ right)


def _scaled(costs: Floats, expected: Floats, axes: Floats, variances: Floats) -> tuple[Floats, float]:
    """The `costs` [n] in the unit of the base, and the variance of their noise: the pair under which they are
    likeliest. The prior gives them the mean `expected` [n], and `variances` [k] along `axes` [n, k]."""
    costs = (costs - costs.mean()) / costs.std()
    both = np.stack([costs, expected])
    along = both @ axes
    free = len(costs) - 1  # The offset takes one degree of freedom.
    found = []
    for noise in _NOISES * variances.sum() / len(costs):
        products = (both @ both.T - (along * variances / (variances + noise)) @ along.T) / noise
        (own, mixed), (_, prior) = products
        scale = (mixed + np.sqrt(mixed**2 + 4 * own * free)) / (2 * own)
        misfit = own * scale**2 - 2 * mixed * scale + prior
        width = np.log1p(variances / noise).sum() + free * np.log(noise)
        found.append((misfit + width - 2 * free * np.log(scale), scale, noise))
    _, scale, noise = min(found)
    return scale * costs, float(noise)


def _ranked(
    loss: Loss, expected: Floats, design: Floats, costs: Floats, start: Floats, steps: Floats
) -> Floats:
    """[k] the weights that minimise a ranking `loss` of `expected + design @ weights`, plus the prior. Those
    scores are in units of the noise. The search goes from `start` [k], in `steps` [k] as long as each
    weight is unsure."""
    offset, slopes, origin, length = map(torch.from_numpy, (expected, design, start, steps))
    relevance = relevance_from_costs(torch.from_numpy(costs))[None]
    mask = torch.ones_like(relevance, dtype=torch.bool)

    def misfit(scores: Tensor) -> Tensor:
        return loss(scores[None], relevance, mask=mask).sum()

    with torch.enable_grad():
        # Losses differ in size, so each is measured by what it charges for a reversed order.
        right = (relevance[0] - relevance.mean()) / relevance.std()
        size = float(misfit(-right) - misfit(right))
        if not size > 0:
            raise InputError(
                "the loss must be lower for scores in the order of relevance than for the reverse"
            )
        moved = torch.zeros_like(origin, requires_grad=True)
        for _ in range(LEARNING.fitting_steps):
            weights = origin + length * moved
            scores = -(offset + slopes @ weights)
            total = LEARNING.loss_weight * len(costs) / size * misfit(scores) + weights @ weights / 2
            gradient = torch.autograd.grad(total, moved)[0]
            moved.data -= LEARNING.fitting_rate * gradient / gradient.norm().clamp(min=1)
    if not moved.isfinite().all():
        raise InputError("the loss has a gradient that is not finite")
    return (origin + length * moved).detach().numpy()
