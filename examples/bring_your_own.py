"""Your arrays, your true cost, your features, your network and your loss, in the paper's loop."""

import tempfile
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

import slaptorch as st
from slaptorch import ranking

# Your arrays: a grid of 8 by 8 locations with the depot in a corner, and 30 products, of which 8 are new.
rng = np.random.default_rng(0)
xy = np.indices((8, 8)).reshape(2, -1).T
distances = np.abs(xy[:, None] - xy).sum(axis=-1)  # [64, 64]
location = np.concatenate([np.full(8, -1), rng.choice(np.arange(1, 64), 22, replace=False)])  # [30]


def a_day() -> st.Instance:
    """Twelve orders of two products each."""
    orders = [rng.choice(30, 2, replace=False) for _ in range(12)]
    return st.from_arrays(orders, distances, location, start=0, end=0, cart=2)


class Simulator:
    """Your true cost: carts take orders as they come, pickers walk to the nearest product left, and whatever
    they pick is restocked from the depot."""

    def __init__(self, instance: st.Instance) -> None:
        self.arrays = st.to_arrays(instance)

    def __call__(self, candidate: Tensor) -> float:
        arrays, walked = self.arrays, 0.0
        places = arrays.location.copy()
        places[arrays.to_slot] = candidate.numpy()
        for first in range(0, len(arrays.orders), arrays.cart):
            cart = arrays.orders[first : first + arrays.cart]
            here, left = arrays.start, np.unique(places[np.concatenate(cart)])
            walked += 2 * arrays.distances[arrays.start, left].sum()
            while len(left):
                nearest = left[arrays.distances[here, left].argmin()]
                walked += arrays.distances[here, nearest]
                here, left = nearest, left[left != nearest]
            walked += arrays.distances[here, arrays.end]
        return walked


class Features(nn.Module):
    """Your features: a row for each new product, where the candidate puts it, and a graph of them."""

    def __init__(self, instance: st.Instance) -> None:
        super().__init__()
        arrays = st.to_arrays(instance)
        picks = np.bincount(np.concatenate(arrays.orders), minlength=len(arrays.skus))[arrays.to_slot]
        together = arrays.flows[arrays.to_slot][:, arrays.to_slot].toarray()
        self.register_buffer("picks", torch.tensor(picks).float())  # [M]
        self.register_buffer("together", torch.tensor(together).float())  # [M, M]
        self.register_buffer("depth", torch.tensor(arrays.distances[arrays.start] / 7))  # [L]

    def forward(self, candidates: Tensor) -> tuple[Tensor, Tensor]:
        depth = self.depth[candidates]
        return torch.stack([depth, self.picks.expand_as(depth)], dim=-1), self.together  # [n, M, 2], [M, M]


class GraphNetwork(nn.Module):
    """Your network: each product gets a cost from its own row and its neighbours', and those are summed."""

    def __init__(self) -> None:
        super().__init__()
        self.cost = nn.Sequential(nn.Linear(4, 16), nn.SiLU(), nn.Linear(16, 1))

    def forward(self, products: Tensor, together: Tensor) -> Tensor:
        return self.cost(torch.cat([products, together @ products], dim=-1)).sum(dim=1)  # [n, 1]


def regret_loss(scores: Tensor, relevance: Tensor, *, mask: Tensor) -> Tensor:
    """Your loss: how many ranks short of the best a candidate falls that is drawn by its score."""
    chances = scores.masked_fill(~mask, -torch.inf).softmax(dim=-1)
    return relevance.amax(dim=-1) - (chances * relevance).sum(dim=-1)


torch.manual_seed(0)
with tempfile.TemporaryDirectory() as folder:
    days = [a_day() for _ in range(10)]
    for day in days:
        ranking.label([day], Path(folder, "labels"), evaluator=Simulator(day))
    recipe = ranking.Recipe(loss=regret_loss, epochs=20, batch_size=8, learning_rate=0.02)
    checkpoint = Path(folder, "own.safetensors")
    training = ranking.train(
        Path(folder, "labels"),
        checkpoint,
        model=GraphNetwork(),
        features=Features,
        instances=days,
        recipe=recipe,
    )
    print(f"validation NDCG went from {training.initial_ndcg:.3f} to {training.best_ndcg:.3f}")

    tomorrow = a_day()
    scorer = st.NetworkScorer(tomorrow, model=GraphNetwork(), features=Features, checkpoint=checkpoint)

# Each round draws 256 candidates, your network picks 2, and your simulator says what they cost.
simulator, screening = Simulator(tomorrow), st.Screening(candidates=256, top_k=2)
result = st.solve(
    tomorrow, method="qap-sbi", scorer=scorer, evaluator=simulator, screening=screening, iterations=10, seed=0
)
best = torch.tensor([int(result.plan.assignment[sku]) for sku in tomorrow.skus_to_slot])
typical = np.mean([simulator(candidate) for candidate in st.generate_candidates(tomorrow, 50)])
print(f"the simulator gives the loop's choice {simulator(best):.0f}, and a typical candidate {typical:.0f}")
