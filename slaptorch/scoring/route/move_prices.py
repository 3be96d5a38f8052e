"""What each product adds to the routes of some batches, wherever it might stand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.runtime.arrays import Floats
from slaptorch.scoring.route.regions import Regions


class Entries(NamedTuple):
    """Which regions the batches of each product enter, summed with the batches' weights."""

    avoided: Tensor  # [N, R] those that do not enter the region
    own: Tensor  # [N, R] those that enter it for this product alone
    length: Tensor  # [] of all routes


class MovePricer(nn.Module):
    """Counts each batch's products in each region. A product then costs the regions that its batches enter
    for it alone, and that prices all moves of all products with three sparse sums."""

    inside: Tensor  # [C, R]
    weights: Tensor  # [R]
    batch_product: Tensor  # [entries] by batch
    batch_start: Tensor  # [B]
    batch_weight: Tensor  # [B]
    product_batch: Tensor  # [entries] by product, and within a product in order
    product_start: Tensor  # [N + 1]
    entry_weight: Tensor  # [entries] that of the batch in `product_batch`

    def __init__(self, regions: Regions, contents: sparse.csr_array, batch_weight: Floats) -> None:
        super().__init__()
        by_product = contents.tocsc()
        by_product.sort_indices()
        floats = {
            "inside": regions.inside,
            "weights": regions.weights,
            "batch_weight": batch_weight,
            "entry_weight": batch_weight[by_product.indices],
        }
        indices = {
            "batch_product": contents.indices,
            "batch_start": contents.indptr[:-1],
            "product_batch": by_product.indices,
            "product_start": by_product.indptr,
        }
        for dtype, arrays in ((np.float32, floats), (np.int64, indices)):
            for name, array in arrays.items():
                self.register_buffer(
                    name, torch.from_numpy(np.ascontiguousarray(array, dtype)), persistent=False
                )

    def forward(self, cells: Tensor) -> Entries:
        """With the products in `cells` [N]."""
        counts = self._counts(cells)
        sums = (
            functional.embedding_bag(
                self.product_batch,
                (counts == count).to(counts.dtype),
                self.product_start[:-1],
                mode="sum",
                per_sample_weights=self.entry_weight,
            )
            for count in (0, 1)
        )
        length = self.batch_weight @ counts.clamp(max=1) @ self.weights
        return Entries(next(sums), next(sums).mul_(self.inside[cells]), length)

    def costs(self, entered: Tensor) -> Tensor:
        """[N, C] the cost of each product in each cell, if `entered` [N, R] says how often it would be alone
        in each region."""
        return (entered * self.weights) @ self.inside.T

    def shared(self, cells: Tensor, lots: Sequence[Tensor]) -> Tensor:
        """What the two moves of an exchange seem to save in the batches that hold both products, where in
        truth nothing changes. One value for each pair in the `lots`, which are [k, 2] each."""
        starts, batches, sizes = self.product_start, len(self.batch_start), self.product_start.diff()
        keys = torch.repeat_interleave(sizes) * batches + self.product_batch
        alone, results = (self._counts(cells) == 1).to(self.weights.dtype), []
        for one, other in (lot.T for lot in lots):
            pair, first = torch.repeat_interleave(sizes[one]), sizes[one].cumsum(dim=0) - sizes[one]
            entry = (starts[one] - first)[pair] + torch.arange(len(pair), device=pair.device)
            wanted = other[pair] * batches + self.product_batch[entry]
            found = keys[torch.searchsorted(keys, wanted).clamp(max=len(keys) - 1)] == wanted
            weights = self.entry_weight[entry] * found
            sums = functional.embedding_bag(
                self.product_batch[entry], alone, first, mode="sum", per_sample_weights=weights
            )
            results.append((sums * (self.inside[cells[one]] != self.inside[cells[other]])) @ self.weights)
        return torch.cat(results)

    def _counts(self, cells: Tensor) -> Tensor:
        """[B, R] how many of each batch's products are in each region."""
        return functional.embedding_bag(cells[self.batch_product], self.inside, self.batch_start, mode="sum")
