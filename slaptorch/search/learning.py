"""The method "anneal": each candidate comes from the one search, on a score that may learn from true costs.

A proposal is either a whole annealing, or the best candidate so far with some of its products slotted anew.
Both go by the base score with a little noise. With learning, a correction is added whose weights are drawn
from what the costs so far allow, so the search explores where it is unsure.
"""

from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from slaptorch.engine import Movable, TableSearch
from slaptorch.runtime import Budget, Floats, InputError, Ints
from slaptorch.scoring import find_device, scores_by
from slaptorch.search.cost_features import Base, CostFeatures
from slaptorch.search.cost_model import CostModel
from slaptorch.search.grid import Detail, Grid
from slaptorch.search.parameters import LEARNING
from slaptorch.search.prices import Prices, ScorerPrices
from slaptorch.search.problem import SlottingProblem
from slaptorch.search.run import Run
from slaptorch.search.slotting import OwnScorer, Search, one_torch_thread
from slaptorch.search.tensor_scoring import named_scorer


class Annealings:
    """A proposer. What it proposes depends only on the seed, on how many candidates have been `asked` for,
    and on the costs so far, so a saved search goes on as it would have.

    Attributes:
        prior: What an earlier run has learned, if this one starts from that.
    """

    def __init__(self, run: Run, asked: Sized) -> None:
        self._run = run
        self._asked = asked
        self._device = find_device(run.screen.scoring.device)
        self._turn = -1  # the length of `asked` at the last proposal
        self._repeats = 0  # the proposals before that one at the same length, which were not new
        self._seen: list[tuple[float, Floats, float]] = []  # a base score, features and a true cost
        self._recent: dict[bytes, tuple[float, Floats]] = {}
        self._features: CostFeatures | None = None
        self._fit: tuple[int, CostModel] | None = None  # with the number of costs that it has seen
        self.prior: CostModel | None = None
        with self._stage("set-up"):
            self._set_up()

    def __call__(self, best: Ints) -> list[tuple[float, Ints]]:
        """One score and assignment [N], given the `best` [N] so far."""
        turn = len(self._asked)
        self._repeats = self._repeats + 1 if turn == self._turn else 0
        self._turn = turn
        if self._repeats >= LEARNING.most_repeats:
            return []
        rng = np.random.default_rng([self._run.seed, turn, self._repeats])
        model = self.learned
        parts = self._run.parts
        begins_with_start = parts.evaluator is not None or parts.evaluations == np.inf
        is_first = turn <= int(begins_with_start)  # That annealing goes without noise.
        explores = turn < LEARNING.whole_first and self.prior is None
        is_whole = not self._repeats and (is_first or explores or turn % LEARNING.whole_every == 0)
        noise = _between(LEARNING.whole_noise if is_whole else LEARNING.near_noise, rng)
        with self._stage("generate"):
            weights = model.draw(rng, 0.0 if is_first else LEARNING.boldness) if model else None
            prices = self._prices(weights, rng, 0.0 if is_first else noise)
            if is_whole:
                search = replace(self._search, seed=int(rng.integers(2**32)))
                found = [
                    search._run(self._grid, prices, LEARNING.steps, self._clock(), self._seconds).assignment
                ]
            else:
                found = self._near(best, prices, rng)
        with self._stage("score"):
            chosen = min(found, key=lambda each: self._score(each, weights)) if found[1:] else found[0]
        return [(self.score(chosen), chosen)]

    def score(self, assignment: Ints) -> float:
        """The corrected score of an `assignment` [N], by the costs so far."""
        model = self.learned
        with self._stage("score"):
            return self._unit * self._score(assignment, model.mean if model else None)

    def record(self, assignment: Ints, cost: float) -> None:
        """Note a true cost. The start is left out, since it is so far from the rest that it would decide the
        fit."""
        if self._features and (assignment != self._grid.problem.start).any():
            with self._stage("learn"):
                self._seen.append((*self._described(assignment), cost))

    @property
    def learned(self) -> CostModel | None:
        """The correction by all costs so far, or None if nothing is to be learned."""
        learning = self._run.parts.learning
        if self._fit is None or learning is None:
            return None
        with self._stage("learn"):
            if self._fit[0] < len(self._seen):
                bases, features, costs = map(np.array, zip(*self._seen, strict=True))
                self._fit = len(costs), self._first.fitted(bases, features, costs, learning.loss)
        return self._fit[1]

    def _set_up(self) -> None:
        run, instance, device = self._run, self._run.instance, self._device
        choice, learning = run.screen.scoring.scorer, run.parts.learning
        self._own = None
        if choice != "route":
            self._own = OwnScorer(
                instance, named_scorer(instance, choice, device, run.screen.scoring.workers)
            )
            if not self._own.is_smooth:
                raise InputError(
                    "method 'anneal', the one that learns, needs a scorer that takes soft assignments "
                    "of this size: 'route', 'qap', or your own with `expected`; use 'qap-sbi' for any other"
                )
        if learning and learning.start is not None:
            start = learning.start
            self.prior = start if isinstance(start, CostModel) else CostModel.read(start)

        problem = SlottingProblem.of_new_products(instance, run.best.location.astype(np.int64))
        detail = Detail(LEARNING.level, LEARNING.mixing_iterations)
        self._search = Search.on(instance, detail, device, run.seed, run.threads)
        *_, (mix, found) = self._search.fit_mix(problem, problem.instance, self._clock(), self._seconds)
        self._grid = Grid(problem, self._search.regions, detail)
        self._walk = Base(self._grid, mix, device, found.assignment)
        self._base: Prices = self._walk
        self._unit = instance.warehouse.unit  # of the scores that are reported
        reference = self._soft(found.assignment)
        if self._own:
            self._base = ScorerPrices(self._grid, instance, self._own.scorer.expected, device)  # type: ignore[attr-defined]
        prices = self._base(reference)
        if isinstance(self._base, ScorerPrices):
            self._unit = self._base.unit
        self._variation = prices.std(dim=1, correction=0, keepdim=True)
        if learning:
            self._features = features = CostFeatures(self._grid, self._walk, reference, prices)
            if self.prior and self.prior.floor != features.floor:
                raise InputError(
                    f"the start of the learning is from another floor than that of {instance.name!r}"
                )
            self._first = self.prior or CostModel(
                features.floor, 0 * features.spread, np.diag(features.spread)
            )
            self._fit = 0, self._first

    def _prices(self, weights: Floats | None, rng: np.random.Generator, noise: float) -> Prices:
        shape = len(self._grid.rows), len(self._grid.cells)
        jitter = noise * self._variation * self._variation.new_tensor(rng.standard_normal(shape, np.float32))
        if self._features is None or weights is None:
            return _Corrected(self._base, lambda soft: jitter)
        features, drawn = self._features, jitter.new_tensor(weights)
        return _Corrected(self._base, lambda soft: jitter + features.prices(soft, drawn))

    def _near(self, best: Ints, prices: Prices, rng: np.random.Generator) -> list[Ints]:
        """Assignments [N] in each of which a few products of `best` [N] have made their best moves."""
        problem = self._grid.problem
        products = problem.movable.products
        table = self._grid.table(prices(self._soft(best)).cpu().numpy())
        found: list[Ints] = []
        for _ in range(LEARNING.near_tries):
            count = round(_between(LEARNING.near_products, rng))
            movable = Movable(rng.permutation(products)[:count], problem.movable.targets)
            moves = TableSearch(problem.arrays, movable, best, least_price=0.0, effort=LEARNING.near_effort)
            moves.improve(table, rng)
            if (moves.assignment != best).any():
                found.append(moves.assignment)
        return found or [best]

    def _score(self, assignment: Ints, weights: Floats | None) -> float:
        base, features = self._described(assignment)
        return base if weights is None else float(base + features @ weights)

    def _described(self, assignment: Ints) -> tuple[float, Floats]:
        """The base score as a relative length, and the features [F]."""
        key = assignment.tobytes()
        if key not in self._recent:
            self._recent = dict(list(self._recent.items())[-LEARNING.near_tries :])
            self._recent[key] = self._describe(assignment)
        return self._recent[key]

    def _describe(self, assignment: Ints) -> tuple[float, Floats]:
        problem = self._grid.problem
        soft = self._soft(assignment)
        if self._own:
            candidates = torch.tensor(assignment[None, problem.instance.to_slot], device=self._device)
            base = float(scores_by(self._own.scorer, candidates)) / self._unit
        else:
            base = float(self._walk.value(soft)) + problem.charges.total(assignment)
        return base, self._features(soft).cpu().double().numpy() if self._features else np.zeros(0)

    def _soft(self, assignment: Ints) -> Tensor:
        return torch.from_numpy(self._grid.soft_of(assignment)).to(self._device)

    @staticmethod
    def _clock() -> Budget:
        """One for a single search, so that it leaves no mark in the history of the run."""
        return Budget(None, 1)

    @property
    def _seconds(self) -> float:
        """The most that a single search may take."""
        return self._run.budget.seconds_left / 3

    @contextmanager
    def _stage(self, name: str) -> Iterator[None]:
        with self._run.watch.stage(name), one_torch_thread(), torch.no_grad():
            yield


def _between(limits: tuple[float, float], rng: np.random.Generator) -> float:
    """A draw that is even in the logarithm."""
    return float(np.exp(rng.uniform(*np.log(limits))))


class _Corrected:
    """Prices with something added to them. That follows the soft assignment slowly: under a price on
    crowding, all products would otherwise flee to the same empty area at each step."""

    def __init__(self, base: Prices, added: Callable[[Tensor], Tensor]) -> None:
        self._base = base
        self._added = added
        self._mean: Tensor | None = None

    def __call__(self, soft: Tensor) -> Tensor:
        added = self._added(soft)
        self._mean = added if self._mean is None else self._mean.lerp(added, LEARNING.fresh_correction)
        return self._base(soft) + self._mean

    def survey(self, draw: Callable[[], Ints]) -> None:
        """The base is fixed."""
