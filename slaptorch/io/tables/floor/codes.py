"""A floor from bin codes such as A-14-11: a pattern for their parts, and a few measurements."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import mode
from typing import Any

from slaptorch.io.tables.parsing.values import plain_name, shape_of
from slaptorch.io.tables.settings.checks import numbers, require_keys, switch, text
from slaptorch.model import AisleFloor, natural_key
from slaptorch.runtime import InputError, counted, require_amount, require_choice

_PARTS = ("aisle", "bay", "side", "level", "position")
_MEASUREMENTS = ("aisle_spacing", "bay_width", "cross_width", "end_gap")
_KEYS = ("pattern", *_MEASUREMENTS, "cross_after", "aisles", "bays", "odd_even")
_PLACEHOLDER = re.compile(r"\{(\w*)(?::([1-9]\d?))?\}")
_RUN = r"[0-9]+|[^\W\d_]+"
_WHOLE_RUN = r"[0-9]++|[^\W\d_]++"
_MOST_LETTERS = 3
_LETTERS_AND_DIGITS = r"([A-Z]{1,3})([0-9]{1,9})"
_FEWEST_EMPTY_AISLES = 5
_FEWEST_BETWEEN_AREAS = 10
_FEWEST_EMPTY_BAYS = 60


@dataclass(frozen=True)
class Codes:
    """The settings under [codes]. Aisles run along y, from the front cross-aisle at 0, and the first is at x
    = 0."""

    pattern: str
    regex: re.Pattern[str]
    aisle_spacing: float | None = None  # between centre lines
    bay_width: float = 0.0
    cross_width: float = 0.0
    end_gap: float = 0.0  # from the centre of an outer cross-aisle to that of the nearest bay
    cross_after: tuple[float, ...] = ()  # the bays behind which there is a cross-aisle
    aisles: Mapping[str, int] | None = None  # each name's position, if that is not its number or letter
    bays: tuple[float, ...] = ()  # the first and the last, if the tables do not reach them
    odd_even: bool = False  # whether bays 1 and 2 face each other

    @property
    def makes_floor(self) -> bool:
        """Without measurements, the codes only name aisles and levels."""
        return self.aisle_spacing is not None

    def parts(self, code: str) -> dict[str, str]:
        """The parts of one code. Raises a `ValueError` with the cause if it cannot be placed."""
        if not (found := self.regex.fullmatch(code)):
            raise ValueError(
                f"does not match the pattern {self.pattern!r}; correct it, with widths such as {{bay:2}} for "
                "parts that run together"
            )
        parts = {name: plain_name(part) for name, part in found.groupdict().items() if part}
        if self.aisles is not None and parts.get("aisle") not in self.aisles:
            raise ValueError("is in an aisle that is not listed; add it to aisles")
        for part in ("bay", "aisle")[: 1 + (self.aisles is None)] if self.makes_floor else ():
            name = parts.get(part, "")
            if _number(name) is None and not (part == "aisle" and re.fullmatch(_LETTERS_AND_DIGITS, name)):
                raise ValueError(
                    f"has no number or letter as its {part}; correct the pattern, or list the aisles"
                )
        if self.bays and not self.bays[0] <= (_number(parts["bay"]) or 0) <= self.bays[1]:
            raise ValueError("is in a bay outside the first and the last; correct bays")
        return parts

    def strangers(self, parts: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
        """The codes among `parts` that fit the pattern but cannot lie on one floor with the rest, each with
        the cause. A goods-in area called 90-GR-IN fits the pattern of A-01-2, but its aisle is a number."""
        causes: dict[str, str] = {}
        for part in ("aisle", "bay") if self.aisles is None else ("bay",):
            shapes = {code: shape_of(each[part]) for code, each in parts.items() if code not in causes}
            usual = mode(shapes.values()) if shapes else ""
            like_most = next((code for code, shape in shapes.items() if shape == usual), "")
            for code in (code for code, shape in shapes.items() if shape != usual):
                remedy = "list all aisles in order under [codes]" if part == "aisle" else "correct it"
                causes[code] = (
                    f"seems to be no bin, as its {part} is not written as in {like_most!r}; {remedy}"
                )
        return causes

    def floor(self, parts: Sequence[Mapping[str, str]]) -> tuple[list[tuple[float, float]], AisleFloor]:
        """The coordinates for each code's `parts`, and the floor around them."""
        names = [each["aisle"] for each in parts]
        positions = self.aisles or closed_up(_numbered(parts, "aisle"))
        aisles = [positions[name] for name in names]
        bays = [_number(each["bay"]) or 0 for each in parts]
        # An export need not name the first bay. Numbers begin at 0 or 1, or at 101 and the like.
        lowest = min(bays, default=0)
        first, last = self.bays or (min(lowest, lowest // 100 * 100 + 1), max(bays, default=0))
        if outside := [bay for bay in self.cross_after if not first <= bay < last]:
            raise InputError(
                f"cross_after names bay {outside[0]:g}, but the bays are {first:g} to {last:g}; correct it, "
                "or give the first and the last as bays = [1, 40]"
            )

        def depth(bay: float) -> float:
            steps = self._row(bay) - self._row(first)
            crossings = sum(self._row(after) < self._row(bay) for after in self.cross_after)
            return round(self.end_gap + steps * self.bay_width + crossings * self.cross_width, 9)

        middle = [round(depth(bay) + (self.bay_width + self.cross_width) / 2, 9) for bay in self.cross_after]
        origin = 0 if self.aisles else min(aisles, default=0)
        spacing = self.aisle_spacing or 0.0
        xy = [
            (round((aisle - origin) * spacing, 9), depth(bay))
            for aisle, bay in zip(aisles, bays, strict=True)
        ]
        return xy, AisleFloor((0.0, *sorted(middle), round(depth(last) + self.end_gap, 9)))

    def doubts(self, parts: Sequence[Mapping[str, str]]) -> Iterator[str]:
        """About the floor for these `parts`, as far as the settings leave its extent to the codes."""
        if self.aisles is None:
            yield from about_aisles(_numbered(parts, "aisle"))
        if not self.bays:
            yield from about_bays(_numbered(parts, "bay"))

    def _row(self, bay: float) -> float:
        return (bay + 1) // 2 if self.odd_even else bay


def _numbered(parts: Sequence[Mapping[str, str]], part: str) -> dict[str, int]:
    """The number of each aisle or bay. Aisles such as A1, A2 and B1 count on from one letter to the next."""
    numbered: dict[str, int] = {}
    letters = ""
    offset = 0
    for name in sorted({each[part] for each in parts}, key=natural_key):
        if not (found := re.fullmatch(_LETTERS_AND_DIGITS, name)):
            numbered[name] = _number(name) or 0
            continue
        if found[1] != letters:
            letters = found[1]
            offset = max(numbered.values(), default=0) + 1 - int(found[2])
        numbered[name] = offset + int(found[2])
    return numbered


def _number(name: str) -> int | None:
    """Letters count as a spreadsheet's columns do."""
    if name.isascii() and name.isalpha() and len(name) <= _MOST_LETTERS:
        return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(name)))
    return int(name) if name.isdecimal() and len(name) < 10 else None


def parse_codes(table: Any) -> Codes:
    """The table [codes] of the settings."""
    require_keys("[codes]", table, _KEYS)
    if "pattern" not in table:
        raise InputError('[codes] needs a pattern, such as pattern = "{aisle}-{bay}-{level}"')
    regex = _regex(pattern := text("pattern", table["pattern"]))
    if table.keys() == {"pattern"}:
        return Codes(pattern, regex)
    if not table.keys() >= {"aisle_spacing", "bay_width"}:
        raise InputError("[codes] needs both aisle_spacing and bay_width to make a floor; measure them")
    if not regex.groupindex.keys() >= {"aisle", "bay"}:
        raise InputError(f"the pattern {pattern!r} needs {{aisle}} and {{bay}} to make a floor; add them")
    for name in table.keys() & _MEASUREMENTS:
        require_amount(name, table[name])
    bays = _bays("bays", table.get("bays", []))
    cross_width = table.get("cross_width", table["bay_width"])
    if bays and (len(bays) != 2 or bays[0] > bays[1]):
        raise InputError(f"bays must be the first and the last, as [1, 40], not {table['bays']!r}")
    return Codes(
        pattern,
        regex,
        table["aisle_spacing"],
        table["bay_width"],
        cross_width,
        table.get("end_gap", (table["bay_width"] + cross_width) / 2),
        tuple(sorted(set(_bays("cross_after", table.get("cross_after", []))))),
        _aisles(table["aisles"]) if "aisles" in table else None,
        bays,
        switch("odd_even", table.get("odd_even", False)),
    )


def _regex(pattern: str) -> re.Pattern[str]:
    if "(?P<" in pattern:
        expression = pattern
    else:
        pieces = _PLACEHOLDER.split(pattern)
        expression = ""
        for at in range(0, len(pieces) - 1, 3):
            literal, name, width, following, *rest = pieces[at : at + 6]
            if name:
                require_choice(f"a part of the pattern {pattern!r}", name, _PARTS)
            # Without a width on either side, 0412 could be cut anywhere, so it is not cut at all.
            run = _WHOLE_RUN if rest and not (following or rest[1]) else _RUN
            if name == "aisle" and not following[:1].isalnum() and following:
                run += r"|[^\W\d_]+[0-9]+"
            body = f"[^\\W_]{{{width}}}" if width else run if name else ".*?"
            expression += re.escape(literal) + (f"(?P<{name}>{body})" if name else f"(?:{body})")
        expression += re.escape(pieces[-1])
    try:
        return re.compile(expression, re.IGNORECASE)
    except re.error as error:
        raise InputError(
            f"the pattern {pattern!r} cannot be used ({error.msg}); name each part once"
        ) from None


def _aisles(names: Any) -> dict[str, int]:
    rows = (
        [row if isinstance(row, list | tuple) else [row] for row in names]
        if isinstance(names, list | tuple)
        else []
    )
    listed = [(plain_name(str(name)), position) for position, row in enumerate(rows) for name in row]
    if not listed or len(dict(listed)) < len(listed):
        raise InputError(f'aisles must list each aisle once, in order, as ["A", "B"], not {names!r}')
    return dict(listed)


def _bays(name: str, value: Any) -> tuple[float, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    return numbers(name, [_number(plain_name(item)) if isinstance(item, str) else item for item in items])


def _is_mostly_empty(numbers: Mapping[str, int], fewest: int) -> bool:
    used = {*numbers.values()}
    empty = max(used, default=0) - min(used, default=0) + 1 - len(used)
    return empty > len(used) and empty >= fewest


def _widest_gap(numbers: Mapping[str, int]) -> tuple[int, str, str]:
    pairs = pairwise(sorted(numbers, key=numbers.__getitem__))
    return max((numbers[later] - numbers[earlier] - 1, earlier, later) for earlier, later in pairs)


def closed_up(aisles: Mapping[str, int]) -> dict[str, int]:
    """The aisles' positions. In KA, KB and PA the first letter names an area, so PA follows KB, and not 128
    aisles later."""
    positions = dict(aisles)
    closed = 0
    if _is_mostly_empty(aisles, _FEWEST_BETWEEN_AREAS):
        for earlier, later in pairwise(sorted(aisles, key=aisles.__getitem__)):
            gap = aisles[later] - aisles[earlier] - 1
            if later.isalpha() and earlier[:-1] != later[:-1] and gap >= _FEWEST_BETWEEN_AREAS:
                closed += gap
            positions[later] -= closed
    return positions


def about_aisles(aisles: Mapping[str, int]) -> Iterator[str]:
    """Doubts about aisles that are placed by their numbers or letters."""
    names = sorted(aisles, key=aisles.__getitem__)
    listed = ", ".join(f'"{name}"' for name in names[:30])
    if len(names) > 30:
        listed += ", ..."
    remedy = f"list them in order under [codes], with any empty ones, as aisles = [{listed}]"
    if (positions := closed_up(aisles)) != aisles:
        gap, earlier, later = _widest_gap(aisles)
        yield (
            f"aisle {later!r} is taken to follow {earlier!r}, though by their letters there is a gap of "
            f"{counted(gap, 'aisle')} with no bin; {remedy}"
        )
    if _is_mostly_empty(positions, _FEWEST_EMPTY_AISLES):
        gap, earlier, later = _widest_gap(positions)
        yield (
            f"the floor is mostly aisles with no bin, such as a gap of {counted(gap, 'aisle')} between "
            f"{earlier!r} and {later!r}, and routes walk past them all; {remedy}"
        )


def about_bays(bays: Mapping[str, int]) -> Iterator[str]:
    """Doubts about bays whose first and last are not given."""
    if _is_mostly_empty(bays, _FEWEST_EMPTY_BAYS):
        gap, earlier, later = _widest_gap(bays)
        if gap >= max(_FEWEST_EMPTY_BAYS, len(bays)):
            yield (
                f"the floor is mostly bays with no bin, such as a gap of {counted(gap, 'bay')} between "
                f"{earlier!r} and {later!r}, which makes every aisle that long; correct the pattern under "
                "[codes], or give the first and the last as bays = [1, 40]"
            )
