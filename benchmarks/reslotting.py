"""Held-out savings on picking-lines: `reslot` against re-slotting by pick frequency."""

import time
from pathlib import Path

from common import DATA, parser, peak_gigabytes, table

import slaptorch as st
from slaptorch.reslotting.frequency import by_frequency
from slaptorch.reslotting.result import compare, split_by_time
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.threads import ThreadPool

HOLDOUT = 0.25
MEASURING_SECONDS = 6.0


def row(max_moves: int, seed: int) -> tuple[object, ...]:
    """Both sets of moves are chosen on the earlier days, and measured alike on the later ones."""
    began = time.perf_counter()
    instance = st.read(
        DATA / "picking-lines" / "df_lines.csv", settings=Path(__file__).with_name("picking-lines.toml")
    )
    result = st.reslot(instance, max_moves=max_moves, holdout=HOLDOUT, seed=seed)
    seconds, today = time.perf_counter() - began, instance.products.location
    earlier, later = split_by_time(instance, HOLDOUT)
    ours = today.copy()
    ours[:] = [instance.warehouse.index[result.plan.assignment[sku]] for sku in instance.products.ids]
    savings = []
    with ThreadPool() as threads:
        for after in (ours, by_frequency(earlier, today, max_moves)):
            found = compare(
                later, (today, after), lambda share: Budget(MEASURING_SECONDS * share, None), seed, threads
            )
            savings.append(f"{found.share:.1%} ({(after != today).sum()} moves)")
    return (
        max_moves,
        seed,
        *savings,
        f"{result.fitted.share:.1%}",
        f"{seconds:.0f}",
        f"{peak_gigabytes():.2f}",
    )


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=2)
    seeds = range(options.parse_args().seeds)
    header = "Held out: reslot", "Held out: by frequency", "Earlier days: reslot", "Seconds", "Peak GB"
    table(("Most moves", "Seed", *header), (row(moves, seed) for moves in (50, 200) for seed in seeds))
