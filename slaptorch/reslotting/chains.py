"""Making the moves found fit for work: in short chains, each of which pays for itself."""

import numpy as np

from slaptorch.engine.annealer import effort_of, routed
from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.sbi import carried_over, rebatch, round_work
from slaptorch.engine.work import work_left
from slaptorch.reslotting.moves import independent_groups
from slaptorch.reslotting.relocation import Relocation
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.budget import Budget

_LONGEST_WANTED = 6  # moves in a chain
_CUTS_TRIED = 6
_MOST_CONSIDERED = 200  # products of one chain, among whose pairs a cut is sought
_LOSS_ALLOWED = 0.2  # for one cut, as a share of the mean gain of a move


def shortened(found: Relocation, budget: Budget) -> Solution:
    """The best solution, with long chains cut wherever that costs next to nothing.

    A search leaves long chains, since the seldom-picked products that make room hardly care where they
    go. Exchanging the targets of two products in a chain cuts it in two.
    """
    instance, current = found.instance, found.best
    moves = max(1, int((current.location != found.before).sum()))
    allowed = _LOSS_ALLOWED * max(0.0, found.cost_before - current.cost) / moves
    waiting = independent_groups(found.before, current.location)
    while waiting and budget.seconds_left > 0:
        if len(products := waiting.pop()) <= _LONGEST_WANTED:
            continue
        for pair in _likely_cuts(found, current.location, products[:_MOST_CONSIDERED]):
            assignment = current.location.copy()
            assignment[pair] = assignment[pair[::-1]]
            parts = independent_groups(found.before[products], assignment[products])
            if len(parts) > 1 and not instance.storage.faults(assignment):
                cut = routed(found.problem, carried_over(current, assignment))
                if cut.cost <= current.cost + allowed:
                    current, waiting = cut, waiting + [products[part] for part in parts]
                    break
    return current


def _likely_cuts(found: Relocation, assignment: Ints, products: Ints) -> Ints:
    """[k, 2] the pairs whose exchange shifts the fewest picks the least way, and sends neither home."""
    pairs = products[np.transpose(np.triu_indices(len(products), 1))]
    pairs = pairs[(assignment[pairs] != found.before[pairs[:, ::-1]]).all(axis=1)]
    warehouse, picks = found.instance.warehouse, found.instance.picks[pairs]
    apart = warehouse.relative[tuple(warehouse.point[assignment[pairs]].T)]
    return pairs[np.argsort(picks.sum(axis=1) * apart, kind="stable")[:_CUTS_TRIED]]


def worthwhile(
    found: Relocation, start: Solution, budget: Budget, seed: int
) -> tuple[Ints, list[tuple[Ints, float]]]:
    """Undo the groups of moves that save no more than their effort. Returns the assignment that is left,
    and for each group its products and its gain: how much more than its effort is lost without it.

    The least picked groups are tested first. If time runs out, the rest are kept untested.
    """
    instance, groups = found.instance, independent_groups(found.before, start.location)
    work = min(round_work(instance), work_left(budget) / 2 / (len(groups) + 1))

    def batched(solution: Solution, assignment: Ints) -> Solution:
        rebatched = rebatch(instance, carried_over(solution, assignment), work, (seed,))
        return rebatched._replace(cost=rebatched.cost + effort_of(found.problem, assignment))

    current = batched(start, start.location)
    kept: list[tuple[Ints, float]] = []
    for products in sorted(groups, key=lambda group: instance.picks[group].sum()):
        if budget.seconds_left < -(budget.time_limit or 0):  # Twice the time allowed has gone.
            kept.append((products, kept[-1][1] if kept else 1.0))
            continue
        undone = current.location.copy()
        undone[products] = found.before[products]
        without = batched(current, undone)
        if without.cost > current.cost:
            kept.append((products, without.cost - current.cost))
        else:
            current = without
    return current.location, kept
