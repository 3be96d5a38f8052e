"""The columns that tell which rows count, and the settings that keep or drop rows by them."""

import re
from collections.abc import Iterable

from slaptorch.io.sheets.coded import Coded
from slaptorch.io.tables.parsing.table import Table
from slaptorch.io.tables.parsing.values import identifier
from slaptorch.io.tables.settings.filters import FILTERS
from slaptorch.runtime import Bools, listing


def filter_rows(table: Table) -> None:
    """Apply `keep_rows` and `drop_rows`."""
    for rule in table.settings.filters.get(table.schema.kind, ()):
        if (position := table.header.position(rule.column)) is None:
            table.findings.problems.append(
                f"{table.header.place}: no column {rule.column!r}, which {rule.setting} in "
                f"{table.settings.source} names, among {table.header.listed}; spell it as the header does"
            )
            continue
        table.note_mention(position)
        column = table.column(position)
        listed = matching(column, rule.values)
        if rule.setting == "keep_rows" and len(table) and not listed.any():
            table.findings.problems.append(
                f"{table.name}, column {rule.column!r}: no row has {listing(rule.values)}, which keep_rows "
                f"in {table.settings.source} asks for; name one of its values, such as "
                f"{listing(column.distinct().values[:3])}"
            )
            continue
        table.leave_out(listed != (rule.setting == "keep_rows"), f"by {rule.setting}", position)


def matching(column: Coded[str], patterns: Iterable[str]) -> Bools:
    """[rows] whether a cell is one of `patterns`, in any case and with * for any text."""
    either = (".*".join(map(re.escape, identifier(each).split("*"))) for each in patterns)
    pattern = re.compile("|".join(["(?!)", *either]), re.IGNORECASE | re.DOTALL)
    return column.mask(lambda cell: pattern.fullmatch(identifier(cell)))


def filtered(table: Table, *settings: str) -> list[int]:
    """The columns that one of `settings` names, or either. Their owner has said what their values mean."""
    rules = table.settings.filters.get(table.schema.kind, ())
    found = (table.header.position(rule.column) for rule in rules if rule.setting in (settings or FILTERS))
    return [position for position in found if position is not None]
