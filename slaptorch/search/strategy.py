"""Which of `solve`'s methods runs."""

import math

import numpy as np

from slaptorch.model import Instance
from slaptorch.runtime import InputError, require_choice
from slaptorch.search.parameters import CHOICE

METHODS = "joint", "qap-sbi", "descent", "anneal"


def choose_method(
    instance: Instance,
    method: str | None,
    seconds: float | None,
    *,
    scorer: object,
    evaluator: object,
    generator: object,
) -> str:
    """The `method` that was named, provided that it can use the user's parts; or else the best for the size
    of the instance and for the time."""
    if method is None:
        if generator is not None:
            return "qap-sbi"
        has_time = (seconds or math.inf) >= CHOICE.least_seconds
        suits = scorer in (None, "route") and _is_large(instance) and has_time
        return "descent" if suits or evaluator is not None else "joint"
    require_choice("method", method, METHODS)
    if method == "joint" and evaluator is not None:
        raise InputError(
            "method 'joint' anneals routes, so it cannot use an evaluator; use 'descent' or 'qap-sbi'"
        )
    _require_usable(method, generator)
    return method


def choose_loop(
    method: str | None, *, scorer: object, generator: object, screening: object, learn: object
) -> str:
    """The method for a search that counts its true costs, or learns from them."""
    if method is None:
        screens = generator is not None or screening is not None or scorer not in (None, "route")
        method = "qap-sbi" if screens and not learn else "anneal"
    require_choice("method", method, METHODS)
    if learn and method != "anneal":
        raise InputError(f"method {method!r} cannot learn; leave the method out, or use 'anneal'")
    _require_usable(method, generator)
    return method


def _require_usable(method: str, generator: object) -> None:
    if method in ("descent", "anneal") and generator is not None:
        raise InputError(
            f"method {method!r} draws its own moves, so it cannot use a generator; use 'qap-sbi'"
        )


def _is_large(instance: Instance) -> bool:
    picks = instance.picks[instance.to_slot]
    return bool(
        np.count_nonzero(picks) >= CHOICE.least_products
        and picks.sum() >= CHOICE.least_share * instance.picks.sum()
    )
