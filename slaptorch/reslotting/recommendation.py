"""From a search's proposal to measured moves, and to whether they clearly pay."""

from collections.abc import Sequence
from dataclasses import replace

from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.reslotting.measuring import compare, frequency_rule
from slaptorch.reslotting.moves import Chain, in_working_order
from slaptorch.reslotting.result import Comparison, Reslotting, Validation
from slaptorch.reslotting.task import Proposal, Search, Task
from slaptorch.runtime.budget import Budget

_SECONDS_PER_LINE = 1.2e-6  # kept back from a time limit, to build the last plans and check one
_HELD_OUT_WEIGHT = 2  # held-out lines get this many times the effort, since theirs is the figure to quote
_REBATCHING_SHARE = 0.05


def recommend(
    instance: Instance, parts: Sequence[Instance], task: Task, search: Search, budget: Budget
) -> Reslotting:
    """Measure the search's moves on each of `parts`, the fitted orders and any held out, in the time left."""
    proposal = search.proposal(budget)
    chains, plain = _chains(task, proposal), frequency_rule(task, proposal.before)
    # The frequency rule stands beside the figure that is to be believed.
    sides = [[proposal.before, proposal.after] for _ in parts]
    sides[-1] += [plain] * (len(parts) > 1 or search.validation is None)
    weights = [(1 + len(part.orders.product)) * len(each) for part, each in zip(parts, sides, strict=True)]
    weights[-1] *= _HELD_OUT_WEIGHT
    keeping = _SECONDS_PER_LINE * len(instance.orders.product)

    fitted = compare(parts[0], sides[0], task.batcher, budget.rest(keeping).part(weights[0] / sum(weights)))
    # Moves for the coming days need not pay on the past ones. Moves for these very orders must.
    is_for_these = task.known_future and task.forecast is None
    if is_for_these and fitted.saving - sum(chain.effort for chain in chains) <= 2 * fitted.noise:
        proposal = Proposal(proposal.before, proposal.before, [])
        chains, sides[-1][1] = _chains(task, proposal), proposal.before
        fitted = replace(fitted, after=fitted.before, noise=0.0, interval=None)
    later = [compare(part, sides[-1], task.batcher, budget.rest(keeping)) for part in parts[1:]]

    before, after = (
        _joined([getattr(each, side) for each in (fitted, *later)]) for side in ("before", "after")
    )
    if instance.vehicles is not None and max(len(before.batches), len(after.batches)) > instance.vehicles:
        whole = compare(instance, proposal[:2], task.batcher, budget.part(_REBATCHING_SHARE))
        before, after = whole.before, whole.after
    held_out = later[0] if later else None
    return Reslotting(
        plan=after,
        before=before,
        chains=chains,
        fitted=fitted,
        held_out=held_out,
        validated=search.validation,
        known_future=task.known_future,
        doubt=_doubt(chains, fitted, held_out or search.validation),
        seconds=0.0,
        interrupted=False,
        history=(),
    )


def _chains(task: Task, proposal: Proposal) -> tuple[Chain, ...]:
    """The new products that go to a location that is free today; then the chains, by their gain per move."""
    instance = task.instance
    chains = [
        Chain(in_working_order(instance, products, proposal.after, task.effort), saving)
        for products, saving in proposal.chains
    ]
    chains.sort(key=lambda chain: (chain.effort - chain.saving) / max(1, chain.relocations))
    listed = {move.sku for chain in chains for move in chain.moves}
    unlisted = (product for product in instance.to_slot if instance.products.ids[product] not in listed)
    return (
        *(Chain((task.effort.move(instance, new, proposal.after[new]),), 0.0) for new in unlisted),
        *chains,
    )


def _joined(plans: Sequence[Plan]) -> Plan:
    return Plan(
        sum(plan.cost for plan in plans), plans[0].assignment, sum((plan.batches for plan in plans), ())
    )


def _doubt(chains: Sequence[Chain], fitted: Comparison, unseen: Comparison | Validation | None) -> str | None:
    """Moves clearly pay if even the low end of their saving on unseen days covers their effort, over as many
    orders as they were chosen on."""
    if unseen is None or not any(chain.relocations for chain in chains):
        return None
    least, spread = unseen.share, ""
    if unseen.interval:
        least, spread = unseen.interval[0], " (95% interval {:.1%} to {:.1%})".format(*unseen.interval)
    elif isinstance(unseen, Comparison) and unseen.before.cost:
        least -= 2 * unseen.noise / unseen.before.cost
    effort = sum(chain.effort for chain in chains)
    if least * fitted.before.cost > effort:
        return None
    whose = (
        "on the held-out orders they save"
        if isinstance(unseen, Comparison)
        else "on the latest days, moves chosen without them save"
    )
    needed = (
        f", and their effort takes {effort / fitted.before.cost:.1%}" if effort and fitted.before.cost else ""
    )
    return (
        f"the moves do not clearly pay: {whose} {unseen.share:.1%}{spread}{needed}. "
        "Make none, or try fewer moves or a longer history."
    )
