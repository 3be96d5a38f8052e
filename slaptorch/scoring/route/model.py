"""The set-up of the route surrogate, on the CPU: regions fitted to SBI's routes, and batchings to score
under."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slaptorch.engine import (
    WORK_PER_SECOND,
    Solution,
    batching_for,
    batching_of,
    compile_kernels,
    round_work,
    routed_as,
)
from slaptorch.model import Instance, sample_of
from slaptorch.runtime import Floats, Ints, ThreadPool
from slaptorch.scoring.parameters import FITTING, SHAPES
from slaptorch.scoring.route.batchings import batch_contents, by_size, partly_paired, stacked
from slaptorch.scoring.route.regions import Regions, fit_regions

_SEED = 2**62 + 1  # far from the seeds that people pick


class RouteModel(NamedTuple):
    """The distance after batching and routing is about `constant`, plus the mean over `batchings` of the
    weights of the regions that each batch enters."""

    regions: Regions
    batchings: Ints  # [K, n]
    solved: int  # how many of them, the first, SBI made
    constant: float


def fit_route_model(
    instance: Instance, free: Ints, threads: ThreadPool, *, with_balls: bool = True
) -> RouteModel:
    """The model for assignments that differ in where the products `free` are. It is the same every time.
    Each line is taken to be picked from the bin that it names."""
    compile_kernels(instance)
    instance = instance.picking_from(instance.orders.product) if instance.chooses_bins else instance
    rng = np.random.default_rng(_SEED)
    sample = sample_of(instance, FITTING.sampled_lines, FITTING.sampled_orders)
    can_solve = sample is instance and len(instance.orders.ids) and not instance.keeps_batches
    solved = FITTING.solved if can_solve else 0
    thorough, brief = (
        min(round_work(sample) / 4, most) for most in (FITTING.calibrating_work, FITTING.solving_work)
    )
    warehouse = sample.warehouse
    elsewhere = warehouse.relative[warehouse.point[rng.integers(len(warehouse.point))], warehouse.point]
    unlike = [
        (FITTING.blurs[0], None),
        (FITTING.blurs[-1], None),
        (FITTING.blurs[0], -warehouse.round_trip),
        (FITTING.blurs[1], elsewhere),
    ]
    jobs = [(*each, thorough) for each in unlike] + [(FITTING.blurs[0], None, brief)] * solved
    tasks = [
        partial(
            batching_for, sample, _drawn_assignment(sample, free, blur, rng, trips), work, (_SEED, number)
        )
        for number, (blur, trips, work) in enumerate(jobs)
    ]
    solutions = threads.run([*tasks, *_routing_tasks(sample, free, rng, FITTING.routes * (1 + with_balls))])
    regions, anchors = fit_regions(sample, solutions, with_balls=with_balls), solutions[: len(unlike)]

    count = int(np.clip(FITTING.batched_orders // max(1, len(instance.orders.ids)), *FITTING.batchings))
    count = 1 if instance.keeps_batches else count
    share = 0.0 if instance.keeps_batches else FITTING.paired * count / max(1, count - solved)

    def plain(orders: Instance, number: int) -> list[Ints]:
        return [partly_paired(by_size(orders, rng), share, rng) for _ in range(number)]

    own = [batching_of(solution) for solution in solutions[len(unlike) : len(jobs)]]
    batchings = stacked([*own, *plain(instance, count - solved)])
    under = batchings if sample is instance else stacked(plain(sample, FITTING.batchings[0]))
    contents = batch_contents(sample.orders, len(sample.products.ids), under)
    estimates = np.array([_length(regions, contents, anchor.location) / len(under) for anchor in anchors])
    slope, constant = _line(estimates, np.array([anchor.cost for anchor in anchors]) * warehouse.unit)
    constant *= len(instance.orders.ids) / max(1, len(sample.orders.ids))
    return RouteModel(regions._replace(weights=slope * regions.weights), batchings, solved, constant)


def search_regions(
    instance: Instance, free: Ints, threads: ThreadPool, *, effort: float = 1.0, most_cells: int = 1024
) -> Regions:
    """Regions for a search that moves the products `free`. They are fitted to routes alone, so no batching is
    searched for. `effort` scales the number of routes; with few, there are no balls on a large floor."""
    rng = np.random.default_rng(_SEED)
    sample = sample_of(
        instance, round(effort * FITTING.sampled_lines), round(effort * FITTING.sampled_orders)
    )
    solutions = threads.run(_routing_tasks(sample, free, rng, round(effort * FITTING.routes)))
    with_balls = min(most_cells, len(instance.warehouse.points)) <= 2 * effort * SHAPES.most_cells
    return fit_regions(sample, solutions, with_balls=with_balls, most_cells=most_cells)


def route_seconds(instance: Instance) -> tuple[float, float]:
    """About how long the set-up takes, and then each candidate."""
    orders, lines = len(instance.orders.ids), len(instance.orders.product)
    work = min(round_work(instance) / 4, FITTING.calibrating_work)
    batched = min(FITTING.batchings[1] * orders, max(FITTING.batched_orders, FITTING.batchings[0] * orders))
    return 1.2 + 3 * work / WORK_PER_SECOND + 1e-6 * lines, 3e-8 * lines + 5e-8 * batched


def _drawn_assignment(
    instance: Instance, free: Ints, blur: float, rng: np.random.Generator, trips: Floats | None = None
) -> Ints:
    """[N] the products `free` by their picks, times a factor whose logarithm has the deviation `blur`. The
    most picked go where `trips` [L] are lowest: by default, near the depots. It may break storage rules,
    since only its routes matter."""
    assignment, warehouse = instance.first_assignment.copy(), instance.warehouse
    empty = np.flatnonzero(
        warehouse.holds_stock & (np.bincount(assignment, minlength=len(warehouse.point)) == 0)
    )
    places = np.concatenate([assignment[free], empty])
    merit = np.log(instance.picks[free] + 0.5) + blur * rng.standard_normal(len(free))
    trips = warehouse.round_trip if trips is None else trips
    nearness = np.argsort(np.argsort(trips[places])) + blur * len(places) / 10 * rng.random(len(places))
    assignment[free[np.argsort(-merit)]] = places[np.argsort(nearness)[: len(free)]]
    return assignment


def _routing_tasks(
    sample: Instance, free: Ints, rng: np.random.Generator, routes: int
) -> list["partial[Solution]"]:
    """More routes to fit on. Every fourth assignment moves all products, so that routes go everywhere."""
    count = min(routes / (sample.packing.max(initial=0) + 1), 2 * len(sample.warehouse.points))
    count = int(np.clip(count, *FITTING.assignments))
    tasks = []
    for number in range(count):
        moved = free if number % 4 < len(FITTING.blurs) else np.arange(len(sample.products.ids))
        drawn = _drawn_assignment(sample, moved, FITTING.blurs[min(number % 4, len(FITTING.blurs) - 1)], rng)
        tasks.append(partial(routed_as, sample, drawn, by_size(sample, rng)))
    return tasks


def _length(regions: Regions, contents: sparse.csr_array, assignment: Ints) -> float:
    counts = contents.astype(np.float32) @ regions.inside[regions.cell[assignment]].astype(np.float32)
    return float(((counts > 0) @ regions.weights).sum())


def _line(estimates: Floats, costs: Floats) -> tuple[float, float]:
    """The slope and constant that take some estimates to SBI's costs. Batches that were not made for a
    assignment walk farther than its own, and more so for a good one."""
    if not estimates.mean() > 0:
        return 1.0, 0.0
    ratio, doubt = costs.mean() / estimates.mean(), (FITTING.slope_doubt * estimates.mean()) ** 2
    weights = 1 / np.maximum(costs, 0.1 * costs.mean() or 1.0) ** 2  # Errors count as shares of the cost.
    centre, level = (float(np.average(each, weights=weights)) for each in (estimates, costs))
    spread, rise = (
        4 * np.average((estimates - centre) * each, weights=weights) for each in (estimates, costs)
    )
    slope = float(np.clip((rise + ratio * doubt) / (spread + doubt), ratio / 2, 2 * ratio))
    return slope, level - slope * centre


def search_model(instance: Instance, threads: ThreadPool) -> RouteModel:
    """A model for a search that will choose the batches too, and so needs no estimate of SBI's cost.

    One of its batchings has each order alone. That draws an order's products together, which helps whatever
    batch it ends up in. The others keep the popular products where routes go anyway.
    """
    rng = np.random.default_rng(_SEED)
    batchings = [instance.packing]
    if not instance.keeps_batches:
        batchings = [np.arange(len(instance.orders.ids)), by_size(instance, rng), by_size(instance, rng)]
    return RouteModel(search_regions(instance, instance.to_slot, threads), stacked(batchings), 0, 0.0)


def search_model_seconds(instance: Instance) -> float:
    """About how long that takes, with the scorer's tables."""
    return 1.0 + 1e-6 * len(instance.orders.product)
