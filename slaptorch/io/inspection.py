"""Reading an input to see how it is understood, also where that fails."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from slaptorch.io.sources import benchmark_file, read
from slaptorch.io.tables.assembly import instance_from_sheets
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.diagnostics.proposal import NO_SETTINGS, propose_settings
from slaptorch.io.tables.parsing.discovery import Source
from slaptorch.io.tables.settings.definition import Settings, parse_settings
from slaptorch.model.floors.racks import DISTANCES
from slaptorch.model.instance import Instance
from slaptorch.runtime.errors import InputError, require_choice
from slaptorch.runtime.files import os_errors


@dataclass(frozen=True)
class Inspection:
    """Either an `instance` or a `refusal`, and what was found on the way."""

    instance: Instance | None
    refusal: InputError | None = None
    findings: Findings = field(default_factory=Findings)
    proposal: str | None = None  # the settings that were used, as TOML, if the tables have none


def inspect(path: Path, distance: str, layout: Path | None, settings: Path | None) -> Inspection:
    """As `read`, but problems within tables are returned rather than raised."""
    require_choice("distance", distance, DISTANCES)
    with os_errors(path, "cannot be read"):
        if benchmark_file(path):
            return Inspection(read(path, distance, layout=layout))
        source = Source(path)
        given = source.settings(settings)
        sheets = source.sheets(given or NO_SETTINGS)

    def attempt(settings: Settings, proposal: str | None = None) -> Inspection:
        findings = Findings()
        try:
            instance = instance_from_sheets(str(path), source.name, sheets, settings, distance, findings)
        except InputError as refusal:
            return Inspection(None, refusal, findings, proposal)
        return Inspection(instance, None, findings, proposal)

    def proposing(proposal: str) -> Inspection:
        return attempt(parse_settings(NO_SETTINGS.source, tomllib.loads(proposal)), proposal)

    if given:
        return attempt(given)
    first = proposing(propose_settings(sheets))
    if first.refusal is None:
        return first
    return proposing(propose_settings(sheets, [*first.findings.problems, *first.findings.doubts]))
