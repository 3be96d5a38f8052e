"""Moving whole families to other areas. The searches move one product at a time, so they keep each family in
its own; these moves are decided before them, by pick frequency, and then tried on real routes."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from slaptorch.engine.annealer import routed
from slaptorch.engine.construction import unrouted
from slaptorch.engine.plans import cost_of
from slaptorch.engine.space import SearchSpace
from slaptorch.model.sampling import sample_of
from slaptorch.reslotting.demand import expected_picks
from slaptorch.reslotting.task import Task
from slaptorch.runtime.arrays import ANY_ZONE, NOWHERE, Floats, Ints
from slaptorch.runtime.budget import Budget
from slaptorch.scoring.batchings import by_size

_MOST_LINES = 20_000  # on whose routes a move is tried
_MOST_AREAS = 6  # the nearest, that a family is tried in
_MOST_MEMBERS = 100


class FamilyMover:
    """A family goes to locations that are empty, or whose products take its places in return: those of no
    family, or a whole other one."""

    def __init__(self, task: Task) -> None:
        self._task, self._instance, instance = task, task.instance, task.instance
        self._families, self._assignment = instance.storage.families, instance.first_assignment.copy()
        picks = instance.picks if task.known_future else expected_picks(instance)
        self._picks = (
            picks if task.forecast is None else np.where(np.isnan(task.forecast), picks, task.forecast)
        )
        self._trips = instance.warehouse.round_trip + instance.reach
        self._may_move = np.isin(
            np.arange(len(picks)), np.intersect1d(task.movable.products, instance.movable)
        )
        self._is_free = instance.warehouse.storage.copy()
        self._is_free[self._assignment[instance.to_slot]] = False
        self._sample = sample_of(instance, _MOST_LINES)
        self._batching = by_size(self._sample, np.random.default_rng(0))
        # Under a limit, a family has to gain as much for each move as the last exchange within it would.
        alone = np.sort(
            self._picks * (self._trips[self._assignment] - np.quantile(self._trips, 0.1)) * self._may_move
        )
        self._price = max(0.0, alone[-1 - task.most_moved // 2] / 2) if task.most_moved < len(alone) else 0.0

    def decide(self, budget: Budget) -> tuple[Task, list[float]]:
        """The task with the moves reserved, and what each family's saves."""
        task, families, savings = self._task, self._families, list[float]()
        heat = np.bincount(families.family, self._picks * self._trips[self._assignment])
        cost = self._cost(self._assignment)
        for family in np.argsort(-heat, kind="stable").tolist():
            if budget.seconds_left <= 0:
                break
            trial = None if family == ANY_ZONE else self._best_trial(family, task.movable.most_moved)
            if trial is None:
                continue
            moved = np.flatnonzero(trial != self._assignment)
            saving = cost - self._cost(trial)
            if saving > sum(
                task.effort.move(self._instance, each, trial[each]).effort for each in moved.tolist()
            ):
                task = replace(task, reserved=(*task.reserved, (moved, trial[moved])))
                self._is_free[[*self._assignment[moved], *trial[moved]]] = False
                self._may_move[
                    np.isin(families.family, families.family[moved]) & (families.family != ANY_ZONE)
                ] = False
                self._assignment, cost = trial, cost - saving
                savings.append(saving)
        return task, savings

    def _best_trial(self, family: int, most: int) -> Ints | None:
        members, area = self._families.members(family), self._families.area
        if not self._can_go(members) or len(members) > min(most, _MOST_MEMBERS):
            return None
        nearest = dict.fromkeys(
            area[self._is_free][np.argsort(self._trips[self._is_free], kind="stable")].tolist()
        )
        areas = [each for each in nearest if each not in (ANY_ZONE, self._families.home[family])][
            :_MOST_AREAS
        ]
        best, most_gain = None, 0.0
        for target in areas:
            rivals = np.setdiff1d(self._families.family[area[self._assignment] == target], [ANY_ZONE, family])
            coldest = sorted(
                rivals.tolist(), key=lambda rival: self._picks[self._families.members(rival)].sum()
            )
            for rival in (ANY_ZONE, *coldest[:2]):
                if (trial := self._exchanged(members, target, rival)) is not None:
                    moves = np.count_nonzero(trial != self._assignment)
                    gain = (
                        self._picks @ (self._trips[self._assignment] - self._trips[trial])
                        - self._price * moves
                    )
                    if moves <= most and gain > most_gain and not self._instance.storage.faults(trial):
                        best, most_gain = trial, float(gain)
        return best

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
        places = np.setdiff1d(
            np.flatnonzero((families.area == area) & self._is_free & (counts < 2)), at[stays]
        )
        displaced = np.where(
            holder[places] == NOWHERE, 0.0, self._picks[holder[places]] * ~np.isin(holder[places], leaving)
        )
        toll = displaced * (self._trips[at[members]].mean() - self._trips[places]) + self._price * (
            displaced > 0
        )
        if not self._assign(trial, members, places, toll):
            return None
        ousted = np.setdiff1d(np.union1d(holder[trial[members]], leaving), [NOWHERE, *members])
        home = (families.area == families.home[families.family[members[0]]]) & self._is_free
        vacant = np.setdiff1d(np.union1d(np.flatnonzero(home & (counts == 0)), at[members]), trial[members])
        return trial if self._assign(trial, ousted, vacant, np.zeros(len(vacant))) else None

    def _assign(self, trial: Ints, products: Ints, places: Ints, toll: Floats) -> bool:
        storage, column = self._instance.storage, products[:, None]
        barred = storage.outside_zone(column, places) | (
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
        sample = self._sample
        solution = routed(
            SearchSpace.of_batchings(sample, assignment), unrouted(sample, assignment, self._batching)
        )
        return (
            cost_of(sample, solution)
            * len(self._instance.orders.product)
            / max(1, len(sample.orders.product))
        )
