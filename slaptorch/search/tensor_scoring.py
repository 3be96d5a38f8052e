"""From the `scorer` that `solve` is given, to a torch scorer on its device."""

import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import torch

from slaptorch.engine import compile_table_search
from slaptorch.model import Instance, generate_instance
from slaptorch.runtime import Floats, InputError, Ints, ThreadPool
from slaptorch.scoring import (
    ROUTE_FEATURES,
    Correction,
    LearnedScorer,
    QAPScorer,
    Regions,
    RouteModel,
    RouteScorer,
    Scorer,
    find_device,
    load_network,
    qap_seconds,
    route_seconds,
    scores_by,
    search_model,
    search_model_seconds,
    set_up_seconds,
)
from slaptorch.search.problem import SlottingProblem
from slaptorch.search.scoring import PendingScorer, ReadyScorer, ScorerChoice, Scoring
from slaptorch.search.slotting import OwnScorer, Search, compile_search, detail_for, first_mix
from slaptorch.search.walk import Walk, priced_step

if TYPE_CHECKING:
    from slaptorch.search.run import Run


def tensor_scorer(instance: Instance, scoring: Scoring) -> PendingScorer:
    """Check the scorer and the device now, and leave the set-up for when it is known to be affordable."""
    device = find_device(scoring.device)
    choice, walks = scoring.scorer, scoring.method == "descent"
    if walks and isinstance(choice, str) and choice == "route":
        compile_scorers(routes=True, walks=True)
        compile_search(instance, device)
        return PendingScorer(
            partial(_for_descent, instance, scoring, device), search_model_seconds(instance), 0.0
        )
    make, seconds = _choose(instance, scoring, device)
    if walks:
        compile_search(instance, device)

    def set_up() -> ReadyScorer:
        scorer, improve = make(), None
        if isinstance(scorer, RouteScorer):
            improve = partial(priced_step, instance, scorer, np.random.default_rng(0))
        own = OwnScorer(instance, scorer, polishes=False)
        anneal = partial(_annealed, device, None, own) if own.is_smooth else None
        return ReadyScorer(
            partial(_score, scorer, device), improve, partial(Walk, instance, scorer, device), anneal
        )

    return PendingScorer(set_up, *seconds)


def named_scorer(
    instance: Instance, choice: ScorerChoice, device: torch.device, workers: int | None
) -> Scorer:
    """The scorer that a name, a path or a callable stands for, set up on a `device`."""
    return _choose(instance, Scoring(choice, device, workers, "descent"), device)[0]()


def _choose(
    instance: Instance, scoring: Scoring, device: torch.device
) -> tuple[Callable[[], Scorer], tuple[float, float]]:
    """What makes the scorer, and about how many seconds that and each candidate take."""
    choice, walks = scoring.scorer, scoring.method == "descent"
    if not isinstance(choice, str | os.PathLike):
        if not callable(choice):
            raise InputError(f"scorer must be a name, a path or a callable, not {type(choice).__name__}")
        if walks or isinstance(choice, QAPScorer | LearnedScorer | RouteScorer):
            compile_scorers(routes=isinstance(choice, RouteScorer), walks=walks)
        return lambda: choice, (0.0, 0.0)
    if choice == "random":  # Candidates are drawn independently, so the first few are a random few.
        if walks:
            compile_scorers(routes=False, walks=True)
        return lambda: lambda candidates: candidates.new_zeros(len(candidates)), (0.0, 0.0)
    if choice == "route":
        return _route(instance, None, scoring, device)
    set_up, each = qap_seconds(instance)
    compile_scorers(routes=False, walks=walks)
    if choice == "qap":
        return lambda: QAPScorer(instance).to(device), (set_up, each)
    if choice != "learned" and not Path(choice).exists():
        raise InputError(
            f"scorer {str(choice)!r} is not 'qap', 'learned', 'route', 'random' or a checkpoint file"
        )
    network = load_network(None if choice == "learned" else choice)
    if network.reads == ROUTE_FEATURES:
        return _route(instance, network, scoring, device)
    return (
        lambda: LearnedScorer(instance, checkpoint=network, workers=scoring.workers).to(device),
        (set_up_seconds(instance), each),
    )


def _route(
    instance: Instance, network: Correction | None, scoring: Scoring, device: torch.device
) -> tuple[Callable[[], Scorer], tuple[float, float]]:
    compile_scorers(routes=True, walks=scoring.method == "descent")
    make = partial(RouteScorer, instance, checkpoint=network, workers=scoring.workers)
    return lambda: make().to(device), route_seconds(instance)


def _for_descent(instance: Instance, scoring: Scoring, device: torch.device) -> ReadyScorer:
    """A route scorer whose batches the search will choose, so that it needs no batching of its own."""
    with ThreadPool(scoring.workers) as threads:
        model = search_model(instance, threads)
    scorer = RouteScorer._of(instance, model).to(device)
    return ReadyScorer(
        partial(_score, scorer, device),
        walk=partial(Walk, instance, scorer, device, model=model),
        anneal=partial(_annealed, device, model.regions, None),
    )


def _annealed(
    device: torch.device, regions: Regions | None, own: OwnScorer | None, run: "Run", seconds: float
) -> Ints:
    """[N] what the one search finds from the run's best assignment: on the `own` scorer, or on the expected
    walk over `regions`, with a mix that is fitted on these very orders."""
    budget = run.budget
    deadline = budget.seconds + seconds
    problem = SlottingProblem.of_new_products(run.instance, run.best.location)
    detail = detail_for(4 * seconds, budget.iterations and 1 + budget.iterations // 4)
    mix = first_mix(problem)
    if regions is None:
        search = Search.on(run.instance, detail, device, run.seed, run.threads)
    else:
        search = Search(regions, detail, device, run.seed, run.threads)
        *_, (mix, _) = search.fit_mix(problem, run.instance, budget, seconds / 3)
    return search(problem, mix, budget, deadline - budget.seconds, own).assignment


def _score(scorer: Scorer, device: torch.device, candidates: Ints) -> Floats:
    return scores_by(scorer, torch.from_numpy(candidates).to(device)).cpu().double().numpy()


@cache
def compile_scorers(routes: bool, walks: bool) -> None:
    """Compile or load the CPU's kernels, before any clock starts."""
    tiny = generate_instance(layout="open", orders=4, products=4, to_slot=4, locations=6, cart=2)
    candidate, cpu = tiny.first_assignment, torch.device("cpu")
    scorer: Scorer
    if routes:
        compile_table_search()
        regions = Regions(
            np.arange(len(tiny.locations)), np.eye(len(tiny.locations), dtype=bool), tiny.warehouse.round_trip
        )
        scorer = RouteScorer._of(tiny, RouteModel(regions, tiny.packing[None], 0, 0.0))
        priced_step(tiny, scorer, np.random.default_rng(0), candidate)
    else:
        scorer = QAPScorer(tiny)
    _score(scorer, cpu, candidate[None])
    if walks:
        next(Walk(tiny, scorer, cpu, 0).neighbours(candidate))
