"""The route surrogate for moves: the price of every single move, and the scores of a few moves at once."""

from typing import NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor, nn
from torch.nn import functional

from slaptorch.model import Instance
from slaptorch.scoring.around import Around, PricedAround
from slaptorch.scoring.operators import Operator, Tables, in_triton, on_arrays
from slaptorch.scoring.route import move_kernels, price_kernels, reference
from slaptorch.scoring.route.batchings import batch_contents
from slaptorch.scoring.route.features import RouteFeatures
from slaptorch.scoring.route.model import RouteModel
from slaptorch.scoring.route.move_kernels import BitTables
from slaptorch.scoring.route.terms import MOST_COUNTED, MoveTerms, PriceTerms, packed
from slaptorch.scoring.tensors import Scorer, in_chunks, ranges


class _AllTables(NamedTuple):
    moves: MoveTerms[Tensor]
    bits: BitTables  # empty but on the CPU


CHANGES = Operator(
    "route_changes",
    lambda *tables: _AllTables(MoveTerms(*tables[:-4]), BitTables(*tables[-4:])),
    lambda columns, locations, tables: reference.changes(columns, locations, tables.moves),
    cpu=on_arrays(move_kernels.changes),
    gpu=in_triton("slaptorch.scoring.route.triton_kernels", "changes"),
)
GAINS = Operator(
    "route_gains",
    PriceTerms,
    reference.gains,
    like=lambda products, terms: terms.weights.new_empty(products.shape[0], terms.inside.shape[0]),
    cpu=on_arrays(price_kernels.gains),
)
COUNTS = Operator(
    "route_counts",
    PriceTerms,
    reference.counts,
    like=lambda batches, terms: batches.new_empty(
        batches.shape[0], terms.weights.shape[0], dtype=torch.uint8
    ),
    cpu=on_arrays(price_kernels.counts),
)


class MovePricer(nn.Module):
    """Prices all single moves.

    A product costs the regions that its batches enter for it alone. So it is enough to count, for each
    region, those of its batches that have no other product there.
    """

    def __init__(self, instance: Instance, model: RouteModel) -> None:
        super().__init__()
        contents = batch_contents(instance.orders, len(instance.products.ids), model.batchings)
        lists = sparse.csr_array(model.regions.inside), contents, contents.tocsc().sorted_indices()
        tables = (
            packed(model.regions.inside),
            (model.regions.weights / len(model.batchings)).astype(np.float32),
            *(part.astype(np.int32) for each in lists for part in (each.indptr, each.indices)),
        )
        self.terms = Tables(dict(zip(PriceTerms._fields[1:], tables, strict=True)))

    def forward(self, cells: Tensor, products: Tensor) -> Tensor:
        """What each of `products` [k] would add by going to each cell [k, C], with all in `cells` [N]."""
        return GAINS(products, tables=[cells, *self.terms()])

    def move_terms(self, cells: Tensor, products: Tensor, cell: Tensor) -> MoveTerms[Tensor]:
        """The tables for moves of the `products` [M], to locations that are in the cells `cell` [L]."""
        terms = self.terms
        batches = torch.arange(len(terms.first_product) - 1, device=cells.device)
        return MoveTerms(
            terms.inside,
            terms.weights,
            cell,
            cells[products],
            self(cells, products),
            COUNTS(batches, tables=[cells, *terms()]),
            functional.pad(terms.first_batch.diff()[products].cumsum(dim=0), (1, 0)),
            terms.batch[ranges(terms.first_batch, products)[1]],
        )


class RouteAround(PricedAround):
    """Prices moves from `base` [M] by the `lengths` of a `scorer`. `moves` has the terms for that base."""

    def __init__(
        self, scorer: Scorer, lengths: RouteFeatures, base: Tensor, moves: MoveTerms[Tensor]
    ) -> None:
        super().__init__(scorer, base, len(lengths.round_trip))
        bits = dict.fromkeys(BitTables._fields, base.new_empty(0))
        if base.device.type == "cpu" and moves.weights.element_size() >= 4:
            bits = move_kernels.bit_tables(MoveTerms(*(each.numpy() for each in moves)))._asdict()
        self.lengths = lengths
        self.moves = Tables({**moves._asdict(), **bits})

    def scores(self, columns: Tensor, locations: Tensor) -> Tensor:
        if columns.shape[1] >= MOST_COUNTED:  # So many products could empty a region whose count is capped.
            return Around.scores(self, columns, locations)
        return super().scores(columns, locations)

    def changes(self, columns: Tensor, locations: Tensor) -> Tensor:
        changes = CHANGES(columns, locations, tables=self.tables())
        charges = self.lengths.charges
        if not len(charges.amounts):
            return changes

        def of_chunk(columns: Tensor, locations: Tensor) -> Tensor:
            return charges.changes(columns, self.base[columns], locations).sum(dim=1)

        return changes + in_chunks(of_chunk, columns, 4 * columns.shape[1], locations)

    def tables(self) -> list[Tensor]:
        return self.moves()
