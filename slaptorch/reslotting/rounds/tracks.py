"""Where the products are as the days pass, under each way of working. No clock has a say in a round's
moves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from slaptorch.engine import Batcher, with_bins_settled
from slaptorch.model import Instance, Orders, days_of, placed_by_rank, with_average_newcomers
from slaptorch.reslotting.demand import recent_picks
from slaptorch.reslotting.entry import Chooser, Terms, posed
from slaptorch.reslotting.frequency import frequency_rule
from slaptorch.reslotting.rounds.timeline import Timeline
from slaptorch.runtime import NOWHERE, Budget, InputError, Ints, ThreadPool
from slaptorch.search import Effort, Search

ITERATIONS = 2
"""The budget of each round, as `reslot` counts it."""
_PAYBACK_DAYS = 30  # by default. Later rounds and a changing demand soon overtake a move
_JUST_MOVED_DAYS = 20  # in a period, beyond which its moves no longer count as just made


class Stage(NamedTuple):
    """A track in one period."""

    locations: Ints  # [N] of the products that exist by its end
    former: Ints  # [N] the same before its round; NOWHERE for those that appeared since
    moves: int = 0
    effort: float = 0.0
    sent_back: int = 0  # of the moves

    def kept(self) -> "Stage":
        """The next, if nothing moves."""
        return Stage(self.locations, self.locations)

    def moved(self, seen: Instance, after: Ints, effort: Effort) -> "Stage":
        """The next, if the products of `seen` go to `after` [N]."""
        is_moved = after != self.locations
        back = int(np.count_nonzero(is_moved & (after == self.former)))
        return Stage(after, self.locations, int(is_moved.sum()), effort.of_all(seen, after), back)

    def with_arrivals(self, timeline: Timeline, days: range, history: Orders, effort: Effort) -> "Stage":
        """With the products that first appear on `days`, each placed on its own day."""
        stage = self
        for count in np.unique(timeline.appears[np.isin(timeline.appears, days)], return_counts=True)[1]:
            stage = stage._with_more(timeline, int(count), history, effort)
        return stage

    def _with_more(self, timeline: Timeline, count: int, history: Orders, effort: Effort) -> "Stage":
        """The next `count` products go to free locations, as average products by the `history`. If there is
        none for them, others make room, and count as moved."""
        known, unplaced, moves, spent = len(self.locations), np.full(count, NOWHERE), self.moves, self.effort
        try:
            site = timeline.instance(history, np.append(self.locations, unplaced))
        except InputError:
            locations = timeline.with_room_made(self.locations, known + count)
            forced = self.moved(timeline.instance(history, self.locations), locations[:known], effort)
            moves, spent = moves + forced.moves, spent + forced.effort
        else:
            picks = with_average_newcomers(site, recent_picks(site))
            locations = placed_by_rank(site, site.first_assignment, site.to_slot, picks)
        return Stage(locations, np.append(self.former, unplaced), moves, spent, self.sent_back)


class Tracks(NamedTuple):
    """The three ways of working that are compared under one limit on moves."""

    reslot: Stage
    by_frequency: Stage
    once: Stage


class Round(NamedTuple):
    """Where the products are in one period."""

    days: range
    unmoved: Stage
    tracks: list[Tracks]  # for each limit on moves

    @property
    def sides(self) -> list[Ints]:
        """The assignments to measure: doing nothing, and then the tracks of each limit."""
        return [
            stage.locations for stage in (self.unmoved, *(each for three in self.tracks for each in three))
        ]


def rounds_of(
    timeline: Timeline,
    periods: Sequence[range],
    limits: Sequence[int | None],
    effort: Effort,
    payback_days: float | None,
    search: Search,
    threads: ThreadPool,
) -> Iterator[Round]:
    """One round for each period. It sees the days before that period, and nothing of the later ones. The
    tracks run side by side on `threads`."""
    batcher = Batcher(search.seed, search.threads)

    def searched(seen: Instance, terms: Terms) -> Ints:
        budget = Budget(None, ITERATIONS)
        proposal = Chooser(terms, search, batcher, budget).choose(seen).proposal
        if budget.interrupted:
            raise KeyboardInterrupt
        return proposal.without_idle_bins(seen).after

    def by_rule(seen: Instance, terms: Terms) -> Ints:
        settled = with_bins_settled(seen, Budget(None, ITERATIONS), search.threads)
        return frequency_rule(posed(settled, terms)).after

    def following(
        days: range,
        history: Orders,
        stage: Stage,
        choose: Callable[[Instance, Terms], Ints] | None,
        terms: Terms,
    ) -> Stage:
        seen = timeline.instance(history, stage.locations)
        stage = stage.moved(seen, choose(seen, terms), effort) if choose else stage.kept()
        return stage.with_arrivals(timeline, days, history, effort)

    start = timeline.warmed_up(periods[0].start).first_assignment
    unmoved = Stage(start, start)
    tracks = [Tracks(unmoved, unmoved, unmoved)] * len(limits)
    for days in periods:
        history = timeline.before(days.start)
        seen_days = len(days_of(history).names)
        step = partial(following, days, history)
        tasks = []
        for limit, (own, rule, once) in zip(limits, tracks, strict=True):
            terms = Terms(effort, seen_days / (payback_days or _PAYBACK_DAYS), limit)
            former = own.former if len(periods[0]) <= _JUST_MOVED_DAYS else None
            # Moves that are made once have all the days to pay back in.
            due = seen_days / (payback_days or periods[-1].stop - days.start)
            tasks += [
                partial(step, own, searched, replace(terms, former=former)),
                partial(step, rule, by_rule, terms),
                partial(
                    step,
                    once,
                    searched if days == periods[0] else None,
                    Terms(effort, due, limit and limit * len(periods)),
                ),
            ]
        *stages, unmoved = threads.run([*tasks, partial(step, unmoved, None, terms)])
        tracks = [Tracks(*stages[at : at + 3]) for at in range(0, len(stages), 3)]
        yield Round(days, unmoved, tracks)
