"""The fields of each kind of table, and the names that are theirs beyond doubt."""

from dataclasses import dataclass, replace

_SUFFIXES = ("", "id", "no", "nr", "num", "number", "code")


def _with_suffixes(*stems: str) -> set[str]:
    return {stem + suffix for stem in stems for suffix in _SUFFIXES}


def _side(
    *names: str, of: tuple[str, ...] = ("", "unit", "item", "product", "bin", "inner", "inside")
) -> set[str]:
    return {owner + name + unit for owner in of for name in names for unit in ("", "mm", "cm", "m", "in")}


_CASE = "case", "carton"
# These come before any heading that is recognised by its words, so that no new word changes the choice.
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
    "length": _side("length", "depth"),
    "width": _side("width"),
    "height": _side("height"),
    "upright": {"keepupright", "thissideup", "thiswayup"},
    "case_length": _side("length", "depth", of=_CASE),
    "case_width": _side("width", of=_CASE),
    "case_height": _side("height", of=_CASE),
    "units_per_case": {f"{units}per{case}" for units in ("units", "pieces", "qty") for case in _CASE}
    | {"casepack", "caseqty", "casequantity"},
    "depth": {"height"},
    "from": {"location1", "loc1", "locationa"},
    "to": {"location2", "loc2", "locationb"},
    "distance": set(),
    "batch": _with_suffixes("batch", "pickbatch", "cart", "tour", "trip", "picklist"),
    "family": _with_suffixes("family", "productfamily", "productgroup", "group", "category"),
    "level": {"z", "tier", "shelflevel", "racklevel", "binlevel"},
    "aisle": _with_suffixes("aisle"),
    "max_weight": {"maxweight", "weightlimit", "maximumweight", "weightcapacity", "maxload", "maxkg"},
    "sequence": {"seq", "picksequence", "pickingsequence", "walksequence"},
    "junction": _with_suffixes("junction", "node") | {"name", "id", "label", "labels"},
    "one_way": {"oneway", "directed"},
    "picking": set(),
    "forecast": {"lines", "linesaday", "linesperday", "orderlines", "picks", "picksaday", "picksperday"},
}


SIDES = ("length", "width", "height")
CASE_SIDES = ("case_length", "case_width", "case_height")
MEASURES_OF_PRODUCTS = (*SIDES, *CASE_SIDES, "units_per_case")
NUMERIC = (
    "quantity",
    "weight",
    "volume",
    "stock",
    "capacity",
    "distance",
    "forecast",
    "max_weight",
    "sequence",
    "x",
    "y",
    "x1",
    "y1",
    "x2",
    "y2",
    "depth",
    *MEASURES_OF_PRODUCTS,
)
PRODUCT_FACTS = ("weight", "volume", "stock", "zone", "fixed")
LOCATION_FACTS = ("x", "y", "coordinates", "capacity", "zone")
# These are read only if a setting asks for them: in many exports a batch is a lot, and a group no family.
SIZE_FACTS = (*MEASURES_OF_PRODUCTS, "upright")
ASKED_OF_PRODUCTS = ("family", *SIZE_FACTS)
ASKED_OF_LOCATIONS = ("level", "aisle", "max_weight", "sequence")
IDS = ("order", "sku", "location", "wave", "batch")
"""These may be made of several columns."""


@dataclass(frozen=True)
class Schema:
    """The fields of one kind of table. The first required one says what a row is about."""

    kind: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    must_place: bool = False  # whether no other table has a location, so that a less likely column will do

    @property
    def fields(self) -> tuple[str, ...]:
        """The required and the optional."""
        return (*self.required, *self.optional)

    def with_fields(self, *fields: str) -> "Schema":
        """The schema with more optional fields, for a table that also stands in for one that is missing."""
        return replace(self, optional=tuple(dict.fromkeys((*self.optional, *fields))))


ORDERS = Schema("orders", ("order", "sku"), ("quantity", "wave", "date"))
# A quantity in a stock list serves only to tell which bins are empty.
PRODUCTS = Schema("products", ("sku",), ("location", *PRODUCT_FACTS, "quantity"))
LOCATIONS = Schema("locations", ("location",), LOCATION_FACTS, must_place=True)
RACKS = Schema("racks", (), ("rack", "x", "y", "x1", "y1", "x2", "y2", "width", "depth"))
PAIRS = Schema("distances", ("from", "to", "distance"), ())
BARRED = Schema("barred", ("sku", "location"), ())
FORECAST = Schema("forecast", ("sku",), ("forecast",))  # named on its own, never looked for in a folder
SCHEMAS = {schema.kind: schema for schema in (ORDERS, PRODUCTS, LOCATIONS, RACKS, PAIRS, BARRED)}
"""The tables that are found by their names."""
WALKWAYS = Schema("walkways", (), ("from", "to", "x1", "y1", "x2", "y2", "distance", "one_way", "picking"))
JUNCTIONS = Schema("junctions", ("junction",), ("x", "y", "coordinates"))
KINDS = SCHEMAS | {schema.kind: schema for schema in (WALKWAYS, JUNCTIONS)}
"""And those that are read only if the settings name them."""
TITLES = {
    "orders": ("orders", "order", "orderlines"),
    "products": ("products", "product", "skus", "items"),
    "locations": ("locations", "location", "storagelocations", "storagelocation"),
    "racks": ("racks", "obstacles"),
    "distances": ("distances", "distancematrix"),
    "barred": ("barred",),
    "walkways": ("walkways",),
    "junctions": ("junctions",),
    "settings": ("settings", "warehouse"),
}
"""What the file or the sheet of each kind is called."""
