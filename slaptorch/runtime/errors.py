"""What slaptorch raises and warns about when input is at fault."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """A file, argument or tensor cannot be used. The message names the place and the cause."""


class InputWarning(UserWarning):
    """Input can be used, but under an assumption that its owner should know about."""


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Put `place`, usually a file, in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from None


def listing(names: Iterable[object], most: int = 5) -> str:
    """Quote a few names for a message, and count the rest."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def require_count(name: str, value: object, least: int = 1) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_amount(name: str, value: object, *, zero: bool = False) -> None:
    """Refuse anything but a finite number above zero, or with `zero`, from zero up."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (0 < number < math.inf or (zero and number == 0)):
        bound = "of at least 0" if zero else "above 0"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}")


def counted(count: int, noun: str) -> str:
    """Such as "1 row", "1,200 rows" or "2 batches"."""
    ending = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{ending * (count != 1)}"


def require_seed(seed: object) -> None:
    """Refuse a seed that numpy or torch would not take."""
    require_count("seed", seed, 0)
    if isinstance(seed, Integral) and int(seed) >= 2**63:
        raise InputError(f"seed must be below 2**63, not {seed}")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of `choices`."""
    options = list(choices)
    if value not in options:
        raise InputError(f"{name} must be one of {listing(options, len(options))}, not {value!r}")
