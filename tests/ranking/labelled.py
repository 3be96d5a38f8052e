"""Small instances to label, and how well a module ranks their lists."""

import torch

import slaptorch as st
from slaptorch import ranking

QUICK = {"list_size": 4, "effort": 0.2}
FEATURES = len(st.LearnedScorer.feature_names)


def corpus(count):
    return [
        st.generate_instance(orders=12, products=30, to_slot=5, locations=60, cart=3, seed=seed)
        for seed in range(count)
    ]


def validation_ndcg(module, labels):
    lists = ranking.RankingDataset(labels).split()[1]
    with torch.no_grad():
        return ranking.ndcg(module.eval()(lists.features), lists.relevance, mask=lists.mask).mean().item()
