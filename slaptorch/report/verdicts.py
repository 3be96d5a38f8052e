"""The first thing that a reader is told: what to do, and what it is worth in a week."""

from slaptorch.model import Instance, Plan, days_a_week, working_days
from slaptorch.reslotting import Comparison, Reslotting, Validation, advises_against, wording
from slaptorch.runtime import counted


def on_moves(instance: Instance, result: Reslotting) -> str:
    """Say whether to make the moves, and what they save, with the interval of that figure."""
    new = len(instance.skus_to_slot)
    placing = counted(new, "new product")
    if not result.relocations:
        cause = (
            "no move clearly saves more than its effort"
            if len(instance.movable)
            else "every product that has a location is fixed"
        )
        return f"Place {placing}, and move nothing else: {cause}." if new else f"Move nothing: {cause}."
    moves = counted(result.relocations, "move")
    task = f"Make {moves} and place {placing}" if new else f"Make {moves}"
    saving = _saving(instance, result)
    is_rejected = advises_against(result.doubt)
    if is_rejected:
        cause = "does not clearly pay for the effort" if result.effort else "may be chance"
        verdict = f"Do not make the {moves} found: the best estimate is {saving}, which {cause}."
    elif result.doubt:
        verdict = f"Run again with more time before you make the {moves} found: a rough estimate is {saving}."
    elif result.held_out or result.validated:
        verdict = f"{task}: expect {saving}."
    else:
        verdict = f"{task}: on these orders that gives {saving}."
    if interval := headline_interval(result):
        verdict += f" Its 95% interval is {wording.between(*interval, wording.subject(result.plan))}."
    if is_rejected and new:
        verdict += f" Only place the {placing}."
    return verdict


def caution_on_moves(result: Reslotting) -> str:
    """The caution to repeat wherever the moves are shown. It is empty if they are not in doubt."""
    if advises_against(result.doubt):
        return "The advice is not to make these moves. They only show what the search found."
    return "Do not hand these moves out yet: see the warning at the top." if result.doubt else ""


def measurements_of(result: Reslotting) -> list[Comparison | Validation]:
    """The saving on days that had no say in the moves, if there are any; and then that on the others."""
    unseen = result.held_out or result.validated
    return [unseen, result.fitted] if unseen else [result.fitted]


def headline_of(result: Reslotting) -> Comparison | Validation:
    """The measurement that `expected_share`, and so the verdict, is taken from."""
    return min(measurements_of(result), key=lambda measured: abs(measured.share - result.expected_share))


def headline_interval(result: Reslotting) -> tuple[float, float] | None:
    """The 95% interval of the verdict's figure. A saving on only the known orders is no forecast, and has
    none."""
    return headline_of(result).interval if result.held_out or result.validated else None


def saving_a_week(instance: Instance, result: Reslotting) -> float | None:
    """The expected saving of a week, as a distance or in minutes. None if the orders' days are not known."""
    if result.hours_a_week is not None:
        return 60 * result.hours_a_week
    measured = result.held_out or result.fitted
    if not wording.are_dates(measured.days):
        return None
    return result.expected_share * measured.costs[0] / len(measured.days) * days_a_week(instance)


def _saving(instance: Instance, result: Reslotting) -> str:
    """Such as "5.5% less walking (about 80 m a week)"."""
    share = result.expected_share
    saved = saving_a_week(instance, result)
    span = "a week"
    if saved is None:
        saved = share * (result.held_out or result.fitted).costs[0]
        span = "on the held-out orders" if result.held_out else "in all"
    size = wording.about(abs(saved), result.plan, result.unit)
    return f"{wording.change(share, wording.subject(result.plan))} ({size} {span})"


def on_a_plan(instance: Instance, plan: Plan, at_random: Plan | None) -> str:
    """Say what picking the orders takes."""
    unit = instance.warehouse.unit_name
    what = wording.subject(plan)
    orders = counted(len(instance.orders.ids), "order")
    text = f"{orders} {'takes' if len(instance.orders.ids) == 1 else 'take'} "
    text += f"{wording.cost(plan.objective, plan, unit)} of {what}"
    if days := working_days(instance, instance):
        text += f" ({wording.about(plan.objective / days * days_a_week(instance), plan, unit)} a week)"
    if instance.skus_to_slot:
        text = f"With {counted(len(instance.skus_to_slot), 'new product')} placed, {text}"
    if at_random and at_random.objective:
        saved = 1 - plan.objective / at_random.objective
        text += f"; against random locations, that is {wording.change(saved, what)}"
    return f"{text}."
