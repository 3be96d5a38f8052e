"""Independent runs of `solve`, here or on other machines."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from slaptorch.model import Instance, require_instance
from slaptorch.runtime import run_jobs
from slaptorch.search.result import Result
from slaptorch.search.solving import solve


def solve_many(
    instance: Instance, seeds: Iterable[int], *, executor: Executor | None = None, **options: Any
) -> list[Result]:
    """Run `solve` once for each of several seeds.

    Args:
        instance: The problem.
        seeds: One for each run.
        executor: With one, each run takes one core of a worker. Without, the runs take turns, each on all
            local cores, and Ctrl-C returns those so far. Under an iteration budget the plans are the same
            either way.
        **options: Those of `solve`.

    Returns:
        A result for each seed, in their order.

    Raises:
        InputError: As `solve` does.
    """
    require_instance(instance)
    wanted, results = list(seeds), {}
    for seed, result in run_jobs(
        partial(solve_seed, for_executor(options, executor)), [(instance, wanted)], executor
    ):
        results[seed] = result
        if result.interrupted:
            break
    return [results[seed] for seed in wanted if seed in results]


def for_executor(options: Mapping[str, Any], executor: Executor | None) -> dict[str, Any]:
    """An executor has a worker for each core already."""
    return {**options, "workers": options.get("workers") or (None if executor is None else 1)}


def solve_seed(options: Mapping[str, Any], instance: Instance, seed: int) -> Result:
    """`solve`, with its arguments in the order that `run_jobs` gives them."""
    return solve(instance, seed=seed, **options)
