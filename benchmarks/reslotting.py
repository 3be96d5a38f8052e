"""Re-slotting: held-out savings on picking-lines, and time and memory on a long generated history."""

import time
from pathlib import Path

from common import DATA, long_history, parser, peak_gigabytes, table

import slaptorch as st

HOLDOUT = 0.25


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
    options.add_argument("part", choices=["picking-lines", "scale"])
    options.add_argument("--seeds", type=int, default=1)
    options.add_argument("--layout", default="aisles")
    options.add_argument("--moves", type=int)
    given = options.parse_args()
    if given.part == "scale":
        scale(given.layout, given.moves)
    else:
        picking_lines(given.seeds)
