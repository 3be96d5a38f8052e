"""The route surrogate as a scorer: the distance after batching and routing, without doing either."""

import numpy as np
import torch
from torch import Tensor, nn

from slaptorch.engine.batching.scattered import with_bins_settled
from slaptorch.engine.warm_up import compile_kernels
from slaptorch.model.instance import Instance
from slaptorch.runtime.budget import Budget
from slaptorch.runtime.errors import InputError
from slaptorch.runtime.files import PathLike
from slaptorch.runtime.threads import ThreadPool
from slaptorch.scoring.candidates.sampler import Sampler
from slaptorch.scoring.checkpoint import network_for
from slaptorch.scoring.correction import ROUTE_FEATURES, Correction
from slaptorch.scoring.route.batchings import batch_contents
from slaptorch.scoring.route.features import RouteFeatures
from slaptorch.scoring.route.model import RouteModel, fit_route_model
from slaptorch.scoring.route.move_prices import MovePricer
from slaptorch.scoring.tensors import require_candidates, require_in_range

_SAMPLE, _SAMPLE_SEED = 48, 2**62
_SETTLING_ITERATIONS = 50
_EXCHANGE_ENTRIES = 2**22  # batches of the first products of the exchanges priced at once


class RouteScorer(nn.Module):
    """Estimates the distance that `evaluate` would find, in its unit; or the minutes, if the settings give
    times.

    A route is taken to cost a weight for each region of the floor that it enters. Set-up fits the weights to
    SBI's routes, on the CPU. A score is then the mean over a few fixed batchings, on any device.
    `checkpoint` is a correction from `slaptorch.ranking.train`, which adjusts scores but not move prices.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        checkpoint: PathLike | Correction | None = None,
        workers: int | None = None,
    ) -> None:
        super().__init__()
        self.correction = None if checkpoint is None else network_for(ROUTE_FEATURES, checkpoint)
        with ThreadPool(workers) as threads:
            compile_kernels(instance)
            instance = with_bins_settled(instance, Budget(None, _SETTLING_ITERATIONS), threads)
            model = _in_cost_units(instance, fit_route_model(instance, instance.to_slot, threads))
        self.lengths = RouteFeatures(instance, model)
        contents = batch_contents(instance.orders, len(instance.products.ids), model.batchings)
        self.pricer = MovePricer(
            model.regions, contents, np.full(contents.shape[0], 1 / len(model.batchings))
        )
        self._most_batches = max(1, int(np.bincount(contents.indices).max(initial=0)))
        if self.correction is not None:
            self._standardise(Sampler(instance, seed=_SAMPLE_SEED, workers=workers).draw(_SAMPLE))

    def forward(self, candidates: Tensor) -> Tensor:
        """Distances [n] for `candidates` [n, M], which hold indices into `instance.locations`."""
        if self.correction is None:
            return self.lengths(candidates, estimate_only=True)
        lengths = self.lengths(candidates)
        features = self._standard(lengths).to(self.correction.weights.weight.dtype)
        return lengths[:, 0] + self._scales[1][0] * self.correction(features).to(lengths.dtype)

    def move_changes(self, candidate: Tensor, columns: Tensor | None = None) -> Tensor:
        """[M, L] how the estimate for one `candidate` [M] changes if a single product goes to each location,
        whether or not that is free. With `columns` [k], only those products are priced, to bound memory."""
        costs, cells = self._cell_costs(candidate)
        if columns is not None:
            self._require_columns(columns[:, None] if isinstance(columns, Tensor) else columns, 1)
            costs, cells = costs[columns.long()], cells[columns.long()]
        changes = (costs - costs.gather(1, cells[:, None]))[:, self.lengths.cell]
        if len(stops := self.lengths.stop_cost):
            among = slice(None) if columns is None else columns.long()
            changes += self.lengths.visits[among, None] * (stops - stops[candidate.long()[among], None])
        return changes

    def exchange_changes(self, candidate: Tensor, pairs: Tensor) -> Tensor:
        """[k] how the estimate for one `candidate` [M] changes if the products in two columns, a row of
        `pairs` [k, 2], exchange their locations."""
        self._require_columns(pairs, 2)
        (costs, cells), pairs = self._cell_costs(candidate), pairs.long()
        separately = (costs[pairs, cells[pairs.flip(1)]] - costs[pairs, cells[pairs]]).sum(dim=1)
        if len(self.lengths.stop_cost):
            stops = self.lengths.stop_cost[candidate.long()[pairs]]
            separately += (self.lengths.visits[pairs] * (stops.flip(1) - stops)).sum(dim=1)
        everyone = self.lengths.cells(candidate[None])[0]
        lots = pairs.split(max(1, _EXCHANGE_ENTRIES // max(self._most_batches, len(self.pricer.weights))))
        return separately + self.pricer.shared(everyone, [self.lengths.columns[lot] for lot in lots])

    def _cell_costs(self, candidate: Tensor) -> tuple[Tensor, Tensor]:
        """[M, C] what each product to slot would add in each cell, and [M] the cells that they are in."""
        single = candidate[None] if isinstance(candidate, Tensor) else candidate
        require_candidates(single, len(self.lengths.columns), self.lengths.cell.device)
        require_in_range(single, len(self.lengths.cell))
        cells, columns = self.lengths.cells(single)[0], self.lengths.columns
        avoided, own, _ = self.pricer(cells)
        return self.pricer.costs((avoided + own)[columns]), cells[columns]

    def _require_columns(self, columns: Tensor, width: int) -> None:
        count = len(self.lengths.columns)
        is_table = (
            isinstance(columns, Tensor) and columns.shape[1:] == (width,) and not columns.is_floating_point()
        )
        if not is_table or (not columns.is_meta and ((columns < 0) | (columns >= count)).any()):
            shape = "[k]" if width == 1 else f"[k, {width}]"
            raise InputError(
                f"products must be given as an integer tensor {shape} of columns from 0 to {count - 1}"
            )

    def _standardise(self, sample: Tensor) -> None:
        """Take the scale of each feature from a `sample` of candidates."""
        lengths = self.lengths(sample)
        spread = lengths.std(dim=0).clamp(min=1e-4 * lengths.mean(dim=0)).clamp(min=1e-30)
        self._scales = lengths.mean(dim=0).tolist(), spread.tolist()

    def features(self, candidates: Tensor) -> Tensor:
        """[n, F] what the correction reads."""
        return self._standard(self.lengths(candidates)).float()

    def _standard(self, lengths: Tensor) -> Tensor:
        columns = [
            (column - centre) / spread
            for column, centre, spread in zip(lengths.T, *self._scales, strict=True)
        ]
        return torch.cat(
            [torch.stack(columns, dim=1), self.lengths.context.expand(len(lengths), -1).to(lengths.dtype)],
            dim=1,
        )


def _in_cost_units(instance: Instance, model: RouteModel) -> RouteModel:
    pace = instance.cost_unit / instance.warehouse.unit
    regions = model.regions._replace(weights=pace * model.regions.weights)
    return model._replace(regions=regions, constant=pace * model.constant)
