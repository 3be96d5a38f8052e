"""Real routes through a sample of the orders: what they cost, and what a pick adds to them anywhere."""

from dataclasses import replace

import numpy as np

from slaptorch.engine import Detours, batch_distances, routed_as, visits_of
from slaptorch.model import OPTIMAL, Cart, Instance, Orders, days_of, walked
from slaptorch.runtime import Floats, Ints, distinct
from slaptorch.scoring import by_size, stacked
from slaptorch.search.problem import SlottingProblem

HALF_LIFE = 1.0
"""The age, as a share of a history, at which an order says half as much about what is ordered together."""
_MOST_REPEATS = 8  # of a short history in the sample
_PRIOR = 10  # the picks at which half of a product's lines in the sample are its real ones
_POLICY_LINES = 8000  # on whose routes detours are tried under a routing policy


def order_weights(problem: SlottingProblem) -> Floats:
    """[n] how much each order tells of the coming ones: 1 for the latest, and in a history less with age."""
    days = days_of(problem.instance.orders)
    return days.weights(np.inf if problem.known_future else HALF_LIFE * len(days.names))


class SampleRoutes:
    """Batches like those to come, with about `lines` order lines, which favour no assignment. They are routed
    as the site does, so unlike a fitted model they cannot be led to believe in a cheap corner."""

    def __init__(self, problem: SlottingProblem, lines: int) -> None:
        instance = problem.instance
        rng = np.random.default_rng(0)
        count = len(problem.picks)
        route, product = _drawn_lines(instance, order_weights(problem), lines, rng)
        product = _as_expected(problem, product, rng)
        batch, held = np.divmod(distinct(route * count + product), count)
        self._batch = np.arange(route.max(initial=-1) + 1)
        batches = Orders.weightless(np.searchsorted(batch, np.arange(len(self._batch) + 1)), held)
        practice = replace(instance.practice, batching=OPTIMAL)
        self._sample = instance.with_orders(batches, cart=Cart(orders=1), practice=practice)
        self._scale = float(problem.picks.sum()) / max(1, len(product))
        self._charges = problem.charges

        # Detours are for one line of each batch, on the route through the others. A long route stands for
        # more lines. Under a policy only some routes are tried, since each takes a walk for every cell.
        shuffled = rng.permutation(len(route))
        is_other = np.ones(len(route), bool)
        is_other[shuffled[np.unique(route[shuffled], return_index=True)[1]]] = False
        is_tried = rng.random(len(self._batch))[route] * len(route) < _POLICY_LINES
        is_tried |= instance.routing_policy is None or not is_tried.any()
        self._tried, counts = np.unique(route[is_tried], return_counts=True)
        self._weight = counts / max(1, counts.sum())
        self._others = route[is_other & is_tried], product[is_other & is_tried]

    def cost(self, assignment: Ints) -> float:
        """The relative length of the coming picks under `assignment` [N], with the products' charges."""
        distances = batch_distances(self._sample, routed_as(self._sample, assignment, self._batch))
        walk = self._scale * distances.sum() / self._sample.warehouse.unit
        return float(walk + self._charges.total(assignment))

    def detours(self, assignment: Ints, places: Detours) -> Floats:
        """[C] the relative length that one pick adds to its route in each of some `places`."""
        count = len(self._sample.locations)
        solution = routed_as(self._sample, assignment, self._batch)
        route, stop, _ = walked(self._sample, assignment, self._batch, visits_of(solution))
        kept = np.isin(route * count + stop, self._others[0] * count + assignment[self._others[1]])
        return places(np.searchsorted(self._tried, route[kept]), stop[kept], self._weight)


def _drawn_lines(
    instance: Instance, weights: Floats, most: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The batch, rising, and the product of about `most` lines. A short history is batched several times
    over. Of a long one, batches are drawn by the `weights` [n] of their orders."""
    orders = instance.orders
    repeats = int(np.clip(most // max(1, len(orders.product)), 1, _MOST_REPEATS))
    batch = stacked(by_size(instance, rng) for _ in range(repeats))[:, orders.of_line].ravel()
    lines = np.bincount(batch)
    weight = np.bincount(batch, np.tile(weights[orders.of_line], repeats)) / lines
    drawn = np.argsort(rng.exponential(size=len(lines)) / weight)
    kept = np.flatnonzero(np.isin(batch, drawn[np.cumsum(lines[drawn]) - lines[drawn] < most]))
    kept = kept[np.argsort(batch[kept], kind="stable")]
    return np.unique(batch[kept], return_inverse=True)[1], orders.product[kept % max(1, len(orders.product))]


def _as_expected(problem: SlottingProblem, product: Ints, rng: np.random.Generator) -> Ints:
    """The lines `product`, with some drawn anew so that each product has its share of the coming picks. In a
    history, so are most lines of a seldom picked product: the next routes will not pass where chance led the
    last."""
    picks, past = problem.picks, problem.instance.picks
    if not (len(product) and picks.sum() > 0) or np.array_equal(picks, past):
        return product
    wanted = picks * (len(product) / picks.sum())
    seen = np.bincount(product, minlength=len(picks))
    trust = past / np.maximum(past + (0 if problem.known_future else _PRIOR), 1)
    kept = trust * np.minimum(seen, wanted)
    is_redrawn = rng.random(len(product)) * seen[product] >= kept[product]
    # Evenly spaced draws, so that no product gets more than one line too many or too few.
    lacking = np.cumsum(wanted - kept)
    count = int(is_redrawn.sum())
    product = product.copy()
    product[is_redrawn] = np.searchsorted(
        lacking, (rng.permutation(count) + 0.5) / max(1, count) * lacking[-1]
    )
    return product
