"""`solve`: slot the new products, then batch and route the orders."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from slaptorch.engine import Solution, plan_of
from slaptorch.model import (
    Instance,
    check,
    newcomers,
    placed_by_rank,
    require_instance,
    with_average_newcomers,
)
from slaptorch.ranking import Evaluator, require_evaluator
from slaptorch.runtime import Budget, InputWarning, StoppingRule, ThreadPool, require_budget, require_count
from slaptorch.search.descent import descent
from slaptorch.search.joint import joint
from slaptorch.search.loop import Loop
from slaptorch.search.own_candidates import Generator
from slaptorch.search.result import Learning, Result, Screening
from slaptorch.search.run import Parts, Run
from slaptorch.search.scoring import ScorerChoice
from slaptorch.search.strategy import choose_loop, choose_method

if TYPE_CHECKING:
    from slaptorch.scoring import Device

DEFAULT_SECONDS = 10.0
# Kept back from a time limit, to build and check the plan.
_FINISHING_SECONDS_PER_LINE = 1e-6
_FINISHING_SECONDS_PER_ORDER = 4e-6


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    method: str | None = None,
    scorer: "ScorerChoice | None" = None,
    screening: Screening | None = None,
    device: "Device" = "cpu",
    workers: int | None = None,
    stop: StoppingRule | None = None,
    start: Any = None,
    evaluator: Evaluator | None = None,
    generator: Generator | None = None,
    evaluations: int | None = None,
    learn: bool | Learning = False,
) -> Result:
    """Find a cheap plan. Products that have a location keep it; `reslot` moves those. A new product with no
    orders goes where an average one belongs, unless you give a start, an evaluator or a generator.

    Ctrl-C returns the best plan so far.

    Args:
        instance: The problem, with M products to slot.
        time_limit: In seconds; 10 if no budget is given.
        iterations: A budget under which a seed gives the same plan every time, on any number of cores.
        seed: Of all random choices.
        method: "joint" anneals locations, batches and routes together. "descent" lets the scorer move the
            products, and confirms by the true cost. "qap-sbi" is the paper's loop. "anneal" pays for one
            annealing of the scorer after another, and can learn. By default, the best for the size of the
            instance; `Result.method` says which ran.
        scorer: "qap", "learned", "route", "random", the path of a checkpoint, or a callable from candidates
            [n, M] to scores [n], of which lower is better. By default "route" for "descent" and "anneal",
            and else "qap".
        screening: How "joint" and "qap-sbi" draw candidates, and how many get a true cost.
        device: Where candidates are scored.
        workers: The most cores for batching and for set-up.
        stop: Called with a `Progress` after each iteration. It ends the search by returning True.
        start: A plan, a mapping from product ids to location ids, or a candidate [M]. By default the most
            picked products are nearest to the depots. The result is no worse than a plan for these orders.
        evaluator: Your own true cost of a candidate [M], in place of SBI's. The search then chooses by it,
            and `Result.best_cost` is its lowest. `plan.cost` is still the distance of the plan's routes.
        generator: Your own source of candidates: `generator(best, n)` gives [n, M].
        evaluations: A budget of exactly this many true costs, whatever the method and the scorer. With it,
            `iterations` is only the work on the winner afterwards.
        learn: Whether to fit a correction of the scorer to the true costs so far, and to search on the
            corrected score. A `Learning` chooses the loss, or starts from what an earlier run has learned.

    Returns:
        The best plan, and how it was found.

    Raises:
        InputError: For a bad argument, or a bad answer from one of your parts. What those raise themselves
            passes through.

    Warns:
        InputWarning: If a method, scorer or generator that you named did not run, or if there was no time or
            no candidate left for some of the `evaluations`.
    """
    require_instance(instance)
    require_budget(time_limit, iterations)
    if evaluations is not None:
        require_count("evaluations", evaluations)
    if evaluator is not None:
        require_evaluator(evaluator)
    seconds = time_limit or (None if iterations or evaluations else DEFAULT_SECONDS)
    named = {"method": method, "scorer": scorer, "generator": generator, "learn": learn or None}
    if evaluations or learn:
        method = choose_loop(method, scorer=scorer, generator=generator, screening=screening, learn=learn)
    method = choose_method(instance, method, seconds, scorer=scorer, evaluator=evaluator, generator=generator)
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
    )._replace(evaluator=evaluator, evaluations=evaluations)
    instance = instance.starting_from(parts.start.assignment)
    if seconds is not None:
        seconds -= min(seconds / 2, _finishing_seconds(instance))
    budget = Budget(seconds, evaluations or iterations, stop)
    with ThreadPool(workers) as threads:
        run = Run(instance, parts, budget, seed, threads)
        loop = Loop(run)
        if evaluator is not None or (evaluations and run.has_choice):
            budget.until_interrupted(loop.search)
            budget.until_interrupted(partial(loop.finish, iterations if evaluations else None))
        else:
            # With nothing to slot, or no time for one round of a loop, what is left is the joint search.
            if not (run.has_choice and run.seconds_to_screen < budget.seconds_left):
                method = "joint"
            searches = {"joint": partial(joint, run), "descent": partial(descent, run)}
            budget.until_interrupted(searches.get(method, loop.search))
    with run.watch.stage("finish"):
        is_ours = start is None and evaluator is None and generator is None
        plan = plan_of(instance, _with_newcomers_ranked(instance, run.best) if is_ours else run.best)
        plan = parts.start.or_better(plan) if evaluator is None else plan
        check(instance, plan)
    budget.close(plan.cost if evaluator is None else min(each.cost for each in run.evaluations))
    if not budget.cancelled and (shortfall := _shortfall(run, method, named)):
        warnings.warn(shortfall, InputWarning, stacklevel=2)
    annealings = loop.trials and loop.trials.annealings
    return Result(
        plan=plan,
        method=method,
        seconds=budget.seconds,
        iterations=budget.iteration,
        interrupted=budget.interrupted,
        timings=run.watch.timings,
        history=tuple(budget.history),
        evaluations=tuple(run.evaluations),
        learned=annealings.learned if annealings else None,
    )


def _shortfall(run: Run, method: str, named: Mapping[str, object]) -> str | None:
    """What the user asked for and did not get, if anything. `method` is the one that ran."""
    cause = "the time limit is too short" if run.has_choice else "there is nothing to slot for these orders"
    if run.parts.evaluations and run.owed > 0:
        if run.has_choice and run.is_dry:
            cause = "no new candidate was found"
        return f"paid for {len(run.evaluations)} of {run.parts.evaluations} true costs, since {cause}"
    timings = run.watch.timings
    has_run = {
        "method": method == run.parts.method and (method == "joint" or "score" in timings),
        "scorer": "score" in timings,
        "generator": "generate" in timings,
        "learn": "learn" in timings,
    }
    left_out = [
        f"{name} {given!r}" if isinstance(given, str) else {"learn": "learning"}.get(name, f"the {name}")
        for name, given in named.items()
        if given is not None and not has_run[name]
    ]
    if not left_out:
        return None
    instead = f"; the plan is that of {method!r}" if method == "joint" else ""
    return f"{' and '.join(left_out)} did not run, since {cause}{instead}"


def _with_newcomers_ranked(instance: Instance, best: Solution) -> Solution:
    """No route stops for a product without orders, so the search has left it wherever it happened to be."""
    picks = with_average_newcomers(instance, instance.picks)
    return best._replace(location=placed_by_rank(instance, best.location, newcomers(instance), picks))


def _finishing_seconds(instance: Instance) -> float:
    orders = instance.orders
    return _FINISHING_SECONDS_PER_LINE * len(orders.product) + _FINISHING_SECONDS_PER_ORDER * len(orders.ids)
