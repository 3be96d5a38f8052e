"""Improving a candidate by the route scorer's prices for all single moves."""

import numpy as np
import torch

from slaptorch.engine.batching.space import Movable
from slaptorch.engine.core.problem import problem_of
from slaptorch.engine.relocation.levels import Levels
from slaptorch.engine.relocation.table_search import TableSearch
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints
from slaptorch.scoring.route.scorer import RouteScorer


def descend(instance: Instance, scorer: RouteScorer, rng: np.random.Generator, candidate: Ints) -> Ints:
    """[M] `candidate` after each of its products has had its best move or exchange."""
    cell, assignment = scorer.lengths.cell, instance.completed(candidate)
    avoided, own, _ = scorer.pricer(cell[torch.from_numpy(assignment).to(cell.device)])
    table = scorer.pricer.costs(avoided + own).float().cpu().numpy() / np.float32(instance.cost_unit)
    levels = Levels(instance, cell.cpu().numpy())
    search = TableSearch(
        problem_of(instance), Movable(instance.to_slot, instance.storage.open), assignment, least_price=0.0
    )
    search.step(levels.cell, levels.added_to(table, instance.visits), rng)
    return search.assignment[instance.to_slot]
