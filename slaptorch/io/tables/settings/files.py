"""Settings from a TOML file, or from a workbook's sheet."""

import re
import tomllib
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from slaptorch.io.sheets.files import File
from slaptorch.io.sheets.sheet import Exact, Sheet
from slaptorch.io.tables.settings.definition import Settings, parse_settings
from slaptorch.io.tables.settings.filters import FILTERS, MARKS, merged
from slaptorch.io.text import as_utf8
from slaptorch.runtime import InputError

# What a setting picks up when it is pasted from a web page or a mail.
_AS_TYPED = str.maketrans({"\xa0": " ", "\u201c": '"', "\u201d": '"'})
_BY_COLUMN = (*FILTERS, *MARKS)
_FILTER_LINE = re.compile(rf"^[ \t]*({'|'.join(_BY_COLUMN)})(?=\s*[=.])", re.MULTILINE)


class Document(NamedTuple):
    """Settings as they are written, not yet checked."""

    source: str
    content: dict[str, Any]

    def checked(self) -> Settings:
        """Raises an `InputError` if they are faulty or incomplete."""
        return parse_settings(self.source, self.content)


def read_settings(file: File) -> Document:
    """The settings in a TOML file."""
    text = as_utf8(file.name, file.content()).decode()
    try:
        return Document(file.name, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        for spelling in (text, text.translate(_AS_TYPED)):
            with suppress(tomllib.TOMLDecodeError):
                return Document(file.name, _with_repeated_filters(spelling))
        raise InputError(
            f'{file.name}: bad TOML: {error}; write each setting once, as name = 4 or name = "text"'
        ) from None


def _with_repeated_filters(text: str) -> dict[str, Any]:
    """TOML in which a setting such as keep_rows may come several times, as it does when each answer to a
    question is pasted in. TOML forbids that, so each is parsed under a name of its own."""
    numbers = count()
    return _joined(tomllib.loads(_FILTER_LINE.sub(lambda line: f'"{line[1]}#{next(numbers)}"', text)))


def _joined(table: dict[str, Any]) -> dict[str, Any]:
    joined: dict[str, Any] = {}
    for key, value in table.items():
        setting = key.partition("#")[0]
        if setting in _BY_COLUMN:
            joined = merged(joined, {setting: value}, joins=True)
        else:
            joined[key] = _joined(value) if isinstance(value, dict) else value
    return joined


def settings_in_sheet(sheet: Sheet) -> Document:
    """The settings in a sheet with a name, such as `cart.orders`, and a value on each row."""
    document: dict[str, Any] = {}
    for number, cells in zip(sheet.numbers, sheet.rows(np.arange(len(sheet))), strict=True):
        name, *rest = [cell for cell in cells if cell]
        setting, _, column = name.partition(".")
        if setting.casefold() in _BY_COLUMN and column:  # A heading may have dots, and each value has a cell.
            document.setdefault(setting.casefold(), {})[column] = list(map(str, rest)) or [""]
            continue
        if not rest or name.casefold() in ("setting", "key", "name"):
            continue
        *groups, key = name.casefold().split(".")
        table = document
        for group in groups:
            table = table.setdefault(group, {})
            if not isinstance(table, dict):
                raise InputError(
                    f"{sheet.name}, row {number}: {group} already has a value; keep one of the two rows"
                )
        if len(rest) > 1 and isinstance(rest[1], Exact):  # A list, with a cell for each number.
            rest = [f"[{', '.join(rest)}]"]
        is_id = key in ("start", "end") and not rest[0].startswith("[")
        typed = (isinstance(rest[0], Exact) or re.fullmatch(r"\[.*\]|[\d.]+", rest[0])) and not is_id
        try:
            table[key] = (
                tomllib.loads(f"value = {rest[0]}")["value"] if typed and rest[0] != "." else str(rest[0])
            )
        except tomllib.TOMLDecodeError:
            raise InputError(
                f"{sheet.name}, row {number}: {rest[0]!r} is not a number or a list of numbers; "
                "write it as 4 or [0, 5.5]"
            ) from None
    return Document(sheet.name, document)
