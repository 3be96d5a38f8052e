"""Solving a folder of instances and comparing with their records."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, astuple, dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from slaptorch.errors import InputError, blame
from slaptorch.files import PathLike, make_folder, require_writable, write_csv
from slaptorch.io.benchmark_writer import write_assignment
from slaptorch.io.collections import find_instances, layout_name, read_for_records
from slaptorch.io.sources import read
from slaptorch.io.text import read_text
from slaptorch.model.instance import Instance
from slaptorch.parallel import run_jobs
from slaptorch.search.result import Result
from slaptorch.search.runs import for_executor, solve_seed

_VERSION = 1
_ROUNDING = 0.1  # published costs are this close to their routes' true length


@dataclass(frozen=True)
class Row:
    """One run on one instance."""

    instance: str  # its path within the folder
    layout: str
    seed: int
    cost: float
    record: float | None
    ratio: float | None  # cost over record
    seconds: float
    fingerprint: str
    settings: str
    version: int = _VERSION


@dataclass(frozen=True)
class Summary:
    """The runs on one layout, or on all."""

    layout: str
    instances: int
    runs: int
    mean_cost: float
    mean_ratio: float | None
    worst_ratio: float | None
    above_record: int  # runs more than 0.1 above it


def bench(
    folder: PathLike,
    out: PathLike,
    *,
    seeds: Iterable[int] = (0, 1, 2),
    distance: str | None = None,
    solutions: PathLike | None = None,
    executor: Executor | None = None,
    on_row: Callable[[Row], None] | None = None,
    **options: Any,
) -> list[Row]:
    """Solve every instance in and below `folder` with each seed, and keep the results in the CSV file
    `out`. Runs that `out` already has are not repeated. `options` are those of `solve`, which checks
    every plan.

    By default distances are those under which each record was set. Each instance's best assignment is
    written below the folder `solutions`, if given, in the benchmark's `_sol.json` form.
    """
    require_writable(out)
    paths = {path.relative_to(folder).as_posix(): path for path in find_instances(folder)}
    wanted, settings = list(dict.fromkeys(seeds)), _describe({**options, "distance": distance})
    rows = _earlier_rows(out, settings)
    target = None if solutions is None else make_folder(solutions)
    known: dict[str, tuple[float | None, str]] = {}

    def remaining() -> Iterator[tuple[Instance, list[tuple[str, int]]]]:
        for name, path in paths.items():
            instance = read_for_records(path) if distance is None else read(path, distance)
            known[name] = instance.record, instance.fingerprint
            done = [row for row in rows if row.instance == name]
            if any(row.fingerprint != instance.fingerprint for row in done):
                raise InputError(f"{out}: has results for another version of {path}; name a new file")
            if jobs := [(name, seed) for seed in wanted if seed not in [row.seed for row in done]]:
                yield instance, jobs

    for (name, seed), result in run_jobs(
        partial(_solve, for_executor(options, executor)), remaining(), executor
    ):
        if result.interrupted:
            raise KeyboardInterrupt
        (record, fingerprint), cost = known[name], result.plan.cost
        if target and all(cost < row.cost for row in rows if row.instance == name):
            folder_for_it = make_folder(target / Path(name).parent)
            write_assignment(result.plan, folder_for_it / f"{paths[name].resolve().stem}_sol.json")
        ratio = cost / record if record else None
        rows.append(
            Row(
                name,
                layout_name(paths[name]),
                seed,
                cost,
                record,
                ratio,
                result.seconds,
                fingerprint,
                settings,
            )
        )
        write_csv(out, [[field.name for field in fields(Row)], *map(astuple, rows)])
        if on_row:
            on_row(rows[-1])
    return sorted(
        (row for row in rows if row.instance in paths and row.seed in wanted),
        key=lambda row: (row.instance, row.seed),
    )


def summarise(rows: Sequence[Row]) -> list[Summary]:
    """A line for each layout, and a last one for all."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.layout].append(row)
    lines = []
    for layout, group in [*sorted(groups.items()), ("all", list(rows))] if rows else ():
        ratios = [row.ratio for row in group if row.ratio is not None]
        above = sum(row.record is not None and row.cost > row.record + _ROUNDING for row in group)
        counts = len({row.instance for row in group}), len(group)
        mean_ratio = fmean(ratios) if ratios else None
        lines.append(
            Summary(
                layout,
                *counts,
                fmean(row.cost for row in group),
                mean_ratio,
                max(ratios, default=None),
                above,
            )
        )
    return lines


def _solve(options: Mapping[str, Any], instance: Instance, job: tuple[str, int]) -> Result:
    with blame(job[0]):
        return solve_seed(options, instance, job[1])


def _describe(options: Mapping[str, Any]) -> str:
    """The options that decide results, as text that is the same in the next process."""

    def plain(value: Any) -> Any:
        if is_dataclass(value) and not isinstance(value, type):
            return asdict(value)
        return getattr(value, "__name__", type(value).__name__) if callable(value) else str(value)

    deciding = {name: value for name, value in options.items() if value is not None and name != "workers"}
    if "time_limit" in deciding:
        deciding["time_limit"] = float(deciding["time_limit"])
    return json.dumps(deciding, sort_keys=True, default=plain)


def _earlier_rows(path: PathLike, settings: str) -> list[Row]:
    if not Path(path).is_file():
        return []
    rows = []
    kinds: dict[str, Any] = {
        "seed": int,
        "cost": float,
        "record": float,
        "ratio": float,
        "seconds": float,
        "version": int,
    }
    for number, cells in enumerate(csv.DictReader(io.StringIO(read_text(path))), 2):
        try:
            parsed: dict[str, Any] = {
                name: kinds.get(name, str)(cell) if cell else None for name, cell in cells.items()
            }
            rows.append(Row(**parsed))
        except (TypeError, ValueError):
            raise InputError(
                f"{path}, row {number}: is not a row of bench results; name a new file"
            ) from None
        if rows[-1].version != _VERSION or rows[-1].settings != settings:
            raise InputError(
                f"{path}: holds results for other settings, {rows[-1].settings}; name a new file"
            )
    if not rows and read_text(path).strip():
        raise InputError(f"{path}: is not a file of bench results; name a new file")
    return rows
