"""What a reading of tables has to tell their owner: which rows count, and what is doubtful or wrong."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from slaptorch.io.tables.settings.filters import as_toml
from slaptorch.runtime import InputError, InputWarning, counted, listing

EXAMPLES = 4
"""How many cases of one kind a message shows."""
FEWEST_THAT_MATTER = 3
"""One or two rows are a large share of a small table, but show no pattern."""
USUAL_SHARE = 0.1
"""The share of the picks that may be lost, or in doubt, before a reading stops."""


def matters(count: int, total: int, share: float = USUAL_SHARE) -> bool:
    """Whether `count` rows of `total` are enough to change a result much."""
    return count >= FEWEST_THAT_MATTER and count > share * total


class Cause(StrEnum):
    """How sure it is that rows which were left out are no picks."""

    EXPLAINED = "explained"  # The rows say so, as cancelled ones do, or the owner chose them by a filter.
    SKIPPED = "skipped"  # They may be picks, but a setting such as unknown_products allows losing them.
    UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class LeftOut:
    """The rows of one table that were left out for one reason."""

    table: str
    reason: str
    count: int
    example: str
    cause: Cause = Cause.EXPLAINED

    def __str__(self) -> str:
        such_as = "such as " if self.count > 1 else ""
        return f"{self.table}: left out {counted(self.count, 'row')} ({self.reason}), {such_as}{self.example}"


@dataclass
class TableUse:
    """How a table was understood."""

    kind: str
    name: str
    read: int  # rows below the header, without empty ones and repeats of the header
    rows: int  # the same without ruled lines and totals
    used: int
    columns: dict[str, str] = field(default_factory=dict)  # field to heading
    unused: list[str] = field(default_factory=list)


class Answer(NamedTuple):
    """Settings that would settle a problem, and what they say about the site."""

    settings: Mapping[str, Any]  # with the structure of warehouse.toml
    meaning: str


@dataclass(frozen=True)
class Remedy:
    """The answers to one problem, which `inspect` tries before it offers any."""

    answers: Sequence[Answer]
    is_choice: bool  # Only the owner can tell which is right. Otherwise the first that works will do.


@dataclass
class Findings:
    """Everything is collected before anything is raised, so that one round of edits can mend it all."""

    tables: list[TableUse] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)  # of one column where another could be meant
    doubts: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    remedies: list[Remedy] = field(default_factory=list)
    # The columns that a setting or a question names, by the table's name and the heading.
    mentioned: set[tuple[str, str]] = field(default_factory=set)
    # A problem in a column that can be done without, by the table's kind and the column's heading.
    dispensable: dict[tuple[str, str], str] = field(default_factory=dict)

    def offer(self, *answers: Answer, is_choice: bool = False) -> None:
        """Note settings that may settle a problem."""
        remedy = Remedy(answers, is_choice)
        if answers and remedy not in self.remedies:
            self.remedies.append(remedy)

    def ask(self, question: str, answers: Sequence[Answer], *, stops: bool) -> None:
        """Note a question with the setting for each answer: as a problem if it `stops`, else as a warning."""
        lines = [f"{question}; say which holds, above the first [section] of the settings:"]
        for answer in answers:
            first, *others = as_toml(answer.settings).splitlines()
            lines.append(f"    {first}  # {answer.meaning}")
            lines += [f"    {line}  # with the line above" for line in others]
        if stops:
            self.problems.append("\n".join(lines))
            self.offer(*answers, is_choice=True)
        else:
            self.doubts.append("\n".join(lines))

    def lost_picks(self, *causes: Cause) -> tuple[list[LeftOut], int]:
        """The rows of the orders that were left out for `causes`, and how many picks there are with them."""
        for table in self.tables:
            if table.kind == "orders":
                lost = [rows for rows in self.left_out if rows.table == table.name and rows.cause in causes]
                return lost, table.used + sum(rows.count for rows in lost)
        return [], 0

    def account_of(self, table: TableUse) -> str:
        """A table's rows as read, used and left out, by reason."""
        counts: dict[str, int] = {}
        for rows in self.left_out:
            if rows.table == table.name:
                counts[rows.reason] = counts.get(rows.reason, 0) + rows.count
        account = f"{counted(table.read, 'row')} read, {table.used:,} used"
        if not counts:
            return account
        reasons = "; ".join(f"{count:,}: {reason}" for reason, count in counts.items())
        return f"{account}, {sum(counts.values()):,} left out ({reasons})"

    def raise_any(self) -> None:
        """Raise all problems so far as one `InputError`, with the choices that may have caused them."""
        lines = list(dict.fromkeys(self.problems))
        if len(lines) > 1:
            lines.insert(0, f"{len(lines)} problems:")
        if lines:
            raise InputError("\n".join([*lines, *(f"note: {choice}" for choice in self.choices)]))

    def clear(self) -> None:
        """Forget everything, before a second reading."""
        for found in vars(self).values():
            found.clear()


@contextmanager
def announced() -> Iterator[Findings]:
    """Findings that become notes and, if the reading succeeds, warnings to the public function's caller."""
    findings = Findings()
    try:
        yield findings
    finally:
        for table in findings.tables:
            logging.getLogger("slaptorch.rows").debug("%s: %s", table.name, findings.account_of(table))
            unused = [heading for heading in table.unused if (table.name, heading) not in findings.mentioned]
            if unused and table.columns:
                logging.getLogger("slaptorch").info(
                    "%s: not using column %s", table.name, listing(unused, 20)
                )
    for message in (*findings.choices, *findings.left_out, *findings.doubts):
        warnings.warn(str(message), InputWarning, stacklevel=4)


def like_cases(count: int, noun: str, others: list[str]) -> str:
    """What follows the first of `count` cases in a message: the count, and some of the `others`."""
    return f" ({counted(count, noun)} in all, also {', '.join(others[: EXAMPLES - 1])})" if count > 1 else ""
