"""Improving a candidate by the route scorer's prices for all single moves."""

import numpy as np
import torch

from slaptorch.engine import Movable, Table, TableSearch, bare_problem_of
from slaptorch.model import Instance
from slaptorch.runtime import NOWHERE, Ints
from slaptorch.scoring import RouteScorer


def priced_step(instance: Instance, scorer: RouteScorer, rng: np.random.Generator, candidate: Ints) -> Ints:
    """[M] `candidate` after each of its products has had its best move or exchange."""
    cell, assignment = scorer.lengths.terms.cell.long(), instance.completed(candidate)
    ordered = instance.to_slot[instance.picks[instance.to_slot] > 0]
    if not len(ordered):
        return candidate
    at, products = (torch.from_numpy(each).to(cell.device) for each in (assignment, ordered))
    gains = scorer.pricer(cell[at], products).float().cpu().numpy() / np.float32(instance.cost_unit)
    # Other products cost nothing anywhere. The most picked look at the most locations.
    row = np.zeros(len(assignment), np.int64)
    row[ordered] = np.arange(len(ordered))
    scale = np.where(instance.products.location == NOWHERE, instance.picks, 0).astype(np.float32)
    table = Table(cell.cpu().numpy(), gains / scale[ordered, None], row, scale, instance.charges)
    movable = Movable(instance.to_slot, instance.storage.open)
    search = TableSearch(bare_problem_of(instance), movable, assignment, least_price=0.0)
    search.improve(table, rng)
    return search.assignment[instance.to_slot]
