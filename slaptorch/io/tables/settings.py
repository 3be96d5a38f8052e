"""warehouse.toml: depots, carts, aisles, and how to read the tables."""

import codecs
import math
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from slaptorch.io.sheets.files import File
from slaptorch.io.sheets.sheet import Exact, Sheet
from slaptorch.io.tables.dates import DATE_ORDERS
from slaptorch.io.tables.schemas import ALIASES, SCHEMAS
from slaptorch.io.tables.values import identifier
from slaptorch.io.text import as_utf8
from slaptorch.model.demand import Cart
from slaptorch.model.floors import AisleFloor
from slaptorch.runtime.errors import InputError, blame, listing, require_amount, require_choice, require_count
from slaptorch.runtime.limits import require_within

SETTINGS_FILE = "warehouse.toml"
Depot: TypeAlias = str | tuple[float, float]

_CHOICES = {
    "decimal": (".", ","),
    "date_order": DATE_ORDERS,
    "unknown_products": ("error", "skip"),
    "unknown_locations": ("error", "skip"),
}
_KEYS = ("start", "end", "vehicles", *_CHOICES, "encoding", "cart", "aisles", "columns")


@dataclass(frozen=True)
class Settings:
    """Checked settings. `source` names them in messages."""

    source: str
    start: Depot
    end: Depot
    cart: Cart
    vehicles: int | None = None
    aisles: AisleFloor | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    unknown_products: str = "error"
    unknown_locations: str = "error"
    # Columns that were recognised by their words but proved unusable, by kind of table and heading.
    passed_over: frozenset[tuple[str, str]] = frozenset()

    def columns_for(self, table: str) -> dict[str, str]:
        """Field to column name: the general mapping, overridden by the table's own."""
        general = {name: column for name, column in self.columns.items() if name not in SCHEMAS}
        return general | dict(self.columns.get(table, {}))


def read_settings(file: File) -> Settings:
    """The settings in a TOML file."""
    text = as_utf8(file.name, file.content()).decode()
    try:
        return parse_settings(file.name, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{file.name}: bad TOML: {error}; write each setting once, as name = 4 or name = "text"'
        ) from None


def settings_in_sheet(sheet: Sheet) -> Settings:
    """The settings in a sheet with a name, such as `cart.orders`, and a value on each row."""
    document: dict[str, Any] = {}
    for number, cells in zip(sheet.numbers, sheet.rows(np.arange(len(sheet))), strict=True):
        name, *rest = [cell for cell in cells if cell]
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
    return parse_settings(sheet.name, document)


def parse_settings(source: str, document: Mapping[str, Any]) -> Settings:
    """The settings in a mapping that has the structure of the TOML file."""
    with blame(source):
        _require_keys("the settings", document, _KEYS)
        if "start" not in document:
            raise InputError('start is missing: give the depot, as start = "LOCATION" or start = [x, y]')
        _require_keys("[cart]", cart := document.get("cart", {}), ("orders", "weight", "volume"))
        if "vehicles" in document:
            require_count("vehicles", document["vehicles"])
        for name, choices in _CHOICES.items():
            if name in document:
                require_choice(name, document[name], choices)
        return Settings(
            source,
            _depot("start", document["start"]),
            _depot("end", document.get("end", document["start"])),
            Cart(**cart),
            document.get("vehicles"),
            _aisles(document["aisles"]) if "aisles" in document else None,
            document.get("decimal"),
            document.get("date_order"),
            _encoding(document["encoding"]) if "encoding" in document else None,
            _columns(document.get("columns", {})),
            document.get("unknown_products", "error"),
            document.get("unknown_locations", "error"),
        )


def _require_keys(place: str, table: Any, known: Collection[str]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"{place} must be a table of names and values")
    for key in table:
        if key not in known:
            close = get_close_matches(str(key).lower(), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"known are {listing(known, len(known))}"
            raise InputError(f"unknown name {key!r} in {place}; {hint}")


def _depot(name: str, value: Any) -> Depot:
    if type(value) in (str, int):
        return identifier(str(value).strip())
    point = _numbers(name, value)
    if len(point) != 2:
        raise InputError(f"{name} must be a location id or [x, y], not {value!r}")
    return point[0], point[1]


def _numbers(name: str, value: Any) -> tuple[float, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if not all(
        isinstance(item, Real) and not isinstance(item, bool) and math.isfinite(item) for item in items
    ):
        raise InputError(f"{name} must hold finite numbers, not {value!r}")
    return tuple(map(float, items))


def _aisles(table: Any) -> AisleFloor:
    _require_keys("[aisles]", table, ("along", "cross", "at", "first", "spacing", "count"))
    at = _numbers("at", table.get("at", []))
    if regular := {"first", "spacing", "count"} & table.keys():
        if len(regular) < 3 or at:
            raise InputError("[aisles] takes either at, or all of first, spacing and count")
        require_amount("spacing", table["spacing"])
        require_count("count", table["count"])
        require_within("distinct coordinates", table["count"])
        first = _numbers("first", [table["first"]])[0]
        at = tuple(first + table["spacing"] * aisle for aisle in range(table["count"]))
    return AisleFloor(_numbers("cross", table.get("cross", [])), at, table.get("along", "y"))


def _encoding(name: Any) -> str:
    try:
        b"a".decode(str(name), errors="ignore")
        return codecs.lookup(str(name)).name
    except (LookupError, ValueError):
        raise InputError(
            f"encoding {name!r} is not known; give a name such as 'cp1250' or 'shift_jis'"
        ) from None


def _columns(table: Any) -> Mapping[str, Any]:
    _require_keys("[columns]", table, (*ALIASES, *SCHEMAS))
    for name, value in table.items():
        if name in SCHEMAS:
            _require_keys(f"[columns.{name}]", value, ALIASES)
        if not all(isinstance(column, str) for column in (value.values() if name in SCHEMAS else [value])):
            raise InputError(f"{name} under [columns] must name a column, in quotes")
    return table
