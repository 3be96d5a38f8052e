"""The rows and columns of a search's soft assignment. Alike products share a row, and alike locations a
cell, so its size does not grow with the warehouse."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slaptorch.engine import Detours, Table, TableSearch
from slaptorch.model import OPTIMAL
from slaptorch.runtime import NOWHERE, Floats, Ints
from slaptorch.scoring import Baskets, Cells, Floor, Regions, by_size, numbered
from slaptorch.search.problem import SlottingProblem
from slaptorch.search.routes import SampleRoutes, order_weights

_PICKS_STEP = 3.0  # the ratio of picks within which seldom picked products may share a row


@dataclass(frozen=True)
class Detail:
    """How finely a search looks. Its work goes about by the `level`, which is 1 for the default time
    limit."""

    level: float
    iterations: int | None = None  # if the budget counts them

    @property
    def cells(self) -> int:
        """The places on the floor. Short orders gain most from many, so they are the last thing to give
        up."""
        return round(1024 * self.level**0.3)

    @property
    def rows(self) -> int:
        """The products that have a row of their own."""
        return round(3000 * self.level**0.5)

    @property
    def effort(self) -> float:
        """How hard the table of moves is searched, and how many routes the regions are fitted to."""
        return min(1.0, self.level) ** 0.75

    @property
    def lines(self) -> int:
        """The order lines of the expected walk."""
        return round(400_000 * self.level)

    @property
    def routed_lines(self) -> int:
        """The order lines on real routes."""
        return round(30_000 * self.level**0.5)


@dataclass(frozen=True, eq=False)
class Rows:
    """K groups of the products that may move. The most picked are each a group alone. The others are grouped
    with those that stand in the same cell, are picked about as often, and are bound by the same rules."""

    of_product: Ints  # [N]; K for one that does not move
    examples: Ints  # [K] a product of each row, which stands for it
    count: Floats  # [K] of products
    picks: Floats  # [K] of all its products

    @classmethod
    def of(cls, problem: SlottingProblem, cells: Cells, alone: int) -> "Rows":
        """Give `alone` products a row of their own."""
        instance = problem.instance
        products = problem.movable.products
        products = products[np.argsort(-problem.picks[products], kind="stable")]
        picks = problem.picks[products]
        is_stocked = instance.products.location[products] != NOWHERE
        row = numbered(
            np.minimum(np.arange(len(products)), min(alone, int(np.count_nonzero(picks)))),
            np.where(is_stocked, 1 + cells.of_location[problem.start[products]], 0),
            np.log1p(picks / max(picks.mean(), 1e-30) * 10) // np.log(_PICKS_STEP),
            instance.storage.permits.product_class[products],
        )
        count = np.bincount(row)
        of_product = np.full(len(problem.picks), len(count))
        of_product[products] = row
        middles = np.argsort(row, kind="stable")[count.cumsum() - (count + 1) // 2]
        return cls(
            of_product,
            products[middles],
            count.astype(np.float64),
            np.bincount(row, picks).astype(np.float64),
        )

    def __len__(self) -> int:
        return len(self.count)


class Grid:
    """A problem on the rows and cells of its soft assignments.

    Attributes:
        routes: Real routes like those to come.
        places: What tries a stop in each cell on such routes.
        detours: [C] what one pick adds to them in each cell, at the start.
        walk_row: [N] each product's row in the expected walk. Those that do not move follow the K rows of
            the soft assignment, with one row for each place.
        starts_at: The location at which each of those rows starts.
    """

    def __init__(self, problem: SlottingProblem, regions: Regions, detail: Detail) -> None:
        instance = problem.instance
        self.problem = problem
        self.detail = detail
        self.cells = Cells(instance, detail.cells, targets=problem.movable.targets)
        self.rows = Rows.of(problem, self.cells, detail.rows)
        self.routes = SampleRoutes(problem, detail.routed_lines)
        self.places = Detours(instance, self.cells.probes)
        self.detours = self.routes.detours(problem.start, self.places)

        standing = np.flatnonzero(self.rows.of_product == len(self.rows))
        spots, one, spot = np.unique(
            regions.cell[problem.start[standing]], return_index=True, return_inverse=True
        )
        self.walk_row = self.rows.of_product.copy()
        self.walk_row[standing] += spot
        self.starts_at = problem.start[np.concatenate([self.rows.examples, standing[one]])]
        inside = regions.inside.astype(np.float32)
        overlaps = self.cells.means @ sparse.eye_array(len(inside), format="csr")[regions.cell]
        self.floor = Floor.of(overlaps @ inside, regions.weights / instance.warehouse.unit, inside[spots])
        self.baskets = _baskets(problem, self.walk_row, detail.lines)

    def soft_of(self, assignment: Ints) -> Floats:
        """[K, C] the share of each row's products that `assignment` [N] has in each cell."""
        products = self.problem.movable.products
        row = self.rows.of_product[products]
        soft = np.zeros((len(self.rows), len(self.cells)), np.float32)
        np.add.at(soft, (row, self.cells.of_location[assignment[products]]), 1 / self.rows.count[row])
        return soft

    def moves(self, least_gain: float = 0.0) -> TableSearch:
        """A search by the table of moves, from the start. Each move has to gain `least_gain` beyond its
        effort."""
        problem = self.problem
        return TableSearch(
            problem.arrays, problem.movable, problem.start, least_price=least_gain, effort=self.detail.effort
        )

    def table(self, prices: Floats) -> Table:
        """The table of moves for `prices` [K, C]. Within a row, a product pays by its own picks."""
        rows = self.rows
        each = np.maximum(rows.picks / rows.count, 1e-9).astype(np.float32)
        moves = rows.of_product < len(rows)
        scale = np.where(moves, np.maximum(self.problem.picks, 1e-9), 0).astype(np.float32)
        row = np.where(moves, rows.of_product, 0)
        return Table(self.cells.of_location, prices / each[:, None], row, scale, self.problem.charges)


def _baskets(problem: SlottingProblem, row: Ints, most_lines: int) -> Baskets:
    """The orders, with products named by their `row` [N]; or the site's own batches, where those will recur.
    Beyond `most_lines`, some are drawn to stand for the rest. Weights add up to the coming picks."""
    instance = problem.instance
    orders = instance.orders
    rng = np.random.default_rng(0)
    batch = by_size(instance, rng)
    per_cart = np.bincount(batch)[batch].astype(np.float64)
    weight = order_weights(problem)
    lines = sparse.csr_array(
        (np.ones(len(orders.product), np.float32), row[orders.product], orders.first),
        (len(batch), row.max() + 1),
    )
    if instance.practice.batching == "given" or (instance.keeps_batches and problem.known_future):
        members = sparse.csr_array((np.ones(len(batch), np.float32), (batch, np.arange(len(batch)))))
        lines = members @ lines
        weight = np.bincount(batch, weight / per_cart).astype(np.float64)
        per_cart = np.ones(len(weight))
    sizes = np.diff(lines.indptr)
    chance = np.ones(len(sizes))
    if sizes.sum() > most_lines:
        chance = np.minimum(1, weight * most_lines / (weight @ sizes))
    octave = np.log2(np.maximum(sizes, 1)).astype(np.int64) * (instance.practice.batching == OPTIMAL)
    kept = np.flatnonzero(rng.random(len(sizes)) < chance)
    kept = kept[np.argsort(sizes[kept], kind="stable")]  # Loops of equal length also run faster.
    kind = numbered(octave[kept])
    weight = (weight / chance)[kept]
    weight *= problem.picks.sum() / (weight @ sizes[kept])
    return Baskets(
        lines[kept], weight, kind, np.bincount(kind, weight) / np.bincount(kind, weight / per_cart[kept])
    )
