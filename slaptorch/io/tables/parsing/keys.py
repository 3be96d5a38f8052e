"""Finding the ids of orders and bins where the likeliest heading does not lead to them."""

from collections.abc import Sequence

from slaptorch.io.tables.parsing.headings import has_only, words_of
from slaptorch.io.tables.parsing.samples import Samples
from slaptorch.io.tables.words.english import ID, listed

_PARTS_OF_A_BIN = "<aisle> <bay> <level> <position>"


def ids_instead(samples: Samples, field: str, position: int, others: Sequence[int]) -> int | None:
    """If a column says such as "Sales Order" or "Main site" throughout, the first of `others` with ids."""
    if not others or not samples.holds_labels(field, position):
        return None
    numbered = (at for at in others if any(map(str.isdecimal, "".join(samples.spellings(at)))))
    return next((at for at in numbered if not samples.holds_labels(field, at)), None)


def is_number_of(heading: str, other: str) -> bool:
    """Whether it is some words of `other` and one such as No., as "Source No." is of "Source Document"."""
    words = {*words_of(heading)}
    return bool(words & ID) and set() < words - ID <= {*words_of(other)}


def names_a_site(samples: Samples, position: int) -> bool:
    """Whether a column of locations is such as MAIN throughout, which is no bin code."""
    return all(map(str.isalpha, samples.spellings(position))) and samples.holds_labels("location", position)


def parts_of_a_bin(headings: Sequence[str], samples: Samples, chosen: int | None) -> list[int]:
    """The columns for the aisle, the bay and so on, unless the `chosen` one has the whole code."""
    in_order = listed(_PARTS_OF_A_BIN)
    nouns = {
        at: next(word for word in in_order if word in words_of(heading))
        for at, heading in enumerate(headings)
        if has_only(heading, _PARTS_OF_A_BIN, "<id> location storage pick")
    }
    if not {*nouns.values()} & {*listed("<aisle>")}:
        return []
    parts = sorted(filter(samples.spellings, nouns), key=lambda at: in_order.index(nouns[at]))
    # A row is also a line's number, and so is a position.
    telling = [at for at in parts if nouns[at] not in ("row", "position")]
    if len(parts) < 2 or len(telling) < 1 + (nouns[parts[0]] == "row"):
        return []
    if chosen is None:
        return parts
    is_partial = (
        samples.repeats_within(chosen, parts[0])
        if chosen in parts
        else samples.holds_labels("location", chosen)
    )
    return parts if is_partial else []
