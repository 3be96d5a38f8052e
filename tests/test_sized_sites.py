"""Fit, barred pairs, restocking and the limit on an aisle's share, against brute force."""

import pytest
import torch
from sized_sites import BruteForce, shelved, sized_site

import slaptorch as st
from slaptorch.reslotting import entry

pytestmark = pytest.mark.filterwarnings("ignore::slaptorch.InputWarning")


def sites(seeds, new):
    """Those that are feasible. One that is refused must have no allowed assignment."""
    for seed in seeds:
        tables = sized_site(seed, new=new)
        try:
            yield BruteForce(tables)
        except st.InputError:
            judge = BruteForce(
                tables | {"barred": None, "settings": tables["settings"] | {"rules": {"fit": False}}}
            )
            judge.tables = tables
            assert not any(judge.is_allowed(each) for each in judge.assignments() if not judge.moves(each))


def accepts(instance, assignment):
    at = [instance.warehouse.index[assignment[sku]] for sku in instance.products.ids]
    return not instance.storage.faults(torch.tensor(at).numpy())


def test_check_accepts_exactly_the_assignments_that_keep_the_rules():
    for site in sites(range(6), new=1):
        assert [accepts(site.instance, each) for each in site.assignments()] == [
            site.is_allowed(each) for each in site.assignments()
        ]


@pytest.mark.parametrize("method", ["joint", "descent"])
def test_solve_finds_the_least_time_for_picking_and_restocking(method):
    for site in sites(range(6 if method == "joint" else 2), new=4):
        plan = st.solve(site.instance, iterations=3 if method == "joint" else 6, method=method).plan
        assert site.is_allowed(plan.assignment)
        assert plan.objective == pytest.approx(site.minutes(plan.assignment)) == pytest.approx(site.least(0))


def test_reslot_finds_the_least_time_within_its_moves():
    for site in sites(range(4), new=0):
        plan = st.reslot(site.instance, max_moves=3, iterations=6).plan
        assert site.is_allowed(plan.assignment)
        assert plan.objective == pytest.approx(site.minutes(plan.assignment)) == pytest.approx(site.least(3))


def test_the_search_for_large_sites_keeps_the_rules_and_gets_most_of_the_saving(monkeypatch):
    monkeypatch.setattr(entry, "MOST_REFINED_LINES", 0)
    saved = possible = 0
    for site in sites(range(4), new=0):
        result = st.reslot(site.instance, iterations=4)
        assert site.is_allowed(result.plan.assignment)
        saved += result.before.objective - site.minutes(result.plan.assignment)
        possible += result.before.objective - site.least(4)
    assert saved > 0.9 * possible


def test_every_way_of_drawing_keeps_the_rules():
    for site in sites(range(8), new=4):
        instance = site.instance
        drawn = [st.generate_candidates(instance, 20, policy=policy) for policy in ("zones", "random")]
        base = drawn[1][0]
        drawn.append(st.generate_candidates(instance, 20, near=base, moves=3))
        drawn.append(base.expand(100, -1).scatter(1, *st.generate_moves(instance, base, 100)))
        for candidate in torch.cat(drawn).tolist():
            assert site.is_allowed(
                {sku: instance.locations[at] for sku, at in zip("abcd", candidate, strict=True)}
            )


def test_a_site_that_cannot_meet_its_aisle_limit_keeps_that_aisle_when_it_is_opened():
    products = {"tea": ("A-1-1", 5, 5, 5), "jam": ("B-1-1", 5, 5, 5)}
    instance = shelved(products, [("tea", 1)] * 3 + [("jam", 1)], max_aisle_share=0.5)
    with pytest.warns(st.InputWarning, match="product 'tea' keeps its location"):
        assert instance.unslot().skus_to_slot == ("jam",)
