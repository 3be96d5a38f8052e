"""Refining the moves for a few known orders on the true cost: the joint search anneals locations, batches and
routes together, and then every move that is not needed is pruned."""

from dataclasses import replace

import numpy as np

from slaptorch.engine import (
    COOLING,
    STEPS,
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
from slaptorch.search import SlottingProblem

_BATCHING, _ANNEALING, _PRUNING = 0.06, 0.75, 0.13  # shares of the budget; the first is spent twice
_GENTLE_HEAT = 0.06  # of a joint search that has no time to start afresh
_LOSS_ALLOWED = 0.2  # for one cut, as a share of the mean gain of a move
_MOST_CUT = 128  # products of one chain, among whose pairs a cut is sought
_CUTS_TRIED = 8  # since where locations are shared, not every exchange cuts


def refined(problem: SlottingProblem, found: Ints, batcher: Batcher, budget: Budget) -> Proposal:
    """The best moves that the joint search finds from the assignment `found` [N]. If Ctrl-C ends it, they are
    the best so far, and the budget is marked as interrupted."""
    instance, movable = problem.instance, problem.movable
    rng = np.random.default_rng(batcher.seed)
    # Much-picked products have the most to gain, so they are tried more often.
    tries = 1 + np.sqrt(instance.picks[movable.products]).astype(int)
    movable = replace(movable, products=np.repeat(movable.products, tries))
    space = SearchSpace(instance, with_targets(problem.arrays, movable.targets), movable)
    stages = [budget.part(_BATCHING)]
    here = replace(batcher, executor=None)
    unchanged = routed(space, here(instance, problem.start, stages[0]))
    stages.append(budget.part(_BATCHING))
    best = min(unchanged, routed(space, here(instance, found, stages[1])), key=lambda each: each.cost)

    stages.append(budget.part(_ANNEALING))
    if not any(stage.interrupted for stage in stages):
        stages[2].report(best.cost * instance.warehouse.unit, 0)
        joint = MultiStart(
            space,
            best,
            lambda _: seed_solution(instance, problem.start, rng),
            stages[2],
            instance.warehouse.unit,
        )
        joint.heat = COOLING.hot if work_left(stages[2]) > round_work(instance) else _GENTLE_HEAT
        joint.run(batcher.seed, batcher.threads)
        best = joint.best
    budget.interrupted = any(stage.interrupted for stage in stages)

    space = SearchSpace(instance, problem.arrays)
    pruning = budget.part(_PRUNING)
    allowed = (
        _LOSS_ALLOWED
        * max(0.0, unchanged.cost - best.cost)
        / max(1, int((best.location != problem.start).sum()))
    )
    best = _shortened(
        space, problem.start, _without_idle_moves(space, problem.start, best), allowed, pruning.part(0.3)
    )
    best = _without_idle_moves(space, problem.start, best)
    return _worthwhile(problem, unchanged, best, batcher.seed, pruning.part(0.7))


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


def _shortened(
    space: SearchSpace, before: Ints, current: Solution, allowed: float, budget: Budget
) -> Solution:
    """With long chains cut wherever that costs at most `allowed`. Exchanging the targets of two products in a
    chain cuts it in two, and the seldom-picked products that make room hardly care where they go."""
    waiting = chains_of(before, current.location)
    while waiting and budget.seconds_left > 0:
        if len(products := waiting.pop()) <= STEPS.longest_chain:
            continue
        for pair in _likely_cuts(space, before, current.location, products[:_MOST_CUT]):
            assignment = current.location.copy()
            assignment[pair] = assignment[pair[::-1]]
            parts = chains_of(before[products], assignment[products])
            if len(parts) > 1 and not space.instance.storage.faults(assignment):
                cut = routed(space, carried_over(current, assignment))
                if cut.cost <= current.cost + allowed:
                    current, waiting = cut, waiting + [products[part] for part in parts]
                    break
    return current


def _likely_cuts(space: SearchSpace, before: Ints, assignment: Ints, products: Ints) -> Ints:
    """[k, 2] the pairs whose exchange shifts the fewest picks the least way, and sends neither home."""
    pairs = products[np.transpose(np.triu_indices(len(products), 1))]
    pairs = pairs[(assignment[pairs] != before[pairs[:, ::-1]]).all(axis=1)]
    warehouse, picks = space.instance.warehouse, space.instance.picks[pairs]
    apart = warehouse.relative[tuple(warehouse.point[assignment[pairs]].T)]
    return pairs[np.argsort(picks.sum(axis=1) * apart, kind="stable")[:_CUTS_TRIED]]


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
