"""Make checkpoints/ranker.safetensors: generate instances, label them, and train.

No benchmark instance is read, so L17_533 stays a true test. A stopped run resumes.
"""

import argparse
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

import slaptorch as st
from slaptorch import ranking
from slaptorch.runtime.executors import cluster
from slaptorch.runtime.files import write_file

HERE = Path(__file__).parent
INSTANCES = 160
LARGE = 20
FEW_TO_SLOT = 30
RECIPE = ranking.Recipe(loss="lambda-ndcg", epochs=30, patience=10, learning_rate=0.01)


def few_to_slot(count: int) -> Iterator[st.Instance]:
    """Small instances with a handful of new products, each of which may change the best batching. The
    general corpus has few of those."""
    for seed in range(count):
        rng = np.random.default_rng([seed, 2])
        orders, lines = int(rng.integers(8, 41)), rng.uniform(2, 5)
        products = round(orders * lines)
        yield st.generate_instance(
            seed=seed,
            layout=("conventional", "irregular", "open")[seed % 3],
            orders=orders,
            products=products,
            to_slot=max(2, round(products * rng.uniform(0.05, 0.12))),
            locations=products + int(rng.integers(60, 300)),
            cart=int(rng.integers(2, 10)),
            lines=lines,
            skew=0,
            correlation=0,
        )


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--scheduler", help="label on this Dask scheduler")
    options.add_argument("--work", type=Path, default=HERE / "work", help="folder for labels and state")
    options.add_argument("--out", type=Path, default=HERE.parent / "checkpoints" / "ranker.safetensors")
    given = options.parse_args()
    with cluster(given.scheduler) as executor:
        corpus = chain(
            ranking.generate_corpus(INSTANCES),
            ranking.generate_corpus(LARGE, seed=1, large=True),
            few_to_slot(FEW_TO_SLOT),
        )
        files = ranking.label(
            corpus, given.work / "labels", executor=executor, on_file=lambda path: print(path.name)
        )
    training = ranking.train(files, given.work / "ranker.safetensors", recipe=RECIPE)
    write_file(given.out, training.checkpoint.read_bytes())
    print(
        f"validation NDCG {training.initial_ndcg:.4f} -> {training.best_ndcg:.4f} in {training.epochs} epochs"
    )
