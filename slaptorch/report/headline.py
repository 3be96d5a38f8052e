"""The figures at the top of the report, and how sure they are, in a manager's words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.reslotting.result import Comparison, Reslotting, Validation
from slaptorch.search.result import Result


class Card(NamedTuple):
    """One figure, with a few lines under it."""

    title: str
    figure: str
    notes: list[str]


def headline(instance: Instance, result: Result | Reslotting, before: Plan | None) -> dict[str, Any]:
    """A summary line, any warning, the cards and how to read them, and what "before" means."""
    counts = len(instance.orders.ids), len(instance.products.ids), len(result.plan.batches)
    summary = "Orders: {:,}. Products: {:,}. Batches: {:,}.".format(*counts)
    summary += " The search was interrupted." * result.interrupted
    if isinstance(result, Reslotting):
        cards, reading, doubt = _reslotting_cards(result), _how_to_read(result), result.doubt
    else:
        cards, reading, doubt = _solve_cards(instance, result.plan, before), "", None
    if instance.skus_to_slot:
        cards.append(Card("New products", f"{len(instance.skus_to_slot):,}", ["given a location"]))
    return {
        "summary": summary,
        "warning": f"Warning: {doubt}" if doubt else "",
        "cards": cards,
        "reading": reading,
        "beforeNote": "Before, the new products are in random locations." if before else "",
    }


def _solve_cards(instance: Instance, plan: Plan, before: Plan | None) -> list[Card]:
    cards = [Card("Distance walked", _distance(plan.cost), ["to pick every order"])]
    if instance.record:
        note = f"the published best is {_distance(instance.record)}"
        cards.append(Card("Against the record", _change(1 - plan.cost / instance.record), [note]))
    if before:
        note = f"{_distance(before.cost)} with the new products in random locations"
        saved = 1 - plan.cost / before.cost if before.cost else 0.0
        cards.append(Card("Against random slotting", _change(saved), [note]))
    return cards


def _reslotting_cards(result: Reslotting) -> list[Card]:
    """The figure to believe comes first, with the frequency rule's beside it."""
    fitted, unseen = result.fitted, result.held_out or result.validated
    title = "Walking, on earlier orders" if result.held_out else "Walking, on all orders"
    cards = [Card(title, _change(fitted.share), [*_period(fitted.days), _distances(fitted)])]
    if unseen:
        cards.insert(0, _unseen_card(unseen))
    if (by_frequency := (unseen or fitted).by_frequency) is not None:
        note = "the most picked go nearest the depot; on the same orders, with the same limit on moves"
        cards.insert(1, Card("By pick frequency instead", _change(by_frequency), [note]))
    chains = sum(chain.relocations > 0 for chain in result.chains)
    notes = [f"in {_count(chains, 'independent chain')}"] if chains else []
    notes += [f"effort {_distance(result.effort)}"] if result.effort else []
    return [*cards, Card("Products to move", f"{result.relocations:,}", notes)]


def _unseen_card(unseen: Comparison | Validation) -> Card:
    notes = _period(unseen.days)
    if unseen.interval:
        low, high = map(_change, unseen.interval)
        notes.insert(0, f"95% interval: {low} to {high}")
    if isinstance(unseen, Validation):
        return Card("Walking, in a trial on the latest days", _change(unseen.share), notes)
    return Card("Walking, on later orders held out", _change(unseen.share), [*notes, _distances(unseen)])


def _how_to_read(result: Reslotting) -> str:
    if not result.relocations:
        return "No move is recommended."
    if result.held_out:
        text = "Go by the first figure: the moves were chosen on the earlier orders only."
    elif result.validated:
        text = (
            "Go by the first figure: in the trial, moves were chosen without the latest days, and then "
            "measured on them. It may be a little high, and the moves below can differ from the trial's."
        )
    else:
        return "This is measured on the orders that the moves were chosen for. Expect less on future orders."
    unseen = result.held_out or result.validated
    if unseen and unseen.interval:
        text += " The interval allows for differences between days, not for a later change in demand."
    return text


def _period(days: Sequence[str]) -> list[str]:
    """A line for the dates, if the orders have any."""
    if not (days and days[0]):
        return []
    return [days[0] if len(days) == 1 else f"{days[0]} to {days[-1]} ({len(days):,} days)"]


def _distances(comparison: Comparison) -> str:
    return f"{_distance(comparison.before.cost)} before, {_distance(comparison.after.cost)} after"


def _change(saved: float) -> str:
    return "the same" if abs(saved) < 5e-4 else f"{abs(saved):.1%} {'less' if saved > 0 else 'more'}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _distance(length: float) -> str:
    return f"{length:,.0f}" if length >= 1000 else f"{length:,.1f}"
