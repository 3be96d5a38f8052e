"""The days of a history of orders, and how many of them make a working week."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from slaptorch.model.demand import Orders
from slaptorch.model.instance import Instance
from slaptorch.runtime import Floats, Ints

_USUAL_DAYS_A_WEEK = 5.0
_LEAST_SPAN = 14  # days, for the orders to show how many a week are worked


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


def working_days(instance: Instance, part: Instance) -> float | None:
    """How many a `part` of the instance's orders covers: by the settings, or by its dates."""
    if instance.timing and instance.timing.days:
        return instance.timing.days * len(part.orders.product) / max(1, len(instance.orders.product)) or None
    return float(len(dates_of(part))) or None


def days_a_week(instance: Instance) -> float:
    """By the settings, or by the dates."""
    if instance.timing and instance.timing.days_a_week:
        return instance.timing.days_a_week
    dates = dates_of(instance)
    if not dates or (dates[-1] - dates[0]).days < _LEAST_SPAN:
        return max(_USUAL_DAYS_A_WEEK, len({date.weekday() for date in dates}))
    weeks = (dates[-1] - dates[0]).days // 7  # Whole ones, since the rest may be all weekdays.
    return sum((date - dates[0]).days < 7 * weeks for date in dates) / weeks


def dates_of(instance: Instance) -> list[datetime.date]:
    """Those of the days with orders; none unless all have one."""
    names = days_of(instance.orders).names
    if not all(re.fullmatch(r"\d{4}-\d\d-\d\d", name) for name in names):
        return []
    try:
        return sorted(map(datetime.date.fromisoformat, names))
    except ValueError:  # A wave that is named like a date.
        return []
