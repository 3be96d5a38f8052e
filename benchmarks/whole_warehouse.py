"""Drawing, scoring and solving with every product of a warehouse to slot, on a year of orders.

Each part is a process of its own, so that the peak memory is that part's."""

import time
from collections.abc import Callable
from typing import TypeVar

from common import DATA, long_history, parser, peak_gigabytes, table

import slaptorch as st
from slaptorch.scoring.candidates.sampler import Sampler

T = TypeVar("T")
COUNT = 256


def warehouse(name: str) -> st.Instance:
    """`retail`, or a generated one of 150,000 orders and 8,000 products."""
    if name == "retail":
        return st.read(DATA / "retail").unslot()
    return long_history("conventional").unslot()


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """A result, and the seconds that it took."""
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def score(instance: st.Instance, part: str) -> None:
    """Candidates a second, when drawn and when scored."""
    sampler = Sampler(instance, seed=0)
    sampler.draw_near(1, sampler.draw(1)[0], 4)
    candidates, drawing = timed(lambda: sampler.draw(COUNT))
    nearby = timed(lambda: sampler.draw_near(COUNT, candidates[0], 4))[1]
    scorer, set_up = timed(lambda: {"qap": st.QAPScorer, "learned": st.LearnedScorer}[part](instance))
    rates = [round(COUNT / seconds) for seconds in (drawing, nearby, timed(lambda: scorer(candidates))[1])]
    table(
        ("Drawn / s", "Drawn nearby / s", "Scored / s", "Set-up (s)", "Peak GB"),
        [(*rates, set_up, peak_gigabytes())],
    )


def solve(instance: st.Instance, method: str, limit: float) -> None:
    """How closely the time limit is kept, and what the search gains on its first plan."""
    result = st.solve(instance, method=method, time_limit=limit)
    stages = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in result.timings.items())
    gain = result.plan.cost / result.history[0].cost
    row = result.method, result.seconds / limit, gain, len(result.evaluations), peak_gigabytes(), stages
    table(("Ran as", "Time / limit", "Cost / first cost", "Evaluated", "Peak GB", "Seconds"), [row])


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("warehouse", choices=["retail", "generated"])
    options.add_argument("part", choices=["qap", "learned", "joint", "qap-sbi"])
    options.add_argument("--time", type=float, default=20.0)
    given = options.parse_args()
    instance = warehouse(given.warehouse)
    print(instance, f"{len(instance.orders.product):,} lines, {peak_gigabytes():.2f} GB at the start\n")
    if given.part in ("qap", "learned"):
        score(instance, given.part)
    else:
        solve(instance, given.part, given.time)
