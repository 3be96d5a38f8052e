"""Ranking metrics and losses, labelled data, and training the learned scorer.

`labels` gives the candidates of `corpus`'s instances their true costs, by `costs` or a user's `evaluator`.
`dataset` and `module` hand those lists and one of the `losses` to Lightning; `training` does it all in one
call, and `progress` keeps its state. `paper_experiment` measures scorers by the `metrics`.
"""

from typing import TYPE_CHECKING

from slaptorch.runtime import front_door

__all__ = [
    "Evaluator",
    "Labels",
    "Loss",
    "RankingDataset",
    "RankingModule",
    "Recipe",
    "approx_ndcg_loss",
    "experiment",
    "generate_corpus",
    "generate_histories",
    "label",
    "lambda_ndcg_loss",
    "listmle_loss",
    "ndcg",
    "neural_ndcg_loss",
    "pairwise_hinge_loss",
    "pairwise_logistic_loss",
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
    from slaptorch.ranking.costs import Labeller
    from slaptorch.ranking.dataset import RankingDataset
    from slaptorch.ranking.evaluator import Evaluator, cost_by, require_evaluator
    from slaptorch.ranking.intervals import mean_and_margin
    from slaptorch.ranking.labels import SUFFIX, Labels, label, read_labels
    from slaptorch.ranking.losses import (
        LOSSES,
        Loss,
        approx_ndcg_loss,
        lambda_ndcg_loss,
        listmle_loss,
        neural_ndcg_loss,
        pairwise_hinge_loss,
        pairwise_logistic_loss,
        softmax_loss,
    )
    from slaptorch.ranking.metrics import ndcg, relevance_from_costs, spearman, top1_regret
    from slaptorch.ranking.module import RankingModule
    from slaptorch.ranking.paper_experiment import Findings, experiment
    from slaptorch.ranking.recipe import Recipe
    from slaptorch.ranking.training import train
else:
    __getattr__ = front_door(__name__, __file__)


def __dir__() -> list[str]:
    return __all__
