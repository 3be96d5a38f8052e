"""One annealing step of the search on all of retail and tafeng, against the same step with plain autograd.

A step takes the gradient of the expected walk, and then balances the soft assignment. Every method gets all
cores, and must give the same gradient."""

import time
from collections.abc import Callable

import numpy as np
import torch
from common import in_plain_torch, parser, stocked, table

from slaptorch.reslotting.entry import Terms, posed
from slaptorch.runtime import ThreadPool
from slaptorch.search import Effort, Mix, Search, one_torch_thread
from slaptorch.search.annealing import Annealer
from slaptorch.search.grid import Detail, Grid
from slaptorch.search.prices import WalkPrices

CPU = torch.device("cpu")
TURNS = 5


def seconds(work: Callable[[], object]) -> float:
    """Of one call."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def measure(name: str) -> list[tuple[object, ...]]:
    """A row for each method, at the detail of the default time limit."""
    instance = stocked(name, None)
    with ThreadPool() as threads:
        search = Search.on(instance, Detail(1), CPU, 0, threads)
    grid = Grid(posed(instance, Terms(Effort(), 1.0, None)), search.regions, search.detail)
    prices = WalkPrices(grid, Mix(), CPU, threads.size)
    annealer = Annealer(grid, prices, CPU)
    annealer.step(0.0)
    walk = prices.walk
    fused = walk.gradient

    def by_autograd(soft: torch.Tensor) -> torch.Tensor:
        leaf = soft.detach().requires_grad_()
        return torch.autograd.grad(walk.value(leaf), leaf)[0]

    methods = {
        "Plain autograd": by_autograd,
        "The reference": in_plain_torch(fused),
        "The fused kernel": fused,
    }
    expected = by_autograd(annealer.soft)
    for gradient in methods.values():
        torch.testing.assert_close(
            gradient(annealer.soft), expected, rtol=0, atol=1e-2 * float(expected.max())
        )

    def timed(gradient: Callable[..., object]) -> tuple[float, float]:
        walk.gradient = gradient
        return seconds(lambda: gradient(annealer.soft)), seconds(lambda: annealer.step(0.0))

    # In turns, so that a machine whose speed drifts treats all methods alike. The search itself keeps torch
    # on one thread beside the kernel's own.
    turns = [
        [one_torch_thread()(timed)(each) if each is fused else timed(each) for each in methods.values()]
        for _ in range(TURNS)
    ]
    times = np.median(turns, axis=0)
    return [
        (
            name,
            method,
            f"{own[0]:.3f}",
            f"{times[0, 0] / own[0]:.1f}",
            f"{own[1]:.3f}",
            f"{times[0, 1] / own[1]:.1f}",
        )
        for method, own in zip(methods, times, strict=True)
    ]


if __name__ == "__main__":
    parser(__doc__).parse_args()
    header = "History", "Method", "Gradient, s", "Times autograd", "Whole step, s", "Times autograd"
    table(header, [row for name in ("retail", "tafeng") for row in measure(name)])
