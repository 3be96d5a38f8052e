"""How well two solver seeds agree on 20 candidates of a large instance: cold, and as labels."""

import numpy as np
import torch
from common import large, parser, read, table

import slaptorch as st
from slaptorch.ranking import spearman
from slaptorch.ranking.costs import Labeller
from slaptorch.runtime.threads import ThreadPool

COLD_SECONDS = 0.05  # for each candidate, which is about what a label takes with its starts


def agreement(instance: st.Instance, threads: ThreadPool) -> tuple[float, float]:
    """Spearman between the seeds 0 and 1."""
    candidates = st.generate_candidates(instance, 20)
    cold = [
        torch.tensor(
            [st.evaluate(instance, one, time_limit=COLD_SECONDS, seed=seed).cost for one in candidates]
        )
        for seed in (0, 1)
    ]
    labels = [Labeller(instance, seed, threads)(candidates) for seed in (0, 1)]
    return float(spearman(*cold)), float(spearman(*labels))


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--large", type=int, default=6, metavar="N")
    with ThreadPool() as cores:
        rows = [agreement(read(path), cores) for path in large(options.parse_args().large)]
    table(("Instances", "Cold runs", "Labels"), [(len(rows), *np.mean(rows, axis=0))])
