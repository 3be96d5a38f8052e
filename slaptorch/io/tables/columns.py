"""What columns are called, and finding the header row."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# Names are compared in lower case, without spaces, punctuation, or a unit in brackets.
_SUFFIXES = ("", "id", "no", "nr", "num", "number", "code")


def _with_suffixes(*stems: str) -> set[str]:
    return {stem + suffix for stem in stems for suffix in _SUFFIXES}


ALIASES = {
    "order": _with_suffixes("order", "salesorder", "customerorder", "pickorder") | {"orderref"},
    "sku": _with_suffixes("sku", "product", "item", "article", "material", "part")
    | {"reference", "stockcode"},
    "quantity": {
        "qty",
        "pcs",
        "pieces",
        "units",
        "orderqty",
        "qtyordered",
        "pickqty",
        "qtypicked",
        "orderquantity",
    },
    "wave": _with_suffixes("wave", "pickwave"),
    "date": {"day", "orderdate", "pickdate", "shipdate", "datetime", "timestamp"},
    "location": _with_suffixes(
        "location", "loc", "bin", "slot", "storagelocation", "storagebin", "picklocation"
    )
    | {"originallocation", "currentlocation", "binlocation"},
    "weight": {"unitweight", "weightkg", "mass", "kg"},
    "volume": {"unitvolume", "vol", "cube", "volumem3", "volumel"},
    "stock": {"onhand", "stockqty", "qtyonhand"},
    "zone": _with_suffixes("zone", "storagezone"),
    "fixed": {"locked", "pinned", "isfixed"},
    "capacity": {"maxvolume", "volumecapacity"},
    "x": {"xcoord", "coordx", "xcoordinate", "xpos", "posx"},
    "y": {"ycoord", "coordy", "ycoordinate", "ypos", "posy"},
    "coordinates": {"coord", "coords", "coordinate", "xy", "position"},
    "rack": _with_suffixes("rack", "obstacle") | {"name", "id"},
    "x1": {"xmin", "minx", "left"},
    "y1": {"ymin", "miny", "bottom"},
    "x2": {"xmax", "maxx", "right"},
    "y2": {"ymax", "maxy", "top"},
    "width": set(),
    "depth": {"height"},
}


@dataclass(frozen=True)
class Schema:
    """The fields of one kind of table."""

    kind: str
    required: tuple[str, ...]
    optional: tuple[str, ...]


_PRODUCT = ("weight", "volume", "stock", "zone", "fixed")
ORDERS = Schema("orders", ("order", "sku"), ("quantity", "wave", "date"))
PRODUCTS = Schema("products", ("sku", "location"), _PRODUCT)
LOCATIONS = Schema("locations", ("location",), ("x", "y", "coordinates", "capacity", "zone"))
RACKS = Schema("racks", (), ("rack", "x", "y", "x1", "y1", "x2", "y2", "width", "depth"))


def flat_schema(*, products: bool, locations: bool) -> Schema:
    """An order export that also stands in for the tables that are missing."""
    extra = ("location",) * (products or locations)
    optional = ORDERS.optional + _PRODUCT * products + LOCATIONS.optional * locations
    return Schema("orders", ORDERS.required + extra, tuple(dict.fromkeys(optional)))


def simplified(name: str) -> str:
    """A column's or a table's name, reduced to what matters."""
    text = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)[(\[].*?[)\]]", "", text))


def match(schema: Schema, header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field, the columns that could be it. A mapped name beats the field's own, and that
    beats an alias."""
    names, found = [simplified(cell) for cell in header], {}
    mapped = {simplified(name) for name in mapping.values()}
    for field in (*schema.required, *schema.optional):
        wanted = mapping.get(field, "")
        tiers = (
            [cell.casefold() == wanted.casefold() != "" for cell in header],
            [name == simplified(wanted) != "" for name in names],
            [name == field and name not in mapped for name in names],
            [name in ALIASES[field] and name not in mapped for name in names],
        )
        best = next((tier for tier in tiers if any(tier)), None)
        if best and mapping.get(field) != "":
            found[field] = [position for position, fits in enumerate(best) if fits]
    return found
