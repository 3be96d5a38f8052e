"""Instances to train on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slaptorch.model import LAYOUTS, Instance, generate_instance, require_instance
from slaptorch.runtime import NOWHERE, InputError, require_count, require_seed
from slaptorch.scoring import orders_by_wave

_MOST_ORDERS = 600
_MOST_TO_SLOT = 150
_HISTORY_ORDERS = 500


def generate_corpus(count: int, *, seed: int = 0, large: bool = False) -> Iterator[Instance]:
    """Generate instances with a few products to slot, to train `LearnedScorer` on.

    Args:
        count: How many.
        seed: The same seed gives the same instances.
        large: Whether they have 200 to 1,000 orders, and take some seconds each to label. Otherwise they have
            from a handful to several hundred.

    Yields:
        Instances on conventional, irregular and open floors in turn.

    Raises:
        InputError: If `count` or `seed` is out of range.
    """
    require_count("count", count)
    require_seed(seed)
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        orders = round(
            np.exp(rng.uniform(np.log(3), np.log(60) if rng.random() < 0.75 else np.log(_MOST_ORDERS)))
        )
        if large:
            orders = int(rng.integers(200, 1001))
        lines = rng.uniform(1.3, 7 if orders < 60 else 3.5)
        skew = rng.choice([0, 0, 0.5, 1.0])
        products = max(4, round(orders * lines * (rng.uniform(0.3, 0.9) if skew else 1)))
        instance = generate_instance(
            seed=int(rng.integers(2**31)),
            layout=LAYOUTS[number % len(LAYOUTS)],
            orders=orders,
            products=products,
            to_slot=int(np.clip(products * rng.uniform(0.04, 0.25), 1, _MOST_TO_SLOT)),
            locations=round(products * 1.05 + rng.uniform(60, 500)),
            cart=int(rng.integers(2, 10) if orders < 60 else rng.integers(4, 31)),
            lines=lines,
            skew=float(skew),
            correlation=rng.uniform(0, 0.6) * bool(skew),
        )
        yield replace(instance, name=f"{'large' if large else 'generated'}-{number}")


def generate_histories(count: int, *, seed: int = 0) -> Iterator[Instance]:
    """Generate warehouses in which every product is to slot, to train a correction of `RouteScorer` on.

    Args:
        count: How many.
        seed: The same seed gives the same instances.

    Yields:
        Instances with weeks of correlated orders, whose demand drifts.

    Raises:
        InputError: If `count` or `seed` is out of range.
    """
    require_count("count", count)
    require_seed(seed)
    for number in range(count):
        rng = np.random.default_rng([seed, number, 1])
        cart = int(rng.integers(3, 11))
        products = int(rng.integers(300, 2500))
        waves = round(_HISTORY_ORDERS / (cart * rng.uniform(4, 14)))
        instance = generate_instance(
            seed=int(rng.integers(2**31)),
            layout=("aisles", *LAYOUTS, "aisles")[number % (len(LAYOUTS) + 2)],
            orders=_HISTORY_ORDERS,
            products=products,
            to_slot=products,
            locations=round(products * rng.uniform(1.02, 1.3)),
            cart=cart,
            lines=float(np.exp(rng.uniform(np.log(2), np.log(100 / cart)))),
            skew=rng.uniform(0.5, 1.1),
            correlation=rng.uniform(0.1, 0.6),
            waves=waves,
            drift=rng.uniform(0.5, 2),
            dispersion=rng.uniform(0, 1.3),
        )
        yield replace(instance, name=f"history-{number}")


def variations(
    instance: Instance, count: int, *, seed: int = 0, complete: bool = False
) -> Iterator[Instance]:
    """Make many slotting problems from one warehouse, to fine-tune on.

    Args:
        instance: The warehouse and its orders.
        count: How many problems.
        seed: The same seed gives the same problems.
        complete: Whether every product that may move is to slot, as for `RouteScorer`. Otherwise some of the
            ordered ones are.

    Yields:
        Instances that each keep a random part of the orders.

    Raises:
        InputError: If no ordered product may move, or `count` or `seed` is out of range.
    """
    require_instance(instance)
    require_count("count", count)
    require_seed(seed)
    products = instance.products
    total = len(instance.orders.ids)
    # A product that breaks a rule where it stands might have nowhere to go back to.
    replaceable = np.setdiff1d(instance.movable, instance.storage.misplaced(products.location))
    with_choice = instance.orders.of_line[np.isin(instance.orders.product, [*replaceable, *instance.to_slot])]
    if not len(with_choice):
        raise InputError(f"{instance.name}: no ordered product may move, so there is nothing to learn")
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        by_wave = orders_by_wave(instance.orders, rng)
        # One order with something to slot is always among them.
        by_wave[0] = rng.choice(with_choice)
        orders = instance.orders.where(
            np.isin(np.arange(total), by_wave[: min(_MOST_ORDERS, total * 3 // 4 + 1)])
        )
        location = products.location.copy()
        free = np.intersect1d(orders.product, replaceable)
        some = rng.permutation(free)[: min(_MOST_TO_SLOT, 3 + len(free) // 10)]
        location[replaceable if complete else some] = NOWHERE
        name = f"{instance.name}-{number}"
        yield replace(
            instance, name=name, products=replace(products, location=location), orders=orders, record=None
        )
