"""The Quadratic Assignment surrogate: Equation 2 of the paper, for many candidates at once."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.model.instance import Instance
from slaptorch.runtime.errors import InputError
from slaptorch.scoring.qap_terms import qap_terms
from slaptorch.scoring.tensors import in_chunks, require_candidates, require_in_range, widest_float


class QAPScorer(nn.Module):
    """The sum, over all ordered pairs of different products, of how many orders hold both times the
    distance between them.

    `dtype` is that of the tables and their sums. Scores are float64 (float32 on MPS), since candidates
    differ by a small share of the constant.
    """

    table: Tensor  # [M * L, 1], or [0, 1]
    row_start: Tensor  # [M]
    distances: Tensor  # [P * P, 1]
    point: Tensor  # [L]
    standing: Tensor  # [S] locations, which pairs index after a candidate's own M
    ends: Tensor  # [2, pairs]
    weights: Tensor  # [pairs]

    def __init__(self, instance: Instance, *, dtype: torch.dtype = torch.float32) -> None:
        super().__init__()
        warehouse, terms = (
            instance.warehouse,
            qap_terms(instance, np.float64 if dtype == torch.float64 else np.float32),
        )
        self.constant, self._points = terms.constant, len(warehouse.points)
        amounts = {
            "table": terms.table.reshape(-1, 1),
            "distances": warehouse.distances[: None if len(terms.weights) else 0].reshape(-1, 1),
            "weights": terms.weights,
        }
        indices = {
            "row_start": np.arange(len(instance.to_slot)) * terms.table.shape[1],
            "point": warehouse.point,
            "standing": terms.standing,
        }
        for name, array in amounts.items():
            self.register_buffer(name, torch.from_numpy(array).to(dtype), persistent=False)
        for name, array in indices.items():
            self.register_buffer(name, torch.from_numpy(array).int(), persistent=False)
        self.register_buffer("ends", torch.from_numpy(terms.ends).long(), persistent=False)

    def forward(self, candidates: Tensor) -> Tensor:
        """Costs [n] of `candidates` [n, M], which hold indices into `instance.locations`."""
        require_candidates(candidates, len(self.row_start), self.point.device)
        cells = len(self.row_start) + len(self.standing) + 4 * len(self.weights)
        return (
            in_chunks(self._variable_part, candidates, cells).to(widest_float(candidates.device))
            + self.constant
        )

    def _variable_part(self, chunk: Tensor) -> Tensor:
        require_in_range(chunk, len(self.point))
        # Look-ups are bound by memory, so indices are 32 bits wide and changed in place.
        locations = chunk.to(torch.int32, copy=True)
        costs = self.weights.new_zeros(len(chunk))
        if len(self.weights):
            pairs, weights = self._pairs(locations), self.weights.repeat(len(chunk), 1)
            costs += functional.embedding_bag(pairs, self.distances, mode="sum", per_sample_weights=weights)[
                :, 0
            ]
        if len(self.table):
            costs += functional.embedding_bag(locations.add_(self.row_start), self.table, mode="sum")[:, 0]
        return costs

    def _pairs(self, locations: Tensor) -> Tensor:
        """[n, pairs] each pair's row in `distances`."""
        if len(self.standing):
            locations = torch.cat([locations, self.standing.expand(len(locations), -1)], dim=1)
        tails, heads = (locations.gather(1, end.expand(len(locations), -1)) for end in self.ends)
        if self._points < len(self.point):
            tails, heads = self.point[tails], self.point[heads]
        return heads.add_(tails, alpha=self._points)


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
