"""Plots of the floor. Each draws on `ax`, or on a new figure, and returns the axes."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from slaptorch.model import Instance, Plan, require_instance
from slaptorch.report import scene
from slaptorch.report.charts import axes_or_new
from slaptorch.reslotting import wording
from slaptorch.runtime import NOWHERE, Floats, InputError, counted

_SIZE = (7.5, 6.0)


def plot_floor(instance: Instance, plan: Plan | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the racks, depots and locations, coloured by how often they are picked from.

    Args:
        instance: The warehouse and its orders.
        plan: Where the products lie, with new and moved ones ringed; by default, where they lie today.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the plan is for another instance.
    """
    require_instance(instance)
    axes = _bare_floor(instance, ax)
    warehouse = instance.warehouse
    location = scene.locations_in(instance, plan)
    home = instance.products.location
    picks = scene.picks_at_points(scene.picked_as_in(instance, plan), location)
    colours = LinearSegmentedColormap.from_list("picks", scene.PICK_COLOURS)
    dots = _dots(
        axes, instance, warehouse.points[picks > 0], 1.0, cmap=colours, norm=LogNorm(1, max(2, picks.max()))
    )
    dots.set_array(picks[picks > 0])
    bar = axes.figure.colorbar(
        dots, ax=axes, label="Picks", shrink=0.6, format="%d", ticks=LogLocator(subs=(1, 2, 5))
    )
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    marks = {"New": (scene.NEW, home == NOWHERE), "Moved": (scene.MOVED, home != NOWHERE)}
    keys = []
    for name, (colour, among) in marks.items():
        if (marked := among & (location != home)).any():
            _dots(
                axes,
                instance,
                warehouse.xy[location[marked]],
                1.25,
                facecolors="none",
                edgecolors=colour,
                linewidths=1.2,
            )
            keys.append(
                Line2D([], [], linestyle="", marker="o", markerfacecolor="none", color=colour, label=name)
            )
    if keys:
        axes.legend(handles=keys, frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
    return axes


def plot_route(instance: Instance, plan: Plan, batch: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw the path that is walked for one batch, with its stops.

    Args:
        instance: The warehouse and its orders.
        plan: A plan for it.
        batch: A position in `plan.batches`.
        ax: The matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If there is no such batch, or the plan is for another instance.
    """
    require_instance(instance)
    if not -len(plan.batches) <= batch < len(plan.batches):
        raise InputError(f"there is no batch {batch} in a plan of {len(plan.batches)} batches")
    axes = _bare_floor(instance, ax)
    warehouse = instance.warehouse
    chosen = plan.batches[batch]
    scene.locations_in(instance, plan)  # Refuses the plan of another instance.
    axes.plot(
        *scene.walked(instance, chosen).T, color=scene.MOVED, linewidth=1.8, solid_joinstyle="round", zorder=3
    )
    stops = warehouse.xy[[warehouse.index[at] for at in chosen.route]].reshape(-1, 2)
    _dots(axes, instance, stops, 1.1, facecolors=scene.PICK_COLOURS[3], zorder=4)
    distance = wording.amount(chosen.distance, warehouse.unit_name)
    sizes = f"{counted(len(chosen.orders), 'order')}, {counted(len(chosen.route), 'stop')}"
    axes.set_title(f"{sizes}, distance {distance}", parse_math=False)
    return axes


def _bare_floor(instance: Instance, ax: Axes | None) -> Axes:
    """Draw the racks, walkways, empty locations and depots."""
    axes = axes_or_new(ax, _SIZE)
    warehouse = instance.warehouse
    axes.add_collection(PolyCollection(scene.outlines(instance), facecolors=scene.RACK, linewidths=0))
    axes.add_collection(
        LineCollection(list(scene.walkways(instance)), colors=scene.RACK, linewidths=2, zorder=0)
    )
    _dots(axes, instance, warehouse.points, 0.6, facecolors=scene.EMPTY)
    start, end = warehouse.xy[[warehouse.start, warehouse.end]]
    for name, at in [("Depot", start)] if (start == end).all() else [("Start", start), ("End", end)]:
        axes.plot(*at, marker="s", color="#1c2630", markersize=7, zorder=5)
        axes.annotate(
            name, tuple(at), (0, -15), textcoords="offset points", ha="center", fontsize=9, parse_math=False
        )
    axes.update_datalim(warehouse.points)
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def _dots(axes: Axes, instance: Instance, at: Floats, scale: float, **style: Any) -> EllipseCollection:
    width = 2 * scale * scene.dot_radius(instance)
    dots = EllipseCollection(
        width, width, 0, units="xy", offsets=at, offset_transform=axes.transData, **style
    )
    axes.add_collection(dots, autolim=False)
    return dots
