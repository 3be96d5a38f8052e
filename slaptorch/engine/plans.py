"""From the engine's arrays to a plan."""

import numpy as np

from slaptorch.engine.aisles import AisleRouter
from slaptorch.engine.construction import batching_of
from slaptorch.engine.kernels.held_karp import MOST_EXACT_STOPS, solve_exactly
from slaptorch.engine.kernels.state import Solution
from slaptorch.engine.problem import metric_of
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Batch, Plan, build_plan
from slaptorch.runtime.errors import InputError, listing


def plan_of(instance: Instance, solution: Solution) -> Plan:
    """The plan of a solution. Routes on aisles, and short routes on any floor, are made optimal."""
    if router := AisleRouter.of(instance, solution.location):
        solution = router.routed(solution)
    else:
        solution = solution._replace(stops=solution.stops.copy())
        onward = np.zeros((1 << MOST_EXACT_STOPS, MOST_EXACT_STOPS + 1))
        solve_exactly(metric_of(instance.warehouse), solution.stops, solution.size, onward)
    used = solution.order_count > 0
    route, position = np.nonzero(np.arange(2, solution.size.max()) < solution.size[used, None])
    visits = route, solution.stops[np.flatnonzero(used)[route], position + 1]
    plan = build_plan(instance, solution.location, batching_of(solution), visits)
    if blocked := next((batch for batch in plan.batches if np.isinf(batch.distance)), None):
        _refuse(instance, blocked)
    return plan


def _refuse(instance: Instance, batch: Batch) -> None:
    warehouse = instance.warehouse
    stops = np.array([warehouse.start, *(warehouse.index[at] for at in batch.route), warehouse.end])
    leg = int(warehouse.ways(warehouse.point[stops[:-1]], warehouse.point[stops[1:]]).argmax())
    tail, head = (warehouse.locations[at] for at in stops[leg : leg + 2])
    raise InputError(
        f"{instance.name}: no route was found for order {listing(batch.orders)} without a blocked way, "
        "such as "
        f"from {tail!r} to {head!r}; give that way the length of the detour that a picker would walk"
    )
