"""Re-slotting by pick frequency: the textbook rule, as a start for the search and as a baseline."""

import numpy as np

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints

_SHORTLIST = 64  # products considered for each step, by the most that they could gain


def by_frequency(instance: Instance, start: Ints, max_moves: int) -> Ints:
    """[N] `start` after at most `max_moves` moves. Each step is the move to a free location, or the
    exchange, that cuts the sum of picks times distance from the depots most for each product moved."""
    storage, trip, picks = instance.storage, instance.warehouse.round_trip, instance.picks
    assignment, room = start.copy(), storage.room(start)
    free = np.isin(np.arange(len(start)), instance.movable)
    places = np.flatnonzero(instance.warehouse.storage)
    while max_moves > 0 and free.any():
        others = np.flatnonzero(free)
        promise = picks[others] * (trip[assignment[others]] - trip[places].min())
        products = others[np.argsort(-promise, kind="stable")[:_SHORTLIST], None]
        here, there = assignment[products], assignment[others]
        relocations = picks[products] * (trip[here] - trip[places])
        relocations *= storage.in_zone(products, places) & (storage.need(products, places) <= room[places])
        exchanges = (picks[products] - picks[others]) * (trip[here] - trip[there]) / 2 * (max_moves > 1)
        for one, other, target in ((products, others, there), (others, products, here)):
            exchanges *= storage.in_zone(one, target)
            exchanges *= storage.need(one, target) <= room[target] + storage.need(other, target)
        if max(relocations.max(), exchanges.max()) <= 0:
            break
        if relocations.max() >= exchanges.max():
            row, column = np.unravel_index(relocations.argmax(), relocations.shape)
            movers, targets = products[row], places[[column]]
        else:
            row, column = np.unravel_index(exchanges.argmax(), exchanges.shape)
            movers = np.array([products[row, 0], others[column]])
            targets = assignment[movers[::-1]]
        assignment[movers], free[movers] = targets, False
        room, max_moves = storage.room(assignment), max_moves - len(movers)
    return assignment
