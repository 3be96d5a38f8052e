"""Ways to say how far apart two points of a warehouse are. Racks are in `racks`."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from slaptorch.runtime.arrays import Floats
from slaptorch.runtime.errors import InputError, require_choice

BLOCKED = 100
"""A search takes a blocked way as this many times the longest open one."""
_ROWS_AT_ONCE = 256


class Floor(Protocol):
    """The walkable space."""

    def measure(self, points: Floats, out: Floats) -> None:
        """Fill `out` [P, P] with the distances between `points` [P, 2]; infinite if there is no way."""

    def walk(self, stops: Floats) -> Floats:
        """The polyline [k, 2] that a picker follows through `stops` [n, 2]."""

    def outlines(self, points: Floats) -> list[Floats]:
        """Polygons to draw as racks, on a floor whose storage lies at `points`."""


class OpenFloor:
    """Straight lines everywhere."""

    def measure(self, points: Floats, out: Floats) -> None:
        for first in range(0, len(points), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            out[rows] = cdist(points[rows], points)

    def walk(self, stops: Floats) -> Floats:
        return stops

    def outlines(self, points: Floats) -> list[Floats]:
        return []


@dataclass(frozen=True, eq=False)
class MatrixFloor(OpenFloor):
    """Given distances: `matrix[a, b]` is the way from location a to location b.

    A way is blocked if it is infinite, or marked with a number far above all the ways that are needed.
    """

    matrix: Floats

    def __post_init__(self) -> None:
        if not (self.matrix >= 0).all() or self.matrix.diagonal().any():
            raise InputError("distances must be numbers, not negative, and 0 from a location to itself")

    @cached_property
    def longest(self) -> float:
        """The longest way that is not blocked.

        Marks begin at the first leap in length that the floor can do without: the shorter ways must
        lead from everywhere to everywhere. So the way to a second building is no mark.
        """
        lengths = np.unique(self.matrix)
        lengths = lengths[(lengths > 0) & (lengths < np.inf)]
        for length in lengths[:-1][lengths[1:] > BLOCKED * lengths[:-1]]:
            if connected_components(sparse.csr_array(self.matrix <= length), connection="strong")[0] == 1:
                return float(length)
        return float(lengths[-1]) if len(lengths) else 1.0

    def measure(self, points: Floats, out: Floats) -> None:
        out[:] = self.matrix
        out[np.isinf(self.matrix)] = BLOCKED * self.longest  # Scores and searches need finite sums.

    def sketch(self) -> Floats:
        """Coordinates [L, 2] for drawing only: how much nearer each location is to one far end than
        to the other, for two pairs of ends (FastMap)."""
        axes = np.zeros((len(self.matrix), 2))

        def squared(origin: int) -> Floats:
            both_ways = np.minimum([self.matrix[origin], self.matrix[:, origin]], self.longest).mean(axis=0)
            return np.maximum(both_ways**2 - ((axes - axes[origin]) ** 2).sum(axis=1), 0)

        for axis in range(2):
            one = squared(int(squared(0).argmax()))
            if span := one.max():
                axes[:, axis] = (one + span - squared(int(one.argmax()))) / (2 * np.sqrt(span))
        return axes


@dataclass(frozen=True)
class AisleFloor:
    """Parallel aisles joined by cross-aisles, walked along their centre lines.

    Aisles run `along` one axis, and `cross` holds the cross-aisles' coordinates on that axis. `at`
    holds the aisles' coordinates on the other. Without `at`, every point has an aisle through it.
    """

    cross: tuple[float, ...]
    at: tuple[float, ...] = ()
    along: str = "y"

    def __post_init__(self) -> None:
        require_choice("along", self.along, ("x", "y"))
        if not self.cross or not np.isfinite([*self.cross, *self.at]).all():
            raise InputError("aisles need at least one cross-aisle, and finite coordinates")

    def measure(self, points: Floats, out: Floats) -> None:
        across, depth = self.standing(points).T
        for row in range(len(points)):
            turn = self._turn(depth[row], depth)
            around = np.abs(depth[row] - turn) + np.abs(across - across[row]) + np.abs(depth - turn)
            out[row] = np.where(across == across[row], np.abs(depth - depth[row]), around)

    def walk(self, stops: Floats) -> Floats:
        standing = self.standing(stops)
        path = [standing[0]]
        for here, there in pairwise(standing):
            if here[0] != there[0]:
                turn = self._turn(here[1], there[1:])[0]
                path += [(here[0], turn), (there[0], turn)]
            path.append(there)
        return self.swapped(np.array(path))

    def outlines(self, points: Floats) -> list[Floats]:
        across, depth = self.standing(points).T
        aisles = np.unique(self.at or across)
        if len(aisles) < 2:
            return []
        margin = np.diff(aisles).min() / 4
        ends = np.unique([*self.cross, min(*self.cross, depth.min()), max(*self.cross, depth.max())])
        return [
            self.swapped(np.array([(left, low), (right, low), (right, high), (left, high)]))
            for left, right in zip(aisles[:-1] + margin, aisles[1:] - margin, strict=True)
            for low, high in zip(ends[:-1] + margin, ends[1:] - margin, strict=True)
            if low < high
        ]

    def swapped(self, points: Floats) -> Floats:
        """Between (x, y) and (across the aisles, along them)."""
        return points if self.along == "y" else points[:, ::-1]

    def standing(self, points: Floats) -> Floats:
        """[P, 2] where the picker stands, across the aisles and along them: in the nearest aisle, unless
        the point is on or past an outer cross-aisle, as a depot is."""
        standing = self.swapped(points).copy()
        if self.at:
            aisles, depth = np.unique(self.at), standing[:, 1]
            nearest = aisles[np.searchsorted((aisles[1:] + aisles[:-1]) / 2, standing[:, 0])]
            between = (depth > min(self.cross)) & (depth < max(self.cross))
            in_aisle = (between | (len(set(self.cross)) == 1)) & ~np.isin(depth, self.cross)
            standing[in_aisle, 0] = nearest[in_aisle]
        return standing

    def _turn(self, depth: float, others: Floats) -> Floats:
        """The best cross-aisle from `depth` to each of `others`: the one nearest to their middle."""
        cross = np.unique(self.cross)
        return cross[np.searchsorted(cross[1:] + cross[:-1], depth + others)]
