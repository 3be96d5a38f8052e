"""`AskTell`: a search whose true costs the user pays, wherever and whenever it suits them."""

import math
from dataclasses import asdict, replace
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from slaptorch.model import Instance, refuse, require_instance
from slaptorch.runtime import Budget, InputError, Ints, PathLike, ThreadPool, blame, require_count
from slaptorch.scoring import Device, read_tensors, require_in_range, require_indices, write_tensors
from slaptorch.search.cost_model import CostModel
from slaptorch.search.own_candidates import Generator
from slaptorch.search.parameters import LOOP
from slaptorch.search.result import Evaluation, Learning, Screening
from slaptorch.search.run import Parts, Run
from slaptorch.search.scoring import ScorerChoice
from slaptorch.search.strategy import choose_loop
from slaptorch.search.trials import Trials, key_of

_FORMAT = "slaptorch-ask-tell"
_VERSION = 1


class AskTell:
    """A search that proposes candidates and is told their true costs, in any order and at any time.

    `solve` with an evaluator runs the same search. The first candidate is the start, and none comes twice.

    Args:
        instance: The problem, with M products to slot.
        seed: Of all random choices.
        method: "anneal", "descent" or "qap-sbi". By default "anneal"; or "qap-sbi" with a generator, a
            screening, or a scorer other than "route" when nothing is to be learned.
        scorer: As in `solve`.
        learn: As in `solve`.
        screening: As in `solve`.
        start: As in `solve`.
        generator: As in `solve`.
        device: Where candidates are scored.
        workers: The most cores for drawing and scoring.

    Raises:
        InputError: For a bad argument.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        seed: int = 0,
        method: str | None = None,
        scorer: "ScorerChoice | None" = None,
        learn: bool | Learning = False,
        screening: Screening | None = None,
        start: Any = None,
        generator: Generator | None = None,
        device: "Device" = "cpu",
        workers: int | None = None,
    ) -> None:
        require_instance(instance)
        if method == "joint":
            raise InputError("method 'joint' anneals routes, so it cannot be told costs; use 'anneal'")
        method = choose_loop(method, scorer=scorer, generator=generator, screening=screening, learn=learn)
        parts = Parts.of(
            instance,
            method,
            seed=seed,
            scorer=scorer,
            screening=screening,
            device=device,
            workers=workers,
            start=start,
            generator=generator,
            learn=learn,
        )
        self._instance = instance
        self._settings = {
            "seed": int(seed),
            "method": method,
            "scorer": scorer if isinstance(scorer, str) else None,
            "loss": parts.learning and isinstance(parts.learning.loss, str) and parts.learning.loss,
            "screening": screening and asdict(screening),
        }
        has_own = {
            "scorer": not isinstance(scorer, str | None),
            "generator": generator is not None,
            "learn": parts.learning is not None and not isinstance(parts.learning.loss, str),
        }
        self._own_parts = [name for name, is_own in has_own.items() if is_own]
        # Nothing is ever spent of this budget. It only says how finely a descent looks.
        budget = Budget(None, LOOP.usual_evaluations)
        parts = parts._replace(evaluations=math.inf)
        self._run = Run(instance.starting_from(parts.start.assignment), parts, budget, seed, ThreadPool(1))
        self._trials = Trials(self._run)
        self._start = parts.start.assignment[instance.to_slot]
        self._told: dict[bytes, float] = {}  # in the order of telling, with NaN for a failure

    def ask(self, n: int = 1) -> Tensor:
        """Propose candidates, by the costs that have been told so far.

        Args:
            n: How many.

        Returns:
            [n, M] feasible candidates, as int64 on the CPU. There are fewer only if the generator gives no
            more, or the instance is so small that no new one is found.

        Raises:
            InputError: If `n` is below 1.
        """
        require_count("n", n)
        trials = self._trials
        kept = [] if key_of(self._start) in trials.asked or self._told else trials.begin()
        while len(kept) < n and (more := trials.propose(n - len(kept))):
            kept += more
        return self._stacked([assignment[self._instance.to_slot] for _, assignment in kept])

    def tell(self, candidates: Any, costs: Any) -> None:
        """Report true costs. A call that is refused changes nothing.

        Args:
            candidates: [n, M], or one candidate [M]. They need not come from `ask`.
            costs: [n], or one number. NaN, infinity or None says that the cost could not be found: that
                candidate is not learned from or proposed again, and may still be told later.

        Raises:
            InputError: For wrong shapes, a candidate that breaks a rule, or one that has a cost already.
        """
        instance, trials = self._run.instance, self._trials
        rows, values = self._checked(candidates, costs)
        assignments = [instance.completed(row) for row in rows]
        scores = [
            trials.asked[key_of(row)][0] if key_of(row) in trials.asked else trials.score(assignment)
            for row, assignment in zip(rows, assignments, strict=True)
        ]
        for row, assignment, score, cost in zip(rows, assignments, scores, values, strict=True):
            trials.asked[key_of(row)] = score, row
            self._told.pop(key_of(row), None)
            self._told[key_of(row)] = cost if math.isfinite(cost) else math.nan
            if math.isfinite(cost):
                trials.record(score, assignment, cost)

    @property
    def evaluations(self) -> tuple[Evaluation, ...]:
        """The candidates that have a cost, in the order in which they were told."""
        return tuple(self._run.evaluations)

    @property
    def best(self) -> Evaluation | None:
        """The one with the lowest cost, or None before there is any. `evaluate` makes a plan of its
        candidate."""
        return min(self._run.evaluations, key=lambda each: each.cost, default=None)

    @property
    def pending(self) -> Tensor:
        """[n, M] the candidates that were asked for, and of which nothing has been told."""
        return self._stacked([row for key, (_, row) in self._trials.asked.items() if key not in self._told])

    @property
    def learned(self) -> CostModel | None:
        """As `Result.learned`."""
        return self._trials.annealings.learned if self._trials.annealings else None

    def save(self, path: PathLike) -> None:
        """Write the settings, the costs and the pending candidates to a safetensors file, atomically.

        Args:
            path: The file.

        Raises:
            InputError: If it cannot be written.
        """
        asked = self._trials.asked
        keys = [*self._told, *(key for key in asked if key not in self._told)]
        tensors = {
            "start": torch.tensor(self._start, dtype=torch.int64, device="cpu"),
            "candidates": self._stacked([asked[key][1] for key in keys]),
            "scores": torch.tensor([asked[key][0] for key in keys], dtype=torch.float64, device="cpu"),
            "costs": torch.tensor(list(self._told.values()), dtype=torch.float64, device="cpu"),
        }
        notes = {"instance": self._instance.fingerprint, "own": self._own_parts, **self._settings}
        if self._trials.annealings and (prior := self._trials.annealings.prior):
            tensors |= prior.tensors
            notes["floor"] = prior.floor
        write_tensors(path, _FORMAT, _VERSION, tensors, notes)

    @classmethod
    def load(cls, path: PathLike, instance: Instance, **parts: Any) -> Self:
        """Resume a search that was saved.

        Args:
            path: The file that `save` wrote.
            instance: The same problem.
            **parts: What a file cannot hold: a `scorer` or `generator` of your own, or `learn` with your own
                loss. Also `device` and `workers`.

        Returns:
            The search, with its evaluations and its pending candidates.

        Raises:
            InputError: If the file is damaged or for another instance, or a part of your own is missing.
        """
        tensors, notes = read_tensors(path, _FORMAT, _VERSION)
        if notes["instance"] != instance.fingerprint:
            raise InputError(f"{path}: is a search for another instance than {instance.name!r}")
        if missing := [name for name in notes["own"] if name not in parts]:
            raise InputError(f"{path}: was made with your own {missing[0]}; give `load` that {missing[0]}=")
        settings = {name: notes[name] for name in ("seed", "method", "scorer")}
        settings["screening"] = notes["screening"] and Screening(**notes["screening"])
        settings["learn"] = Learning(loss=notes["loss"]) if notes["loss"] else False
        settings |= parts
        if "floor" in notes and isinstance(settings["learn"], Learning):
            settings["learn"] = replace(settings["learn"], start=CostModel.of(tensors, notes["floor"]))
        search = cls(instance, start=tensors["start"], **settings)
        candidates = tensors["candidates"].numpy()
        for score, row in zip(tensors["scores"].tolist(), candidates, strict=True):
            search._trials.asked[key_of(row)] = score, row
        search._run.screen.resume(len(candidates))
        search.tell(candidates[: len(tensors["costs"])], tensors["costs"])
        return search

    def _checked(self, candidates: Any, costs: Any) -> tuple[Ints, list[float]]:
        instance = self._instance
        try:
            if isinstance(candidates, list | tuple):
                candidates = [each.tolist() if hasattr(each, "tolist") else each for each in candidates]
            if not isinstance(candidates, Tensor):
                candidates = torch.from_numpy(np.array(candidates))
            values = np.array(costs.tolist() if hasattr(costs, "tolist") else costs, np.float64, ndmin=1)
        except (TypeError, ValueError) as error:
            raise InputError(f"tell takes candidates [n, M] and costs [n], as numbers ({error})") from None
        rows = torch.atleast_2d(candidates).cpu()
        require_indices("candidates", rows, len(instance.to_slot), rows.device)
        require_in_range(rows, len(instance.locations))
        if values.shape != (len(rows),):
            raise InputError(f"costs must have shape [{len(rows)}], not {list(values.shape)}")
        known = {key for key, cost in self._told.items() if not math.isnan(cost)}
        indices = rows.long().numpy().copy()
        for number, (row, cost) in enumerate(zip(indices, values, strict=True)):
            with blame(f"candidate {number}"):
                refuse(instance.storage.faults(instance.completed(row)))
                if key_of(row) in known:
                    raise InputError("has a cost already; tell the mean of repeated runs once")
            if math.isfinite(cost):
                known.add(key_of(row))
        return indices, values.tolist()

    def _stacked(self, candidates: list[Ints]) -> Tensor:
        shape = len(candidates), len(self._instance.to_slot)
        return torch.tensor(np.array(candidates, np.int64), device="cpu").reshape(shape)
