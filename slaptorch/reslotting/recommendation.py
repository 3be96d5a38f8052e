"""From a search's proposal to measured moves, and to whether they clearly pay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from slaptorch.engine.potential import potential_of
from slaptorch.model.instance import Instance
from slaptorch.model.plan import Plan
from slaptorch.model.practice import Practice
from slaptorch.reslotting.calendar import days_a_week, working_days
from slaptorch.reslotting.measuring import compare, frequency_rule
from slaptorch.reslotting.moves import Chain, Effort, in_working_order
from slaptorch.reslotting.parameters import POTENTIAL_SHARE
from slaptorch.reslotting.result import Comparison, Reslotting, Validation, objective
from slaptorch.reslotting.task import Proposal, Search, Task
from slaptorch.runtime.budget import Budget

_SECONDS_PER_LINE = 1.2e-6  # kept back from a time limit, to build the last plans and check one
_HELD_OUT_WEIGHT = 2  # held-out lines get this many times the effort, since theirs is the figure to quote
_REBATCHING_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Recommender:
    """Measures moves on each of `parts`: the fitted orders, and any that are held out."""

    instance: Instance
    parts: Sequence[Instance]
    task: Task
    effort: Effort  # in full
    due: float  # the share of it that the fitted orders have to pay back
    reserved_savings: Sequence[float]

    def __call__(self, search: Search, budget: Budget) -> Reslotting:
        """The search's moves, measured in the time left."""
        instance, parts, batcher = self.instance, self.parts, self.task.batcher
        proposal = self._completed(search.proposal(budget))
        # The frequency rule stands beside the figure that is to be believed.
        sides = [[proposal.before, proposal.after] for _ in parts]
        if len(parts) > 1 or search.validation is None:
            sides[-1].append(frequency_rule(self.task, proposal.before))
        weights = [
            (1 + len(part.orders.product)) * len(each) for part, each in zip(parts, sides, strict=True)
        ]
        weights[-1] *= _HELD_OUT_WEIGHT
        keeping = _SECONDS_PER_LINE * len(instance.orders.product)
        share = 1 - POTENTIAL_SHARE * (instance.practice != Practice())

        fitted = compare(
            parts[0], sides[0], batcher, budget.rest(keeping).part(share * weights[0] / sum(weights))
        )
        if self._is_noise(self._chains(proposal), fitted):
            proposal, sides[-1][1] = Proposal(proposal.before, proposal.before, []), proposal.before
            fitted = replace(fitted, after=fitted.before, noise=0.0, interval=None)
        later = [compare(part, sides[-1], batcher, budget.rest(keeping).part(share)) for part in parts[1:]]
        before, after = self._whole_plans([fitted, *later], proposal, budget)

        chains, held_out = self._chains(proposal), later[0] if later else None
        result = Reslotting(
            plan=after,
            before=before,
            chains=chains,
            fitted=fitted,
            held_out=held_out,
            validated=search.validation,
            known_future=self.task.known_future,
            doubt=_doubt(chains, self.due, fitted, held_out or search.validation),
            expected_share=self._expected_share(fitted, held_out, search.validation),
            potential=potential_of(parts[-1], proposal[:2], batcher, budget.rest(keeping)),
            unit=instance.warehouse.unit_name,
            seconds=0.0,
            interrupted=False,
            history=(),
        )
        return self._with_calendar(result)

    def _completed(self, proposal: Proposal) -> Proposal:
        """With the reserved moves, and without chains in which a product's bins only trade places."""
        before, after, chains = proposal.before, proposal.after.copy(), []
        first_bin = self.instance.products.first_bin
        for products, saving in proposal.chains:
            old, new = (sorted(zip(first_bin[products], at[products], strict=True)) for at in (before, after))
            if old == new:
                after[products] = before[products]
            else:
                chains.append((products, saving))
        for (products, targets), saving in zip(self.task.reserved, self.reserved_savings, strict=True):
            after[products] = targets
            chains.append((products, saving))
        return Proposal(before, after, chains)

    def _chains(self, proposal: Proposal) -> tuple[Chain, ...]:
        """The new products that go to a location that is free today; then the chains, by their gain per
        move."""
        instance = self.task.instance
        chains = [
            Chain(in_working_order(instance, products, proposal.after, self.effort), saving)
            for products, saving in proposal.chains
        ]
        chains.sort(key=lambda chain: (self.due * chain.effort - chain.saving) / max(1, chain.relocations))
        listed = {product for products, _ in proposal.chains for product in products.tolist()}
        unlisted = (product for product in instance.to_slot.tolist() if product not in listed)
        return (
            *(Chain((self.effort.move(instance, new, proposal.after[new]),), 0.0) for new in unlisted),
            *chains,
        )

    def _is_noise(self, chains: Sequence[Chain], fitted: Comparison) -> bool:
        """Moves for the coming days need not pay on the past ones. Moves for these very orders must."""
        is_for_these = self.task.known_future and self.task.forecast is None
        return (
            is_for_these
            and fitted.saving - self.due * sum(chain.effort for chain in chains) <= 2 * fitted.noise
        )

    def _whole_plans(
        self, comparisons: Sequence[Comparison], proposal: Proposal, budget: Budget
    ) -> tuple[Plan, Plan]:
        before, after = (
            _joined([getattr(each, side) for each in comparisons]) for side in ("before", "after")
        )
        vehicles = self.instance.vehicles
        if vehicles is not None and max(len(before.batches), len(after.batches)) > vehicles:
            whole = compare(self.instance, proposal[:2], self.task.batcher, budget.part(_REBATCHING_SHARE))
            return whole.before, whole.after
        return before, after

    def _expected_share(
        self, fitted: Comparison, held_out: Comparison | None, trial: Validation | None
    ) -> float:
        """A trial has moves of its own, perhaps more of them. So it promises no more than these save on their
        own history, unless they are for a user's forecast, of which that says little."""
        if held_out or not trial:
            return (held_out or fitted).share
        return min(trial.share, fitted.share) if self.task.forecast is None else trial.share

    def _with_calendar(self, result: Reslotting) -> Reslotting:
        if (days := working_days(self.instance, self.parts[-1])) is None:
            return result
        daily = result.expected_share * objective((result.held_out or result.fitted).before) / days
        return replace(
            result,
            hours_a_week=daily * days_a_week(self.instance) / 60 if self.instance.timing else None,
            payback_days=result.effort / daily if result.effort and daily > 0 else None,
        )


def _joined(plans: Sequence[Plan]) -> Plan:
    return replace(
        plans[0],
        cost=sum(plan.cost for plan in plans),
        batches=sum((plan.batches for plan in plans), ()),
        minutes=None if plans[0].minutes is None else sum(map(objective, plans)),
    )


def _doubt(
    chains: Sequence[Chain], due: float, fitted: Comparison, unseen: Comparison | Validation | None
) -> str | None:
    """Moves clearly pay if even the low end of their saving on unseen days covers the effort that is `due`
    over as many orders as they were chosen on."""
    if unseen is None or not any(chain.relocations for chain in chains):
        return None
    least, spread = unseen.share, ""
    if unseen.interval:
        least, spread = unseen.interval[0], " (95% interval {:.1%} to {:.1%})".format(*unseen.interval)
    elif isinstance(unseen, Comparison) and objective(unseen.before):
        least -= 2 * unseen.noise / objective(unseen.before)
    effort, whole = due * sum(chain.effort for chain in chains), objective(fitted.before)
    if least * whole > effort:
        return None
    whose = (
        "on the held-out orders they save"
        if isinstance(unseen, Comparison)
        else "on the latest days, moves chosen without them save"
    )
    needed = (
        f", but must be sure to save {effort / whole:.1%} to pay back their effort in time"
        if effort and whole
        else ""
    )
    return (
        f"the moves do not clearly pay: {whose} {unseen.share:.1%}{spread}{needed}. "
        "Make none, or try fewer moves or a longer history."
    )
