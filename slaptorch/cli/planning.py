"""demo, solve, evaluate and check."""

from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.cli.files import open_instance
from slaptorch.runtime.errors import blame, counted
from slaptorch.runtime.files import require_writable

if TYPE_CHECKING:
    from slaptorch import Instance, Plan

_DEMO_SECONDS = 3.0


def demo(
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    method: options.Method = "joint",
    scorer: options.Scorer = "qap",
    device: options.Device = "cpu",
    out: options.PlanFile = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Slot the new products of a generated warehouse, and compare with slotting them at random."""
    require_writable(out, report)
    instance = st.generate_instance(seed=seed, to_slot=80)
    budget = {
        "time_limit": _DEMO_SECONDS if seconds is None and iterations is None else seconds,
        "iterations": iterations,
    }
    _solve(
        instance,
        (out, report),
        as_json,
        baseline=True,
        seed=seed,
        method=method,
        scorer=scorer,
        device=device,
        **budget,
    )


def solve(
    path: options.Source,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    method: options.Method = "joint",
    scorer: options.Scorer = "qap",
    distance: options.Distance = "exact",
    device: options.Device = "cpu",
    workers: options.Workers = None,
    layout: options.Layout = None,
    settings: options.Settings = None,
    out: options.PlanFile = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Slot the new products, then batch and route the orders (10 seconds by default)."""
    instance = open_instance(path, distance, layout, settings, (out, report))
    budget = {"time_limit": seconds, "iterations": iterations, "workers": workers}
    _solve(
        instance,
        (out, report),
        as_json,
        baseline=False,
        seed=seed,
        method=method,
        scorer=scorer,
        device=device,
        **budget,
    )


def evaluate(
    path: options.Source,
    assignment: Annotated[
        Path | None, Argument(help="A plan or a _sol.json; by default, today's locations.")
    ] = None,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    distance: options.Distance = "exact",
    workers: options.Workers = None,
    layout: options.Layout = None,
    settings: options.Settings = None,
    scheduler: options.Scheduler = None,
    out: options.PlanFile = None,
    as_json: options.Json = False,
) -> None:
    """Find the cost of a given assignment, by batching and routing (1 second by default).

    Under a site's own batching or routing, it takes as long again to find what better ones would save.
    """
    from slaptorch.cli.reslot_summary import potential_lines
    from slaptorch.engine.sbi import evaluate_potential
    from slaptorch.model.assignments import resolve_assignment
    from slaptorch.runtime.executors import cluster

    require_writable(out, inputs=[assignment])
    instance = open_instance(path, distance, layout, settings, [out])
    given = {} if assignment is None else st.read_assignment(assignment)
    with blame(assignment or path):
        location = resolve_assignment(instance, given)
    with cluster(scheduler) as executor, console.search_bar() as show:
        how: dict[str, Any] = {
            "time_limit": seconds,
            "iterations": iterations,
            "seed": seed,
            "workers": workers,
        }
        plan = st.evaluate(instance, given, stop=show, executor=executor, **how)
        potential = evaluate_potential(instance, location, executor=executor, **how)
    facts = _facts(instance, plan) | {"potential": potential and asdict(potential)}
    lines = [*_lines(instance, plan), *potential_lines(instance, potential)]
    console.report_and_save(as_json, facts, lines, (out, plan.save))


def check(
    path: options.Source,
    plan_file: Annotated[Path, Argument(metavar="PLAN", help="The plan's JSON file.")],
    distance: options.Distance = "exact",
    layout: options.Layout = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Check that a plan keeps to every rule and states its distances correctly."""
    instance, plan = st.read(path, distance, layout=layout, settings=settings), st.read_plan(plan_file)
    with blame(plan_file):
        cost = st.check(instance, plan)
    console.report(
        as_json, {"valid": True, "cost": cost}, [f"The plan is valid. Distance {_distance(instance, cost)}"]
    )


def _solve(
    instance: "Instance",
    files: tuple[Path | None, Path | None],
    as_json: bool,
    *,
    baseline: bool,
    **arguments: Any,
) -> None:
    from slaptorch.search.baseline import random_slotting

    with console.search_bar() as show:
        result = st.solve(instance, stop=show, **arguments)
    plan, (out, report) = result.plan, files
    facts = _facts(instance, plan) | {
        name: getattr(result, name) for name in ("method", "seconds", "iterations", "interrupted", "timings")
    }
    stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in result.timings.items())
    lines = [
        *_lines(instance, plan),
        f"{'Interrupted after' if result.interrupted else 'Took'} {result.seconds:.1f} s: {stages}",
    ]
    at_random = cache(lambda: random_slotting(instance, result, arguments["seed"]))  # as slow as the search
    if baseline and (before := at_random()):
        facts["random_cost"] = before.cost
        saved = 1 - plan.cost / before.cost
        lines.insert(2, f"Slotting at random gives {before.cost:,.2f}: this plan walks {saved:.1%} less")
    console.report_and_save(
        as_json,
        facts,
        lines,
        (out, plan.save),
        (report, lambda path: st.report.write_report(path, instance, result, before=at_random())),
    )


def _facts(instance: "Instance", plan: "Plan") -> dict[str, Any]:
    return {
        "instance": instance.name,
        "cost": plan.cost,
        "unit": instance.warehouse.unit_name,
        "minutes": plan.minutes,
        "batches": len(plan.batches),
        "record": instance.record,
    }


def _lines(instance: "Instance", plan: "Plan") -> list[str]:
    from slaptorch.reslotting.wording import duration

    orders, products = len(instance.orders.ids), len(instance.products.index)
    sizes = f"{counted(orders, 'order')}, {counted(products, 'product')}"
    against = (
        f"; {plan.cost / instance.record:.3f} of the record, {instance.record:,.2f}"
        if instance.record
        else ""
    )
    time = "" if plan.minutes is None else f"; {duration(plan.minutes)} of picking"
    return [
        f"{instance.name}: {sizes}, {len(instance.skus_to_slot):,} to slot",
        f"Distance {_distance(instance, plan.cost)} in {counted(len(plan.batches), 'batch')}{time}{against}",
    ]


def _distance(instance: "Instance", length: float) -> str:
    return f"{length:,.2f} {instance.warehouse.unit_name}".rstrip()
