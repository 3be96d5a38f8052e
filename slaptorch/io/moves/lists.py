"""The move list: its columns, and reading it back as a person has saved it.

It may come back in any form of table, sorted, filtered or added to, and with its moves ticked in many ways.
"""

import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from slaptorch.io.sheets.files import Contents, File
from slaptorch.io.sheets.sheet import Sheet
from slaptorch.io.tables.diagnostics.findings import Findings
from slaptorch.io.tables.parsing import dates, values
from slaptorch.io.tables.parsing.columns import Header, header_score
from slaptorch.io.tables.parsing.headings import simplified, words_of
from slaptorch.io.tables.parsing.schemas import Schema
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.settings.definition import Settings
from slaptorch.io.tables.words.cells import status_of
from slaptorch.model import Cart
from slaptorch.runtime import InputError, listing


class Column(NamedTuple):
    """A column of the list. It holds the `Move` field of that name, unless `reslotting` gives it a value."""

    name: str  # in the plain file, which scripts read
    heading: str = ""  # in the workbook; empty for one that is not shown there
    unit: str = ""  # "distance" or "cost", which the name then gives in brackets
    is_optional: bool = False  # whether it is left out if no move has a value


COLUMNS = (
    Column("step", "Step"),
    Column("chain", "Chain"),
    Column("sku", "Product"),
    Column("from", "From"),
    Column("to", "To"),
    Column("set_aside_first", "Set aside first"),
    Column("distance", unit="distance"),
    Column("effort", unit="cost"),
    Column("chain_saving", unit="cost"),
    Column("chain_effort", unit="cost"),
    Column("min_quantity", "Min", is_optional=True),
    Column("max_quantity", "Max", is_optional=True),
)
# The headings that only the workbook has.
DONE = "Done"
DESCRIPTION = "Description"
REASON = "Why"

_MOVES = Schema("moves", ("sku", "to"), ("from",))
_ALSO_CALLED = {"from": "old_location", "to": "new_location"}  # as in the table for a WMS
_OWN = {
    simplified(name)
    for column in COLUMNS
    for name in (column.name, column.heading, DESCRIPTION, REASON)
    if name
}
_CHAIN_SAVING = re.compile(r"chain[ _-]*saving\s*(?:\((.*)\))?", re.IGNORECASE)  # with its unit

_CHECK_MARKS = "\u2713\u2714\u2705\u2611\u2612\u221a\U0001f5f8\U0001f5f9\u00d7"
# In the Wingdings fonts, these letters show as a check mark and a ticked box.
_YES = {*_CHECK_MARKS, "\u00fc", "\u00fe", "ok", "okay", "v", "j", "+", "moved", "[x]"}
_NO = {"\u2610", "-", "\u2013", "[]", "[ ]", "skip", "skipped", "later", "todo", "to do", "not moved"}
_BIT = re.compile(r"([01])(?:[.,]0+)?")
_TIME = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?")
_DAY_OF_NO_YEAR = re.compile(rf"\d\d?[./]\d\d?\.|\d\d?/\d\d?|\d\d?[ .-]+(?:{'|'.join(dates.MONTHS)})\.?")
_DONE_WORDS = {
    "done",
    "tick",
    "ticked",
    "check",
    "checked",
    "complete",
    "completed",
    "finished",
    "moved",
    "ok",
}


class Row(NamedTuple):
    """One move, with its ids as the file spells them."""

    number: int  # as a spreadsheet shows it
    chain: str  # empty if the list has no chains
    sku: str
    source: str | None  # empty for a new product; None if the list does not say
    target: str
    is_ticked: bool


class Promise(NamedTuple):
    """What a list says that its moves save. The plain list has the savings, and the workbook the verdict."""

    savings: dict[str, float] | None  # by chain; None if the list has no such column
    unit: str  # of the savings; empty if the list names none
    verdict: str


class MoveSheet(NamedTuple):
    """A move list."""

    name: str  # for messages
    rows: list[Row]
    tick_column: str | None  # what to call it; None if there is none, and then every row counts as ticked
    promise: Promise


def read_move_list(path: Path, *, all_done: bool = False, encoding: str | None = None) -> MoveSheet:
    """Read a list that any version of `reslot` wrote, or one with just a product and a new location.

    Args:
        path: A text table or a workbook.
        all_done: Take every move as done, whatever ticks there are.
        encoding: That of the site's tables, which a spreadsheet there saves in too.

    Raises:
        InputError: With the row and column of every cell that is faulty or could be read in two ways.
    """
    settings = Settings(str(path), "", "", Cart(), columns=_ALSO_CALLED)
    contents = Contents(File.at(path))
    table = Table(_sheet_of_moves(contents, settings, encoding), _MOVES, settings, Findings())
    if not table.has(*_MOVES.required):
        raise InputError(
            f"{table.name}: is no move list: it needs the columns 'sku' and 'to', but has "
            f"{table.header.listed}"
        )
    table.leave_out(table.unfilled(), "remarks", None)
    skus = table.parsed("sku", str, required=True).tolist()
    targets = table.parsed("to", str, required=True).tolist()
    sources = table.parsed("from", str).tolist()
    chain_column = table.header.position("chain")
    chains = [""] * len(table) if chain_column is None else table.column(chain_column).tolist()
    tick_column = None if all_done else _tick_column(table)
    done = [True] * len(table) if tick_column is None else _ticks(table, tick_column)
    table.findings.raise_any()
    rows = [
        Row(
            number=table.number(row),
            chain=chains[row],
            sku=skus[row] or "",
            source=(sources[row] or "") if table.has("from") else None,
            target=targets[row] or "",
            is_ticked=done[row],
        )
        for row in range(len(table))
    ]
    tick_name = None if tick_column is None else _called(table, tick_column)
    return MoveSheet(table.name, rows, tick_name, _promise(contents, table, chains))


def _promise(contents: Contents, table: Table, chains: list[str]) -> Promise:
    """A saving that is no number is left out: it is only kept on record, and must not stop the moves."""
    summary = (contents.workbook or {}).get("Summary")
    verdict = next(iter(summary.head.values()), [""])[0] if summary else ""
    savings: dict[str, float] | None = None
    unit = ""
    for column, heading in enumerate(table.header.cells):
        if found := _CHAIN_SAVING.fullmatch(unicodedata.normalize("NFKC", heading)):
            savings = {}
            unit = (found[1] or "").lower()
            for chain, cell in zip(chains, table.column(column).tolist(), strict=True):
                with suppress(ValueError):
                    savings[chain] = values.number(cell.removesuffix(unit).strip(), None)
    return Promise(savings, unit, verdict)


def _sheet_of_moves(contents: Contents, settings: Settings, encoding: str | None) -> Sheet:
    path = contents.name
    if (workbook := contents.sheets(encoding)) is None:
        return contents.table(
            None if contents.is_unicode else encoding, lambda cells: header_score(_MOVES, cells, _ALSO_CALLED)
        )
    lists = [
        title
        for title, sheet in workbook.items()
        if Header(sheet, _MOVES, settings).columns.keys() >= {*_MOVES.required}
    ]
    if len(lists) > 1:
        raise InputError(f"{path}: the sheets {listing(lists)} could each be the move list; keep one")
    if not lists:
        raise InputError(f"{path}: is no move list: no sheet has the columns 'Product' and 'To'")
    return workbook[lists[0]]


def _tick_column(table: Table) -> int | None:
    """The column with a heading such as Done, or else the only added column if it holds nothing but ticks."""
    headings = table.header.cells
    width = max(len(headings), table.widths.max(initial=0))
    added = [
        at
        for at in range(width)
        if at not in table.header.columns.values()
        and simplified(headings[at] if at < len(headings) else "") not in _OWN
    ]
    headed = [at for at in added if at < len(headings) and _heads_ticks(headings[at])]
    filled = [at for at in added if any(table.column(at).values)]
    if headed:
        return min(headed, key=lambda at: (at not in filled, len(headings[at])))
    if len(filled) > 1 or not all(_holds_ticks(table, at) for at in filled):
        columns = " or ".join(_called(table, at) for at in filled)
        raise InputError(
            f"{table.name}: no column is headed 'Done', and {columns} may tell which moves were made; head "
            "the column of ticks 'Done', or if every move was made, run `apply` with --all"
        )
    return filled[0] if filled else None


def _holds_ticks(table: Table, column: int) -> bool:
    """Dates are no ticks here: they may be when the moves are due."""
    try:
        return all(is_ticked(cell) is not None and len(cell) < 6 for cell in table.column(column).values)
    except ValueError:
        return False


def _ticks(table: Table, column: int) -> list[bool]:
    done = []
    for row, cell in enumerate(table.column(column).tolist()):
        try:
            done.append(is_ticked(values.sound(cell)))
        except ValueError as error:
            done.append(False)
            table.findings.problems.append(
                f"{table.name}, row {table.number(row)}, {_called(table, column)}: {cell[:60]!r} {error}"
            )
    return done


def _called(table: Table, column: int) -> str:
    heading = table.header.cells[column] if column < len(table.header.cells) else ""
    return f"column {heading!r}" if heading else f"column {column + 1}"


def is_ticked(cell: str) -> bool:
    """Whether a cell of the tick column says done: x, yes, TRUE, 1, a check mark, a date and their like.

    Raises:
        ValueError: If it says neither that nor the opposite. A remark or a cross could mean either.
    """
    text = unicodedata.normalize("NFKC", cell).casefold().replace("\ufe0f", "")  # Emoji may end with that.
    if text in _YES or text in _NO:
        return text in _YES
    if bit := _BIT.fullmatch(text):
        return bit[1] == "1"
    if len(text) > 5 and dates.is_placeholder(cell):  # such as 00.00.0000
        return False
    if _TIME.fullmatch(text) or _DAY_OF_NO_YEAR.fullmatch(text) or dates.is_date(cell):
        return True
    # One word, perhaps after a "not": in a sentence, "done" may be about anything.
    status = status_of(cell) if len(text.split()) == 1 or text.startswith("not ") else ""
    if status in ("done", "open", "cancelled"):
        return status == "done"
    try:
        return values.flag(text)
    except ValueError:
        raise ValueError(
            "is neither a tick nor empty; write x if the move is done, or clear the cell"
        ) from None


def _heads_ticks(heading: str) -> bool:
    """Whether a heading is such as Done, Date done, Status or a check mark, in any language that is known."""
    words = {*words_of(heading)}
    return (
        bool(words & _DONE_WORDS or words == {"status"} or {*heading} & {*_CHECK_MARKS}) and "by" not in words
    )
