"""Dates as people spell them, and whether a column has the day, the month or the year first.

The names of months and weekdays in other languages come from the Unicode CLDR, through Babel.
"""

import calendar
import datetime
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.tables.words.english import RULES
from slaptorch.io.tables.words.translation import plain

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:length]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, 9)}
DAY_OR_MONTH = 'could be day or month first; set date_order = "dmy" or "mdy" in the settings'
_MINUTES = re.compile(r"(?<!\d{4}):\d\d(?::\d\d(?:[.,:]\d+)?)?|(?<=[ -]\d\d)\.\d\d\.\d\d\.\d+")
_HALF_DAY = r"[ap]\.?\s?m\.?|[上下中]午|凌晨|晚上"
_BEFORE_A_TIME = r"T|\s+(?:(?:at|às?|um|om|a las?|-)\s+)?|,\s*|(?<=日)|(?<=\d{4}):|(?<=-\d\d-\d\d)-"
_AFTER_AN_HOUR = (
    r":\d\d(?::\d\d(?:[.,:]\d+)?)?|\.\d\d\.\d\d(?:[.,]\d+)?(?!\s\d{4}$)|\.\d\d(?= Uhr)|h\d\d"
    r"|[时時点]\d\d?分(?:\d\d?秒)?"
)
_TIME = re.compile(
    rf"(?:{_BEFORE_A_TIME})(?:(?:{_HALF_DAY})\s*)?\d\d?(?:{_AFTER_AN_HOUR})\s*(?:{_HALF_DAY}|Uhr|uur|hs?)?"
    r"\s*(?:Z|UTC|GMT|[A-Z]{1,3}T|[A-Z]+/[A-Z_]+)?(?:[+-]\d\d(?::?\d\d)?)?(?=$|\s\d{4}$)",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_EAST_ASIAN = re.compile(
    r"(\d{2,4})\s*[年년]\s*(\d\d?)\s*[月월]\s*(\d\d?)\s*[日号號일]?(?:\s*\(?(?:星期|周|週)?\w\)?)?"
)
_FULL_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")
# How systems write that there is no date, where the year does not tell.
_NO_DATE = re.compile(
    r"[0 ./:-]+|1|1970\D0?1\D0?1|0?1\D0?1\D1970|(?:0001|1753|1899|9999)[01]\d{3}|2958465|0?0\D0?[01]\D00"
)
_FIRST_YEAR = 1902
_LAST_YEAR = 2098
_MOST_PARTS = 7
_CONVERTED = re.compile(
    r"(?:19|20)\d\d-\d\d-\d\d(?:[T ]00:00:00)?|\d\d?([./-])\d\d?\1(?:19|20)\d\d|\d\d?-[A-Z][a-z]{2}-\d\d"
)
_DAY_NUMBER = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T ]?\d{6}Z?)?")


class Spelling(NamedTuple):
    """The order of the parts of a column's dates."""

    order: str
    doubtful: str = ""  # a date that could be read otherwise
    doubt: str = ""  # how, and what to do about it
    likely: bool = True  # whether `order` is by far the best guess


def without_times(column: Coded[str]) -> Coded[str]:
    """The days as they are spelled. Millions of times of day fall together before the slower step."""
    hours = column.map(lambda text: _MINUTES.sub(":00", text)).distinct()
    return hours.map(_day_part).distinct()


def _day_part(text: str) -> str:
    bare = _WEEKDAY.sub("", _TIME.sub("", text)).strip()
    if not bare.isascii() and (found := _EAST_ASIAN.fullmatch(bare)):
        return f"{found[1] if len(found[1]) > 2 else '20' + found[1]}-{found[2]:0>2}-{found[3]:0>2}"
    if compact := _COMPACT.fullmatch(bare):
        return "-".join(compact.groups())
    return bare[:5] if is_day_number(bare) else bare


def is_day_number(text: str) -> bool:
    """Whether `text` could be Excel's count of days. As often as not, it is just a number."""
    return bool(_DAY_NUMBER.fullmatch(text))


def is_placeholder(text: str) -> bool:
    """Whether `text` stands for no date, as 1753-01-01 does in Dynamics NAV."""
    year = full_year(bare := _day_part(text))
    is_odd = year is not None and not _FIRST_YEAR <= year <= _LAST_YEAR
    return is_odd or bool(_NO_DATE.fullmatch(bare))


def full_year(day: str) -> int | None:
    """The year of a date without a time, if it can be told without knowing the order of the parts."""
    if is_day_number(day):
        return date(day, "ymd").year
    found = _FULL_YEAR.search(day)
    return int(found[0]) if found and len(re.findall(r"[^\W\d_]+|\d+", day)) > 2 else None


def date(text: str, order: str) -> datetime.date:
    """The day in `text`. `order` settles spellings that have no month name and no leading full year."""
    if is_day_number(bare := _day_part(text)):
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(bare))
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th|er|º)\b", "", bare.lower()))
    parts = _in_english(parts)
    named = [position for position, part in enumerate(parts) if part in MONTHS]
    if len(parts) != 3 or sum(part.isdecimal() and len(part) <= 4 for part in parts) + len(named[:1]) != 3:
        raise ValueError("is not a date; write it as 2026-03-31")
    if len(parts[0]) == 4 and named != [0]:
        order = "ymd"
    elif named and not (order == "ymd" and named == [1] and len(parts[2]) <= 2):
        order = "mdy" if named == [0] else "dmy"
    found = {letter: MONTHS.get(part) or int(part) for letter, part in zip(order, parts, strict=True)}
    year = found["y"] + (2000 if found["y"] < 70 else 1900 if found["y"] < 100 else 0)
    if not (
        1 <= found["m"] <= 12 and year >= 1900 and 1 <= found["d"] <= calendar.monthrange(year, found["m"])[1]
    ):
        raise ValueError(
            f"is not a date in the order {order!r}; correct it, or set date_order in the settings"
        )
    return datetime.date(year, found["m"], found["d"])


def _in_english(parts: list[str]) -> list[str]:
    """The parts of a date such as "lunes, 2 de marzo de 2026", with the month in English and no weekday."""
    numbers = [part for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal() and part not in MONTHS]
    is_dated = 2 <= len(numbers) <= 3 and len(numbers[-1]) in (2, 4) and len(parts) <= _MOST_PARTS
    if not (is_dated and any(len(word) > 2 or word == "de" or len(numbers) == 3 for word in words)):
        return parts
    while len(parts) > 3 and is_weekday(parts[0]):
        parts = parts[1:]
    months = ((part, month_of(part)) for part in parts if part not in ("de", "del"))
    return [_MONTH_NAMES.split()[month - 1] if month else part for part, month in months]


def date_or_none(text: str, order: str) -> datetime.date | None:
    """As `date`, to try whether an order fits."""
    try:
        return date(text, order)
    except ValueError:
        return None


def is_date(text: str) -> bool:
    """Whether `text` is a date in any order."""
    return any(date_or_none(text, order) for order in DATE_ORDERS)


def is_converted_code(text: str) -> bool:
    """Whether an id is spelled as a spreadsheet writes a date: with a full year or a month's name."""
    return bool(_CONVERTED.fullmatch(text)) and is_date(text)


def spelling_of(texts: Sequence[str]) -> Spelling:
    """The order that fits most of `texts`."""
    days = {order: [_guessed(text, order) for text in texts] for order in DATE_ORDERS}
    best, other = sorted(("dmy", "mdy"), key=lambda order: days[order].count(None))

    def rival(order: str) -> str:
        if days[order].count(None) > days[best].count(None):
            return ""
        pairs = zip(texts, days[best], days[order], strict=True)
        return next((text for text, one, two in pairs if one != two), "")

    # Most dates with a year of two digits can be read from either end. The wrong way round, the days
    # of a month become years, and the history spreads over decades.
    year_first = rival("ymd")
    gain = _span(days[best]) - _span(days["ymd"])
    either_end = f'has a year of two digits, which could be first or last; set date_order = "ymd" or "{best}"'
    if year_first and gain > 0:
        return Spelling(best, year_first, f"{either_end} in the settings", likely=False)
    if text := rival(other):
        return Spelling(best, text, DAY_OR_MONTH, likely=False)
    if year_first and gain == 0:
        return Spelling(best, year_first, f"{either_end} in the settings")
    return Spelling(best)


def _guessed(text: str, order: str) -> datetime.date | None:
    """Nobody writes the month first with dots."""
    day = date_or_none(text, order)
    return None if order == "mdy" and re.match(r"\d\d?\.\s*\d\d?\.", _day_part(text)) else day


def _span(days: list[datetime.date | None]) -> int:
    numbers = [day.toordinal() for day in days if day]
    return max(numbers, default=0) - min(numbers, default=0)


def second_of_day(text: str) -> float:
    """The seconds since midnight of the time in a date; 0 if it has no time."""
    if (time := _TIME.search(text)) or (time := re.search(r"\d{1,2}:\d\d.*", text)):
        clock = re.search(r"(\d\d?)\D(\d\d?)(?:[:.分](\d\d?))?", time[0])
        assert clock
        hour, minute, second = (int(part or 0) for part in clock.groups())
        if half := re.search(_HALF_DAY, re.sub(r"\w+/\w+", "", time[0]), re.IGNORECASE):
            hour = hour % 12 + 12 * (half[0][0] in "pP下中晚")
        return 3600.0 * hour + 60 * minute + second
    if found := re.search(r"(?:\d{8}[T ]?|\s)(\d\d?)\.?(\d\d)\.?(\d\d)Z?$", text):
        return 3600.0 * int(found[1]) + 60 * int(found[2]) + int(found[3])
    return 86_400 * (float(text.replace(",", ".")) % 1) if is_day_number(text) else 0.0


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
    """The number of a month, from 1, given its name or the first letters of that."""
    return _names()[0].get(_key(word))


def is_weekday(word: str) -> bool:
    """Whether a word is the name of a weekday, in full or abbreviated."""
    return _key(word) in _names()[1]
