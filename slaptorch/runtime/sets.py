"""Sets of integers, as sorted arrays."""

import numpy as np

from slaptorch.runtime.arrays import Ints


def distinct(values: Ints) -> Ints:
    """As `np.unique` for one dimension. Recent versions of that hash, which is over ten times slower than
    sorting when most of many values differ."""
    ordered = np.sort(values)
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_first]
