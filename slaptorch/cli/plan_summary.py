"""The facts about a plan that the commands give to scripts."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slaptorch import Instance, Plan
    from slaptorch.engine import Potential


def plan_facts(instance: "Instance", plan: "Plan") -> dict[str, Any]:
    """The facts about a plan, for `--json`."""
    from slaptorch.report import busiest_aisles, site_facts

    return {
        "instance": instance.name,
        "cost": plan.cost,
        "unit": instance.warehouse.unit_name,
        "minutes": plan.minutes,
        "batches": len(plan.batches),
        "record": instance.record,
        "busiest_aisles": busiest_aisles(instance, plan),
    } | site_facts(instance, plan)


def potential_facts(potential: "Potential | None") -> dict[str, float | None] | None:
    """The shares that better batching and routing would save."""
    if potential is None:
        return None
    return {name: getattr(potential, name) for name in ("batching", "routing", "together")}
