"""Ranking metrics and losses, labelled data, and training the learned scorer.

The names load on first use, since torch and Lightning take seconds to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

_MODULES = {
    "corpus": ("generate_corpus", "generate_histories", "variations"),
    "evaluator": ("Evaluator",),
    "labels": ("Labels", "label", "read_labels"),
    "lists": ("Recipe",),
    "losses": ("approx_ndcg_loss", "softmax_loss"),
    "metrics": ("ndcg", "relevance_from_costs", "spearman", "top1_regret"),
    "paper_experiment": ("experiment",),
    "training": ("train",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = [
    "Evaluator",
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
    from slaptorch.ranking.corpus import generate_corpus, generate_histories, variations
    from slaptorch.ranking.evaluator import Evaluator
    from slaptorch.ranking.labels import Labels, label, read_labels
    from slaptorch.ranking.lists import Recipe
    from slaptorch.ranking.losses import approx_ndcg_loss, softmax_loss
    from slaptorch.ranking.metrics import ndcg, relevance_from_costs, spearman, top1_regret
    from slaptorch.ranking.paper_experiment import experiment
    from slaptorch.ranking.training import train


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
