"""Scoring candidates that differ from one base in a few products, without making them."""

import torch
from torch import Tensor, nn

from slaptorch.runtime import InputError
from slaptorch.scoring.operators import checked_in_graph, register
from slaptorch.scoring.tensors import Scorer, in_chunks, require_in_range, require_indices, widest_float

MOST_TABLE_CELLS = 2**27
"""A scorer keeps no table of single moves if its products times its places are more than this."""
_MOST_COMPARED = 8  # moves in a row, beyond which sorting finds a repeat sooner


class Around(nn.Module):
    """Scores of candidates near a `base` [M], for a `scorer` of a warehouse with `places` locations.

    This class makes whole copies of the base, which works for any scorer. Its subclasses price the moves.
    """

    base: Tensor

    def __init__(self, scorer: Scorer, base: Tensor, places: int) -> None:
        super().__init__()
        self.scorer = scorer
        self._places = places
        self.register_buffer("base", base.to(torch.int64, copy=True), persistent=False)

    def forward(self, columns: Tensor, locations: Tensor) -> Tensor:
        """What the scorer gives for the base with, in each row, the products `columns` in `locations`.

        Args:
            columns: [n, k] positions in `instance.skus_to_slot`. None may repeat within a row.
            locations: [n, k] indices into `instance.locations`. An entry may leave its product in place.

        Returns:
            [n] scores of the whole candidates.

        Raises:
            InputError: for a wrong shape, type or device, an index out of range, or a repeated column.
        """
        require_indices("columns", columns, None, self.base.device)
        require_indices("locations", locations, columns.shape[1], self.base.device)
        if locations.shape[0] != columns.shape[0]:
            raise InputError(f"locations have {len(locations)} rows, but columns have {len(columns)}")
        columns, locations = columns.long(), locations.long()
        if torch.compiler.is_compiling():
            columns = _distinct(checked_in_graph(columns, len(self.base), "column"))
            locations = checked_in_graph(locations, self._places)
        elif columns.device.type == "cpu" or not _are_valid(columns, locations, len(self.base), self._places):
            require_in_range(columns, len(self.base), "column")
            _require_distinct(columns)
            require_in_range(locations, self._places)
        return self.scores(columns, locations)

    def scores(self, columns: Tensor, locations: Tensor) -> Tensor:
        """As `forward`, for int64 moves that are known to be valid. This spares a GPU the wait to check."""
        return in_chunks(self._of_copies, columns, len(self.base), locations)

    def _of_copies(self, columns: Tensor, locations: Tensor) -> Tensor:
        return self.scorer(applied(self.base, columns, locations))


class PricedAround(Around):
    """Scores of candidates near a base, as the score of the base plus what the moves change."""

    base_score: Tensor  # [2] float32 parts, which hold nearly all digits of a float64 and can go to MPS

    def __init__(self, scorer: Scorer, base: Tensor, places: int) -> None:
        super().__init__(scorer, base, places)
        score = scorer(base[None])
        rounded = score.float()
        self.register_buffer("base_score", torch.cat([rounded, (score - rounded).float()]), persistent=False)

    def scores(self, columns: Tensor, locations: Tensor) -> Tensor:
        return self.base_score.sum(dtype=widest_float(columns.device)) + self.changes(columns, locations)

    def changes(self, columns: Tensor, locations: Tensor) -> Tensor:
        """The scores [n] of valid moves [n, k], less the score of the base."""
        raise NotImplementedError

    def tables(self) -> list[Tensor]:
        """The tables of the operator that prices the moves."""
        raise NotImplementedError


def applied(base: Tensor, columns: Tensor, locations: Tensor) -> Tensor:
    """Make each row of the moves [n, k] in a copy of `base` [M], which gives candidates [n, M]."""
    return base.expand(columns.shape[0], -1).scatter(1, columns, locations)


def require_base(base: Tensor, width: int, places: int, device: torch.device) -> Tensor:
    """Return `base` in int64, if it is a candidate [`width`] on `device` with indices below `places`."""
    if not isinstance(base, Tensor) or base.shape != (width,):
        found = list(base.shape) if isinstance(base, Tensor) else type(base).__name__
        raise InputError(f"one candidate must be a torch tensor of shape [{width}], not {found}")
    require_indices("candidates", base[None], width, device)
    require_in_range(base, places)
    return base.long()


def _are_valid(columns: Tensor, locations: Tensor, products: int, places: int) -> bool:
    """Make all checks of the moves' values with one wait for the device, and without finding the fault."""

    def faults(columns: Tensor, locations: Tensor) -> Tensor:
        ordered = columns.sort(dim=1).values
        is_outside = (columns < 0) | (columns >= products) | (locations < 0) | (locations >= places)
        return is_outside.any(dim=1) | (ordered[:, 1:] == ordered[:, :-1]).any(dim=1)

    return columns.is_meta or not in_chunks(faults, columns, 2 * columns.shape[1], locations).any()


def _require_distinct(columns: Tensor) -> Tensor:
    """Return `columns` [n, k], unless one repeats within a row."""
    width = columns.shape[1]
    if width <= _MOST_COMPARED:
        flat = columns.flatten()
        gaps = range(1, width)
    else:
        flat = columns.sort(dim=1).values.flatten()
        gaps = range(1, 2)
    for gap in gaps:
        # Rows end to end compare much faster. Only if anything matches does it matter where they end.
        at = (flat[gap:] == flat[:-gap]).nonzero()[:, 0]
        at = at[at % width + gap < width]
        if len(at):
            raise InputError(f"column {int(flat[at[0]])} is moved twice in row {int(at[0]) // width}")
    return columns


_distinct = register(
    "distinct(Tensor columns) -> Tensor", lambda columns: _require_distinct(columns).clone(), torch.empty_like
)
