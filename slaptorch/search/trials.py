"""The state of a search on a true cost: which candidates were proposed, and what they cost."""

import hashlib
import math
from collections import deque
from typing import TYPE_CHECKING, Protocol

import numpy as np

from slaptorch.runtime import Ints
from slaptorch.scoring import Sampler
from slaptorch.search.descent import Proposals
from slaptorch.search.parameters import LOOP
from slaptorch.search.result import Evaluation
from slaptorch.search.run import Run

if TYPE_CHECKING:
    from slaptorch.search.learning import Annealings


class Proposer(Protocol):
    """A method's source of candidates."""

    def __call__(self, best: Ints, /) -> list[tuple[float, Ints]]:
        """One round of scores and assignments [N], given the `best` [N] so far. None if it has run dry."""


class Trials:
    """What `AskTell` and the loop of `solve` both run on. It proposes no candidate twice.

    Attributes:
        asked: The score and the candidate [M] of all that were proposed or told, by their `key_of`.
        best: [N] the assignment with the lowest cost so far; the start until there is one.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.asked: dict[bytes, tuple[float, Ints]] = {}
        self.best: Ints = run.best.location.astype(np.int64)
        self.annealings: Annealings | None = None
        self._least = math.inf
        self._waiting = deque[tuple[float, Ints]]()
        self._propose: Proposer = lambda best: run.screened(LOOP.most_screening, best)
        self.score = run.screen.score
        if run.parts.method == "descent" and len(run.instance.to_slot):
            self._propose = Proposals(run)
        elif run.parts.method == "anneal" and run.has_choice:
            from slaptorch.search import learning  # It needs torch, which the joint search does without.

            self._propose = self.annealings = learning.Annealings(run, self.asked)
            self.score = self.annealings.score

    def begin(self) -> list[tuple[float, Ints]]:
        """Propose the start."""
        self._waiting.append((self.score(self.best), self.best))
        return self.propose(1)

    def propose(self, most: float) -> list[tuple[float, Ints]]:
        """The new scores and assignments [N] of one round, or the first `most` of them. The others wait for
        the next call. There are none only if no new candidate can be found."""
        run = self.run
        kept: list[tuple[float, Ints]] = []
        rounds = LOOP.most_stale_rounds + len(self.asked) if len(run.instance.to_slot) else 0
        while True:
            while self._waiting and len(kept) < most:
                score, assignment = self._waiting.popleft()
                candidate = assignment[run.instance.to_slot].astype(np.int64)
                if key_of(candidate) not in self.asked:
                    self.asked[key_of(candidate)] = score, candidate
                    kept.append((score, assignment))
            if kept or not rounds:
                run.is_dry = not kept
                return kept
            rounds -= 1
            self._waiting.extend(self._propose(self.best) or self._nearby())
            if not self._waiting:
                run.is_dry = not run.budget.ended
                return []

    def record(self, score: float, assignment: Ints, cost: float) -> None:
        """Note the true cost of an `assignment` [N]."""
        candidate = assignment[self.run.instance.to_slot].astype(np.int64)
        self.run.evaluations.append(Evaluation.of(score, cost, candidate))
        if cost < self._least:
            self._least = cost
            self.best = assignment
        if self.annealings:
            self.annealings.record(assignment, cost)

    def _nearby(self) -> list[tuple[float, Ints]]:
        """A new candidate a few moves from the best, for a method that has run dry while true costs are still
        owed. A user's generator has the last word."""
        run, instance = self.run, self.run.instance
        if run.screen.has_generator or not (run.parts.evaluations or run.parts.method == "anneal"):
            return []
        sampler = Sampler(instance, seed=(run.seed + len(self.asked)) % 2**32)
        for moves in LOOP.nearby_moves:
            for candidate in sampler.array_near(LOOP.nearby_draws, self.best[instance.to_slot], moves):
                if key_of(candidate) not in self.asked:
                    assignment = instance.completed(candidate)
                    return [(self.score(assignment), assignment)]
        return []


def key_of(candidate: Ints) -> bytes:
    """What tells a candidate [M] from all others."""
    return hashlib.sha256(candidate.astype(np.int64).tobytes()).digest()
