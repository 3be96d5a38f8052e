"""Improving a candidate by the route scorer's prices for all single moves."""

import numpy as np
import torch

from slaptorch.engine.batching.space import Movable
from slaptorch.engine.core.problem import bare_problem_of
from slaptorch.engine.relocation.levels import Levels
from slaptorch.engine.relocation.table_search import TableSearch
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints
from slaptorch.scoring.route.scorer import RouteScorer


def priced_step(instance: Instance, scorer: RouteScorer, rng: np.random.Generator, candidate: Ints) -> Ints:
    """[M] `candidate` after each of its products has had its best move or exchange."""
    cell, assignment = scorer.lengths.terms.cell.long(), instance.completed(candidate)
    ordered = instance.to_slot[instance.picks[instance.to_slot] > 0]
    at, products = (torch.from_numpy(each).to(cell.device) for each in (assignment, ordered))
    table = np.zeros((len(assignment), len(scorer.lengths.terms.inside)), np.float32)
    table[ordered] = scorer.pricer(cell[at], products).float().cpu().numpy() / np.float32(instance.cost_unit)
    levels = Levels(instance, cell.cpu().numpy())
    search = TableSearch(
        bare_problem_of(instance),
        Movable(instance.to_slot, instance.storage.open),
        assignment,
        least_price=0.0,
    )
    search.step(levels.cell, levels.added_to(table, instance.visits), rng)
    return search.assignment[instance.to_slot]
