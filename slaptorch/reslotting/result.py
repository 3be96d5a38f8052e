"""What re-slotting reports."""

from dataclasses import dataclass, field
from typing import NamedTuple

from slaptorch.engine import Potential
from slaptorch.io import write_sheet
from slaptorch.model import Plan
from slaptorch.reslotting.moves import Chain, move_rows
from slaptorch.runtime import PathLike, Progress


@dataclass(frozen=True)
class Comparison:
    """The same orders before the moves and after, each batched from scratch by the same solver, with the same
    seeds and the same work on the same days.

    Attributes:
        before: The plan with new products placed, and nothing moved.
        after: The plan after the moves.
        noise: The standard error of the saving, from the solver and from any days that were not measured.
        interval: The 95% confidence interval of `share`, with that noise; None with a single day.
        days: The orders' dates, or the names of their waves.
        by_frequency: The share that the frequency rule saves under the same limit, where that was measured
            and its routes take no blocked way.
        measured_days: How many of `days` there was time to batch well. The others have quick batches.
        estimates: The `costs` that good batches on all days would give, unless all were measured.
    """

    before: Plan
    after: Plan
    noise: float
    interval: tuple[float, float] | None = None
    days: tuple[str, ...] = field(default=(), repr=False)
    by_frequency: float | None = None
    measured_days: int | None = None
    estimates: tuple[float, float] | None = None

    @property
    def costs(self) -> tuple[float, float]:
        """The distance before and after; or the minutes, if the plans have times."""
        return self.estimates or (self.before.objective, self.after.objective)

    @property
    def saving(self) -> float:
        """How much less is walked after; or how many minutes are saved, if the plans have times."""
        return self.costs[0] - self.costs[1]

    @property
    def share(self) -> float:
        """The saving as a share of the distance or the time before."""
        return self.saving / (self.costs[0] or 1.0)


@dataclass(frozen=True)
class Validation:
    """How moves did on the latest days of the history, when they were chosen without those days. They are
    not the moves recommended, but those of a shorter search, and the best of a few.

    Attributes:
        share: The saving, as a share of the cost before.
        interval: Its 95% confidence interval; None with a single day.
        days: The dates of those days, or the names of their waves.
        by_frequency: The share that the frequency rule saves on them; None if its routes would take a blocked
            way.
        measured_days: How many of them there was time to batch well.
    """

    share: float
    interval: tuple[float, float] | None
    days: tuple[str, ...] = field(repr=False)
    by_frequency: float | None
    measured_days: int | None = None


class CurvePoint(NamedTuple):
    """The totals after some of the chains.

    Attributes:
        moves: How many products have moved.
        saving: The chains' own estimates, over as many days as the moves were chosen on.
        effort: That of the moves.
        share: The saving, as a share of the whole cost on those days.
    """

    moves: int
    saving: float
    effort: float
    share: float


@dataclass(frozen=True, kw_only=True)
class Reslotting:
    """The moves worth making, and what they save.

    Savings and efforts are distances, or minutes if the settings give times.

    Attributes:
        plan: For all the orders, after the moves.
        before: For all the orders, with new products placed and nothing moved.
        chains: The moves: first the placings of new products, and then the best chains first.
        fitted: The saving on the orders that the moves were chosen for.
        held_out: With `holdout`, the saving on the later orders, which the search never saw.
        validated: A trial on the latest days of the history, if it was long enough for one.
        known_future: Whether the moves are for these very orders, rather than for the coming days.
        doubt: Why the moves do not clearly pay, or that there was no time to tell; else None.
        expected_share: The saving to go by: the held-out one, or else the lower of the trial's and the
            fitted one.
        potential: What better batching and routing than the site's own would save, if it has its own.
        hours_a_week: The time saved, if there are times and the orders' days are known.
        payback_days: The working days after which the saving has covered the effort.
        follows_rule: Whether the moves are the frequency rule's, since those did better than the search's.
        aisle_limit_cost: The share that `max_aisle_share` adds to the cost after the moves.
        unit: That of distances, as the settings name it.
        seconds: How long it took.
        interrupted: Whether Ctrl-C ended the search.
        history: The search at each new best cost, which includes the effort.
    """

    plan: Plan
    before: Plan
    chains: tuple[Chain, ...] = field(repr=False)
    fitted: Comparison
    held_out: Comparison | None
    validated: Validation | None = None
    known_future: bool = True
    doubt: str | None = None
    expected_share: float = 0.0
    potential: Potential | None = None
    hours_a_week: float | None = None
    payback_days: float | None = None
    follows_rule: bool = False
    aisle_limit_cost: float | None = None
    unit: str = ""
    seconds: float
    interrupted: bool
    history: tuple[Progress, ...] = field(repr=False)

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
        points, whole = [CurvePoint(0, 0.0, 0.0, 0.0)], self.fitted.costs[0] or 1.0
        for chain in (chain for chain in self.chains if chain.relocations):
            moves, saving, effort, _ = points[-1]
            saving += chain.saving
            points.append(
                CurvePoint(moves + chain.relocations, saving, effort + chain.effort, saving / whole)
            )
        return tuple(points)

    def save_moves(self, path: PathLike) -> None:
        """Write the moves in working order, as a plain table for scripts.

        `slaptorch.report.write_workbook` writes them for people.

        Args:
            path: The file: a workbook of one sheet if it ends in ".xlsx", and else CSV.

        Raises:
            InputError: If it cannot be written.
        """
        units = {"distance": self.unit, "cost": self.unit if self.plan.minutes is None else "min"}
        columns, rows = move_rows(self.chains)
        header = [
            f"{each.name} ({unit})" if (unit := units.get(each.unit)) else each.name for each in columns
        ]
        write_sheet(path, [header, *rows])
