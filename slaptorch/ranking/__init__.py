"""Ranking metrics and losses, labelled data, and training the learned scorer."""

from slaptorch.ranking.corpus import generate_corpus, variations
from slaptorch.ranking.experiment import experiment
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
