"""Reading an input to see how it is understood, and finding settings under which it can be read.

A reading that fails offers remedies. Each is tried here, and is proposed only if the site can then be read
and keeps its orders.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.sources import benchmark_file, read
from slaptorch.io.tables.assembly import instance_from_sheets
from slaptorch.io.tables.diagnostics.doubts import days_of
from slaptorch.io.tables.diagnostics.findings import Cause, Findings, Remedy, matters
from slaptorch.io.tables.diagnostics.proposal import (
    NO_SETTINGS,
    Line,
    guesses,
    lines_of,
    settings_text,
    with_lines,
)
from slaptorch.io.tables.parsing import dates
from slaptorch.io.tables.parsing.discovery import Source
from slaptorch.io.tables.parsing.schemas import ORDERS
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.rows.picks import keep_picks
from slaptorch.io.tables.settings.definition import READING, Settings, parse_settings
from slaptorch.io.tables.settings.files import Document
from slaptorch.model import DISTANCES, Instance
from slaptorch.runtime import InputError, Ints, counted, os_errors, require_choice

_MOST_TRIALS = 40
"""How often the tables are read in search of settings. Most sites need one to five readings."""


@dataclass(frozen=True)
class Inspection:
    """What was understood of an input. With a `refusal`, any `instance` was read under the `proposal`."""

    instance: Instance | None
    refusal: InputError | None = None
    findings: Findings = field(default_factory=Findings)
    figures: dict[str, Any] = field(default_factory=dict)  # as many as could be had
    # The owner's settings and those that were found to work, as TOML, if the owner's do not suffice.
    proposal: str | None = None
    has_settings: bool = False
    is_mendable: bool = True  # whether the proposal works, once the owner has made any choices in it


def inspect_input(path: Path, distance: str, layout: Path | None, settings: Path | None) -> Inspection:
    """As `read`, but problems in the input are returned rather than raised."""
    require_choice("distance", distance, DISTANCES)
    try:
        with os_errors(path, "cannot be read"):
            if benchmark_file(path):
                instance = read(path, distance, layout=layout)
                return Inspection(instance, figures=_figures(instance))
            return _inspect_tables(path, distance, settings)
    except InputError as refusal:
        return Inspection(None, refusal)


def _inspect_tables(path: Path, distance: str, settings: Path | None) -> Inspection:
    source = Source(path)
    given = fault = None
    try:
        given = source.settings(settings)
    except InputError as error:
        fault = error
    name = given.source if given else NO_SETTINGS.source
    sheets = source.sheets(_reading(name, given.content if given else {}))
    inspector = _Inspector(str(path), source.name, sheets, name, distance)
    found = inspector.proposing({}) if given is None else inspector.completing(given)
    return replace(found, refusal=fault or found.refusal, has_settings=bool(given or fault))


def _sound_part(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that say how to read the tables, without any that are faulty."""
    sound: dict[str, Any] = {}
    for name in (name for name in READING if name in given):
        with suppress(InputError):
            parse_settings("", {"start": "", **sound, name: given[name]})
            sound[name] = given[name]
    return sound


def _reading(source: str, given: Mapping[str, Any]) -> Settings:
    return parse_settings(source, {"start": ""} | _sound_part(given))


@dataclass(frozen=True)
class _Trial:
    """One reading, under some settings and the `guessed` lines for what those lack."""

    found: Inspection
    guessed: list[Line]

    @property
    def loses_orders(self) -> bool:
        """Whether a setting such as unknown_products left out many of the picks."""
        lost, picks = self.found.findings.lost_picks(Cause.SKIPPED)
        return matters(sum(rows.count for rows in lost), picks)


@dataclass(frozen=True)
class _Mending:
    """Remedies under which a site can be read. A choice has a line for each answer that works, switched
    off."""

    lines: list[Line]
    last: _Trial  # the reading that succeeded, with the first answer to each choice


@dataclass
class _Inspector:
    """Reads one site's tables under various settings."""

    source: str
    name: str
    sheets: Mapping[str, Sheet]
    settings_name: str
    distance: str
    trials: int = 0

    def completing(self, given: Document) -> Inspection:
        """The reading under the settings as they are, or else with the rest proposed."""
        try:
            checked = given.checked()
        except InputError as fault:
            with suppress(InputError):  # They may lack only what can be guessed, such as the depot.
                return self.proposing(given.content)
            return replace(self.proposing(_sound_part(given.content)), refusal=fault)
        own = self._read(checked)
        if own.instance:
            return own
        completed = self.proposing(given.content)
        if completed.instance is None:
            return completed
        findings = replace(completed.findings, problems=own.findings.problems)
        return replace(completed, refusal=own.refusal, findings=findings)

    def proposing(self, own: Mapping[str, Any]) -> Inspection:
        """The reading under the owner's settings, guesses for the rest, and the remedies that work."""
        trial = self._try(own)
        mending = self._mend(own, trial)
        if mending is None:
            return replace(
                self._with_figures(trial.found, own), proposal=settings_text(own, []), is_mendable=False
            )
        settings = with_lines(own, mending.lines)
        if all(line.is_on for line in mending.lines):
            trial = mending.last
        elif settings != own:
            trial = self._try(settings)
        proposal = settings_text(own, [*mending.lines, *trial.guessed])
        return replace(self._with_figures(trial.found, settings), proposal=proposal)

    def _mend(self, settings: Mapping[str, Any], trial: _Trial) -> _Mending | None:
        """Remedies that lead from a `trial` of `settings` to a reading, if there are any. Choices come first,
        since the other problems may be those of rows that the owner will leave out."""
        if trial.found.instance:
            return _Mending([], trial)
        for remedy in sorted(trial.found.findings.remedies, key=lambda remedy: not remedy.is_choice):
            if mending := self._mend_by(remedy, settings, trial):
                return mending
        return None

    def _mend_by(self, remedy: Remedy, settings: Mapping[str, Any], failed: _Trial) -> _Mending | None:
        working: list[tuple[list[Line], _Mending]] = []
        for answer in remedy.answers:
            lines = lines_of(answer.settings, answer.meaning)
            changed = with_lines(settings, lines)
            if changed == settings or self.trials >= _MOST_TRIALS:
                continue
            trial = self._try(changed)
            is_stuck = str(trial.found.refusal) == str(failed.found.refusal)
            if is_stuck or (rest := self._mend(changed, trial)) is None:
                continue
            if not remedy.is_choice:
                if "skip" in answer.settings.values() and rest.last.loses_orders:
                    continue
                return _Mending([*lines, *rest.lines], rest.last)
            working.append((lines, rest))
        if not working:
            return None
        offered = [
            line._replace(
                is_on=False, comment=f"{line.comment}: {counted(rest.last.found.figures['orders'], 'order')}"
            )
            for lines, rest in working
            for line in lines
        ]
        first = working[0][1]
        shared = [
            line
            for line in first.lines
            if all(line[:3] in [each[:3] for each in rest.lines] for _, rest in working)
        ]
        return _Mending([*offered, *shared], first.last)

    def _try(self, settings: Mapping[str, Any]) -> _Trial:
        self.trials += 1
        guessed = guesses(self.sheets, settings, _reading(self.settings_name, settings))
        # Where the tables show no floor there is no depot to guess, and the reading says what they lack.
        whole = {"start": [0, 0]} | with_lines(settings, guessed)
        return _Trial(self._read(parse_settings(self.settings_name, whole)), guessed)

    def _read(self, settings: Settings) -> Inspection:
        findings = Findings()
        try:
            instance = instance_from_sheets(
                self.source, self.name, self.sheets, settings, self.distance, findings
            )
        except InputError as refusal:
            return Inspection(None, refusal, findings)
        return Inspection(instance, None, findings, _figures(instance))

    def _with_figures(self, found: Inspection, settings: Mapping[str, Any]) -> Inspection:
        """A refused reading gets the figures of the orders, and their account if it ended before that."""
        if found.instance:
            return found
        with suppress(InputError):
            schema = replace(ORDERS.with_fields("location"), must_place=True)
            own = Findings()
            orders = Table(self.sheets["orders"], schema, _reading(self.settings_name, settings), own)
            if orders.has(*ORDERS.required):
                with suppress(InputError):
                    keep_picks(orders, None)
                if not found.findings.left_out:
                    found.findings.left_out = own.left_out
                    for table in (table for table in found.findings.tables if table.kind == "orders"):
                        table.used = len(orders)
                return replace(found, figures=_figures_of_picks(orders))
        return found


def _figures(instance: Instance) -> dict[str, Any]:
    """The figures by which an owner can tell at a glance whether a reading is right."""
    warehouse = instance.warehouse
    shelves = instance.warehouse.holds_stock
    is_drawn = warehouse.floor.shares_points  # A matrix's coordinates are only for the picture.
    return {
        "instance": instance.name,
        **_of_orders(np.diff(instance.orders.first), days_of(instance)),
        "waves": len(np.unique(instance.orders.wave)),
        "products": len(instance.products.index),
        "to_slot": len(instance.skus_to_slot),
        "locations": int(shelves.sum()),
        "empty_locations": len(np.setdiff1d(np.flatnonzero(shelves), instance.products.location)),
        "floor_size": np.ptp(warehouse.xy, axis=0).tolist() if is_drawn else None,
        "longest_way": None if is_drawn else _longest_way(instance),
        "unit": warehouse.unit_name,
    }


def _longest_way(instance: Instance) -> float:
    distances = instance.warehouse.distances
    return float(distances.max(where=distances <= instance.warehouse.longest_open, initial=0))


def _figures_of_picks(orders: Table) -> dict[str, Any]:
    """The figures of the picks alone, where the rest could not be read."""
    order, sku = (orders.cells(field).distinct() for field in ("order", "sku"))
    lines = np.unique(order.codes.astype(np.int64) * len(sku.values) + sku.codes) // max(1, len(sku.values))
    texts = orders.cells("date").values
    given = orders.settings.date_order
    spelling = dates.Spelling(given) if given else dates.spelling_of(texts)
    days = [str(dates.date_or_none(text, spelling.order) or "") for text in texts if spelling.likely]
    return {**_of_orders(np.bincount(lines), days), "products": len(sku.values)}


def _of_orders(sizes: Ints, days: Sequence[str]) -> dict[str, Any]:
    first = min(filter(None, days), default=None)
    last = max(filter(None, days), default=None)
    is_dated = first and last and dates.is_date(first) and dates.is_date(last)
    return {
        "orders": len(sizes),
        "lines": int(sizes.sum()),
        "lines_per_order": float(sizes.mean()) if len(sizes) else 0.0,
        "most_lines": int(sizes.max(initial=0)),
        "first_date": first,
        "last_date": last,
        "days_with_orders": len({*days} - {""}),
        "days": (dates.date(str(last), "ymd") - dates.date(str(first), "ymd")).days + 1 if is_dated else None,
    }
