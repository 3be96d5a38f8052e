"""A smaller instance that stands for a large one."""

import math

import numpy as np

from slaptorch.model.instance import Instance

_SEED = 2**62 + 1


def sample_of(instance: Instance, most_lines: int, most_orders: int = 10_000) -> Instance:
    """The instance, or whole waves spread evenly over it. Only a wave too large by itself is thinned."""
    orders = instance.orders
    share = min(most_orders / max(1, len(orders.ids)), most_lines / max(1, len(orders.product)))
    if share >= 1 or not len(orders.ids):
        return instance
    waves = np.unique(orders.wave)
    count = max(1, int(share * len(waves)))
    kept = np.flatnonzero(
        np.isin(orders.wave, waves[((np.arange(count) + 0.5) * len(waves) / count).astype(int)])
    )
    # Whole waves may be twice too many orders, since thinning changes how they batch; but not twice the
    # lines.
    lines = int(np.diff(orders.first)[kept].sum())
    wanted = min(2 * most_orders, len(kept) if lines <= 2 * most_lines else len(kept) * most_lines // lines)
    if len(kept) > (wanted := max(1, wanted)):
        thinned = np.sort(np.random.default_rng(_SEED).choice(kept, wanted, replace=False))
        if instance.keeps_batches:  # These are kept whole.
            thinned = kept[instance.packing[kept] % math.ceil(len(kept) / wanted) == 0]
        kept = thinned if len(thinned) else kept
    return instance.with_orders(orders.take(kept))
