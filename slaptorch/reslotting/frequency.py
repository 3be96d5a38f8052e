"""Re-slotting by pick frequency: the textbook rule, as a baseline and as a list to fall back on."""

from dataclasses import replace

import numpy as np

from slaptorch.engine import Movable, Table, TableSearch, bare_problem_of, chains_of, cost_of
from slaptorch.model import Instance, sample_of
from slaptorch.reslotting.demand import recent_picks
from slaptorch.reslotting.moves import Proposal
from slaptorch.runtime import Floats, Ints
from slaptorch.search import SlottingProblem, quick_batching

_STEPS = 8
_TRACE = 0.01  # of a pick
_ROUTED_LINES = 30_000
_LEAST_WORTH = 0.05  # of what the distances alone promise


def frequency_rule(problem: SlottingProblem, effort: float = 1.0) -> Proposal:
    """What an analyst would do instead, on the same terms: the most picked go nearest to the depots, within
    the limit on moves, in short chains that each pay for their effort.

    The chains share what the whole list saves on a sample of routes, by their picks times distance. An
    `effort` below 1 tries fewer exchanges, for when time is very short.
    """
    instance, before = problem.instance, problem.start
    picks: Floats | Ints = instance.picks
    if (
        not problem.known_future
    ):  # A spreadsheet sorts what was never ordered too: last, but before empty bins.
        picks = recent_picks(instance) + _TRACE
    if problem.forecast is not None:
        picks = picks * len(instance.orders.product) / max(picks.sum(), 1e-30)
        picks = np.where(np.isnan(problem.forecast), picks, problem.forecast)
    movable = replace(problem.movable, products=np.setdiff1d(problem.movable.products, instance.to_slot))
    search, table = by_frequency(instance, before, picks, movable, effort)
    search.shorten(instance.storage, table)
    search.finish(table)
    chains = chains_of(before, after := search.assignment)
    gains = table.gains(chains, before, after)
    if not gains.sum() > 0:
        return Proposal(before, before, [])
    worth = _worth(instance, before, after)
    if problem.forecast is None:
        worth *= len(instance.orders.product) / float(picks.sum())
    return Proposal.paying(problem, after, list(zip(chains, (worth * gains).tolist(), strict=True)))


def by_frequency(
    instance: Instance, start: Ints, picks: Floats | Ints, movable: Movable, effort: float = 1.0
) -> tuple[TableSearch, Table]:
    """A search that has cut the sum of `picks` [N] times distance from the depots, and its table."""
    trips = instance.warehouse.round_trip + instance.reach
    problem = bare_problem_of(instance)
    table = Table.by_rank(picks, trips)
    search = TableSearch(problem, movable, start, least_price=10 * problem.metric.epsilon, effort=effort)
    if len(movable.products) and movable.most_moved and not search.sort(instance.storage, picks, trips):
        rng = np.random.default_rng(0)
        for _ in range(_STEPS):
            search.improve(table, rng)
        search.finish(table)
    return search, table


def _worth(instance: Instance, before: Ints, after: Ints) -> float:
    """What is saved for each pick that comes nearer to the depots by a relative length of 1."""
    sample = sample_of(instance, _ROUTED_LINES)
    trips = instance.warehouse.round_trip + instance.reach
    if not (nearer := float(sample.picks @ (trips[before] - trips[after]))) > 0:
        return instance.cost_unit
    today, then = (cost_of(sample, quick_batching(sample, side)) for side in (before, after))
    return max((today - then) / nearer, _LEAST_WORTH * today / float(sample.picks @ trips[before]))
