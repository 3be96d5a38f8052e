"""How long the report on a year of orders takes to write, and how large it is.

The result is made up, since a search would take far longer than the report and does not change its cost:
products are exchanged in pairs, and orders are batched as they come."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import long_history, parser, table

import slaptorch as st
from slaptorch.model.plan import build_plan
from slaptorch.reslotting.moves import Chain, MoveList
from slaptorch.reslotting.result import Comparison
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.budget import Progress
from slaptorch.search import Effort

CART = 4


def unsearched_plan(instance: st.Instance, assignment: Ints) -> st.Plan:
    """Carts filled with each wave's orders in turn, and points visited in the order of their numbers."""
    orders, points = instance.orders, len(instance.warehouse.points)
    place_in_wave = np.arange(len(orders.ids)) - np.searchsorted(orders.wave, orders.wave)
    batch = np.cumsum(place_in_wave % CART == 0) - 1
    stops = np.unique(batch[orders.of_line] * points + instance.warehouse.point[assignment[orders.product]])
    return build_plan(instance, assignment, batch, np.divmod(stops, points))


def made_up_result(instance: st.Instance, moves: int) -> st.Reslotting:
    """`moves` products exchanged in random pairs."""
    pairs = np.random.default_rng(0).permutation(len(instance.products.ids))[: moves // 2 * 2].reshape(-1, 2)
    after = instance.products.location.copy()
    after[pairs] = after[pairs[:, ::-1]]
    plan = unsearched_plan(instance, after)
    before = replace(plan, cost=1.2 * plan.cost)  # The report reads only its cost.
    listed = MoveList(instance, after, Effort(1.0, 0.0))
    chains = tuple(Chain(listed.chain(pair), plan.cost / 50 / rank) for rank, pair in enumerate(pairs, 1))
    return st.Reslotting(
        plan=plan,
        before=before,
        chains=chains,
        fitted=Comparison(before, plan, 0.0),
        held_out=None,
        seconds=1.0,
        interrupted=False,
        history=(Progress(0.0, 0, 0.0, before.cost), Progress(1.0, 1, 1.0, plan.cost)),
    )


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--moves", type=int, default=6000)
    given = options.parse_args()
    instance = long_history()
    result = made_up_result(instance, given.moves)
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()  # `st.report` loads on first use, so this includes loading matplotlib.
        st.report.write_report(path := Path(folder, "report.html"), instance, result)
        seconds, megabytes = time.perf_counter() - began, path.stat().st_size / 1e6
    row = len(instance.orders.product), len(result.plan.batches), result.relocations, seconds, megabytes
    table(("Lines", "Batches", "Moves", "Written (s)", "Size (MB)"), [row])
