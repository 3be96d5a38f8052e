"""Ranking metrics and losses, labelled data, and training the learned scorer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from slaptorch.ranking.corpus import generate_corpus, generate_histories, variations
from slaptorch.ranking.labels import Labels, label, read_labels
from slaptorch.ranking.lists import Recipe
from slaptorch.ranking.losses import approx_ndcg_loss, softmax_loss
from slaptorch.ranking.metrics import ndcg, relevance_from_costs, spearman, top1_regret
from slaptorch.ranking.training import train

__all__ = [
    "Labels",
    "Recipe",
    "approx_ndcg_loss",
    "experiment",
    "generate_corpus",
    "generate_histories",
    "label",
    "ndcg",
    "read_labels",
    "relevance_from_costs",
    "softmax_loss",
    "spearman",
    "top1_regret",
    "train",
    "variations",
]

if TYPE_CHECKING:
    from slaptorch.studies.ranking_experiment import experiment


def __getattr__(name: str) -> Any:
    """`experiment` is public here, but builds on this package, so it loads on first use."""
    if name != "experiment":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("slaptorch.studies.ranking_experiment").experiment
