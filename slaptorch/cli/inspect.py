"""`slaptorch inspect`."""

import io
import re
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.runtime.errors import InputError, counted, listing, require_choice
from slaptorch.runtime.files import require_writable, write_file

if TYPE_CHECKING:
    from slaptorch import Instance
    from slaptorch.io.inspection import Inspection


def inspect(
    path: options.Source,
    plot: Annotated[Path | None, Option(help="Draw the floor in this .png, .svg or .pdf file.")] = None,
    save_settings: Annotated[
        Path | None, Option(help="Write the proposed settings to this new file, if the tables have none.")
    ] = None,
    distance: options.Distance = "exact",
    layout: options.Layout = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Show how the input is understood, without solving. Propose a warehouse.toml if there is none."""
    from slaptorch.io import inspection
    from slaptorch.io.sources import input_files

    if plot:
        require_choice("the suffix of --plot", plot.suffix.lower(), (".png", ".svg", ".pdf"))
    if save_settings and save_settings.exists():
        raise InputError(f"{save_settings}: is there already; name a new file for --save-settings")
    require_writable(plot, save_settings, inputs=[*input_files(path, settings), layout, settings])
    found = inspection.inspect(path, distance, layout, settings)
    if save_settings:
        if found.proposal is None:
            raise InputError(f"{path}: needs no proposed settings; leave out --save-settings")
        write_file(save_settings, found.proposal)
    if plot and found.instance:
        _draw(found.instance, plot)
    counts = _counts(found.instance) if found.instance else {}
    facts = {
        "tables": [asdict(table) for table in found.findings.tables],
        **counts,
        "left_out": [asdict(rows) for rows in found.findings.left_out],
        "warnings": [*found.findings.choices, *found.findings.doubts],
        "problems": found.findings.problems or [str(found.refusal)] * bool(found.refusal),
        "proposed_settings": found.proposal,
    }
    written = console.written(plot if found.instance else None, save_settings)
    console.report(as_json, facts, [*_lines(found, counts), *written])
    if found.refusal:
        raise found.refusal


def _draw(instance: "Instance", path: Path) -> None:
    picture, axes = io.BytesIO(), st.report.plot_floor(instance)
    axes.set_axis_on()  # The scale shows a wrong unit or measurement.
    axes.set_xlabel(instance.warehouse.unit_name, parse_math=False)
    figure = axes.get_figure()
    figure.savefig(picture, format=path.suffix.lower()[1:], dpi=150, bbox_inches="tight")  # type: ignore[union-attr]
    write_file(path, picture.getvalue())


def _counts(instance: "Instance") -> dict[str, Any]:
    days = [found[0] for name in instance.orders.wave_names if (found := re.match(r"\d{4}-\d\d-\d\d", name))]
    storage, location = instance.warehouse.holds_stock, instance.products.location
    return {
        "instance": instance.name,
        "orders": len(instance.orders.ids),
        "lines": len(instance.orders.product),
        "waves": len(set(instance.orders.wave.tolist())),
        "first_date": min(days, default=None),
        "last_date": max(days, default=None),
        "products": len(instance.products.index),
        "to_slot": len(instance.skus_to_slot),
        "locations": int(storage.sum()),
        "empty_locations": len(set(storage.nonzero()[0].tolist()) - set(location.tolist())),
    }


def _lines(found: "Inspection", counts: dict[str, Any]) -> Iterator[str]:
    for table in found.findings.tables:
        yield f"{table.kind.capitalize()}: {table.name} ({counted(table.rows, 'row')})"
        yield from (f"  {field:<11} from {heading!r}" for field, heading in table.columns.items())
        if table.unused:
            yield f"  not used: {listing(table.unused, 20)}"
    if counts:
        dates = " from {first_date} to {last_date}" if counts["first_date"] else ", without dates"
        yield f"Read as {counts['instance']}:"
        yield from (
            line.format_map(counts)
            for line in (
                "  orders      {orders:,}, with {lines:,} lines once repeats of a product are added up",
                "  waves       {waves:,}" + dates,
                "  products    {products:,}, of which {to_slot:,} to slot",
                "  locations   {locations:,}, of which {empty_locations:,} empty",
            )
        )
    warnings = [*found.findings.choices, *found.findings.doubts]
    for title, entries in (("Left out:", found.findings.left_out), ("Warnings:", warnings)):
        if entries:
            yield title
            yield from (f"  {entry}" for entry in entries)
    if found.proposal:
        yield "There is no warehouse.toml, so these settings were used; --save-settings FILE writes them:"
        yield ""
        yield found.proposal
