"""The route surrogate's estimate for a candidate, and what else its correction knows."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import NOWHERE, Ints
from slaptorch.scoring.route.model import RouteModel
from slaptorch.scoring.route.region_sets import Union, Weigher, packed
from slaptorch.scoring.tensors import in_chunks, require_candidates, require_in_range, widest_float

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
_ORDERS_IN_A_BLOCK = 4096
_BYTES_IN_A_CELL = 32  # for the size of a chunk: its many small operations want a larger one than others do
_FINE = 0.05  # of the floor


class _Block(nn.Module):
    """Whole waves, few enough for their work space to be small."""

    batch_order: Tensor  # [K * n] by batch. Orders and batches are numbered as their unions come out
    batch_start: Tensor  # [B]
    order_batch: Tensor  # [K, n]

    def __init__(self, instance: Instance, orders: Ints, batchings: Ints) -> None:
        super().__init__()
        taken = instance.orders.take(orders)
        self.orders = Union(taken.first, taken.product)
        batch = batchings[:, orders[np.argsort(self.orders.position)]]
        batch = np.unique(batch, return_inverse=True)[1].reshape(len(batchings), -1)
        self.batches = Union(*_members(batch))
        batch = self.batches.position[batch]
        first, members = _members(batch)
        for name, array in {"batch_order": members, "batch_start": first[:-1], "order_batch": batch}.items():
            self.register_buffer(
                name, torch.from_numpy(np.ascontiguousarray(array, np.int64)), persistent=False
            )

    def forward(self, sets: Tensor) -> tuple[Tensor, Tensor]:
        """The regions that each order and each batch enters, given those that each product is in."""
        by_order = self.orders(sets)
        return by_order, self.batches(by_order)

    def by_batch(self, values: Tensor) -> Tensor:
        """[c, B, R] sums over each batch's orders of `values` [c, n, R]."""
        first_row = torch.arange(len(values), device=values.device)[:, None] * values.shape[1]
        return _sums(self.batch_order + first_row, self.batch_start, values.flatten(0, 1))


def _members(batch: Ints) -> tuple[Ints, Ints]:
    """Each batch's range in a list of orders, and that list, for the batchings `batch` [K, n]."""
    by_batch = np.argsort(batch.ravel(), kind="stable")
    return np.searchsorted(batch.ravel()[by_batch], np.arange(batch.max() + 2)), by_batch % batch.shape[1]


def _sums(rows: Tensor, starts: Tensor, table: Tensor) -> Tensor:
    """[c, bags, R] for each of `rows` [c, k], the sums of those rows of `table` in the bags that begin at
    `starts`."""
    offsets = starts + torch.arange(len(rows), device=rows.device)[:, None] * rows.shape[1]
    sums = functional.embedding_bag(rows.flatten(), table, offsets.flatten(), mode="sum")
    return sums.view(len(rows), len(starts), table.shape[1])


class RouteFeatures(nn.Module):
    """Turns candidates [n, M] into estimates [n], or into lengths [n, len(LENGTHS)]."""

    inside: Tensor  # [C, bytes] the regions of each cell
    cell: Tensor  # [L]
    standing: Tensor  # [N] locations, of which a candidate replaces those at `columns`
    columns: Tensor  # [M]
    round_trip: Tensor  # [L]
    picks: Tensor  # [M]
    stop_cost: Tensor  # [L] in minutes; empty without times
    visits: Tensor  # [M]
    context: Tensor  # [len(CONTEXT)]

    def __init__(self, instance: Instance, model: RouteModel) -> None:
        super().__init__()
        regions, wave = model.regions, instance.orders.wave
        self._constant, self._solved, self._count = model.constant, model.solved, len(model.batchings)
        block = (np.cumsum(np.bincount(wave)) // _ORDERS_IN_A_BLOCK)[wave]
        members = [np.flatnonzero(block == number) for number in np.unique(block)]
        self.blocks = nn.ModuleList(_Block(instance, orders, model.batchings) for orders in members)
        fine = regions.weights * (regions.inside.mean(axis=0) < _FINE)
        self.length = Weigher(regions.weights[:, None])
        self.parts = Weigher(np.column_stack([regions.weights, fine]))
        self.register_buffer("inside", packed(regions.inside), persistent=False)
        rows = max(
            (len(instance.orders.lines_of(orders)) + self._count * len(orders) for orders in members),
            default=0,
        )
        self._cells_each = (rows + len(instance.products.ids)) * self.inside.shape[1] // _BYTES_IN_A_CELL
        if instance.timing:
            standing = np.flatnonzero(instance.products.location != NOWHERE)
            stops = instance.stop_cost[instance.products.location[standing]]
            self._constant += float(instance.visits[standing] @ stops)
        floats = {
            "stop_cost": instance.stop_cost if instance.timing else [],
            "visits": instance.visits[instance.to_slot] if instance.timing else [],
            "round_trip": instance.warehouse.round_trip * instance.warehouse.unit,
            "picks": instance.picks[instance.to_slot],
            "context": _context(instance, model),
        }
        indices = {"cell": regions.cell, "standing": instance.first_assignment, "columns": instance.to_slot}
        for dtype, arrays in ((np.float32, floats), (np.int64, indices)):
            for name, array in arrays.items():
                self.register_buffer(name, torch.from_numpy(np.array(array, dtype)), persistent=False)

    def forward(self, candidates: Tensor, *, estimate_only: bool = False) -> Tensor:
        """The lengths; or with `estimate_only`, which is quicker, the first alone."""
        require_candidates(candidates, len(self.columns), self.cell.device)
        require_in_range(candidates, len(self.cell))
        return in_chunks(self._estimate if estimate_only else self._lengths, candidates, self._cells_each)

    def cells(self, candidates: Tensor) -> Tensor:
        """[c, N] the cell of every product."""
        return self.cell[
            self.standing.expand(len(candidates), -1).index_copy(1, self.columns, candidates.long())
        ]

    def _sets(self, candidates: Tensor) -> Tensor:
        """[N, c, bytes] the regions of every product."""
        cells = self.cells(candidates).T
        return self.inside.index_select(0, cells.flatten()).view(*cells.shape, self.inside.shape[1])

    def _estimate(self, candidates: Tensor) -> Tensor:
        sets, total = self._sets(candidates), self._zeros(candidates)
        for block in self.blocks:
            total += self.length(block(sets)[1])[..., 0].to(total.dtype).sum(dim=1)
        return total / self._count + self._stops(candidates)

    def _lengths(self, candidates: Tensor) -> Tensor:
        sets, total = self._sets(candidates), self._zeros(candidates, len(LENGTHS))
        for block in self.blocks:
            assert isinstance(block, _Block)
            by_order, by_batch = block(sets)
            alone, batched = self.length(by_order)[..., 0].clamp(min=1e-30), self.parts(by_batch)
            per_alone = batched[..., 0] / block.by_batch(alone[..., None])[..., 0]
            shares = per_alone[:, block.order_batch] * alone[:, None]  # [c, K, n]
            solved, fine = shares[:, : self._solved or self._count].mean(dim=1), batched[..., 1] / self._count
            parts = batched[..., 0] / self._count, solved, fine, alone, alone.sqrt(), shares.amin(dim=1)
            total[:, :-1] += torch.stack([part.to(total.dtype).sum(dim=1) for part in parts], dim=1)
        total[:, 0] += self._stops(candidates)
        total[:, -1] = (self.round_trip[candidates.long()] * self.picks).to(total.dtype).sum(dim=1)
        return total

    def _stops(self, candidates: Tensor) -> Tensor | float:
        """[c] the time at the stops, with the constant."""
        if not len(self.stop_cost):
            return self._constant
        times = self.stop_cost[candidates.long()] * self.visits
        return times.to(widest_float(candidates.device)).sum(dim=1) + self._constant

    def _zeros(self, candidates: Tensor, *shape: int) -> Tensor:
        return candidates.new_zeros(len(candidates), *shape, dtype=widest_float(candidates.device))


def _context(instance: Instance, model: RouteModel) -> list[float]:
    """Ratios between 0 and 1."""
    sizes, batches = np.diff(instance.orders.first), max(1, len(np.unique(model.batchings[-1])))
    if not len(sizes):
        return [0.0] * len(CONTEXT)
    return [
        batches / len(sizes),
        1 / sizes.mean(),
        len(np.unique(instance.orders.wave)) / batches,
        instance.picks[instance.to_slot].sum() / sizes.sum(),
        sizes.std() / (sizes.std() + sizes.mean()),
    ]
