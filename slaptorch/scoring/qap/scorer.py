"""The Quadratic Assignment surrogate: Equation 2 of the paper, for many candidates at once."""

import numpy as np
import torch
from torch import Tensor, nn

from slaptorch.model import Instance
from slaptorch.runtime import InputError
from slaptorch.scoring.around import MOST_TABLE_CELLS, Around, PricedAround, require_base
from slaptorch.scoring.operators import Operator, Tables, in_triton, on_arrays
from slaptorch.scoring.qap import cpu_kernels, move_kernels, reference
from slaptorch.scoring.qap.terms import MoveTerms, QAPTerms, qap_terms
from slaptorch.scoring.tensors import require_indices

COSTS = Operator(
    "qap_costs",
    QAPTerms,
    reference.costs,
    like=reference.zero_costs,
    cpu=on_arrays(cpu_kernels.qap_sums),
    gpu=in_triton("slaptorch.scoring.qap.triton_kernels", "costs"),
)
CHANGES = Operator(
    "qap_changes",
    lambda *tables: MoveTerms(QAPTerms(*tables[4:]), *tables[:4]),
    reference.changes,
    cpu=on_arrays(move_kernels.changes),
    gpu=in_triton("slaptorch.scoring.qap.triton_kernels", "changes"),
)


class QAPScorer(nn.Module):
    """Scores candidates by the Quadratic Assignment Problem (QAP), which is the paper's Equation 2.

    The score is the sum, over all ordered pairs of different products, of how many orders hold both times the
    distance between them. What a product costs at its location, such as the time to reach a high level, is
    added as a distance. Lower is better.

    Args:
        instance: The problem whose candidates are scored.
        dtype: That of the tables and their sums. Scores are float64 (float32 on MPS) whatever it is, since
            candidates differ by a small share of their score.
    """

    def __init__(self, instance: Instance, *, dtype: torch.dtype = torch.float32) -> None:
        super().__init__()
        if not (isinstance(dtype, torch.dtype) and dtype.is_floating_point):
            raise InputError(f"dtype must be one of torch's floating-point types, not {dtype!r}")
        self.constant, terms = qap_terms(instance, np.float64 if dtype == torch.float64 else np.float32)
        self.terms = Tables(terms._asdict()).to(dtype)
        self._width = len(instance.to_slot)

    def forward(self, candidates: Tensor) -> Tensor:
        """Score whole candidates, feasible or not.

        Args:
            candidates: [n, M] indices into `instance.locations`, on the scorer's device.

        Returns:
            [n] scores.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        require_indices("candidates", candidates, self._width, self.terms.point.device)
        return COSTS(candidates, tables=self.terms()) + self.constant

    def around(self, base: Tensor) -> Around:
        """Prepare to score candidates that differ from one base in a few products.

        This tabulates what each product would gain at each point of the floor. A candidate then costs a
        look-up for each move and for each two of them, whatever the size of the warehouse.

        Args:
            base: [M] a candidate, on the scorer's device.

        Returns:
            A module from `columns` and `locations`, each [n, k], to the scores [n] of the whole candidates.

        Raises:
            InputError: For a wrong shape, type or device, or an index out of range.
        """
        terms = QAPTerms(*self.terms())
        base = require_base(base, self._width, len(terms.point), terms.point.device)
        fits = len(terms.paired) * len(terms.distances) <= MOST_TABLE_CELLS
        return _QAPAround(self, base) if fits else Around(self, base, len(terms.point))


class _QAPAround(PricedAround):
    scorer: QAPScorer

    def __init__(self, scorer: QAPScorer, base: Tensor) -> None:
        super().__init__(scorer, base, len(scorer.terms.point))
        moves = reference.move_terms(base, QAPTerms(*scorer.terms()))
        hashed = on_arrays(move_kernels.hashed)(moves.terms) if base.device.type == "cpu" else None
        tables = {"position": moves.position, "gain": moves.gain}
        self.moves = Tables(tables | {"hashed": moves.hashed if hashed is None else hashed})

    def changes(self, columns: Tensor, locations: Tensor) -> Tensor:
        return CHANGES(columns, locations, tables=self.tables())

    def tables(self) -> list[Tensor]:
        return [self.base, *self.moves(), *self.scorer.terms()]
