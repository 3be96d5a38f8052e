"""Temperatures and the mix of moves, scaled to the instance so that no unit or size is special."""

from dataclasses import dataclass, field

import numpy as np

from slaptorch.engine.annealer import Movable
from slaptorch.engine.kernels.problem import Problem
from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.kernels.trials import Sweep
from slaptorch.runtime.arrays import Floats

# Temperatures, as shares of the first solution's cost per order.
HOT = 0.3
WARM = 0.1
FROZEN = 0.001
_COLD = 0.03
_QUENCH = 0.1  # the last share of a round, which goes from cold to frozen
_PRICING_HEAT = 0.1
_DETOUR_DISCOUNT = 0.3
_FEW = 12  # carts in a wave, and orders in a cart; only among so few does rebuilding pay


@dataclass(frozen=True)
class Schedule:
    """How to anneal one instance."""

    scale: float  # cost per order
    mix: Floats = field(repr=False)
    route_heat: float
    round_work: float  # see `full_work`

    @classmethod
    def of(cls, problem: Problem, first: Solution, movable: Movable) -> "Schedule":
        """The schedule for a search that starts from `first`."""
        orders, lines = max(1, len(problem.demand.load)), max(1, len(problem.demand.line_product))
        stops = max(1, int((first.size - 2).sum()))
        carts, waves = int((first.order_count > 0).sum()), len(np.unique(problem.demand.wave))
        if carts == waves or first.members.shape[1] == 1:  # There is nothing to batch.
            shares = np.array([0.0, 0.0, 0.2, 0.0])
        elif np.isfinite(problem.demand.limit[1:]).any():
            shares = np.array([0.4, 0.5, 0.1, 0.0])  # Orders of different sizes seldom swap one for one.
        elif carts <= _FEW * waves and orders <= _FEW * carts:
            shares = np.array([0.65, 0.3, 0.05, 0.0])
        else:
            shares = np.array([0.96, 0.01, 0.03, 0.0])
        if len(movable.products):
            picked = np.diff(problem.demand.first_pick)[np.unique(movable.products)].sum() / lines
            shares[3] = 0.1 + min(0.5, picked)
        route_heat = min(1.0, 2 * orders / stops)
        scale = max(first.cost / orders, problem.metric.epsilon)
        return cls(
            scale,
            np.cumsum(shares) / shares.sum(),
            route_heat,
            full_work(orders, lines + len(movable.products), waves),
        )

    def sweep(self, work: float, start: float, end: float, heat: float = HOT) -> Sweep:
        """The sweep from `start` to `end`, both shares of a round that begins at `heat`."""
        hot, cold = (self.scale * _temperature(share, heat) for share in (start, end))
        return Sweep(int(work), hot, cold, self.mix, self.route_heat, _DETOUR_DISCOUNT, 0.0, np.zeros(0))

    def pricing(self, work: float, duals: Floats) -> Sweep:
        """A sweep that looks for batches that cost little more than their orders' `duals`."""
        heat = self.scale * _PRICING_HEAT
        return Sweep(
            int(work), heat, heat, np.array([0.75, 0.75, 1.0, 1.0]), 0.05, _DETOUR_DISCOUNT, 0.0, duals
        )

    def affordable_heat(self, work: float) -> float:
        """How far a good solution can be reheated, if `work` must be enough to cool it again."""
        shares = np.log([1e-4, 2e-2])
        return float(np.exp(np.interp(np.log(work / self.round_work), shares, np.log([FROZEN, WARM]))))

    def round(self, work: float, heat: float) -> list[Sweep]:
        """A whole round of the given work."""
        turn = 1 - _QUENCH
        return [self.sweep(work * turn, 0, turn, heat), self.sweep(work * _QUENCH, turn, 1, heat)]


def full_work(orders: int, lines: int, waves: int) -> float:
    """The work in one round beyond which a fresh start does more good than slower cooling."""
    together = orders / max(1, waves)
    return 1e6 + 4e4 * lines * together**0.5 * max(1, together / 40) ** 2


def _temperature(share: float, heat: float) -> float:
    logs = np.log([heat, min(heat, _COLD), min(heat, FROZEN)])
    return float(np.exp(np.interp(share, (0, 1 - _QUENCH, 1), logs)))
