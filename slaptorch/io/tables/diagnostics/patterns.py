"""A pattern for bin codes, guessed from the codes themselves."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from statistics import mode

from slaptorch.io.tables.parsing.values import several_ids, shape_of
from slaptorch.io.tables.words.english import RULES

_PARTS = ("aisle", "bay", "level", "position")
_WIDEST_PART = 3  # digits


def pattern_for(codes: Iterable[str]) -> str | None:
    """A pattern for the commonest shape of code, if that has parts for an aisle and a bay."""
    by_shape: dict[str, list[str]] = {}
    for cell in codes:
        for code in several_ids(cell) or [cell]:
            by_shape.setdefault(shape_of(code), []).append(code)
    shape = max(by_shape, key=lambda shape: len(by_shape[shape]), default="")
    if shape == "0":
        return _for_digits(by_shape[shape])
    runs = (re.findall(r"\d+|[^\W\d_]+|[\W_]+", code) for code in by_shape.get(shape, []))
    columns = list(zip(*runs, strict=True))
    if _has_aisle_of_two_runs(shape, columns):
        columns[:2] = [tuple(map("".join, zip(*columns[:2], strict=True)))]
    names = _labelled(columns)
    varying = [at for at, pieces in enumerate(columns) if len({*pieces}) > 1 and at not in names]
    sides = [at for at in varying if {*map(str.upper, columns[at])} == {"L", "R"}]
    for side in sides[:1]:
        names[side] = "side"
        varying.remove(side)
    if not names and len(varying) >= len(_PARTS) and _is_zone(*(columns[at] for at in varying[:2])):
        names[varying.pop(0)] = ""
    if "aisle" in names.values():  # What comes before it is a zone.
        aisle = list(names)[list(names.values()).index("aisle")]
        names |= {at: "" for at in varying if at < aisle}
        varying = [at for at in varying if at > aisle]
    left = [part for part in _PARTS if part not in names.values()]
    names |= dict(zip(varying, [*left, *[""] * len(varying)], strict=False))
    pattern = "".join(f"{{{names[at]}}}" if at in names else pieces[0] for at, pieces in enumerate(columns))
    return pattern if "{aisle}" in pattern and "{bay}" in pattern else None


def _has_aisle_of_two_runs(shape: str, columns: list[tuple[str, ...]]) -> bool:
    """In A01-04-3 the aisle is A01. In A01-4-3 the 4 is too short for a bay, so 01 is the bay."""
    if not re.match(r"a0\W+0\W+\w", shape):
        return False
    letters, digits, _, following = columns[:4]
    return len({*letters}) > 1 and len({*digits}) > 1 and max(map(len, following)) > 1


def _for_digits(codes: Sequence[str]) -> str | None:
    """A pattern for codes such as 131001, cut so that they span the smallest grid of aisles, bays and levels.
    A cut through the middle of a number makes the grid many times larger."""
    length = mode(map(len, codes))
    codes = [code for code in codes if len(code) == length]
    count = min(len(_PARTS), (length + 1) // 2)
    if count < 2 or length > count * _WIDEST_PART:
        return None

    def spans(parts: list[tuple[int, int]]) -> list[int]:
        numbers = ({int(code[start:stop]) for code in codes} for start, stop in parts)
        return [max(each) - min(each) + 1 for each in numbers]

    def merit(parts: list[tuple[int, int]]) -> tuple[int, list[int]]:
        return math.prod(spans(parts)), [abs(stop - start - 2) for start, stop in parts]

    ways = (list(pairwise([0, *cuts, length])) for cuts in combinations(range(1, length), count - 1))
    fitting = [parts for parts in ways if all(stop - start <= _WIDEST_PART for start, stop in parts)]
    best = min(fitting, key=merit)
    return "".join(f"{{{name}:{stop - start}}}" for name, (start, stop) in zip(_PARTS, best, strict=False))


def _labelled(columns: list[tuple[str, ...]]) -> dict[int, str]:
    """The parts that the letters in front of them name, as in Z1-A01-R02. A single label may as well be an
    aisle's own letter, unless it is that of a zone."""
    labels = {
        at: before[0].lower()
        for at, before in enumerate(columns[:-1], 1)
        if len({*before}) == 1 and columns[at][0].isdecimal() and before[0].lower() in RULES["labels"]
    }
    names: dict[int, str] = {}
    for at, label in labels.items():
        meanings = RULES["labels"][label].split()
        # After a part without a label, which is then the aisle, the R of C-R02-S1 is a bay.
        if meanings[1:] and any(len({*columns[each]}) > 1 for each in range(at) if each not in labels):
            meanings = [part for part in meanings if part != "aisle"]
        names[at] = next((part for part in meanings if part not in names.values()), "zone")
    if len(labels) < 2 and "zone" not in names.values():
        return {}
    return {at: "" if name == "zone" else name for at, name in names.items()}


def _is_zone(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    """Aisles are numbered through all the zones, whereas bays begin anew in every aisle."""
    return len({*first}) < len({*second}) == len({*zip(first, second, strict=True)}) <= len(second) / 2
