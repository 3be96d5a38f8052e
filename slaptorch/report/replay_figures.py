"""What is said of a replay, in the terminal and in its report alike: a summary, and two tables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from slaptorch.report.summary import Figure, Summary
from slaptorch.reslotting import Habit, Outcome, Period, Replay, wording
from slaptorch.runtime import counted, listing

_WAYS = "Re-slotting", "Frequency rule", "All at once"
_LATEST = 4  # one round in so many counts as recent
# Another way of moving ties with re-slotting if its saving differs by at most this share of the latter's,
_TIE = 0.05
_LEAST_LEAD = 0.001  # or by at most this share of the whole cost.


class TextTable(NamedTuple):
    """A table of text, in which all columns but the first hold numbers."""

    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def replay_summary(result: Replay) -> Summary:
    """Summarise a replay, under the limit on moves that saved most."""
    habit = result.best
    what = _subject(result)
    warnings = []
    if result.days_left:
        left_out = counted(result.days_left, "day")
        warnings.append(f"the replay was cut short, and leaves out the last {left_out}.")
    remarks = ["Each round chose its moves from earlier days only, and was measured on the days that follow."]
    if habit.reslot.moves and not habit.reslot.effort:
        remarks.append("Moves were taken to cost nothing. Give them an effort to see how many of them pay.")
    verdict = " ".join([_verdict(habit, result, what), *_comparisons(habit)])
    figures = [*_figures(habit, result, what), *_new_products(habit)]
    return Summary(verdict, warnings, figures, (), remarks)


def pace_of(habit: Habit, result: Replay) -> str:
    """A limit on moves in words, such as "50 moves a week"."""
    moves = "any number of moves" if habit.max_moves is None else counted(habit.max_moves, "move")
    return f"{moves} {_how_often(result)}"


def limits_table(result: Replay) -> TextTable | None:
    """The saving under each limit on moves. None if only one limit was tried."""
    rows = [
        [
            "any" if habit.max_moves is None else f"{habit.max_moves:,}",
            f"{habit.reslot.moves:,}",
            _amount(habit.reslot.saving / result.weeks, result),
            *_shares(habit),
        ]
        for habit in result.habits
    ]
    header = f"Moves {_how_often(result)}", "Made in all", "Saved a week", *_WAYS
    return TextTable("How many moves pay", _note(result), header, rows) if len(rows) > 1 else None


def periods_table(result: Replay, most_rows: int | None = None) -> TextTable:
    """The saving over time, under the limit that saved most. Periods are joined to keep to `most_rows`."""
    periods = result.best.periods
    size = -(-len(periods) // (most_rows or len(periods)))
    parts = [Habit(None, periods[first : first + size]) for first in range(0, len(periods), size)]
    rows = [[part.periods[0].first_day, f"{part.reslot.moves:,}", *_shares(part)] for part in parts]
    title = f"Over time, with {pace_of(result.best, result)}"
    return TextTable(title, _note(result), ("From", "Moves", *_WAYS), rows)


def _verdict(habit: Habit, result: Replay, what: str) -> str:
    if not any(each.reslot.moves for each in result.habits):
        return f"Move nothing: in {counted(len(habit.periods), 'round')}, no move was expected to pay."
    outcome = habit.reslot
    is_chosen = len(result.habits) > 1
    gain = f"{wording.change(outcome.share, what)} ({_weekly(abs(outcome.saving), result)})"
    if outcome.effort:
        gain += ", net of the effort"
    if outcome.saving <= 0:
        whose = "the best of the limits tried" if is_chosen else pace_of(habit, result)
        return f"Re-slotting would not have paid: {whose} would have meant {gain}."
    verdict = f"Making {pace_of(habit, result)} would have meant {gain}."
    return f"{verdict} That is the best of the limits tried." if is_chosen else verdict


def _comparisons(habit: Habit) -> Iterator[str]:
    """Say in one sentence how the other two ways of moving did, if any way moved a product."""
    if not (habit.reslot.moves or habit.by_frequency.moves or habit.once.moves):
        return

    def standing(other: Outcome) -> str:
        lead = other.share - habit.reslot.share
        if abs(lead) <= max(_TIE * abs(habit.reslot.share), _LEAST_LEAD):
            return "about as well"
        return "better" if lead > 0 else "worse"

    yield (
        f"The frequency rule would have done {standing(habit.by_frequency)}, "
        f"and making all the moves at once {standing(habit.once)}."
    )


def _figures(habit: Habit, result: Replay, what: str) -> Iterator[Figure]:
    def work(outcome: Outcome) -> str:
        moves = counted(outcome.moves, "move")
        return f"{moves}, with an effort of {_amount(outcome.effort, result)}" if outcome.effort else moves

    periods = habit.periods
    notes = [f"{counted(len(periods), 'round')}, {_span(periods)}", work(habit.reslot)]
    if recent := len(periods) // _LATEST:
        latest = Habit(None, periods[-recent:]).reslot.share
        notes.append(f"from {periods[-recent].first_day} on: {wording.change(latest, what)}")
    yield Figure(
        f"Re-slotting {_how_often(result, 'every')}", wording.change(habit.reslot.share, what), notes
    )
    rule = ["the most picked go nearest to the depot, in the same rounds", work(habit.by_frequency)]
    yield Figure("The frequency rule instead", wording.change(habit.by_frequency.share, what), rule)
    once = [f"on {periods[0].first_day}, and none after that", work(habit.once)]
    yield Figure("As many moves at once", wording.change(habit.once.share, what), once)
    yield Figure("Doing nothing", _weekly(habit.reslot.baseline, result), [f"of {what}"])


def _new_products(habit: Habit) -> Iterator[Figure]:
    if new := [sku for period in habit.periods for sku in period.placed]:
        notes = [f"each on the day of its first order, as an average product: {listing(new)}"]
        yield Figure("New products", f"{len(new):,} placed", notes)


def _subject(result: Replay) -> str:
    return "working time" if result.unit == "min" else "walking"


def _note(result: Replay) -> str:
    return f"Shares are of the {_subject(result)} saved, net of any effort."


def _shares(habit: Habit) -> list[str]:
    return [wording.percent(each.share) for each in (habit.reslot, habit.by_frequency, habit.once)]


def _how_often(result: Replay, each: str = "a") -> str:
    if result.every is None:
        return f"{each} week"
    return f"{each} day" if result.every == 1 else f"every {result.every} days"


def _span(periods: Sequence[Period]) -> str:
    return f"{periods[0].first_day} to {periods[-1].last_day}"


def _weekly(total: float, result: Replay) -> str:
    return f"about {_amount(float(f'{total / result.weeks:.3g}'), result)} a week"


def _amount(value: float, result: Replay) -> str:
    return wording.duration(value) if result.unit == "min" else wording.amount(value, result.unit)
