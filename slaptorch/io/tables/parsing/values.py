"""Numbers, ids, flags and coordinates as people spell them. Each parser raises `ValueError` with the
cause, and guesses nothing that the rest of the file does not settle."""

import math
import re
import unicodedata
from collections.abc import Iterable

from slaptorch.io.sheets.sheet import UNCALCULATED, Exact
from slaptorch.io.tables.words.translation import is_spelling

SPREADSHEET_DIGITS = 15
NO_VALUE = ("null", "none", "nan", "n/a", "na", "empty")
"""What systems print for nothing, though a product could be called so."""
SEVERAL_BINS = "names several bins in one cell; give the product a row for each of its bins"
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}  # as East Asian keyboards type
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2212"
# SAP puts the minus last, and accountants use brackets.
_NEGATIVE = re.compile(rf"[{_DASHES}]\s*(.+)|(.+?)\s*[{_DASHES}]|\(\s*(.+?)\s*\)")
_PIECES = re.compile(r"(?<=[\d)-])\s*(?:x|pcs?|pce|pieces?|ea|each|units?|nos|stk?)\.?$", re.IGNORECASE)
_UNIT = re.compile(r"(.*[\d)-])\s*([^\W\d_]+)\.?")
_INFINITY = re.compile(r"\+?(?:\.?inf|infinity|infinite|\u221e|1[.,]#inf0*)", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?[eE]\+(\d\d)")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|#{3,})")
_LEAST_SHAPE = len("a-0")
_YES = {"1", "true", "yes", "y", "t", "x", "fixed"}
_NO = {"", "0", "false", "no", "n", "f"}


def sound(cell: str) -> str:
    """The cell, unless a spreadsheet has put something else in the place of its value."""
    if cell.startswith("#"):
        if cell.startswith(UNCALCULATED):
            raise ValueError("is a formula that was never calculated; open the workbook and save it")
        if _SPREADSHEET_ERROR.fullmatch(cell):
            raise ValueError("is a spreadsheet error; correct the cell in the workbook")
    return cell


def null_as_empty(cell: str) -> str:
    """Databases write these for a number or a date that is missing."""
    return "" if cell in ("NULL", "null", "\\N") else cell


def _signed(text: str) -> str:
    """A number's text with plain digits, and any minus as a plain one in front."""
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    found = _NEGATIVE.fullmatch(text)
    return f"-{found[found.lastindex or 0]}" if found else text


def _compact(text: str) -> str:
    """Without the spaces and apostrophes that group digits, and with a plain minus."""
    return re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", text).replace("\u2212", "-")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of `cells` prove to be in use."""
    marks = set()
    for cell in (_signed(without_unit(cell)) for cell in cells if not isinstance(cell, Exact)):
        if not _EITHER_MARK.fullmatch(cell):
            marks |= {mark for mark in ".," if mark in cell and _reading(cell, mark) is not None}
    return marks


def needs_decimal_mark(text: str) -> bool:
    """Whether a number such as 1,234 could have a decimal mark or a mark for thousands."""
    return not isinstance(text, Exact) and bool(_EITHER_MARK.fullmatch(_signed(without_unit(text))))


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
    elif _EITHER_MARK.fullmatch(text := _signed(text)):
        if mark is None:
            raise ValueError('could be a decimal or thousands; set decimal = "," or "." in the settings')
        value = _reading(text, mark)
    else:
        value = next((found for sign in ".," if (found := _reading(text, sign)) is not None), None)
    if value is None or not abs(value) < 1e15:
        raise ValueError("is not a finite number")
    return value


def without_unit(text: str) -> str:
    """A quantity such as "3 pcs" as "3". Other units stay, since a case is not a piece."""
    if isinstance(text, Exact) or text[-1:].isdecimal():
        return text
    if (found := _UNIT.fullmatch(text)) and is_spelling(found[2], "pieces", "unit"):
        return found[1]
    return _PIECES.sub("", text)


def quantity_sign(text: str) -> float:
    """Above 0 for a pick, 0 for nothing and below 0 for a return; NaN if `text` is no number."""
    if len(text) == 1 and text in _DASHES:  # The accounting format shows 0 so.
        return 0.0
    try:
        return number(without_unit(text), ".")
    except ValueError:
        return math.nan


def distance(text: str, mark: str | None) -> float:
    """A length, which is infinite for a way that is blocked."""
    if _INFINITY.fullmatch(text):
        return math.inf
    if (length := number(text, mark)) < 0:
        raise ValueError("is negative")
    return length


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


def plain_name(text: str) -> str:
    """The name of a level or an aisle, so that 1, 01 and 1.0 are the same, and so are a and A."""
    found = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", text.strip())
    return found[1] if found else text.strip().upper()


def whole_identifier(text: str) -> str:
    """As `identifier`, but refusing one whose last digits a spreadsheet has rounded away."""
    found = _SCIENTIFIC.fullmatch(text) if "+" in text else None
    if found and min(len(found[1] or ""), SPREADSHEET_DIGITS) < int(found[2]):
        raise ValueError(
            "is an id that a spreadsheet has rounded, so different ids may have become one; "
            "export the table again, and open it only with this column set to text"
        )
    return identifier(text)


def are_plain_ids(cells: Iterable[str]) -> bool:
    """Whether none has a character that `sound` or `whole_identifier` would look into."""
    text = "".join(cells)
    return text.isascii() and "#" not in text and "+" not in text


def joined_identifier(first: str, second: str) -> str:
    """An id of two cells. One that is empty at first is none, and a damaged cell stands alone, to be
    refused."""
    for part in (first, second):
        try:
            whole_identifier(sound(part))
        except ValueError:
            return part
    return f"{first}-{second}" if first and second else first


def several_ids(text: str) -> list[str]:
    """The ids in a cell that lists some, as "A-01-2, B-03-1" does. Empty if it seems to hold one."""
    pieces = re.split(r"\s*[,;|+&\n]\s*|\s+/\s+", text.strip(",; "))
    if len(pieces) == 1:  # A space or a slash may also be within a code, so the pieces must be long.
        pieces = re.split(r"[\s/]+", text)
        if len(shape_of(pieces[0])) < _LEAST_SHAPE:
            return []
    is_list = len(pieces) > 1 and len({*map(shape_of, pieces)}) == 1
    return pieces if is_list else []


def shape_of(code: str) -> str:
    """An id with "a" for each run of letters and "0" for each run of digits: "a-0-0" for "AB-12-3"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", code))


def flag(text: str) -> bool:
    """Whether a cell says yes rather than no."""
    if text.casefold() not in _YES | _NO and not is_spelling(text, "yes", "false", "not"):
        raise ValueError("is neither yes nor no")
    return text.casefold() in _YES or is_spelling(text, "yes")
