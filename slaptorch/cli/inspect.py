"""`slaptorch inspect`."""

import io
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import slaptorch as st
from slaptorch.cli import console, options
from slaptorch.runtime import InputError, counted, listing, require_choice, require_writable, write_file

if TYPE_CHECKING:
    from slaptorch import Instance
    from slaptorch.io import Inspection


def inspect(
    path: options.Source,
    plot: Annotated[Path | None, Option(help="Draw the floor in this .png, .svg or .pdf file.")] = None,
    save_settings: Annotated[
        Path | None, Option(help="Write the proposed settings to this new file.")
    ] = None,
    distance: options.Distance = "exact",
    layout: options.Layout = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Show how the input is understood, without solving. Propose the settings that are missing."""
    from slaptorch.io import input_files, inspect_input

    if plot:
        require_choice("the suffix of --plot", plot.suffix.lower(), (".png", ".svg", ".pdf"))
    if save_settings and save_settings.exists():
        raise InputError(f"{save_settings}: is there already; name a new file for --save-settings")
    found = inspect_input(path, distance, layout, settings)
    if found.instance or found.proposal:
        require_writable(plot, save_settings, inputs=[*input_files(path, settings), layout, settings])
    if save_settings and found.proposal:
        write_file(save_settings, found.proposal)
    elif save_settings and not found.refusal:
        raise InputError(f"{path}: needs no proposed settings; leave out --save-settings")
    if plot and found.instance:
        _draw(found.instance, plot)
    facts = {
        "tables": [asdict(table) for table in found.findings.tables],
        **found.figures,
        "left_out": [asdict(rows) for rows in found.findings.left_out],
        "warnings": [*found.findings.choices, *found.findings.doubts],
        "problems": list(dict.fromkeys(found.findings.problems))
        or ([str(found.refusal)] if found.refusal else []),
        "proposed_settings": found.proposal,
    }
    written = console.written(plot if found.instance else None, save_settings if found.proposal else None)
    console.report(as_json, facts, [*_lines(found), *written])
    if found.refusal:
        raise found.refusal


def _draw(instance: "Instance", path: Path) -> None:
    picture = io.BytesIO()
    axes = st.report.plot_floor(instance)
    axes.set_axis_on()  # The scale shows a wrong unit or measurement.
    axes.set_xlabel(instance.warehouse.unit_name, parse_math=False)
    figure = axes.get_figure()
    figure.savefig(picture, format=path.suffix.lower()[1:], dpi=150, bbox_inches="tight")  # type: ignore[union-attr]
    write_file(path, picture.getvalue())


def _figures(figures: dict[str, Any]) -> Iterator[str]:
    yield f"Read as {figures['instance']}:" if "instance" in figures else "Understood so far:"
    lines = [
        "orders      {orders:,}, with {lines:,} lines once repeats of a product are added up",
        "lines       {lines_per_order:,.1f} per order, and at most {most_lines:,}",
    ]
    if "instance" in figures:
        lines += [
            *_when(figures),
            "products    {products:,}, of which {to_slot:,} to slot",
            "locations   {locations:,}, of which {empty_locations:,} empty",
            "floor       {floor_size[0]:,.1f} by {floor_size[1]:,.1f} {unit}"
            if figures["floor_size"]
            else "floor       given distances of up to {longest_way:,.1f} {unit}",
        ]
    else:
        if figures["first_date"]:
            lines.append("dates       " + _span(figures))
        lines.append("products    {products:,} ordered")
    unit = figures.get("unit") or 'units; name them in the settings, as unit = "m"'
    yield from (f"  {line.format_map(figures | {'unit': unit})}" for line in lines)


def _when(figures: dict[str, Any]) -> Iterator[str]:
    """A wave is the orders that may share carts. Where that is a day's, they are called days."""
    if not figures["first_date"]:
        yield "days        not known: the orders have no dates"
    else:
        yield "days        {days_with_orders:,} with orders, " + _span(figures)
    if figures["waves"] != max(1, figures["days_with_orders"]):
        yield "waves       {waves:,}; orders share a cart only within a wave"


def _span(figures: dict[str, Any]) -> str:
    length = f", a span of {counted(figures['days'], 'day')}" if figures["days"] else ""
    return "from {first_date} to {last_date}" + length


def _lines(found: "Inspection") -> Iterator[str]:
    for table in found.findings.tables:
        yield f"{table.kind.capitalize()}: {table.name}"
        yield f"  {found.findings.account_of(table)}"
        yield from (f"  {field:<11} from {heading!r}" for field, heading in table.columns.items())
        if table.unused:
            yield f"  not used: {listing(table.unused, 20)}"
    if found.figures:
        yield from _figures(found.figures)
    warnings = [*found.findings.choices, *found.findings.doubts]
    for title, entries in (("Left out:", found.findings.left_out), ("Warnings:", warnings)):
        if entries:
            yield title
            yield from (f"  {entry}" for entry in entries)
    if not found.proposal:
        return
    lack = "The settings do not suffice" if found.has_settings else "There is no warehouse.toml"
    if not found.is_mendable:
        yield f"{lack}, and none were found under which the tables can be read and keep their orders."
        return
    if found.instance:
        yield f"{lack}. The tables were read with these; --save-settings FILE writes them:"
    else:
        yield f"{lack}. Each answer below was tried, and works."
        yield "Write them with --save-settings FILE, and remove the # before the one that holds:"
    yield ""
    yield found.proposal
