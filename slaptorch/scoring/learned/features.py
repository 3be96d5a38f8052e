"""What the learned scorer knows about a candidate.

Every feature is a length, standardised over a fixed sample of candidates, and every piece of context
is a ratio between 0 and 1. So neither the unit of length nor the size of the instance shows.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from slaptorch.model import Instance
from slaptorch.runtime import NOWHERE, InputError, Ints
from slaptorch.scoring.learned.insertion import Reference, batch_mates, insertion_tables, own_order_table
from slaptorch.scoring.learned.mates import MATE_LENGTHS, mate_lengths
from slaptorch.scoring.operators import as_table, register
from slaptorch.scoring.qap.scorer import QAPScorer
from slaptorch.scoring.tensors import in_chunks, look_up, require_in_range, sum_rows, without_autocast

LENGTHS = (
    "qap",
    "round_trip",  # from the depots, times picks
    "own_order",  # see `own_order_table`
    "any_route",  # the detour of whichever route passes closest, times picks
    "mean_insertion",  # summed over products; the mean over the references
    "least_insertion",  # the same with each product's best reference
    "root_insertion",  # and with a mean that favours small detours
    "best_reference",  # the estimated cost under the reference that suits the candidate best
    "soft_reference",  # and under the few that suit it best
    "mate_distance",  # between products to slot that tend to share a batch
    "shared_detour",  # the part of their detours that such products can share
    "half_shared_detour",
)
CONTEXT = ("one_batch", "one_order_each", "one_line_each", "movable_lines", "spread", "disagreement")

_OWN_SPREAD = 4  # the first features are scaled each by its own spread, the rest by mean_insertion's
_SUMMED = 6  # round_trip to root_insertion come straight from the table
_LEAST_PAIRS = 128
_MOST_PAIRED = 8192  # sites, above which the distances between them are not kept
_MOST_CELLS = 2**23  # products to slot x sites


class Sites(NamedTuple):
    """The K places for which the tables say what each product would cost there. Open locations at one point
    share a site. In a huge warehouse, so do those near each other."""

    locations: Ints  # [K] the one that stands for each site
    of_location: Ints  # [L] NOWHERE for a location that is not open


def sites_of(instance: Instance) -> Sites:
    """Choose as many sites as bounded tables have room for."""
    warehouse = instance.warehouse
    targets = instance.storage.open
    points, first, site = np.unique(warehouse.point[targets], return_index=True, return_inverse=True)
    most = _MOST_CELLS // max(1, len(instance.to_slot))
    if len(points) > most:
        # Farthest-first traversal: the next site is the point that those so far serve worst.
        chosen = []
        nearest = np.zeros(len(points), np.int64)
        gap = np.full(len(points), np.inf)
        for number in range(most):
            chosen.append(gap.argmax())
            ways = warehouse.relative[points[chosen[-1]], points]
            nearest[ways < gap] = number
            gap = np.minimum(gap, ways)
        first = first[chosen]
        site = nearest[site]
    of_location = np.full(len(warehouse.locations), NOWHERE)
    of_location[targets] = site
    return Sites(targets[first], of_location)


class Features(nn.Module):
    """Turns candidates [n, M] into features [n, F]: the `LENGTHS`, and then the `CONTEXT`."""

    table: Tensor  # [M * K, _SUMMED + references]
    row_start: Tensor  # [M]
    place: Tensor  # [L] each open location's site, and NOWHERE for the others
    offsets: Tensor  # [references] what turns a sum of insertions into a comparable cost
    mates: Tensor  # [2, pairs]
    mate_weights: Tensor
    mean_insertion: Tensor  # [M * K]
    between: Tensor  # [K, K] relative distances, or empty without pairs
    centre: Tensor  # [len(LENGTHS)]
    spread: Tensor
    context: Tensor  # [len(CONTEXT)]

    def __init__(
        self, instance: Instance, qap: QAPScorer, references: list[Reference], sample: Tensor
    ) -> None:
        super().__init__()
        sites = sites_of(instance)
        self.qap = qap
        for name, array in _tables(instance, sites, references).items():
            self.register_buffer(name, as_table(array), persistent=False)

        # Spreads have a floor, so that rounding noise in a constant feature is not blown up.
        floor = 1e-3 * float(instance.warehouse.round_trip.mean()) or 1.0
        scores = qap(sample)
        self.qap_centre = float(scores.mean())
        self.qap_spread = max(float(scores.std()), floor * instance.warehouse.unit)
        totals = self.totals(sample)
        sums = totals[:, :-MATE_LENGTHS]
        self._softness = max(float(sums[:, LENGTHS.index("mean_insertion") - 1].std()), floor)
        lengths = self._lengths(scores, totals)
        spread = lengths.std(dim=0).clamp(min=floor)
        spread[0] = 1.0
        spread[_OWN_SPREAD:] = self._softness
        estimates = sums[:, _SUMMED:] - sums[:, _SUMMED:].mean(dim=0)
        disagreement = float(estimates.std(dim=1).mean()) / self._softness
        context = sums.new_tensor(_context(instance, references[0], self._softness, disagreement))
        for name, tensor in (("centre", lengths.mean(dim=0)), ("spread", spread), ("context", context)):
            self.register_buffer(name, tensor, persistent=False)

    def forward(self, candidates: Tensor, qap: Tensor | None = None) -> Tensor:
        """The features. A caller that has the `qap` scores [n] saves computing them again."""
        qap = self.qap(candidates) if qap is None else qap
        return self.from_totals(qap, self.totals(candidates))

    def from_totals(self, qap: Tensor, totals: Tensor) -> Tensor:
        """The features [n, F] of candidates with those `qap` scores [n] and `totals`."""
        standard = (self._lengths(qap, totals) - self.centre) / self.spread
        return torch.cat([standard, self.context.expand(qap.shape[0], -1)], dim=1)

    def totals(self, candidates: Tensor) -> Tensor:
        """All that is summed over the products, and then over the mates, as [n, table's width + 3]."""
        self.require_open(candidates)
        cells = self.table.shape[1] + 2 * candidates.shape[1] + 4 * len(self.mate_weights)
        with without_autocast(candidates.device):
            return in_chunks(self._totals, candidates, cells)

    def require_open(self, locations: Tensor) -> None:
        """Refuse `locations` [n, k] on a GPU that are not open, with one wait however many they are. On the
        CPU and in compiled code, `places` checks them as it goes."""
        if torch.compiler.is_compiling() or locations.device.type in ("cpu", "meta") or not locations.numel():
            return

        def is_refused(chunk: Tensor) -> Tensor:
            inside = chunk.long().clamp(0, len(self.place) - 1)
            return ((inside != chunk) | (look_up(self.place, inside) == NOWHERE)).any(dim=1)

        if in_chunks(is_refused, locations, 2 * locations.shape[1]).any():
            _checked_sites(locations, self.place)

    def places(self, locations: Tensor) -> Tensor:
        """The sites of `locations` that have passed `require_open`."""
        if torch.compiler.is_compiling():
            return _SITES(locations, self.place)
        if locations.device.type == "cpu":
            return _checked_sites(locations, self.place)
        return look_up(self.place, locations.long())

    def table_sums(self, places: Tensor, row_starts: Tensor) -> Tensor:
        """The sums [n, table's width] for products at `places` [n, k], whose rows begin at `row_starts`."""
        if places.shape[1] == 0:
            return self.table.new_zeros(places.shape[0], self.table.shape[1])
        return sum_rows(self.table, places + row_starts)

    def _totals(self, candidates: Tensor) -> Tensor:
        places = self.places(candidates)
        ends = [places.gather(1, end.expand(places.shape[0], -1)) for end in self.mates]
        lengths = mate_lengths(ends, self.row_start[self.mates], self.mean_insertion, self.between)
        of_mates = torch.stack([each @ self.mate_weights for each in lengths], dim=1)
        return torch.cat([self.table_sums(places, self.row_start), of_mates], dim=1)

    def _lengths(self, qap: Tensor, totals: Tensor) -> Tensor:
        standard = ((qap - self.qap_centre) / self.qap_spread).to(totals.dtype)
        estimates = totals[:, _SUMMED:-MATE_LENGTHS] + self.offsets
        soft = -self._softness * torch.logsumexp(-estimates / self._softness, dim=1, keepdim=True)
        best = estimates.amin(dim=1, keepdim=True)
        return torch.cat(
            [standard[:, None], totals[:, :_SUMMED], best, soft, totals[:, -MATE_LENGTHS:]], dim=1
        )


def _checked_sites(locations: Tensor, place: Tensor) -> Tensor:
    """The sites of `locations`, if all are open."""
    require_in_range(locations, len(place))
    places = look_up(place, locations.long())
    if places.numel() and places.min() == NOWHERE:
        index = int(locations[places == NOWHERE][0])
        raise InputError(f"location index {index} is not an open location, so the candidate is infeasible")
    return places


_SITES = register(
    "sites(Tensor locations, Tensor place) -> Tensor",
    _checked_sites,
    lambda locations, place: place.new_empty(locations.shape),
)


def _tables(instance: Instance, sites: Sites, references: list[Reference]) -> dict[str, Any]:
    """The buffers of `Features` that do not depend on a sample of candidates, by name."""
    warehouse = instance.warehouse
    new = instance.to_slot
    targets, place = sites
    table = np.empty((len(new), len(targets), _SUMMED + len(references)), np.float32)
    insertions = table[..., _SUMMED:]
    nearest = np.zeros(len(targets))
    offsets = np.zeros(len(references))
    for number, reference in enumerate(references):
        insertions[..., number], any_route = insertion_tables(instance, reference, targets)
        nearest += any_route / len(references)
        own = insertions[np.arange(len(new)), place[reference.assignment[new]], number]
        offsets[number] = reference.cost - own.sum(dtype=np.float64)
    picks = instance.picks[new, None]
    table[..., 0] = picks * (
        warehouse.round_trip[targets] - warehouse.round_trip[targets].min(initial=np.inf)
    )
    table[..., 1] = own_order_table(instance, targets)
    table[..., 2] = picks * nearest
    for row, detours in zip(table, insertions, strict=True):
        row[:, 3] = detours.mean(axis=1)
        row[:, 4] = detours.min(axis=1)
        row[:, 5] = np.sqrt(np.maximum(detours, 0)).mean(axis=1) ** 2
    most_pairs = max(_LEAST_PAIRS, len(new)) if len(targets) <= _MOST_PAIRED else 0
    mates, weights = batch_mates(instance, references, most_pairs)
    points = warehouse.point[targets if len(mates) else targets[:0]]
    return {
        "table": table.reshape(-1, table.shape[-1]),
        "row_start": np.arange(len(new)) * len(targets),
        "place": place,
        "offsets": (offsets - offsets.min()).astype(np.float32),
        "mates": mates.T.copy(),
        "mate_weights": weights.astype(np.float32),
        "mean_insertion": (table[..., 3] / np.maximum(picks, 1)).astype(np.float32).ravel(),
        "between": warehouse.relative[np.ix_(points, points)],
    }


def _context(instance: Instance, reference: Reference, spread: float, disagreement: float) -> list[float]:
    """The values of `CONTEXT`."""
    batches = max(1, len(reference.batches))
    orders = max(1, len(instance.orders.ids))
    lines = max(1, len(instance.orders.product))
    spread_each = spread / max(1, len(instance.to_slot)) ** 0.5
    return [
        1 / batches,
        batches / orders,
        orders / lines,
        instance.picks[instance.to_slot].sum() / lines,
        spread_each / (spread_each + reference.cost / orders),
        disagreement / (1 + disagreement),
    ]
