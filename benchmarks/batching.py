"""Batching alone: against SBI's published results, against the best known values, and on a year of orders."""

import csv
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import DATA, checked_cost, instance_files, layout_of, parser, read, table

import slaptorch as st
from slaptorch.model.floors.matrix import MatrixFloor

FAULTY_RECORDS = {"c290_f8e7", "c285_8083"}  # Their published solutions leave orders out.
_ROUNDING = 1e-3  # of a gap, in percent


def published(seconds: float, seed: int) -> None:
    """OBP_instances, by layout."""
    runs = defaultdict(list)
    for path in instance_files("OBP_instances"):
        if path.stem not in FAULTY_RECORDS:
            instance = read(path)
            cost = checked_cost(path, instance, st.evaluate(instance, time_limit=seconds, seed=seed))
            for group in (layout_of(path), "all"):
                runs[group].append((cost / instance.record, cost - instance.record))
    rows = [
        (layout, len(group), np.mean([ratio for ratio, _ in group]), max(excess for _, excess in group))
        for layout, group in sorted(runs.items())
    ]
    table(("Layout", "Instances", "Mean cost / published", "Greatest excess"), rows)


def best_known(name: str, *, only_open: bool = False) -> dict[Path, float]:
    """The instances of a collection of table folders, with their best known costs."""
    file = DATA / name / ("optima.csv" if name == "batching-optima" else "best.csv")
    rows = csv.DictReader(file.read_text().splitlines())
    wanted = (row for row in rows if not only_open or row.get("proven") == "false")
    return {DATA / name / row["instance"]: float(row.get("best") or row["optimum"]) for row in wanted}


def cost_of(
    path: Path, seconds: float, seed: int, *, as_matrix: bool = False, workers: int | None = None
) -> float:
    """That of a checked plan. `as_matrix` hides the aisles, so that the general router has to do."""
    instance = given = read(path)
    if as_matrix:
        warehouse = instance.warehouse
        floor = MatrixFloor(warehouse.distances[np.ix_(warehouse.point, warehouse.point)])
        given = replace(instance, warehouse=replace(warehouse, floor=floor))
    return checked_cost(path, instance, st.solve(given, time_limit=seconds, seed=seed, workers=workers).plan)


def gaps(name: str, seconds: float, seed: int) -> None:
    """One collection, with every miss."""
    known = best_known(name.removesuffix("-matrix"))
    costs = {path: cost_of(path, seconds, seed, as_matrix=name.endswith("-matrix")) for path in known}
    found = {path.name: 100 * (cost / known[path] - 1) for path, cost in costs.items()}
    reached = sum(gap < _ROUNDING for gap in found.values())
    row = name, seconds, len(found), reached, np.mean([*found.values()]), max(found.values())
    table(("Set", "Seconds", "Instances", "At or below the best known", "Mean gap (%)", "Worst (%)"), [row])
    table(("Instance", "Gap (%)"), [(each, gap) for each, gap in found.items() if abs(gap) >= _ROUNDING])


def open_instances(seconds: float, seed: int) -> None:
    """Those of henn and muter whose optimum is not known, each on one core."""
    known = best_known("henn", only_open=True) | best_known("muter", only_open=True)
    with ProcessPoolExecutor() as pool:
        costs = pool.map(partial(cost_of, seconds=seconds, seed=seed, workers=1), known)
        rows = (
            (f"{path.parent.name}/{path.name}", known[path], f"{cost:.1f}", 100 * (cost / known[path] - 1))
            for path, cost in zip(known, costs, strict=True)
        )
        table(("Instance", "Best known", "Found", "Gap (%)"), rows)


def year(seconds: float, seed: int) -> None:
    """All of retail in 10 s, against a long run."""
    instance = read(path := DATA / "retail")
    costs = [
        checked_cost(path, instance, st.evaluate(instance, time_limit=limit, seed=seed))
        for limit in (10, seconds)
    ]
    table(("In 10 s", f"In {seconds:g} s", "Gap (%)"), [(*costs, 100 * (costs[0] / costs[1] - 1))])


if __name__ == "__main__":
    sets = {
        "henn": 2,
        "muter": 2,
        "henn-matrix": 10,
        "foodmart": 1,
        "guo": 1,
        "scattered": 0.5,
        "batching-optima": 2,
    }
    parts = {name: (partial(gaps, name), seconds) for name, seconds in sets.items()}
    parts |= {"published": (published, 0.1), "open": (open_instances, 60), "year": (year, 300)}
    options = parser(__doc__)
    options.add_argument("parts", nargs="+", choices=parts)
    options.add_argument("--seconds", type=float, help="by default, those of docs/benchmarks.md")
    options.add_argument("--seed", type=int, default=0)
    given = options.parse_args()
    for run, seconds in map(parts.get, given.parts):
        run(given.seconds or seconds, given.seed)
