"""Re-slotting beside the frequency rule, and how soundly it measures.

real           held-out savings on retail and tafeng
generated      the same on sites that differ in orders, cart, tail, empty space, depot and floor
happychic      the same on a real floor, with 50 moves and a few days
picking-lines  the same on a short history
measuring      the saving that reslot reports, idle and beside busy processes, against a thorough measurement
evaluate       the default budget of evaluate, against ten times its work
scale          time and memory on a long generated history
"""

import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from common import DATA, busy_processes, long_history, parser, peak_gigabytes, stocked, table

import slaptorch as st
from slaptorch.engine.sufficiency import default_budget, needed_work
from slaptorch.model.practice import Practice
from slaptorch.reslotting.demand import split_by_time

HOLDOUT = 0.25
USUAL = {"layout": "aisles", "products": 1000, "locations": 1100, "lines": 5, "cart": 6, "correlation": 0.3}
SITES: dict[str, dict[str, Any]] = {
    "Usual": {},
    "Single lines, one to a cart": {"lines": 1, "cart": 1},
    "Short orders, large carts": {"lines": 2, "cart": 20},
    "Long orders": {"lines": 25, "cart": 3, "dispersion": 1},
    "Long tail": {"products": 4000, "locations": 4200, "skew": 0.6},
    "Few best sellers, with seasons": {"skew": 1.3, "drift": 1},
    "Three quarters empty": {"locations": 4000},
    "Depot in the middle": {"depot": 0.5},
    "Open floor": {"layout": "open"},
    "Irregular racks": {"layout": "irregular"},
    "First come, S-shape": {"practice": Practice("first-come", "s-shape")},
    "First come, in sequence": {"practice": Practice("first-come", "location-sequence")},
}
GENERATED_LINES = 40_000


def held_out(instance: st.Instance, **options: Any) -> tuple[float, float, st.Reslotting]:
    """The savings of reslot and of the frequency rule on the last quarter of the days."""
    result = st.reslot(instance, holdout=HOLDOUT, **options)
    assert result.held_out is not None
    return result.held_out.share, result.held_out.by_frequency or 0.0, result


def real(seconds: float) -> None:
    """From the stocking by product code, and from stale ABC classes."""
    rows = []
    for name in ("retail", "tafeng"):
        for start, instance in (("by code", stocked(name, None)), ("ABC", stocked(name, "abc"))):
            for moves in (200, 1000, None):
                ours, rule, result = held_out(instance, max_moves=moves, time_limit=seconds)
                rows.append(
                    (name, start, moves or "any", f"{ours:.1%}", f"{rule:.1%}", f"{result.seconds:.1f}")
                )
    table(("History", "Start", "Moves", "reslot", "By frequency", "Seconds"), rows)


def generated_site(
    seed: int, practice: Practice | None = None, depot: float = 0, **changes: Any
) -> st.Instance:
    """48 days. On aisles, the depot is that share of the way along the front."""
    sizes = USUAL | changes
    instance = st.generate_instance(
        orders=GENERATED_LINES // sizes["lines"], to_slot=0, waves=48, seed=seed, **sizes
    )
    xy = instance.warehouse.xy.copy()
    if sizes["layout"] == "aisles":
        xy[:2, 0] = np.quantile(xy[2:, 0], depot, method="lower")
    return replace(instance, warehouse=replace(instance.warehouse, xy=xy), practice=practice or Practice())


def generated(seed: int, iterations: int) -> None:
    """The work is counted, so the figures do not depend on the machine."""
    rows, ratios = [], []
    for name, changes in SITES.items():
        instance, cells = generated_site(seed, **changes), []
        for moves in (100, None):
            ours, rule, result = held_out(instance, max_moves=moves, iterations=iterations)
            ratios.append(ours / rule)
            cells += [f"{ours:.1%}" + " (the rule's)" * result.follows_rule, f"{rule:.1%}"]
        rows.append((name, *cells))
        print(*rows[-1], sep=" | ", flush=True)
    table(("Site", "100 moves", "By frequency", "Any number", "By frequency"), rows)
    print(f"Ratio to the rule: worst {min(ratios):.2f}, mean {np.mean(ratios):.2f}")


def measuring(seconds: float) -> None:
    """retail with 200 moves and one worker."""
    instance, rows = st.read(DATA / "retail"), []
    later = split_by_time(instance, HOLDOUT)[1]
    today = st.evaluate(later, iterations=400).cost
    for busy in (0, 6):
        with busy_processes(busy):
            began = time.perf_counter()
            ours, rule, result = held_out(instance, max_moves=200, time_limit=seconds, workers=1)
            took = time.perf_counter() - began
        assert result.held_out is not None
        thorough = 1 - st.evaluate(later, result.plan.assignment, iterations=400).cost / today
        interval = "{:.1%} to {:.1%}".format(*result.held_out.interval) if result.held_out.interval else ""
        days = f"{result.held_out.measured_days} of {len(result.held_out.days)}"
        rows.append((busy, f"{took:.1f}", days, f"{ours:.2%}", interval, f"{thorough:.2%}", f"{rule:.1%}"))
    table(
        (
            "Busy processes",
            "Seconds",
            "Days batched well",
            "Reported",
            "Interval",
            "Thorough",
            "By frequency",
        ),
        rows,
    )


def evaluate() -> None:
    """retail as it is stocked."""
    instance, began = st.read(DATA / "retail"), time.perf_counter()
    cost, took = st.evaluate(instance).cost, time.perf_counter() - began
    thorough = st.evaluate(
        instance, iterations=10 * (default_budget(needed_work(instance)).iterations or 1)
    ).cost
    table(("Seconds", "Default", "Ten times the work", "Ratio"), [(took, cost, thorough, cost / thorough)])


def happychic(seeds: int, seconds: float) -> None:
    """Both zones of the site. Its few days are taken as the known future, and the latest waves are held
    out."""
    rows = []
    for folder in sorted((DATA / "happychic").iterdir()):
        for seed in range(seeds):
            ours, rule, result = held_out(st.read(folder), max_moves=50, time_limit=seconds, seed=seed)
            rows.append((folder.name, seed, *(f"{share:.1%}" for share in (ours, rule, result.fitted.share))))
    table(("Zone", "Seed", "Held out: reslot", "Held out: by frequency", "Earlier days"), rows)


def picking_lines(seeds: int) -> None:
    """Both sets of moves are chosen on the earlier days, and measured alike on the later ones."""
    settings = Path(__file__).with_name("picking-lines.toml")
    instance, rows = st.read(DATA / "picking-lines" / "df_lines.csv", settings=settings), []
    for moves in (50, 200):
        for seed in range(seeds):
            result = st.reslot(instance, max_moves=moves, holdout=HOLDOUT, seed=seed)
            assert result.held_out is not None
            shares = result.held_out.share, result.held_out.by_frequency, result.fitted.share
            rows.append((moves, seed, *(f"{share:.1%}" for share in shares), f"{result.seconds:.0f}"))
    table(
        ("Most moves", "Seed", "Held out: reslot", "Held out: by frequency", "Earlier days", "Seconds"), rows
    )


def scale(layout: str, moves: int | None) -> None:
    """The default 30 s, on 150,000 orders."""
    st.reslot(st.generate_instance(orders=4), iterations=1)  # So that the kernels are loaded.
    instance, began = long_history(layout), time.perf_counter()
    result = st.reslot(instance, max_moves=moves, holdout=HOLDOUT)
    assert result.held_out is not None
    measured = (
        time.perf_counter() - began,
        peak_gigabytes(),
        result.held_out.share,
        result.held_out.by_frequency,
    )
    header = "Floor", "Lines", "Moves", "Seconds", "Peak GB", "Held out: reslot", "By frequency"
    table(header, [(layout, len(instance.orders.product), result.relocations, *measured)])


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument(
        "part", choices=["real", "generated", "happychic", "picking-lines", "measuring", "evaluate", "scale"]
    )
    options.add_argument("--seeds", type=int, default=1, help="for happychic and picking-lines")
    options.add_argument("--seed", type=int, default=0, help="of the generated sites")
    options.add_argument("--iterations", type=int, default=6, help="for each generated site")
    options.add_argument("--seconds", type=float, default=30)
    options.add_argument("--layout", default="aisles")
    options.add_argument("--moves", type=int)
    given = options.parse_args()
    warnings.simplefilter("ignore", st.InputWarning)
    parts = {
        "real": lambda: real(given.seconds),
        "generated": lambda: generated(given.seed, given.iterations),
        "happychic": lambda: happychic(given.seeds, given.seconds),
        "picking-lines": lambda: picking_lines(given.seeds),
        "measuring": lambda: measuring(given.seconds),
        "evaluate": evaluate,
        "scale": lambda: scale(given.layout, given.moves),
    }
    parts[given.part]()
