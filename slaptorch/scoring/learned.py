"""The learned scorer: QAP plus a correction."""

from functools import partial

import numpy as np
from torch import Tensor, nn

from slaptorch.engine.sbi import batching_for, round_work
from slaptorch.engine.work import WORK_PER_SECOND
from slaptorch.model.instance import Instance
from slaptorch.runtime.arrays import Ints
from slaptorch.runtime.files import PathLike
from slaptorch.runtime.limits import require_within
from slaptorch.runtime.threads import ThreadPool
from slaptorch.scoring.candidates import generate_candidates
from slaptorch.scoring.checkpoint import load_network
from slaptorch.scoring.correction import Correction
from slaptorch.scoring.features import Features
from slaptorch.scoring.insertion import Reference
from slaptorch.scoring.tensors import in_chunks

_SAMPLE = 256
_SAMPLE_SEED = 2**62  # far from the seeds that people pick, so that labels never share a batching with it
_REFERENCES = 16
_MOST_CELLS_FOR_ALL_REFERENCES = 2**21
_MOST_REFERENCE_WORK = 1.5e7
_SECONDS_PER_LINE = 2e-5  # to seed one reference and tabulate its routes


class LearnedScorer(nn.Module):
    """The QAP score plus a learned correction. Lower is better; only the order has meaning.

    Set-up batches a few candidates on the CPU, as references. After that a score is a few table
    look-ups on any device, and does not depend on the other candidates. `checkpoint` is a file from
    `slaptorch.ranking.train`; by default the shipped one.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        checkpoint: PathLike | Correction | None = None,
        workers: int | None = None,
    ) -> None:
        super().__init__()
        self.correction = checkpoint if isinstance(checkpoint, Correction) else load_network(checkpoint)
        self.correction.requires_grad_(False)
        self.features = features_of(instance, workers)

    @classmethod
    def untrained(cls, instance: Instance) -> "LearnedScorer":
        """A scorer whose correction is still zero, so that it ranks as QAP does."""
        return cls(instance, checkpoint=Correction())

    def forward(self, candidates: Tensor) -> Tensor:
        """Scores [n] of `candidates` [n, M], which hold indices of open locations."""
        qap = self.features.qap(candidates)
        correction = in_chunks(self.correction, self.features(candidates, qap), 128)
        return qap + self.features.qap_spread * correction.to(qap.dtype)


def features_of(instance: Instance, workers: int | None = None) -> Features:
    """The feature module of an instance, the same every time."""
    require_within("cells of learned features (products x open locations)", _cells(instance))
    sample, (count, work) = generate_candidates(instance, _SAMPLE, seed=_SAMPLE_SEED), _references(instance)
    assignments = [instance.completed(candidate) for candidate in sample[:count].numpy()]
    with ThreadPool(workers) as threads:
        references = threads.run(
            [partial(_reference, instance, at, work, number) for number, at in enumerate(assignments)]
        )
    return Features(instance, references, sample)


def set_up_seconds(instance: Instance) -> float:
    """About how long `features_of` takes on one core."""
    count, work = _references(instance)
    return count * (work / WORK_PER_SECOND + _SECONDS_PER_LINE * len(instance.orders.product))


def _cells(instance: Instance) -> int:
    return len(instance.to_slot) * len(instance.storage.open)


def _references(instance: Instance) -> tuple[int, float]:
    """How many references to batch, and with how much work each."""
    count = _REFERENCES if _cells(instance) <= _MOST_CELLS_FOR_ALL_REFERENCES else _REFERENCES // 4
    return count, min(_MOST_REFERENCE_WORK, round_work(instance) / 40)


def _reference(instance: Instance, assignment: Ints, work: float, number: int) -> Reference:
    solution = batching_for(instance, assignment, work, (_SAMPLE_SEED, number))
    used = np.flatnonzero(solution.order_count)
    batches = [solution.members[batch, : solution.order_count[batch]] for batch in used]
    return Reference(
        assignment, batches, [solution.stops[batch, : solution.size[batch]] for batch in used], solution.cost
    )
