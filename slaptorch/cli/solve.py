"""`slaptorch solve`."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.cli.files import open_instance
from slaptorch.cli.plan_summary import plan_facts

if TYPE_CHECKING:
    from slaptorch import Instance


def solve(
    path: options.Source,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    method: options.Method = None,
    scorer: options.Scorer = None,
    distance: options.Distance = "exact",
    device: options.Device = "cpu",
    workers: options.Workers = None,
    layout: options.Layout = None,
    settings: options.Settings = None,
    out: options.PlanFile = None,
    report: options.Report = None,
    as_json: options.Json = False,
    evaluations: Annotated[int | None, Option(help="A budget of exactly this many true costs.")] = None,
    learn: Annotated[bool, Option("--learn", help="Correct the scorer by the true costs so far.")] = False,
) -> None:
    """Slot the new products, then batch and route the orders (10 seconds by default)."""
    instance = open_instance(path, distance, layout, settings, (out, report))
    budget = {"time_limit": seconds, "iterations": iterations, "workers": workers}
    solve_and_report(
        instance,
        (out, report),
        as_json,
        baseline=False,
        seed=seed,
        method=method,
        scorer=scorer,
        device=device,
        evaluations=evaluations,
        learn=learn,
        **budget,
    )


def solve_and_report(
    instance: "Instance",
    files: tuple[Path | None, Path | None],
    as_json: bool,
    *,
    baseline: bool,
    **arguments: Any,
) -> None:
    from slaptorch.report import plan_summary
    from slaptorch.search import aisle_limit_cost, random_slotting

    with console.search_bar() as show:
        result = st.solve(instance, stop=show, **arguments)
    plan, (out, report) = result.plan, files
    facts = plan_facts(instance, plan) | {
        name: getattr(result, name) for name in ("method", "seconds", "iterations", "interrupted", "timings")
    }
    at_random = cache(lambda: random_slotting(instance, result, arguments["seed"]))  # as slow as the search
    if before := at_random() if baseline else None:
        facts["random_cost"] = before.cost
    facts["aisle_limit_cost"] = limit_cost = aisle_limit_cost(instance, result, **arguments)
    stages = ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in result.timings.items())
    lines = [
        *console.summary_lines(plan_summary(instance, plan, at_random=before, limit_cost=limit_cost)),
        "",
        f"{'Interrupted after' if result.interrupted else 'Took'} {result.seconds:.1f} s: {stages}",
        f"Method: {result.method}",
    ]
    console.report_and_save(
        as_json,
        facts,
        lines,
        (out, plan.save),
        (report, lambda path: st.report.write_report(path, instance, result, before=at_random())),
    )
