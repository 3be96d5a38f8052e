"""What a search is told about scoring, and the function that it scores with."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from slaptorch.runtime import Floats, Ints, PathLike

if TYPE_CHECKING:
    from slaptorch.scoring import Device, Scorer
    from slaptorch.search.run import Run
    from slaptorch.search.walk import Walk

ScorerChoice: TypeAlias = "Scorer | PathLike"
""""qap", "learned", "route", "random", the path of a checkpoint, or a scorer."""
ArrayScorer: TypeAlias = Callable[[Ints], Floats]
"""Scores [n] for candidates [n, M], in numpy."""


class Scoring(NamedTuple):
    """What scores candidates, and on what."""

    scorer: ScorerChoice
    device: "Device"
    workers: int | None
    method: str


class ReadyScorer(NamedTuple):
    """A scorer that is set up."""

    score: ArrayScorer
    improve: Callable[[Ints], Ints] | None = None  # a candidate [M], if the scorer can price moves
    walk: "Callable[[int], Walk] | None" = None  # from a seed, if the scorer works in torch
    anneal: "Callable[[Run, float], Ints] | None" = None  # for some seconds, if it takes soft assignments


class PendingScorer(NamedTuple):
    """A scorer that is not set up yet, with rough guesses at whether a time limit can afford it."""

    set_up: Callable[[], ReadyScorer]
    set_up_seconds: float
    seconds_each: float
