"""Feasible moves from one base, drawn on the device.

Moves come two at a time: an exchange, or else two moves into free room. Each of those keeps the rules by
itself. They can then break one together only by sharing a product or a target, so the later is cancelled.
A row that breaks a quota is cancelled whole.
"""

from typing import Any

import torch
from torch import Tensor

from slaptorch.model import Instance, permitted, require_instance
from slaptorch.runtime import NOWHERE, Ints, blame, require_count, require_seed, require_within
from slaptorch.scoring.candidates.move_kernels import draw_moves
from slaptorch.scoring.candidates.move_tables import TRIES, MoveTables, drawn, fits, move_tables, random_bits
from slaptorch.scoring.candidates.sampler import assignment_near
from slaptorch.scoring.operators import Operator, on_arrays
from slaptorch.scoring.tensors import Device, in_chunks, require_device, widest_float


def generate_moves(
    instance: Instance, base: Any, n: int, *, moves: int = 4, seed: int = 0, device: Device = "cpu"
) -> tuple[Tensor, Tensor]:
    """Draw `n` feasible candidates near `base`, as a few changes each, for `scorer.around(base)`.

    A change takes a product to free room, or is half of an exchange. No column repeats in a row. An entry
    leaves its product in place where the rules allowed it no move. The same seed gives the same moves on
    every device.

    Args:
        instance: with M products to slot.
        base: a feasible candidate [M], or a mapping from product ids to location ids.
        n: how many candidates.
        moves: how many products each may move. k is this, or M if that is less.
        seed: of the random numbers.
        device: where the moves are drawn.

    Returns:
        `columns` [n, k], which index `instance.skus_to_slot`, and `locations` [n, k], which index
        `instance.locations`. Both are int64.

    Raises:
        InputError: if `base` breaks a storage rule, or an argument is out of range.
    """
    require_instance(instance)
    require_count("the number of candidates", n, 0)
    require_count("moves", moves)
    require_seed(seed)
    found = require_device(device)
    count = min(int(moves), len(instance.to_slot))
    require_within("cells of candidates (candidates x products)", 2 * n * max(1, count))
    with blame("base"):
        assignment = assignment_near(instance, base)
    return moves_from(instance, assignment, n, count, seed, found)


def moves_from(
    instance: Instance, assignment: Ints, n: int, moves: int, seed: int, device: torch.device
) -> tuple[Tensor, Tensor]:
    """As `generate_moves`, from an `assignment` [N] and with arguments that are known to be valid."""
    rows = torch.arange(n, device=device)
    if not moves:
        return rows.new_empty(n, 0), rows.new_empty(n, 0)
    tables = [
        each.to(device, widest_float(device) if each.is_floating_point() else None)
        for each in map(torch.from_numpy, move_tables(instance, assignment, moves, seed))
    ]
    columns, locations = DRAW_MOVES(rows, tables=tables)
    return columns, QuotaGuard(instance, assignment, device).each_kept(columns, locations)


class QuotaGuard:
    """Keeps moves [n, k] of the products to slot, from a feasible `assignment` [N], within the quotas."""

    def __init__(self, instance: Instance, assignment: Ints, device: torch.device) -> None:
        quotas = instance.storage.quotas
        new = instance.to_slot
        self._base, self._group = (
            torch.tensor(each, device=device) for each in (assignment[new], quotas.group)
        )
        self._load, self._spare = (
            torch.tensor(each, dtype=widest_float(device), device=device)
            for each in (quotas.load[:, new], quotas.spare(assignment).clip(min=0))
        )

    def each_kept(self, columns: Tensor, locations: Tensor) -> Tensor:
        """Return the `locations` [n, k], with every row that would break a quota left as the base has it."""

        def of_chunk(columns: Tensor, locations: Tensor) -> Tensor:
            is_kept = (self._added(columns, locations) <= self._spare).all(dim=1, keepdim=True)
            return torch.where(is_kept, locations, self._base[columns])

        return in_chunks(of_chunk, columns, len(self._spare), locations) if len(self._spare) else locations

    def together(self, columns: Tensor, locations: Tensor) -> tuple[Tensor, Tensor]:
        """Choose among rows in order of merit, so that any of the chosen can be made together."""
        added = self._added(columns, locations).clamp_(min=0)
        is_kept = ((added == 0) | (added.cumsum(dim=0) <= self._spare)).all(dim=1)
        return columns[is_kept], locations[is_kept]

    def _added(self, columns: Tensor, locations: Tensor) -> Tensor:
        """The load [n, G] that each row adds to each group."""
        added = self._spare.new_zeros(len(columns), len(self._spare))
        for group, load in zip(self._group, self._load, strict=True):
            entered = group[locations]
            left = group[self._base[columns]]
            amounts = load[columns] * (entered != left)
            added.scatter_add_(1, entered, amounts).scatter_add_(1, left, -amounts)
        return added


def _reference(rows: Tensor, tables: MoveTables[Tensor]) -> Tensor:
    """The columns and the locations [2, n, k] of the draws numbered `rows` [n]."""
    entries = tables.entries
    free_only = ((entries % 2 == 1) | (entries == len(entries) - 1)).long()

    def of_chunk(chunk: Tensor) -> Tensor:
        counters = tables.key + (chunk[:, None] * len(entries) + entries) * TRIES
        columns, locations, partners = _first_that_fit(tables, counters, free_only)
        leads = partners != NOWHERE
        follows = leads.roll(1, dims=1)
        locations = torch.where(follows, tables.base[columns].roll(1, dims=1), locations)
        columns = torch.where(follows, partners.roll(1, dims=1), columns)
        repeated = _repeats(columns)
        void = repeated | _repeats(locations) | (locations == NOWHERE)
        void |= (void & leads).roll(1, dims=1) | (void & follows).roll(-1, dims=1)
        # Of the first k columns, at least as many are unused as entries repeat.
        used = columns.new_zeros(len(chunk), len(entries) + 1).scatter_(1, columns.clamp(max=len(entries)), 1)
        spare = used[:, :-1].argsort(dim=1, stable=True).gather(1, (repeated.cumsum(dim=1) - 1).clamp_(min=0))
        columns = torch.where(repeated, spare, columns)
        return torch.stack([columns, torch.where(void, tables.base[columns], locations)], dim=1)

    return in_chunks(of_chunk, rows, 4 * TRIES * len(entries)).transpose(0, 1).contiguous()


def _first_that_fit(tables: MoveTables[Tensor], counters: Tensor, free_only: Tensor) -> list[Tensor]:
    """For each of `counters`: a column, its location or NOWHERE, and the column that makes way or NOWHERE."""
    attempts = torch.arange(TRIES, device=counters.device)
    column, slot = drawn(tables, random_bits(counters[..., None] + attempts), free_only[:, None])
    location = tables.slot_location[slot]
    partner = tables.slot_column[slot]
    fails = ~_may_go(tables, column, location, tables.slot_room[slot])
    fails |= (partner != NOWHERE) & ~_may_go(tables, partner, tables.base[column], tables.vacated[column])
    first = torch.where(fails, TRIES - 1, attempts).amin(dim=-1, keepdim=True)
    tried = column, location.masked_fill(fails, NOWHERE), partner.masked_fill(fails, NOWHERE)
    return [each.gather(-1, first)[..., 0] for each in tried]


def _may_go(tables: MoveTables[Tensor], column: Tensor, location: Tensor, room: Tensor) -> Tensor:
    return fits(tables, column, location, room) & permitted(tables, column, location)


def _repeats(values: Tensor) -> Tensor:
    """Which of `values` [n, k] also stand earlier in their row."""
    ordered, order = values.sort(dim=1, stable=True)
    repeats = torch.zeros_like(values, dtype=torch.bool)
    return repeats.scatter_(1, order[:, 1:], ordered[:, 1:] == ordered[:, :-1])


DRAW_MOVES = Operator(
    "draw_moves",
    MoveTables,
    _reference,
    like=lambda rows, tables: rows.new_empty(2, rows.shape[0], tables.entries.shape[0]),
    cpu=on_arrays(draw_moves),
)
