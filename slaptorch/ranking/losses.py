"""Differentiable ranking losses: pure functions over `[..., list]` that give one loss for each list.

They follow the conventions of `metrics`. Higher scores rank first, padding has no effect, and a NaN makes
its own list's loss NaN. A list with nothing relevant in it has a loss of 0. Under `torch.compile` nothing
can be raised from a tensor's values, so there a negative relevance counts as NaN.
"""

import math
from collections.abc import Callable
from typing import Protocol

import torch
from torch import Tensor
from torch.nn import functional

from slaptorch.ranking.metrics import discounts, gains, graded_entries, has_nan, normalised
from slaptorch.runtime import require_amount, require_count

_SINKHORN_ROUNDS = 30  # as in the paper on NeuralNDCG
_NEGLIGIBLE = 1e-12  # a sum of chances that is that of padding, or all but lost to rounding


class Loss(Protocol):
    """Anything that says how badly some lists are ranked, for `Recipe(loss=...)`."""

    def __call__(self, scores: Tensor, relevance: Tensor, /, *, mask: Tensor) -> Tensor:
        """A loss for each list, or one for all. The arguments are [lists, n]: higher `scores` rank first,
        higher `relevance` should, and `mask` is false for padding."""


def approx_ndcg_loss(
    scores: Tensor,
    relevance: Tensor,
    *,
    mask: Tensor | None = None,
    temperature: float = 1.0,
    gain: str = "linear",
) -> Tensor:
    """ApproxNDCG (Qin, Liu and Li, 2010): minus NDCG, with the rank of i smoothed to 1 + the sum over
    j != i of sigmoid((s_j - s_i) / temperature).

    Args:
        scores: [..., list] s, of which the highest ranks first.
        relevance: [..., list] y, which is not negative.
        mask: [..., list] false for padding.
        temperature: The lower, the closer to the true ranks, and the steeper.
        gain: "linear" for y, or "exponential" for 2^y - 1.

    Returns:
        [...] a loss for each list, from -1 to 0.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> round(approx_ndcg_loss(torch.tensor([2.2, -1.3, 5.4]), torch.tensor([1.0, 0.0, 0.0])).item(), 4)
        -0.6328
    """
    require_amount("temperature", temperature)
    scores, relevance, mask = _entries(scores, relevance, mask)
    ahead = torch.sigmoid(-_differences(scores) / temperature)
    # The sum takes in j = i, which adds a half.
    ranks = (ahead * mask[..., None, :]).sum(dim=-1) + 0.5
    gain_values = gains(relevance, mask, gain)
    return -normalised((gain_values / torch.log2(ranks + 1)).sum(dim=-1), gain_values)


def softmax_loss(scores: Tensor, relevance: Tensor, *, mask: Tensor | None = None) -> Tensor:
    """Softmax cross-entropy: minus the sum of (y_i / sum of y) * log softmax(s)_i. These are the paper's
    Equations 4 to 6, whose further division by the size of the data set is left to the caller's mean.

    Args:
        scores: [..., list] s, of which the highest ranks first.
        relevance: [..., list] y, which is not negative.
        mask: [..., list] false for padding.

    Returns:
        [...] a loss for each list.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> round(softmax_loss(torch.zeros(2), torch.tensor([3.0, 1.0])).item(), 4)
        0.6931
    """
    scores, relevance, mask = _entries(scores, relevance, mask)
    log_chance = _lowest_unless(mask, scores).log_softmax(dim=-1).where(mask, 0)
    total = relevance.sum(dim=-1)
    return -(relevance * log_chance).sum(dim=-1) / total.where(total != 0, 1)


def listmle_loss(
    scores: Tensor, relevance: Tensor, *, mask: Tensor | None = None, cutoff: int | None = None
) -> Tensor:
    """ListMLE (Xia, Liu, Wang, Zhang and Li, 2008): minus the log of the chance of drawing the entries in
    order of relevance, each by the softmax of those left. That is the sum over i of
    log(the sum of exp(s_j) over y_j <= y_i) - s_i.

    Entries of equal relevance are all drawn from the same rest, so their places in the list do not matter.
    The least relevant ones are what is left over, and are not drawn.

    Args:
        scores: [..., list] s, of which the highest ranks first.
        relevance: [..., list] y, which is not negative.
        mask: [..., list] false for padding.
        cutoff: Count only the first so many draws, and any that tie with the last of them: top-k ListMLE
            (Xia, Liu and Li, 2009).

    Returns:
        [...] a loss for each list.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> round(listmle_loss(torch.zeros(3), torch.tensor([3.0, 1.0, 2.0])).item(), 4)  # one order in six
        1.7918
    """
    scores, relevance, mask = _entries(scores, relevance, mask)
    better = _ordered_pairs(relevance, mask)
    is_drawn = better.any(dim=-1)
    if cutoff is not None:
        require_count("cutoff", cutoff)
        is_drawn = is_drawn & (better.sum(dim=-2) < cutoff)
    is_left = ~better.mT & mask[..., None, :]
    surprise = _lowest_unless(is_left, -_differences(scores)).logsumexp(dim=-1)
    return _nan_where_given(surprise.where(is_drawn, 0).sum(dim=-1), scores, relevance)


def pairwise_logistic_loss(scores: Tensor, relevance: Tensor, *, mask: Tensor | None = None) -> Tensor:
    """RankNet's loss (Burges et al., 2005): the mean of log(1 + exp(s_j - s_i)) over pairs with y_i > y_j.

    Args:
        scores: [..., list] s, of which the highest ranks first.
        relevance: [..., list] y, which is not negative.
        mask: [..., list] false for padding.

    Returns:
        [...] a loss for each list.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> round(pairwise_logistic_loss(torch.tensor([1.0, 0.0]), torch.tensor([2.0, 1.0])).item(), 4)
        0.3133
    """
    return _mean_over_pairs(lambda lead: -functional.logsigmoid(lead), *_entries(scores, relevance, mask))


def pairwise_hinge_loss(scores: Tensor, relevance: Tensor, *, mask: Tensor | None = None) -> Tensor:
    """The ranking SVM's loss (Joachims, 2002): the mean of max(0, 1 - (s_i - s_j)) over pairs with
    y_i > y_j.

    Args:
        scores: [..., list] s, of which the highest ranks first.
        relevance: [..., list] y, which is not negative.
        mask: [..., list] false for padding.

    Returns:
        [...] a loss for each list.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> pairwise_hinge_loss(torch.tensor([0.25, 0.0]), torch.tensor([2.0, 1.0])).item()
        0.75
    """
    return _mean_over_pairs(lambda lead: (1 - lead).relu(), *_entries(scores, relevance, mask))


def lambda_ndcg_loss(
    scores: Tensor,
    relevance: Tensor,
    *,
    mask: Tensor | None = None,
    cutoff: int | None = None,
    gain: str = "linear",
) -> Tensor:
    """LambdaLoss for NDCG, which Wang, Li, Golbandi, Bendersky and Najork (2018) call NDCG-Loss2: the sum
    of (G_i - G_j) * (d(g) - d(g + 1)) * log2(1 + exp(s_j - s_i)) over pairs with y_i > y_j.

    G is the gain over the DCG of the ideal order, g is how many ranks apart the scores put the pair, and
    d(r) = 1 / log2(r + 1). The ranks carry no gradient. Of equal scores, the less relevant ranks first.

    Args:
        scores: [..., list] s, of which the highest ranks first.
        relevance: [..., list] y, which is not negative.
        mask: [..., list] false for padding.
        cutoff: Aim at the NDCG of so many ranks: a pair whose later rank r is past it is divided by
            1 - d(r). This is LambdaLoss@k (Jagerman, Qin, Wang, Bendersky and Najork, 2022).
        gain: "linear" for y, or "exponential" for 2^y - 1.

    Returns:
        [...] a loss for each list.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> round(lambda_ndcg_loss(torch.zeros(2), torch.tensor([1.0, 0.0])).item(), 4)  # d(1) - d(2)
        0.3691
    """
    scores, relevance, mask = _entries(scores, relevance, mask)
    ranks = _ranks(scores.detach(), relevance, mask)
    gain_values = gains(relevance, mask, gain)
    apart = _differences(ranks).abs().clamp(min=1)
    weights = _differences(gain_values) * (1 / torch.log2(apart + 1) - 1 / torch.log2(apart + 2))
    if cutoff is not None:
        require_count("cutoff", cutoff)
        later = torch.maximum(ranks[..., :, None], ranks[..., None, :])
        weights = weights / (1 - (later > cutoff) / torch.log2(later + 1))
    bits = -functional.logsigmoid(_differences(scores)) / math.log(2)
    total = (weights * bits).where(_ordered_pairs(relevance, mask), 0).sum(dim=(-2, -1))
    return _nan_where_given(normalised(total, gain_values, cutoff), scores, relevance)


def neural_ndcg_loss(
    scores: Tensor,
    relevance: Tensor,
    *,
    mask: Tensor | None = None,
    cutoff: int | None = None,
    temperature: float = 1.0,
    gain: str = "linear",
) -> Tensor:
    """NeuralNDCG (Pobrotyn and Białobrzeski, 2021): minus NDCG, with the gains sorted by a smooth
    permutation matrix.

    For n entries, row r of that matrix is the softmax over j of ((n + 1 - 2r) s_j - the sum over k of
    |s_j - s_k|) / temperature, which is NeuralSort (Grover, Wang, Zweig and Ermon, 2019). Thirty rounds of
    Sinkhorn scaling then bring the sums of its columns near 1 too.

    Args:
        scores: [..., list] s, of which the highest ranks first.
        relevance: [..., list] y, which is not negative.
        mask: [..., list] false for padding.
        cutoff: Count only so many ranks.
        temperature: The lower, the closer to the true order, and the steeper.
        gain: "linear" for y, or "exponential" for 2^y - 1.

    Returns:
        [...] a loss for each list, from about -1 to 0.

    Raises:
        InputError: If the shapes differ, or a relevance is negative.

    Examples:
        >>> scores, relevance = torch.tensor([2.2, -1.3, 5.4]), torch.tensor([1.0, 0.0, 0.0])
        >>> round(neural_ndcg_loss(scores, relevance, temperature=0.1).item(), 4)  # minus its NDCG
        -0.6309
    """
    require_amount("temperature", temperature)
    scores, relevance, mask = _entries(scores, relevance, mask)
    gain_values = gains(relevance, mask, gain)
    sorted_gains = (_smooth_permutation(scores / temperature, mask) * gain_values[..., None, :]).sum(dim=-1)
    return -normalised((sorted_gains * discounts(relevance, cutoff)).sum(dim=-1), gain_values, cutoff)


LOSSES: dict[str, Loss] = {
    "approx-ndcg": approx_ndcg_loss,
    "softmax": softmax_loss,
    "listmle": listmle_loss,
    "pairwise-logistic": pairwise_logistic_loss,
    "pairwise-hinge": pairwise_hinge_loss,
    "lambda-ndcg": lambda_ndcg_loss,
    "neural-ndcg": neural_ndcg_loss,
}


def _entries(scores: Tensor, relevance: Tensor, mask: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
    """As `graded_entries`, with the scores too in the type of the result."""
    scores, relevance, mask = graded_entries(scores, relevance, mask)
    if not scores.is_floating_point() and scores.shape[-1]:  # Only differences count, and they cast exactly.
        top = scores.where(mask, scores.amin(dim=-1, keepdim=True)).amax(dim=-1, keepdim=True)
        scores = (scores - top).where(mask, 0)
    return scores.to(relevance.dtype), relevance, mask


def _differences(values: Tensor) -> Tensor:
    """Entry i less entry j, as [..., i, j]."""
    return values[..., :, None] - values[..., None, :]


def _ordered_pairs(relevance: Tensor, mask: Tensor) -> Tensor:
    """Whether neither i nor j is padding and i is the more relevant, as [..., i, j]."""
    return (_differences(relevance) > 0) & mask[..., :, None] & mask[..., None, :]


def _lowest_unless(keep: Tensor, logits: Tensor) -> Tensor:
    """Minus infinity would give a row of nothing but padding a NaN for a gradient."""
    return logits.where(keep, torch.finfo(logits.dtype).min)


def _nan_where_given(loss: Tensor, scores: Tensor, relevance: Tensor) -> Tensor:
    """Comparisons drop a NaN, so a loss that chooses its terms by them has to put it back."""
    return loss.masked_fill(has_nan(scores) | has_nan(relevance), torch.nan)


def _mean_over_pairs(
    penalty: Callable[[Tensor], Tensor], scores: Tensor, relevance: Tensor, mask: Tensor
) -> Tensor:
    """The mean `penalty` for the lead of each entry's score over that of each less relevant one."""
    pairs = _ordered_pairs(relevance, mask)
    total = penalty(_differences(scores)).where(pairs, 0).sum(dim=(-2, -1))
    return _nan_where_given(total / pairs.sum(dim=(-2, -1)).clamp(min=1), scores, relevance)


def _ranks(scores: Tensor, relevance: Tensor, mask: Tensor) -> Tensor:
    """Distinct ranks [..., list] from 1: by falling score, then by rising relevance, then by place."""
    lead, excess = _differences(scores), _differences(relevance)
    is_later = torch.ones_like(lead, dtype=torch.bool).tril(-1)
    is_behind = (lead < 0) | ((lead == 0) & ((excess > 0) | ((excess == 0) & is_later)))
    return 1 + (is_behind & mask[..., None, :]).sum(dim=-1).to(scores.dtype)


def _smooth_permutation(scores: Tensor, mask: Tensor) -> Tensor:
    """How much of each entry is at each rank, as [..., rank, entry]. Padding is at none."""
    count = mask.sum(dim=-1, keepdim=True)
    ranks = torch.arange(1, scores.shape[-1] + 1, device=scores.device)
    # Scores are multiplied by up to the length of the list, so any common offset would cost digits.
    scores = scores - scores.sum(dim=-1, keepdim=True) / count.clamp(min=1)
    spread = (_differences(scores).abs() * mask[..., None, :]).sum(dim=-1)
    logits = (count + 1 - 2 * ranks)[..., :, None] * scores[..., None, :] - spread[..., None, :]
    is_rank = ranks <= count
    matrix = _lowest_unless(mask[..., None, :], logits).softmax(dim=-1) * is_rank[..., :, None]
    for dim in (-2, -1) * _SINKHORN_ROUNDS:
        sums = matrix.sum(dim=dim, keepdim=True)
        matrix = matrix / sums.where(sums > _NEGLIGIBLE, 1)
    return matrix
