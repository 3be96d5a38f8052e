"""Cells: sets of alike locations, which stand in for them as the columns of a soft assignment."""

import numpy as np
from scipy import sparse

from slaptorch.model import Instance, require_instance
from slaptorch.runtime import Floats, InputError, Ints, require_count
from slaptorch.scoring.route.regions import spread_over

_GRADES = 4  # into which the values of a size or a cost are sorted, to tell kinds of location apart


class Cells:
    """C sets of open locations that lie close together, and that rules and costs treat alike.

    On a large floor, a soft assignment [M, L] takes too much memory. Give `sinkhorn`, `round_soft` and a
    scorer's `expected` the same cells, and they work on [M, C] instead, where C is `len(cells)`. A product in
    a cell is in each of its locations with the same chance.

    Args:
        instance: The problem.
        count: Into how many places the floor is cut, from 4 on. Places with several kinds of location are cut
            again, into at most twice as many cells in all; for that, places are made up to four times as
            large.
        targets: The locations to use, as indices into `instance.locations`. By default, all that have room
            for a product to slot.

    Attributes:
        of_location: [L] the cell of each location; 0 for one that is no target.

    Raises:
        InputError: For a bad count, or if there is no location to use.
    """

    def __init__(self, instance: Instance, count: int = 256, *, targets: Ints | None = None) -> None:
        require_instance(instance)
        require_count("count", count, 4)
        targets = instance.storage.open if targets is None else np.asarray(targets)
        if not len(targets):
            raise InputError(f"{instance.name}: no location is open, so there are no cells; try unslot()")
        kind: Ints = np.zeros(len(targets), np.int64)
        if traits := _traits(instance, targets):
            coarse = _places(instance, targets, count // 4)
            for trait in traits:
                if numbered(coarse, kind, trait).max() < 2 * count:
                    kind = numbered(kind, trait)
        for places in (count, count // 2, count // 4):
            cell = numbered(_places(instance, targets, places), kind)
            if cell.max() < 2 * count:
                break
        self.of_location: Ints = np.zeros(len(instance.locations), np.int64)
        self.of_location[targets] = cell
        order = np.lexsort(((instance.warehouse.round_trip + instance.reach)[targets], cell))
        self.members: Ints = targets[order]  # cell by cell, the nearest to the depots first
        self.first: Ints = np.searchsorted(cell[order], np.arange(cell.max() + 2))  # [C + 1] in `members`

    def __len__(self) -> int:
        return len(self.first) - 1

    @property
    def probes(self) -> Ints:
        """[C] a location in the middle of each cell, which stands for it."""
        return self.members[(self.first[:-1] + self.first[1:] - 1) // 2]

    @property
    def means(self) -> sparse.csr_array:
        """[C, L] the matrix that averages over each cell's locations."""
        sizes = np.diff(self.first)
        return sparse.csr_array(
            (1 / sizes.repeat(sizes), self.members, self.first), (len(self), len(self.of_location))
        )


def numbered(*columns: Ints | Floats) -> Ints:
    """Number the distinct rows of some columns of whole numbers, in their order."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        whole = column.astype(np.int64)
        number = np.unique(number * (whole.max(initial=0) + 1) + whole, return_inverse=True)[1]
    return number


def _places(instance: Instance, targets: Ints, count: int) -> Ints:
    """Number the `targets` by which of `count` points, spread over the floor, is the nearest to them."""
    warehouse = instance.warehouse
    points, one, point = np.unique(warehouse.point[targets], return_index=True, return_inverse=True)
    place: Ints = np.arange(len(points))
    if len(points) > count:
        place = spread_over(warehouse, points, int(warehouse.round_trip[targets[one]].argmin()), count)[1]
    policy = instance.routing_policy
    if policy is None or policy.on_aisles:
        return place[point]
    # Pickers who follow a sequence may pass a place twice, say for its left side and for its right.
    order = np.argsort(policy.arrays.rank[targets], kind="stable")
    passes = np.cumsum(np.diff(place[point[order]], prepend=-1) != 0)
    return passes[np.argsort(order)] if passes[-1] <= 2 * count else place[point]


def _traits(instance: Instance, targets: Ints) -> list[Ints]:
    """What tells the `targets` apart beside their places, the most binding first."""
    storage = instance.storage
    charges = instance.charges
    traits = [storage.permits.location_class[targets], storage.single[targets].astype(np.int64)]
    for rows, columns in zip(charges.rate_row, charges.rate_column, strict=True):
        some = rows[:: 1 + len(rows) // 16]
        traits.append(_graded(charges.rates[some[:, None] + columns[targets]].sum(axis=0)))
    traits.append(_graded(storage.capacity[targets]))
    return [trait for trait in traits if (trait != trait[0]).any()]


def _graded(values: Floats) -> Ints:
    levels, level = np.unique(values, return_inverse=True)
    return level * min(_GRADES, len(levels)) // len(levels)
