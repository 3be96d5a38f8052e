"""The Quadratic Assignment surrogate: Equation 2 of the paper, for many candidates at once."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE
from slaptorch.runtime.errors import InputError
from slaptorch.scoring.flows import anchors, co_occurrence, pull
from slaptorch.scoring.tensors import in_chunks, require_candidates, require_in_range, widest_float

_MOST_TABLE_CELLS = 2**26


class QAPScorer(nn.Module):
    """The sum, over all ordered pairs of different products, of how many orders hold both times the
    distance between them.

    Pairs of standing products make a constant. Pairs with one product to slot make a table with a row
    for each such product. Only pairs of two products to slot need a distance for every candidate.
    Where the table would be too large, its pairs are looked up one by one as well.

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
        warehouse, location, new = instance.warehouse, instance.products.location, instance.to_slot
        flows = co_occurrence(instance)
        tail, head, weight = flows.row, flows.col, flows.data
        movable = (location[tail] == NOWHERE).astype(int) + (location[head] == NOWHERE)
        ways = warehouse.distances[
            tuple(warehouse.point[location[end[movable == 0]]] for end in (tail, head))
        ]
        self.constant = float((weight[movable == 0] * ways).sum())
        self._points = len(warehouse.points)

        tabled = (movable == 1).any() and len(new) * len(warehouse.locations) <= _MOST_TABLE_CELLS
        table = torch.empty(len(new) if tabled else 0, len(warehouse.locations), dtype=dtype)
        pulls = anchors(instance, flows)
        for row in range(len(table)):
            costs = pull(pulls, row, warehouse.distances, warehouse.symmetric)[warehouse.point]
            table.numpy()[row] = costs - costs.min()
            self.constant += float(costs.min())

        paired = (movable > int(tabled)) & ((tail < head) | (not warehouse.symmetric))
        ends = np.concatenate([tail[paired], head[paired]])
        standing = np.unique(ends[location[ends] != NOWHERE])
        column = np.zeros(len(location), np.int64)
        column[np.concatenate([new, standing])] = np.arange(len(new) + len(standing))
        buffers = {
            "table": table.reshape(-1, 1),
            "row_start": torch.arange(len(new), dtype=torch.int32) * (table.shape[1] if tabled else 0),
            "distances": torch.from_numpy(warehouse.distances if paired.any() else np.zeros(0))
            .to(dtype)
            .reshape(-1, 1),
            "point": torch.tensor(warehouse.point, dtype=torch.int32),
            "standing": torch.tensor(location[standing], dtype=torch.int32),
            "ends": torch.tensor(column[ends].reshape(2, -1)),
            "weights": torch.tensor(weight[paired] * (1 + warehouse.symmetric), dtype=dtype),
        }
        for name, tensor in buffers.items():
            self.register_buffer(name, tensor, persistent=False)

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
