"""The one search for locations: anneal a soft assignment, round it, and polish it with the table of moves.

`solve`, `reslot` and `replay` all call `Search`. It gives an assignment, which the true cost then confirms.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch

from slaptorch.engine import Batcher, Table, chains_of, compile_table_search, effort_of
from slaptorch.model import OPTIMAL, Instance, Practice, generate_instance, sample_of
from slaptorch.runtime import Budget, Floats, Ints, ThreadPool
from slaptorch.scoring import Regions, RouteScorer, Scorer, search_regions
from slaptorch.search.annealing import Annealer
from slaptorch.search.comparing import costs_with
from slaptorch.search.grid import Detail, Grid
from slaptorch.search.prices import Mix, Prices, ScorerPrices, WalkPrices
from slaptorch.search.problem import SlottingProblem
from slaptorch.search.walk import Walk

_FULL_SECONDS = 15.0  # of searching, at which the level of detail is 1
_FULL_ITERATIONS = 8  # and the same under a budget of iterations
_LEVELS = 1 / 32, 4
_TRIAL_LEVEL = 1 / 6  # of the search's own, for the trials that fit the mix
_FEWEST_STEPS, _TRIAL_STEPS, _MOST_STEPS = 12, 24, 240  # of annealing
_STEPS_IN_AN_ITERATION = 5
_SURVEY_EVERY = 3  # steps
_JUDGING_WORK = 6000  # of batching, for each order line
_LUCK = 0.3  # over the root of the judging lines: about the noise of a difference, as a share of the cost
_ANNEALING_SHARE = 0.65  # of a search's time; the rest is for rounding and polishing
_POLISHING_STEPS = 8
_FRESH_PRICES = 0.5  # the weight of a polishing step's prices, against those before
_MOST_SOFT_CELLS = 2**25  # of products times locations, for annealing on a scorer's own `expected`


class OwnScorer(NamedTuple):
    """A scorer that a user has chosen, for the candidates of `opened`."""

    opened: Instance
    scorer: Scorer
    polishes: bool = True  # whether the search ends with drawn moves that it scores

    @property
    def is_smooth(self) -> bool:
        """Whether the search can anneal on it."""
        cells = len(self.opened.to_slot) * len(self.opened.locations)
        is_corrected = isinstance(self.scorer, RouteScorer) and self.scorer.correction is not None
        return hasattr(self.scorer, "expected") and not is_corrected and cells <= _MOST_SOFT_CELLS


@dataclass(frozen=True, eq=False)
class Found:
    """An assignment [N] that a search has found, with the prices that it went by."""

    assignment: Ints
    grid: Grid
    prices: Prices
    device: torch.device

    def table(self, assignment: Ints) -> Table:
        """What each product would cost in each cell, with the others where `assignment` [N] has them."""
        with one_torch_thread():
            self.prices.survey(lambda: assignment)
            soft = torch.from_numpy(self.grid.soft_of(assignment)).to(self.device)
            return self.grid.table(self.prices(soft).cpu().numpy())

    @property
    def cost(self) -> float:
        """The relative length of the coming picks on real routes, with the effort of the moves."""
        return self.grid.routes.cost(self.assignment) + effort_of(self.grid.problem.arrays, self.assignment)

    def shortened(self) -> "Found":
        """The same with its long chains cut."""
        moves = self.grid.moves()
        moves.assignment = self.assignment.astype(np.int64)
        moves.shorten(self.grid.problem.instance.storage, self.table(self.assignment))
        return replace(self, assignment=moves.assignment)

    def chain_savings(self, efforts: Floats, groups: int) -> list[tuple[Ints, float]]:
        """The products of each chain of moves, with its saving as a relative length.

        A route is spared a far aisle only once all its products have left it, and then the price of each of
        them credits it with all of that. So prices are taken anew after each of some `groups` of chains, and
        a chain gets the mean of those before and after its group. One that pays for its products' `efforts`
        [N] only once the others are made gets what undoing it would then lose. Last, all are scaled to what
        real routes save.
        """
        before, after = self.grid.problem.start, self.assignment
        if not (chains := chains_of(before, after)):
            return []
        at = before.copy()
        gains = self.table(at).gains(chains, before, after)
        savings = np.zeros(len(chains))
        order = np.argsort(-gains / [len(chain) for chain in chains], kind="stable")
        # The first chains change the most, so their groups are the smallest.
        shares = np.linspace(0, 1, 1 + groups)[1:] ** 2
        for group in np.split(order, np.unique(np.ceil(shares * len(chains)).astype(int))[:-1]):
            moved = np.concatenate([chains[each] for each in group])
            at[moved] = after[moved]
            earlier, gains = gains, self.table(at).gains(chains, before, after)
            savings[group] = (earlier[group] + gains[group]) / 2
        pays = savings > [efforts[chain].sum() for chain in chains]
        savings = np.where(pays, savings, np.maximum(savings, gains))
        if savings.sum() > 0:
            routed = self.grid.routes.cost(before) - self.grid.routes.cost(after)
            savings *= np.clip(routed / savings.sum(), 0.05, 4)
        return list(zip(chains, savings.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Search:
    """The search on one floor. Its `regions` depend little on the orders, so it can serve many problems."""

    regions: Regions
    detail: Detail
    device: torch.device
    seed: int
    threads: ThreadPool

    @classmethod
    def on(
        cls, instance: Instance, detail: Detail, device: torch.device, seed: int, threads: ThreadPool
    ) -> "Search":
        """Fit the regions of the instance's floor to routes of its orders."""
        free = np.union1d(instance.movable, instance.to_slot)
        regions = search_regions(instance, free, threads, effort=detail.effort, most_cells=detail.cells)
        return cls(regions, detail, device, seed, threads)

    def __call__(
        self, problem: SlottingProblem, mix: Mix, budget: Budget, seconds: float, own: OwnScorer | None = None
    ) -> Found:
        """Search for about `seconds` of the `budget`, or until more steps would gain little. It anneals on
        the `own` scorer if it can, and else on the expected walk. That scorer must know every product that
        may move."""
        end = budget.seconds + seconds
        deadline = budget.seconds + (seconds / 2 if own and own.polishes else seconds)
        grid = Grid(_bound_by(mix, problem), self.regions, self.detail)
        prices: Prices = WalkPrices(grid, mix, self.device, self.threads.size)
        if own and own.is_smooth:
            prices = ScorerPrices(grid, own.opened, own.scorer.expected, self.device)  # type: ignore[attr-defined]
        found = self._run(grid, prices, self._steps, budget, deadline)
        if own is None or not own.polishes:
            return found
        # A scorer's own moves follow, from the start or from what was found, whichever it likes better.
        new = own.opened.to_slot
        walk = Walk(
            own.opened.starting_from(problem.start), own.scorer, self.device, self.seed, problem=grid.problem
        )
        candidate = walk.best_of(np.stack([found.assignment[new], problem.start[new]]))
        for step in islice(walk.steps(candidate), self._steps):
            candidate = step[1]
            budget.report(math.inf, 0)
            if budget.seconds > end:
                break
        return replace(found, assignment=own.opened.completed(candidate)).shortened()

    def fit_mix(
        self, problem: SlottingProblem, judged: Instance, budget: Budget, seconds: float
    ) -> Iterator[tuple[Mix, Found]]:
        """Ever better mixes for a site, each with what a short search finds for `problem` with it.

        They are judged by the true cost of the orders of `judged`, such as later days. Each round tries
        two changes to the best so far, side by side, for as long as `seconds` hold another.
        """
        deadline = budget.seconds + seconds
        detail = Detail(max(_LEVELS[0], _TRIAL_LEVEL * self.detail.level))
        steps = max(_FEWEST_STEPS, min(_TRIAL_STEPS, self._steps // 2))
        judged = sample_of(judged, self.detail.routed_lines)
        lines = max(1, len(judged.orders.product))
        scale = problem.picks.sum() / lines / judged.cost_unit
        grid_for = cache(
            lambda stay: Grid(_bound_by(Mix(unordered_stay=stay), problem), self.regions, detail)
        )

        def trial(mix: Mix) -> tuple[float, Found]:
            grid = grid_for(mix.unordered_stay)
            found = self._run(
                grid,
                WalkPrices(grid, mix, self.device, 1),
                steps,
                Budget(None, 1),
                seconds / 3,
                is_trial=True,
            )
            with ThreadPool(1) as thread:
                cost = costs_with(judged, [found.assignment], Batcher(self.seed, thread), _JUDGING_WORK)[0]
            return scale * cost + effort_of(problem.arrays, found.assignment), found

        # A change must gain more than the luck of the judging orders, unless those are the coming ones.
        luck = 0.0 if problem.known_future else _LUCK / math.sqrt(lines)
        best, least = first_mix(problem), math.inf
        tried = set[Mix]()
        for changes in _changes(problem)[: self.detail.iterations and 1 + self.detail.iterations // 2]:
            began = budget.seconds
            mixes = [mix for mix in dict.fromkeys(change(best) for change in changes) if mix not in tried]
            tried.update(mixes)
            for mix in mixes:
                grid_for(mix.unordered_stay)  # Here, since two threads would each make it.
            with one_torch_thread():
                trials = self.threads.run([partial(trial, mix) for mix in mixes])
            for mix, (cost, found) in zip(mixes, trials, strict=True):
                if cost < least * (1 - luck):
                    best, least = mix, cost
                    yield mix, found
            budget.report(math.inf, 0)
            if budget.cancelled or 2 * budget.seconds - began > deadline:
                return

    @property
    def _steps(self) -> int:
        """Those of annealing, unless the clock cuts them short."""
        iterations = self.detail.iterations or _MOST_STEPS
        return int(np.clip(_STEPS_IN_AN_ITERATION * iterations, _FEWEST_STEPS, _MOST_STEPS))

    def _run(
        self,
        grid: Grid,
        prices: Prices,
        steps: int,
        budget: Budget,
        deadline: float,
        *,
        is_trial: bool = False,
    ) -> Found:
        problem = grid.problem
        steps = min(steps, _FEWEST_STEPS + len(grid.rows) // 2)  # A few products soon find their places.
        rng = np.random.default_rng(self.seed)
        with one_torch_thread(), torch.no_grad():
            annealer = Annealer(grid, prices, self.device)
            for number, progress in enumerate(_schedule(steps, budget, deadline)):
                if number % _SURVEY_EVERY == 1:
                    prices.survey(partial(annealer.draw, rng))
                annealer.step(progress)

            # Round. Every move of the table search keeps the rules, so the assignment is always feasible.
            moves = grid.moves(annealer.least_gain)
            walk = annealer.walk
            table = grid.table(walk.cpu().numpy())
            if annealer.moves_most:
                moves.choose(table, annealer.rents, grid.cells.members)
            for _ in range(1 if annealer.moves_most else 5):
                moves.improve(table, rng)

            # Polish, with short chains and on prices for the rounded assignment.
            if not is_trial:
                moves.shorten(problem.instance.storage, table)
            for _ in range(min(_POLISHING_STEPS, steps // 6)):
                began = budget.seconds
                prices.survey(lambda: moves.assignment)
                walk.lerp_(prices(walk.new_tensor(grid.soft_of(moves.assignment))), _FRESH_PRICES)
                table = grid.table(walk.cpu().numpy())
                moves.improve(table, rng)
                budget.report(math.inf, 0)
                if budget.cancelled or budget.seconds + 2 * (budget.seconds - began) > deadline:
                    break
            moves.finish(table)
        return Found(moves.assignment, grid, prices, self.device)


def detail_for(seconds: float | None, iterations: int | None) -> Detail:
    """The detail that a budget affords. Levels are powers of two, so a seed repeats under a generous
    limit."""
    level = min((seconds or math.inf) / _FULL_SECONDS, _LEVELS[1])
    if iterations:
        level = min(level, max(0.25, iterations / _FULL_ITERATIONS), 1)
    return Detail(2 ** round(math.log2(max(level, _LEVELS[0]))), iterations)


def first_mix(problem: SlottingProblem, *, is_cautious: bool = False) -> Mix:
    """The mix to start from: the model alone. Known orders are trusted more than a history's, and a site's
    own batches join orders wherever they go. With no time to fit a mix, one that `is_cautious` loses least
    where it is wrong."""
    mix = Mix(prior=0.3) if problem.known_future else Mix()
    if is_cautious:
        mix = replace(mix, real=0.7, pull=0.3, prior=3 * mix.prior)
    return replace(mix, companions=1.0) if problem.instance.keeps_batches else mix


def _changes(problem: SlottingProblem) -> list[tuple["partial[Mix]", "partial[Mix]"]]:
    """The two changes to try in each round of fitting a mix, those that matter most first."""
    prior = first_mix(problem).prior
    may_stay = not problem.known_future and 0 < len(problem.known) < len(problem.movable.products)
    rounds: list[tuple[dict[str, float], dict[str, float]]] = [
        (vars(first_mix(problem, is_cautious=True)), {}),
        ({"unordered_stay": may_stay}, {"real": 1.0, "pull": 0.0}),
        ({"pull": 0.15}, {"companions": 0.4}),
        ({"prior": prior / 3}, {"real": 0.35}),
        ({"prior": 10 * prior}, {"pull": 0.45}),
    ]
    return [(partial(replace, **one), partial(replace, **other)) for one, other in rounds]


def _bound_by(mix: Mix, problem: SlottingProblem) -> SlottingProblem:
    return problem.moving_only(problem.known) if mix.unordered_stay and len(problem.known) else problem


def _schedule(steps: int, budget: Budget, deadline: float) -> Iterator[float]:
    """The progress of each annealing step, from 0 to 1. Steps are left out as far as the clock demands."""
    began = budget.seconds
    seconds = max(1e-9, _ANNEALING_SHARE * (deadline - began))
    step = 0
    while step < steps - 1 and not budget.cancelled:
        yield step / (steps - 1)
        budget.report(math.inf, 0)
        # However late it is, a few steps are needed for the rents to follow the heat.
        step += int(np.clip(steps * (budget.seconds - began) / seconds - step, 1, max(1, steps // 4)))
    yield 1.0


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Keep torch on the calling thread. Its sums then do not depend on the number of cores, and the kernels'
    own threads are the only ones."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def compile_search(instance: Instance, device: torch.device) -> None:
    """Compile or load the kernels that a search on `instance` needs, before any clock starts."""
    policy = instance.routing_policy
    _search_once("s-shape" if policy and policy.on_aisles else OPTIMAL, device)


@cache
def _search_once(routing: str, device: torch.device) -> None:
    compile_table_search()
    for to_slot in (4, 2):  # With no product standing still, a table is empty, which is checked apart.
        tiny = generate_instance(layout="aisles", orders=4, products=4, to_slot=to_slot, locations=4, cart=2)
        instance = replace(tiny, practice=Practice(routing=routing))
        with ThreadPool(1) as threads:
            search = Search.on(instance, Detail(_LEVELS[0]), device, 0, threads)
            search(
                SlottingProblem.of_new_products(instance, instance.first_assignment),
                Mix(),
                Budget(None, 1),
                0.0,
            )
