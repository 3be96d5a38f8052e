"""Train a network that proposes assignments, with Adam and no labels: its loss is the expected walk."""

import numpy as np
import torch

import slaptorch as st

torch.manual_seed(0)
instance = st.generate_instance(layout="aisles", orders=200, products=60, to_slot=60, locations=70, cart=2)
arrays = st.to_arrays(instance)
scorer = st.RouteScorer(instance)


def standard(table: np.ndarray) -> torch.Tensor:
    """The columns of a table, with mean 0 and deviation 1."""
    tensor = torch.tensor(np.asarray(table), dtype=torch.float32)
    return (tensor - tensor.mean(dim=0)) / tensor.std(dim=0).clamp(min=1e-6)


# A product is described by its picks, and a location by its distance from a few others.
picks = np.bincount(np.concatenate(arrays.orders), minlength=len(arrays.skus))[arrays.to_slot]
products = standard(np.log1p(picks)[:, None])
locations = standard(np.asarray(arrays.distances)[:, ::8])


def encoder(features: int) -> torch.nn.Module:
    """A small network from so many features to a vector."""
    return torch.nn.Sequential(torch.nn.Linear(features, 32), torch.nn.ReLU(), torch.nn.Linear(32, 8))


of_product, of_location = encoder(products.shape[1]), encoder(locations.shape[1])


def proposal() -> torch.Tensor:
    """A soft assignment [M, L]: each product's chance of being in each location."""
    return st.sinkhorn(instance, of_product(products) @ of_location(locations).T)


def true_cost() -> float:
    """The distance after batching and routing, for the rounded proposal."""
    return st.evaluate(instance, st.round_soft(instance, proposal()), iterations=4).cost


untrained = true_cost()
optimiser = torch.optim.Adam([*of_product.parameters(), *of_location.parameters()], lr=0.01)
for _ in range(25):
    optimiser.zero_grad()
    scorer.expected(proposal()).backward()
    optimiser.step()
trained = true_cost()
print(f"The rounded proposal walks {untrained:.0f} before training, and {trained:.0f} after.")
