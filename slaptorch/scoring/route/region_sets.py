"""Sets of regions as bits: uniting them, and adding up their weights.

Eight regions make a byte, so a batch's regions are a few bitwise ors of its products', and its length
is a look-up for each byte. Tensors of sets are [sets, candidates, bytes].
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.runtime.arrays import Bools, Floats, Ints


def packed(inside: Bools) -> Tensor:
    """[C, bytes] for `inside` [C, R]."""
    return torch.from_numpy(np.packbits(inside, axis=1, bitorder="little"))


class Union(nn.Module):
    """For each of some groups of sets, their union. Group i is `members[first[i] : first[i + 1]]`, and comes
    out at `position[i]`.

    torch has no bitwise reduction. So groups of like size are padded to one size by repeating a member, and
    then one half of their members is or-ed into the other until one is left.
    """

    members: Tensor

    def __init__(self, first: Ints, members: Ints) -> None:
        super().__init__()
        sizes = np.diff(first)
        step = 2 ** np.maximum(0, np.log2(sizes).astype(int) - 1)
        padded = -(-sizes // step) * step
        self.position: Ints = np.argsort(np.argsort(padded, kind="stable"))
        lots = [np.flatnonzero(padded == size) for size in np.unique(padded)]
        rows = [first[lot] + np.minimum(np.arange(padded[lot[0]])[:, None], sizes[lot] - 1) for lot in lots]
        self._shapes = [each.shape for each in rows]
        flat = members[np.concatenate([each.ravel() for each in rows])]
        self.register_buffer("members", torch.from_numpy(flat.astype(np.int32)), persistent=False)

    def forward(self, sets: Tensor) -> Tensor:
        """The unions."""
        taken, unions = sets.index_select(0, self.members), []
        for lot, shape in zip(
            taken.split([size * count for size, count in self._shapes]), self._shapes, strict=True
        ):
            rows, left = lot.unflatten(0, shape), shape[0]
            while half := left // 2:
                rows[:half].bitwise_or_(rows[left - half : left])
                left -= half
            unions.append(rows[0])
        return torch.cat(unions)


class Weigher(nn.Module):
    """Sums `weights` [R, F] over the regions in a set."""

    table: Tensor  # [bytes * 256, F]
    first_row: Tensor  # [bytes]

    def __init__(self, weights: Floats) -> None:
        super().__init__()
        by_byte = np.pad(weights, ((0, -len(weights) % 8), (0, 0))).reshape(-1, 8, weights.shape[1])
        bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
        table = (bits @ by_byte).reshape(-1, weights.shape[1]).astype(np.float32)
        self.register_buffer("table", torch.from_numpy(table), persistent=False)
        self.register_buffer(
            "first_row", torch.from_numpy(256 * np.arange(len(by_byte), dtype=np.int32)), persistent=False
        )

    def forward(self, sets: Tensor) -> Tensor:
        """[candidates, sets, F]."""
        sums = functional.embedding_bag((sets + self.first_row).flatten(0, 1), self.table, mode="sum")
        return sums.view(*sets.shape[:2], self.table.shape[1]).transpose(0, 1)
