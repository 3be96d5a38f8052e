"""How well two solver seeds agree on 20 candidates of a large instance: cold, and as labels."""

import numpy as np
import torch
from common import large, parser, read, table

import slaptorch as st
from slaptorch import ranking

COLD_SECONDS = 0.05  # for each candidate, which is about what a label takes with its starts


def cold_agreement(instance: st.Instance) -> float:
    """Spearman between the seeds 0 and 1."""
    candidates = st.generate_candidates(instance, 20)
    costs = [
        [st.evaluate(instance, one, time_limit=COLD_SECONDS, seed=seed).cost for one in candidates]
        for seed in (0, 1)
    ]
    return float(ranking.spearman(*torch.tensor(costs, dtype=torch.float64)))


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--large", type=int, default=6, metavar="N")
    paths = large(options.parse_args().large)
    cold = np.mean([cold_agreement(read(path)) for path in paths])
    # The experiment's "solver" ranks the same candidates by their labels under the next seed.
    found = ranking.experiment(paths, sizes=[20]).quality
    labels = next(row.spearman for row in found if (row.layout, row.ranker) == ("all", "solver"))
    table(("Instances", "Cold runs", "Labels"), [(len(paths), cold, labels)])
