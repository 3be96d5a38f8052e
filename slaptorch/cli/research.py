"""bench and experiment."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.runtime.errors import InputError, require_count
from slaptorch.runtime.files import require_writable, write_csv

Folder = Annotated[Path, Argument(help="A folder with instances in or below it.")]


def bench(
    folder: Folder,
    out: Annotated[Path, Option(help="The CSV file of results. Runs already in it are kept.")] = Path(
        "bench.csv"
    ),
    seeds: Annotated[int, Option(help="How many seeds for each instance.")] = 3,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    method: options.Method = "joint",
    scorer: options.Scorer = "qap",
    distance: Annotated[str | None, Option(help="exact or floor; by default as each record was set.")] = None,
    device: options.Device = "cpu",
    workers: options.Workers = None,
    solutions: Annotated[
        Path | None, Option(help="Write each best assignment as _sol.json below this folder.")
    ] = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Solve a folder of instances over several seeds, and compare with their records."""
    from slaptorch.runtime.executors import cluster
    from slaptorch.studies.bench_results import summarise

    require_count("seeds", seeds)
    search = {
        "time_limit": seconds,
        "iterations": iterations,
        "method": method,
        "scorer": scorer,
        "device": device,
        "workers": workers,
    }
    with cluster(scheduler) as executor, console.counting_bar("runs", None) as count:
        rows = st.bench(
            folder,
            out,
            seeds=range(seeds),
            distance=distance,
            solutions=solutions,
            executor=executor,
            on_row=count,
            **search,
        )
    summary = summarise(rows)
    header = ("layout", "instances", "runs", "mean cost", "cost/record", "worst", "above record")
    console.report(
        as_json,
        {"layouts": [asdict(line) for line in summary]},
        [*console.table(header, map(astuple, summary)), *console.written(out)],
    )


def experiment(
    folder: Folder,
    sample: Annotated[
        int | None, Option(help="At most this many instances of each layout, of all sizes.")
    ] = None,
    sizes: Annotated[str, Option(help="The list sizes n.")] = "5,10,20,30,50,100",
    checkpoint: Annotated[
        Path | None, Option(help="The learned scorer's checkpoint; by default the shipped one.")
    ] = None,
    margin: Annotated[float, Option(help="E for the sample size, as a share of the mean cost.")] = 0.005,
    seed: options.Seed = 0,
    out: Annotated[Path | None, Option(help="Write the quality for every n to this CSV file.")] = None,
    plot: Annotated[
        Path | None, Option(help="Write a plot of NDCG against n to this PNG, SVG or PDF file.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Repeat the paper's Section 5: how well and how fast do surrogates rank candidates?"""
    from slaptorch.io.collections import sample_instances
    from slaptorch.report.charts import figure_format, save_figure

    require_writable(out, plot)
    if plot:
        figure_format(plot)
    if not all(size.strip().isdecimal() for size in sizes.split(",")):
        raise InputError(f"--sizes must be whole numbers with commas between them, not {sizes!r}")
    paths, ns = sample_instances(folder, sample), [int(size) for size in sizes.split(",")]
    with console.counting_bar("instances", len(paths)) as count:
        found = st.ranking.experiment(
            paths, sizes=ns, seed=seed, checkpoint=checkpoint, margin=margin, on_instance=count
        )
    shown = min(ns, key=lambda n: abs(n - 20))
    cells = {
        (row.layout, row.ranker, row.n): f"{row.ndcg:.3f}+-{row.ndcg_margin:.3f}" for row in found.quality
    }
    rows = [
        (
            f"{row.layout} {row.ranker}",
            *(cells[row.layout, row.ranker, n] for n in ns),
            row.spearman,
            row.top1_regret,
        )
        for row in found.quality
        if row.n == shown
    ]
    quality = console.table(
        ("NDCG", *(f"n={n}" for n in ns), f"Spearman n={shown}", f"regret n={shown}"), rows
    )
    speeds = [(row.layout, row.sbi_seconds, *map(round, astuple(row)[2:])) for row in found.speed]
    speed = console.table(
        ("layout", "SBI seconds", "SBI/QAP time", "SBI/learned time", "sample size"), speeds
    )
    console.report_and_save(
        as_json,
        asdict(found),
        [*quality, "", *speed],
        (out, lambda path: write_csv(path, [list(asdict(found.quality[0])), *map(astuple, found.quality)])),
        (plot, lambda path: save_figure(path, lambda axes: st.report.plot_ndcg(found, ax=axes))),
    )
