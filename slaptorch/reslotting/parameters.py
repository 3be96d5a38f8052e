"""The numbers that tune re-slotting."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExactShares:
    """How the exact search spends the budget."""

    validating: float = 0.12  # only for a history with no days held out, which nothing else would check
    new_products: float = 0.11  # taken from the next three in proportion
    batching: float = 0.03  # for each of the two starts
    order_by_order: float = 0.27
    joint: float = 0.22
    pruning: float = 0.05
    gentle_heat: float = 0.06  # of a joint search that has no time to start afresh


@dataclass(frozen=True)
class Caution:
    """How far the surrogate search trusts a history."""

    prior: float  # the picks that a product needs before its own batches count as much as everyone's
    price: float  # what a move must gain, as a share of how the mean product's cost varies over the floor


@dataclass(frozen=True)
class SurrogateShares:
    """How the surrogate search spends the budget, and what it chooses among."""

    # From bold to careful. Which is best depends on how much of today's order is worth keeping.
    for_history: tuple[Caution, ...] = Caution(20, 0.1), Caution(30, 0.2), Caution(60, 0.4)
    # Even known orders are not batched as the surrogate has them, so a little doubt can pay.
    for_known_future: tuple[Caution, ...] = Caution(0.5, 0.01), Caution(5, 0.02), Caution(20, 0.05)
    new_products: float = 0.06
    finalists_until: float = 0.3  # deadlines, so that a slow stage does not eat the time for measuring
    choosing: float = 0.1
    final_until: float = 0.62
    measuring_seconds: float = 1.5e-5  # the least for each order line; deadlines come earlier to leave that
    quick_steps: int = 10  # for a finalist
    hurried_steps: int = 5  # with time for fewer, the last search goes on from the winner, not from today
    most_steps: int = 40  # beyond which little is gained
    short_chains: float = 0.3  # the last share of the steps, in which chains are kept short
    groups: int = 6  # of chains, for estimating their savings
    choosing_lines: int = 40_000  # that SBI batches for each finalist


EXACT, SURROGATE = ExactShares(), SurrogateShares()
MOST_EXACT_LINES = 20_000
"""Up to here, the exact search converges in the default time, and suits a known future."""
MOST_EXACT_HISTORY = 1_000
"""A history of more lines has enough in it to forecast from, which takes the surrogate."""
PREPARING_SHARE = 0.04
"""Of the budget, for choosing bins where products lie in several, and again for moving whole families."""
POTENTIAL_SHARE = 0.3
"""Of the time for measuring, for what better batching and routing than the site's own would save."""
VALIDATION_SHARE = 0.25
"""Of the days that the search may see, the latest."""
FREQUENCY_HALF_LIFE = 21
"""In days, for the frequency rule on a history. Without one, the rule would be too easy to beat."""
