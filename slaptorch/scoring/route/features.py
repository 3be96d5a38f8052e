"""The route surrogate's estimate for a candidate, and what else its correction knows."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.model import Instance, charged
from slaptorch.scoring.operators import (
    Operator,
    Tables,
    as_table,
    checked_in_graph,
    in_triton,
    on_arrays,
    one_score_each,
)
from slaptorch.scoring.route import cpu_kernels, reference
from slaptorch.scoring.route.model import RouteModel
from slaptorch.scoring.route.terms import RouteTerms, route_terms
from slaptorch.scoring.tensors import in_chunks, look_up, require_indices, widest_float

LENGTHS = (
    "estimate",
    "solved",  # the same under SBI's batchings only, if there are any
    "fine",  # the part of the estimate that is for small regions
    "alone",  # with every order in a cart of its own
    "root_alone",  # and a sum of their roots, which is lower the more unequal they are
    "best_share",  # each order's share of its batch, under the batching that suits it best
    "round_trip",  # from the depots, times picks
)
CONTEXT = ("one_order_each", "one_line_each", "one_batch_a_wave", "movable_lines", "unequal_orders")
_FINE = 0.05  # of the floor


class _LengthTerms(NamedTuple):
    terms: RouteTerms[Tensor]
    fine: Tensor  # [R] the weights of the small regions
    batch: Tensor  # [K, n] of each order
    solved: Tensor  # [K] each batching's share in that length


def _batch_lengths(candidates: Tensor, tables: _LengthTerms) -> Tensor:
    """All `LENGTHS` but the last, as [n, 6], without what the products cost beside the walking."""
    terms = tables.terms
    count = len(tables.batch)
    wide = widest_float(candidates.device)
    length = reference.weigher(count * terms.weights[:, None], terms)
    parts = reference.weigher(torch.stack([terms.weights, tables.fine], dim=1), terms)

    def of_block(block: reference.Block, sets: Tensor) -> Tensor:
        alone = length(sets)[..., 0].clamp(min=1e-30)
        batched = parts(block.of_batches(sets))
        first = terms.first_member[block.batches.start : block.batches.stop + 1]
        members = terms.member[block.members] - block.orders.start
        apart = functional.embedding_bag(members, alone.T.contiguous(), first[:-1] - first[0], mode="sum").T
        batch = tables.batch[:, block.orders] - block.batches.start
        shares = (count * batched[..., 0] / apart)[:, batch] * alone[:, None]  # [c, K, n]
        solved = (shares * tables.solved[:, None]).sum(dim=1)
        lengths = batched[..., 0], solved, batched[..., 1], alone, alone.sqrt(), shares.amin(dim=1)
        return torch.stack([each.sum(dim=1, dtype=wide) for each in lengths], dim=1)

    return reference.over_blocks(of_block, candidates, terms, len(LENGTHS) - 1)


COSTS = Operator(
    "route_costs",
    RouteTerms,
    reference.costs,
    cpu=on_arrays(cpu_kernels.costs),
    gpu=in_triton("slaptorch.scoring.route.triton_kernels", "costs"),
)
_BATCH_LENGTHS = Operator(
    "route_lengths",
    lambda fine, batch, solved, *terms: _LengthTerms(RouteTerms(*terms), fine, batch, solved),
    _batch_lengths,
    like=lambda rows, _: one_score_each(rows).new_empty(rows.shape[0], len(LENGTHS) - 1),
)


class ChargeTables(Tables):
    """What the M products to slot cost beside the walking: their `Charges`, in the unit of costs."""

    def __init__(self, instance: Instance) -> None:
        whole = instance.charges.times(instance.cost_unit)
        own = whole.among(instance.to_slot)
        super().__init__(
            {
                name: each.astype(np.float32) if each.dtype.kind == "f" else each
                for name, each in own._asdict().items()
            }
        )
        at = instance.first_assignment
        self.constant = instance.least_charge + whole.total(at) - own.total(at[instance.to_slot])

    def totals(self, candidates: Tensor) -> Tensor | float:
        """The charges [n] of all products, for `candidates` [n, M] that are in range."""
        if not len(self.amounts):
            return self.constant
        columns = torch.arange(candidates.shape[1], device=candidates.device)

        def of_chunk(chunk: Tensor) -> Tensor:
            costs = charged(self, columns, checked_in_graph(chunk.long(), self.rate_column.shape[1]))
            return costs.sum(dim=1, dtype=widest_float(chunk.device))

        return self.constant + in_chunks(of_chunk, candidates, 4 * len(columns))

    def changes(self, columns: Tensor, sources: Tensor, targets: Tensor) -> Tensor:
        """What each move changes, if there are any terms; the three broadcast."""
        return charged(self, columns, targets) - charged(self, columns, sources)


class RouteFeatures(nn.Module):
    """Turns candidates [n, M] into estimates [n], or into lengths [n, len(LENGTHS)]."""

    round_trip: Tensor  # [L]
    picks: Tensor  # [M]
    context: Tensor  # [len(CONTEXT)]

    def __init__(self, instance: Instance, model: RouteModel) -> None:
        super().__init__()
        terms, batch = route_terms(instance, model)
        count = len(model.batchings)
        solved = np.arange(count) < (model.solved or count)
        fine = terms.weights * (model.regions.inside.mean(axis=0) < _FINE)
        self.terms = Tables(terms._asdict())
        self._constant = model.constant
        self.more = Tables(
            {"fine": fine, "batch": batch, "solved": (solved / solved.sum()).astype(np.float32)}
        )
        self.charges = ChargeTables(instance)
        floats = {
            "round_trip": instance.warehouse.round_trip * instance.warehouse.unit,
            "picks": instance.picks[instance.to_slot],
            "context": _context(instance, model),
        }
        for name, array in floats.items():
            self.register_buffer(name, as_table(np.array(array, np.float32)), persistent=False)

    def forward(self, candidates: Tensor, *, estimate_only: bool = False) -> Tensor:
        """The lengths; or with `estimate_only`, which is quicker, the first alone."""
        require_indices("candidates", candidates, len(self.picks), self.picks.device)
        if estimate_only:
            return COSTS(candidates, tables=self.terms()) + self._beside_walking(candidates)
        lengths = _BATCH_LENGTHS(candidates, tables=[*self.more(), *self.terms()])
        first = lengths[:, 0] + self._beside_walking(candidates)
        last = _dot(candidates, self.round_trip, self.picks)
        return torch.cat([first[:, None], lengths[:, 1:], last[:, None]], dim=1)

    @property
    def constant(self) -> float:
        """The part of an estimate that no candidate changes."""
        return self._constant + self.charges.constant

    def cells(self, candidate: Tensor) -> Tensor:
        """The cell [N] of every product, under one `candidate` [M]."""
        return reference.cells_of(candidate[None], RouteTerms(*self.terms()))[:, 0].long()

    def _beside_walking(self, candidates: Tensor) -> Tensor | float:
        """The charges [n] and the model's constant."""
        return self._constant + self.charges.totals(candidates)


def _dot(candidates: Tensor, by_location: Tensor, by_column: Tensor) -> Tensor:
    """The sum [n] over the products of their own value times their location's, which must be in range."""

    def of_chunk(chunk: Tensor) -> Tensor:
        values = look_up(by_location, checked_in_graph(chunk.long(), len(by_location)))
        return (values * by_column).sum(dim=1, dtype=widest_float(chunk.device))

    return in_chunks(of_chunk, candidates, len(by_column))


def _context(instance: Instance, model: RouteModel) -> list[float]:
    """The values of `CONTEXT`, which are ratios between 0 and 1."""
    sizes = np.diff(instance.orders.first)
    batches = max(1, len(np.unique(model.batchings[-1])))
    if not len(sizes):
        return [0.0] * len(CONTEXT)
    return [
        batches / len(sizes),
        1 / sizes.mean(),
        len(np.unique(instance.orders.wave)) / batches,
        instance.picks[instance.to_slot].sum() / sizes.sum(),
        sizes.std() / (sizes.std() + sizes.mean()),
    ]
