"""The kernels and the tensors that count what orders enter."""

import numpy as np
import pytest

from slaptorch.scoring.route.order_entries import Baskets, KernelEntries
from slaptorch.scoring.route.tensor_entries import TensorEntries


@pytest.mark.parametrize(
    "make", [KernelEntries, lambda *given: TensorEntries(*given, "cpu")], ids=["numba", "torch"]
)
def test_entries_match_a_count_by_sets(make):
    rng = np.random.default_rng(0)
    orders = [rng.choice(400, size, replace=False) for size in (1, 2, 3, 5, 300)]
    weight, kind, row = rng.random(5, np.float32), np.array([0, 0, 1, 1, 0]), rng.integers(7, size=400)
    inside, cell, worth = (
        rng.random((9, 11)) < 0.3,
        rng.integers(9, size=400),
        rng.random((2, 11), np.float32),
    )
    inside[:, 0] = True
    entered, alone = np.zeros((2, 11)), np.zeros((7, 11))
    for products, own, share in zip(orders, kind, weight, strict=True):
        entered[own] += share * inside[cell[products]].any(axis=0)
        for product in products:
            alone[row[product]] += (
                share * worth[own] * ~inside[cell[products[products != product]]].any(axis=0)
            )
    first = np.cumsum([0, *map(len, orders)])
    entries = make(Baskets(first, np.concatenate(orders).astype(np.uint32), weight, kind), inside, row, 7)
    assert entries.entered(cell) == pytest.approx(entered, abs=1e-5)
    assert entries.alone(cell, worth) == pytest.approx(alone, abs=1e-4)
