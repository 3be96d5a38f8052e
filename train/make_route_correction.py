"""Train a correction of RouteScorer on generated histories: generate, label, and train.

No real orders are read, so retail stays a true test: `benchmarks/route_scorer.py ranking --checkpoint FILE`.
A stopped run resumes.
"""

import argparse
from pathlib import Path

from slaptorch import ranking
from slaptorch.runtime.executors import cluster

INSTANCES = 28
LIST_SIZE = 12
RECIPE = ranking.Recipe(epochs=100, patience=30, validation_share=0.25, learning_rate=2e-3)

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--scheduler", help="label on this Dask scheduler")
    options.add_argument(
        "--work", type=Path, default=Path(__file__).with_name("work"), help="folder for all files"
    )
    given = options.parse_args()
    with cluster(given.scheduler) as executor:
        files = ranking.label(
            ranking.generate_histories(INSTANCES),
            given.work / "route-labels",
            list_size=LIST_SIZE,
            scorer="route",
            executor=executor,
            on_file=lambda path: print(path.name, flush=True),
        )
    done = ranking.train(files, given.work / "route.safetensors", recipe=RECIPE)
    print(f"{done.checkpoint}: validation NDCG {done.initial_ndcg:.4f} -> {done.best_ndcg:.4f}")
