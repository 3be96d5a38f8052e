"""Checks for the values of settings."""

import math
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

from slaptorch.io.tables.parsing import values
from slaptorch.runtime import InputError, listing


def require_keys(place: str, table: Any, known: Collection[str]) -> None:
    """Refuse anything but a table whose names are all `known`."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} must be a table of names and values")
    for key in table:
        if key not in known:
            close = get_close_matches(str(key).lower(), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"known are {listing(known, len(known))}"
            raise InputError(f"unknown name {key!r} in {place}; {hint}")


def numbers(name: str, value: Any) -> tuple[float, ...]:
    """A number, or a list of them."""
    items = value if isinstance(value, list | tuple) else [value]
    if not all(
        isinstance(item, Real) and not isinstance(item, bool) and math.isfinite(item) for item in items
    ):
        raise InputError(f"{name} must hold finite numbers, not {value!r}")
    return tuple(map(float, items))


def switch(name: str, value: Any) -> bool:
    """True or false, also as a sheet of settings spells it."""
    try:
        return values.flag(str(value))
    except ValueError:
        raise InputError(f"{name} must be true or false, not {value!r}") from None


def text(name: str, value: Any) -> str:
    """A setting's value, which must be text."""
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {value!r}")
    return value
