"""Charts of searches, replays and experiments.

Each draws on `ax`, or on a new figure, and returns the axes.
"""

import base64
import io
import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from slaptorch.report.crowding import Crowding
from slaptorch.report.replay_figures import pace_of
from slaptorch.reslotting import Period, Replay, Reslotting, wording
from slaptorch.runtime import PathLike, blame, require_choice, write_file
from slaptorch.search import Evaluation, Result

if TYPE_CHECKING:  # Experiments load torch, which takes seconds.
    from slaptorch.ranking import Findings
    from slaptorch.studies import Comparison

BLUE = "#1565c0"
LIGHT_BLUE = "#6fa8dc"
GREEN = "#00897b"
ORANGE = "#e65100"
GREY = "#78828c"
LIGHT_GREY = "#b4bcc5"
_MOST_DATES = 7  # on an axis
_MOST_AISLES = 8
_MOST_MARKERS = 50  # More run together into a thick line.


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.0, 3.6)) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure, which a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def labelled(ax: Axes | None, x: str, y: str) -> Axes:
    """Return `ax` or new axes, with these labels and the style that all charts have."""
    axes = axes_or_new(ax)
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.25)
    return axes


def has_own_cost(result: Result | Reslotting) -> bool:
    """Whether a search minimised the cost of a user's evaluator, and not the cost of its plan."""
    if isinstance(result, Reslotting):
        return False
    return not any(math.isclose(result.best_cost, cost) for cost in (result.plan.cost, result.plan.objective))


def _cost_name(result: Result | Reslotting) -> str:
    """What to call the costs in a search's history and evaluations."""
    if has_own_cost(result):
        return "Your evaluator's cost"
    return "Distance" if result.plan.minutes is None and not result.plan.extras else "Cost"


def plot_history(result: Result | Reslotting, *, ax: Axes | None = None) -> Axes:
    """Plot the best cost so far against time.

    Args:
        result: That of `solve` or `reslot`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.
    """
    name = _cost_name(result)
    if isinstance(result, Reslotting) and result.effort > 0:
        name += " plus effort"
    axes = labelled(ax, "Seconds", name)
    seconds = [entry.seconds for entry in result.history]
    costs = [entry.cost for entry in result.history]
    axes.step([*seconds, result.seconds], [*costs, costs[-1]], where="post", color=BLUE)
    return axes


def plot_surrogate(result: Result | Sequence[Evaluation], *, ax: Axes | None = None) -> Axes:
    """Plot surrogate score against true cost, with a dot for each candidate that was evaluated.

    Args:
        result: That of `solve`, or some of its `evaluations`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.
    """
    dots = result.evaluations if isinstance(result, Result) else result
    axes = labelled(ax, "Surrogate score", _cost_name(result) if isinstance(result, Result) else "True cost")
    axes.scatter(
        [dot.score for dot in dots], [dot.cost for dot in dots], s=18, color=BLUE, alpha=0.7, linewidths=0
    )
    axes.xaxis.set_major_locator(MaxNLocator(5))
    return axes


def plot_savings(result: Reslotting, *, ax: Axes | None = None) -> Axes:
    """Plot the estimated saving against the number of moves, as chains are carried out best first.

    Args:
        result: That of `reslot`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.
    """
    what = "distance" if result.plan.minutes is None else "time"
    unit = wording.cost_unit(result.plan, result.unit)
    axes = labelled(ax, "Moves", f"Estimated {what} saved ({unit})")
    moves, saving, effort, _ = np.array(result.curve).T
    marker = "o" if len(moves) <= _MOST_MARKERS else ""
    axes.plot(moves, saving, color=BLUE, marker=marker, markersize=3, label=f"{what.capitalize()} saved")
    if 0 < result.effort < saving[-1]:  # Else it is paid back over more days than these savings are for.
        axes.plot(moves, saving - effort, color=GREEN, linestyle="--", label="Less the effort")
        axes.legend(frameon=False)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    if whole := result.fitted.costs[0]:
        shares = axes.secondary_yaxis(
            "right", functions=(lambda y: np.asarray(y) / whole, lambda y: np.asarray(y) * whole)
        )
        shares.yaxis.set_major_formatter(PercentFormatter(1))
        shares.set_ylabel("Share of the walking" if what == "distance" else "Share of the picking time")
    return axes


def plot_crowding(crowding: Crowding, *, ax: Axes | None = None) -> Axes:
    """Plot the share of routes that pick in each of the busiest aisles, before and after."""
    shown = crowding.busiest(_MOST_AISLES)
    axes = labelled(ax, "Share of routes", crowding.aisles.noun.capitalize())
    rows = np.arange(len(shown))
    sides = [(crowding.after, "After", BLUE)]
    if crowding.before is not None:
        sides.insert(0, (crowding.before, crowding.baseline.capitalize(), LIGHT_GREY))
    for number, (shares, name, colour) in enumerate(sides):
        height = 0.8 / len(sides)
        bars = axes.barh(
            rows - 0.4 + (number + 0.5) * height, shares[shown], height, color=colour, label=name
        )
        axes.bar_label(bars, [f"{share:.0%}" for share in shares[shown]], padding=2, fontsize=7)
    axes.set_yticks(rows, [crowding.aisles.names[at][:32] for at in shown], parse_math=False)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.margins(x=0.1, y=0.02)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if len(sides) > 1:
        axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
    return axes


def plot_replay(result: Replay, *, ax: Axes | None = None) -> Axes:
    """Plot each period's saving, net of its effort, under the limit on moves that saved most.

    Args:
        result: What `replay` returned.
        ax: The axes to draw on; by default, those of a new figure.

    Returns:
        The axes, with a line each for re-slotting, the frequency rule, all moves at once, and doing nothing.
    """
    habit = result.best
    axes = labelled(ax, "", "Share saved in each period")
    when = _timeline(axes, habit.periods)
    for way, name, colour in (
        ("reslot", pace_of(habit, result).capitalize(), BLUE),
        ("by_frequency", "Frequency rule", ORANGE),
        ("once", "All at once", GREEN),
    ):
        shares = [getattr(period, way).share for period in habit.periods]
        axes.plot(when, shares, color=colour, marker="o", markersize=2.5, label=name)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _with_legend(axes)


def plot_totals(result: Replay, *, ax: Axes | None = None) -> Axes:
    """Plot the saving so far, net of the effort, under each limit on moves.

    All lines are re-slotting, so all are blue. The best limit has the same line as in `plot_replay`.
    """
    is_timed = result.unit == "min"
    unit = "hours" if is_timed else wording.unit_of(result.unit)
    axes = labelled(ax, "", f"Saved so far ({unit})")
    when = _timeline(axes, result.periods)
    best = result.best
    other_styles = zip(itertools.cycle(("--", ":", "-.")), itertools.cycle("s^vD"))
    for habit in result.habits:
        totals = np.cumsum([period.reslot.saving for period in habit.periods]) / (60 if is_timed else 1)
        line, marker = ("-", "o") if habit is best else next(other_styles)
        axes.plot(
            when,
            totals,
            color=BLUE if habit is best else LIGHT_BLUE,
            linestyle=line,
            marker=marker,
            markersize=2.5,
            label=pace_of(habit, result).capitalize(),
        )
    axes.yaxis.set_major_formatter("{x:,.10g}")
    return _with_legend(axes)


def _timeline(axes: Axes, periods: Sequence[Period]) -> Any:
    """Set up the horizontal axis, and return each period's place on it: its first day, as in the tables."""
    days = [period.first_day for period in periods]
    if len(days) < 2 or not wording.are_dates(days):
        axes.set_xlabel("Round")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        return np.arange(1, len(days) + 1)
    dates = np.array(days, "datetime64[D]")
    step = math.ceil(len(days) / _MOST_DATES)
    axes.set_xlabel("First day of the period")
    axes.set_xticks(dates[::step], days[::step], fontsize="small", rotation=25, ha="right")
    return dates


def _with_legend(axes: Axes) -> Axes:
    axes.axhline(0, color=GREY, linewidth=1, label="Doing nothing")
    axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize="small")
    return axes


def plot_ndcg(findings: "Findings", layout: str = "all", *, ax: Axes | None = None) -> Axes:
    """Plot NDCG against list size with 95% confidence bands, like the paper's Figure 3.

    Args:
        findings: Those of the ranking experiment.
        layout: One of their layouts, or "all".
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the findings have no such layout.
    """
    require_choice("layout", layout, dict.fromkeys(row.layout for row in findings.quality))
    axes = labelled(ax, "Candidates in a list, n", "NDCG")
    names = {
        "solver": ("Solver, other seed", GREY),
        "learned": ("Learned", GREEN),
        "qap": ("QAP", BLUE),
        "random": ("Random", ORANGE),
    }
    for ranker, (name, colour) in names.items():
        rows = [
            (row.n, row.ndcg, row.ndcg_margin)
            for row in findings.quality
            if (row.layout, row.ranker) == (layout, ranker)
        ]
        n, mean, margin = np.array(sorted(rows)).T
        axes.plot(n, mean, color=colour, marker="o", markersize=3, label=name)
        axes.fill_between(n, mean - margin, mean + margin, color=colour, alpha=0.18, linewidth=0)
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return axes


def plot_comparison(comparison: "Comparison", *, ax: Axes | None = None) -> Axes:
    """Plot each search's best cost against the true costs spent, with bands for the paired 95% intervals.

    Costs are shares above or below where the first search ended, so that instances of any size can be
    averaged. Where a line falls below 0, that search has matched the first one's whole run.

    Args:
        comparison: What `compare_searches` returned.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.
    """
    axes = labelled(ax, "True costs spent", f"Best cost, against the last of {comparison.searches[0]}")
    colours = (GREY, BLUE, GREEN, ORANGE)
    styles = itertools.cycle(itertools.product(("-", "--", ":", "-."), colours))
    lines = []
    for change, margin in zip(*comparison.curves(), strict=True):
        line, colour = next(styles)
        spent = np.arange(1, len(change) + 1)
        lines += axes.step(
            spent,
            change,
            where="post",
            color=colour,
            linestyle=line,
            marker="o",
            markevery=[-1],
            markersize=3,
        )
        axes.fill_between(
            spent, change - margin, change + margin, step="post", color=colour, alpha=0.15, linewidth=0
        )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend = axes.legend(
        lines, comparison.searches, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5)
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return axes


def render(draw: Callable[[Axes], object], form: str, size: tuple[float, float] = (6.4, 3.6)) -> bytes:
    """A chart as an image file's content. pyplot is left out, so no window or global state is involved."""
    figure = Figure(figsize=size, layout="constrained")
    buffer = io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(buffer, format=form, dpi=130, metadata={"Date": None} if form == "svg" else None)
    return buffer.getvalue()


def inline_image(draw: Callable[[Axes], object]) -> str:
    """A chart as the `src` of an image in a page."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(draw, "svg", (5.2, 3.0))).decode()


def figure_format(path: PathLike) -> str:
    """The image format that a file's name asks for."""
    with blame(path):
        require_choice("a plot's file type", Path(path).suffix.lower(), (".png", ".svg", ".pdf"))
    return Path(path).suffix.lower()[1:]


def save_figure(path: PathLike, draw: Callable[[Axes], object]) -> None:
    """Write a chart atomically."""
    write_file(path, render(draw, figure_format(path)))
