"""`slaptorch reslot`."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.cli.files import open_instance
from slaptorch.runtime import counted, require_writable


def reslot(
    path: options.Source,
    max_moves: Annotated[
        int | None, Option(help="Move at most this many products; by default any number.")
    ] = None,
    move_cost: options.MoveCost = 0.0,
    move_cost_per_distance: options.MoveCostPerDistance = 0.0,
    payback_days: Annotated[
        float | None,
        Option(help="The working days within which a move must pay; by default those of the orders."),
    ] = None,
    holdout: Annotated[
        bool, Option("--holdout", help="Choose moves on earlier orders; measure on later ones.")
    ] = False,
    holdout_share: Annotated[
        float | None, Option(help="The share of waves held out; 0.25 by default.")
    ] = None,
    forecast: Annotated[
        Path | None, Option(help="A table of products and their expected order lines a day.")
    ] = None,
    known_future: Annotated[
        bool, Option("--known-future", help="The orders are those to come, not a history to forecast from.")
    ] = False,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    scorer: options.Scorer = None,
    distance: options.Distance = "exact",
    device: options.Device = "cpu",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    layout: options.Layout = None,
    settings: options.Settings = None,
    out: options.PlanFile = None,
    moves: Annotated[Path | None, Option(help="Write the move list to this .csv or .xlsx file.")] = None,
    workbook: Annotated[
        Path | None, Option(help="Write an .xlsx file to hand out: the verdict, and the moves to tick off.")
    ] = None,
    wms: options.Wms = None,
    wms_headings: options.WmsHeadings = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Find the few moves worth making in a stocked warehouse (30 seconds by default)."""
    from slaptorch.cli.reslot_summary import facts_of, lines_of
    from slaptorch.io import WmsTable, read_forecast, read_last_moves
    from slaptorch.report import require_workbook
    from slaptorch.runtime import cluster

    outputs = out, moves, workbook, wms, report
    require_workbook(workbook)
    require_writable(*outputs, inputs=[forecast])
    instance = open_instance(path, distance, layout, settings, outputs)
    wms_table = WmsTable.headed(wms_headings, instance)
    expected = read_forecast(forecast, instance) if forecast else None
    previous = read_last_moves(path, instance)
    if previous:
        logging.getLogger("slaptorch").info(
            "By last-moves.json, %s just moved. Those stay, unless sending them back clearly pays.",
            counted(len(previous), "product"),
        )
    with cluster(scheduler) as executor, console.search_bar() as show:
        result = st.reslot(
            instance,
            max_moves=max_moves,
            move_cost=move_cost,
            move_cost_per_distance=move_cost_per_distance,
            payback_days=payback_days,
            holdout=0.25 if holdout and holdout_share is None else holdout_share,
            forecast=expected,
            previous=previous,
            known_future=known_future,
            time_limit=seconds,
            iterations=iterations,
            seed=seed,
            scorer=scorer,
            device=device,
            workers=workers,
            executor=executor,
            on_progress=show,
        )
    console.report_and_save(
        as_json,
        facts_of(instance, result),
        lines_of(instance, result),
        (out, result.plan.save),
        (moves, result.save_moves),
        (workbook, lambda path: st.report.write_workbook(path, instance, result)),
        (wms, lambda path: wms_table.save(path, (move for chain in result.chains for move in chain.moves))),
        (report, lambda path: st.report.write_report(path, instance, result)),
    )
