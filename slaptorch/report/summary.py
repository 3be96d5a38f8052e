"""The summary of a result, which the terminal, the report and the workbook all show.

A summary is a verdict, warnings, figures and remarks. `reslot_summary` and `plan_summary` list them in the
order in which they are shown. Each comes from a function below, which yields nothing where it does not apply.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from slaptorch.engine import Potential
from slaptorch.model import RESTOCKING, Instance, Plan, Practice, working_days
from slaptorch.report import scene, verdicts
from slaptorch.report.crowding import crowding_of
from slaptorch.reslotting import Comparison, Reslotting, Validation, wording
from slaptorch.runtime import NOWHERE, Ints, counted

_MOST_NAMED = 5  # products in the notes of one figure
_AISLES_NAMED = 3
_CROWDED = 0.5  # the share of the routes from which pickers are said to meet in an aisle
_LEAST_NOISE = 0.05  # less would be shown as 0.0


class Figure(NamedTuple):
    """One result: a few lines in the terminal, a card in the report, and a row in the workbook."""

    title: str
    value: str  # a few words
    notes: Sequence[str] = ()


class Summary(NamedTuple):
    """All that is said of a result, in the order in which it is shown."""

    verdict: str  # a sentence or two that can stand alone
    warnings: Sequence[str] = ()
    figures: Sequence[Figure] = ()  # the first is the one that the verdict quotes
    potentials: Sequence[Figure] = ()  # what a change of the site's practice would save
    remarks: Sequence[str] = ()  # on how to read the figures


def reslot_summary(instance: Instance, result: Reslotting) -> Summary:
    """Summarise the result of `reslot`."""
    plan = result.plan
    return Summary(
        verdict=verdicts.on_moves(instance, result),
        warnings=[*_doubts(result), *_uncounted_restocks(instance, result)],
        figures=[
            *_savings(result),
            *_cost_parts(instance, result),
            *_frequency_rule(result),
            *_move_list(result),
            *_payback(result),
            *_new_products(instance, plan),
            *_busiest_aisle(instance, plan, result.before),
            *_aisle_limit(instance, plan, result.aisle_limit_cost),
            *_misfits(instance, plan),
        ],
        potentials=[*_potentials(instance, plan, result.potential, result.expected_share)],
        remarks=[*_reslot_remarks(result), *_assumptions(instance)],
    )


def plan_summary(
    instance: Instance,
    plan: Plan,
    *,
    at_random: Plan | None = None,
    potential: Potential | None = None,
    limit_cost: float | None = None,
) -> Summary:
    """Summarise a plan of `solve` or `evaluate`.

    `at_random` is a plan with the new products in random locations. `limit_cost` is the share of the cost
    that a limit on an aisle's picks adds.
    """
    return Summary(
        verdict=verdicts.on_a_plan(instance, plan, at_random),
        warnings=[],
        figures=[
            *_costs(instance, plan),
            *_against_the_record(instance, plan),
            *_new_products(instance, plan),
            *_busiest_aisle(instance, plan, None),
            *_misfits(instance, plan),
            *_against_chance(instance, plan, at_random),
            *_aisle_limit(instance, plan, limit_cost),
        ],
        potentials=[*_potentials(instance, plan, potential, None)],
        remarks=[*_assumptions(instance)],
    )


def site_facts(instance: Instance, plan: Plan, before: Plan | None = None) -> dict[str, Any]:
    """The restocking and the products that do not fit their bins, for `--json`."""
    restocking = None
    if RESTOCKING in plan.extras:
        restocking = {
            side: {"minutes": each.extras[RESTOCKING], "restocks_a_day": _restocks_a_day(instance, each)}
            for side, each in (("after", plan), ("before", before))
            if each
        }
    names = dict.fromkeys(instance.products.ids[product] for product in _too_large(instance))
    return {"restocking": restocking, "misfits": list(names)}


# The warnings of a re-slotting


def _doubts(result: Reslotting) -> Iterator[str]:
    """Reasons not to hand the moves out as they are."""
    if result.doubt:
        yield result.doubt
    if result.interrupted:
        yield "the search was interrupted, so these are the best moves so far."


def _uncounted_restocks(instance: Instance, result: Reslotting) -> Iterator[str]:
    """Warn of moves into smaller bins, if sizes are known but the search gave restocking no cost."""
    products = instance.products
    if products.holding is None or RESTOCKING in result.plan.extras:
        return
    after = scene.locations_in(instance, result.plan)
    moved = np.flatnonzero((products.location != NOWHERE) & (products.location != after))
    orders = scene.picked_as_in(instance, result.plan).orders
    sold = np.bincount(orders.product, orders.units, len(after))[moved]
    room_after = products.holding.units_at(moved, after[moved])
    restocks_before = sold / products.holding.units_at(moved, products.location[moved])
    restocks_after = sold / room_after
    rises = restocks_after > restocks_before
    if (restocks_after - restocks_before)[rises].sum() < 1:
        return
    days = working_days(instance, instance)
    span = "a day" if days else "on these orders"
    worst = int((restocks_after - restocks_before).argmax())

    old = restocks_before[rises].sum()
    new = restocks_after[rises].sum()

    def rate(total: float) -> str:
        return f"{total / (days or 1):,.1f}"

    yield (
        f"restocks will {'multiply' if new >= 2 * old else 'rise'}, and the saving does not count them. "
        f"A smaller bin is the target of {rises.sum():,} of the {counted(result.relocations, 'move')}, "
        f"which takes those products from {rate(old)} to {rate(new)} restocks {span}. "
        f"{products.ids[moved[worst]]} sells {rate(sold[worst])} {span}, and gets a bin for "
        f"{room_after[worst]:,.0f}. Give the minutes of a restock under [replenishment], and run again."
    )


# The figures of a re-slotting


def _savings(result: Reslotting) -> Iterator[Figure]:
    """The measured savings. The one that the verdict quotes comes first, and it alone has its interval."""
    what = wording.subject(result.plan)
    headline = verdicts.headline_of(result)
    others = [each for each in verdicts.measurements_of(result) if each is not headline]
    for measured in (headline, *others):
        notes = [*_basis(measured, result)]
        if measured is headline and (interval := verdicts.headline_interval(result)):
            notes.insert(0, f"95% interval: {wording.between(*interval, what)}")
        yield Figure(_title_of(measured, result), wording.change(measured.share, what), notes)


def _title_of(measured: Comparison | Validation, result: Reslotting) -> str:
    if isinstance(measured, Validation):
        return "Trial on the latest days"
    if measured is result.held_out:
        return "Held-out orders"
    return "Earlier orders" if result.held_out else "All orders"


def _basis(measured: Comparison | Validation, result: Reslotting) -> Iterator[str]:
    """The days of a measurement, its amounts, and a caution if not every day was batched well."""
    if period := wording.period(measured.days):
        yield period
    if isinstance(measured, Comparison):
        yield from _amounts(measured, result)
    days = len(measured.days)
    if measured.measured_days in (None, days):
        return
    if measured.measured_days:
        yield f"estimated: there was time to batch {measured.measured_days:,} of the {days:,} well"
    else:
        yield "a rough figure: there was no time to search for good batches"


def _amounts(measured: Comparison, result: Reslotting) -> Iterator[str]:
    """The cost before and after; and the distance too, if the cost is a time."""
    before, after = (wording.cost(each, result.plan, result.unit) for each in measured.costs)
    costs = f"{before} before, {after} after"
    if measured.noise >= _LEAST_NOISE:
        noise = wording.cost(measured.noise, result.plan, result.unit)
        costs += f" (runs of the solver differ by about {noise})"
    yield costs
    if result.plan.minutes is not None and not measured.estimates:
        before, after = (wording.amount(plan.cost, result.unit) for plan in (measured.before, measured.after))
        yield f"{before} before, {after} after"


def _cost_parts(instance: Instance, result: Reslotting) -> Iterator[Figure]:
    """The picking and each further cost, before the moves and after, on all the orders."""
    before, after = result.before, result.plan
    if not after.extras:
        return
    totals = np.sum([each.costs for each in (result.fitted, result.held_out) if each], axis=0)
    picking = totals - [sum(plan.extras.values()) for plan in (before, after)]
    costs = {"picking": picking.tolist()}
    costs |= {name: [before.extras[name], cost] for name, cost in after.extras.items()}
    for name, (old, new) in costs.items():
        amounts = (wording.cost(each, after, result.unit) for each in (old, new))
        notes = ["{} before, {} after, on all the orders".format(*amounts)]
        if name == RESTOCKING:
            notes.append(f"{_restocks(instance, before)} before, {_restocks(instance, after)} after")
        yield Figure(name.capitalize(), wording.change(1 - new / old if old else 0.0, name), notes)


def _frequency_rule(result: Reslotting) -> Iterator[Figure]:
    """What the spreadsheet rule saves, beside what our moves save on the same days."""
    measured = verdicts.measurements_of(result)[0]
    if measured.by_frequency is None:
        return
    lead = measured.share - measured.by_frequency
    if result.follows_rule:
        standing = "these are the rule's moves: they measured better than the search's own"
    elif wording.percent(abs(lead)) == wording.percent(0):
        standing = "as good as our moves" if result.relocations else "as good as moving nothing"
    else:
        standing = f"{'worse' if lead > 0 else 'better'} than "
        standing += "our moves" if result.relocations else "moving nothing, before its effort"
    what = wording.subject(result.plan)
    days = "held-out orders" if result.held_out else "latest days" if result.validated else "same orders"
    notes = [standing, f"the most picked go nearest the depot; on the {days}, with the same limit on moves"]
    if measured is not verdicts.headline_of(result):
        notes.append(f"on those days, ours give {wording.change(measured.share, what)}")
    yield Figure("By pick frequency instead", wording.change(measured.by_frequency, what), notes)


def _move_list(result: Reslotting) -> Iterator[Figure]:
    """The size of the move list, counted as its file has it."""
    rows = sum(len(chain.moves) for chain in result.chains)
    if not rows:
        return
    notes = []
    if new := rows - result.relocations:
        notes.append(f"{counted(result.relocations, 'move')} and {counted(new, 'new product')}")
    if result.effort:
        notes.append(f"effort {wording.cost(result.effort, result.plan, result.unit)}")
    yield Figure("Move list", f"{counted(rows, 'row')} in {counted(len(result.chains), 'chain')}", notes)


def _payback(result: Reslotting) -> Iterator[Figure]:
    """When the saving has covered the effort of the moves."""
    if result.payback_days is not None:
        yield Figure("Effort paid back", f"in {wording.amount(result.payback_days, 'working days')}")
    elif result.effort and result.expected_share <= 0:
        yield Figure("Effort paid back", "never")


def _reslot_remarks(result: Reslotting) -> Iterator[str]:
    """Which figure to go by, and which settings would tell more."""
    if not result.relocations:
        return
    if result.held_out:
        yield "Go by the held-out orders: the moves were chosen on the earlier ones only."
    elif result.validated:
        if verdicts.headline_of(result) is result.fitted:
            yield "Go by the figure for all orders, which is lower than the trial's."
        yield (
            "In the trial, moves were chosen without the latest days, and then measured on them. That may be "
            "a little high, and the moves listed can differ from the trial's."
        )
    else:
        yield "Expect less on future orders than on these, which the moves were chosen for; --holdout tells."
    if verdicts.headline_interval(result):
        yield "The interval allows for differences between days, not for a later change in demand."
    if result.hours_a_week is None and not wording.are_dates(result.fitted.days):
        yield "For the saving in a week, give the orders dates, or set days under [time]."
    elif not result.effort:
        yield "For the days in which the moves pay back, give the effort of one with --move-cost."
    if not result.unit:
        yield 'Distances are in the units of your floor; name them in the settings, as unit = "m".'


# The figures of any plan


def _costs(instance: Instance, plan: Plan) -> Iterator[Figure]:
    """The distance, to two decimals as records are published; then the time, and any further costs."""
    unit = instance.warehouse.unit_name
    orders = counted(len(instance.orders.ids), "order")
    products = counted(len(instance.products.index), "product")
    note = f"{orders} of {products}, in {counted(len(plan.batches), 'batch')}"
    yield Figure("Distance", f"{plan.cost:,.2f} {wording.unit_of(unit)}", [note])
    if plan.minutes is not None:
        yield Figure("Picking time", wording.duration(plan.minutes), ["walking, stops and levels"])
    for name, cost in plan.extras.items():
        notes = [_restocks(instance, plan)] if name == RESTOCKING else []
        yield Figure(name.capitalize(), wording.cost(cost, plan, unit), notes)


def _against_the_record(instance: Instance, plan: Plan) -> Iterator[Figure]:
    """The distance beside the best published one, for a benchmark instance."""
    if record := instance.record:
        note = f"{plan.cost / record:.3f} of the published best, {record:,.2f}"
        yield Figure("Against the record", wording.change(1 - plan.cost / record, "walking"), [note])


def _against_chance(instance: Instance, plan: Plan, at_random: Plan | None) -> Iterator[Figure]:
    """The cost beside that of a plan with the new products in random locations."""
    if at_random and (whole := at_random.objective):
        value = wording.change(1 - plan.objective / whole, wording.subject(plan))
        amount = wording.cost(whole, plan, instance.warehouse.unit_name)
        note = f"{amount} with the new products placed at random"
        yield Figure("Against random slotting", value, [note])


def _new_products(instance: Instance, plan: Plan) -> Iterator[Figure]:
    """Where the new products go, the most picked first."""
    new = instance.to_slot
    if not len(new):
        return
    products = instance.products
    location = scene.locations_in(instance, plan)
    ways = scene.from_the_depot(instance)
    notes = [
        f"{products.ids[product]} goes to {instance.locations[location[product]]}, "
        f"{wording.amount(ways[location[product]], instance.warehouse.unit_name)} from the depot"
        for product in _most_picked_first(instance, new)[:_MOST_NAMED]
    ]
    notes += _and_more(len(new))
    lines = np.bincount(products.first_bin, instance.picks)[products.first_bin]
    if unordered := np.count_nonzero(lines[new] == 0):
        notes.append(
            f"{unordered:,} without orders yet: placed as average products, or by forecast or family"
        )
    yield Figure("New products", f"{len(new):,} placed", notes)


def _busiest_aisle(instance: Instance, plan: Plan, before: Plan | None) -> Iterator[Figure]:
    """The share of the routes that pick in the busiest aisle, with the next busiest in the notes."""
    found = crowding_of(instance, plan, before)
    if not found.is_telling:
        return
    ranked = found.busiest(_AISLES_NAMED)
    notes = []
    for aisle in ranked:
        earlier = "" if found.before is None else f" ({found.before[aisle]:.0%} {found.baseline})"
        notes.append(f"{found.aisles.noun} {found.aisles.names[aisle]}: {found.after[aisle]:.0%}{earlier}")
    share = found.after[ranked[0]]
    if share > _CROWDED and found.aisles.noun == "aisle":
        notes.append("if several people pick at once, expect them to meet there")
    yield Figure(f"Busiest {found.aisles.noun}", f"on {share:.0%} of routes", notes)


def _aisle_limit(instance: Instance, plan: Plan, cost: float | None) -> Iterator[Figure]:
    """What the limit on an aisle's share of the picks costs, as a share of the whole."""
    if cost is not None and (share := instance.warehouse.max_aisle_share):
        title = f"Limit of {100 * share:g}% of the picks in an aisle"
        yield Figure(title, wording.change(-cost, wording.subject(plan)), ["than a search without it finds"])


def _misfits(instance: Instance, plan: Plan) -> Iterator[Figure]:
    """The products that do not fit where they lie today, and what becomes of them."""
    found = _too_large(instance)
    if not len(found):
        return
    home = instance.products.location
    after = scene.locations_in(instance, plan)
    notes = []
    for product in found[:_MOST_NAMED]:
        stays = after[product] == home[product]
        fate = "stays" if stays else f"moves to {instance.locations[after[product]]}"
        notes.append(f"{instance.products.ids[product]} in {instance.locations[home[product]]} {fate}")
    notes += _and_more(len(found))
    if RESTOCKING in plan.extras:
        notes.append("such a bin counts as holding one unit, so check the sizes")
    yield Figure("Too large for their bins today", counted(len(found), "product"), notes)


def _potentials(
    instance: Instance, plan: Plan, potential: Potential | None, slotting: float | None
) -> Iterator[Figure]:
    """What each change from the site's practice would save alone, and all of them together."""
    if potential is None:
        return
    what = wording.subject(plan)
    practice = instance.practice
    rough = ["a rough figure: allow more time"] if potential.is_rough else []
    foresight = [] if potential.batching is None else [_batching_assumption(instance)]
    batching = f"orders put on carts by where their products lie, in place of {practice.batching} batches"
    routing = f"the shortest routes, in place of {practice.routing}"
    changes = [
        ("Better slotting", slotting, ["the moves, picked as today"]),
        ("Better batching", potential.batching, [batching, *foresight, *rough]),
        ("Better routing", potential.routing, [routing, *rough]),
    ]
    alone = [
        Figure(title, wording.change(share, what), notes)
        for title, share, notes in changes
        if share is not None
    ]
    yield from alone
    if len(alone) > 1:
        notes = ["not the sum: the changes overlap, and they help each other"]
        if foresight:
            notes.append("assumes the same of the orders as better batching")
        yield Figure("All together", wording.change(potential.together, what), [*notes, *rough])


def _batching_assumption(instance: Instance) -> str:
    """Any orders of one wave may share a cart. A wave is a whole day, unless the orders name shorter ones."""
    waves = instance.orders.wave_names
    if wording.are_dates(waves):
        known = "all of a day's orders are known before its picking starts"
    elif any(waves):
        return "assumes that all of a wave's orders are known before its picking starts"
    else:
        known = "all the orders are known before any picking starts"
    return f"assumes that {known}; if they arrive meanwhile, expect less, or give them a column of waves"


def _assumptions(instance: Instance) -> Iterator[str]:
    """What the figures take for granted."""
    if (practice := instance.practice) != Practice():
        yield f"Orders are picked as today: {practice.batching} batching and {practice.routing} routing."
    if instance.products.scattered:
        yield "A product in several bins is picked from whichever suits a route, so all must be kept stocked."


def _too_large(instance: Instance) -> Ints:
    """The products that do not fit their bins today, the most picked first."""
    holding = instance.products.holding
    if holding is None:
        return np.zeros(0, np.int64)
    home = instance.products.location
    fits = holding.fits[np.arange(len(home)), holding.kind[home]]
    return _most_picked_first(instance, np.flatnonzero((home != NOWHERE) & ~fits))


def _most_picked_first(instance: Instance, products: Ints) -> Ints:
    return products[np.argsort(-instance.picks[products], kind="stable")]


def _and_more(count: int) -> list[str]:
    """The last note of a figure that names only the first few of `count` products."""
    return [f"and {count - _MOST_NAMED:,} more"] if count > _MOST_NAMED else []


def _restock_count(instance: Instance, plan: Plan) -> float:
    minutes_each = instance.timing and instance.timing.restock
    return plan.extras[RESTOCKING] / minutes_each if minutes_each else 0.0


def _restocks_a_day(instance: Instance, plan: Plan) -> float | None:
    days = working_days(instance, instance)
    return _restock_count(instance, plan) / days if days else None


def _restocks(instance: Instance, plan: Plan) -> str:
    """Such as "4.0 restocks a day"; or their whole number, if the days are not known."""
    if (daily := _restocks_a_day(instance, plan)) is None:
        return wording.amount(_restock_count(instance, plan), "restocks")
    return wording.amount(daily, "restocks a day")
