"""Batching alone: against SBI's published results, and against proven optima."""

import csv
from collections import defaultdict

import numpy as np
from common import DATA, checked_cost, instance_files, layout_of, parser, read, table

import slaptorch as st

FAULTY_RECORDS = {"c290_f8e7", "c285_8083"}  # Their published solutions leave orders out.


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


def optima(seconds: float, seed: int) -> None:
    """batching-optima, with every miss."""
    folder, gaps = DATA / "batching-optima", {}
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        instance = read(path := folder / row["instance"])
        cost = checked_cost(path, instance, st.evaluate(instance, time_limit=seconds, seed=seed))
        gaps[row["instance"]] = 100 * (cost / float(row["optimum"]) - 1)
    misses = {name: gap for name, gap in gaps.items() if gap > 1e-6}
    table(
        ("Instances", "Optimal", "Mean gap (%)"),
        [(len(gaps), len(gaps) - len(misses), np.mean([*gaps.values()]))],
    )
    table(("Missed", "Gap (%)"), misses.items())


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("part", choices=["published", "optima"])
    options.add_argument("--seconds", type=float, help="default: 0.1 for published, 2 for optima")
    options.add_argument("--seed", type=int, default=0)
    given = options.parse_args()
    run, default = (published, 0.1) if given.part == "published" else (optima, 2.0)
    run(given.seconds or default, given.seed)
