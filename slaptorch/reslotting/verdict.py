"""Deciding which of the moves found to recommend."""

from slaptorch.model.instance import Instance
from slaptorch.reslotting.chains import shortened, worthwhile
from slaptorch.reslotting.moves import Chain, Effort, in_working_order
from slaptorch.reslotting.relocation import Relocation
from slaptorch.reslotting.savings import Comparison, compare
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.threads import ThreadPool

PRUNING, MEASURING = 0.05, 0.37  # shares of the budget


class Verdict:
    """Which of the moves found are worth making, and what they save."""

    def __init__(
        self, parts: tuple[Instance, ...], found: Relocation, effort: Effort, seed: int, threads: ThreadPool
    ) -> None:
        self._parts, self._found, self._effort, self._seed, self._threads = (
            parts,
            found,
            effort,
            seed,
            threads,
        )
        self.chains: tuple[Chain, ...] = ()
        self.comparisons: list[Comparison] = []
        self.assignments = found.before, found.before

    def reach(self, budget: Budget) -> None:
        """Prune, measure, and fall back on moving nothing unless the gain stands clear of the noise."""
        instance, before = self._parts[0], self._found.before
        short = shortened(self._found, budget.part(PRUNING / 2))
        after, groups = worthwhile(self._found, short, budget.part(PRUNING / 2), self._seed)
        self.assignments = before, after
        moves = [in_working_order(instance, products, after, self._effort) for products, _ in groups]
        efforts = [sum(move.effort for move in group) for group in moves]
        fitted = self._compare(instance, budget)
        gain = fitted.saving - sum(efforts)
        if gain <= 2 * fitted.noise:
            self.assignments, fitted = (before, before), Comparison(fitted.before, fitted.before, 0.0)
            groups, moves, efforts = [], [], []
        # Gains overlap, and each is measured against batches that favour it: only their ratios are kept.
        scale = gain / (sum(own for _, own in groups) or 1.0)
        chains = [
            Chain(group, effort + scale * own)
            for group, effort, (_, own) in zip(moves, efforts, groups, strict=True)
        ]
        chains.sort(key=lambda chain: (chain.effort - chain.saving) / max(1, chain.relocations))
        self.chains = (*self._placements({move.sku for chain in chains for move in chain.moves}), *chains)
        self.comparisons = [fitted, *(self._compare(part, budget) for part in self._parts[1:])]

    def _compare(self, part: Instance, budget: Budget) -> Comparison:
        lines = [1 + len(each.orders.product) for each in (part, *self._parts)]
        share = MEASURING * lines[0] / sum(lines[1:])
        return compare(
            part, self.assignments, lambda run: budget.part(share * run), self._seed, self._threads
        )

    def _placements(self, listed: set[str]) -> list[Chain]:
        """The new products that go to a location that is free today."""
        instance, after = self._parts[0], self.assignments[1]
        unlisted = (product for product in instance.to_slot if instance.products.ids[product] not in listed)
        return [Chain((self._effort.move(instance, product, after[product]),), 0.0) for product in unlisted]
