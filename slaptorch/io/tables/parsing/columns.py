"""Finding a table's header, and which of its columns is which field."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.floor.codes import Codes
from slaptorch.io.tables.parsing.headings import could_name, fits, has_only, has_word, simplified, words_of
from slaptorch.io.tables.parsing.samples import Samples
from slaptorch.io.tables.parsing.schemas import ALIASES, IDS, PAIRS, Schema
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.io.tables.words.english import ID, listed
from slaptorch.runtime import listing

_MANY_TIMES = 2
_PARTS_OF_A_BIN = "<aisle> <bay> <level> <position>"


def header_score(schema: Schema, cells: Sequence[str], mapping: Mapping[str, str]) -> tuple[int, int]:
    """How much a row is like a header: by the fields that it names outright, then by all it could."""
    named = _named(schema, cells, mapping)
    worded = {field for cell in cells for field in fits(cell) if field in schema.fields}
    whole = named.keys() >= {*schema.required} and len(named) > 1
    return len(named) * whole, len(worded | named.keys())


def _named(schema: Schema, header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field, the columns that name it outright. A mapped name beats the field's own, and that
    beats an alias."""
    names = [simplified(cell) for cell in header]
    found = {}
    for field in schema.fields:
        wanted = mapping.get(field, "")
        if not wanted and field not in names and ALIASES[field].isdisjoint(names):  # As in most rows.
            continue
        plainly = simplified(wanted)
        mapped = _taken(schema, mapping, field)
        tiers = (
            [cell.casefold() == wanted.casefold() != "" for cell in header],
            [name == plainly != "" for name in names],
            [name == field and name not in mapped for name in names],
            [name in ALIASES[field] and name not in mapped for name in names],
        )
        best = next((tier for tier in tiers if any(tier)), None)
        if best and mapping.get(field) != "":
            found[field] = [position for position, fitting in enumerate(best) if fitting]
    return found


def _taken(schema: Schema, mapping: Mapping[str, str], field: str) -> set[str]:
    """The simplified headings that `field` cannot have, because [columns] gives them to a field.

    A name under [columns] holds for all tables. But the orders' wave may be called Zone while the products'
    Zone is still their zone, so only an id gives way to a field that its own table does not have.
    """
    is_id = field in IDS or field in schema.required
    return {simplified(name) for other, name in mapping.items() if is_id or other in schema.fields}


class Header:
    """A table's header, and the column chosen for each field."""

    def __init__(self, sheet: Sheet, schema: Schema, settings: Settings) -> None:
        self._sheet = sheet
        self._schema = schema
        self._mapping = mapping = settings.columns_for(schema.kind)
        self.row = max(sheet.head, key=lambda row: header_score(schema, sheet.head[row], mapping), default=0)
        self.cells = sheet.head.get(self.row, [])
        self.place = f"{sheet.name}, row {sheet.numbers[self.row]}" if self.cells else sheet.name
        self._named = _named(schema, self.cells, mapping)
        self._passed_over = {heading for kind, heading in settings.passed_over if kind == schema.kind}
        self.columns = {field: min(found, key=self._rank(field)) for field, found in self._named.items()}
        self.parts = self._other_parts(settings)
        self.samples = Samples(sheet, self.row)
        for field in ("wave", "date"):  # Many systems export such a column whether or not a site uses it.
            if (
                field in self.columns
                and not self.is_mapped(field)
                and self.samples.is_blank(self.columns[field])
            ):
                del self.columns[field]
        self._notes: dict[str, str] = {}  # by field, why its column is not the likeliest by its heading
        self.makeshift: list[str] = []  # the fields whose column was taken for want of better
        self._guess(schema.fields, self._by_words, [])
        for field in ("order", "location"):
            if field in self.columns and not self.is_mapped(field):
                self._prefer_ids(field)
        if "location" in schema.fields and mapping.get("location") != "" and not self.is_mapped("location"):
            self._settle_location(settings.codes)
        if schema is not PAIRS:
            needed = (*schema.required, "location") if schema.must_place else schema.required
            self._guess(needed, self._for_want_of_better, self.makeshift)
        if "x" in schema.fields and settings.codes is None:
            self._name_bins_by_coordinates()
        if self.columns.keys() >= {"x", "y"}:
            # A column of pairs that is named outright comes before an x and a y that are guessed.
            pairs_first = "coordinates" in self._named and not self._named.keys() >= {"x", "y"}
            for field in ("x", "y") if pairs_first else ("coordinates",):
                self.columns.pop(field, None)

    def _other_parts(self, settings: Settings) -> dict[str, dict[str, int | None]]:
        """For each id of several columns whose first is here, the position of each other, if that is here
        too."""
        names = [simplified(cell) for cell in self.cells]
        parts = {}
        for field, (first, *others) in settings.parts_for(self._schema.kind).items():
            if others and field in self.columns and names[self.columns[field]] == simplified(first):
                found = (
                    _named(self._schema, self.cells, {field: other}).get(field, [None])[0] for other in others
                )
                parts[field] = {
                    other: at if at is not None and names[at] == simplified(other) else None
                    for other, at in zip(others, found, strict=True)
                }
        return parts

    def position(self, name: str) -> int | None:
        """The position of the column that the settings call `name`."""
        for plain in (str.casefold, simplified):
            if found := [at for at, cell in enumerate(self.cells) if plain(cell) == plain(name) != ""]:
                return found[0]
        return None

    def is_mapped(self, field: str) -> bool:
        """Whether the settings name the field's column."""
        chosen = self.cells[self.columns[field]] if field in self.columns else None
        return (
            chosen is not None
            and field in self._mapping
            and simplified(self._mapping[field]) == simplified(chosen)
        )

    def is_guessed(self, field: str) -> bool:
        """Whether the field's column was recognised by its words only."""
        return field in self.columns and field not in self._named

    @property
    def unused(self) -> list[int]:
        """The columns that have a heading, and no field."""
        used = {*self.columns.values(), *(at for parts in self.parts.values() for at in parts.values())}
        return [at for at, cell in enumerate(self.cells) if cell and at not in used]

    @property
    def is_data(self) -> bool:
        """Whether there seems to be no header. The first row may be about a person, so it is not shown."""
        lacking = not self.columns.keys() >= {*self._schema.required}
        return lacking and any("@" in cell or cell.isdecimal() for cell in self.cells) and not self._named

    @property
    def listed(self) -> str:
        """The headings, for a message."""
        return (
            "cells that look like data, not headings"
            if self.is_data
            else listing(filter(None, self.cells), 12)
        )

    def lacks(self, field: str) -> str:
        """A message that there is no column for `field`."""
        among = self.listed
        headings = [cell for cell in self.cells if cell]
        if self._sheet.delimiter and len(headings) == 1 and len(re.findall(r"\w+", headings[0])) > 1:
            return (
                f"{self.place}: no column for {field}, since the header {among} is a single cell; "
                "export the table with commas, semicolons, tabs or bars between the cells"
            )
        if field in self._schema.required and (kinds := self.samples.kinds_of_row()):
            return (
                f"{self.place}: no column for {field}, since the file has two kinds of row or more, which "
                f"begin with {listing(kinds)} and use the columns differently; export it with one kind of "
                "row, so that each line has both its order and its product"
            )
        return f'{self.place}: no column for {field} among {among}; set {field} = "..." under [columns]'

    def _rank(self, field: str) -> Callable[[int], tuple[float, ...]]:
        return lambda position: fits(self.cells[position]).get(field, (math.inf,))

    def _worded(self, field: str) -> list[int]:
        """The free columns whose headings and cells fit `field`, the best first."""
        found = [
            at for at in self._free(field) if field in fits(self.cells[at]) and self._could_hold(field, at)
        ]
        return sorted(found, key=self._rank(field))

    def _free(self, field: str) -> list[int]:
        """The columns that `field` could still get."""
        spoken_for = {at for found in self._named.values() for at in found}
        return [at for at in self._spare(field) if at not in spoken_for]

    def _spare(self, field: str) -> list[int]:
        """The free columns, and those that lost to another with a name of the same field."""
        mapped = _taken(self._schema, self._mapping, field)
        return [
            at
            for at in self.unused
            if self.cells[at] not in self._passed_over and simplified(self.cells[at]) not in mapped
        ]

    def _guess(self, fields: Sequence[str], find: Callable[[str], list[int]], guessed: list[str]) -> None:
        for field in fields:
            if field not in self.columns and self._mapping.get(field) != "" and (found := find(field)):
                self.columns[field] = found[0]
                guessed.append(field)

    def _by_words(self, field: str) -> list[int]:
        found = self._worded(field)
        if field == "zone":  # A site that picks zone by zone has one column for both.
            shared = (self.columns[other] for other in ("wave", "batch") if other in self.columns)
            zones = (at for at in shared if field in fits(self.cells[at]))
            return found or [at for at in zones if self.cells[at] not in self._passed_over]
        if field == "date" and self.columns.keys() & {"wave", "batch"}:
            # These hold orders that came in on several days.
            return [at for at in found if not has_word(self.cells[at], "<creation>")]
        return found

    def _could_hold(self, field: str, position: int) -> bool:
        is_translated = fits(self.cells[position])[field].is_translated
        if field == "location" and is_translated and not self._schema.must_place:
            return False  # Some languages have one word for a bin and a customer's address.
        if not self.samples.spellings(position):
            return self.samples.is_empty or (
                field in (*self._schema.required, "location") and not is_translated
            )
        return field in self._schema.required or self.samples.could_hold(field, position)

    def _for_want_of_better(self, field: str) -> list[int]:
        """Shopify calls its orders Name, ERPNext ID and Odoo Reference. Others so call a customer or a line's
        number."""
        found = [at for at in self._spare(field) if could_name(self.cells[at], field)]
        if field == "order":
            return sorted(filter(self.samples.holds_ids, found), key=lambda at: at not in self._free(field))
        if field == "location" and field not in self._schema.required:
            sources = (at for at in self._free(field) if "from" in fits(self.cells[at]))
            return [
                at for at in sources if not has_word(self.cells[at], "<id>") and self.samples.holds_ids(at)
            ]
        found = [at for at in found if at in self._free(field)]
        if self._schema.kind != "orders":
            return found
        # Among orders, a bare ID or Name is never a product's. Business Central's No. is.
        bare = [at for at in found if could_name(self.cells[at], "order")]
        coded = [
            at for at in bare if not has_word(self.cells[at], "id name") and not self.samples.counts_lines(at)
        ]
        return [at for at in found if at not in bare] or coded

    def _prefer_ids(self, field: str) -> None:
        """Pass over a column of labels for one that has ids."""
        chosen = self.columns[field]
        spare = self._spare(field)
        others = sorted((at for at in spare if field in fits(self.cells[at])), key=self._rank(field))
        trials = [(chosen, others)]
        if field == "order":
            # The number that goes with a label beats a doubtful heading too.
            is_doubtful = self.is_guessed(field) and fits(self.cells[chosen])[field].strange_words
            trials = [
                (label, [at for at in spare if is_number_of(self.cells[at], self.cells[label])])
                for label in ([chosen, *others] if is_doubtful else [chosen])
            ] + [(chosen, others + self._for_want_of_better(field))]
        for label, candidates in trials:
            if (at := ids_instead(self.samples, field, label, candidates)) is not None:
                self.columns[field] = at
                note = (
                    f"column {self.cells[label]!r} tells no {field}s apart, so {self.cells[at]!r} is {field}"
                )
                self._notes[field] = note
                return
        if field == "order":
            self._prefer_many_orders()
        elif few := self.samples.few_values(chosen):  # Sites may be numbered: 0001 and 0002.
            for at in others:
                if len(self.samples.spellings(at)) >= _MANY_TIMES * len(few) and self.samples.holds_ids(at):
                    self.columns[field] = at
                    has_few = f"column {self.cells[chosen]!r} has only the values {listing(few)}"
                    self._notes[field] = f"{has_few}, so {self.cells[at]!r} is {field}"
                    return

    def _prefer_many_orders(self) -> None:
        """Pass over a column such as Transaction that has two or three values, for one with many ids."""
        chosen = self.columns["order"]
        if not (few := self.samples.few_values(chosen)):
            return
        for at in self._spare("order"):
            if "order" not in fits(self.cells[at]) and not could_name(self.cells[at], "order"):
                continue
            ids = self.samples.spellings(at)
            if len(ids) < _MANY_TIMES * len(few) or not all(re.search(r"\d", name) for name in ids):
                continue
            has_few = f"column {self.cells[chosen]!r} has only the values {listing(few)}"
            # A few numbered orders are possible, and a column may just count their lines.
            if all(re.search(r"\d", name) for name in few):
                self._notes["order"] = (
                    f"{has_few} but is taken to be order, though {self.cells[at]!r} has many"
                )
            else:
                self.columns["order"] = at
                self._notes["order"] = f"{has_few}, so {self.cells[at]!r} is order"
            return

    def _settle_location(self, codes: Codes | None) -> None:
        """Join the parts of a bin code, or do without a column that only names the site."""
        chosen = self.columns.get("location")
        is_needed = self._schema.must_place
        if chosen is None and not is_needed:
            return
        if parts := parts_of_a_bin(self.cells, self.samples, chosen):
            if self.columns.get("coordinates") in parts:  # Position is a name of both.
                del self.columns["coordinates"]
            self.columns["location"] = parts[0]
            self.parts["location"] = {self.cells[at]: at for at in parts[1:]}
            setting = json.dumps([self.cells[at] for at in parts], ensure_ascii=False)
            self._notes["location"] = f"no column has a whole bin code, so it is read as location = {setting}"
        elif (
            chosen is not None
            and codes is not None
            and self._schema.kind == "orders"
            and not is_needed
            and _names_a_site(self.samples, chosen, codes)
        ):
            del self.columns["location"]

    def _name_bins_by_coordinates(self) -> None:
        """Where a table says only at which x and y a product lies, each such spot is a location."""
        if "location" in self.parts:  # The settings may say so: location = ["Shelf X", "Shelf Y"].
            for at in (self.columns["location"], *self.parts["location"].values()):
                for axis in "xy":
                    if at is not None and axis in fits(self.cells[at]) and self._mapping.get(axis) != "":
                        self.columns.setdefault(axis, at)
        lacks_ids = self._schema.must_place and "location" not in {*self.columns, *self._mapping}
        if lacks_ids and self._schema.kind != "locations" and self.columns.keys() >= {"x", "y"}:
            x, y = self.columns["x"], self.columns["y"]
            self.columns["location"] = x
            self.parts["location"] = {self.cells[y]: y}
            self._notes["location"] = (
                f"no column names the bins, so each {self.cells[x]!r} and {self.cells[y]!r} is a location"
            )

    def rivals(self, field: str) -> list[int]:
        """The unused columns whose headings could name `field` too."""
        named = [at for at in self._named.get(field, []) if at in self.unused]
        return named + self._worded(field)

    def report(self, findings: Findings) -> None:
        """Note missing columns, and every choice that could have gone another way."""
        if self.cells:
            findings.problems += [
                self.lacks(name) for name in self._schema.required if name not in self.columns
            ]
        for field, parts in self.parts.items():
            if lacking := [name for name, at in parts.items() if at is None]:
                findings.problems.append(
                    f"{self.place}: no column {listing(lacking)}, which is part of the {field}; add it, name "
                    "this "
                    f'table\'s columns under [columns.{self._schema.kind}], or set {self._schema.kind} = "" '
                    "under [files]"
                )
        dated = []
        if "date" in self._schema.fields and "date" not in self._mapping:
            worded = self._worded("date")
            dated = [at for at in self._free("date") if at in worded or self.samples.holds_dates(at)]
            dated = [at for at in dated if self.samples.spellings(at)]
        for field, chosen in self.columns.items():
            rivals = [at for at in self._named.get(field, []) if at in self.unused]
            if not self.is_mapped(field):
                rivals += dated if field == "date" else self._worded(field)
            if field in ("order", "location"):
                twins = [at for at in rivals if self.cells[at] == self.cells[chosen]]
                rivals = [at for at in rivals if at in twins or not self.samples.holds_labels(field, at)]
            self._report_choice(field, [at for at in rivals if self.samples.differs(at, chosen)], findings)
        if dated and "date" not in self.columns:
            findings.doubts.append(
                f"{self.place}: column {listing(self.cells[at] for at in dated)} looks like dates but is not "
                'used, so orders of different days may share a cart; set date = "..." under [columns] to '
                'use it, or date = "" to say that this is meant'
            )

    def _report_choice(self, field: str, rivals: list[int], findings: Findings) -> None:
        heading = self.cells[self.columns[field]]
        others = [self.cells[at] for at in rivals]
        remedy = f'set {field} = "..." under [columns] to choose'
        if heading in others and not self.is_guessed(field):
            findings.problems.append(
                f"{self.place}: two columns are called {heading!r}; rename or remove one"
            )
        elif field in self._notes:
            findings.choices.append(f"{self.place}: {self._notes[field]}; {remedy}")
        elif others:
            names = listing(self.cells[at] for at in sorted([self.columns[field], *rivals]))
            findings.choices.append(
                f"{self.place}: columns {names} could each be {field}, and {heading!r} is used; {remedy}"
            )
        elif field in self.makeshift:
            findings.choices.append(f"{self.place}: column {heading!r} is taken to be {field}; {remedy}")


def ids_instead(samples: Samples, field: str, position: int, others: Sequence[int]) -> int | None:
    """If a column says such as "Sales Order" or "Main site" throughout, the first of `others` with ids."""
    if not others or not samples.holds_labels(field, position):
        return None
    numbered = (at for at in others if any(map(str.isdecimal, "".join(samples.spellings(at)))))
    return next((at for at in numbered if not samples.holds_labels(field, at)), None)


def is_number_of(heading: str, other: str) -> bool:
    """Whether it is some words of `other` and one such as No., as "Source No." is of "Source Document"."""
    words = {*words_of(heading)}
    return bool(words & ID) and set() < words - ID <= {*words_of(other)}


def _names_a_site(samples: Samples, position: int, codes: Codes) -> bool:
    """Whether a column of locations is such as MAIN or 0001 throughout, which is no bin code."""
    names = samples.spellings(position)
    if all(map(str.isalpha, names)):
        return samples.holds_labels("location", position)
    return bool(samples.few_values(position)) and not any(map(codes.regex.fullmatch, names))


def parts_of_a_bin(headings: Sequence[str], samples: Samples, chosen: int | None) -> list[int]:
    """The columns for the aisle, the bay and so on, unless the `chosen` one has the whole code."""
    in_order = listed(_PARTS_OF_A_BIN)
    nouns = {
        at: next(word for word in in_order if word in words_of(heading))
        for at, heading in enumerate(headings)
        if has_only(heading, _PARTS_OF_A_BIN, "<id> location storage pick")
    }
    if not {*nouns.values()} & {*listed("<aisle>")}:
        return []
    parts = sorted(filter(samples.spellings, nouns), key=lambda at: in_order.index(nouns[at]))
    # A row is also a line's number, and so is a position.
    telling = [at for at in parts if nouns[at] not in ("row", "position")]
    if len(parts) < 2 or len(telling) < 1 + (nouns[parts[0]] == "row"):
        return []
    if chosen is None:
        return parts
    is_partial = (
        samples.repeats_within(chosen, parts[0])
        if chosen in parts
        else samples.holds_labels("location", chosen)
    )
    return parts if is_partial else []
