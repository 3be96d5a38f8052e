"""Steps ii to iv of the paper's loop: generate, score, and keep the best few."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

import torch

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import PathLike
from slaptorch.scoring.candidates import Sampler, require_policy
from slaptorch.scoring.checkpoint import load_network
from slaptorch.scoring.learned import LearnedScorer, set_up_seconds
from slaptorch.scoring.qap import QAPScorer
from slaptorch.scoring.tensors import Device, Scorer, find_device
from slaptorch.search.result import Screening, Stopwatch

ScorerChoice: TypeAlias = Scorer | PathLike
""""qap", "learned", "random", the path of a checkpoint, or a scorer."""

# Rough costs of one round of screening on a CPU, to tell whether a short time limit can afford it.
_SECONDS_PER_PRODUCT = 4e-4
_SECONDS_PER_CELL = 3e-8


class Scoring(NamedTuple):
    """What scores candidates, and on what."""

    scorer: ScorerChoice
    device: Device
    workers: int | None


class Screen:
    """A source of promising candidates. Its arguments are checked at once, but set up when first used."""

    def __init__(self, instance: Instance, settings: Screening, scoring: Scoring, seed: int) -> None:
        require_policy(settings.policy, settings.epsilon)
        self.watch = Stopwatch()
        self._instance, self._settings, self._seed = instance, settings, seed
        self._device = find_device(scoring.device)
        each = _SECONDS_PER_PRODUCT + _SECONDS_PER_CELL * len(instance.locations)
        self.expected_seconds = len(instance.to_slot) * each  # for set-up and a first round
        self._make_scorer = self._scorer_factory(scoring.scorer, scoring.workers)
        self._seen: set[bytes] = set()

    def best(self) -> list[tuple[float, Ints]]:
        """Up to `top_k` scores and assignments [N] from a new draw, best first. None has been given
        before, so an empty list means that the draw held nothing new."""
        with self.watch.stage("set-up"):
            sampler, scorer = self._parts
        with self.watch.stage("generate"):
            candidates = sampler.draw(self._settings.candidates)
        with self.watch.stage("score"), torch.no_grad():
            scores = _checked(scorer(candidates), len(candidates))
            ranked = scores.argsort(stable=True).tolist()
            rows = candidates.cpu().numpy()
            values = scores.tolist()
        kept = []
        for row in ranked:
            if (key := rows[row].tobytes()) not in self._seen:
                self._seen.add(key)
                kept.append((float(values[row]), self._instance.completed(rows[row])))
                if len(kept) == self._settings.top_k:
                    break
        return kept

    @cached_property
    def _parts(self) -> tuple[Sampler, Scorer]:
        policy, epsilon = self._settings.policy, self._settings.epsilon
        sampler = Sampler(
            self._instance, seed=self._seed, policy=policy, epsilon=epsilon, device=self._device
        )
        return sampler, self._make_scorer()

    def _scorer_factory(self, choice: ScorerChoice, workers: int | None) -> Callable[[], Scorer]:
        instance, device = self._instance, self._device
        if not isinstance(choice, str | os.PathLike):
            if not callable(choice):
                raise InputError(f"scorer must be a name, a path or a callable, not {type(choice).__name__}")
            return lambda: choice
        if choice == "qap":
            return lambda: QAPScorer(instance).to(device)
        if choice == "random":  # Candidates are drawn independently, so the first few are a random few.
            return lambda: lambda candidates: torch.zeros(len(candidates))
        if choice != "learned" and not Path(choice).exists():
            raise InputError(f"scorer {str(choice)!r} is not 'qap', 'learned', 'random' or a checkpoint file")
        network = load_network(None if choice == "learned" else choice)
        self.expected_seconds += set_up_seconds(instance)
        return lambda: LearnedScorer(instance, checkpoint=network, workers=workers).to(device)


def _checked(scores: object, count: int) -> torch.Tensor:
    try:
        tensor = torch.as_tensor(scores)
    except (TypeError, RuntimeError, ValueError):
        raise InputError(f"the scorer must return a tensor, not {type(scores).__name__}") from None
    if tensor.shape != (count,):
        raise InputError(f"the scorer must return shape [{count}], not {list(tensor.shape)}")
    if tensor.isnan().any():
        raise InputError("the scorer returned NaN")
    return tensor
