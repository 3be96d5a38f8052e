"""The route surrogate on 15 days of retail: how it ranks complete stockings, and how far off its estimate
is."""

import tomllib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import torch
from common import DATA, parser, table
from torch import Tensor

import slaptorch as st
from slaptorch.ranking import ndcg, relevance_from_costs, spearman

DAYS = 15
POLICIES = "zones", "class-based", "random"
LIST_SIZE = 20
LABEL_ITERATIONS = 30


def fortnights(first_day: int) -> Iterator[tuple[str, st.Instance]]:
    """The orders as they are; and each cut to 8 of its lines at random, in carts of 8."""
    folder = DATA / "retail"
    lines, products = (pd.read_csv(folder / f"{name}.csv", dtype=str) for name in ("orders", "products"))
    lines = lines[lines.date.isin(np.sort(lines.date.unique())[first_day : first_day + DAYS])]
    cut = (
        lines.drop_duplicates(["order", "sku"])
        .sample(frac=1, random_state=0)
        .groupby("order")
        .head(8)
        .sort_index()
    )
    settings, locations = (
        tomllib.loads((folder / "warehouse.toml").read_text()),
        pd.read_csv(folder / "locations.csv"),
    )
    yield "as they are", st.from_tables(lines, products, locations, settings=settings)
    yield (
        "8 lines, carts of 8",
        st.from_tables(cut, products, locations, settings=settings | {"cart": {"orders": 8}}),
    )


def ranking(first_day: int, checkpoint: str | None) -> None:
    """Each list is one policy's stockings, so they are of like quality. The last ranker is SBI itself."""
    rows = []
    for name, stocked in fortnights(first_day):
        instance = stocked.unslot()
        scorers = {"qap": st.QAPScorer(instance), "route": st.RouteScorer(instance)}
        if checkpoint:
            scorers["corrected"] = st.RouteScorer(instance, checkpoint=checkpoint)
        for policy in POLICIES:
            candidates = st.generate_candidates(instance, LIST_SIZE, policy=policy)
            costs, again = (true_costs(instance, candidates, seed) for seed in (0, 1))
            scores = {ranker: scorer(candidates) for ranker, scorer in scorers.items()} | {"sbi": again}
            relevance = relevance_from_costs(costs)
            cells = [
                f"{spearman(-each, relevance):.2f} / {ndcg(-each, relevance):.3f}" for each in scores.values()
            ]
            error = float((scores["route"] / costs - 1).abs().max())
            rows.append((name, policy, f"{costs.std() / costs.mean():.2%}", *cells, f"{error:.1%}"))
    table(("Orders", "Policy", "Spread", *scores, "Worst error of route"), rows)


def estimate(first_day: int) -> None:
    """The error of the estimate for assignments of many kinds."""
    rows = []
    for name, stocked in fortnights(first_day):
        instance, arrays = stocked.unslot(), st.to_arrays(stocked)
        index = {location: number for number, location in enumerate(instance.locations)}
        moved = st.reslot(stocked, forecast={}, iterations=6).plan.assignment
        picks = np.bincount(np.concatenate(arrays.orders), minlength=len(arrays.location))
        farthest = np.argsort(-arrays.distances[arrays.start])
        kinds = {
            policy: st.generate_candidates(instance, 1, policy=policy)[0].tolist() for policy in POLICIES
        }
        kinds |= {
            "by code": arrays.location.tolist(),
            "best sellers farthest": farthest[np.argsort(np.argsort(-picks))].tolist(),
            "re-slotted": [index[moved[sku]] for sku in instance.skus_to_slot],
        }
        candidates = torch.tensor([*kinds.values()])
        errors = st.RouteScorer(instance)(candidates) / true_costs(instance, candidates, 0) - 1
        rows.append((name, *(f"{error:+.1%}" for error in errors.tolist())))
    table(("Orders", *kinds), rows)


def true_costs(instance: st.Instance, candidates: Tensor, seed: int) -> Tensor:
    """By SBI from scratch."""
    costs = [st.evaluate(instance, each, iterations=LABEL_ITERATIONS, seed=seed).cost for each in candidates]
    return torch.tensor(costs, dtype=torch.float64)


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("part", choices=["ranking", "estimate"])
    options.add_argument("--first-day", type=int, default=200)
    options.add_argument("--checkpoint", help="a correction to rank with as well")
    given = options.parse_args()
    if given.part == "ranking":
        ranking(given.first_day, given.checkpoint)
    else:
        estimate(given.first_day)
