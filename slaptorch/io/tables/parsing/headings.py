"""What a column's heading means, judged by its words: `quantityToPick (units)` is a quantity."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from slaptorch.io.tables.words.english import FILLERS, ID, KNOWN, RULES, english_words, listed
from slaptorch.io.tables.words.translation import translated, translated_heading


@dataclass(frozen=True)
class _Field:
    """The rule for one field, as english.toml describes it."""

    nouns: tuple[str, ...]
    usual: tuple[str, ...]
    never: frozenset[str]
    strict: bool


_FIELDS = {
    name: _Field(
        listed(rule["nouns"]),
        listed(rule.get("usual", "")),
        frozenset(listed(f"{rule.get('never', '')} <other_facts>")) - {*listed(rule.get("despite", ""))},
        rule.get("strict", False),
    )
    for name, rule in RULES["fields"].items()
}
_IDS = ("order", "sku", "location", "wave")
_BRACKETS = re.compile(r"(?<=.)[(\[].*?[)\]]")
_LONGEST_HEADING = 80


class Fit(NamedTuple):
    """How well a heading fits a field. Less is better."""

    is_translated: bool  # First, so that a new language never changes the choice among English headings.
    strange_words: int
    noun: int
    usual_word: int
    words: int


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A column's or a table's name without case, spaces, punctuation, or a unit in brackets."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", unicodedata.normalize("NFKC", name).casefold()))


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """A heading's words in English, without any in brackets."""
    bare = _BRACKETS.sub(" ", unicodedata.normalize("NFKC", heading))
    words = english_words(bare)
    return tuple(words if KNOWN.issuperset(words) else translated(bare) or words)


def has_word(heading: str, words: str) -> bool:
    """Whether it has one of `words`, which may name lists of english.toml as `<name>`."""
    return not {*words_of(heading)}.isdisjoint(listed(words))


def has_only(heading: str, nouns: str, usual: str) -> bool:
    """Whether it has one of `nouns`, and otherwise only `usual` words."""
    return has_word(heading, nouns) and {*words_of(heading)} <= {*listed(f"{nouns} {usual}")}


@lru_cache(maxsize=4096)
def fits(heading: str) -> dict[str, Fit]:
    """The fields that a heading could name."""
    text = unicodedata.normalize("NFKC", heading)
    bare = _BRACKETS.sub(" ", text)
    # A cell such as "Order 17" is data.
    if len(text) > _LONGEST_HEADING or re.search(r"\d", re.sub(r"(?i)(?<=[mtn])3", "", bare)):
        return {}
    words = english_words(bare)
    every_word = {*(words if bare == text else english_words(text))}
    found = _fits(words, every_word, is_translated=False)
    if (found and KNOWN.issuperset(words)) or not (other := translated_heading(bare)):
        return found
    in_brackets = () if bare == text else translated(text) or ()
    theirs = _fits(other, {*other, *in_brackets}, is_translated=True)
    # "Datum order" is no order, though in English it would be.
    return theirs | {
        name: fit for name, fit in found.items() if name in theirs or not KNOWN.issuperset(other)
    }


def _fits(words: list[str], every_word: set[str], *, is_translated: bool) -> dict[str, Fit]:
    found = {}
    for name, field in _FIELDS.items():
        noun = next((noun for noun in field.nouns if noun in words), None)
        if noun is None or every_word & field.never:
            continue
        strange = [word for word in words if word not in (*field.nouns, *field.usual, *FILLERS)]
        # In "Web Order" the noun is what the column holds, and in "Order Channel" it is not.
        trailing = {*strange} & {*words[words.index(noun) :]}
        if (strange and field.strict) or (trailing and name in _IDS and words[-1] not in ID):
            continue
        rank = (
            0 if name == "date" else field.nouns.index(noun)
        )  # Which day matters, not what a day is called.
        wanted = min(
            (field.usual.index(word) for word in words if word in field.usual), default=len(field.usual)
        )
        found[name] = Fit(is_translated, len(strange), rank, wanted, len(words))
    return found


def could_name(heading: str, field: str) -> bool:
    """Whether a column could serve as the field's ids for want of better, as `Ref. No.` or `Name` can."""
    words = words_of(heading)
    if "(" not in heading and (words == ("name",) or set() < {*words} <= ID):
        return True
    if field == "order" and len(words) == 2 and words[0] == "source" and words[1] in ID:
        return True
    return (words[-1:] == ("name",) and field in fits(" ".join(words[:-1]))) or field in fits(
        re.sub(r"(?i)name$", "", heading)
    )


def kind_of_table(title: str) -> str | None:
    """The kind of table that a file's or a sheet's title names in another language."""
    words = translated(title) or ()
    kinds = {"order": "orders", "sku": "products", "location": "locations"}
    found = fits(" ".join(word for word in words if word not in ("line", "list")))
    return next(
        (kind for field, kind in kinds.items() if field in found and not found[field].strange_words), None
    )
