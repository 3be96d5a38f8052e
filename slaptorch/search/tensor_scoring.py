"""From the `scorer` that `solve` is given, to a torch scorer on its device."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch

from slaptorch.engine.relocation.table_search import compile_table_search
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Floats, Ints
from slaptorch.runtime.errors import InputError
from slaptorch.scoring.checkpoint import load_network
from slaptorch.scoring.correction import ROUTE_FEATURES, Correction
from slaptorch.scoring.learned.scorer import LearnedScorer, set_up_seconds
from slaptorch.scoring.qap.scorer import QAPScorer
from slaptorch.scoring.qap.terms import qap_seconds
from slaptorch.scoring.route.model import route_seconds
from slaptorch.scoring.route.scorer import RouteScorer
from slaptorch.scoring.tensors import Scorer, find_device
from slaptorch.search.descent import descend
from slaptorch.search.scoring import PendingScorer, ReadyScorer, Scoring


def tensor_scorer(instance: Instance, scoring: Scoring) -> PendingScorer:
    """Check the scorer and the device now, and leave the set-up for when it is known to be affordable."""
    device = find_device(scoring.device)
    make, seconds = _choose(instance, scoring, device)

    def set_up() -> ReadyScorer:
        scorer, improve = make(), None
        if isinstance(scorer, RouteScorer):
            improve = partial(descend, instance, scorer, np.random.default_rng(0))
        return ReadyScorer(partial(_score, scorer, device), improve)

    return PendingScorer(set_up, *seconds)


def _choose(
    instance: Instance, scoring: Scoring, device: torch.device
) -> tuple[Callable[[], Scorer], tuple[float, float]]:
    """What makes the scorer, and about how many seconds that and each candidate take."""
    choice = scoring.scorer
    if not isinstance(choice, str | os.PathLike):
        if not callable(choice):
            raise InputError(f"scorer must be a name, a path or a callable, not {type(choice).__name__}")
        return lambda: choice, (0.0, 0.0)
    if choice == "random":  # Candidates are drawn independently, so the first few are a random few.
        return lambda: lambda candidates: candidates.new_zeros(len(candidates)), (0.0, 0.0)
    if choice == "route":
        return _route(instance, None, scoring, device)
    set_up, each = qap_seconds(instance)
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
    compile_table_search()
    return lambda: RouteScorer(instance, checkpoint=network, workers=scoring.workers).to(
        device
    ), route_seconds(instance)


def _score(scorer: Scorer, device: torch.device, candidates: Ints) -> Floats:
    with torch.no_grad():
        scores = scorer(torch.from_numpy(candidates).to(device))
    try:
        tensor = scores if isinstance(scores, torch.Tensor) else torch.tensor(scores, device="cpu")
    except (TypeError, RuntimeError, ValueError):
        raise InputError(f"the scorer must return a tensor, not {type(scores).__name__}") from None
    if tensor.shape != (len(candidates),):
        raise InputError(f"the scorer must return shape [{len(candidates)}], not {list(tensor.shape)}")
    values = tensor.detach().cpu().double()
    if values.isnan().any():
        raise InputError("the scorer returned NaN")
    return values.numpy()
