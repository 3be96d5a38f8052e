"""A summary opens with one verdict, and no figure in it can be read two ways."""

import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import slaptorch as st
from slaptorch.engine import Potential
from slaptorch.report import busiest_aisles, plan_summary, reslot_summary
from slaptorch.reslotting import Comparison, Validation, wording

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")
DAYS = "2026-03-02", "2026-03-03", "2026-03-05"
CODES = {"pattern": "{aisle}-{bay}", "aisle_spacing": 3, "bay_width": 1}


def figures(summary):
    return {title: [value, *notes] for title, value, notes in (*summary.figures, *summary.potentials)}


@pytest.fixture(scope="module")
def shop():
    """Each day, tea is picked from 9 m away where it could be from 1 m. Cocoa is new."""
    instance = st.from_tables(
        {"order": [1, 2, 3], "sku": ["tea"] * 3, "date": DAYS},
        {"sku": ["tea", "cocoa"], "location": ["A-9", None], "zone": [None, "B"]},
        {"location": ["A-1", "A-9", "B-2"], "zone": [None, None, "B"]},
        settings={"unit": "m", "codes": CODES},
    )
    return instance, st.reslot(instance, move_cost=8, iterations=2)


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (-0.0004, 0.017, "between no change and 1.7% less walking"),
        (-0.055, 0.0, "between 5.5% more walking and no change"),
        (-0.01, 0.2, "between 1.0% more and 20.0% less walking"),
        (-1e-9, 1e-9, "no change"),
    ],
)
def test_a_change_says_what_there_is_less_or_more_of(low, high, words):
    assert wording.between(low, high, "walking") == words


def test_nothing_is_minus_zero_no_distance_lacks_a_unit_and_waves_are_not_days():
    assert (wording.percent(-1e-5), wording.amount(-0.01, "")) == ("0.0%", "0.0 units")
    assert wording.period(DAYS) == "3 days, 2026-03-02 to 2026-03-05"
    assert wording.period(["W1", "W2"]) == "2 waves, W1 to W2"


def test_the_verdict_gives_the_saving_of_a_week_and_the_list_is_counted_as_its_file_is(shop, tmp_path):
    summary = reslot_summary(*shop)
    assert summary.verdict == (
        "Make 1 move and place 1 new product: on these orders that gives 88.9% less walking "
        "(about 80.0 m a week)."
    )
    shop[1].save_moves(tmp_path / "moves.csv")
    assert len((tmp_path / "moves.csv").read_text().splitlines()) == 1 + 2
    said = figures(summary)
    assert said["Move list"] == ["2 rows in 2 chains", "1 move and 1 new product", "effort 8.0 m"]
    assert said["Effort paid back"] == ["in 0.5 working days"]
    assert said["New products"][:2] == ["1 placed", "cocoa goes to B-2, 5.0 m from the depot"]


def test_the_figure_to_go_by_comes_first_and_the_rule_is_called_better_or_worse(shop):
    instance, result = shop
    before, after = replace(result.plan, cost=200.0), replace(result.plan, cost=170.0)
    held_out = Comparison(before, after, 0.0, (-0.01, 0.2), DAYS, by_frequency=-0.055)
    summary = reslot_summary(instance, replace(result, held_out=held_out, expected_share=0.15))
    assert summary.verdict.endswith(
        "expect 15.0% less walking (about 50.0 m a week). "
        "Its 95% interval is between 1.0% more and 20.0% less walking."
    )
    assert summary.figures[0][:2] == ("Held-out orders", "15.0% less walking")
    assert summary.figures[0].notes[1:] == ["3 days, 2026-03-02 to 2026-03-05", "200 m before, 170 m after"]
    assert figures(summary)["By pick frequency instead"][:2] == ["5.5% more walking", "worse than our moves"]
    validated = Validation(0.12, None, DAYS, 0.2)
    trial = reslot_summary(instance, replace(result, validated=validated, expected_share=0.12))
    assert trial.figures[0][:2] == ("Trial on the latest days", "12.0% less walking")
    assert figures(trial)["By pick frequency instead"][1] == "better than our moves"


def test_the_only_interval_shown_is_that_of_the_verdicts_figure(shop):
    instance, result = shop
    fitted = Comparison(
        replace(result.plan, cost=200.0), replace(result.plan, cost=180.0), 0.0, (0.09, 0.11), DAYS
    )
    trial = Validation(0.2, (0.15, 0.25), DAYS, 0.12)
    summary = reslot_summary(instance, replace(result, fitted=fitted, validated=trial, expected_share=0.1))
    assert re.search("expect 10.0% less .* between 9.0% less and 11.0% less walking.$", summary.verdict)
    assert summary.figures[0][:2] == ("All orders", "10.0% less walking")
    assert [note for figure in summary.figures for note in figure.notes if "interval" in note] == [
        "95% interval: between 9.0% less and 11.0% less walking"
    ]
    assert figures(summary)["By pick frequency instead"][-1] == "on those days, ours give 20.0% less walking"


@pytest.mark.parametrize(
    ("times", "known"),
    [
        ({"date": DAYS}, "a day's orders"),
        ({"date": DAYS, "wave": [1] * 3}, "a wave's orders"),
        ({}, "all the orders"),
    ],
)
def test_better_batching_says_which_orders_it_takes_to_be_known(times, known):
    instance = st.from_tables(
        {"order": [1, 2, 3], "sku": ["tea"] * 3, "location": ["A-9"] * 3} | times,
        settings={"codes": CODES, "practice": {"batching": "first-come"}},
    )
    summary = plan_summary(instance, st.evaluate(instance, iterations=1), potential=Potential(0.2, None, 0.2))
    assert f"{known} are known before" in figures(summary)["Better batching"][2]


@pytest.mark.parametrize(("is_turned", "noun"), [(False, "aisle"), (True, "strip")])
def test_what_cuts_across_racks_is_not_called_an_aisle(is_turned, noun):
    """Two blocks of three racks, one above the other. The lower one may be turned by a right angle."""
    upper = [{"x1": 0, "x2": 30, "y1": y, "y2": y + 2} for y in (20, 26, 32)]
    places = [(x, y) for x in (1, 15, 29) for y in (19, 24, 30, 35)]
    if is_turned:
        lower = [{"x1": x, "x2": x + 2, "y1": 2, "y2": 12} for x in (4, 14, 24)]
        places += [(x, y) for x in (3, 13, 23, 27) for y in (3, 5)]
    else:
        lower = [{"x1": 0, "x2": 30, "y1": y, "y2": y + 2} for y in (2, 8, 14)]
        places += [(x, y) for x in (1, 15, 29) for y in (6, 12)]
    instance = st.from_tables(
        {"order": [1], "sku": ["tea"], "location": ["0"]},
        None,
        [{"location": number, "x": x, "y": y} for number, (x, y) in enumerate(places)],
        racks=upper + lower,
        settings={"start": [0, 0]},
    )
    assert f"Busiest {noun}" in figures(plan_summary(instance, st.evaluate(instance, iterations=1)))


@pytest.mark.parametrize(
    ("doubt", "verdict"),
    [("the moves do not clearly pay: ...", "Do not make the 1 move"), ("there was no time", "Run again")],
)
def test_a_doubt_changes_the_verdict(shop, doubt, verdict):
    summary = reslot_summary(shop[0], replace(shop[1], doubt=doubt))
    assert (summary.verdict.startswith(verdict), summary.warnings) == (True, [doubt])


def test_without_moves_the_verdict_still_places_the_new_products(shop):
    result = st.reslot(shop[0], max_moves=0, iterations=1)
    assert reslot_summary(shop[0], result).verdict.startswith("Place 1 new product, and move nothing else")
    assert plan_summary(shop[0], result.plan).verdict == (
        "With 1 new product placed, 3 orders take 54.0 m of walking (about 90.0 m a week)."
    )


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Four days of a site with aisles A to D that batches first come, with one product in two bins."""
    folder, rng = tmp_path_factory.mktemp("site"), np.random.default_rng(0)
    bins = [f"{aisle}-{bay}" for aisle in "DCBA" for bay in range(1, 7)]
    lines = [
        f"{order},p{int(23 * rng.random() ** 2)},2026-03-0{2 + order // 12}"
        for order in range(48)
        for _ in "ab"
    ]
    (folder / "orders.csv").write_text("\n".join(["order,sku,date", *lines]))
    (folder / "products.csv").write_text(
        "\n".join(["sku,bin", *(f"p{n % 23},{at}" for n, at in enumerate(bins))])
    )
    codes = "\n".join(f"{name} = {value!r}" for name, value in CODES.items())
    (folder / "warehouse.toml").write_text(
        f'[cart]\norders = 3\n[codes]\n{codes}\n[practice]\nbatching = "first-come"\n'
    )
    return folder


def test_better_batching_is_one_figure_under_every_command_and_budget(run, site):
    commands = (("evaluate", 1), ("reslot", 3, "--holdout", "--max-moves", 2))
    one, other = (
        json.loads(run(command, site, "--iterations", *rest, "--json")[1])["potential"]["batching"]
        for command, *rest in commands
    )
    assert one == other > 0.05


def counted_shares(routes):
    return {
        aisle: n / len(routes) for aisle, n in Counter(a for r in routes for a in {at[0] for at in r}).items()
    }


def test_the_busiest_aisles_are_those_of_a_plain_count(site):
    instance = st.read(site)
    result = st.reslot(instance, max_moves=6, iterations=2)
    before, after = (counted_shares([b.route for b in plan.batches]) for plan in (result.before, result.plan))
    found = busiest_aisles(instance, result.plan, result.before)
    assert before != after
    assert {each["aisle"]: (each["before"], each["after"]) for each in found} == {
        aisle: (before.get(aisle, 0), after.get(aisle, 0)) for aisle in "ABCD"
    }
    value, note, *_ = figures(reslot_summary(instance, result))["Busiest aisle"]
    assert value == f"on {max(after.values()):.0%} of routes"
    assert re.fullmatch(rf"aisle {found[0]['aisle']}: \d+% \(\d+% before\)", note)


def test_under_solve_before_is_the_same_routes_without_the_new_products(site):
    instance = st.read(site).unslot([f"p{n}" for n in range(1, 8)])
    plan = st.solve(instance, iterations=1).plan
    new = {plan.assignment[sku] for sku in instance.skus_to_slot}
    before = counted_shares([set(batch.route) - new for batch in plan.batches])
    found = busiest_aisles(instance, plan)
    assert {each["aisle"]: each["before"] for each in found} == {a: before.get(a, 0) for a in "ABCD"}
    assert any(each["before"] < each["after"] for each in found)
