"""What learning during a run gains, at an equal number of true costs.

Each case is two days of a history, with the 300 most picked products to slot. The true costs are:
  queues    the seconds of six pickers who wait for each other at the aisles
  slowest   the seconds of zone picking, where each wave waits for its slowest zone
  sbi       the batching solver's distance, which the scorer already models

A search is "none" for annealing without learning, the name of a loss to learn with, or one of the methods
"descent" and "qap-sbi" with the route scorer. Intervals are 95% ones, paired by seed.
"""

import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from common import DATA, parser, table
from later_days import History
from scipy import stats
from torch import Tensor

import slaptorch as st

Cost = Callable[[Tensor], float]
TO_SLOT = 300


def window(history: str, first_day: int) -> tuple[st.Instance, pd.DataFrame]:
    """The instance for two days, and its locations in the order of `instance.locations`."""
    site = History.read(DATA / history)
    lines = site.known[site.known["date"].isin(sorted(set(site.known["date"]))[first_day : first_day + 2])]
    instance = site.instance(lines, site.start).unslot(lines["sku"].value_counts().index[:TO_SLOT])
    return instance, site.locations.set_index("location").reindex(instance.locations).fillna(0)


def slowest(instance: st.Instance, locations: pd.DataFrame) -> Cost:
    """Zone picking onto a conveyor. The floor has four strips, each with its own picker, who carries every
    pick to the front. A wave of 25 orders lasts as long as its slowest strip."""
    arrays = st.to_arrays(instance)
    x, y = locations[["x", "y"]].to_numpy().T
    strip = np.minimum(3, (4 * x / x.max()).astype(int))
    product = np.concatenate(arrays.orders)
    wave = np.repeat(np.arange(len(arrays.orders)) // 25, [len(order) for order in arrays.orders])

    def cost(candidate: Tensor) -> float:
        location = arrays.location.copy()
        location[arrays.to_slot] = candidate.numpy()
        seconds = np.zeros((wave.max() + 1, 4))
        np.add.at(seconds, (wave, strip[location[product]]), 8 + 2 * y[location[product]])
        return float(seconds.max(axis=1).sum())

    return cost


def queues(instance: st.Instance, locations: pd.DataFrame) -> Cost:
    """Six pickers take carts of consecutive orders along the front. One picker at a time has
    an aisle, for the walk to the deepest pick and back, and for 6 seconds a stop."""
    arrays = st.to_arrays(instance)
    x, y = locations[["x", "y"]].to_numpy().T
    across, aisle = np.unique(x, return_inverse=True)
    product = np.concatenate(arrays.orders)
    cart = np.repeat(
        np.arange(len(arrays.orders)) // instance.cart.orders, [len(each) for each in arrays.orders]
    )
    cart, product = np.unique([cart, product], axis=1)

    def cost(candidate: Tensor) -> float:
        location = arrays.location.copy()
        location[arrays.to_slot] = candidate.numpy()
        depth, stops = np.zeros((2, cart.max() + 1, len(across)))
        np.maximum.at(depth, (cart, aisle[location[product]]), y[location[product]])
        np.add.at(stops, (cart, aisle[location[product]]), 1)
        back_at = np.zeros(6)
        free_at = np.zeros(len(across))
        for inside in 2 * depth + 6 * stops:
            now = back_at.min()
            here = 0.0
            for each in np.flatnonzero(inside):
                now = free_at[each] = max(now + across[each] - here, free_at[each]) + inside[each]
                here = across[each]
            back_at[back_at.argmin()] = now + here
        return float(back_at.sum())

    return cost


COSTS = {"queues": queues, "slowest": slowest, "sbi": lambda instance, locations: None}


def search(instance: st.Instance, cost: Cost | None, name: str, seed: int, count: int) -> tuple[float, float]:
    """The lowest of `count` true costs, and the search's own seconds of processor time for each."""
    began = time.process_time()
    if name in ("descent", "qap-sbi"):
        result = st.solve(instance, evaluator=cost, evaluations=count, seed=seed, method=name, scorer="route")
    else:
        learn = name != "none" and st.Learning(loss=name)
        result = st.solve(instance, evaluator=cost, evaluations=count, seed=seed, learn=learn)
    own = 1 - (result.timings["evaluate"] + result.timings["improve"]) / result.seconds
    return min(each.cost for each in result.evaluations), own * (time.process_time() - began) / count


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("costs", nargs="+", choices=COSTS)
    arguments.add_argument(
        "--windows", nargs="+", default=["retail:60", "tafeng:40"], help="HISTORY:FIRST_DAY"
    )
    arguments.add_argument("--searches", nargs="+", default=["none", "approx-ndcg", "regression", "qap-sbi"])
    arguments.add_argument("--seeds", type=int, default=5)
    arguments.add_argument("--evaluations", type=int, default=100)
    given = arguments.parse_args()
    warnings.simplefilter("error", st.InputWarning)  # Fewer true costs would be no fair comparison.

    def rows() -> Iterator[tuple[object, ...]]:
        for named in given.windows:
            history, day = named.split(":")
            instance, locations = window(history, int(day))
            for cost_name in given.costs:
                cost = COSTS[cost_name](instance, locations)
                first = None
                for name in given.searches:
                    runs = [
                        search(instance, cost, name, seed, given.evaluations) for seed in range(given.seeds)
                    ]
                    best, seconds = np.transpose(runs)
                    first = best if first is None else first
                    changes = 100 * (best / first - 1)
                    change = f"{changes.mean():+.1f}%"
                    if len(changes) > 1 and changes.any():
                        change += f" ± {stats.t.ppf(0.975, len(changes) - 1) * stats.sem(changes):.1f}"
                    yield named, cost_name, name, round(best.mean()), change, f"{seconds.mean():.2f}"

    table(["Window", "True cost", "Search", "Best", "Against the first", "Own seconds"], rows())


if __name__ == "__main__":
    main()
