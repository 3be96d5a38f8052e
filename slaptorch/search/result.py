"""What a search is told, and what it reports."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from slaptorch.model import Plan
from slaptorch.runtime import InputError, Ints, PathLike, Progress, require_choice, require_count

if TYPE_CHECKING:
    from torch import Tensor

    from slaptorch.ranking import Loss
    from slaptorch.search.cost_model import CostModel

REGRESSION = "regression"


@dataclass(frozen=True, kw_only=True)
class Screening:
    """How `solve` draws candidates, and how many of them get a true cost.

    Attributes:
        candidates: How many are drawn and scored at a time.
        top_k: How many of the best distinct ones among them are batched and routed.
        policy: How they are drawn, as in `generate_candidates`.
        epsilon: As in `generate_candidates`.

    Raises:
        InputError: If a count is below 1.
    """

    candidates: int = 1024
    top_k: int = 4
    policy: str = "zones"
    epsilon: float = 0.1

    def __post_init__(self) -> None:
        require_count("candidates", self.candidates)
        require_count("top_k", self.top_k)


@dataclass(frozen=True, kw_only=True)
class Learning:
    """How a search learns from the true costs that it pays for. `learn=True` stands for `Learning()`.

    Attributes:
        loss: What the correction is fitted with: the name of a ranking loss, as in `ranking.Recipe`, a loss
            of your own, or "regression" for least squares.
        start: What an earlier run on the same floor has learned: its `learned`, or the file to which that
            was saved.

    Raises:
        InputError: If the loss is unknown.
    """

    loss: "str | Loss" = "approx-ndcg"
    start: "CostModel | PathLike | None" = None

    def __post_init__(self) -> None:
        from slaptorch.ranking import LOSSES

        if isinstance(self.loss, str):
            require_choice("loss", self.loss, [*LOSSES, REGRESSION])
        elif not callable(self.loss):
            raise InputError(f"loss must be a name or a function, not {type(self.loss).__name__}")


@dataclass(frozen=True)
class Evaluation:
    """A candidate that was both scored and given its true cost.

    Attributes:
        score: What the scorer gave it.
        cost: What the batching solver, or your evaluator, gave it.
    """

    score: float
    cost: float
    _locations: bytes = field(default=b"", repr=False)

    @classmethod
    def of(cls, score: float, cost: float, candidate: Ints) -> "Evaluation":
        """The evaluation of a `candidate` [M]. It is kept as bytes, so that a result needs no torch."""
        return cls(score, cost, candidate.astype("<i4").tobytes())

    @property
    def candidate(self) -> "Tensor":
        """[M] an index into `instance.locations` for each of `instance.skus_to_slot`, as int64 on the CPU."""
        import torch

        return torch.from_numpy(np.frombuffer(self._locations, "<i4").astype(np.int64))


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best plan of a `solve`, and how the search got there.

    Attributes:
        plan: The best that was found. It has passed `check`.
        method: The one that ran: "joint", "descent", "qap-sbi" or "anneal".
        seconds: How long the search took.
        iterations: How many it made.
        interrupted: Whether Ctrl-C ended it.
        timings: The seconds of each stage, by its name.
        history: The search at each new best cost, and at its end.
        evaluations: The candidates that got a true cost, in turn, each with its score and that cost.
        learned: With `learn`, the correction that was fitted to them. It has `save(path)`, and can be the
            `start` of a `Learning`.
    """

    plan: Plan
    method: str
    seconds: float
    iterations: int
    interrupted: bool
    timings: Mapping[str, float]
    history: tuple[Progress, ...] = field(repr=False)
    evaluations: tuple[Evaluation, ...] = field(repr=False)
    learned: "CostModel | None" = field(default=None, repr=False, compare=False)

    @property
    def best_cost(self) -> float:
        """The plan's cost; or if the search had an evaluator, that one's cost of the plan's assignment."""
        return self.history[-1].cost


class Stopwatch:
    """Adds up where the time goes."""

    def __init__(self) -> None:
        self.timings: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time inside the block to `name`."""
        began = time.perf_counter()
        try:
            yield
        finally:
            self.timings[name] = self.timings.get(name, 0.0) + time.perf_counter() - began
