"""From the words of other languages to English ones."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from slaptorch.io.tables.words.english import FILLERS, KNOWN, OF_FIELDS, rephrased, runs_of

_HAN = "\u3400-\u9fff"
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_ACCENT = re.compile("[\u0300-\u036f]")
_LONGEST_PHRASE = 4
_SHORT_PARTS = ("nr", "id", "no")  # Other words of two letters would turn up in any long word.


@dataclass
class _Dictionary:
    """All languages in one, since headings mix them. Keys are plain, and have no spaces."""

    words: dict[str, str] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    fillers: set[str] = field(default_factory=set)
    noun_first: set[str] = field(default_factory=set)

    def singular(self, word: str) -> str | None:
        """The key for a word, if there is one."""
        if word in self.words:
            return word
        stems = (word.removesuffix(ending) for ending in ("s", "es", "n", "en"))
        return next((stem for stem in stems if len(stem) > 3 and stem in self.words), None)


def plain(text: str) -> str:
    """Without accents."""
    return text if text.isascii() else _ACCENT.sub("", unicodedata.normalize("NFKD", text))


def _keys(spellings: str) -> Iterator[str]:
    text = spellings.casefold()
    both = plain(f"{text},{text.translate(_UMLAUTS)}")
    return filter(None, re.sub(r"[\s'_]", "", both).split(","))


@cache
def _dictionary() -> _Dictionary:
    found = _Dictionary()
    for path in sorted(Path(__file__).with_name("translations").glob("*.toml")):
        language = tomllib.loads(path.read_text("utf-8"))
        words, headings = (
            {
                key: english
                for english, spellings in language.get(part, {}).items()
                for key in _keys(spellings)
            }
            for part in ("words", "headings")
        )
        found.words |= words
        found.headings |= headings
        found.fillers.update(_keys(language.get("fillers", "")))
        found.noun_first.update(words if language.get("noun_first") else ())
    return found


def is_spelling(text: str, *meanings: str) -> bool:
    """Whether the whole of `text` is another language's word for one of `meanings`."""
    return _dictionary().words.get(re.sub(r"[\W_]", "", plain(text).casefold())) in meanings


def translated_heading(text: str) -> list[str] | None:
    """As `translated`, but some words mean more as a whole heading."""
    whole = _dictionary().headings.get("".join(runs_of(plain(text))))
    return whole.split() if whole else translated(text)


def translated(text: str) -> list[str] | None:
    """The English words for `text`, in English order; those that are not known stay as they are. None if it
    has no word of another language."""
    dictionary = _dictionary()
    runs = [part for run in runs_of(plain(text)) for part in re.findall(f"[{_HAN}]+|[^{_HAN}]+", run)]
    keys = [key for run in _with_phrases(runs) for key in _parts(run)]
    foreign = [
        key for key in keys if key not in KNOWN and (key in dictionary.words or key in dictionary.fillers)
    ]
    # The accents of "Référence" are a sign of another language, and the A of "Zone A" is none.
    if text.isascii() and not any(len(key) > 1 or key in dictionary.words for key in foreign):
        return None
    if dictionary.noun_first.intersection(foreign):
        keys.reverse()
    meanings = (dictionary.words.get(key, "") if key in foreign else key for key in keys)
    return rephrased(" ".join(meanings).split())


def _with_phrases(runs: list[str]) -> Iterator[str]:
    """The words, joined where several make one entry, as "bon de livraison" does."""
    at = 0
    while at < len(runs):
        longest = min(_LONGEST_PHRASE, len(runs) - at)
        lengths = (n for n in range(longest, 1, -1) if "".join(runs[at : at + n]) in _dictionary().words)
        length = next(lengths, 1)
        yield "".join(runs[at : at + length])
        at += length


def _parts(run: str) -> list[str]:
    """The fewest known words that spell a compound. Chinese may have strange ones anywhere, and German and
    Dutch one in front."""
    dictionary = _dictionary()
    is_han = re.match(f"[{_HAN}]", run)
    if run in KNOWN or run in dictionary.fillers or (whole := dictionary.singular(run)) == run:
        return [run]
    if whole:
        return [whole]

    def known(part: str) -> str | None:
        if is_han:
            return part if part in dictionary.words or part in dictionary.fillers else None
        if len(part) < 3 or part in FILLERS:
            return part if part in _SHORT_PARTS else None
        return part if part in OF_FIELDS else dictionary.singular(part)

    endings: dict[int, tuple[int, list[str]]] = {len(run): (0, [])}  # the strange characters, and the words
    for start in reversed(range(len(run))):
        ways = [(odd, [key, *rest]) for end, (odd, rest) in endings.items() if (key := known(run[start:end]))]
        if is_han:
            odd, rest = endings[start + 1]
            ways.append((odd + 1, [run[start], *rest]))
        if ways:
            endings[start] = min(ways, key=lambda way: (way[0], len(way[1])))
    start = min(endings)
    words = endings[start][1]
    if start and not (start > 2 and words and len(words[0]) > 4 and words[0] not in dictionary.noun_first):
        return [run]
    return [run[:start], *words] if start else words
