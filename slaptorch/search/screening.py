"""Steps ii to iv of the paper's loop: generate, score, and keep the best few."""

import hashlib
import math
import time
from collections.abc import Iterator
from functools import cache, cached_property, partial

import numpy as np

from slaptorch.model import Instance, generate_instance, refuse
from slaptorch.runtime import Floats, Ints, blame
from slaptorch.scoring import (
    Sampler,
    compile_sampler,
    placement_seconds,
    qap_seconds,
    qap_sums,
    qap_terms,
    require_placement,
)
from slaptorch.search.own_candidates import Generator, OwnCandidates
from slaptorch.search.result import Screening, Stopwatch
from slaptorch.search.scoring import PendingScorer, ReadyScorer, Scoring

_MOST_LOT_CELLS = 2**22
_LOT_SECONDS = 0.2
_GPU_LOTS = 8  # times as large, since a GPU is idle on few candidates
_SECONDS_PER_CELL = 5e-8  # to draw one product's location


class Screen:
    """A source of promising candidates. Its arguments are checked at once, but set up when first used.
    Make it before the clock starts, since it loads kernels, and torch if the scorer needs that."""

    def __init__(
        self,
        instance: Instance,
        settings: Screening,
        scoring: Scoring,
        seed: int,
        generator: Generator | None = None,
    ) -> None:
        require_placement(settings.policy, settings.epsilon)
        self.watch, self.top_k = Stopwatch(), settings.top_k
        self._instance, self._settings, self._pending = instance, settings, _pending(instance, scoring)
        self.scoring = scoring
        self.has_generator = generator is not None
        self._seed = seed
        self.resume(0)
        self._generator = None if generator is None else OwnCandidates(instance, generator)
        self._seen: set[bytes] = set()
        self._leader: tuple[float, Ints] | None = None  # the best so far, for a scorer that improves it
        each = self._pending.seconds_each + _SECONDS_PER_CELL * len(instance.to_slot)
        # Lots are sized by a guess and not by the clock, so that a seed always gives the same candidates.
        most = min(_MOST_LOT_CELLS / max(1, len(instance.to_slot)), _LOT_SECONDS / max(each, 1e-9))
        most *= 1 if str(scoring.device).startswith("cpu") else _GPU_LOTS
        self._lot = min(settings.candidates, max(settings.top_k, int(most)))
        self.expected_seconds = self._pending.set_up_seconds  # until there is a first lot
        if len(instance.to_slot) and scoring.method != "descent":
            self.expected_seconds += placement_seconds(instance, settings.policy) + self._lot * each
            compile_sampler()

    def resume(self, proposed: int) -> None:
        """Draw from a stream that a search has not used for the candidates that it has `proposed` so far."""
        self._sampler = Sampler(
            self._instance,
            seed=self._seed ^ proposed,
            policy=self._settings.policy,
            epsilon=self._settings.epsilon,
            workers=self.scoring.workers,
        )

    def set_up(self) -> ReadyScorer:
        """The scorer, which is made on the first call."""
        with self.watch.stage("set-up"):
            return self._scorer

    def score(self, assignment: Ints) -> float:
        """That of one `assignment` [N]."""
        score = self.set_up().score
        with self.watch.stage("score"):
            return float(score(assignment[None, self._instance.to_slot])[0])

    def best(self, leader: Ints, seconds: float = math.inf) -> list[tuple[float, Ints]]:
        """Up to `top_k` scores and assignments [N] from a new draw, best first. None has been given
        before, so an empty list means that the draw held nothing new. After about `seconds`, the draw
        is cut short. A user's generator is shown the `leader` [N]."""
        top_k, kept = self._settings.top_k, dict[bytes, tuple[float, Ints]]()
        for candidates, scores in self._lots(leader, time.perf_counter() + seconds):
            fresh = 0
            for row in np.argsort(scores, kind="stable"):
                key = hashlib.sha256(candidates[row].tobytes()).digest()
                if key not in self._seen and key not in kept:
                    kept[key] = float(scores[row]), self._instance.completed(candidates[row])
                    if (fresh := fresh + 1) == top_k:
                        break
            kept = dict(sorted(kept.items(), key=lambda entry: entry[1][0])[:top_k])
        self._seen.update(kept)
        for _, assignment in kept.values() if self._generator else ():
            with blame("generator"):
                refuse(self._instance.storage.faults(assignment))
        return list(kept.values())

    def _lots(self, leader: Ints, deadline: float) -> Iterator[tuple[Ints, Floats]]:
        """Candidates [n, M] and their scores [n], in lots that bound memory and let the clock be read."""
        score, improve, *_ = self.set_up()
        for drawn in range(0, self._settings.candidates, self._lot):
            began = time.perf_counter()
            with self.watch.stage("generate"):
                count = min(self._lot, self._settings.candidates - drawn)
                candidates = self._generator(leader, count) if self._generator else self._sampler.array(count)
                if improve and self._leader and not self._generator:
                    candidates[-1] = improve(self._leader[1])
            if not len(candidates):
                return
            with self.watch.stage("score"):
                scores = score(candidates)
            if self._leader is None or scores.min() < self._leader[0]:
                self._leader = float(scores.min()), candidates[scores.argmin()].copy()
            yield candidates, scores
            if 2 * time.perf_counter() - began > deadline:  # Another lot would end too late.
                return

    @cached_property
    def _scorer(self) -> ReadyScorer:
        return self._pending.set_up()


def _pending(instance: Instance, scoring: Scoring) -> PendingScorer:
    """Loading torch takes seconds, which one draw of QAP scores on the CPU cannot win back."""
    if isinstance(scoring.scorer, str) and (scoring.method, scoring.scorer, scoring.device) == (
        "joint",
        "qap",
        "cpu",
    ):
        if len(instance.to_slot):
            _compile_qap()
        return PendingScorer(partial(_qap_without_torch, instance, scoring.workers), *qap_seconds(instance))
    from slaptorch.search.tensor_scoring import tensor_scorer

    return tensor_scorer(instance, scoring)


def _qap_without_torch(instance: Instance, workers: int | None) -> ReadyScorer:
    constant, terms = qap_terms(instance)

    def score(candidates: Ints) -> Floats:
        sums = qap_sums(candidates, terms, workers)
        assert sums is not None  # They were drawn in range.
        return constant + sums

    return ReadyScorer(score)


@cache
def _compile_qap() -> None:
    tiny = generate_instance(layout="open", orders=2, products=2, to_slot=2, locations=2)
    _qap_without_torch(tiny, 1).score(tiny.first_assignment[None])
