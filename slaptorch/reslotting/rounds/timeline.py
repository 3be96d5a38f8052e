"""A history cut into periods, and the warehouse as it was known on each day."""

from dataclasses import replace

import numpy as np

from slaptorch.model import Instance, Orders, dates_of, days_of
from slaptorch.runtime import ANY_ZONE, NOWHERE, InputError, Ints, counted

_UNDATED_WEEK = 5  # waves
_MOST_DAYS = 120  # that a round looks back on


class Timeline:
    """Days are those with orders, counted from 0.

    A product without a location does not exist until the day of its first order. Products are renumbered in
    order of appearance, so those that exist on a day are the first so many, and an assignment grows at its
    end. The instances made here take nothing from the whole that depends on other days.
    """

    def __init__(self, instance: Instance) -> None:
        orders, products = instance.orders, instance.products
        self._day, self.names = days_of(orders)
        first = np.full(len(products.ids), len(self.names))
        np.minimum.at(first, products.first_bin[orders.product], self._day[orders.of_line])
        first[products.first_bin[products.location != NOWHERE]] = -1
        appears = np.where(products.location == NOWHERE, first[products.first_bin], -1)
        turn = np.argsort(appears, kind="stable")
        self._whole, self._products = instance, products.take(turn)
        self._orders = replace(orders, product=np.argsort(turn)[orders.product])
        unordered = instance.with_orders(orders.where(np.zeros(len(orders.ids), bool))).without_aisle_limit()
        self._feasible = unordered.first_assignment[turn]  # [N] for all at once, whatever is ordered
        self._family = instance.storage.families.family[turn]
        self.appears: Ints = appears[turn]  # [N] the day; -1 for a product that is stocked from the start

    def count(self, day: int) -> int:
        """How many products exist before `day`."""
        return int(np.searchsorted(self.appears, day))

    def warmed_up(self, day: int) -> Instance:
        """The instance before the first round, on `day`. Products that have appeared are yet to slot."""
        count = self.count(day)
        return self.instance(self.before(day), self._products.location[:count], self._feasible[:count])

    def with_room_made(self, locations: Ints, count: int) -> Ints:
        """[count] `locations` of the first products, and one for each that follows, where no free one takes
        them. They go where there is known to be room for everything, and so does whatever is in their way."""
        feasible, family = self._feasible[:count], self._family[:count]
        at, goes = np.append(locations, feasible[len(locations) :]), np.arange(count) >= len(locations)
        while True:
            in_the_way = np.isin(at, feasible[goes]) | (np.isin(family, family[goes]) & (family != ANY_ZONE))
            if not (more := in_the_way & (at != feasible)).any():
                return at
            at[more], goes = feasible[more], goes | more

    def periods(self, every: int | None, warm_up: int) -> list[range]:
        """The days of each: `every` days, or else a calendar week, from the end of the warm-up on."""
        count, dates = len(self.names), dates_of(self._whole)
        if every is None and dates:
            weeks = [date.isocalendar()[:2] for date in dates]
            firsts = [day for day in range(warm_up, count) if weeks[day] != weeks[day - 1]]
        else:
            firsts = list(range(warm_up, count, every or _UNDATED_WEEK))
        if not firsts:
            raise InputError(
                f"{self._whole.name}: the orders cover {counted(count, 'day')}, which leaves no round after "
                f"a warm-up of {counted(warm_up, 'day')}; give a longer history with a column of dates, or a "
                "shorter warm_up"
            )
        return list(map(range, firsts, [*firsts[1:], count]))

    def orders(self, days: range | Ints) -> Orders:
        """Those of some days."""
        return self._orders.where(np.isin(self._day, days))

    def before(self, day: int) -> Orders:
        """The history that a choice on `day` goes by."""
        return self.orders(range(max(0, day - _MOST_DAYS), day))

    def instance(self, orders: Orders, locations: Ints, fallback: Ints | None = None) -> Instance:
        """The first products, at `locations`, with `orders` from `orders` or `before`."""
        products = self._products
        if len(locations) < len(products.ids):
            products = products.take(np.arange(len(locations)))
        products = replace(products, location=locations).with_traffic_of(orders)
        return replace(
            self._whole, products=products, orders=orders, vehicles=None, record=None, fallback=fallback
        )
