"""What re-slotting reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from slaptorch.io.tables.writer import write_sheet
from slaptorch.model.plan import Plan
from slaptorch.reslotting.moves import Chain
from slaptorch.runtime.budget import Progress
from slaptorch.runtime.files import PathLike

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
    same seeds and the same budget. On a small input, each plan is the best of three runs."""

    before: Plan
    after: Plan
    noise: float  # the standard error of the saving, from the differences between the runs
    interval: tuple[float, float] | None = None  # of `share`, at 95%, over the days; None with a single day
    days: tuple[str, ...] = field(default=(), repr=False)  # their dates, or the waves' names
    by_frequency: float | None = None  # the share that as many moves by pick frequency save, where measured

    @property
    def saving(self) -> float:
        """How much less is walked after."""
        return self.before.cost - self.after.cost

    @property
    def share(self) -> float:
        """The saving as a share of the distance before."""
        return self.saving / self.before.cost if self.before.cost else 0.0


@dataclass(frozen=True)
class Validation:
    """How moves did on the latest days of the history, when they were chosen without those days. They are
    not the moves recommended, and as the best of a few finalists they are a little flattered."""

    share: float
    interval: tuple[float, float] | None
    days: tuple[str, ...] = field(repr=False)
    by_frequency: float


class CurvePoint(NamedTuple):
    """The totals after some of the chains."""

    moves: int
    saving: float  # estimated, over as many days as the moves were chosen on
    effort: float
    share: float  # the saving, as a share of the distance on those days


@dataclass(frozen=True, kw_only=True)
class Reslotting:
    """The moves worth making, and what they save."""

    plan: Plan  # for all the orders, after the moves
    before: Plan  # for all the orders, with new products slotted and nothing moved
    chains: tuple[Chain, ...] = field(repr=False)  # new products' placings, then best first
    fitted: Comparison  # on the orders that the moves were chosen for
    held_out: Comparison | None  # on the later orders, which the search never saw
    validated: Validation | None = None
    known_future: bool = True  # whether the moves are for these very orders, rather than for the coming days
    doubt: str | None = None  # why the moves do not clearly pay, if they do not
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

    @property
    def curve(self) -> tuple[CurvePoint, ...]:
        """Saving against the number of moves, as the chains are carried out in order."""
        points, whole = [CurvePoint(0, 0.0, 0.0, 0.0)], self.fitted.before.cost or 1.0
        for chain in (chain for chain in self.chains if chain.relocations):
            moves, saving, effort, _ = points[-1]
            saving += chain.saving
            points.append(
                CurvePoint(moves + chain.relocations, saving, effort + chain.effort, saving / whole)
            )
        return tuple(points)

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
