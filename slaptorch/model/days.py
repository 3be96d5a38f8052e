"""The days of a history of orders."""

import re
from typing import NamedTuple

import numpy as np

from slaptorch.model.demand import Orders
from slaptorch.runtime import Floats, Ints


class Days(NamedTuple):
    """The days on which there are orders. Without dates, each wave is a day."""

    of_order: Ints  # [n] counted from 0
    names: tuple[str, ...]

    def weights(self, half_life: float) -> Floats:
        """[n] 1 for an order of the last day, and half as much for every `half_life` days before it."""
        return 0.5 ** ((len(self.names) - 1 - self.of_order) / half_life)


def days_of(orders: Orders) -> Days:
    """The days of some orders."""
    waves, wave = np.unique(orders.wave, return_inverse=True)
    labels = [orders.wave_names[each] for each in waves.tolist()]
    if all(re.match(r"\d{4}-\d\d-\d\d", label) for label in labels):
        labels = [label[:10] for label in labels]
    number = {name: day for day, name in enumerate(dict.fromkeys(labels))}
    return Days(np.array([number[label] for label in labels], np.int64)[wave], tuple(number))
