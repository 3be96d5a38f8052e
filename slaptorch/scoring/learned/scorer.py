"""The learned scorer: QAP plus a correction."""

import math
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from slaptorch.engine import WORK_PER_SECOND, batching_for, round_work
from slaptorch.model import Instance, Orders, require_instance
from slaptorch.runtime import Ints, PathLike, ThreadPool
from slaptorch.scoring.around import Around
from slaptorch.scoring.candidates.sampler import Sampler
from slaptorch.scoring.checkpoint import model_for, network_for
from slaptorch.scoring.correction import NETWORK_CELLS, QAP_FEATURES, Correction, correction_by
from slaptorch.scoring.learned.features import Features
from slaptorch.scoring.learned.insertion import Reference
from slaptorch.scoring.learned.mates import MATE_CHANGES, MateTerms, pairs_by_product
from slaptorch.scoring.operators import Tables
from slaptorch.scoring.parameters import REFERENCES
from slaptorch.scoring.qap.scorer import QAPScorer
from slaptorch.scoring.qap.terms import qap_seconds
from slaptorch.scoring.tensors import in_chunks, without_autocast

_SAMPLE = 256
_SAMPLE_SEED = 2**62  # far from the seeds that people pick, so that labels never share a batching with it
_WORK_PER_LINE = 3e3  # beside annealing
_MOST_NEW_LINES = 2**17  # order lines of products to slot
_SECONDS_PER_LINE = 2e-5  # to seed one reference and tabulate its routes
_SECONDS_PER_REFERENCE = 3e-3  # however small it is


class LearnedScorer(nn.Module):
    """The QAP score plus a learned correction. Lower is better; only the order has meaning.

    Set-up batches some candidates on the CPU, as references. After that a score is a few table
    look-ups on any device, and does not depend on the other candidates.

    Args:
        instance: The problem whose candidates are scored.
        checkpoint: A file from `slaptorch.ranking.train`. Without it and `model`, the shipped one.
        model: Your own network in place of ours, from features [..., F] to corrections [...]. It is given
            the weights of `checkpoint`, if there is one, and is put in evaluation mode. It becomes a part
            of the scorer, so it follows `to(device)`, and gradients reach it unless `torch.no_grad` is on.
        workers: The most cores for the set-up.

    Attributes:
        features: A module from candidates [n, M] to the features [n, F] that the network reads.
        feature_names: The names of those F features. They are the same for every instance.

    Raises:
        InputError: If the checkpoint is damaged, or is for another network or another scorer.
    """

    feature_names: ClassVar[tuple[str, ...]] = QAP_FEATURES.names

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
        self.correction = (
            network_for(QAP_FEATURES, checkpoint)
            if model is None
            else model_for(QAP_FEATURES, checkpoint, model).eval()
        )
        self.features = features_of(instance, workers)

    @classmethod
    def untrained(cls, instance: Instance) -> "LearnedScorer":
        """A scorer whose correction is still zero.

        Args:
            instance: The problem whose candidates are scored.

        Returns:
            A scorer that ranks as `QAPScorer` does.
        """
        return cls(instance, checkpoint=Correction())

    def forward(self, candidates: Tensor) -> Tensor:
        """Score whole candidates.

        Args:
            candidates: [n, M] indices of open locations in `instance.locations`, on the scorer's device.

        Returns:
            [n] scores.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        qap = self.features.qap(candidates)
        return self.from_totals(qap, self.features.totals(candidates))

    def around(self, base: Tensor) -> Around:
        """Prepare to score candidates that differ from one base in a few products.

        The features are sums over products and over pairs, so only the terms of the moved products are looked
        up again. The network then reads each candidate as usual.

        Args:
            base: [M] a candidate, on the scorer's device.

        Returns:
            A module from `columns` and `locations`, each [n, k], to the scores [n] of the whole candidates.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        return _LearnedAround(self, self.features.qap.around(base))

    def from_totals(self, qap: Tensor, totals: Tensor) -> Tensor:
        """Scores [n] of candidates with those `qap` scores [n] and `Features.totals`."""

        def corrections(qap: Tensor, totals: Tensor) -> Tensor:
            return correction_by(self.correction, self.features.from_totals(qap, totals))

        with without_autocast(qap.device):
            correction = in_chunks(corrections, qap, NETWORK_CELLS, totals)
        return qap + self.features.qap_spread * correction.to(qap.dtype)


class _LearnedAround(Around):
    """Adds what the moves change to the `Features.totals` of the base, for the network to read."""

    scorer: LearnedScorer
    totals: Tensor  # [1, T] of the base

    def __init__(self, scorer: LearnedScorer, qap: Around) -> None:
        features = scorer.features
        super().__init__(scorer, qap.base, len(features.place))
        self.qap = qap
        self.register_buffer("totals", features.totals(qap.base[None]), persistent=False)
        own = features.places(qap.base), *pairs_by_product(features.mates, len(qap.base))
        shared = (getattr(features, name) for name in MateTerms._fields[len(own) :])
        self.mates = Tables(MateTerms(*own, *shared)._asdict())

    def scores(self, columns: Tensor, locations: Tensor) -> Tensor:
        features = self.scorer.features
        features.require_open(locations)
        places = features.places(locations)

        def of_chunk(qap: Tensor, mates: Tensor, columns: Tensor, places: Tensor) -> Tensor:
            starts = features.row_start[columns]
            sums = features.table_sums(places, starts) - features.table_sums(self.mates.base[columns], starts)
            return self.scorer.from_totals(qap, self.totals + torch.cat([sums, mates], dim=1))

        mates = MATE_CHANGES(columns, places, tables=self.mates())
        cells = NETWORK_CELLS + 2 * columns.shape[1]
        return in_chunks(of_chunk, self.qap.scores(columns, locations), cells, mates, columns, places)


def features_of(instance: Instance, workers: int | None = None) -> Features:
    """The feature module of an instance, the same every time."""
    part = _part_of_history(instance)
    sample = Sampler(instance, seed=_SAMPLE_SEED, workers=workers).draw(_SAMPLE)
    count, work = _references(part)
    assignments = [instance.completed(candidate) for candidate in sample[:count].numpy()]
    with ThreadPool(workers) as threads:
        references = threads.run(
            [partial(_reference, part, at, work, number) for number, at in enumerate(assignments)]
        )
    return Features(part, QAPScorer(instance), references, sample)


def set_up_seconds(instance: Instance) -> float:
    """About how long `features_of` takes on one core."""
    count, work = _references(instance)
    terms, each = qap_seconds(instance)
    lines = len(instance.orders.product) * _share_of_history(instance)
    reference = _SECONDS_PER_REFERENCE + work / WORK_PER_SECOND + _SECONDS_PER_LINE * lines
    return terms + _SAMPLE * each + count * reference


def _share_of_history(instance: Instance) -> float:
    return min(1.0, _MOST_NEW_LINES / max(1, int(instance.picks[instance.to_slot].sum())))


def _part_of_history(instance: Instance) -> Instance:
    """The instance; or, where its products to slot are ordered too often to tabulate, a sample of it."""
    orders = instance.orders
    share = _share_of_history(instance)
    if share == 1:
        return instance
    kept = orders_by_wave(orders, np.random.default_rng(_SAMPLE_SEED))[: math.ceil(share * len(orders.ids))]
    return replace(instance, orders=orders.where(np.isin(np.arange(len(orders.ids)), kept)), vehicles=None)


def orders_by_wave(orders: Orders, rng: np.random.Generator) -> Ints:
    """Shuffle the orders [n], but a wave at a time, so that the first few fill batches as all do."""
    return np.lexsort((rng.random(len(orders.ids)), rng.permutation(len(orders.wave_names))[orders.wave]))


def _references(instance: Instance) -> tuple[int, float]:
    """How many references to batch, and with how much work each."""
    work = min(REFERENCES.most_work, round_work(instance) / 40)
    affordable = REFERENCES.total_work // (work + _WORK_PER_LINE * len(instance.orders.product))
    room = REFERENCES.most_cells // max(1, len(instance.to_slot) * len(instance.storage.open))
    return max(REFERENCES.fewest, min(int(np.clip(affordable, *REFERENCES.count)), room)), work


def _reference(instance: Instance, assignment: Ints, work: float, number: int) -> Reference:
    solution = batching_for(instance, assignment, work, (_SAMPLE_SEED, number))
    used = np.flatnonzero(solution.order_count)
    batches = [solution.members[batch, : solution.order_count[batch]] for batch in used]
    return Reference(
        assignment, batches, [solution.stops[batch, : solution.size[batch]] for batch in used], solution.cost
    )
