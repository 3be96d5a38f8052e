"""`slaptorch apply`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from slaptorch.cli import console, options
from slaptorch.runtime import counted

if TYPE_CHECKING:
    from slaptorch.io import Applied


def apply(
    path: Annotated[Path, Argument(metavar="SITE", help="A folder of tables, a workbook or a CSV export.")],
    moves_file: Annotated[Path, Argument(metavar="MOVES", help="The move list or workbook, with its ticks.")],
    out: Annotated[
        Path | None, Option(help="Write the product table to this file; by default, a new one in the site.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the site's own product table; or with --out, that file.")
    ] = False,
    all_done: Annotated[bool, Option("--all", help="Take every move as done, ticked or not.")] = False,
    every_row: Annotated[
        bool,
        Option("--every-row", help="Move all the rows that a product has in a bin, however they differ."),
    ] = False,
    wms: options.Wms = None,
    wms_headings: options.WmsHeadings = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Record the ticked moves of a move list in the site's product table. Only the locations change."""
    from slaptorch.io import ApplyOptions, apply_move_list

    asked = ApplyOptions(
        out=out,
        overwrite=overwrite,
        all_done=all_done,
        every_row=every_row,
        wms=wms,
        wms_headings=wms_headings,
        settings=settings,
    )
    applied = apply_move_list(path, moves_file, asked)
    facts = {
        "applied": [row.number for row in applied.tally.made],
        "already_applied": [row.number for row in applied.tally.known],
        "not_ticked": [row.number for row in applied.tally.open],
        "warnings": applied.warnings,
        "written": [str(each) for each in applied.written],
        "backup": applied.backup,
    }
    console.report(as_json, facts, _lines(applied))


def _lines(applied: "Applied") -> Iterator[str]:
    from slaptorch.io import numbered

    moves = applied.moves
    tally = applied.tally
    if tally.made:
        yield f"Applied {len(tally.made):,} of the list's {counted(len(moves.rows), 'row')}."
    elif moves.rows:
        yield "Nothing to apply: the stock shows every ticked move already."
    else:
        yield "Nothing to apply: the list is empty."
    yield from (f"Warning: {warning}" for warning in applied.warnings)
    if moves.rows:
        yield f"Ticks: {moves.tick_column or 'none are read, so every move counts as done'}"
    if tally.known:
        yield f"In the stock already: {numbered(tally.known)}"
    if tally.open:
        yield f"Not ticked: {numbered(tally.open)}"
    yield from console.written(*applied.written)
    if applied.backup:
        yield f"The table as it was is kept as {applied.backup}"
    if applied.how_to_use:
        yield f"The site does not use it yet: {applied.how_to_use}"
