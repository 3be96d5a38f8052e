"""A solve beside twice as many busy processes as cores, against the same solve on an idle machine."""

import time

import numpy as np
from common import LARGEST, busy_processes, parser, read, table

import slaptorch as st
from slaptorch.runtime.cores import core_count

LIMIT = 2.0
SEEDS = range(3)


def solves(instance: st.Instance, **options: str) -> tuple[float, float]:
    """The longest time and the mean cost."""
    seconds, costs = [], []
    for seed in SEEDS:
        began = time.perf_counter()
        costs.append(st.solve(instance, time_limit=LIMIT, seed=seed, **options).plan.cost)
        seconds.append(time.perf_counter() - began)
    return max(seconds), float(np.mean(costs))


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--scorer", default="qap")
    options.add_argument("--generated", action="store_true", help="use a generated instance, not c2116_b1a1")
    given = options.parse_args()
    instance, rows = st.generate_instance(seed=0) if given.generated else read(LARGEST), []
    for method in ("joint", "qap-sbi"):
        st.solve(instance, iterations=1, method=method, scorer=given.scorer)
        idle = solves(instance, method=method, scorer=given.scorer)
        with busy_processes(2 * core_count()):
            busy = solves(instance, method=method, scorer=given.scorer)
        rows.append((method, idle[0] / LIMIT, busy[0] / LIMIT, idle[1], busy[1] / idle[1]))
    table(("Method", "Idle time / limit", "Busy time / limit", "Idle cost", "Busy cost / idle cost"), rows)
