"""The names of months and weekdays in other languages, which Babel has from the Unicode CLDR."""

from functools import cache

from slaptorch.io.tables.words.english import RULES
from slaptorch.io.tables.words.translation import plain


def _key(name: str) -> str:
    return plain(name).casefold().rstrip(".")


@cache
def _names() -> tuple[dict[str, int], set[str]]:
    from babel import Locale

    months: dict[str, set[int]] = {name: {month} for name, month in RULES["calendar"]["months"].items()}
    weekdays = set()
    for locale in map(Locale.parse, RULES["calendar"]["locales"].split()):
        for width in ("wide", "abbreviated"):
            weekdays |= {
                word for name in locale.days["format"][width].values() for word in _key(name).split("-")
            }
            for month, name in locale.months["format"][width].items():
                for length in (3, 4, None):
                    months.setdefault(_key(name)[:length], set()).add(month)
    return {name: min(found) for name, found in months.items() if len(found) == 1}, weekdays


def month_of(word: str) -> int | None:
    """From 1, for a name or its first letters."""
    return _names()[0].get(_key(word))


def is_weekday(word: str) -> bool:
    """In full or abbreviated."""
    return _key(word) in _names()[1]
