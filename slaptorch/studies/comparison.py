"""Comparing searches fairly: on the same instances and seeds, and at the same number of true costs."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import astuple, dataclass, field, fields
from functools import partial
from inspect import signature
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from slaptorch.model import Instance, each_instance
from slaptorch.ranking import Evaluator, mean_and_margin, require_evaluator
from slaptorch.runtime import (
    Floats,
    InputError,
    PathLike,
    blame,
    listing,
    require_count,
    require_seed,
    run_jobs,
    write_csv,
)
from slaptorch.search import Result, for_executor, solve, solve_seed

Search: TypeAlias = Mapping[str, Any] | Callable[[Instance], Mapping[str, Any]]
"""Options of `solve`, or a function that gives them for an instance."""

_SAME_FOR_ALL = {"instance": "instances", "seed": "seeds", "evaluator": "evaluator_for"}


@dataclass(frozen=True)
class Standing:
    """How one search did on one instance, or on all.

    Attributes:
        instance: Its name, or "all".
        search: The name that you gave it.
        cost: The mean over the runs of the best true cost that each paid for.
        change: The mean difference from the first search on the same instance and seed, as a share of that
            search's mean cost on the instance. Below 0 is better. It is NaN if that mean cost is 0.
        margin: Half the width of the 95% interval of `change`, by Student's t: over the seeds for one
            instance, and over the instances for "all". It is NaN for a single one.
        wins: The runs in which it ended below the first search.
        runs: How many it made.
        evaluations: The fewest true costs that one of them paid for.
        seconds: Their mean time.
    """

    instance: str
    search: str
    cost: float
    change: float
    margin: float
    wins: int
    runs: int
    evaluations: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare_searches` found for S searches, I instances, K seeds and N true costs. As text, it is a
    Markdown table of its last S rows.

    Attributes:
        searches: Their names. The first is the baseline.
        instances: Their names.
        seeds: Those of the runs.
        best: [S, I, K, N] each run's lowest true cost so far, after each that it paid for.
        results: The `Result` of each run, by its search's name, its instance's position and its seed.
    """

    searches: tuple[str, ...]
    instances: tuple[str, ...]
    seeds: tuple[int, ...]
    best: Floats = field(repr=False)
    results: Mapping[tuple[str, int, int], Result] = field(repr=False)

    @property
    def rows(self) -> list[Standing]:
        """A row for each instance and search; and with several instances, one for each search on "all"."""
        groups = [(name, [position]) for position, name in enumerate(self.instances)]
        if len(groups) > 1:
            groups.append(("all", list(range(len(groups)))))
        return [self._standing(search, *group) for group in groups for search in range(len(self.searches))]

    def curves(self) -> tuple[Floats, Floats]:
        """`change` and `margin` over all instances, each [S, N], for the best cost after each true cost. All
        are differences from where the first search ended."""
        return self._changes(self.best)

    def save(self, path: PathLike) -> None:
        """Write `rows` as a CSV file."""
        write_csv(path, [[each.name for each in fields(Standing)], *map(astuple, self.rows)])

    def __str__(self) -> str:
        lines = [
            f"| Search | Best cost | Against {self.searches[0]} (95%) | Wins | True costs | Seconds |",
            "|---|---|---|---|---|---|",
        ]
        for row in self.rows[-len(self.searches) :]:
            against = f"{row.change:+.2%}" + ("" if math.isnan(row.margin) else f" ± {row.margin:.2%}")
            paired = " | " if row.search == self.searches[0] else f"{against} | {row.wins} of {row.runs}"
            lines.append(
                f"| {row.search} | {row.cost:,.6g} | {paired} | {row.evaluations} | {row.seconds:.2f} |"
            )
        return "\n".join(lines)

    def _standing(self, search: int, name: str, positions: list[int]) -> Standing:
        last = self.best[:, positions, :, -1:]
        change, margin = self._changes(last)
        runs = [self.results[run] for run in product([self.searches[search]], positions, self.seeds)]
        return Standing(
            instance=name,
            search=self.searches[search],
            cost=float(last[search].mean()),
            change=change[search].item(),
            margin=margin[search].item(),
            wins=int((last[search] < last[0]).sum()),
            runs=len(runs),
            evaluations=min(len(run.evaluations) for run in runs),
            seconds=float(np.mean([run.seconds for run in runs])),
        )

    @staticmethod
    def _changes(best: Floats) -> tuple[Floats, Floats]:
        baseline = best[:1, :, :, -1:]
        scale = np.abs(baseline).mean(axis=2, keepdims=True)
        shares = (best - baseline) / np.where(scale > 0, scale, np.nan)
        # Runs on one instance are alike, so with several instances, each of those counts as one sample.
        samples = shares[:, 0] if shares.shape[1] == 1 else shares.mean(axis=2)
        return mean_and_margin(samples.swapaxes(0, 1))


def compare_searches(
    instances: Instance | Iterable[Instance],
    searches: Mapping[str, Search],
    *,
    evaluations: int,
    seeds: Iterable[int] = (0, 1, 2, 3, 4),
    evaluator_for: Callable[[Instance], Evaluator] | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Comparison:
    """Run several searches on the same instances and seeds, each for the same number of true costs.

    A run is judged by the lowest true cost that it paid for. What `solve` then does for the winner's plan,
    such as the annealing of "joint", does not count.

    Args:
        instances: One or several, each with products to slot.
        searches: For each name, options of `solve`, such as `{"method": "qap-sbi", "scorer": "qap"}`; or a
            function from an instance to them, for a scorer that belongs to one. The first is the baseline.
        evaluations: How many true costs each run pays for.
        seeds: Each search runs once with each, on each instance.
        evaluator_for: A function from an instance to your own true cost for it, which is called anew for each
            run. By default the true cost is the batching solver's.
        executor: Spreads the runs over its workers, with one core for each.
        **options: Those of `solve` that all searches share. A search's own come first.

    Returns:
        A table of paired differences with their intervals, and each run's best cost after each true cost.

    Raises:
        InputError: For a bad argument, or if a run paid for no true cost.
    """
    problems = list(each_instance(instances))
    wanted = tuple(dict.fromkeys(seeds)) if isinstance(seeds, Iterable) else ()
    require_count("evaluations", evaluations)
    require_count("the number of instances", len(problems))
    if not wanted:
        raise InputError(f"seeds must be one or more whole numbers, such as range(5), not {seeds!r}")
    for seed in wanted:
        require_seed(seed)
    if not isinstance(searches, Mapping) or not searches:
        raise InputError("searches must map names to options of solve, such as {'QAP': {'scorer': 'qap'}}")
    if evaluator_for is not None and not callable(evaluator_for):
        raise InputError(
            f"evaluator_for must be a function of an instance, not {type(evaluator_for).__name__}"
        )
    _checked(options)
    for name, search in searches.items():
        if not callable(search):
            with blame(f"search {name!r}"):
                _checked(search)

    shared = for_executor(options, executor) | {"evaluations": evaluations}
    # The searches take turns, so that a faulty one shows at once and a busy machine slows all alike.
    jobs = [
        (instance, [(name, position, seed) for seed in wanted for name in searches])
        for position, instance in enumerate(problems)
    ]
    results = {}
    for job, result in run_jobs(partial(_run, searches, shared, evaluator_for), jobs, executor):
        if result.interrupted:
            raise KeyboardInterrupt
        results[job] = result
    runs = product(searches, range(len(problems)), wanted)
    best = np.array([_best_so_far(results[run], evaluations) for run in runs])
    names = tuple(instance.name for instance in problems)
    shape = len(searches), len(problems), len(wanted), evaluations
    return Comparison(tuple(searches), names, wanted, best.reshape(shape), results)


def _checked(options: object) -> Mapping[str, Any]:
    """`options`, provided that `solve` has them and that they leave the comparison fair."""
    if not isinstance(options, Mapping):
        raise InputError(f"must be a dictionary of options of solve, not {type(options).__name__}")
    for name in options.keys() & {*_SAME_FOR_ALL, "evaluations"}:
        raise InputError(
            f"{name} is the same for all searches; give compare_searches `{_SAME_FOR_ALL.get(name, name)}`"
        )
    if unknown := [name for name in options if name not in signature(solve).parameters]:
        raise InputError(f"solve has no option {listing(unknown)}")
    return options


def _run(
    searches: Mapping[str, Search],
    shared: Mapping[str, Any],
    evaluator_for: Callable[[Instance], Evaluator] | None,
    instance: Instance,
    job: tuple[str, int, int],
) -> Result:
    name, _, seed = job
    search = searches[name]
    with blame(f"search {name!r} on {instance.name}"):
        options = {**shared, **_checked(search(instance) if callable(search) else search)}
        if evaluator_for is not None:
            options["evaluator"] = evaluator_for(instance)
            require_evaluator(options["evaluator"])
        result = solve_seed(options, instance, seed)
        if not result.evaluations and not result.interrupted:
            raise InputError("paid for no true cost, so there is nothing to compare")
    return result


def _best_so_far(result: Result, count: int) -> Floats:
    """[count] the lowest true cost after each. A run that ended early keeps its last."""
    best = np.minimum.accumulate([each.cost for each in result.evaluations])
    return np.pad(best, (0, count - len(best)), mode="edge")
