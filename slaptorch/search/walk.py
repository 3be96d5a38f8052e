"""Going down on a scorer from one candidate, on the scorer's device."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor

from slaptorch.engine import Movable, Table, TableSearch, bare_problem_of
from slaptorch.model import Instance
from slaptorch.runtime import NOWHERE, Bools, Ints
from slaptorch.scoring import (
    Around,
    QuotaGuard,
    RouteModel,
    RouteScorer,
    Scorer,
    applied,
    moves_from,
    scores_by,
)
from slaptorch.search.parameters import STEPS
from slaptorch.search.problem import SlottingProblem


class Walk:
    """Candidates near a given one, by a `scorer`. With its `model`, a route scorer's batches can change.
    With a `problem`, every step keeps to that one's limits on moves."""

    def __init__(
        self,
        instance: Instance,
        scorer: Scorer,
        device: torch.device,
        seed: int,
        model: RouteModel | None = None,
        problem: SlottingProblem | None = None,
    ) -> None:
        self._instance = instance
        self._scorer = scorer
        self._device = device
        self._model = model
        self._problem = problem
        self._rng = np.random.default_rng(seed)
        most = STEPS.cpu_lot if device.type == "cpu" else STEPS.gpu_lot
        most = most if hasattr(scorer, "around") else STEPS.copied_lot
        self._lot = min(
            most, STEPS.moves_for_each_product * max(len(instance.to_slot), len(instance.storage.open))
        )

    def rebatch(self, batching: Ints) -> bool:
        """Score with order i in cart `batching[i]` from now on, if the scorer can; and say whether it can."""
        if self._model is not None:
            model = self._model._replace(batchings=batching[None])
            self._scorer = RouteScorer._of(self._instance, model).to(self._device)
        return self._model is not None

    def best_of(self, candidates: Ints) -> Ints:
        """[M] the one of `candidates` [n, M] with the lowest score; of equals, the first."""
        return self._best(self._tensor(candidates))[1]

    def steps(self, candidate: Ints) -> Iterator[tuple[float, Ints]]:
        """Ever lower scores, each with its candidate [M].

        A route scorer prices every single move, so each product first gets its best. That is blind to how
        moves interact, and when it gains no more, drawn moves take over, which are scored exactly.
        """
        (score, best), misses = self._best(self._tensor(candidate[None])), 0
        for lower, found in self._priced(candidate):
            misses += score - lower <= STEPS.least_gain * abs(score)
            if lower < score:
                yield (score := lower), (best := found)
            if misses == STEPS.most_misses:
                break
        while len(together := self._drawn(best)):
            before, (lower, found) = score, self._best(together)
            if lower < score:
                yield (score := lower), (best := found)
            if before - lower <= STEPS.least_gain * abs(before):
                break

    def neighbours(self, candidate: Ints) -> Iterator[tuple[float, Ints]]:
        """Candidates [M] one move or exchange away, with their scores, best first. Some may repeat."""
        around, (columns, locations) = self._around(candidate), self._moves(candidate)
        scores = scores_by(partial(around, columns), locations)
        for row in scores.argsort(stable=True)[:, None]:
            yield float(scores[row]), applied(around.base, columns[row], locations[row])[0].cpu().numpy()

    def _priced(self, candidate: Ints) -> Iterator[tuple[float, Ints]]:
        while isinstance(self._scorer, RouteScorer) and self._problem is None:
            candidate = priced_step(self._instance, self._scorer, self._rng, candidate)
            yield self._best(self._tensor(candidate[None]))

    @torch.no_grad()
    def _drawn(self, candidate: Ints) -> Tensor:
        around = self._around(candidate)
        columns, locations = self._moves(candidate)
        places, guard = len(self._instance.locations), self._guard(candidate)
        if self._problem is None:
            return combined(around, columns, locations, places, guard)
        movable, new = self._problem.movable, self._instance.to_slot
        may_move = self._tensor(np.isin(new, movable.products)).bool()
        is_target = self._tensor(np.isin(np.arange(places), movable.targets)).bool()
        home = self._tensor(self._problem.instance.products.location[new])

        def moved(columns: Tensor | slice, locations: Tensor) -> Tensor:
            return ((home[columns] != NOWHERE) & (home[columns] != locations)).sum(dim=-1)

        base = around.base[columns]
        is_kept = ((locations == base) | (may_move[columns] & is_target[locations])).all(dim=1)
        is_kept &= (
            moved(slice(None), around.base) + moved(columns, locations) - moved(columns, base)
            <= movable.most_moved
        )
        together = combined(around, columns, torch.where(is_kept[:, None], locations, base), places, guard)
        return together[moved(slice(None), together) <= movable.most_moved]

    @torch.no_grad()
    def _around(self, candidate: Ints) -> Around:
        base, around = self._tensor(candidate), getattr(self._scorer, "around", None)
        if around is not None and isinstance(found := around(base), Around):
            return found
        return Around(partial(scores_by, self._scorer), base, len(self._instance.locations))

    def _moves(self, candidate: Ints) -> tuple[Tensor, Tensor]:
        """[n, 2] each one exchange, or one move into free room."""
        instance, seed = self._instance, int(self._rng.integers(2**62))
        at, lot, count = instance.completed(candidate), self._lot, min(2, len(candidate))
        columns, locations = moves_from(instance, at, lot, count, seed, self._device)
        base = self._tensor(candidate)[columns]
        is_exchange = (locations == base.flip(1)).all(dim=1, keepdim=True)
        is_made = is_exchange | (torch.arange(count, device=self._device) == 0)
        return columns, self._guard(candidate).each_kept(columns, torch.where(is_made, locations, base))

    def _guard(self, candidate: Ints) -> QuotaGuard:
        return QuotaGuard(self._instance, self._instance.completed(candidate), self._device)

    def _best(self, candidates: Tensor) -> tuple[float, Ints]:
        score, row = scores_by(self._scorer, candidates).min(dim=0)
        return float(score), candidates[row].cpu().numpy()

    def _tensor(self, candidate: Ints | Bools) -> Tensor:
        return torch.tensor(candidate, dtype=torch.int64, device=self._device)


def priced_step(instance: Instance, scorer: RouteScorer, rng: np.random.Generator, candidate: Ints) -> Ints:
    """[M] `candidate` after each of its products has had its best move or exchange."""
    cell, assignment = scorer.lengths.terms.cell.long(), instance.completed(candidate)
    ordered = instance.to_slot[instance.picks[instance.to_slot] > 0]
    if not len(ordered):
        return candidate
    at, products = (torch.from_numpy(each).to(cell.device) for each in (assignment, ordered))
    gains = scorer.pricer(cell[at], products).float().cpu().numpy() / np.float32(instance.cost_unit)
    # Other products cost nothing anywhere. The most picked look at the most locations.
    row = np.zeros(len(assignment), np.int64)
    row[ordered] = np.arange(len(ordered))
    scale = np.where(instance.products.location == NOWHERE, instance.picks, 0).astype(np.float32)
    table = Table(cell.cpu().numpy(), gains / scale[ordered, None], row, scale, instance.charges)
    movable = Movable(instance.to_slot, instance.storage.open)
    search = TableSearch(bare_problem_of(instance), movable, assignment, least_price=0.0)
    search.improve(table, rng)
    return search.assignment[instance.to_slot]


def combined(
    around: Around, columns: Tensor, locations: Tensor, places: int, guard: QuotaGuard | None = None
) -> Tensor:
    """[c, M] feasible candidates, made of the best of the moves [n, k] from `around.base`: the one best,
    the best two, the best four and so on. Moves that gain apart may not gain together, so only whole
    scores can tell how many to make. There is none if no move gains."""
    base = around.base
    changes = around(columns, locations) - around(columns[:1], base[columns[:1]])
    best = changes.topk(min(STEPS.most_kept, len(changes)), largest=False)
    rows = best.indices[best.values < 0]
    columns, locations = _apart(base, columns[rows], locations[rows], places)
    if guard is not None:
        columns, locations = guard.together(columns, locations)
    rank = base.new_full((len(base),), len(columns))
    rank[columns] = torch.arange(len(columns), device=base.device)[:, None]
    counts = {min(len(columns), 2**power) for power in range(len(columns).bit_length() + 1)} - {0}
    moved = base.index_put((columns,), locations)
    return torch.where(rank < base.new_tensor(sorted(counts))[:, None], moved, base)


def _apart(base: Tensor, columns: Tensor, locations: Tensor, places: int) -> tuple[Tensor, Tensor]:
    """Of moves in order of merit, some that share no location. Any of those together keep the rules,
    but for quotas.

    Each round takes every move that is the best in all its locations, and drops those in its way.
    """
    touched, rank = (
        torch.cat([base[columns], locations], dim=1),
        torch.arange(len(columns), device=base.device),
    )
    taken = torch.zeros_like(rank, dtype=torch.bool)
    for _ in range(STEPS.picking_rounds):
        used = taken.new_zeros(places).index_fill_(0, touched[taken].flatten(), True)
        claims = rank.masked_fill(used[touched].any(dim=1), len(rank))[:, None].expand_as(touched)
        winner = rank.new_full((places,), len(rank), dtype=torch.float32)  # MPS has no such integer minimum.
        winner.scatter_reduce_(0, touched.flatten(), claims.flatten().float(), "amin")
        taken |= (winner[touched] == rank[:, None]).all(dim=1)
    return columns[taken], locations[taken]
