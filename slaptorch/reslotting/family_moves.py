"""Moving whole families to other areas. The searches move one product at a time, so they keep each family in
its own; these moves are decided before them, by pick frequency, and then tried on real routes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from slaptorch.engine import Movable, cost_of, routed_as
from slaptorch.model import sample_of
from slaptorch.runtime import ANY_ZONE, NOWHERE, Budget, Floats, Ints
from slaptorch.scoring import by_size
from slaptorch.search import SlottingProblem

_MOST_LINES = 20_000  # on whose routes a move is tried
_MOST_AREAS = 6  # the nearest, that a family is tried in
_MOST_MEMBERS = 100


def with_families_moved(problem: SlottingProblem, budget: Budget) -> tuple[SlottingProblem, list[float]]:
    """The problem with the moves of whole families reserved, and what each family's saves."""
    return _FamilyMover(problem).decide(budget) if problem.instance.products.family else (problem, [])


class _FamilyMover:
    """A family goes to locations that are empty, or whose products take its places in return: those of no
    family, or a whole other one."""

    def __init__(self, problem: SlottingProblem) -> None:
        instance = problem.instance
        self._problem = problem
        self._instance = instance
        self._families = instance.storage.families
        self._assignment = problem.start.copy()
        self._picks = problem.picks
        self._trips = instance.warehouse.round_trip + instance.reach
        self._may_move = np.zeros(len(self._picks), bool)
        self._may_move[np.setdiff1d(problem.movable.products, instance.to_slot)] = True
        self._is_free = instance.warehouse.holds_stock.copy()  # of any chain
        self._is_free[self._assignment[instance.to_slot]] = False
        self._sample = sample_of(instance, _MOST_LINES)
        self._batching = by_size(self._sample, np.random.default_rng(0))
        # Under a limit, a family has to gain as much for each move as the last exchange within it would.
        nearer = self._trips[self._assignment] - np.quantile(self._trips, 0.1)
        gains = np.sort(self._picks * nearer * self._may_move)
        most = problem.movable.most_moved
        self._price = max(0.0, gains[-1 - most // 2] / 2) if most < len(gains) else 0.0

    def decide(self, budget: Budget) -> tuple[SlottingProblem, list[float]]:
        problem = self._problem
        savings = []
        cost = self._cost(self._assignment)
        walked = np.bincount(self._families.family, self._picks * self._trips[self._assignment])
        for family in np.argsort(-walked, kind="stable").tolist():
            if budget.seconds_left <= 0:
                break
            trial = None if family == ANY_ZONE else self._best_trial(family, problem.movable.most_moved)
            if trial is None:
                continue
            moved = np.flatnonzero(trial != self._assignment)
            saving = cost - self._cost(trial)
            if saving > problem.effort.of_each(self._instance, trial)[1][moved].sum():
                problem = _reserving(problem, moved, trial[moved])
                self._is_free[[*self._assignment[moved], *trial[moved]]] = False
                self._may_move[moved] = False
                self._assignment = trial
                cost -= saving
                savings.append(saving)
        return problem, savings

    def _best_trial(self, family: int, most: int) -> Ints | None:
        members, today = self._families.members(family), self._assignment
        if not self._can_go(members) or len(members) > min(most, _MOST_MEMBERS):
            return None
        best, most_gain = None, 0.0
        for area, rival in self._options(family):
            if (trial := self._exchanged(members, area, rival)) is not None:
                moves = np.count_nonzero(trial != today)
                gain = self._picks @ (self._trips[today] - self._trips[trial]) - self._price * moves
                if moves <= most and gain > most_gain and not self._instance.storage.faults(trial):
                    best, most_gain = trial, float(gain)
        return best

    def _options(self, family: int) -> Iterator[tuple[int, int]]:
        """The nearest other areas, each with no family to displace, and with each of its two least picked."""
        families, free = self._families, np.flatnonzero(self._is_free)
        nearest = dict.fromkeys(families.area[free[np.argsort(self._trips[free], kind="stable")]].tolist())
        others = [area for area in nearest if area not in (ANY_ZONE, families.home[family])]
        picks, areas = np.bincount(families.family, self._picks), families.area[self._assignment]
        for area in others[:_MOST_AREAS]:
            rivals = np.setdiff1d(families.family[areas == area], [ANY_ZONE, family])
            for rival in (ANY_ZONE, *rivals[np.argsort(picks[rivals], kind="stable")[:2]].tolist()):
                yield area, rival

    def _can_go(self, products: Ints) -> bool:
        return bool(
            len(products) and (self._may_move[products] & self._is_free[self._assignment[products]]).all()
        )

    def _exchanged(self, members: Ints, area: int, rival: int) -> Ints | None:
        """The assignment with `members` in `area`, and the products that they displace in their own area."""
        families, at, trial = self._families, self._assignment, self._assignment.copy()
        leaving = families.members(rival) if rival != ANY_ZONE else members[:0]
        if len(leaving) and not self._can_go(leaving):
            return None
        stays = ~self._may_move | (families.family != ANY_ZONE)
        stays[leaving] = False
        counts, holder = np.bincount(at, minlength=len(self._trips)), np.full(len(self._trips), NOWHERE)
        holder[at] = np.arange(len(at))
        inside = (families.area == area) & self._is_free & (counts < 2)
        places = np.setdiff1d(np.flatnonzero(inside), at[stays])
        # What taking each place costs the product that is there.
        displaced = self._picks[holder[places]] * ~np.isin(holder[places], [NOWHERE, *leaving])
        farther = self._trips[at[members]].mean() - self._trips[places]
        toll = displaced * farther + self._price * (displaced > 0)
        if not self._assign(trial, members, places, toll):
            return None
        ousted = np.setdiff1d(np.union1d(holder[trial[members]], leaving), [NOWHERE, *members])
        home = (families.area == families.home[families.family[members[0]]]) & self._is_free
        vacant = np.setdiff1d(np.union1d(np.flatnonzero(home & (counts == 0)), at[members]), trial[members])
        return trial if self._assign(trial, ousted, vacant, np.zeros(len(vacant))) else None

    def _assign(self, trial: Ints, products: Ints, places: Ints, toll: Floats) -> bool:
        storage, column = self._instance.storage, products[:, None]
        barred = storage.breaks_rule(column, places) | (
            storage.need(column, places) > storage.capacity[places]
        )
        costs = np.where(barred, np.inf, np.outer(self._picks[products], self._trips[places]) + toll)
        try:
            rows, chosen = linear_sum_assignment(costs)
        except ValueError:  # There is none.
            return False
        trial[products[rows]] = places[chosen]
        return len(rows) == len(products)

    def _cost(self, assignment: Ints) -> float:
        """Of all the orders, under batches that favour no assignment."""
        sample, lines = self._sample, len(self._instance.orders.product)
        solution = routed_as(sample, assignment, self._batching)
        return cost_of(sample, solution) * lines / max(1, len(sample.orders.product))


def _reserving(problem: SlottingProblem, products: Ints, targets: Ints) -> SlottingProblem:
    """The problem with some moves decided. Chains share no location, so no other move may touch theirs."""
    movable = problem.movable
    taken = np.concatenate([problem.start[products], targets])
    rest = Movable(
        movable.products[~np.isin(problem.start[movable.products], taken)],
        np.setdiff1d(movable.targets, taken),
        movable.most_moved - len(products),
    )
    return replace(problem, movable=rest, reserved=(*problem.reserved, (products, targets)))
