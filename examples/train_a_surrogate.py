"""Label a few instances with SBI, train a correction of QAP with the NDCG loss, and test it on another."""

import tempfile
from pathlib import Path

import torch

import slaptorch as st
from slaptorch import ranking


def small(seed: int) -> st.Instance:
    """Small, so that this takes seconds. `ranking.generate_corpus` makes instances of all sizes."""
    return st.generate_instance(orders=15, products=40, to_slot=6, locations=80, cart=3, seed=seed)


with tempfile.TemporaryDirectory() as folder:
    files = ranking.label(map(small, range(8)), Path(folder, "labels"), list_size=10)
    recipe = ranking.Recipe(epochs=30, batch_size=4)
    training = ranking.train(files, Path(folder, "ranker.safetensors"), recipe=recipe)
    print(f"validation NDCG went from {training.initial_ndcg:.3f} to {training.best_ndcg:.3f}")

    unseen = small(100)
    scorers = {
        "QAP": st.QAPScorer(unseen),
        "trained": st.LearnedScorer(unseen, checkpoint=training.checkpoint),
    }

candidates = st.generate_candidates(unseen, 20, seed=0)
costs = torch.tensor([st.evaluate(unseen, candidate, iterations=1).cost for candidate in candidates])
relevance = ranking.relevance_from_costs(costs)
# Metrics rank high scores first, and scorers give costs, hence the minus.
ndcg = {name: float(ranking.ndcg(-scorer(candidates), relevance)) for name, scorer in scorers.items()}
print(f"NDCG on an instance it has not seen: QAP {ndcg['QAP']:.3f}, trained {ndcg['trained']:.3f}")
