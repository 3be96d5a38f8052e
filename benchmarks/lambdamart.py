"""The shipped network against LightGBM's LambdaMART, trained on the same lists with the same features.

Run train/make_checkpoint.py first, for its labels. Both are tested on lists for L17_533.
"""

from collections import defaultdict
from pathlib import Path

import lightgbm
import numpy as np
import torch
from common import large, parser, read, small, table
from slaptorch.ranking.lists import Lists, as_lists, load_labels, split

from slaptorch import ranking
from slaptorch.ranking.labels import KINDS
from slaptorch.scoring.checkpoint import load_network

WORK = Path(__file__).parents[1] / "train" / "work"


def dataset(lists: Lists) -> lightgbm.Dataset:
    """LightGBM takes whole relevance grades, and tied ranks end in a half."""
    grades = (2 * lists.relevance).round().ravel().numpy()
    return lightgbm.Dataset(lists.features.flatten(0, 1).numpy(), grades, group=lists.mask.sum(dim=1).numpy())


def best_booster(learning: Lists, validation: Lists) -> lightgbm.Booster:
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
    options = parser(__doc__)
    options.add_argument("--work", type=Path, default=WORK, help="the folder that make_checkpoint.py used")
    options.add_argument("--large", type=int, default=12, metavar="N")
    given = options.parse_args()
    booster = best_booster(*split(load_labels(given.work / "labels"), ranking.Recipe()))
    network = load_network()
    values = defaultdict(list)
    for group, paths in (("small", small()), ("large", large(given.large))):
        for labels in load_labels(ranking.label(map(read, paths), given.work / "L17_533")):
            features, relevance, _ = as_lists([labels])
            trees = torch.tensor(booster.predict(features.flatten(0, 1).numpy())).view(relevance.shape)
            scores = -features[..., 0], trees, -network.corrected(features).detach()
            for kind, row in zip(
                KINDS, np.transpose([ranking.ndcg(each, relevance) for each in scores]), strict=True
            ):
                values[group, kind].append(row)
    rows = [
        (
            *key,
            len(group),
            *np.mean(group, axis=0),
            float(np.diff(group)[:, 1].std(ddof=1) / len(group) ** 0.5),
        )
        for key, group in values.items()
    ]
    table(
        ("Instances", "Lists", "Count", "QAP", "LambdaMART", "Network", "Standard error of their gap"), rows
    )
