"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from slaptorch.cli.stray_output import python_only_stdout


def _guard_stdout(context: Context, as_json: bool) -> bool:
    if as_json:
        context.with_resource(python_only_stdout())
    return as_json


Source = Annotated[
    Path, Argument(metavar="PATH", help="A benchmark file, a folder of tables, a workbook or a CSV export.")
]
Seconds = Annotated[float | None, Option("--time", metavar="SECONDS", help="The time limit.")]
Iterations = Annotated[int | None, Option(help="A budget in iterations, which makes the result repeatable.")]
Seed = Annotated[int, Option(help="The seed for all random choices.")]
MoveCost = Annotated[
    float, Option(help="The fixed effort of a move: minutes if the settings have times, else a distance.")
]
MoveCostPerDistance = Annotated[float, Option(help="The effort for each unit that a product is carried.")]
Method = Annotated[str | None, Option(help="joint, descent, anneal, or qap-sbi for the paper's method.")]
Scorer = Annotated[
    str | None, Option(help="What scores candidates: qap, learned, route, random or a checkpoint's path.")
]
Device = Annotated[str, Option(help="Where candidates are scored: cpu, cuda, mps...")]
Workers = Annotated[int | None, Option(help="The most cores to use; by default all.")]
Distance = Annotated[str, Option(help="exact, or floor for the paper's Conventional records.")]
Layout = Annotated[Path | None, Option(help="A benchmark's layout file, if not beside or above it.")]
Settings = Annotated[Path | None, Option(help="The warehouse.toml for tables, if not beside them.")]
PlanFile = Annotated[Path | None, Option("--out", help="Write the plan to this JSON file.")]
Report = Annotated[Path | None, Option(help="Write a self-contained HTML report to this file.")]
Wms = Annotated[
    Path | None, Option(help="Write the products and their new locations, for import into a WMS.")
]
WmsHeadings = Annotated[
    str | None,
    Option(metavar="LINE", help='The first line of that file, such as "Item;Bin" or "Item,From,To".'),
]
Json = Annotated[bool, Option("--json", callback=_guard_stdout, help="Print the summary as JSON.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Folder = Annotated[Path, Argument(help="A folder with instances in or below it.")]
