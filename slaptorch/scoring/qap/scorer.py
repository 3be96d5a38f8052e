"""The Quadratic Assignment surrogate: Equation 2 of the paper, for many candidates at once."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.model.instance import Instance
from slaptorch.runtime.errors import InputError
from slaptorch.scoring.qap.terms import qap_terms
from slaptorch.scoring.tensors import (
    in_chunks,
    look_up,
    require_candidates,
    require_in_range,
    step_cells,
    widest_float,
)

_ROWS = 64  # candidates that share one pass over a long list of pairs


class QAPScorer(nn.Module):
    """The sum, over all ordered pairs of different products, of how many orders hold both times the
    distance between them. Where levels take time, that is added to the distances.

    `dtype` is that of the tables and their sums. Scores are float64 (float32 on MPS), since candidates
    differ by a small share of the constant.
    """

    table: Tensor  # [L * M, 1], or [0, 1]
    column: Tensor  # [M] 0, 1, 2...
    distances: Tensor  # [P * P]
    point: Tensor  # this and the rest as in `QAPTerms`
    paired: Tensor
    standing: Tensor
    ends: Tensor
    weights: Tensor
    reach: Tensor
    partners: Tensor

    def __init__(self, instance: Instance, *, dtype: torch.dtype = torch.float32) -> None:
        super().__init__()
        if not (isinstance(dtype, torch.dtype) and dtype.is_floating_point):
            raise InputError(f"dtype must be one of torch's floating-point types, not {dtype!r}")
        terms = qap_terms(instance, np.float64 if dtype == torch.float64 else np.float32)
        self.constant, self._points = terms.constant, len(terms.distances)
        amounts = {
            "table": terms.table.reshape(-1, 1),
            "distances": terms.distances.ravel(),
            "weights": terms.weights,
            "reach": terms.reach,
            "partners": terms.partners,
        }
        indices = {name: getattr(terms, name) for name in ("point", "paired", "standing", "ends")}
        indices["column"] = np.arange(len(instance.to_slot))
        for name, array in amounts.items():
            self.register_buffer(name, torch.from_numpy(array).to(dtype), persistent=False)
        for name, array in indices.items():  # Look-ups are bound by memory, so indices are 32 bits wide.
            self.register_buffer(name, torch.from_numpy(array).int(), persistent=False)

    def forward(self, candidates: Tensor) -> Tensor:
        """Costs [n] of `candidates` [n, M], which hold indices into `instance.locations`."""
        require_candidates(candidates, len(self.column), self.point.device)
        return in_chunks(self._costs, candidates, len(self.column) + len(self.standing))

    def _costs(self, chunk: Tensor) -> Tensor:
        require_in_range(chunk, len(self.point))
        locations, products = chunk.to(torch.int32, copy=True), len(self.column)
        costs = chunk.new_full((len(chunk),), self.constant, dtype=widest_float(chunk.device))
        if len(self.weights) > products:
            for rows, total in zip(locations.split(_ROWS), costs.split(_ROWS), strict=True):
                self._add_pairs(total, rows, step_cells(chunk.device) // max(1, len(rows)))
        elif len(self.weights):
            self._add_pairs(costs, locations, len(self.weights))
        if len(self.reach):
            costs += look_up(self.reach, locations) @ self.partners
        if len(self.table):
            cells = torch.add(self.column, locations, alpha=products, out=locations)
            costs += functional.embedding_bag(cells, self.table, mode="sum")[:, 0]
        return costs

    def _add_pairs(self, costs: Tensor, locations: Tensor, step: int) -> None:
        """Add to `costs` [n] the pairs that need a distance each, `step` at a time. With the candidates
        along the last axis, a pair's ends are two whole rows, which copy faster than numbers gather."""
        standing = self.standing[:, None].expand(-1, len(locations))
        points = look_up(self.point, torch.cat([locations.T.index_select(0, self.paired), standing]))
        for (tails, heads), weights in zip(self.ends.split(step, 1), self.weights.split(step), strict=True):
            cells = points.index_select(0, heads).add_(points.index_select(0, tails), alpha=self._points)
            costs += look_up(self.distances, cells).mul_(weights[:, None]).sum(dim=0)


def qap_cost(flow: Tensor, distance: Tensor, assignments: Tensor) -> Tensor:
    """The sum over i and j of `flow[i, j] * distance[p[i], p[j]]`, for each row p of `assignments`.

    `flow` is [N, N], `distance` is [L, L] and `assignments` is [n, N]; the result is [n]. The matrices
    may be asymmetric and have diagonals. Integer matrices give exact int64 costs.

    >>> flow, distance = torch.tensor([[0, 3], [1, 0]]), torch.tensor([[0, 5], [7, 0]])
    >>> qap_cost(flow, distance, torch.tensor([[0, 1], [1, 0]])).tolist()
    [22, 26]
    """
    for name, matrix in (("flow", flow), ("distance", distance)):
        if not isinstance(matrix, Tensor) or matrix.dim() != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"{name} must be a square torch tensor")
        if matrix.device != flow.device:
            raise InputError(f"flow is on device {flow.device}, but distance is on {matrix.device}")
        if not matrix.is_meta and not matrix.isfinite().all():
            raise InputError(f"{name} holds NaN or infinity")
    require_candidates(assignments, len(flow), flow.device)
    require_in_range(assignments, len(distance))
    real = flow.is_floating_point() or distance.is_floating_point()
    wide = widest_float(flow.device) if real else torch.int64
    flow, distance = flow.to(wide), distance.to(wide)

    def cost(chunk: Tensor) -> Tensor:
        places = chunk.long()
        return (distance[places[:, :, None], places[:, None, :]] * flow).sum(dim=(1, 2))

    return in_chunks(cost, assignments, flow.numel())
