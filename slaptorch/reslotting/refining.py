"""Refining the moves for a few known orders on the true cost: the joint search anneals locations, batches and
routes together, and then every move that is not needed is pruned."""

from dataclasses import replace

import numpy as np

from slaptorch.engine import (
    COOLING,
    Batcher,
    MultiStart,
    SearchSpace,
    Solution,
    carried_over,
    chains_of,
    effort_of,
    rebatch,
    round_work,
    routed,
    seed_solution,
    with_targets,
    work_left,
)
from slaptorch.reslotting.moves import Proposal
from slaptorch.runtime import Budget, Ints
from slaptorch.search import Found, SlottingProblem

_BATCHING, _ANNEALING, _PRUNING = 0.06, 0.75, 0.13  # shares of the budget; the first is spent twice
_GENTLE_HEAT = 0.06  # of a joint search that has no time to start afresh


def refined(found: Found, batcher: Batcher, budget: Budget) -> Proposal:
    """The best moves that the joint search finds from what the one search has `found`. If Ctrl-C ends it,
    they are the best so far, and the budget is marked as interrupted."""
    problem = found.grid.problem
    instance, unit = problem.instance, problem.instance.warehouse.unit
    # Much-picked products have the most to gain, so they are tried more often.
    tries = 1 + np.sqrt(instance.picks[problem.movable.products]).astype(int)
    movable = replace(problem.movable, products=np.repeat(problem.movable.products, tries))
    space = SearchSpace(instance, with_targets(problem.arrays, movable.targets), movable)
    starts = []
    for assignment in (problem.start, found.assignment):
        stage = budget.part(_BATCHING)
        starts.append(routed(space, replace(batcher, executor=None)(instance, assignment, stage)))
        budget.interrupted |= stage.interrupted
    best = min(starts, key=lambda start: start.cost)

    if not budget.interrupted:
        stage = budget.part(_ANNEALING)
        stage.report(best.cost * unit, 0)
        rng = np.random.default_rng(batcher.seed)
        joint = MultiStart(space, best, lambda _: seed_solution(instance, problem.start, rng), stage, unit)
        joint.heat = COOLING.hot if work_left(stage) > round_work(instance) else _GENTLE_HEAT
        joint.run(batcher.seed, batcher.threads)
        best = joint.best
        budget.interrupted = stage.interrupted

    space = SearchSpace(instance, problem.arrays)
    best = _without_idle_moves(space, problem.start, best)
    short = replace(found, assignment=best.location).shortened().assignment.astype(best.location.dtype)
    best = _without_idle_moves(space, problem.start, routed(space, carried_over(best, short)))
    return _worthwhile(problem, starts[0], best, batcher.seed, budget.part(_PRUNING))


def _without_idle_moves(space: SearchSpace, before: Ints, current: Solution) -> Solution:
    """Leave a product at home, and send the one that came for its place to its target instead, wherever that
    costs nothing. So go products that are never picked but were shuffled, and moves within one point."""
    instance, point = space.instance, space.instance.warehouse.point
    for product in np.flatnonzero(current.location != before):
        at = current.location
        for other in np.flatnonzero((at == before[product]) & (before != at)):
            if instance.picks[[product, other]].any() and point[at[product]] != point[before[product]]:
                continue
            assignment = at.copy()
            assignment[[product, other]] = at[[other, product]]
            if not instance.storage.faults(assignment):
                shortcut = routed(space, carried_over(current, assignment))
                if shortcut.cost <= current.cost + space.problem.metric.epsilon:
                    current = shortcut
                    break
    return current


def _worthwhile(
    problem: SlottingProblem, unchanged: Solution, start: Solution, seed: int, budget: Budget
) -> Proposal:
    """Undo the chains without which no more is walked than they take effort, the least picked first.

    Batches favour the assignment that they were made for. So a chain's saving is estimated as the mean of
    two: what is lost by undoing it alone, and what is gained by making it alone. One that pays only together
    with the others gets the first.
    """
    instance, before = problem.instance, problem.start
    chains = sorted(chains_of(before, start.location), key=lambda products: instance.picks[products].sum())
    work = min(round_work(instance), work_left(budget) / 4 / (len(chains) + 1))

    def batched(solution: Solution, products: Ints, targets: Ints) -> Solution:
        assignment = solution.location.copy()
        assignment[products] = targets[products]
        return rebatch(instance, carried_over(solution, assignment), work, (seed,))

    def total(solution: Solution) -> float:
        return solution.cost + effort_of(problem.arrays, solution.location)

    efforts = problem.effort.of_each(instance, start.location)[1]
    current = rebatch(instance, carried_over(start, start.location), work, (seed,))
    today = rebatch(instance, carried_over(unchanged, before), work, (seed,))
    kept = []
    for products in chains:
        without = batched(current, products, before)
        if total(without) <= total(current) and not instance.storage.over_quota(without.location):
            current = without
        else:
            charged = instance.charges.total(without.location) - instance.charges.total(current.location)
            lost = (without.cost - current.cost + charged) * instance.cost_unit
            gained = (
                today.cost - batched(today, products, start.location).cost + charged
            ) * instance.cost_unit
            mean = (lost + gained) / 2
            kept.append((products, mean if mean > efforts[products].sum() else lost))
    return Proposal.paying(problem, current.location, kept)
