"""Differentiable ranking losses, with the conventions of `metrics`. Each gives one loss per list."""

import torch
from torch import Tensor

from slaptorch.ranking.metrics import gains, graded_entries, normalised
from slaptorch.runtime.errors import require_amount


def approx_ndcg_loss(
    scores: Tensor,
    relevance: Tensor,
    *,
    mask: Tensor | None = None,
    temperature: float = 1.0,
    gain: str = "linear",
) -> Tensor:
    """Minus NDCG, with the rank of i smoothed to 1 + the sum over j != i of
    sigmoid((s_j - s_i) / temperature): ApproxNDCG (Qin, Liu and Li, 2010).

    >>> round(approx_ndcg_loss(torch.tensor([2.2, -1.3, 5.4]), torch.tensor([1.0, 0.0, 0.0])).item(), 4)
    -0.6328
    """
    require_amount("temperature", temperature)
    scores, relevance, mask = graded_entries(scores, relevance, mask)
    ahead = torch.sigmoid((scores[..., None, :] - scores[..., :, None]).to(relevance.dtype) / temperature)
    # The sum takes in j = i, which adds a half.
    ranks = (ahead * mask[..., None, :]).sum(dim=-1) + 0.5
    gain_values = gains(relevance, mask, gain)
    return -normalised((gain_values / torch.log2(ranks + 1)).sum(dim=-1), gain_values)


def softmax_loss(scores: Tensor, relevance: Tensor, *, mask: Tensor | None = None) -> Tensor:
    """Equations 4 to 6: minus the sum of (y_i / sum of y) * log softmax(s)_i. The paper's further
    division by the size of the data set is left to the caller's mean.

    >>> round(softmax_loss(torch.zeros(2), torch.tensor([3.0, 1.0])).item(), 4)
    0.6931
    """
    scores, relevance, mask = graded_entries(scores, relevance, mask)
    if not scores.is_floating_point() and scores.numel():  # Only differences count, and they cast exactly.
        scores = scores - scores.where(mask, scores.amin(dim=-1, keepdim=True)).amax(dim=-1, keepdim=True)
    scores = scores.to(relevance.dtype).where(mask, torch.finfo(relevance.dtype).min)
    log_chance = scores.log_softmax(dim=-1).where(mask, 0)
    total = relevance.sum(dim=-1)
    return -(relevance * log_chance).sum(dim=-1) / total.where(total != 0, 1)


LOSSES = {"approx-ndcg": approx_ndcg_loss, "softmax": softmax_loss}
