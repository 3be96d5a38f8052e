"""The route surrogate as a scorer: the distance after batching and routing, without doing either."""

from typing import Self

import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.engine import compile_kernels, with_bins_settled
from slaptorch.model import Instance, require_instance
from slaptorch.runtime import Budget, InputError, PathLike, ThreadPool
from slaptorch.scoring.around import MOST_TABLE_CELLS, Around, require_base
from slaptorch.scoring.candidates.sampler import Sampler
from slaptorch.scoring.checkpoint import model_for, network_for
from slaptorch.scoring.correction import NETWORK_CELLS, ROUTE_FEATURES, Correction, correction_by
from slaptorch.scoring.parameters import FITTING
from slaptorch.scoring.route.features import RouteFeatures
from slaptorch.scoring.route.model import RouteModel, fit_route_model
from slaptorch.scoring.route.moves import MovePricer, RouteAround
from slaptorch.scoring.route.reference import unpacked
from slaptorch.scoring.soft.assignments import averaging, expected_charges, require_soft
from slaptorch.scoring.soft.cells import Cells
from slaptorch.scoring.tensors import in_chunks, widest_float, without_autocast

_SAMPLE = 48  # candidates that give the features their scales
_SAMPLE_SEED = 2**62


class RouteScorer(nn.Module):
    """Estimates the distance that `evaluate` would find, in its unit; or the minutes, if the settings give
    times, with those for stops and for restocking.

    A route is taken to cost a weight for each region of the floor that it enters. Set-up fits the weights to
    SBI's routes, on the CPU. A score is then the mean over a few fixed batchings, on any device.

    Args:
        instance: The problem whose candidates are scored.
        checkpoint: A correction from `slaptorch.ranking.train`. It adjusts scores, but not `move_changes`
            and `exchange_changes`. By default there is none.
        model: Your own network as the correction, as for `LearnedScorer`.
        workers: The most cores for the set-up.

    Raises:
        InputError: If the checkpoint is damaged, or is for another network or another scorer.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        checkpoint: PathLike | Correction | None = None,
        model: nn.Module | None = None,
        workers: int | None = None,
    ) -> None:
        require_instance(instance)
        super().__init__()
        if model is not None:
            self.correction: nn.Module | None = model_for(ROUTE_FEATURES, checkpoint, model).eval()
        else:
            self.correction = None if checkpoint is None else network_for(ROUTE_FEATURES, checkpoint)
        with ThreadPool(workers) as threads:
            compile_kernels(instance)
            instance = with_bins_settled(instance, Budget(None, FITTING.settling_iterations), threads)
            fitted = fit_route_model(instance, instance.to_slot, threads)
        self._tabulate(instance, fitted)
        if self.correction is not None:
            self._standardise(Sampler(instance, seed=_SAMPLE_SEED, workers=workers).draw(_SAMPLE))

    @classmethod
    def _of(cls, instance: Instance, fitted: RouteModel) -> Self:
        """For a search, which fits a model of its own and changes its batchings."""
        scorer = cls.__new__(cls)
        nn.Module.__init__(scorer)
        scorer.correction = None
        scorer._tabulate(instance, fitted)
        return scorer

    def _tabulate(self, instance: Instance, fitted: RouteModel) -> None:
        fitted = _in_cost_units(instance, fitted)
        self.lengths = RouteFeatures(instance, fitted)
        self.pricer = MovePricer(instance, fitted)

    def forward(self, candidates: Tensor) -> Tensor:
        """Estimate the cost of whole candidates, feasible or not.

        Args:
            candidates: [n, M] indices into `instance.locations`, on the scorer's device.

        Returns:
            [n] estimates.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        if self.correction is None:
            return self.lengths(candidates, estimate_only=True)
        network = self.correction

        def corrected(lengths: Tensor) -> Tensor:
            correction = correction_by(network, self._standard(lengths).float())
            return lengths[:, 0] + self._scales[1][0] * correction.to(lengths.dtype)

        lengths = self.lengths(candidates)
        with without_autocast(lengths.device):
            return in_chunks(corrected, lengths, NETWORK_CELLS)

    def expected(self, soft: Tensor, cells: Cells | None = None) -> Tensor:
        """The expected estimate of a soft assignment, if each product is placed by its own chances.

        A batch then stays out of a region with the product of its products' chances of being elsewhere.

        Args:
            soft: [..., M, L] chances whose rows sum to 1, on the scorer's device, such as `sinkhorn` gives.
            cells: With these, `soft` has a column for each cell.

        Returns:
            [...] scores, which autograd can follow. For one-hot rows they are those of the candidates.

        Raises:
            InputError: For a wrong shape, type or device; or if the scorer has a correction, which reads
                whole candidates.
        """
        terms, batches = self.lengths.terms, self.pricer.terms
        require_soft("soft", soft, len(terms.columns), len(terms.cell), cells, terms.cell.device)
        if self.correction is not None:
            raise InputError(
                "a learned correction reads whole candidates, so this scorer has no expected score"
            )
        soft = soft.to(torch.promote_types(soft.dtype, torch.float32))
        mean = averaging(cells, soft)
        outside = 1 - unpacked(terms.inside)[:, : len(terms.weights)].to(soft.dtype)
        with without_autocast(soft.device):
            moved = (soft @ mean(outside[terms.cell])).movedim(-2, 0)
        standing = outside[terms.standing].view(-1, *[1] * (moved.dim() - 2), outside.shape[1])
        away = standing.expand(-1, *moved.shape[1:]).index_copy(0, terms.columns.long(), moved)
        # The small addend keeps the logarithm finite, and the gradient right, where a product is surely
        # there.
        logarithms = (away.clamp(min=0) + 1e-15).log().flatten(1)
        sums = functional.embedding_bag(
            batches.product, logarithms, batches.first_product, mode="sum", include_last_offset=True
        )
        entered = (1 - sums.clamp(min=-80).exp()).sum(dim=0, dtype=widest_float(soft.device))
        walk = (entered.view(away.shape[1:]) * terms.weights).sum(dim=-1)
        return walk + self.lengths.constant + expected_charges(self.lengths.charges, soft, mean)

    def around(self, base: Tensor) -> Around:
        """Prepare to score candidates that differ from one base in a few products.

        This tabulates what each product would gain in each cell of the floor. A candidate then costs a
        look-up for each move, and a correction for each batch that holds two of its products. A learned
        correction reads whole candidates, so with one there is no such saving.

        Args:
            base: [M] a candidate, on the scorer's device.

        Returns:
            A module from `columns` and `locations`, each [n, k], to the scores [n] of the whole candidates.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        base = self._checked(base)
        terms = self.lengths.terms
        if self.correction is not None or len(base) * len(terms.inside) > MOST_TABLE_CELLS:
            return Around(self, base, len(terms.cell))
        return self._estimates_around(base)

    def move_changes(self, candidate: Tensor, columns: Tensor | None = None) -> Tensor:
        """Price every move of a single product, whether or not its new location is free.

        Args:
            candidate: [M] where the products are.
            columns: [k] the products to price, which bounds the memory. By default all M.

        Returns:
            [k, L] how the estimate changes if that product alone goes to each of `instance.locations`.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        candidate = self._checked(candidate)
        terms = self.lengths.terms
        if columns is not None:
            self._require_columns(columns[:, None] if isinstance(columns, Tensor) else columns, 1)
        among = slice(None) if columns is None else columns.long()
        changes = self.pricer(self.lengths.cells(candidate), terms.columns[among])[:, terms.cell]
        if len(self.lengths.charges.amounts):
            moved, everywhere = (
                torch.arange(len(each), device=each.device) for each in (candidate, terms.cell)
            )
            changes += self.lengths.charges.changes(moved[among, None], candidate[among, None], everywhere)
        return changes

    def exchange_changes(self, candidate: Tensor, pairs: Tensor) -> Tensor:
        """Price exchanges of two products' locations.

        Args:
            candidate: [M] where the products are.
            pairs: [k, 2] the columns of the two products in each exchange.

        Returns:
            [k] how the estimate changes with that exchange alone.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        self._require_columns(pairs, 2)
        around = self._estimates_around(self._checked(candidate))
        pairs = pairs.long()
        return around.changes(pairs, around.base[pairs.flip(1)]).to(self.lengths.picks.dtype)

    def _estimates_around(self, base: Tensor) -> RouteAround:
        terms = self.lengths.terms
        moves = self.pricer.move_terms(self.lengths.cells(base), terms.columns, terms.cell)
        return RouteAround(self, self.lengths, base, moves)

    def _checked(self, candidate: Tensor) -> Tensor:
        terms = self.lengths.terms
        return require_base(candidate, len(terms.columns), len(terms.cell), terms.cell.device)

    def _require_columns(self, columns: Tensor, width: int) -> None:
        count = len(self.lengths.terms.columns)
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
        """What a learned correction reads.

        Args:
            candidates: [n, M] indices into `instance.locations`, on the scorer's device.

        Returns:
            [n, F] float32 features.

        Raises:
            InputError: If the scorer has no correction.
        """
        if self.correction is None:
            raise InputError(
                "a RouteScorer has features only with a correction; give a checkpoint or a model"
            )
        return self._standard(self.lengths(candidates)).float()

    def _standard(self, lengths: Tensor) -> Tensor:
        columns = [
            (column - centre) / spread
            for column, centre, spread in zip(lengths.T, *self._scales, strict=True)
        ]
        return torch.cat(
            [
                torch.stack(columns, dim=1),
                self.lengths.context.expand(lengths.shape[0], -1).to(lengths.dtype),
            ],
            dim=1,
        )


def _in_cost_units(instance: Instance, model: RouteModel) -> RouteModel:
    pace = instance.cost_unit / instance.warehouse.unit
    regions = model.regions._replace(weights=pace * model.regions.weights)
    return model._replace(regions=regions, constant=pace * model.constant)
