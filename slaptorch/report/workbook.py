"""The shift leader's workbook: the verdict on its first sheet, and the moves to tick off on its second."""

import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from slaptorch.io import DONE, write_cell
from slaptorch.model import Instance, require_instance
from slaptorch.report.move_list import MoveTable, move_list
from slaptorch.report.summary import Summary, reslot_summary
from slaptorch.reslotting import Reslotting
from slaptorch.runtime import InputError, PathLike, blame, write_file

_INSTRUCTIONS = (
    f"Put an x under {DONE} for each move that is made, and send this file back.",
    "Do a chain from top to bottom, or leave it out whole. The best chains come first.",
    "Where a product is to be set aside first, take it out of the bin; its own move follows.",
)
_LINE_POINTS = 15  # the height of a line
_TEXT_POINTS = 11  # the size of its text
_WIDEST = 44  # letters in a column, beyond which its text wraps
_SUMMARY_WIDTHS = 28, 28, 76
_A4 = 9


def write_workbook(path: PathLike, instance: Instance, result: Reslotting) -> None:
    """Write the moves as a workbook to hand out. `slaptorch apply` reads it back with its ticks.

    The first sheet has the verdict, any warning and the figures. The second has the moves in working order,
    each with a cell to tick, the product's description if the tables have one, and a short reason.

    Args:
        path: The file to write, which ends in ".xlsx".
        instance: The site that was re-slotted.
        result: What `reslot` returned for it.

    Raises:
        InputError: If the file cannot be written, or the result is for another instance.
    """
    require_instance(instance)
    import xlsxwriter

    require_workbook(path)
    table = move_list(instance, result)
    instructions = [*_INSTRUCTIONS, table.legend] if result.chains else []
    with blame(path), xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        _summary_sheet(book, instance.name, reslot_summary(instance, result), instructions)
        _moves_sheet(book, table)
    write_file(path, buffer.getvalue())


def require_workbook(path: PathLike | None) -> None:
    """Refuse a name under which a spreadsheet would not open a workbook."""
    if path is not None and Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path}: a workbook's name must end in .xlsx")


def _moves_sheet(book: Any, table: MoveTable) -> None:
    """Write the moves, with an empty cell to tick before each one's reason."""
    sheet = _printable_sheet(book, "Moves")
    headings = [*table.headings[:-1], DONE, table.headings[-1]]
    chains = [[[*row[:-1], "", row[-1]] for row in chain] for chain in table.chains]
    rows = [row for chain in chains for row in chain]
    head = book.add_format({"bold": True, "bg_color": "#1c2630", "font_color": "white", "border": 1})
    widths = [
        min(_WIDEST, 3 + max(len(str(cell)) for cell in column))
        for column in zip(headings, *rows, strict=True)
    ]
    for column, (heading, width) in enumerate(zip(headings, widths, strict=True)):
        sheet.set_column(column, column, max(width, len(heading) + 5))  # The filter's button needs room.
        write_cell(sheet, 0, column, heading, head)
    plain = {"border": 1, "border_color": "#aab3bd", "align": "left", "valign": "vcenter", "text_wrap": True}
    # Shading tells the chains apart. Ids are text cells, so that they stay whole if someone retypes one.
    styles = [
        [book.add_format(plain | shade | kind) for kind in ({}, {"num_format": "@"})]
        for shade in ({}, {"bg_color": "#eef2f6"})
    ]
    shaded = ((row, number % 2) for number, chain in enumerate(chains) for row in chain)
    for number, (row, shade) in enumerate(shaded, 1):
        sheet.set_row(number, 5 + _height(zip(map(str, row), widths, strict=True)))
        for column, cell in enumerate(row):
            write_cell(sheet, number, column, cell, styles[shade][isinstance(cell, str) and bool(cell)])
    sheet.autofilter(0, 0, len(rows), len(headings) - 1)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)


def _summary_sheet(book: Any, name: str, summary: Summary, instructions: list[str]) -> None:
    sheet = _printable_sheet(book, "Summary")
    for column, width in enumerate(_SUMMARY_WIDTHS):
        sheet.set_column(column, column, width)
    for number, (cells, look) in enumerate(_summary_rows(name, summary, instructions)):
        style = book.add_format({"text_wrap": True, "valign": "top"} | look)
        widths = _SUMMARY_WIDTHS if len(cells) > 1 else [sum(_SUMMARY_WIDTHS)]
        if len(cells) == 1:
            sheet.merge_range(number, 0, number, len(_SUMMARY_WIDTHS) - 1, "", style)
        sheet.set_row(
            number, 3 + _height(zip(cells, widths, strict=True), look.get("font_size", _TEXT_POINTS))
        )
        for column, cell in enumerate(cells):
            write_cell(sheet, number, column, cell, style)


def _summary_rows(
    name: str, summary: Summary, instructions: list[str]
) -> Iterator[tuple[list[str], dict[str, Any]]]:
    """The cells of each row of the summary, and their format. A single cell spans the sheet."""
    yield [summary.verdict], {"bold": True, "font_size": 15}
    for warning in summary.warnings:
        yield [f"Warning: {warning}"], {"bold": True, "font_color": "#7a1212", "bg_color": "#fdecea"}
    for text in (f"Site: {name}", "", *instructions, ""):
        yield [text], {}
    for title, value, notes in (*summary.figures, *summary.potentials):
        yield [title, value, "\n".join(notes)], {"top": 1, "top_color": "#aab3bd"}
    for remark in ("", *summary.remarks):
        yield [remark], {"font_color": "#56626e"}


def _printable_sheet(book: Any, title: str) -> Any:
    sheet = book.add_worksheet(title)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&CPage &P of &N")
    return sheet


def _height(cells: Iterable[tuple[str, int]], points: int = _TEXT_POINTS) -> float:
    """The height of a row of texts, each with its width. No spreadsheet fits a row to a merged cell."""
    scale = points / _TEXT_POINTS
    lines = max(
        sum(math.ceil(max(1, len(line)) * scale**2 / width) for line in text.split("\n"))
        for text, width in cells
    )
    return lines * _LINE_POINTS * scale
