"""`solve`: slot the new products, then batch and route the orders."""

from functools import partial
from typing import TYPE_CHECKING

from slaptorch.engine.plans import plan_of
from slaptorch.engine.warm_up import compile_kernels
from slaptorch.model.instance import Instance
from slaptorch.model.validation import check
from slaptorch.runtime.budget import Budget, StoppingRule, require_budget
from slaptorch.runtime.errors import require_choice, require_seed
from slaptorch.runtime.threads import ThreadPool
from slaptorch.search.joint import joint
from slaptorch.search.qap_sbi import qap_sbi
from slaptorch.search.result import Result, Screening
from slaptorch.search.run import Run
from slaptorch.search.scoring import ScorerChoice, Scoring
from slaptorch.search.screening import Screen

if TYPE_CHECKING:
    from slaptorch.scoring.tensors import Device

METHODS = {"joint": joint, "qap-sbi": qap_sbi}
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
    method: str = "joint",
    scorer: ScorerChoice = "qap",
    screening: Screening | None = None,
    device: "Device" = "cpu",
    workers: int | None = None,
    stop: StoppingRule | None = None,
) -> Result:
    """Find a cheap plan. Products that have a location keep it; `reslot` moves those.

    The search runs for `time_limit` seconds (10 by default) or for `iterations`, or until `stop` says
    so. With a seed and `iterations`, the plan is the same every time, whatever the number of `workers`.
    Ctrl-C returns the best plan so far.

    `method` is "joint" or "qap-sbi", the paper's. Both screen candidates on `device` with `scorer`:
    "qap", "learned", "route", "random", the path of a checkpoint, or a callable from candidates [n, M] to
    scores [n], of which lower is better.
    """
    require_budget(time_limit, iterations)
    require_seed(seed)
    require_choice("method", method, METHODS)
    screen = Screen(
        instance, screening or Screening(), Scoring(scorer, device, workers, once=method == "joint"), seed
    )
    compile_kernels(instance)
    seconds = time_limit or (None if iterations else DEFAULT_SECONDS)
    if seconds is not None:
        seconds -= min(seconds / 2, _finishing_seconds(instance))
    budget = Budget(seconds, iterations, stop)
    with ThreadPool(workers) as threads:
        run = Run(instance, screen, budget, seed, threads)
        # With nothing to slot, or no time for one round of the loop, what is left is the joint search.
        has_choice = len(instance.to_slot) and len(instance.orders.ids)
        if not (has_choice and run.seconds_to_screen < budget.seconds_left):
            method = "joint"
        budget.until_interrupted(partial(METHODS[method], run))
    with run.watch.stage("finish"):
        plan = plan_of(instance, run.best)
        check(instance, plan)
    budget.close(plan.cost)
    return Result(
        plan=plan,
        method=method,
        seconds=budget.seconds,
        iterations=budget.iteration,
        interrupted=budget.interrupted,
        timings=run.watch.timings,
        history=tuple(budget.history),
        evaluations=tuple(run.evaluations),
    )


def _finishing_seconds(instance: Instance) -> float:
    orders = instance.orders
    return _FINISHING_SECONDS_PER_LINE * len(orders.product) + _FINISHING_SECONDS_PER_ORDER * len(orders.ids)
