"""`reslot`: the few moves worth making in a warehouse that is already stocked, from top to bottom.

`reslot` checks the request. A `Chooser` forecasts the picks, places new products, fits the search to the
site on its own earlier days, and searches; `replay` calls it too. `_recommend` measures the moves on the true
cost, and says whether they clearly pay.
"""

import math
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slaptorch.engine import Batcher, Movable, compile_kernels, plan_of, potential_of, with_bins_settled
from slaptorch.model import (
    Instance,
    Plan,
    Practice,
    check,
    days_a_week,
    days_of,
    require_instance,
    sample_of,
    working_days,
)
from slaptorch.reslotting.demand import FEWEST_DAYS, by_bin, coming_picks, given_picks, split_by_time
from slaptorch.reslotting.doubts import doubt_about
from slaptorch.reslotting.family_moves import with_families_moved
from slaptorch.reslotting.frequency import frequency_rule
from slaptorch.reslotting.moves import Proposal, chains_for
from slaptorch.reslotting.new_products import with_assumed_orders, with_newcomers_ranked
from slaptorch.reslotting.refining import refined
from slaptorch.reslotting.result import Comparison, Reslotting, Validation
from slaptorch.reslotting.steadiness import previous_locations, staying
from slaptorch.runtime import (
    Budget,
    Floats,
    InputError,
    InputWarning,
    Ints,
    Progress,
    ThreadPool,
    require_amount,
    require_budget,
    require_count,
    require_seed,
)
from slaptorch.scoring import Device, find_device
from slaptorch.search import (
    Effort,
    Found,
    Measurement,
    Mix,
    OwnScorer,
    SampleRoutes,
    ScorerChoice,
    Search,
    SlottingProblem,
    compare,
    compile_search,
    detail_for,
    first_mix,
    named_scorer,
    quick_batching,
)

DEFAULT_SECONDS = 30.0
MOST_REFINED_LINES = 20_000
"""Up to so many known order lines, the joint search has time to refine the moves on the true cost."""
_OWN, _RULE = 1, 2  # sides of a comparison; 0 is today's
_TRIAL_DAYS = 0.25  # the share of a history, its latest days, on which the search is fitted and tried
_FEWEST_FITTED_LINES = 300  # of a known future; with fewer, refining decides whatever the mix
_TRIAL_LINES = 120_000  # of those that are batched, at full detail

# Shares of the time. Each is of what is left when its stage begins, so a slow stage shortens all later ones.
_MEASURING = 0.2
_LEAST_SEARCHING = 0.2
_BEFORE_REFINING, _BEFORE_CHAINS = 0.15, 0.9  # for the one search, by what follows it
_PREPARING = 0.04  # for choosing among a product's bins, and again for moving whole families
_PLACING = 0.15
_FITTING = 0.3
_REHEARSING = 0.3  # for the search itself without the latest days
_TRYING = 0.2  # and for measuring its moves on them
_UNLIMITED = 0.2  # for searching with no limit on an aisle's share, to tell what that limit costs
_POTENTIAL = 0.3  # of the measuring, for what better batching and routing than the site's own would save
_HELD_OUT = 0.75  # of the measuring, since theirs is the figure to quote

_TRIAL_POSINGS = 10  # a trial and a search take as long as posing the problem so many times
_CLOSING_PLANS = 2.5  # building and checking the result takes as long as so many plans with quick batches
_MOST_LOADING = 0.2  # of a time limit. Loading kernels counts against it, but compiling them must not eat it
_HURRIED_EFFORT = 0.1  # for the frequency rule, when time is up
_HURRIED_SECONDS = 2.0  # for measuring after Ctrl-C


@dataclass(frozen=True, eq=False)
class Terms:
    """What a user asks of the moves."""

    effort: Effort  # in full
    due: float  # the share of it that the orders which the search sees have to pay back
    max_moves: int | None
    known_future: bool = False
    forecast: Floats | None = None  # [N] the user's order lines; NaN where none is given
    former: Ints | None = None  # [N] where products lay before the last moves
    prices_aisle_limit: bool = False  # whether to find out what a limit on an aisle's share costs


class Trial(NamedTuple):
    """How moves did on the latest days, which they were chosen without."""

    validation: Validation | None  # of the better moves, unless even those would take a blocked way
    favours_rule: bool
    realised: float  # the share of the search's own estimate that came true


class Choice(NamedTuple):
    """Moves that are yet to be measured."""

    problem: SlottingProblem
    proposal: Proposal  # the search's, or the frequency rule's if the trial favours that
    trial: Trial | None = None
    unlimited: Ints | None = None  # [N] what the search finds with no limit on an aisle's share


def reslot(
    instance: Instance,
    *,
    max_moves: int | None = None,
    move_cost: float = 0.0,
    move_cost_per_distance: float = 0.0,
    payback_days: float | None = None,
    holdout: float | None = None,
    forecast: Mapping[str, float] | None = None,
    previous: Mapping[str, Any] | None = None,
    known_future: bool = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    scorer: "ScorerChoice | None" = None,
    device: Device = "cpu",
    workers: int | None = None,
    executor: Executor | None = None,
    on_progress: Callable[[Progress], Any] | None = None,
) -> Reslotting:
    """Find the moves that make the distance walked, plus their own effort, least.

    New products are slotted as well, which is no move and takes no effort. One that has no orders is taken to
    be an average product, unless `forecast` or the others of its family say more.

    The moves are measured beside those of the frequency rule, which puts the most picked products nearest to
    the depots. If the rule's do better, they are returned, and `follows_rule` says so. An `InputWarning` says
    if the moves do not clearly pay, or if there was no time to measure them. Ctrl-C measures and returns the
    best moves so far.

    Args:
        instance: The warehouse as it is stocked today. Its orders are a history, from which the coming days
            are forecast. If the settings give times, time is what is saved, and efforts are minutes.
        max_moves: The most products to move; by default any number.
        move_cost: The fixed effort of a move, as a distance or in minutes.
        move_cost_per_distance: The effort for each unit of distance between a move's two locations.
        payback_days: The working days within which a move must pay for its effort; by default as many as the
            orders cover.
        holdout: The share of the waves, the latest, to keep from the search and to measure the saving on.
        forecast: Some or all products' order lines a day, in place of what the history suggests.
        previous: Where products lay before the last moves, such as last week's `before.assignment`. One that
            has moved since stays where it is, unless sending it back clearly pays.
        known_future: Whether the moves are for exactly these orders. So they are with fewer than 15 days.
        time_limit: In seconds, with the measuring; 30 if neither budget is given.
        iterations: A budget under which a seed gives the same moves every time.
        seed: Of all random choices.
        scorer: What the search goes by, as for `solve`: a name, the path of a checkpoint, or a callable that
            scores candidates of `instance.unslot()`. By default, and for "route", it is the expected walk on
            the coming days. Any other scorer has seen all the orders, so there is no trial on the latest.
        device: Where the soft assignment is annealed, and candidates are scored.
        workers: The most cores to use.
        executor: Its workers do the measuring.
        on_progress: Called with a `Progress` now and then.

    Returns:
        The moves, in chains that can be carried out one by one, and what they save.

    Raises:
        InputError: For a bad argument.
    """
    called = time.perf_counter()
    require_instance(instance)
    require_budget(time_limit, iterations)
    require_seed(seed)
    require_count("max_moves", 0 if max_moves is None else max_moves, 0)
    require_amount("move_cost", move_cost, zero=True)
    require_amount("move_cost_per_distance", move_cost_per_distance, zero=True)
    parts = (instance,) if holdout is None else split_by_time(instance, holdout)
    picks = None if forecast is None else given_picks(parts[0], forecast)
    seen = parts[0] if known_future else with_assumed_orders(parts[0], picks)
    terms = Terms(
        Effort(move_cost, move_cost_per_distance),
        _share_due(instance, parts[0], payback_days),
        max_moves,
        known_future or len(days_of(seen.orders).names) < FEWEST_DAYS,
        picks,
        None if previous is None else previous_locations(instance, previous),
        prices_aisle_limit=True,
    )
    device = find_device(device)
    compile_kernels(instance)
    compile_search(instance, device)
    budget = Budget(time_limit or (None if iterations else DEFAULT_SECONDS), iterations, on_progress)
    budget.backdate(min(time.perf_counter() - called, _MOST_LOADING * (budget.time_limit or 0.0)))

    with ThreadPool(workers) as threads:
        batcher = Batcher(seed, threads, executor)
        own = None
        if scorer is not None and not (isinstance(scorer, str) and scorer == "route"):
            opened = parts[0].unslot()
            own = OwnScorer(opened, named_scorer(opened, scorer, device, workers))
        plan_seconds, core_share = _pace(instance) if budget.time_limit else (0.0, 1.0)
        spare = (1 - _MEASURING) * budget.seconds_left - (_CLOSING_PLANS + 1) * plan_seconds
        searching = max(spare, _LEAST_SEARCHING * budget.seconds_left)
        deadline = budget.seconds + searching
        search = Search.on(seen, detail_for(searching * core_share, iterations), device, seed, threads)
        choice = Chooser(terms, search, batcher, budget, deadline, own).choose(seen)

        recommend = partial(_recommend, instance, parts, terms, choice, batcher, plan_seconds)
        try:
            result = recommend(Budget(_HURRIED_SECONDS, None) if budget.interrupted else budget)
        except KeyboardInterrupt:
            budget.interrupted = True
            result = recommend(Budget(_HURRIED_SECONDS, None))
    check(instance, result.plan)
    if result.doubt:
        warnings.warn(f"{instance.name}: {result.doubt}", InputWarning, stacklevel=2)
    return replace(
        result, seconds=budget.seconds, interrupted=budget.interrupted, history=tuple(budget.history)
    )


def _share_due(instance: Instance, fitted: Instance, payback_days: float | None) -> float:
    """The share of a move's effort that the `fitted` orders have to pay back."""
    if payback_days is None:
        return 1.0
    require_amount("payback_days", payback_days)
    if (days := working_days(instance, fitted)) is None:
        raise InputError(
            f"{instance.name}: payback_days needs to know how many days the orders cover; give them a column "
            "of dates, or set days under [time]"
        )
    return days / payback_days


def _pace(instance: Instance) -> tuple[float, float]:
    """How long this machine takes for a plan of all the orders with quick batches, and the share of a core
    that this process gets just now. Both are measured on a sample."""
    lines = len(instance.orders.product)
    if lines <= MOST_REFINED_LINES:
        return 0.0, 1.0
    sample = sample_of(instance, max(MOST_REFINED_LINES, lines // 30), len(instance.orders.ids))
    began, worked = time.perf_counter(), time.thread_time()
    with suppress(InputError):  # Better batches may do without a blocked way.
        plan_of(sample, quick_batching(sample, instance.first_assignment))
    seconds = time.perf_counter() - began
    core_share = min(1.0, (time.thread_time() - worked) / seconds + 0.1)
    return seconds * lines / len(sample.orders.product), core_share


@dataclass(eq=False)
class Chooser:
    """Chooses moves on some `terms`, by the `deadline` on the budget's clock."""

    terms: Terms
    search: Search
    batcher: Batcher
    budget: Budget
    deadline: float = math.inf
    own: OwnScorer | None = None
    choice: Choice = field(init=False)  # the best so far
    _tried: Found | None = field(init=False, default=None)  # the best of the trials, for Ctrl-C

    def choose(self, seen: Instance) -> Choice:
        """The moves for the orders `seen`. After Ctrl-C they are the best so far, and the budget is marked as
        interrupted."""
        budget = self.budget
        began = budget.seconds
        problem = posed(with_bins_settled(seen, budget.part(_PREPARING), self.batcher.threads), self.terms)
        routes = SampleRoutes(problem, self.search.detail.routed_lines)
        budget.report(routes.cost(problem.start) * seen.warehouse.unit, 0)
        has_time_to_fit = self._seconds(1) > _TRIAL_POSINGS * (budget.seconds - began)
        self.choice = Choice(problem, Proposal(problem.start, problem.start, []))
        if problem.picks.any() and len(seen.orders.ids):
            budget.until_interrupted(lambda: self._improve(problem, has_time_to_fit))
        if budget.interrupted and self._tried and not self.choice.proposal.chains:
            return self.choice._replace(proposal=_paying(self._tried.shortened(), realised=1.0, groups=1))
        return self.choice

    def _improve(self, problem: SlottingProblem, has_time_to_fit: bool) -> None:
        instance = problem.instance
        mix = first_mix(problem, is_cautious=not has_time_to_fit)

        # New products come first, with nothing else moved. That is what the moves are measured against.
        may_move = problem.movable.most_moved and len(problem.movable.products) > len(instance.to_slot)
        if len(instance.to_slot):
            placing = replace(problem, movable=Movable(instance.to_slot, problem.movable.targets))
            problem = replace(problem, start=self._searched(placing, mix, _PLACING if may_move else 1).after)
            self.choice = Choice(problem, Proposal(problem.start, problem.start, []))
        if not may_move or self.budget.interrupted:
            return

        # The search keeps each family in its area, so whole families are moved before it.
        free, family_savings = with_families_moved(problem, self.budget.part(_PREPARING))
        if self.own:
            free = free.moving_only(self.own.opened.to_slot)
        if not len(free.movable.products):
            self.choice = Choice(problem, _with_families(free, self.choice.proposal, family_savings))
            return

        trial = None
        is_tiny = len(instance.orders.product) < _FEWEST_FITTED_LINES
        if has_time_to_fit and self.own is None and not problem.known_future:
            mix, trial = self._tried_on_latest_days(problem, free)
        elif has_time_to_fit and self.own is None and not (is_tiny and self._refines(free)):
            mix = self._fitted(free, instance, _FITTING * (_BEFORE_REFINING if self._refines(free) else 1))
        if trial and trial.favours_rule:
            self.choice = Choice(problem, frequency_rule(problem), trial)
        else:
            realised = trial.realised if trial and problem.forecast is None else 1.0
            proposal = self._searched(
                free, mix, 1 if instance.products.traffic is None else 1 - _UNLIMITED, realised
            )
            self.choice = Choice(problem, _with_families(free, proposal, family_savings), trial)

        if (
            self.terms.prices_aisle_limit
            and instance.products.traffic is not None
            and not self.budget.interrupted
        ):
            unlimited = replace(free, instance=instance.without_aisle_limit())
            self.choice = self.choice._replace(
                unlimited=unlimited.with_reserved(self._searched(unlimited, mix, 1).after)
            )

    def _tried_on_latest_days(self, problem: SlottingProblem, free: SlottingProblem) -> tuple[Mix, Trial]:
        """Fit the mix and search without the latest days, and then measure those moves on them."""
        earlier, later = split_by_time(problem.instance, _TRIAL_DAYS)
        later = sample_of(
            later, round(_TRIAL_LINES * min(1, self.search.detail.level)), len(later.orders.ids)
        )
        past = _on(free, earlier)
        # Only every other day chooses the mix, or the best of many would flatter the trial by its luck.
        judges = later.with_orders(later.orders.where(days_of(later.orders).of_order % 2 == 0))
        mix = self._fitted(past, judges, _FITTING)
        self._tried = self.search(past, mix, self.budget, self._seconds(_REHEARSING))
        return mix, _try(
            self._tried, replace(past, movable=problem.movable), later, self.batcher, self._stage(_TRYING)
        )

    def _fitted(self, problem: SlottingProblem, judged: Instance, share: float) -> Mix:
        mix = first_mix(problem)
        for better in self.search.fit_mix(problem, judged, self.budget, self._seconds(share)):
            mix, self._tried = better
        return mix

    def _searched(self, problem: SlottingProblem, mix: Mix, share: float, realised: float = 1.0) -> Proposal:
        """The one search; and on a few known orders, the joint search after it."""
        seconds = self._seconds(share * (_BEFORE_REFINING if self._refines(problem) else _BEFORE_CHAINS))
        found = self.search(problem, mix, self.budget, seconds, self.own)
        self.budget.report(found.cost * problem.instance.warehouse.unit, 0)
        if not self._refines(problem):
            return _paying(found, realised, 4 if self._seconds(1) and self.search.detail.level >= 0.5 else 1)
        proposal = refined(found, self.batcher, stage := self._stage(share))
        self.budget.interrupted |= stage.interrupted
        return proposal

    def _refines(self, problem: SlottingProblem) -> bool:
        is_small = len(problem.instance.orders.product) <= MOST_REFINED_LINES
        return is_small and problem.known_future and problem.forecast is None and self.own is None

    def _seconds(self, share: float) -> float:
        return share * max(0.0, self.deadline - self.budget.seconds)

    def _stage(self, share: float) -> Budget:
        budget = self.budget
        if budget.counts_iterations or not budget.time_limit:
            return budget.part(share * (1 - _MEASURING))
        return budget.part(max(1e-3, self._seconds(share) / budget.time_limit))


def posed(instance: Instance, terms: Terms) -> SlottingProblem:
    """The problem for the coming days: with their picks, and with the products that may move."""
    forecast = by_bin(instance, terms.forecast)
    picks = coming_picks(instance, forecast, known_future=terms.known_future)
    products = instance.movable
    if terms.former is not None:
        products = np.setdiff1d(products, staying(instance, picks, terms.former))
    most_moved = len(picks) if terms.max_moves is None else min(len(picks), int(terms.max_moves))
    movable = Movable(
        np.union1d(products, instance.to_slot), np.flatnonzero(instance.warehouse.holds_stock), most_moved
    )
    effort = terms.effort.times(terms.due)
    return SlottingProblem(
        instance, picks, movable, instance.first_assignment, terms.known_future, forecast, effort
    )


def _on(problem: SlottingProblem, part: Instance) -> SlottingProblem:
    """The same problem for a `part` of its history, which has to pay back as much less of the effort."""
    share = len(part.orders.product) / len(problem.instance.orders.product)
    picks = coming_picks(part, None, known_future=False)
    effort = problem.effort.times(share)
    return replace(problem, instance=part, picks=picks, forecast=None, effort=effort)


def _try(found: Found, past: SlottingProblem, later: Instance, batcher: Batcher, budget: Budget) -> Trial:
    """Measure the moves `found` for the `past` on the `later` orders, beside those of the frequency rule. The
    rule's are better if they save more by over the solver's noise, net of the effort that is due over so many
    orders."""
    sides = past.start, past.with_reserved(found.assignment), frequency_rule(past).after
    measured = compare(later, sides, batcher, budget)
    due = len(later.orders.product) / len(past.instance.orders.product)
    efforts = [due * past.effort.of_all(past.instance, side) for side in sides]
    efforts[_RULE] += measured.noise(_RULE)
    best = measured.better_of(_OWN, _RULE, efforts)
    validation = Validation(
        measured.share(best),
        measured.interval(best),
        measured.days,
        _share_of_rule(measured),
        measured.measured_days,
    )
    today = found.grid.routes.cost(past.start)
    estimate = today - found.grid.routes.cost(found.assignment)
    saving = measured.share(_OWN) * (today + past.instance.least_charge / past.instance.cost_unit)
    realised = float(np.clip(saving / estimate, 0.05, 1)) if estimate > 0 else 1.0
    return Trial(None if measured.is_blocked(best) else validation, best == _RULE, realised)


def _paying(found: Found, realised: float, groups: int) -> Proposal:
    """The chains whose estimated saving exceeds their effort, if the share `realised` of it comes true."""
    problem = found.grid.problem
    worth = problem.instance.cost_unit * realised
    efforts = problem.effort.of_each(problem.instance, found.assignment)[1]
    chains = [(products, worth * saving) for products, saving in found.chain_savings(efforts / worth, groups)]
    return Proposal.paying(problem, found.assignment, chains)


def _with_families(problem: SlottingProblem, proposal: Proposal, savings: Sequence[float]) -> Proposal:
    """The proposal with the problem's reserved moves, each of which saves as much as `savings` say."""
    after = problem.with_reserved(proposal.after)
    families = [
        (products, saving)
        for (products, targets), saving in zip(problem.reserved, savings, strict=True)
        if (after[products] == targets).all()
    ]
    return Proposal(proposal.before, after, proposal.chains + families)


def _recommend(
    instance: Instance,
    parts: Sequence[Instance],
    terms: Terms,
    choice: Choice,
    batcher: Batcher,
    plan_seconds: float,
    budget: Budget,
) -> Reslotting:
    """Measure the moves on the `parts`: the orders that they were chosen on, and any held-out ones."""
    problem, trial = choice.problem, choice.trial
    follows_rule = bool(trial and trial.favours_rule)
    proposal = with_newcomers_ranked(parts[0], problem, choice.proposal.without_idle_bins(instance))
    rule = proposal
    if not follows_rule and (not trial or len(parts) > 1):  # It stands beside the figure to be believed.
        effort = 1.0 if budget.seconds_left > 2 * _CLOSING_PLANS * plan_seconds else _HURRIED_EFFORT
        rule = frequency_rule(replace(problem, start=proposal.before), effort).without_idle_bins(instance)
    unmoved = Proposal(proposal.before, proposal.before, [])
    unlimited = [] if choice.unlimited is None else [choice.unlimited]
    closing = _CLOSING_PLANS * plan_seconds
    share = 1.0 if instance.practice == Practice() else 1 - _POTENTIAL

    sides = [proposal.before, proposal.after]
    if not trial:
        sides.append(rule.after)
    if len(parts) == 1:
        sides += unlimited
    stage = budget.rest(closing).part(share if len(parts) == 1 else share * (1 - _HELD_OUT))
    measured = compare(parts[0], sides, batcher, stage)
    side = _OWN
    if not trial and terms.forecast is None:  # With no trial, the moves must pay on these very orders.
        efforts = [problem.effort.of_all(instance, each) for each in sides]
        side = measured.better_of(_OWN, _RULE, efforts)
        efforts[side] += 2 * measured.noise(side)
        side = measured.better_of(0, side, efforts)
        proposal = (unmoved, proposal, rule)[side]
        follows_rule = side == _RULE
    last, last_side = measured, side
    if len(parts) > 1:
        sides = [proposal.before, proposal.after, rule.after, *unlimited]
        last, last_side = compare(parts[1], sides, batcher, budget.rest(closing / 2).part(share)), _OWN
    if any(
        each.is_blocked(own) and not each.is_blocked(0) for each, own in ((measured, side), (last, last_side))
    ):
        warnings.warn(
            f"{instance.name}: the moves that were found would send a picker along a blocked way, so none is "
            "recommended; give each blocked way the length of the detour that a picker would walk",
            InputWarning,
            stacklevel=2,
        )
        choice = Choice(problem, unmoved, Trial(None, favours_rule=False, realised=1.0))
        return _recommend(instance, parts, terms, choice, batcher, plan_seconds, budget)

    fitted = comparison_of(measured, side, with_rule=not trial and last is measured)
    held_out = None if last is measured else comparison_of(last, _OWN, with_rule=True)
    validation = trial.validation if trial else None
    # One measurement gives both the figure and the verdict. A trial has moves of its own, so it promises no
    # more than these save on their own history; unless they are for a user's forecast, of which that says
    # little.
    judged: Comparison | Validation = held_out or fitted
    if validation and not held_out and (terms.forecast is not None or validation.share < fitted.share):
        judged = validation
    chains = chains_for(problem.instance, proposal, terms.effort, terms.due)
    before = _joined(fitted.before, held_out.before) if held_out else fitted.before
    after = _joined(fitted.after, held_out.after) if held_out else fitted.after
    if instance.vehicles is not None and max(len(before.batches), len(after.batches)) > instance.vehicles:
        whole = compare(instance, proposal[:2], batcher, budget.part(_PREPARING))  # The parts need too many.
        before, after = whole.plan(0), whole.plan(_OWN)
    result = Reslotting(
        plan=after,
        before=before,
        chains=chains,
        fitted=fitted,
        held_out=held_out,
        validated=validation,
        known_future=terms.known_future,
        doubt=doubt_about(chains, terms.due, fitted, judged, is_forecast=bool(held_out or validation)),
        expected_share=judged.share,
        potential=potential_of(
            instance, proposal[:2], batcher, budget.rest(plan_seconds).seconds_left, parts[-1]
        ),
        follows_rule=follows_rule and bool(proposal.chains),
        aisle_limit_cost=max(0.0, last.excess(last_side, -1)) if unlimited else None,
        unit=instance.warehouse.unit_name,
        seconds=0.0,
        interrupted=False,
        history=(),
    )
    if (days := working_days(instance, parts[-1])) is None:
        return result
    daily = result.expected_share * (held_out or fitted).costs[0] / days
    return replace(
        result,
        hours_a_week=daily * days_a_week(instance) / 60 if instance.timing else None,
        payback_days=result.effort / daily if result.effort and daily > 0 else None,
    )


def comparison_of(measured: Measurement, side: int, *, with_rule: bool = False) -> Comparison:
    """Today against one side of a measurement, perhaps with the frequency rule's share beside it."""
    is_whole = measured.measured_days == len(measured.days)
    return Comparison(
        measured.plan(0),
        measured.plan(side),
        measured.noise(side),
        interval=measured.interval(side),
        days=measured.days,
        by_frequency=_share_of_rule(measured) if with_rule and measured.cost(0) else None,
        measured_days=measured.measured_days,
        estimates=None if is_whole else (measured.cost(0), measured.cost(side)),
    )


def _share_of_rule(measured: Measurement) -> float | None:
    """The penalty for a blocked way is no distance, so it gives no figure."""
    return None if measured.is_blocked(_RULE) else measured.share(_RULE)


def _joined(one: Plan, other: Plan) -> Plan:
    return replace(
        one,
        cost=one.cost + other.cost,
        batches=one.batches + other.batches,
        minutes=None if one.minutes is None else one.minutes + (other.minutes or 0.0),
        extras={name: cost + other.extras[name] for name, cost in one.extras.items()},
    )
