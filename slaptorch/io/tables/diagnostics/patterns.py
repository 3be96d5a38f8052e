"""A pattern for bin codes, guessed from the codes themselves."""

import re
from collections.abc import Iterable

from slaptorch.io.tables.words.english import RULES

_PARTS = ("aisle", "bay", "level", "position")


def pattern_for(codes: Iterable[str]) -> str | None:
    """One for the commonest form of code, if that has parts for an aisle and a bay."""
    forms: dict[str, list[list[str]]] = {}
    for code in codes:
        form = re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "0", code))
        forms.setdefault(form, []).append(re.findall(r"\d+|[^\W\d_]+|[\W_]+", code))
    columns = list(zip(*max(forms.values(), key=len, default=[]), strict=True))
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
