"""What the editors of all forms share: the edits, and the checks and the zip archive of a workbook."""

import io
import re
import zipfile
from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias
from xml.etree import ElementTree

from slaptorch.io.sheets.sheet import Exact
from slaptorch.io.sheets.workbooks import Merge
from slaptorch.runtime import InputError

Edits: TypeAlias = Mapping[int, Mapping[int, str]]
"""The new text of some cells: by row, numbered as an editor shows it, and then by column from 0."""

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d*[1-9])?")


class UnsafeEditError(InputError):
    """A change would lose or alter something else in a user's file, or cannot be shown not to."""


def is_number(text: str) -> bool:
    """Whether a workbook should hold it as a number: it stands for one, and would read back the same."""
    return isinstance(text, Exact) and bool(_PLAIN_NUMBER.fullmatch(text))


def require_outside_formulas(edits: Edits, formulas: Iterable[Merge]) -> None:
    """Refuse to edit a cell that an array formula fills, since the spreadsheet would put its result back."""
    rows = sorted(edits)
    for area in formulas:
        for row in rows[bisect_right(rows, area.rows.start) : bisect_right(rows, area.rows.stop)]:
            if any(column in area.columns for column in edits[row]):
                raise UnsafeEditError(
                    f"row {row} gets a cell that must change from the array formula in row "
                    f"{area.rows.start + 1}; put the formula's values in its place"
                )


def with_parts(archive: bytes, parts: Mapping[str, bytes]) -> bytes:
    """A zip archive with some of its files replaced. The order and the compression of all are kept."""
    with zipfile.ZipFile(io.BytesIO(archive)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        new.comment = old.comment
        for entry in old.infolist():
            new.writestr(entry, parts[entry.filename] if entry.filename in parts else old.read(entry))
    return buffer.getvalue()


def require_same_markup(old: bytes, new: bytes, value_tags: Collection[str]) -> None:
    """Refuse an edit of a sheet's XML that has lost or added anything but values, such as a picture.

    The editors find cells by patterns, and this checks their result with a real parser. `value_tags` are the
    elements that hold the cells' values, without their namespaces. Those are compared by reading the cells.
    """
    try:
        before = _markup(old, value_tags)
        after = _markup(new, value_tags)
    except ElementTree.ParseError as error:
        raise UnsafeEditError(f"its XML would be damaged ({error})") from None
    for tag, *_ in (before - after) + (after - before):
        raise UnsafeEditError(
            f"a cell that must change also holds something else (<{tag}> in its XML), such as a link or a "
            "picture, which would not stay as it is; take that out of the cell"
        )


def _markup(xml: bytes, value_tags: Collection[str]) -> Counter[tuple[object, ...]]:
    """How often each element that holds no value occurs, with its attributes and text."""
    found: Counter[tuple[object, ...]] = Counter()
    for element in ElementTree.fromstring(xml).iter():
        tag = element.tag.rpartition("}")[2]
        if tag not in value_tags:
            found[tag, element.text, *element.items()] += 1
    return found
