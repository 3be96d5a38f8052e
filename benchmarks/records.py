"""Plans for L17_533 against the published records."""

import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from common import checked_cost, large, layout_of, parser, read, small, table

import slaptorch as st


def solved(path: Path, seconds: float, **options: object) -> tuple[float, float, float]:
    """Cost over record, cost less record, and seconds past the limit."""
    instance, began = read(path), time.perf_counter()
    plan = st.solve(instance, time_limit=seconds, **options).plan
    overrun = time.perf_counter() - began - seconds
    cost = checked_cost(path, instance, plan)
    return cost / instance.record, cost - instance.record, overrun


def rebatched(path: Path, seconds: float) -> float:
    """The published assignment's cost under our batching, over the record."""
    instance, published = read(path), st.read_assignment(path.with_name(f"{path.stem}_sol.json"))
    return (
        checked_cost(path, instance, st.evaluate(instance, published, time_limit=seconds)) / instance.record
    )


def by_layout(paths: list[Path], seconds: float, method: str, *, published: bool) -> None:
    """One run for each instance."""
    runs = defaultdict(list)
    for path in paths:
        run = *solved(path, seconds, method=method), rebatched(path, seconds) if published else np.nan
        for group in {layout_of(path), "all"}:
            runs[group].append(run)
    rows = [
        (layout, len(group), *np.mean(group, axis=0)[[0, 3]], *np.max(group, axis=0)[:3])
        for layout, group in sorted(runs.items())
    ]
    header = (
        "Cost / record",
        "Published slots, our batching",
        "Worst cost / record",
        "Most above",
        "Overrun (s)",
    )
    table(("Layout", "Instances", *header), rows)


def by_scorer(paths: list[Path], seconds: float, method: str) -> None:
    """Each scorer at the same wall time, set-up included, with the paired difference to QAP."""
    scorers = ("qap", "random", "learned")
    ratios = np.array(
        [[solved(path, seconds, method=method, scorer=name)[0] for name in scorers] for path in paths]
    )
    gaps = ratios - ratios[:, :1]
    errors = gaps.std(axis=0, ddof=1) / len(paths) ** 0.5
    table(
        ("Scorer", "Cost / record", "Less QAP's", "Standard error"),
        zip(scorers, ratios.mean(0), gaps.mean(0), errors, strict=True),
    )


def by_time(paths: list[Path]) -> None:
    """Separate runs at each budget."""
    budgets = (1, 3, 10, 30, 60)
    rows = ((path.stem, *(solved(path, seconds)[0] for seconds in budgets)) for path in paths)
    table(("Instance", *(f"{seconds} s" for seconds in budgets)), rows)
    firsts = [st.solve(read(path), time_limit=0.1).history[0].seconds for path in paths]
    table(("Instance", "First plan (s)"), zip((path.stem for path in paths), firsts, strict=True))


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("part", choices=["layouts", "scorers", "time"])
    options.add_argument(
        "--large", type=int, metavar="N", help="N large instances, in place of the small ones"
    )
    options.add_argument("--every", type=int, default=1, metavar="K", help="take every K-th instance")
    options.add_argument("--seconds", type=float, help="default: 1 for small instances, 10 for large")
    options.add_argument("--method", default="joint")
    options.add_argument("--published", action="store_true", help="also batch the published assignments")
    given = options.parse_args()
    chosen = (large(given.large) if given.large else small())[:: given.every]
    limit = given.seconds or (10 if given.large else 1)
    st.solve(read(chosen[0]), iterations=1)  # Kernels are loaded before any clock starts.
    if given.part == "layouts":
        by_layout(chosen, limit, given.method, published=given.published)
    elif given.part == "scorers":
        by_scorer(chosen, limit, given.method)
    else:
        by_time(chosen)
