"""A solve beside twice as many busy processes as cores, against the same solve on an idle machine."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from common import LARGEST, parser, read, table

import slaptorch as st
from slaptorch.runtime.cores import core_count

LIMIT = 2.0
SEEDS = range(3)


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    """Processes that do nothing but use a core each."""
    with ExitStack() as cleanup:
        for _ in range(count):
            process = cleanup.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            cleanup.callback(process.kill)
        yield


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
