"""The annealing kernel: propose a move, repair and polish the routes, then keep it or undo it."""

from typing import NamedTuple

import numpy as np

from slaptorch.engine.kernels.edits import conclude, polish, repair_touched, touch
from slaptorch.engine.kernels.order_moves import exchange, price_batch, rebuild
from slaptorch.engine.kernels.pool import Pool, find, share
from slaptorch.engine.kernels.problem import Problem
from slaptorch.engine.kernels.product_moves import relocate, settle_followers
from slaptorch.engine.kernels.random import below, uniform
from slaptorch.engine.kernels.routing import Route, kick, total
from slaptorch.engine.kernels.state import Scope, Solution, State
from slaptorch.engine.kernels.storage import link
from slaptorch.runtime.arrays import NOWHERE, Floats
from slaptorch.runtime.compilation import inline, inner, kernel, signed

EXCHANGE, REBUILD, REROUTE, RELOCATE = range(4)
_BURST = 10_000  # work between changes of temperature and of the kind of move
_TRUSTED_TRIES = 3  # after this many local searches, a remembered route is taken as it is


class Sweep(NamedTuple):
    """One uninterrupted stretch of annealing."""

    work: int  # counted in distance look-ups, about a nanosecond each
    hot: float  # the temperature at its start
    cold: float  # and at its end
    mix: Floats  # [4] the cumulative share of work for each kind of move
    route_heat: float  # the temperature for rerouting, relative to the other moves
    discount: float  # the share of new detours that local search is expected to win back
    price: float  # charged for each product away from home, on top of its effort
    duals: Floats  # [n] if not empty, the sweep prospects for batches instead of exchanging orders


@inner
def _polish_touched(problem: Problem, state: State, pool: Pool, thorough: bool) -> float:
    """Improve the touched routes, and return how much longer they are than before the trial."""
    change, now = 0.0, state.now
    for position in range(state.journal.tally[0].batches):
        batch = state.journal.batches[position]
        row = find(pool, now, batch)
        if row == NOWHERE or thorough or pool.tries[row] < _TRUSTED_TRIES:
            polish(problem.metric, state, batch)
        if row != NOWHERE:
            pool.tries[row] = min(pool.tries[row] + 1, _TRUSTED_TRIES)
            share(problem.metric, pool, row, now, batch)
            state.journal.tally[0].work += 2 * now.size[batch] + 40
        change += now.length[batch] - state.kept.length[batch]
    return change


@inline
def _reroute(problem: Problem, state: State, scope: Scope) -> bool:
    now, rng = state.now, state.scratch.rng
    batch = now.of_order[scope.orders[below(rng, len(scope.orders))]]
    size = signed(now.size[batch])
    if size < 5:
        return False
    touch(state.journal, batch)
    kick(problem.metric, Route(now.stops[batch], now.legs[batch], state.scratch.fresh, size), rng)
    now.length[batch] = total(now.legs[batch], size)
    return True


@inline
def _is_acceptable(
    problem: Problem, state: State, scope: Scope, pool: Pool, sweep: Sweep, kind: int, allowance: float
) -> bool:
    """Whether the trial costs at most `allowance`. Each step runs only while it still could."""
    tally = state.journal.tally[0]
    if kind != REROUTE:
        allowance -= tally.effort + sweep.price * (tally.moved - tally.moved_before)
        change = repair_touched(problem, state)
        ceiling = allowance + sweep.discount * tally.detours
        if change > ceiling or (
            tally.products > 0 and change + settle_followers(problem, state, scope) > ceiling
        ):
            return False
    return _polish_touched(problem, state, pool, kind == REROUTE) <= allowance


@kernel
def anneal(problem: Problem, state: State, scope: Scope, pool: Pool, sweep: Sweep) -> None:
    """Search for `sweep.work`, cooling geometrically."""
    tally, rng = state.journal.tally[0], state.scratch.rng
    start = tally.work
    while tally.work - start < sweep.work:
        temperature = sweep.hot * (sweep.cold / sweep.hot) ** ((tally.work - start) / sweep.work)
        kind, draw, until = 0, uniform(rng), tally.work + _BURST
        while kind < RELOCATE and draw > sweep.mix[kind]:
            kind += 1
        while tally.work < until:
            # Drawing the threshold first lets a move give up as soon as it cannot meet it.
            allowance = -temperature * np.log(uniform(rng))
            tally.work += 30
            if kind == EXCHANGE and len(sweep.duals):
                proposed, allowance = True, allowance + price_batch(problem, state, scope, sweep.duals)
            elif kind == EXCHANGE:
                proposed = exchange(problem, state, scope, allowance)
            elif kind == REBUILD:
                proposed = rebuild(problem, state, scope)
            elif kind == REROUTE:
                proposed, allowance = _reroute(problem, state, scope), allowance * sweep.route_heat
            else:
                proposed = relocate(problem, state, scope)
            keep = proposed and _is_acceptable(problem, state, scope, pool, sweep, kind, allowance)
            conclude(problem, state, keep)


@kernel
def load(problem: Problem, state: State, pool: Pool, solution: Solution) -> None:
    """Make `solution` the state. Its routes may be empty, or made for other locations."""
    shelves, slots, tally = problem.shelves, state.slots, state.journal.tally[0]
    for location in range(len(slots.room)):
        slots.room[location], slots.first_in[location] = shelves.capacity[location], NOWHERE
    tally.moved = 0
    for product in range(len(solution.location)):
        link(shelves, slots, product, solution.location[product])
        tally.moved += (
            shelves.home[product] != NOWHERE and shelves.home[product] != solution.location[product]
        )
    now, kept = state.now, state.kept
    for batch in range(len(solution.order_count)):
        touch(state.journal, batch)
        size, stops = solution.size[batch], solution.stops[batch]
        now.order_count[batch], now.size[batch], kept.size[batch] = solution.order_count[batch], size, size
        for position in range(solution.order_count[batch]):
            now.members[batch, position] = solution.members[batch, position]
        for position in range(size):
            now.stops[batch, position] = kept.stops[batch, position] = stops[position]
        for edge in range(size - 1):
            now.legs[batch, edge] = problem.metric.outward[stops[edge], stops[edge + 1]]
    repair_touched(problem, state)
    # Always thorough. A literal True would make numba compile the function a second time.
    _polish_touched(problem, state, pool, tally.batches > 0)
    conclude(problem, state, True)
