"""Search on a cost that no scorer knows, and learn it from the true costs that the search pays for."""

import tempfile
from pathlib import Path

import numpy as np
from torch import Tensor

import slaptorch as st

instance = st.generate_instance(layout="aisles", orders=80, products=80, to_slot=60, locations=120, seed=0)
arrays = st.to_arrays(instance)
aisle = np.unique(arrays.coordinates[:, 0], return_inverse=True)[1]
lines = np.concatenate(arrays.orders)


def crowded_shift(candidate: Tensor) -> float:
    """Stands in for a slow simulator: every pick is carried to the depot, and a busy aisle slows it down."""
    location = arrays.location.copy()
    location[arrays.to_slot] = candidate.numpy()
    at = location[lines]
    share = np.bincount(aisle[at])[aisle[at]] / len(at)
    return float((arrays.distances[arrays.start, at] + 200 * share).sum())


plain = st.solve(instance, evaluator=crowded_shift, evaluations=30)
learning = st.solve(instance, evaluator=crowded_shift, evaluations=30, learn=True)
print(f"after 30 true costs: {plain.best_cost:.0f} without learning, and {learning.best_cost:.0f} with it")

with tempfile.TemporaryDirectory() as folder:
    # What was learned can start another run on this floor. Here we pay for the costs ourselves.
    learning.learned.save(Path(folder, "learned.safetensors"))
    search = st.AskTell(instance, seed=1, learn=st.Learning(start=Path(folder, "learned.safetensors")))
    for _ in range(3):
        batch = search.ask(4)
        search.tell(batch, [crowded_shift(candidate) for candidate in batch])
    search.save(Path(folder, "search.safetensors"))  # `AskTell.load` goes on from here.

print(f"after 12 true costs, starting from what was learned: {search.best.cost:.0f}")
