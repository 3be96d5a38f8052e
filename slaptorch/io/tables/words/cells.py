"""What a cell says about its row: a status, a kind of row, or a place that is no bin."""

import re
from functools import lru_cache

from slaptorch.io.tables.words.english import KNOWN, RULES, listed, rephrased, runs_of
from slaptorch.io.tables.words.translation import translated

_STATUSES, _HEDGES, _KINDS, _PLACES = (
    {name: frozenset(listed(words)) for name, words in RULES[group].items()}
    for group in ("statuses", "hedges", "kinds", "places")
)
_LONGEST_LABEL = 60


@lru_cache(maxsize=1024)
def _words(cell: str) -> frozenset[str]:
    if len(cell) > _LONGEST_LABEL:
        return frozenset()
    return frozenset(rephrased(translated(cell) or runs_of(cell), RULES["cell_phrases"]))


def _class(words: frozenset[str], classes: dict[str, frozenset[str]]) -> str:
    return next((name for name, own in classes.items() if words & own), "")


def status_of(cell: str) -> str:
    """A class under [statuses] in english.toml; "unclear" for such as "Cancellation requested"; or empty."""
    words = _words(cell)
    status = _class(words, _STATUSES)
    is_negated = bool(words & _HEDGES["negation"])
    if status == "cancelled" and is_negated:
        return "neutral"
    if status == "cancelled" and len(words) > 1 and words & _HEDGES["doubt"]:
        return "unclear"
    if is_negated and (status == "done" or kind_of(cell) in ("take", "outbound")):
        return "open"
    return status


def kind_of(cell: str) -> str:
    """One of the classes under [kinds] in english.toml, or empty."""
    kind = _class(words := _words(cell), _KINDS)
    return kind if kind in ("take", "outbound") or words <= KNOWN else ""


def place_of(cell: str) -> str:
    """For the last part of a path such as "Partners/Customers", "exit" or "elsewhere"; empty for a bin."""
    last = cell.rpartition("/")[2]
    return "" if re.search(r"\d", last) else _class(_words(last), _PLACES) or _exit(last)


def _exit(name: str) -> str:
    return "exit" if kind_of(name) == "outbound" else ""
