"""bench, label, train and experiment."""

import sys
from collections.abc import Iterator
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.errors import InputError, require_count
from slaptorch.files import require_writable, write_csv

if TYPE_CHECKING:
    from slaptorch import Instance

_VARIATIONS = 24

Folder = Annotated[Path, Argument(help="A folder with instances in or below it.")]
Sources = Annotated[
    list[Path] | None, Argument(metavar="[PATH]...", help="Instances, or folders of instances or of labels.")
]
Generate = Annotated[int, Option(help="Also use this many generated instances.")]
Variations = Annotated[
    int | None,
    Option(help="Use this many variations of each instance; 24 for a lone or a fully stocked one."),
]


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
    from slaptorch.parallel import cluster
    from slaptorch.search.bench import summarise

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


def label(
    paths: Sources = None,
    out: Annotated[Path, Option(help="The folder for the labels. Those already in it are kept.")] = Path(
        "labels"
    ),
    generate: Generate = 0,
    variations: Variations = None,
    list_size: Annotated[int, Option(help="Candidates in a list.")] = 20,
    effort: Annotated[float, Option(help="Scales the solver's work for each candidate.")] = 1.0,
    seed: options.Seed = 0,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Make lists of candidates with their true costs, to train on."""
    from slaptorch.parallel import cluster

    instances = _instances(paths or [], generate, variations, seed)
    with cluster(scheduler) as executor, console.counting_bar("labelled", None) as count:
        files = st.ranking.label(
            instances, out, list_size=list_size, seed=seed, effort=effort, executor=executor, on_file=count
        )
    console.report(as_json, {"files": files}, [f"{len(files)} instances are labelled in {out}"])


def train(
    paths: Sources = None,
    out: Annotated[Path, Option(help="The checkpoint to write.")] = Path("ranker.safetensors"),
    start: Annotated[
        str | None, Option(help="Fine-tune this checkpoint; `learned` is the shipped one.")
    ] = None,
    generate: Generate = 0,
    variations: Variations = None,
    epochs: Annotated[int, Option(help="The most epochs.")] = 60,
    patience: Annotated[int, Option(help="Stop after this many epochs without progress.")] = 15,
    learning_rate: Annotated[float, Option(help="AdamW's learning rate.")] = 3e-3,
    loss: Annotated[str, Option(help="approx-ndcg or softmax.")] = "approx-ndcg",
    accelerator: Annotated[str, Option(help="Passed to Lightning: cpu, gpu, mps...")] = "cpu",
    devices: Annotated[
        str, Option(help="Passed to Lightning: a count, a list or auto. Several use DDP.")
    ] = "1",
    seed: options.Seed = 0,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Train the learned scorer, first labelling any instances given. A stopped run resumes."""
    from slaptorch.parallel import cluster
    from slaptorch.ranking.checkpoint import load_network
    from slaptorch.ranking.labels import SUFFIX

    recipe = st.ranking.Recipe(
        epochs=epochs, patience=patience, learning_rate=learning_rate, loss=loss, seed=seed
    )
    require_writable(out)
    if start not in (None, "learned"):
        load_network(start)
    files = [path for path in paths or () if path.name.endswith(SUFFIX) or any(path.glob(f"*{SUFFIX}"))]
    if (sources := [path for path in paths or () if path not in files]) or generate or not files:
        instances = _instances(sources, generate, variations, seed)
        with cluster(scheduler) as executor, console.counting_bar("labelled", None) as count:
            files += st.ranking.label(
                instances, Path(f"{out}.work", "labels"), seed=seed, executor=executor, on_file=count
            )
    hardware = {"accelerator": accelerator, "devices": int(devices) if devices.isdecimal() else devices}
    bar = sys.stdout.isatty() and not as_json
    done = st.ranking.train(files, out, start=start, recipe=recipe, enable_progress_bar=bar, **hardware)
    line = f"Validation NDCG: from {done.initial_ndcg:.3f} to {done.best_ndcg:.3f} in {done.epochs} epochs"
    console.report(as_json, asdict(done), [line, *console.written(out, done.metrics)])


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
    if out:
        write_csv(out, [list(asdict(found.quality[0])), *map(astuple, found.quality)])
    if plot:
        save_figure(plot, lambda axes: st.report.plot_ndcg(found, ax=axes))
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
    console.report(as_json, asdict(found), [*quality, "", *speed, *console.written(out, plot)])


def _instances(paths: list[Path], generate: int, variations: int | None, seed: int) -> Iterator["Instance"]:
    from slaptorch.io.collections import instances_at

    if not paths and not generate:
        raise InputError("name instances or labels, or ask for generated ones with --generate")
    files = [file for path in paths for file in instances_at(path)]

    def each() -> Iterator["Instance"]:
        for instance in map(st.read, files):
            wanted = variations or _VARIATIONS * (len(files) == 1 or not instance.skus_to_slot)
            yield from st.ranking.variations(instance, wanted, seed=seed) if wanted else [instance]
        if generate:
            yield from st.ranking.generate_corpus(generate, seed=seed)

    return each()
