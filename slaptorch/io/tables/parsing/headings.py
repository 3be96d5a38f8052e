"""What a column's heading means, judged by its words: `quantityToPick (units)` is a quantity."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple


@dataclass(frozen=True)
class _Field:
    """Words, with spaces between them. A heading needs one of the `nouns`, and none of `never`."""

    nouns: str  # the most telling first
    usual: str = ""  # words that often come with them, the most wanted first
    never: str = ""
    despite: str = ""  # words of `_OTHER_FACTS` that do not rule the heading out
    strict: bool = False  # whether a word that is not listed rules the heading out


_ID = "id no nr num number code ref reference key"
_FILLERS = "of the to in for at on by is per"
# These make a heading some other fact about the thing: `Order Status`, `Item Price`.
_OTHER_FACTS = (
    "description desc text title type status state category group class family price cost value amount "
    "total sum count uom measure priority sequence seq sort tax discount size method flag"
)
_DATE = "date datetime timestamp day time dt"
_QUANTITY = "quantity qty qnty pieces pcs units eaches"
_PLACE = "bin slot pickface location locations loc shelf"
_PRODUCT = "sku material article product part item"
_MEASURES = f"{_DATE} {_QUANTITY} weight volume capacity zone x y coordinates"
_AXIS = f"{_PLACE} coordinate coord position pos axis center centre pick point m mm cm ft metres meters feet"
_OF_A_UNIT = f"unit each piece {_PRODUCT}"
_OF_A_LINE = f"order line shipment max min limit capacity pallet case carton {_QUANTITY}"
CREATION = "order ordered created creation entered entry document erdat"
"""Words for the day on which an order came in, rather than that of its picking."""

# Six-letter nouns that are no words are the names of SAP's fields.
_FIELDS = {
    "order": _Field(
        "order picklist delivery shipment invoice document doc transaction basket vbeln tanum aufnr",
        f"{_ID} sales customer pick picking transfer outbound note",
        f"{_MEASURES} {_PLACE} {_PRODUCT} wave line lines position reorder back",
    ),
    "sku": _Field(
        f"{_PRODUCT} matnr ean upc gtin barcode",
        f"{_ID} line lines order variant internal",
        f"{_MEASURES} {_PLACE} wave position",
    ),
    "quantity": _Field(
        f"{_QUANTITY} menge lfimg kwmeng",
        f"picked pick picking shipped delivered delivery ordered order sold line lines {_PRODUCT} number",
        "return returned cancelled canceled refunded backordered back short missing onhand "
        "available reserved reorder min max minimum maximum per pack date weight volume",
        despite="total uom measure count",
    ),
    "wave": _Field("wave", f"{_ID} name pick picking", f"{_MEASURES} line template"),
    "date": _Field(
        f"{_DATE} at on created lfdat wadat erdat",
        "pick picked picking ship shipped shipping shipment dispatch delivery deliv delivered fulfilled wave "
        f"invoice posting transaction sales {CREATION}",
        "cancelled canceled expiry expiration expires birth updated modified changed paid payment refunded "
        "return returned received best printed",
    ),
    "location": _Field(
        f"{_PLACE} lgpla vlpla",
        f"{_ID} name pick picking source from storage current fixed primary stock warehouse {_PRODUCT}",
        f"{_MEASURES} destination dest target new to ship shipping delivery customer",
    ),
    "weight": _Field("weight wt mass grams brgew ntgew", f"{_OF_A_UNIT} gross net kg g lb lbs", _OF_A_LINE),
    "volume": _Field("volume vol cube cbm volum", f"{_OF_A_UNIT} gross net l litres", f"{_OF_A_LINE} sales"),
    "stock": _Field(
        "stock onhand inventory",
        f"{_QUANTITY} level current actual available total",
        despite="total",
        strict=True,
    ),
    "zone": _Field(
        "zone", f"{_ID} name storage pick picking warehouse temperature {_PLACE} {_PRODUCT}", strict=True
    ),
    "fixed": _Field("fixed locked pinned", _PRODUCT, strict=True),
    "capacity": _Field("capacity", f"volume max maximum storage l litres {_PLACE}", strict=True),
    "x": _Field("x", _AXIS, strict=True),
    "y": _Field("y", _AXIS, strict=True),
    "coordinates": _Field("coordinates coords", _PLACE, strict=True),
    "from": _Field("from source origin start src", f"{_ID} {_PLACE} node point", strict=True),
    "to": _Field("to destination dest target end dst", f"{_ID} {_PLACE} node point", strict=True),
    "distance": _Field("distance dist length metres meters feet", "walking walk travel path m ft"),
}
_IDS = ("order", "sku", "location", "wave")
_PHRASES = {
    r"pick(ing)? (list|ticket|slip)": "picklist",
    r"(item|piece|unit|pick) count|quantities": "quantity",
    r"(order|sku|product|article|material|bin|wave|date)s": r"\1",
    r"to number": "transfer order number",
    r"order item (id|no|nr|number)|product line": "line",
    r"pick face": "pickface",
    r"on hand": "onhand",
    r"line items?": "line",
    r"stock (code|no|nr|number|id|keeping unit)": "sku",
}
_VOCABULARY = {
    word
    for words in (
        *(f"{field.nouns} {field.usual} {field.never}" for field in _FIELDS.values()),
        f"{_FILLERS} {_OTHER_FACTS} list hand face items open remaining",
    )
    for word in words.split()
}
_BRACKETS = re.compile(r"(?<=.)[(\[].*?[)\]]")
_LONGEST_HEADING = 80


class Fit(NamedTuple):
    """How well a heading fits a field. Less is better."""

    strange_words: int
    noun: int
    usual_word: int
    words: int


def simplified(name: str) -> str:
    """A column's or a table's name without case, spaces, punctuation, or a unit in brackets."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", unicodedata.normalize("NFKC", name).casefold()))


def words_of(text: str) -> list[str]:
    """The words in `text`, also where they are run together as in `InvoiceNo` or `INVOICENO`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    runs = re.findall(r"[^\W_]+", re.sub(r"(?<![a-z])(?:[cd]?m|ft|in)3", "", spaced.casefold()))
    joined = " ".join(word for run in runs for word in _split(run))
    for phrase, word in _PHRASES.items():
        joined = re.sub(rf"\b(?:{phrase})\b", word, joined)
    return joined.split()


def _split(run: str) -> list[str]:
    """The fewest known words that spell `run`. One strange word may lead two long known ones, as in
    `weborderdate`; with less than that, `update` would be a date."""
    endings: dict[int, list[str]] = {len(run): []}
    for start in reversed(range(len(run))):
        ways = [[run[start:end], *rest] for end, rest in endings.items() if run[start:end] in _VOCABULARY]
        if ways:
            endings[start] = min(ways, key=len)
    start = min(endings)
    known = endings[start]
    if start and not (len(known) > 1 and len(known[0]) > 3) and known not in (["sku"], ["qty"], ["quantity"]):
        return [run]
    return [run[:start]] * bool(start) + known


@lru_cache(maxsize=4096)
def fits(heading: str) -> dict[str, Fit]:
    """The fields that a heading could name."""
    text = unicodedata.normalize("NFKC", heading)
    bare = _BRACKETS.sub(" ", text)
    # A cell such as "Order 17" is data.
    if len(text) > _LONGEST_HEADING or re.search(r"\d", re.sub(r"(?i)(?<=[mtn])3", "", bare)):
        return {}
    words, every_word = words_of(bare), set(words_of(text))
    found = {name: _fit(name, field, words, every_word) for name, field in _FIELDS.items()}
    return {name: fit for name, fit in found.items() if fit}


def _fit(name: str, field: _Field, words: list[str], every_word: set[str]) -> Fit | None:
    nouns, usual = field.nouns.split(), field.usual.split()
    noun = next((noun for noun in nouns if noun in words), None)
    ruled_out = {*field.never.split(), *_OTHER_FACTS.split()} - {*field.despite.split()}
    if noun is None or every_word & ruled_out:
        return None
    strange = [word for word in words if word not in (*nouns, *usual, *_FILLERS.split())]
    # In "Web Order" the noun is what the column holds, and in "Order Channel" it is not.
    trailing = {*strange} & {*words[words.index(noun) :]}
    if (strange and field.strict) or (trailing and name in _IDS and words[-1] not in _ID.split()):
        return None
    if name == "date":  # Which day it is matters more than what a day is called.
        noun = nouns[0]
    wanted = min((usual.index(word) for word in words if word in usual), default=len(usual))
    return Fit(len(strange), nouns.index(noun), wanted, len(words))


def could_name(heading: str, field: str) -> bool:
    """Whether a column could serve as the field's ids for want of better: `ID`, `Name`, `Product Name`."""
    bare = "(" not in heading and simplified(heading) in (*_ID.split(), "name")
    return bare or field in fits(re.sub(r"(?i)name$", "", heading))
