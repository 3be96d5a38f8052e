"""init and reslot."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.cli.files import open_instance

if TYPE_CHECKING:
    from slaptorch import Instance, Reslotting
    from slaptorch.reslotting.savings import Comparison


def init(folder: Annotated[Path, Argument(help="The folder to create.")]) -> None:
    """Write a small, commented example warehouse to edit."""
    from slaptorch.io.tables.example import write_example

    names = ", ".join(path.name for path in write_example(folder))
    console.report(
        False,
        {},
        [
            f"Wrote {names} in {folder}",
            f"Try: slaptorch reslot {folder} --max-moves 6 --time 5 --moves moves.csv",
        ],
    )


def reslot(
    path: options.Source,
    max_moves: Annotated[
        int | None, Option(help="Move at most this many products; by default any number.")
    ] = None,
    move_cost: Annotated[float, Option(help="The fixed effort of a move, as a distance.")] = 0.0,
    move_cost_per_distance: Annotated[
        float, Option(help="The effort for each unit that a product is carried.")
    ] = 0.0,
    holdout: Annotated[
        bool, Option("--holdout", help="Choose moves on earlier orders; measure on later ones.")
    ] = False,
    holdout_share: Annotated[
        float | None, Option(help="The share of waves held out; 0.25 by default.")
    ] = None,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    distance: options.Distance = "exact",
    workers: options.Workers = None,
    layout: options.Layout = None,
    settings: options.Settings = None,
    out: options.PlanFile = None,
    moves: Annotated[Path | None, Option(help="Write the move list to this .csv or .xlsx file.")] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Find the few moves worth making in a stocked warehouse (30 seconds by default)."""
    instance = open_instance(path, distance, layout, settings, (out, moves, report))
    with console.search_bar() as show:
        result = st.reslot(
            instance,
            max_moves=max_moves,
            move_cost=move_cost,
            move_cost_per_distance=move_cost_per_distance,
            holdout=0.25 if holdout and holdout_share is None else holdout_share,
            time_limit=seconds,
            iterations=iterations,
            seed=seed,
            workers=workers,
            on_progress=show,
        )
    facts = {name: getattr(result, name) for name in ("relocations", "effort", "seconds", "interrupted")}
    facts |= {"instance": instance.name, "cost": result.plan.cost, "new_products": len(instance.skus_to_slot)}
    facts |= {"fitted": _facts(result.fitted), "held_out": result.held_out and _facts(result.held_out)}
    console.report_and_save(
        as_json,
        facts,
        _lines(instance, result),
        (out, result.plan.save),
        (moves, result.save_moves),
        (report, lambda path: st.report.write_report(path, instance, result)),
    )


def _lines(instance: "Instance", result: "Reslotting") -> Iterator[str]:
    if result.relocations:
        chains = sum(chain.relocations > 0 for chain in result.chains)
        yield f"{instance.name}: {result.relocations} moves in {chains} chains, effort {result.effort:,.1f}"
    elif len(instance.movable):
        yield f"{instance.name}: no moves; none was found that clearly saves more than its effort"
    else:
        yield f"{instance.name}: no moves; every product that has a location is fixed"
    if instance.skus_to_slot:
        yield f"New products slotted: {len(instance.skus_to_slot)}"
    yield _line("Earlier orders" if result.held_out else "All orders", result.fitted)
    if result.held_out:
        yield _line("Held-out orders", result.held_out)
    elif result.relocations:
        yield "Expect less on future orders; --holdout measures how much"
    if result.interrupted:
        yield "Interrupted: these are the best moves so far"


def _facts(comparison: "Comparison") -> dict[str, Any]:
    costs = {"before": comparison.before.cost, "after": comparison.after.cost}
    return costs | {name: getattr(comparison, name) for name in ("saving", "share", "noise")}


def _line(orders: str, comparison: "Comparison") -> str:
    return (
        f"{orders}: distance {comparison.before.cost:,.1f} before, {comparison.after.cost:,.1f} after; "
        f"saves {comparison.share:.1%} ({comparison.saving:,.1f}, solver noise {comparison.noise:,.1f})"
    )
