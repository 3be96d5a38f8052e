"""Make checkpoints/ranker.safetensors: generate instances, label them, and train.

No benchmark instance is read, so L17_533 stays a true test. A stopped run resumes.
"""

import argparse
from itertools import chain
from pathlib import Path

from slaptorch import ranking
from slaptorch.runtime.executors import cluster
from slaptorch.runtime.files import write_file

HERE = Path(__file__).parent
INSTANCES = 450
LARGE = 45
RECIPE = ranking.Recipe(epochs=150, patience=30)

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--scheduler", help="label on this Dask scheduler")
    options.add_argument("--work", type=Path, default=HERE / "work", help="folder for labels and state")
    options.add_argument("--out", type=Path, default=HERE.parent / "checkpoints" / "ranker.safetensors")
    given = options.parse_args()
    with cluster(given.scheduler) as executor:
        corpus = chain(ranking.generate_corpus(INSTANCES), ranking.generate_corpus(LARGE, seed=1, large=True))
        files = ranking.label(
            corpus, given.work / "labels", executor=executor, on_file=lambda path: print(path.name)
        )
    training = ranking.train(files, given.work / "ranker.safetensors", recipe=RECIPE)
    write_file(given.out, training.checkpoint.read_bytes())
    print(
        f"validation NDCG {training.initial_ndcg:.4f} -> {training.best_ndcg:.4f} in {training.epochs} epochs"
    )
