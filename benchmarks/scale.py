"""Time and peak memory on generated warehouses with racks, each case in a process of its own."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from common import parser, peak_gigabytes, table

import slaptorch as st


def times(factor: int, **changes: Any) -> dict[str, Any]:
    """A little more than `factor` times the largest L17_533 instance."""
    sizes = {"orders": 1000, "products": 2000, "to_slot": 200, "locations": 2500}
    return (
        {name: size * factor for name, size in sizes.items()}
        | {"cart": 14, "lines": 2.2, "skew": 0.3}
        | changes
    )


CASES = {
    "1x": times(1),
    "3x": times(3),
    "10x": times(10),
    "10x, irregular": times(10, layout="irregular"),
    "10x, best-seller": times(10, best_seller=1 / 3),
    "10x, all to slot": times(10, to_slot=20_000),
}


def measure(name: str, seconds: float, method: str) -> tuple[object, ...]:
    """One row of the table."""
    st.solve(st.generate_instance(), iterations=1)  # Kernels are loaded before any clock starts.
    began = time.perf_counter()
    instance = st.generate_instance(**CASES[name])
    set_up = time.perf_counter() - began
    result = st.solve(instance, time_limit=seconds, method=method)
    first = result.history[0]
    figures = (
        set_up,
        first.seconds,
        result.seconds,
        st.check(instance, result.plan) / first.cost,
        peak_gigabytes(),
    )
    return name, *(f"{figure:.2f}" for figure in figures)


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("cases", nargs="*", default=list(CASES))
    options.add_argument("--seconds", type=float, default=10)
    options.add_argument("--method", default="joint")
    given = options.parse_args()
    header = ("Case", "Set-up (s)", "First plan (s)", "Solve (s)", "Cost / first plan", "Peak GB")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        table(
            header,
            (fresh.submit(measure, name, given.seconds, given.method).result() for name in given.cases),
        )
