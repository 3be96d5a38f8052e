"""What re-slotting reports, and measuring a saving honestly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from slaptorch.engine.annealer import plan_of
from slaptorch.engine.sbi import best_batching
from slaptorch.io.tables.writer import write_sheet
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.reslotting.moves import Chain
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.budget import Budget, Progress
from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import PathLike
from slaptorch.runtime.threads import ThreadPool

_RUNS = 3
_COLUMNS = (
    "step",
    "chain",
    "sku",
    "from",
    "to",
    "set_aside_first",
    "distance",
    "effort",
    "chain_saving",
    "chain_effort",
)


@dataclass(frozen=True)
class Comparison:
    """The same orders under two assignments, each batched from scratch by the same solver, with the
    same seeds and the same budget. Each plan is the best of three runs."""

    before: Plan
    after: Plan
    noise: float  # the standard error of the saving, from the differences between the runs

    @property
    def saving(self) -> float:
        """How much less is walked after."""
        return self.before.cost - self.after.cost

    @property
    def share(self) -> float:
        """The saving as a share of the distance before."""
        return self.saving / self.before.cost if self.before.cost else 0.0


@dataclass(frozen=True, kw_only=True)
class Reslotting:
    """The moves worth making, and what they save."""

    plan: Plan  # for all the orders, after the moves
    before: Plan  # for all the orders, with new products slotted and nothing moved
    chains: tuple[Chain, ...] = field(repr=False)  # new products' placings, then best first
    fitted: Comparison  # on the orders that the moves were chosen for
    held_out: Comparison | None  # on the later orders, which the search never saw
    seconds: float
    interrupted: bool
    history: tuple[Progress, ...] = field(repr=False)  # distance plus effort, on the fitted orders

    @property
    def effort(self) -> float:
        """The effort of all moves."""
        return sum(chain.effort for chain in self.chains)

    @property
    def relocations(self) -> int:
        """How many products that had a location are moved."""
        return sum(chain.relocations for chain in self.chains)

    def save_moves(self, path: PathLike) -> None:
        """Write the moves in working order: as a workbook if `path` ends in ".xlsx", else as CSV.
        A chain's saving and effort are on its last row."""
        rows: list[Sequence[object]] = [_COLUMNS]
        for number, chain in enumerate(self.chains, 1):
            for move in chain.moves:
                names = move.sku, move.source or "", move.target, " | ".join(move.set_aside)
                totals = (chain.saving, chain.effort) if move is chain.moves[-1] else ()
                amounts = [round(amount, 2) for amount in (move.distance, move.effort, *totals)]
                rows.append([len(rows), number, *names, *amounts, *[""] * (2 - len(totals))])
        write_sheet(path, rows)


def compare(
    instance: Instance,
    assignments: tuple[Ints, Ints],
    allowance: Callable[[float], Budget],
    seed: int,
    threads: ThreadPool,
) -> Comparison:
    """Batch `assignments`, before and after, in equal runs. `allowance` gives a budget for a share."""
    sides = assignments[:1] if np.array_equal(*assignments) else assignments
    runs: list[list[Plan]] = [[] for _ in sides]
    for run in range(_RUNS):  # In turns, so that a machine that slows down favours neither.
        for plans, assignment in zip(runs, sides, strict=True):
            budget = allowance(1 / (_RUNS * len(sides)))
            plans.append(plan_of(instance, best_batching(instance, assignment, budget, seed + run, threads)))
            if budget.interrupted:
                raise KeyboardInterrupt
    best = [min(plans, key=lambda plan: plan.cost) for plans in runs]
    if len(sides) == 1:
        return Comparison(best[0], best[0], 0.0)
    variance = sum(float(np.var([plan.cost for plan in plans], ddof=1)) for plans in runs)
    return Comparison(best[0], best[1], (variance / _RUNS) ** 0.5)


def split_by_time(instance: Instance, holdout: float) -> tuple[Instance, Instance]:
    """The earlier orders, and the last share `holdout` of the waves; with one wave, of the orders."""
    if not 0 < holdout < 1:
        raise InputError(f"holdout is a share between 0 and 1, not {holdout}")
    orders = instance.orders
    waves, when = np.unique(orders.wave, return_inverse=True)
    count = len(waves)
    if count < 2:
        when, count = np.arange(len(when)), len(when)
    if count < 2:
        raise InputError(f"{instance.name}: holding orders out takes at least two orders")
    is_later = when >= count - min(max(1, round(holdout * count)), count - 1)
    earlier, later = (
        replace(instance, orders=orders.where(keep), record=None) for keep in (~is_later, is_later)
    )
    return earlier, later
