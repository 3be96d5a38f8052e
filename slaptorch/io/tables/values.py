"""Numbers, dates, flags and coordinates as people spell them. Each parser raises `ValueError` with
the cause, and guesses nothing that the rest of the file does not settle."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Iterable

from slaptorch.io.tables.raw_rows import Exact

DATE_ORDERS = ("dmy", "mdy", "ymd")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:length]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, 9)}
_TIME = re.compile(
    r"(?:T|\s+|,\s*)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*(?:Z|UTC|[+-]\d\d:?\d\d)?$", re.I
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.I)
_YES, _NO = {"1", "true", "yes", "y", "t", "x", "fixed"}, {"", "0", "false", "no", "n", "f"}


def _compact(text: str) -> str:
    """Without the spaces and apostrophes that group digits, and with a plain minus."""
    return re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", text).replace("\u2212", "-")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of `cells` prove to be in use."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, Exact) and not _EITHER_MARK.fullmatch(cell):
            marks |= {mark for mark in ".," if mark in cell and _reading(cell, mark) is not None}
    return marks


def _reading(text: str, mark: str) -> float | None:
    group, point = (re.escape(sign) for sign in ((",", ".") if mark == "." else (".", ",")))
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    text = _compact(text)
    if not re.fullmatch(rf"[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?", text, re.ASCII):
        return None
    return float(re.sub(group, "", text).replace(",", "."))


def number(text: str, mark: str | None) -> float:
    """`mark` is the decimal mark, if known. It matters only for numbers such as 1,234."""
    if isinstance(text, Exact):
        value = _reading(text, ".")
    elif _EITHER_MARK.fullmatch(text):
        if mark is None:
            raise ValueError('could be a decimal or thousands; set decimal = "," or "." in the settings')
        value = _reading(text, mark)
    else:
        value = next((found for sign in ".," if (found := _reading(text, sign)) is not None), None)
    if value is None or not abs(value) < 1e15:
        raise ValueError("is not a finite number")
    return value


def coordinates(text: str) -> tuple[float, float]:
    """x and y from one cell, such as "[19.5, 21.0]" or "19,5; 21". A third number, a height, is allowed."""
    inside = text.strip("[]() ")
    separator = next((sign for sign in (";", r",\s+", r"\s+") if re.search(sign, inside)), ",")
    parts = [part.strip() for part in re.split(separator, inside)]
    if len(parts) not in (2, 3):
        raise ValueError("is not a pair of coordinates")
    x, y = (number(part, "," if "," in part and "." not in part else ".") for part in parts[:2])
    return x, y


def identifier(text: str) -> str:
    """An id stays text, so 007 is not 7."""
    return unicodedata.normalize("NFC", str(text))


def flag(text: str) -> bool:
    """Yes or no."""
    if text.casefold() not in _YES | _NO:
        raise ValueError("is neither yes nor no")
    return text.casefold() in _YES


def date(text: str, order: str, *, guessing: bool = False) -> datetime.date:
    """The day in `text`. `order` settles spellings that have no month name and no leading full year."""
    bare = _WEEKDAY.sub("", _TIME.sub("", text)).strip()
    if re.fullmatch(r"[2-7]\d{4}(?:[.,]\d+)?", bare):  # Excel's count of days
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(bare[:5]))
    if re.fullmatch(r"(?:19|20)\d{6}", bare):
        bare = f"{bare[:4]}-{bare[4:6]}-{bare[6:]}"
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", bare.lower()))
    named = [position for position, part in enumerate(parts) if part in MONTHS]
    if len(parts) != 3 or sum(part.isdecimal() and len(part) <= 4 for part in parts) + len(named[:1]) != 3:
        raise ValueError("is not a date")
    if len(parts[0]) == 4 and named != [0]:
        order = "ymd"
    elif named:
        order = "mdy" if named == [0] else "dmy"
    elif order == "mdy" and guessing and bare.count(".") == 2:
        raise ValueError("has dots, so its day comes first")
    elif order == "ymd" and len(parts[2]) == 4:
        raise ValueError("is not a date in the order year, month, day")
    found = {letter: MONTHS.get(part) or int(part) for letter, part in zip(order, parts, strict=True)}
    year = found["y"] + 2000 * (found["y"] < 100)
    if not (
        1 <= found["m"] <= 12 and year >= 1900 and 1 <= found["d"] <= calendar.monthrange(year, found["m"])[1]
    ):
        raise ValueError(f"is not a date in the order {order!r}")
    return datetime.date(year, found["m"], found["d"])


def date_or_none(text: str, order: str) -> datetime.date | None:
    """As `date`, to try whether an order fits."""
    try:
        return date(text, order, guessing=True)
    except ValueError:
        return None
