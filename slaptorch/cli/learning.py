"""label and train."""

import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import require_writable

if TYPE_CHECKING:
    from slaptorch import Instance


_VARIATIONS = 24


Sources = Annotated[
    list[Path] | None, Argument(metavar="[PATH]...", help="Instances, or folders of instances or of labels.")
]
Generate = Annotated[int, Option(help="Also use this many generated instances.")]
Trained = Annotated[
    str | None, Option("--scorer", help="The scorer to correct: learned (on QAP, the default) or route.")
]
Variations = Annotated[
    int | None,
    Option(help="Use this many variations of each instance; 24 for a lone or a fully stocked one."),
]


def label(
    paths: Sources = None,
    out: Annotated[Path, Option(help="The folder for the labels. Those already in it are kept.")] = Path(
        "labels"
    ),
    generate: Generate = 0,
    variations: Variations = None,
    scorer: Trained = None,
    list_size: Annotated[int, Option(help="Candidates in a list.")] = 20,
    effort: Annotated[float, Option(help="Scales the solver's work for each candidate.")] = 1.0,
    seed: options.Seed = 0,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Make lists of candidates with their true costs, to train on."""
    from slaptorch.runtime.executors import cluster

    scorer = scorer or "learned"
    instances = _instances(paths or [], generate, variations, seed, scorer)
    with cluster(scheduler) as executor, console.counting_bar("labelled", None) as count:
        files = st.ranking.label(
            instances,
            out,
            list_size=list_size,
            seed=seed,
            effort=effort,
            scorer=scorer,
            executor=executor,
            on_file=count,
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
    scorer: Trained = None,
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
    """Train a scorer's correction, first labelling any instances given. A stopped run resumes."""
    from slaptorch.ranking.labels import SUFFIX
    from slaptorch.runtime.executors import cluster
    from slaptorch.scoring.checkpoint import load_network

    recipe = st.ranking.Recipe(
        epochs=epochs, patience=patience, learning_rate=learning_rate, loss=loss, seed=seed
    )
    require_writable(out)
    started = "learned" if start in (None, "learned") else load_network(start).reads.scorer
    if start and (scorer or started) != started:
        raise InputError(f"--start {start} is for the {started} scorer, not for --scorer {scorer}")
    scorer = scorer or started
    files = [path for path in paths or () if path.name.endswith(SUFFIX) or any(path.glob(f"*{SUFFIX}"))]
    if (sources := [path for path in paths or () if path not in files]) or generate or not files:
        instances = _instances(sources, generate, variations, seed, scorer)
        with cluster(scheduler) as executor, console.counting_bar("labelled", None) as count:
            files += st.ranking.label(
                instances,
                Path(f"{out}.work", "labels"),
                seed=seed,
                scorer=scorer,
                executor=executor,
                on_file=count,
            )
    hardware = {"accelerator": accelerator, "devices": int(devices) if devices.isdecimal() else devices}
    bar = sys.stdout.isatty() and not as_json
    done = st.ranking.train(files, out, start=start, recipe=recipe, enable_progress_bar=bar, **hardware)
    line = f"Validation NDCG: from {done.initial_ndcg:.3f} to {done.best_ndcg:.3f} in {done.epochs} epochs"
    console.report(as_json, asdict(done), [line, *console.written(out, done.metrics)])


def _instances(
    paths: list[Path], generate: int, variations: int | None, seed: int, scorer: str
) -> Iterator["Instance"]:
    from slaptorch.io.collections import instances_at

    if not paths and not generate:
        raise InputError("name instances or labels, or ask for generated ones with --generate")
    files = [file for path in paths for file in instances_at(path)]

    def each() -> Iterator["Instance"]:
        for instance in map(st.read, files):
            needs_them = len(files) == 1 or not instance.skus_to_slot
            wanted = variations or (_VARIATIONS if needs_them else 0)
            yield from (
                st.ranking.variations(instance, wanted, seed=seed, complete=scorer == "route")
                if wanted
                else [instance]
            )
        if generate:
            corpus = st.ranking.generate_histories if scorer == "route" else st.ranking.generate_corpus
            yield from corpus(generate, seed=seed)

    return each()
