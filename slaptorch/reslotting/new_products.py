"""Re-slotting with new products that have no orders yet, each of which is taken to be an average one."""

from dataclasses import replace

import numpy as np

from slaptorch.model import Instance, newcomers, peer_groups, placed_by_rank, with_average_newcomers
from slaptorch.reslotting.moves import Proposal
from slaptorch.runtime import NOWHERE, Floats
from slaptorch.search import SlottingProblem


def with_assumed_orders(instance: Instance, forecast: Floats | None) -> Instance:
    """The instance as the searches see it: each newcomer that `forecast` [N] says nothing of has as many
    lines as its average peer. They are added to its peers' orders, evenly over the history."""
    orders, rng = instance.orders, np.random.default_rng(0)
    lines, products = [np.arange(len(orders.product))], [orders.product]
    for new, peers in peer_groups(instance):
        pool = np.flatnonzero(np.isin(orders.product, peers))
        count = max(1, round(len(pool) / max(1, len(peers))))
        for product in np.unique(instance.products.first_bin[new]) if len(pool) else ():
            if forecast is None or np.isnan(forecast[product]):
                drawn = pool[((np.arange(count) + rng.random()) / count * len(pool)).astype(np.int64)]
                lines.append(drawn[np.unique(orders.of_line[drawn], return_index=True)[1]])
                products.append(np.full(len(lines[-1]), product))
    if len(lines) == 1:
        return instance
    order = orders.of_line[np.concatenate(lines)]
    turn = np.argsort(order, kind="stable")
    first = np.searchsorted(order[turn], np.arange(len(orders.first)))
    quantity = orders.units[np.concatenate(lines)][turn]
    assumed = replace(orders, first=first, product=np.concatenate(products)[turn], quantity=quantity)
    return replace(instance, orders=assumed, fallback=instance.first_assignment)


def with_newcomers_ranked(instance: Instance, problem: SlottingProblem, proposal: Proposal) -> Proposal:
    """The proposal, with the newcomers of `instance` out of free locations that are too good for them.

    A search gives them the best that its moves leave over, and the next moves would have to clear those
    again. One that a product is moved to make room for stays as proposed.
    """
    (before, after, chains), home = proposal, instance.products.location
    if not len(new := newcomers(instance)):
        return proposal
    picks = with_average_newcomers(instance, problem.picks)
    if problem.forecast is not None:
        picks = np.where(np.isnan(problem.forecast), picks, problem.forecast)
    is_moved, in_chain = before != after, np.zeros(len(instance.locations), bool)
    in_chain[before[is_moved]] = in_chain[after[is_moved]] = True
    new = new[~np.isin(after[new], before[is_moved & (home != NOWHERE)])]
    ranked = placed_by_rank(instance, after, new, picks, in_chain)
    is_placed = ranked != after
    if instance.storage.over_quota(placed := np.where(is_placed, ranked, before)):
        return proposal
    kept = [(products[~is_placed[products]], saving) for products, saving in chains]
    return Proposal(placed, ranked, [chain for chain in kept if len(chain[0])])
