"""What `slaptorch replay` prints: lines for people, and facts for scripts."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from slaptorch.cli import console
from slaptorch.model import Instance
from slaptorch.report import limits_table, periods_table, replay_summary
from slaptorch.reslotting import Habit, Period, Replay

_MOST_ROWS = 13  # of periods; a year of weeks is shown four at a time


def facts_of(instance: Instance, result: Replay) -> dict[str, Any]:
    """The facts about a replay, for `--json`. Most keys are the names of the result's members."""
    return {
        "instance": instance.name,
        "verdict": replay_summary(result).verdict,
        **{name: getattr(result, name) for name in ("every", "weeks", "unit", "days_left", "seconds")},
        "best": result.habits.index(result.best),
        "habits": [
            {"max_moves": habit.max_moves, **_outcomes(habit), "periods": [*map(_period, habit.periods)]}
            for habit in result.habits
        ],
    }


def lines_of(result: Replay) -> Iterator[str]:
    """The summary, and then the tables."""
    yield from console.summary_lines(replay_summary(result))
    for table in filter(None, (limits_table(result), periods_table(result, _MOST_ROWS))):
        yield from ("", f"{table.title}. {table.note}", *console.table(table.header, table.rows))


def _period(period: Period) -> dict[str, Any]:
    names = "first_day", "last_day", "days", "placed", "sent_back"
    return {name: getattr(period, name) for name in names} | _outcomes(period)


def _outcomes(part: Habit | Period) -> dict[str, Any]:
    outcomes = {"reslot": part.reslot, "by_frequency": part.by_frequency, "once": part.once}
    return {
        way: asdict(each) | {"saving": each.saving, "share": each.share} for way, each in outcomes.items()
    }
