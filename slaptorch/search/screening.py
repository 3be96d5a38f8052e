"""Steps ii to iv of the paper's loop: generate, score, and keep the best few."""

import hashlib
import math
import time
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Floats, Ints
from slaptorch.scoring.candidates.policies import policy_seconds
from slaptorch.scoring.candidates.sampler import Sampler, compile_sampler, require_policy
from slaptorch.scoring.qap.terms import qap_seconds, qap_terms
from slaptorch.search.result import Screening, Stopwatch
from slaptorch.search.scoring import PendingScorer, ReadyScorer, Scoring

_MOST_LOT_CELLS = 2**22
_LOT_SECONDS = 0.2
_SECONDS_PER_CELL = 5e-8  # to draw one product's location


class Screen:
    """A source of promising candidates. Its arguments are checked at once, but set up when first used.
    Make it before the clock starts, since it loads kernels, and torch if the scorer needs that."""

    def __init__(self, instance: Instance, settings: Screening, scoring: Scoring, seed: int) -> None:
        require_policy(settings.policy, settings.epsilon)
        self.watch, self.top_k = Stopwatch(), settings.top_k
        self._instance, self._settings, self._pending = instance, settings, _pending(instance, scoring)
        self._sampler = Sampler(
            instance, seed=seed, policy=settings.policy, epsilon=settings.epsilon, workers=scoring.workers
        )
        self._seen: set[bytes] = set()
        self._leader: tuple[float, Ints] | None = None  # the best so far, for a scorer that improves it
        each = self._pending.seconds_each + _SECONDS_PER_CELL * len(instance.to_slot)
        # Lots are sized by a guess and not by the clock, so that a seed always gives the same candidates.
        most = min(_MOST_LOT_CELLS / max(1, len(instance.to_slot)), _LOT_SECONDS / max(each, 1e-9))
        self._lot = min(settings.candidates, max(settings.top_k, int(most)))
        set_up = self._pending.set_up_seconds + policy_seconds(instance, settings.policy)
        self.expected_seconds = set_up + self._lot * each  # until there is a first lot
        if len(instance.to_slot):
            compile_sampler()

    def set_up(self) -> ReadyScorer:
        """The scorer, which is made on the first call."""
        with self.watch.stage("set-up"):
            return self._scorer

    def best(self, seconds: float = math.inf) -> list[tuple[float, Ints]]:
        """Up to `top_k` scores and assignments [N] from a new draw, best first. None has been given
        before, so an empty list means that the draw held nothing new. After about `seconds`, the draw
        is cut short."""
        top_k, kept = self._settings.top_k, dict[bytes, tuple[float, Ints]]()
        for candidates, scores in self._lots(time.perf_counter() + seconds):
            fresh = 0
            for row in np.argsort(scores, kind="stable"):
                key = hashlib.sha256(candidates[row].tobytes()).digest()
                if key not in self._seen and key not in kept:
                    kept[key] = float(scores[row]), self._instance.completed(candidates[row])
                    if (fresh := fresh + 1) == top_k:
                        break
            kept = dict(sorted(kept.items(), key=lambda entry: entry[1][0])[:top_k])
        self._seen.update(kept)
        return list(kept.values())

    def _lots(self, deadline: float) -> Iterator[tuple[Ints, Floats]]:
        """Candidates [n, M] and their scores [n], in lots that bound memory and let the clock be read."""
        score, improve = self.set_up()
        for drawn in range(0, self._settings.candidates, self._lot):
            began = time.perf_counter()
            with self.watch.stage("generate"):
                candidates = self._sampler.array(min(self._lot, self._settings.candidates - drawn))
                if improve and self._leader:
                    candidates[-1] = improve(self._leader[1])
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
    if (
        scoring.once
        and isinstance(scoring.scorer, str)
        and (scoring.scorer, scoring.device) == ("qap", "cpu")
    ):
        return PendingScorer(lambda: ReadyScorer(qap_terms(instance).costs), *qap_seconds(instance))
    from slaptorch.search.tensor_scoring import tensor_scorer

    return tensor_scorer(instance, scoring)
