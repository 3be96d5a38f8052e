"""The ranking losses.

rax      how far their values and gradients are from those of rax, on random lists
compare  how well a network ranks that each has trained; run train/make_checkpoint.py first, for its labels
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from common import table
from ranking_lists import KINDS, held_out_lists, ndcg_by_kind, parser_with_work, standard_error

from slaptorch import ranking

NAMES = (
    "approx-ndcg",
    "softmax",
    "listmle",
    "pairwise-logistic",
    "pairwise-hinge",
    "lambda-ndcg",
    "neural-ndcg",
)
RECIPE = ranking.Recipe(epochs=30, patience=10, learning_rate=0.01)  # as in train/make_checkpoint.py
LISTS, LENGTH = 200, 20


def counterparts() -> Iterator[tuple[str, Callable[..., Any], Callable[..., Any]]]:
    """Each loss that rax has too, and rax's for a single list."""
    import jax.numpy as jnp
    import rax

    def approx_loss(scores: Any, labels: Any, **options: Any) -> Any:
        return -rax.ndcg_metric(scores, labels, rank_fn=rax.utils.approx_ranks, **options)

    def lambda_loss(scores: Any, labels: Any, where: Any, **options: Any) -> Any:
        weights = partial(rax.dcg2_lambdaweight, normalize=True, **options)
        total = rax.pairwise_logistic_loss(
            scores, labels, where=where, lambdaweight_fn=weights, reduce_fn=jnp.sum
        )
        # rax scales the weights by the length of the list, and takes natural logarithms.
        return total / LENGTH / math.log(2)

    yield (
        "softmax",
        ranking.softmax_loss,
        partial(rax.softmax_loss, label_fn=rax.utils.normalize_probabilities),
    )
    yield "listmle", ranking.listmle_loss, rax.listmle_loss
    yield "pairwise-logistic", ranking.pairwise_logistic_loss, rax.pairwise_logistic_loss
    yield "pairwise-hinge", ranking.pairwise_hinge_loss, rax.pairwise_hinge_loss
    for gain, theirs in (("linear", {"gain_fn": lambda labels: labels}), ("exponential", {})):
        approximate = partial(approx_loss, **theirs)
        yield f"approx-ndcg, {gain}", partial(ranking.approx_ndcg_loss, gain=gain), approximate
        for cutoff in (None, 5):
            ours = partial(ranking.lambda_ndcg_loss, gain=gain, cutoff=cutoff)
            yield f"lambda-ndcg, {gain}, cutoff {cutoff}", ours, partial(lambda_loss, topn=cutoff, **theirs)


def agree_with_rax() -> None:
    """In float64, on padded lists. Relevance has ties, except under ListMLE, where rax breaks them."""
    import jax

    jax.config.update("jax_enable_x64", True)
    rng = np.random.default_rng(0)
    scores, distinct = rng.normal(0, 2, (LISTS, LENGTH)), rng.uniform(0, 5, (LISTS, LENGTH))
    mask = rng.permuted(np.arange(LENGTH) < rng.integers(2, LENGTH + 1, (LISTS, 1)), axis=1)
    rows = []
    for name, ours, theirs in counterparts():
        relevance = distinct if name == "listmle" else np.ceil(distinct)
        each = jax.value_and_grad(lambda s, y, where, theirs=theirs: theirs(s, y, where=where))
        values, gradients = jax.jit(jax.vmap(each))(scores, relevance, mask)
        leaf = torch.tensor(scores, requires_grad=True)
        losses = ours(leaf, torch.tensor(relevance), mask=torch.tensor(mask))
        losses.sum().backward()
        gaps = losses.detach().numpy() - values, leaf.grad.numpy() - gradients
        rows.append((name, *(f"{np.abs(gap).max():.0e}" for gap in gaps)))
    table(("Loss", "Greatest difference in value", "In gradient"), rows)


def compare(work: Path, seeds: int) -> None:
    """A seed sets the split, the first weights and the order of the lists, alike for every loss."""
    tests, validated, tested = held_out_lists(work), {}, {}
    (folder := work / "losses").mkdir(exist_ok=True)
    for loss in NAMES:
        runs = [
            ranking.train(
                work / "labels", folder / f"{loss}-{seed}", recipe=replace(RECIPE, loss=loss, seed=seed)
            )
            for seed in range(seeds)
        ]
        validated[loss] = np.array([run.best_ndcg for run in runs])
        modules = [ranking.RankingModule(start=run.checkpoint) for run in runs]
        tested[loss] = [
            float(mean)
            for lists in tests.values()
            for mean in np.mean([ndcg_by_kind(module, lists) for module in modules], axis=(0, 1))
        ]
    best = max(validated.values(), key=np.mean)
    rows = [
        (loss, float(values.mean()), standard_error(values - best), *tested[loss])
        for loss, values in sorted(validated.items(), key=lambda item: -item[1].mean())
    ]
    columns = (f"{group}: {kind}" for group in tests for kind in KINDS)
    table(("Loss", "Validation NDCG", "Standard error of its gap to the best", *columns), rows)


if __name__ == "__main__":
    options = parser_with_work(__doc__)
    options.add_argument("what", choices=("rax", "compare"))
    options.add_argument("--seeds", type=int, default=3)
    given = options.parse_args()
    agree_with_rax() if given.what == "rax" else compare(given.work, given.seeds)
