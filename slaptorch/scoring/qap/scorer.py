"""The Quadratic Assignment surrogate: Equation 2 of the paper, for many candidates at once."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.model import Instance, require_instance
from slaptorch.runtime import InputError
from slaptorch.scoring.around import MOST_TABLE_CELLS, Around, PricedAround, require_base
from slaptorch.scoring.operators import Operator, Tables, in_triton, on_arrays
from slaptorch.scoring.qap import cpu_kernels, move_kernels, reference
from slaptorch.scoring.qap.terms import MoveTerms, QAPTerms, qap_terms
from slaptorch.scoring.soft.assignments import averaging, expected_charges, require_soft
from slaptorch.scoring.soft.cells import Cells
from slaptorch.scoring.tensors import require_indices, widest_float, without_autocast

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
        require_instance(instance)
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

    def expected(self, soft: Tensor, cells: Cells | None = None) -> Tensor:
        """The expected score of a soft assignment, if each product is placed by its own chances.

        Args:
            soft: [..., M, L] chances whose rows sum to 1, on the scorer's device, such as `sinkhorn` gives.
            cells: With these, `soft` has a column for each cell.

        Returns:
            [...] scores, which autograd can follow. For one-hot rows they are those of the candidates.

        Raises:
            InputError: For a wrong shape, type or device.
        """
        terms = QAPTerms(*self.terms())
        require_soft("soft", soft, self._width, len(terms.point), cells, terms.point.device)
        wide = widest_float(soft.device)
        soft = soft.to(torch.promote_types(soft.dtype, torch.float32))
        mean = averaging(cells, soft)
        total = self.constant + expected_charges(terms, soft, mean)
        if terms.table.numel():
            total = total + (soft * mean(terms.table).T).sum(dim=(-2, -1), dtype=wide)
        if not len(terms.weights):
            return total
        # The pairs are summed by point, since a floor has far fewer points than locations.
        points = torch.arange(len(terms.distances), device=soft.device)
        paired = soft[..., terms.paired, :].movedim(-2, 0)
        with without_autocast(soft.device):
            if cells is None:
                at = paired.new_zeros(*paired.shape[:-1], len(points)).index_add(-1, terms.point, paired)
            else:
                at = paired @ mean(terms.point[:, None] == points)
            standing = (terms.point[terms.standing][:, None] == points).to(at.dtype)
            standing = standing.view(-1, *[1] * (at.dim() - 2), len(points)).expand(-1, *at.shape[1:])
            partners = functional.embedding_bag(
                terms.other,
                torch.cat([at, standing]).flatten(1),
                terms.first,
                mode="sum",
                per_sample_weights=terms.weights.to(at.dtype),
                include_last_offset=True,
            )
            return total + (at @ terms.distances.to(at.dtype) * partners.view(at.shape)).sum(
                dim=(0, -1), dtype=wide
            )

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
