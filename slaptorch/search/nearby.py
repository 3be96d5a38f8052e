"""One step of local search on the device: draw moves, score them, and make many of the best at once."""

import torch
from torch import Tensor

from slaptorch.scoring import Around, QuotaGuard
from slaptorch.search.parameters import STEPS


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
