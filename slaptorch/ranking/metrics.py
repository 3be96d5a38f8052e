"""Ranking metrics: pure functions over `[..., list]`, in which higher scores rank first.

`mask` is false for padding, which has no effect whatever it holds. Results have shape `[...]`.
A NaN in a list makes that list's result NaN.
"""

import torch
from torch import Tensor

from slaptorch.runtime import InputError, require_choice, require_count


def valid_entries(scores: Tensor, labels: Tensor, mask: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
    """Scores and labels with zeros in place of padding, and the mask. Integers stay integers, since
    float32 cannot tell costs above 2^24 from their neighbours."""
    mask = torch.ones_like(scores, dtype=torch.bool) if mask is None else mask
    if scores.dim() == 0 or not scores.shape == labels.shape == mask.shape or mask.dtype != torch.bool:
        shapes = ", ".join(str(list(tensor.shape)) for tensor in (scores, labels, mask))
        raise InputError(f"scores, labels and a boolean mask must share one shape [..., list], not {shapes}")
    scores, labels = (
        values.to(float_type(values) if values.is_floating_point() else torch.int64).where(mask, 0)
        for values in (scores, labels)
    )
    return scores, labels, mask


def graded_entries(scores: Tensor, relevance: Tensor, mask: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
    """As `valid_entries`, with the relevance in the type of the result. This waits for a GPU."""
    scores, relevance, mask = valid_entries(scores, relevance, mask)
    relevance = relevance.to(float_type(scores, relevance))
    if torch.compiler.is_compiling():  # A graph cannot branch on values.
        relevance = relevance.masked_fill(relevance < 0, torch.nan)
    elif not relevance.is_meta and (relevance < 0).any():
        raise InputError("relevance must not be negative; `relevance_from_costs` makes it from costs")
    return scores, relevance, mask


def float_type(*tensors: Tensor) -> torch.dtype:
    """The type of a result: float64 if any of `tensors` is, and else float32."""
    return torch.float64 if any(tensor.dtype == torch.float64 for tensor in tensors) else torch.float32


def rank_span(values: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
    """For each entry, how many valid entries are above it, and how many are above or tied with it."""
    keys = _padded_high(values.detach(), mask).contiguous()
    ordered = keys.sort(dim=-1).values
    valid = mask.sum(dim=-1, keepdim=True)
    at_most, below = (
        torch.searchsorted(ordered, keys, right=right).minimum(valid) for right in (True, False)
    )
    return valid - at_most, valid - below


def _padded_high(values: Tensor, mask: Tensor) -> Tensor:
    return values.where(mask, torch.inf if values.is_floating_point() else torch.iinfo(values.dtype).max)


def has_nan(values: Tensor) -> Tensor:
    """Whether each list holds a NaN."""
    return values.isnan().any(dim=-1)


def relevance_from_costs(costs: Tensor, *, mask: Tensor | None = None) -> Tensor:
    """Turn costs into the paper's relevance: n for the cheapest of n entries, down to 1 for the dearest.

    Args:
        costs: [..., list] of which lower is better.
        mask: [..., list] false for padding.

    Returns:
        [..., list] relevance. Ties share their mean, and padding gets 0.

    Raises:
        InputError: If the shapes differ.

    Examples:
        >>> relevance_from_costs(torch.tensor([7.0, 5.0, 9.0, 7.0])).tolist()
        [2.5, 4.0, 1.0, 2.5]
    """
    costs, _, mask = valid_entries(costs, costs, mask)
    above, through = rank_span(costs, mask)
    relevance = (above + through + 1).to(float_type(costs)) / 2
    return relevance.masked_fill(has_nan(costs)[..., None], torch.nan).where(mask, 0)


def gains(relevance: Tensor, mask: Tensor, gain: str) -> Tensor:
    """y for "linear" gain; for "exponential", 2^y - 1 over 2^(greatest y), which cannot overflow."""
    require_choice("gain", gain, ("linear", "exponential"))
    if gain == "linear" or relevance.shape[-1] == 0:
        return relevance
    top = relevance.amax(dim=-1, keepdim=True)
    return (torch.exp2(relevance - top) - torch.exp2(-top)).where(mask, 0)


def discounts(like: Tensor, cutoff: int | None) -> Tensor:
    """The discount of each rank: 1 / log2(rank + 1), and 0 past `cutoff`."""
    ranks = torch.arange(1, like.shape[-1] + 1, dtype=like.dtype, device=like.device)
    if cutoff is not None:
        require_count("cutoff", cutoff)
    return (ranks <= (cutoff or len(ranks))) / torch.log2(ranks + 1)


def normalised(dcg: Tensor, gain_values: Tensor, cutoff: int | None = None) -> Tensor:
    """`dcg` over that of the ideal order; 0 for a list with nothing relevant in it."""
    ideal = (gain_values.sort(dim=-1, descending=True).values * discounts(gain_values, cutoff)).sum(dim=-1)
    return dcg / ideal.where(ideal != 0, 1)


def ndcg(
    scores: Tensor,
    relevance: Tensor,
    *,
    mask: Tensor | None = None,
    cutoff: int | None = None,
    gain: str = "linear",
) -> Tensor:
    """Normalised discounted cumulative gain: the sum of gain / log2(rank + 1), over that of the ideal order.

    These are the paper's Equations 7 to 9. Tied scores get the mean over all their orders.

    Args:
        scores: [..., list] of which the highest ranks first.
        relevance: [..., list] how good each entry truly is; not negative.
        mask: [..., list] false for padding.
        cutoff: Count only so many ranks.
        gain: "linear" for the relevance y itself, or "exponential" for 2^y - 1.

    Returns:
        [...] from 0 to 1 for the ideal order; 0 for a list with nothing relevant in it.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> round(ndcg(torch.tensor([2.2, -1.3, 5.4]), torch.tensor([1.0, 0.0, 0.0])).item(), 4)
        0.6309
    """
    scores, relevance, mask = graded_entries(scores, relevance, mask)
    gain_values = gains(relevance, mask, gain)
    above, through = rank_span(scores, mask)
    cumulative = torch.nn.functional.pad(discounts(relevance, cutoff).cumsum(dim=0), (1, 0))
    mean_discount = (cumulative[through] - cumulative[above]) / (through - above).clamp(min=1)
    value = normalised((gain_values * mean_discount).sum(dim=-1), gain_values, cutoff)
    return value.masked_fill(has_nan(scores), torch.nan)


def spearman(scores: Tensor, relevance: Tensor, *, mask: Tensor | None = None) -> Tensor:
    """Spearman's correlation between the ranking by score and that by relevance.

    Args:
        scores: [..., list] of which the highest ranks first.
        relevance: [..., list] how good each entry truly is.
        mask: [..., list] false for padding.

    Returns:
        [...] from -1 to 1; 0 where either is constant.

    Raises:
        InputError: If the shapes differ.

    Examples:
        >>> spearman(torch.tensor([1.0, 2.0, 3.0]), torch.tensor([9.0, 5.0, 1.0])).item()
        -1.0
    """
    scores, relevance, mask = valid_entries(scores, relevance, mask)
    middle = (mask.sum(dim=-1, keepdim=True) + 1).to(float_type(scores, relevance)) / 2
    one, other = ((relevance_from_costs(values, mask=mask) - middle) * mask for values in (scores, relevance))
    spread = (one.square().sum(dim=-1) * other.square().sum(dim=-1)).sqrt()
    return (one * other).sum(dim=-1) / spread.where(spread > 0, 1)


def top1_regret(scores: Tensor, costs: Tensor, *, mask: Tensor | None = None) -> Tensor:
    """How much more the entry with the top score costs than the cheapest.

    Args:
        scores: [..., list] of which the highest ranks first.
        costs: [..., list] the true costs, of which lower is better.
        mask: [..., list] false for padding.

    Returns:
        [...] the excess as a share of the least cost. Entries that tie for the top give their mean.

    Raises:
        InputError: If the shapes differ.

    Examples:
        >>> top1_regret(torch.tensor([0.0, 1.0]), torch.tensor([4.0, 5.0])).item()
        0.25
    """
    scores, costs, mask = valid_entries(scores, costs, mask)
    chosen = (rank_span(scores, mask)[0] == 0) & mask
    least = _padded_high(costs, mask).amin(dim=-1, keepdim=True)
    excess = ((costs - least).to(float_type(scores, costs)) / least.where(least > 0, 1)).where(chosen, 0)
    regret = excess.sum(dim=-1) / chosen.sum(dim=-1).clamp(min=1)
    return regret.masked_fill(has_nan(scores) | has_nan(costs), torch.nan)
