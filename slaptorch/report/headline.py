"""The figures at the top of the report, in a manager's words."""

from typing import Any

from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.reslotting.result import Comparison, Reslotting
from slaptorch.search.result import Result


def headline(instance: Instance, result: Result | Reslotting, before: Plan | None) -> dict[str, Any]:
    """A summary line, cards of a title, a figure and a note, and the title of the first floor."""
    counts = len(instance.orders.ids), len(instance.products.ids), len(result.plan.batches)
    summary = "Orders: {:,}. Products: {:,}. Batches: {:,}.".format(*counts)
    summary += " The search was interrupted." * result.interrupted
    if isinstance(result, Reslotting):
        cards, first = _reslotting_cards(result), "Before"
    else:
        cards = _solve_cards(instance, result.plan, before)
        first = "Before: new products at random" if before else "Before"
    if instance.skus_to_slot:
        cards.append(("New products", f"{len(instance.skus_to_slot):,}", "given a location"))
    return {"summary": summary, "cards": cards, "beforeTitle": first}


def _solve_cards(instance: Instance, plan: Plan, before: Plan | None) -> list[tuple[str, str, str]]:
    cards = [("Distance walked", _distance(plan.cost), "to pick every order")]
    if instance.record:
        cards.append(
            (
                "Against the record",
                _change(instance.record, plan.cost),
                f"the published best is {_distance(instance.record)}",
            )
        )
    if before:
        note = f"{_distance(before.cost)} with the new products in random locations"
        cards.append(("Against random slotting", _change(before.cost, plan.cost), note))
    return cards


def _reslotting_cards(result: Reslotting) -> list[tuple[str, str, str]]:
    cards = [_card("Walking, on the orders used to choose" if result.held_out else "Walking", result.fitted)]
    if result.held_out:
        cards.insert(0, _card("Walking, on later orders held out", result.held_out))
    chains = sum(chain.relocations > 0 for chain in result.chains)
    effort = f"; effort {_distance(result.effort)}" if result.effort else ""
    return [
        *cards,
        ("Products to move", f"{result.relocations:,}", f"in {chains:,} independent chains{effort}"),
    ]


def _card(title: str, comparison: Comparison) -> tuple[str, str, str]:
    before, after = comparison.before.cost, comparison.after.cost
    return title, _change(before, after), f"{_distance(before)} before, {_distance(after)} after"


def _change(before: float, after: float) -> str:
    share = after / before - 1 if before else 0.0
    return "the same" if abs(share) < 5e-4 else f"{abs(share):.1%} {'less' if share < 0 else 'more'}"


def _distance(length: float) -> str:
    return f"{length:,.0f}" if length >= 1000 else f"{length:,.1f}"
