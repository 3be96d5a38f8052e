"""Drawing, scoring and solving with every product of a real warehouse to slot.

qap, route, learned   candidates a second on all the orders, whole and as four moves
solve                 the default search against the named ones, on some days
year                  the default search on all the orders, with no options

Each part is a process of its own, so that the peak memory is that part's."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import torch
from common import DATA, in_plain_torch, median_seconds, parser, peak_gigabytes, read, table

import slaptorch as st

T = TypeVar("T")
SCORERS = {"qap": st.QAPScorer, "route": st.RouteScorer, "learned": st.LearnedScorer}
WHOLE, PLAIN, MOVES = 256, 64, 100_000  # candidates in one call
TURNS = 3


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """A result, and the seconds that it took."""
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def score(instance: st.Instance, part: str, policy: str) -> None:
    """The baseline is the same scorer in plain torch. Every way to score must give the same values."""
    candidates = st.generate_candidates(instance, WHOLE, policy=policy)
    base, (scorer, set_up) = candidates[0], timed(lambda: SCORERS[part](instance))
    scorer.around(base)  # Its kernels load.
    around, tabling = timed(lambda: scorer.around(base))
    columns, locations = st.generate_moves(instance, base, MOVES)
    copies = base.repeat(8, 1).scatter(1, columns[:8], locations[:8])
    for found in (scorer(copies), around(columns[:8], locations[:8])):
        torch.testing.assert_close(found, in_plain_torch(lambda: scorer(copies))(), rtol=1e-6, atol=0)
    methods = {
        "whole, in plain torch": (PLAIN, in_plain_torch(lambda: scorer(candidates[:PLAIN]))),
        "whole": (WHOLE, lambda: scorer(candidates)),
        "four moves": (MOVES, lambda: around(columns, locations)),
        "generate_moves": (MOVES, lambda: st.generate_moves(instance, base, MOVES)),
    }
    # In turns, so that a machine whose speed drifts treats all methods alike.
    turns = [
        [
            count / (median_seconds(work, 3) if count == MOVES else timed(work)[1])
            for count, work in methods.values()
        ]
        for _ in range(TURNS)
    ]
    rates = np.median(turns, axis=0)
    ratios = ["", *(f"{ratio:,.1f}" for ratio in rates[1:] / rates[:-1])]
    table(
        (part, "Per second", "Times the row above"),
        zip(methods, (f"{rate:,.0f}" for rate in rates), ratios, strict=True),
    )
    table(("Set-up (s)", "around (s)", "Peak GB"), [(set_up, tabling, peak_gigabytes())])


def solve(instance: st.Instance, days: int, limit: float) -> None:
    """On the last `days` of the first three quarters, at equal time, set-up included."""
    waves = instance.orders.wave
    end = 3 * (waves.max() + 1) // 4
    instance = replace(instance, orders=instance.orders.where((waves >= end - days) & (waves < end)))
    searches = {
        "qap-sbi, route": {"method": "qap-sbi", "scorer": "route"},
        "joint": {"method": "joint"},
        "default": {},
    }
    results = {name: st.solve(instance, time_limit=limit, **options) for name, options in searches.items()}
    loop = results["qap-sbi, route"].plan.cost
    rows = [
        (name, each.method, each.plan.cost, each.plan.cost / loop, each.seconds / limit)
        for name, each in results.items()
    ]
    table((f"{days} days", "Ran as", "Cost", "Over the loop's", "Time / limit"), rows)


def year(instance: st.Instance) -> None:
    """How closely the default time limit is kept, and what the search gains on the joint one."""
    results = [st.solve(instance), st.solve(instance, method="joint")]
    rows = [
        (each.method, each.seconds, each.plan.cost, each.plan.cost / results[1].plan.cost) for each in results
    ]
    table(("Ran as", "Seconds", "Cost", "Over the joint search's"), rows)
    print(f"Peak: {peak_gigabytes():.2f} GB")


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("warehouse", choices=["retail", "tafeng"])
    options.add_argument("part", choices=[*SCORERS, "solve", "year"])
    options.add_argument("--policy", default="zones", help="that draws the whole candidates")
    options.add_argument("--days", type=int, nargs="+", default=[8, 15])
    options.add_argument("--time", type=float, default=20.0)
    given = options.parse_args()
    opened = read(DATA / given.warehouse).unslot()
    print(opened, f"{len(opened.orders.product):,} lines\n")
    if given.part in SCORERS:
        score(opened, given.part, given.policy)
    elif given.part == "year":
        year(opened)
    else:
        for count in given.days:
            solve(opened, count, given.time)
