"""Settings that choose rows or bins by the values in a column, and writing a setting out for pasting."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from slaptorch.io.sheets.sheet import cell_text
from slaptorch.runtime import InputError

FILTERS = ("keep_rows", "drop_rows")
MARKS = ("no_target_bins", "reserve_bins")
MOST_LABELS = 12
"""How many of a column's values a message shows."""
_TABLES = ("orders", "products", "locations")


class Filter(NamedTuple):
    """The rows that have one of `values` in `column`. The `setting` says what becomes of them."""

    setting: str
    column: str
    values: tuple[str, ...]


def parse_filters(document: Mapping[str, Any], settings: Iterable[str] = FILTERS) -> dict[str, list[Filter]]:
    """The filters for each kind of table. A column is the orders' unless it is under another table's name."""
    found: dict[str, list[Filter]] = {}
    for setting in (setting for setting in settings if setting in document):
        for kind, each in _filters(setting, "orders", document[setting]):
            found.setdefault(kind, []).append(each)
    return found


def _filters(setting: str, kind: str, table: Any) -> Iterator[tuple[str, Filter]]:
    form = f'{setting} must give values for a column, as {setting} = {{ "Status" = ["Shipped", "Packed"] }}'
    if not isinstance(table, Mapping):
        raise InputError(form)
    for column, given in table.items():
        if column in _TABLES and isinstance(given, Mapping):
            yield from _filters(setting, column, given)
            continue
        listed = _listed(given)
        if any(isinstance(value, Mapping | list | tuple) for value in listed):
            raise InputError(form)
        yield kind, Filter(setting, str(column), tuple(map(cell_text, listed)))


def as_setting(setting: str, heading: str, values: Iterable[str]) -> str:
    """The line to paste into the settings, for a filter on one column."""
    return f"{setting} = {_value({heading: list(values)[:MOST_LABELS]})}"


def as_toml(settings: Mapping[str, Any]) -> str:
    """Lines of TOML, with tables inline."""
    return "\n".join(f"{_key(name)} = {_value(value)}" for name, value in settings.items())


def _key(name: str) -> str:
    return name if re.fullmatch(r"\w+", name, re.ASCII) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        names = (name if name in _TABLES else _value(name) for name in value)
        pairs = (f"{name} = {_value(each)}" for name, each in zip(names, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False, default=str)


def merged(settings: Mapping[str, Any], more: Mapping[str, Any], *, joins: bool = False) -> dict[str, Any]:
    """`settings` with `more` on top. With `joins`, the values that both give for a column add up."""
    result = dict(settings)
    for name, value in more.items():
        earlier = result.get(name)
        if isinstance(earlier, Mapping) and isinstance(value, Mapping):
            result[name] = merged(earlier, value, joins=joins)
        elif joins and name in result:
            result[name] = [*_listed(earlier), *_listed(value)]
        else:
            result[name] = value
    return result


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | set) else [given]
