"""The route surrogate on 15 days of retail: how it ranks complete stockings, and what it does for the
loop."""

from dataclasses import replace

import numpy as np
import torch
from common import DATA, median_seconds, parser, table
from torch import Tensor

import slaptorch as st
from slaptorch.model.demand import Cart, Orders
from slaptorch.ranking import ndcg, relevance_from_costs, spearman

DAYS = 15
LIST_SIZE = 20
LABEL_SECONDS = 0.75


def fortnight(first_day: int) -> st.Instance:
    """With every product to slot."""
    retail = st.read(DATA / "retail")
    days = (retail.orders.wave >= first_day) & (retail.orders.wave < first_day + DAYS)
    return replace(retail, orders=retail.orders.where(days)).unslot()


def in_eights(instance: st.Instance) -> st.Instance:
    """With each order cut to 8 of its lines at random, and carts of 8 orders."""
    orders, rng = instance.orders, np.random.default_rng(0)
    cut = Orders.plain(
        orders.ids, [rng.permutation(orders.products_of(each))[:8] for each in range(len(orders.ids))]
    )
    return replace(
        instance, orders=replace(cut, wave=orders.wave, wave_names=orders.wave_names), cart=Cart(orders=8)
    )


def ranking(first_day: int, checkpoint: str | None) -> None:
    """Each list is one policy's stockings, so they are of like quality. The last ranker is SBI itself."""
    whole, rows = fortnight(first_day), []
    for name, instance in (("as they are", whole), ("8 lines, carts of 8", in_eights(whole))):
        scorers = {"qap": st.QAPScorer(instance), "route": st.RouteScorer(instance)}
        if checkpoint:
            scorers["corrected"] = st.RouteScorer(instance, checkpoint=checkpoint)
        for policy in ("zones", "class-based", "random"):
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


def true_costs(instance: st.Instance, candidates: Tensor, seed: int) -> Tensor:
    """By SBI from scratch."""
    costs = [st.evaluate(instance, each, time_limit=LABEL_SECONDS, seed=seed).cost for each in candidates]
    return torch.tensor(costs, dtype=torch.float64)


def speed(first_day: int) -> None:
    """Beside QAP, and beside one label."""
    instance = fortnight(first_day)
    candidates, rows = st.generate_candidates(instance, 200), []
    for make in (st.QAPScorer, st.RouteScorer):
        set_up, scorer = median_seconds(lambda make=make: make(instance), 1), make(instance)
        rate = len(candidates) / median_seconds(lambda scorer=scorer: scorer(candidates), 5)
        rows.append((make.__name__, set_up, f"{rate:,.0f}", f"{rate * LABEL_SECONDS:,.0f}"))
    table(("Scorer", "Set-up (s)", "Candidates a second", "Times a label"), rows)
    moves = median_seconds(lambda: scorer.move_changes(candidates[0]), 5)
    table(("Moves priced", "Seconds"), [(candidates.shape[1] * len(instance.locations), moves)])


def loop(first_day: int, seconds: float) -> None:
    """At equal wall time, set-up included."""
    instance = fortnight(first_day)
    options = {"method": "qap-sbi", "time_limit": seconds}
    costs = {
        scorer: st.solve(instance, scorer=scorer, **options).plan.cost
        for scorer in ("qap", "random", "route")
    }
    costs["joint search"] = st.solve(instance, time_limit=seconds).plan.cost
    table(
        ("Scorer", "Cost", "Over QAP's"), [(name, cost, cost / costs["qap"]) for name, cost in costs.items()]
    )


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("part", choices=["ranking", "speed", "loop"])
    options.add_argument("--first-day", type=int, default=200)
    options.add_argument("--checkpoint", help="a correction to rank with as well")
    options.add_argument("--seconds", type=float, default=10, help="for the loop")
    given = options.parse_args()
    if given.part == "ranking":
        ranking(given.first_day, given.checkpoint)
    elif given.part == "speed":
        speed(given.first_day)
    else:
        loop(given.first_day, given.seconds)
