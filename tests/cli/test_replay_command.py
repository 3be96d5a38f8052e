"""`slaptorch replay`: one verdict first, the same figures as JSON, and a report."""

import datetime
import json

import numpy as np
import pytest
from matplotlib import pyplot

import slaptorch as st
from slaptorch.cli.replay_summary import lines_of
from slaptorch.report.charts import plot_totals
from slaptorch.reslotting import Habit, Outcome, Period


@pytest.fixture
def site(tmp_path):
    """For three weeks, a product at 9 m is picked ten times a day. At 1 m, each pick would save 16 m."""
    days = [datetime.date(2026, 3, 2) + datetime.timedelta(day) for day in range(21) if day % 7 < 5]
    lines = [f"{day}-{number},a,{day}" for day in days for number in range(10)]
    tables = {
        "locations.csv": ["location,x,y", "0,0,0", "1,1,0", "5,5,0", "9,9,0"],
        "products.csv": ["sku,location", "a,9", "<b>,"],
        "orders.csv": ["order,sku,date", *lines, f"last,<b>,{days[-1]}"],
        "warehouse.toml": ['start = "0"', 'unit = "m"', "[cart]", "orders = 1"],
    }
    for name, rows in tables.items():
        (tmp_path / name).write_text("\n".join(rows))
    return tmp_path


def test_the_verdict_the_json_and_the_report_agree(run, site):
    options = "replay", site, "--warm-up", 5, "--max-moves", "0,1", "--move-cost", 100, "--payback-days", 5
    code, out, _ = run(*options, "--report", report := site / "replay.html")
    facts = json.loads(run(*options, "--json")[1])
    best = facts["habits"][facts["best"]]
    assert (code, best["max_moves"], facts["weeks"], best["periods"][1]["placed"]) == (0, 1, 2, ["<b>"])
    assert best["periods"][0]["reslot"]["saving"] == pytest.approx(50 * 16 - 100)
    verdict = out.splitlines()[0]
    share, weekly = best["reslot"]["share"], best["reslot"]["saving"] / 2
    assert verdict.startswith(
        f"Making 1 move a week would have meant {share:.1%} less walking (about {weekly:.0f} m"
    )
    page = report.read_text()
    assert (verdict in page, page.count("data:image/svg"), "<b>" in page) == (True, 2, False)
    assert all(words in text for text in (out, page) for words in ("How many moves pay", "2026-03-16"))


@pytest.mark.parametrize(
    ("outcome", "unit", "verdict"),
    [
        (Outcome(600, 600, 0, 0), "", "Move nothing: in 1 round, no move was expected to pay."),
        (Outcome(600, 590, 2, 70), "", "Re-slotting would not have paid: any number of moves every 3 days"),
        (
            Outcome(600, 300, 2, 0),
            "min",
            "would have meant 50.0% less working time (about 2.5 hours a week).",
        ),
    ],
)
def test_the_verdict_fits_the_outcome(outcome, unit, verdict):
    days = {"first_day": "w1", "last_day": "w3", "days": 3, "assignment": {}, "placed": (), "sent_back": 0}
    habit = Habit(None, (Period(**days, reslot=outcome, by_frequency=outcome, once=outcome),))
    result = st.Replay(habits=(habit,), every=3, weeks=2, unit=unit, days_left=4, seconds=0)
    first, warning, *_ = lines_of(result)
    assert (verdict in first, "leaves out the last 4 days" in warning) == (True, True)


def replayed(costs, rule, once):
    """Two weeks that each cost 1,000 without moves, under one limit for each of `costs`."""

    def period(monday, cost):
        ways = {"reslot": cost, "by_frequency": rule, "once": once}
        days = {"first_day": f"2026-03-{monday:02}", "last_day": f"2026-03-{monday + 4:02}", "days": 5}
        outcomes = {way: Outcome(1000, each, 5, 0) for way, each in ways.items()}
        return Period(**days, **outcomes, assignment={}, placed=(), sent_back=0)

    habits = tuple(Habit(limit, (period(2, cost), period(9, cost))) for limit, cost in enumerate(costs, 5))
    return st.Replay(habits=habits, every=None, weeks=2, unit="m", days_left=0, seconds=0)


@pytest.mark.parametrize(
    ("rule", "once", "words"),
    [
        (859, 830, "about as well, and making all the moves at once better."),
        (900, 862, "worse, and making all the moves at once about as well."),
    ],
)
def test_the_verdict_says_how_the_other_ways_did(rule, once, words):
    assert next(lines_of(replayed([860], rule, once))).endswith(f"The frequency rule would have done {words}")


def test_in_both_charts_a_colour_has_one_meaning_and_a_week_stands_at_its_first_day():
    result = replayed([900, 860, 880], 870, 830)
    lines = [*st.report.plot_replay(result).lines, *plot_totals(result).lines]
    pyplot.close("all")
    looks = {(line.get_label(), line.get_color(), line.get_linestyle()) for line in lines}
    assert len(looks) == len({look[0] for look in looks}) == len({look[1:] for look in looks}) == 6
    for line in lines:
        if line.get_label() != "Doing nothing":
            assert np.datetime_as_string(line.get_xdata()).tolist() == ["2026-03-02", "2026-03-09"]


@pytest.mark.parametrize("limits", ["many", "1,000", "-1"])
def test_limits_that_are_not_numbers_are_refused(run, site, limits):
    code, _, error = run("replay", site, f"--max-moves={limits}")
    assert (code, "--max-moves takes whole numbers" in error) == (2, True)
