"""What `slaptorch reslot` prints: lines for people, and facts for scripts."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from slaptorch.cli import console
from slaptorch.cli.plan_summary import potential_facts
from slaptorch.model import Instance
from slaptorch.report import Figure, busiest_aisles, reslot_summary, saving_a_week, site_facts
from slaptorch.reslotting import Comparison, Reslotting, wording

_CURVE_SHARES = 0.1, 0.25, 0.5  # of the moves. What all of them save is measured.
_FEWEST_MOVES_FOR_A_CURVE = 20


def facts_of(instance: Instance, result: Reslotting) -> dict[str, Any]:
    """The facts about a re-slotting, for `--json`."""
    names = (
        "relocations",
        "effort",
        "seconds",
        "interrupted",
        "known_future",
        "doubt",
        "follows_rule",
        "hours_a_week",
        "payback_days",
        "aisle_limit_cost",
        "unit",
    )
    return {name: getattr(result, name) for name in names} | {
        "instance": instance.name,
        "verdict": reslot_summary(instance, result).verdict,
        "distance_a_week": saving_a_week(instance, result) if result.plan.minutes is None else None,
        "cost": result.plan.cost,
        "minutes": result.plan.minutes,
        "potential": potential_facts(result.potential),
        "new_products": len(instance.skus_to_slot),
        "placed": {sku: result.plan.assignment[sku] for sku in instance.skus_to_slot},
        "fitted": _facts(result.fitted),
        "held_out": result.held_out and _facts(result.held_out),
        "validated": result.validated and asdict(result.validated),
        "curve": [point._asdict() for point in result.curve],
        "busiest_aisles": busiest_aisles(instance, result.plan, result.before),
        **site_facts(instance, result.plan, result.before),
    }


def _facts(comparison: Comparison) -> dict[str, Any]:
    names = "saving", "share", "noise", "interval", "days", "measured_days", "by_frequency"
    costs = dict(zip(("before", "after"), comparison.costs, strict=True))
    costs |= {"distance_before": comparison.before.cost, "distance_after": comparison.after.cost}
    return costs | {name: getattr(comparison, name) for name in names}


def lines_of(instance: Instance, result: Reslotting) -> Iterator[str]:
    """The summary, with a few points of the curve that the report draws."""
    summary = reslot_summary(instance, result)
    yield from console.summary_lines(summary._replace(figures=[*summary.figures, *_fewer_moves(result)]))


def _fewer_moves(result: Reslotting) -> Iterator[Figure]:
    if result.relocations >= _FEWEST_MOVES_FOR_A_CURVE:
        curve = result.curve
        what = wording.subject(result.plan)
        wanted = (share * result.relocations for share in _CURVE_SHARES)
        points = dict.fromkeys(next(point for point in curve if point.moves >= moves) for moves in wanted)
        notes = [f"the first {at.moves:,}: {wording.change(at.share, what)}" for at in points]
        yield Figure("With fewer moves", "estimated from the chains' own savings", notes)
