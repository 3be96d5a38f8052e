"""What warehouse.toml says: the depots, carts, floor and practice, and how to read the tables."""

import codecs
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from slaptorch.io.tables.floor.codes import Codes, parse_codes
from slaptorch.io.tables.parsing.dates import DATE_ORDERS
from slaptorch.io.tables.parsing.schemas import ALIASES, IDS, KINDS, SIZE_FACTS
from slaptorch.io.tables.parsing.values import identifier, plain_name
from slaptorch.io.tables.settings.checks import numbers, require_keys, switch, text
from slaptorch.io.tables.settings.filters import FILTERS, MARKS, Filter, parse_filters
from slaptorch.model import MEASURES, OPTIMAL, AisleFloor, Cart, Practice, Timing
from slaptorch.runtime import InputError, blame, require_amount, require_choice, require_count, require_within

SETTINGS_FILE = "warehouse.toml"
Depot: TypeAlias = str | tuple[float, float]

_CHOICES = {
    "decimal": (".", ","),
    "date_order": DATE_ORDERS,
    "unknown_products": ("error", "skip"),
    "unknown_locations": ("error", "skip"),
    "similar_ids": ("error", "match"),
    "hidden_rows": ("warn", "keep", "skip"),
    "several_locations": ("error", "all", "latest", "most-picked"),
    "large_orders": ("error", "split"),
    "picks": ("positive", "negative"),
}
_GROUPS = ("cart", "aisles", "codes", "practice", "time", "rules", "replenishment", "files", "columns")
_ABOUT_ROWS = (*_CHOICES, "encoding", "max_left_out", *FILTERS, *MARKS)
_KEYS = ("start", "end", "vehicles", "unit", *_ABOUT_ROWS, *_GROUPS)
READING = ("start", *_ABOUT_ROWS, "files", "columns")
"""The settings that tell how to read the tables. The depot's id marks the header of a matrix."""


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
    several_locations: str = "error"
    large_orders: str = "error"
    picks: str | None = None  # the sign of their quantities
    filters: Mapping[str, Sequence[Filter]] = field(default_factory=dict)  # by kind of table
    unit: str = ""
    files: Mapping[str, str] = field(default_factory=dict)  # by kind of table; empty for one that is not used
    codes: Codes | None = None
    practice: Practice = field(default_factory=Practice)
    timing: Timing | None = None
    levels: Mapping[str, float] | None = None  # seconds
    weight_limits: bool = False
    families: str | None = None  # "aisle" or "zone"
    fit: bool = False
    max_aisle_share: float | None = None
    similar_ids: str = "error"
    hidden_rows: str = "warn"
    max_left_out: float | None = None  # the share of the picks that may be lost for no known cause
    marks: Sequence[Filter] = ()  # of the bins that are no targets, or reserve
    # Columns that were recognised by their words but proved unusable, by kind of table and heading.
    passed_over: frozenset[tuple[str, str]] = frozenset()

    def parts_for(self, table: str) -> dict[str, list[str]]:
        """Field to column names: the general mapping, overridden by the table's own."""
        general = {name: column for name, column in self.columns.items() if name not in KINDS}
        mapping = general | dict(self.columns.get(table, {}))
        return {
            name: [column] if isinstance(column, str) else list(column) for name, column in mapping.items()
        }

    def columns_for(self, table: str) -> dict[str, str]:
        """Field to column name, with only the first column of an id that has several."""
        return {name: parts[0] for name, parts in self.parts_for(table).items()}

    @property
    def has_sizes(self) -> bool:
        """Whether the sizes of products and of locations count."""
        return self.fit or bool(self.timing and self.timing.restock)

    def asked(self, *fields: str) -> list[str]:
        """Which of `fields` these settings ask for. Such fields are read only on request."""
        wanted = {
            "batch": self.practice.batching == "given" or "batch" in _named(self.columns),
            "family": self.families,
            "level": self.levels,
            "aisle": self.families == "aisle",
            "max_weight": self.weight_limits,
            "sequence": self.practice.routing == "location-sequence",
        } | dict.fromkeys(SIZE_FACTS, self.has_sizes)
        return [name for name in fields if wanted[name]]


def _named(columns: Mapping[str, Any]) -> set[str]:
    """The fields that have a column under [columns], for any table."""
    tables = [columns, *(value for name, value in columns.items() if name in KINDS)]
    return {name for table in tables for name, column in table.items() if column}


def parse_settings(source: str, document: Mapping[str, Any]) -> Settings:
    """The settings in a mapping that has the structure of the TOML file."""
    with blame(source):
        require_keys("the settings", document, _KEYS)
        _require_at_the_top(document)
        codes = parse_codes(document["codes"]) if "codes" in document else None
        if codes and codes.makes_floor:
            document = {"start": [0, 0], **document}
        if "start" not in document:
            raise InputError('start is missing: give the depot, as start = "LOCATION" or start = [x, y]')
        require_keys("[cart]", cart := document.get("cart", {}), MEASURES)
        if "vehicles" in document:
            require_count("vehicles", document["vehicles"])
        for name, choices in _CHOICES.items():
            if name in document:
                require_choice(name, document[name], choices)
        named = _named(columns := _columns(document.get("columns", {})))
        timing, levels = _time(document["time"]) if "time" in document else (None, None)
        if "replenishment" in document:
            timing = _replenishment(document["replenishment"], timing)
        return Settings(
            source,
            _depot("start", document["start"]),
            _depot("end", document.get("end", document["start"])),
            Cart(**cart),
            document.get("vehicles"),
            _aisles(document["aisles"]) if "aisles" in document else None,
            encoding=_encoding(document["encoding"]) if "encoding" in document else None,
            columns=columns,
            filters=parse_filters(document),
            marks=[mark for marks in parse_filters(document, MARKS).values() for mark in marks],
            max_left_out=_share("max_left_out", document.get("max_left_out"), zero=True),
            unit=text("unit", document.get("unit", "")).strip(),
            files=_files(document.get("files", {})),
            codes=codes,
            practice=_practice(document.get("practice", {}), "batch" in named),
            timing=timing,
            levels=levels,
            **_rules(document.get("rules", {}), named, restocks="replenishment" in document),
            **{name: document[name] for name in _CHOICES if name in document},
        )


def _require_at_the_top(document: Mapping[str, Any]) -> None:
    """A line added at the end of a TOML file lands in its last table."""
    for group in (name for name in _GROUPS if isinstance(document.get(name), Mapping)):
        for name in document[group].keys() & set(_KEYS) - set(_GROUPS):
            raise InputError(
                f"{name} is under [{group}]; move it up, above the first line in square brackets"
            )


def _depot(name: str, value: Any) -> Depot:
    if type(value) in (str, int):
        return identifier(str(value).strip())
    point = numbers(name, value)
    if len(point) != 2:
        raise InputError(f"{name} must be a location id or [x, y], not {value!r}")
    return point[0], point[1]


def _aisles(table: Any) -> AisleFloor:
    require_keys("[aisles]", table, ("along", "cross", "at", "first", "spacing", "count"))
    at = numbers("at", table.get("at", []))
    if regular := {"first", "spacing", "count"} & table.keys():
        if len(regular) < 3 or at:
            raise InputError("[aisles] takes either at, or all of first, spacing and count")
        require_amount("spacing", table["spacing"])
        require_count("count", table["count"])
        require_within("distinct coordinates", table["count"])
        first = numbers("first", [table["first"]])[0]
        at = tuple(first + table["spacing"] * aisle for aisle in range(table["count"]))
    return AisleFloor(numbers("cross", table.get("cross", [])), at, table.get("along", "y"))


def _encoding(name: Any) -> str:
    try:
        b"a".decode(str(name), errors="ignore")
        return codecs.lookup(str(name)).name
    except (LookupError, ValueError):
        raise InputError(
            f"encoding {name!r} is not known; give a name such as 'cp1250' or 'shift_jis'"
        ) from None


def _columns(table: Any) -> Mapping[str, Any]:
    require_keys("[columns]", table, (*ALIASES, *KINDS))
    for name, value in table.items():
        if name in KINDS:
            require_keys(f"[columns.{name}]", value, ALIASES)
        for each, column in value.items() if name in KINDS else [(name, value)]:
            parts = column if isinstance(column, list | tuple) and column and each in IDS else [column]
            if not all(isinstance(part, str) for part in parts):
                several = ", or be a list of several" if each in IDS else ""
                raise InputError(f"{each} under [columns] must name a column, in quotes{several}")
    return table


def _files(table: Any) -> dict[str, str]:
    require_keys("[files]", table, KINDS)
    return {kind: text(f"{kind} under [files]", name) for kind, name in table.items()}


def _practice(table: Any, has_batches: bool) -> Practice:
    require_keys("[practice]", table, ("batching", "routing"))
    return Practice(table.get("batching", "given" if has_batches else OPTIMAL), table.get("routing", OPTIMAL))


def _time(table: Any) -> tuple[Timing, dict[str, float] | None]:
    """The timing under [time], and the extra seconds for each level by its name."""
    require_keys("[time]", table, ("speed", "stop", "levels", "days", "days_a_week"))
    if "speed" not in table:
        raise InputError("[time] needs speed, the distance walked in a second, such as speed = 1.2")
    levels = table.get("levels")
    if isinstance(levels, list | tuple):
        levels = dict(enumerate(levels, 1))
    if not isinstance(levels, Mapping | None):
        raise InputError("levels must give the extra seconds for each level, as levels = { 1 = 4, 2 = 0 }")
    for level, seconds in (levels or {}).items():
        require_amount(f"the time for level {level}", seconds, zero=True)
    timing = Timing(**{name: value for name, value in table.items() if name != "levels"})
    return timing, {plain_name(str(level)): float(each) for level, each in levels.items()} if levels else None


def _replenishment(table: Any, timing: Timing | None) -> Timing:
    require_keys("[replenishment]", table, ("minutes",))
    if "minutes" not in table:
        raise InputError("[replenishment] needs minutes, the time for one restock, such as minutes = 4")
    require_amount("minutes under [replenishment]", table["minutes"])
    if timing is None:
        raise InputError(
            "[replenishment] is in minutes, so the walking must be too; add speed under [time], such as "
            "speed = 1.2"
        )
    return replace(timing, restock=table["minutes"])


def _rules(table: Any, named: Collection[str], *, restocks: bool) -> dict[str, Any]:
    """The settings under [rules]. Naming a rule's column asks for it, and so do `restocks` for fit."""
    require_keys("[rules]", table, ("weight_limits", "families", "fit", "max_aisle_share"))
    if (families := table.get("families", "aisle" if "family" in named else None)) is not None:
        require_choice("families", families, ("aisle", "zone"))
    return {
        "weight_limits": switch("weight_limits", table.get("weight_limits", "max_weight" in named)),
        "families": families,
        "fit": switch("fit", table.get("fit", restocks)),
        "max_aisle_share": _share("max_aisle_share", table.get("max_aisle_share")),
    }


def _share(name: str, share: float | None, *, zero: bool = False) -> float | None:
    if share is not None:
        require_amount(name, share, zero=zero)
        if share > 1:
            raise InputError(f"{name} is a share of at most 1, such as 0.2 for 20%, not {share}")
    return share
