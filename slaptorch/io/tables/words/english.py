"""The English words, and cutting text into them."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

RULES: dict[str, Any] = tomllib.loads(Path(__file__).with_name("english.toml").read_text("utf-8"))


def listed(words: str) -> tuple[str, ...]:
    """Words with spaces between them, of which `<name>` stands for a list in english.toml."""
    parts = (listed(RULES["lists"][word[1:-1]]) if word[0] == "<" else (word,) for word in words.split())
    return tuple(word for part in parts for word in part)


def _vocabulary(*lists: str) -> frozenset[str]:
    return frozenset(listed(" ".join(lists)))


ID = _vocabulary("<id>")
FILLERS = _vocabulary("<fillers>")
OF_FIELDS = _vocabulary(
    *(field.get(part, "") for field in RULES["fields"].values() for part in ("nouns", "usual", "never")),
    "<fillers> <other_facts> <others>",
)
"""The words that a heading that runs together is cut into."""
KNOWN = OF_FIELDS | _vocabulary(
    *(words for group in ("lists", "statuses", "kinds", "places") for words in RULES[group].values())
)


def runs_of(text: str) -> list[str]:
    """The runs of letters and digits in lower case, cut also where the case changes, as in `InvoiceNo`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"[^\W_]+", re.sub(r"(?<![a-z])(?:[cd]?m|ft|in)3", "", spaced.casefold()))


def rephrased(words: list[str], phrases: Mapping[str, str] = RULES["phrases"]) -> list[str]:
    """`words` with a single word in the place of each phrase."""
    joined = " ".join(words)
    for phrase, word in phrases.items():
        joined = re.sub(rf"\b(?:{phrase})\b", word, joined)
    return joined.split()


def english_words(text: str) -> list[str]:
    """The words in `text`, also where they are run together as in `InvoiceNo` or `INVOICENO`."""
    return rephrased([word for run in runs_of(text) for word in _split(run)])


def _split(run: str) -> list[str]:
    """The fewest known words that spell `run`. One strange word may lead two long known ones, as in
    `weborderdate`; with less than that, `update` would be a date."""
    endings: dict[int, list[str]] = {len(run): []}
    for start in reversed(range(len(run))):
        ways = [[run[start:end], *rest] for end, rest in endings.items() if run[start:end] in OF_FIELDS]
        if ways:
            endings[start] = min(ways, key=len)
    start = min(endings)
    known = endings[start]
    if start and not (len(known) > 1 and len(known[0]) > 3) and known not in (["sku"], ["qty"], ["quantity"]):
        return [run]
    return [run[:start], *known] if start else known
