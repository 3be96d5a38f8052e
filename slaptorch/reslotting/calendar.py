"""From a saving on some orders to one for each working day and each week."""

import datetime
import re

from slaptorch.model import Instance, days_of

_USUAL_DAYS_A_WEEK = 5.0
_LEAST_SPAN = 14  # days, for the orders to show how many a week are worked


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
