"""The shipped network against LightGBM's LambdaMART, trained on the same lists with the same features.

Run train/make_checkpoint.py first, for its labels. Both are tested on lists for L17_533.
"""

import lightgbm
import torch
from common import table
from ranking_lists import KINDS, held_out_lists, ndcg_by_kind, parser_with_work, standard_error
from torch import Tensor

from slaptorch import ranking


def dataset(lists: ranking.RankingDataset) -> lightgbm.Dataset:
    """LightGBM takes whole relevance grades, and tied ranks end in a half."""
    grades = (2 * lists.relevance).round().ravel().numpy()
    return lightgbm.Dataset(lists.features.flatten(0, 1).numpy(), grades, group=lists.mask.sum(dim=1).numpy())


def best_booster(learning: ranking.RankingDataset, validation: ranking.RankingDataset) -> lightgbm.Booster:
    """With linear gain, early stopping, and its settings chosen on the validation lists."""
    size = learning.mask.shape[1]
    fixed = {
        "objective": "lambdarank",
        "label_gain": list(range(2 * size + 1)),
        "eval_at": [size],
        "verbose": -1,
    }
    boosters = [
        lightgbm.train(
            fixed | {"learning_rate": 0.05, "num_leaves": leaves, "min_data_in_leaf": least},
            dataset(learning),
            1500,
            [dataset(validation)],
            callbacks=[lightgbm.early_stopping(100, verbose=False)],
        )
        for leaves in (7, 15, 63)
        for least in (20, 100)
    ]
    return max(boosters, key=lambda booster: booster.best_score["valid_0"][f"ndcg@{size}"])


if __name__ == "__main__":
    work = parser_with_work(__doc__).parse_args().work
    booster = best_booster(*ranking.RankingDataset(work / "labels").split())

    def trees(features: Tensor) -> Tensor:
        return torch.tensor(booster.predict(features.flatten(0, 1).numpy())).view(features.shape[:2])

    rankers = ranking.RankingModule(), trees, ranking.RankingModule(start="learned")  # Untrained, it is QAP.
    rows = []
    for group, lists in held_out_lists(work).items():
        values = [ndcg_by_kind(ranker, lists) for ranker in rankers]
        for column, kind in enumerate(KINDS):
            qap, boosted, network = (each[:, column] for each in values)
            means = (float(each.mean()) for each in (qap, boosted, network))
            rows.append((f"{len(qap)} {group}", kind, *means, standard_error(network - boosted)))
    table(("Instances", "Lists", "QAP", "LambdaMART", "Network", "Standard error of their gap"), rows)
