"""Small problems that reach every branch of the scorers' kernels."""

import numpy as np
import torch
from warehouses import build

import slaptorch as st
from slaptorch.scoring import Regions, RouteModel


def with_levels():
    """Twelve products to slot, of which one is never ordered, and three that stand. Levels cost time."""
    rng = np.random.default_rng(0)
    locations = [{"location": n, "x": n // 3, "y": n // 6 % 2, "level": n % 3 + 1} for n in range(24)]
    products = [{"sku": n, "location": n + 1 if 0 < n < 4 else None} for n in range(15)]
    chances = np.arange(14, 0, -1) ** 2.0
    orders = [
        {"order": order, "sku": int(sku)}
        for order in range(40)
        for sku in rng.choice(14, 1 + order % 4, replace=False, p=chances / chances.sum())
    ]
    settings = {"start": "0", "cart": {"orders": 3}, "time": {"speed": 1, "levels": {"1": 0, "2": 4, "3": 9}}}
    return build({"locations": locations, "orders": orders, "products": products, "settings": settings})


def random_routes(instance, regions=600, batchings=2):
    """A route scorer with random regions, which needs no fitting. Over 512 regions take two planes."""
    rng = np.random.default_rng(0)
    cells = rng.integers(25, size=len(instance.locations))
    orders = len(instance.orders.ids)
    batches = np.stack([number * orders + rng.permutation(orders) // 3 for number in range(batchings)])
    batches = np.unique(batches, return_inverse=True)[1].reshape(batches.shape)
    model = RouteModel(Regions(cells, rng.random((25, regions)) < 0.1, rng.random(regions)), batches, 0, 0.0)
    return st.RouteScorer._of(instance, model)


def any_moves(instance, count, width, among=None):
    """Moves to any open locations, of the `among` most picked products to slot, or of all."""
    generator = torch.Generator().manual_seed(0)
    popular = torch.from_numpy(np.argsort(-instance.picks[instance.to_slot])[:among].copy())
    columns = popular[torch.rand(count, len(popular), generator=generator).argsort(dim=1)[:, :width]]
    places = torch.from_numpy(instance.storage.open).long()
    return columns, places[torch.randint(len(places), columns.shape, generator=generator)]
