"""What the coming days will order, as far as the past ones tell."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from slaptorch.model import Instance, days_of
from slaptorch.runtime import Floats, InputError, listing, require_amount

FEWEST_DAYS = 15
"""A history with fewer days is taken to be the known future: it is too short to validate anything on."""
_HALF_LIVES = 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, np.inf  # as shares of the history
_ORIGINS = 3 / 4, 5 / 8, 1 / 2  # the shares of it from which the next quarter is forecast, to weigh them
_NEWCOMER_DOUBT = 0.1  # a product counts as on sale for this share of the history before its first order
_EM_ROUNDS = 100
_RULE_HALF_LIFE = 21  # days; without one, the frequency rule would be too easy to beat


def coming_picks(instance: Instance, forecast: Floats | None, *, known_future: bool) -> Floats:
    """[N] each product's order lines on the coming days: as the user's `forecast` [N] has them, or else as
    they are known, or as the history suggests."""
    picks = instance.picks.astype(np.float64)
    if not known_future:
        seen = expected_picks(instance)
        # A bin that no line names is no newcomer if another bin of its product has them all.
        first = instance.products.first_bin
        picks = np.where(np.bincount(first, seen)[first] > 0, seen, newcomer_picks(instance, seen))
    return picks if forecast is None else np.where(np.isnan(forecast), picks, forecast)


def expected_picks(instance: Instance) -> Floats:
    """[N] each product's order lines in a coming stretch as long as the history; 0 for one never ordered.

    The forecast blends averages of several half-lives with an even share, which shrinks thin evidence. The
    blend is the one under which the history's own later days are likeliest, given the days before them.
    """
    orders, days = instance.orders, days_of(instance.orders)
    count = len(days.names)
    entries = np.ones(len(orders.product)), (days.of_order[orders.of_line], orders.product)
    picks = sparse.csr_array(entries, (count, len(instance.products.ids)))
    shares, outcomes = [], []
    for origin in (max(1, round(share * count)) for share in _ORIGINS):
        forecasts = _forecasts(picks[:origin], count)
        outcome = picks[origin : origin + max(1, count // 4)].sum(axis=0)
        known = (forecasts[-1] > 0) & (outcome > 0)
        shares.append(forecasts[:, known])
        outcomes.append(outcome[known])
    return (
        _blend(np.hstack(shares), np.concatenate(outcomes)) @ _forecasts(picks, count) * len(orders.product)
    )


def _forecasts(picks: sparse.csr_array, history: int) -> Floats:
    """[half-lives + 1, N] each product's share of the lines in `picks` [days, N], since it was first ordered;
    and last, an even share for those that were."""
    day, product = picks.nonzero()
    first, volume = np.full(picks.shape[1], picks.shape[0] - 1), picks.sum(axis=1)
    np.minimum.at(first, product, day)
    rows = []
    for half_life in _HALF_LIVES:
        weights = 0.5 ** (np.arange(len(volume))[::-1] / max(1.0, half_life * history))
        exposure = np.cumsum((weights * volume)[::-1])[::-1]
        rows.append(weights @ picks / (exposure[first] + _NEWCOMER_DOUBT * exposure[0]))
    shares = np.array([*rows, rows[-1] > 0])
    return shares / shares.sum(axis=1, keepdims=True)


def _blend(shares: Floats, outcomes: Floats) -> Floats:
    """The weights of the rows of `shares` that make `outcomes` likeliest, by expectation-maximisation."""
    blend = np.full(len(shares), 1 / len(shares))
    for _ in range(_EM_ROUNDS if len(outcomes) else 0):
        blend *= shares @ (outcomes / (blend @ shares)) / outcomes.sum()
    return blend


def newcomer_picks(instance: Instance, picks: Floats) -> float:
    """The same for a product that was never ordered: as many as those got in the history's last quarter that
    had not been ordered before it. That is next to none where such products are dead stock. It is never more
    than the median of the others' `picks` [N], since a product list may hold only what was ordered in the
    end.
    """
    orders, days = instance.orders, days_of(instance.orders)
    is_late = days.of_order[orders.of_line] >= round(_ORIGINS[0] * len(days.names))
    unseen = np.bincount(orders.product[~is_late], minlength=len(picks)) == 0
    if not (is_late.any() and unseen.any() and picks.any()):
        return 0.0
    each = unseen[orders.product[is_late]].mean() * len(orders.product) / unseen.sum()
    return float(min(each, np.median(picks[picks > 0])))


def given_picks(instance: Instance, forecast: Mapping[str, float]) -> Floats:
    """[N] a user's forecast of order lines a day, for as many days as the history has; NaN where none is
    given."""
    if not hasattr(forecast, "items"):
        raise InputError(
            f"forecast must map product ids to order lines a day, not be a {type(forecast).__name__}"
        )
    index, picks = instance.products.index, np.full(len(instance.products.ids), np.nan)
    if unknown := [sku for sku, _ in forecast.items() if str(sku) not in index]:
        raise InputError(f"the forecast names unknown product {listing(unknown)}")
    for sku, lines in forecast.items():
        require_amount(f"the forecast for product {str(sku)!r}", lines, zero=True)
        picks[index[str(sku)]] = lines
    return picks * max(1, len(days_of(instance.orders).names))


def by_bin(instance: Instance, picks: Floats | None) -> Floats | None:
    """[N] the same, shared among the bins of a product as its lines are."""
    if picks is None or not instance.products.scattered:
        return picks
    first = instance.products.first_bin
    lines = np.bincount(first, instance.picks)[first]
    return picks[first] * np.where(
        lines > 0, instance.picks / np.maximum(lines, 1), first == np.arange(len(first))
    )


def recent_picks(instance: Instance) -> Floats:
    """[N] order lines as the frequency rule counts them: half as much for every 21 days of their age."""
    orders = instance.orders
    weights = days_of(orders).weights(_RULE_HALF_LIFE)
    return np.bincount(orders.product, weights[orders.of_line], len(instance.products.ids)).astype(np.float64)


def split_by_time(instance: Instance, holdout: float) -> tuple[Instance, Instance]:
    """The earlier orders, and the last share `holdout` of the waves; with one wave, of the orders, or of the
    site's own batches."""
    if not 0 < holdout < 1:
        raise InputError(f"holdout is a share between 0 and 1, not {holdout}")
    orders = instance.orders
    waves, when = np.unique(orders.wave, return_inverse=True)
    count = len(waves)
    if count < 2:
        when = instance.packing.astype(np.int64) if instance.keeps_batches else np.arange(len(when))
        count = int(when.max(initial=-1)) + 1
    if count < 2:
        raise InputError(f"{instance.name}: holding orders out takes at least two orders, in two batches")
    is_later = when >= count - min(max(1, round(holdout * count)), count - 1)
    earlier, later = (
        replace(instance, orders=orders.where(keep), record=None, fallback=instance.first_assignment)
        for keep in (~is_later, is_later)
    )
    return earlier, later
