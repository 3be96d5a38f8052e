"""Soft assignments for users: from any logits to chances that keep the rules, and from chances to candidates.

A soft assignment [..., M, L] has a row for each product to slot, and a column for each location or cell.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor

from slaptorch.engine import Movable, Table, TableSearch, bare_problem_of
from slaptorch.model import Instance, charged, require_instance
from slaptorch.runtime import NOWHERE, InputError, InputWarning, Ints, require_count
from slaptorch.scoring.soft.cells import Cells
from slaptorch.scoring.tensors import in_chunks, widest_float, without_autocast

_SCALINGS_IN_A_ROUND = (
    20  # after which the factors go back into the logits, before they leave a float's range
)
_MOMENTUM = 0.8
_MOST_SCALED = 15.0  # the logarithm of the most by which one round scales a column
_LEAST_EXPONENT = -50.0
_TOLERATED_EXCESS = 1e-3  # of a column's room, beyond which a warning says that the iterations ran out
_ROUNDING_STEPS = 4


def sinkhorn(
    instance: Instance, logits: Tensor, cells: Cells | None = None, *, iterations: int = 2000
) -> Tensor:
    """Turn any logits into a soft assignment that keeps to room and to the storage rules.

    The chances are a softmax of each row, with one factor for each column that lowers it until its products
    fit: Sinkhorn's scaling. A limit on an aisle's share is left to `round_soft`. The result is
    differentiable, so a network that proposes logits can be trained on a scorer's `expected`.

    Args:
        instance: The problem, with M products to slot and L locations.
        logits: [..., M, L] finite floats, on any device. A higher one makes a location likelier.
        cells: With these, there is a column for each cell, and not for each location.
        iterations: The most scalings. They stop as soon as every column keeps to its room; if they run out
            first, an `InputWarning` says so.

    Returns:
        Chances of the same shape. Each row sums to 1, the room that products are expected to take in a column
        is at most what is free there, and a pair that a rule bars has exactly 0.

    Raises:
        InputError: For a wrong shape or type, or a logit that is not finite.

    Examples:
        >>> import slaptorch as st, torch
        >>> instance = st.generate_instance(products=30, to_slot=5, locations=40)
        >>> soft = st.sinkhorn(instance, torch.zeros(5, len(instance.locations)))
        >>> bool(soft.sum(dim=0).max() <= 1), round(float(soft.sum()))
        (True, 5)
    """
    require_instance(instance)
    require_soft("logits", logits, len(instance.to_slot), len(instance.locations), cells)
    require_count("iterations", iterations)
    if not logits.numel() or logits.is_meta:
        return logits.softmax(dim=-1)
    if not logits.isfinite().all():
        raise InputError("logits must be finite; a pair that the rules bar gets no chance whatever its logit")
    dtype = torch.promote_types(logits.dtype, torch.float32)
    allowed, share = (torch.tensor(each, device=logits.device) for each in _room_shares(instance, cells))
    with without_autocast(logits.device):
        soft, excess = _scaled(
            logits.to(dtype).masked_fill(~allowed, -torch.inf), share.to(dtype), iterations
        )
    if excess > _TOLERATED_EXCESS:
        warnings.warn(
            f"{instance.name}: after {iterations} iterations, a column is {excess:.1%} over its room; "
            "give more iterations, or logits that differ less",
            InputWarning,
            stacklevel=2,
        )
    return soft.to(logits.dtype)


def _scaled(logits: Tensor, share: Tensor, iterations: int) -> tuple[Tensor, float]:
    """The chances, and by how much the fullest column exceeds its room. Each product would take a `share`
    [M, L] of a column's room. Only vectors are kept for the gradient of a scaling, and no matrix."""
    tolerance = 30 * torch.finfo(logits.dtype).eps ** 0.85
    lowered = torch.zeros_like(logits[..., :1, :])  # the logarithm of each column's factor, at most 0
    speed = torch.zeros_like(lowered)
    for done in range(0, iterations + _SCALINGS_IN_A_ROUND, _SCALINGS_IN_A_ROUND):
        exponents = (logits + lowered).log_softmax(dim=-1)
        soft = torch.where(logits > -torch.inf, exponents.clamp(min=_LEAST_EXPONENT).exp(), 0)
        taken = soft * share
        load = taken.detach().sum(dim=-2, keepdim=True)
        # A column that is lowered must be full, and none may be more than full.
        gap, excess = torch.stack(
            [(load - 1).maximum((1 - load).minimum(-lowered.detach())).max(), load.max() - 1]
        ).tolist()
        if gap < tolerance or done >= iterations:
            break
        step = torch.zeros_like(lowered)
        for _ in range(min(_SCALINGS_IN_A_ROUND, iterations - done)):
            factor = step.exp()
            load = (1 / (factor @ soft.mT)) @ taken * factor
            moved = step + _MOMENTUM * speed - load.clamp(min=1e-3).log()
            moved = moved.minimum(-lowered).clamp(-_MOST_SCALED, _MOST_SCALED)
            step, speed = moved, moved - step
        lowered = lowered + step
    return soft, excess


def _room_shares(instance: Instance, cells: Cells | None) -> tuple[np.ndarray, np.ndarray]:
    """[M, columns] whether each product may go to each column, and the share of its room that it takes there.
    A cell is judged by its middle location, and by where a feasible assignment has the products."""
    storage = instance.storage
    products = instance.to_slot[:, None]
    room = np.maximum(storage.room(instance.products.location), 0) * instance.warehouse.holds_stock
    places = np.arange(len(room)) if cells is None else cells.probes
    need = storage.need(products, places)
    allowed = (
        storage.allows(products, places) & (need <= room[places]) & instance.warehouse.holds_stock[places]
    )
    first = instance.first_assignment[instance.to_slot]
    if cells is not None:
        first = cells.of_location[first]
        room = cells.means @ room * np.diff(cells.first)
    allowed[np.arange(len(first)), first] = True
    return allowed, np.where(allowed, need / np.maximum(room, 1e-30), 0).astype(np.float32)


def round_soft(instance: Instance, soft: Tensor, cells: Cells | None = None) -> Tensor:
    """Turn a soft assignment into a feasible candidate that it makes likely.

    Where each location holds one product, this is the likeliest candidate of all. With shared locations,
    cells or a limit on an aisle's share, the most picked products choose first, and then products exchange
    places where that makes the whole likelier. It runs on the CPU.

    Args:
        instance: The problem, with M products to slot and L locations.
        soft: [..., M, L] chances, on any device. They need not keep any rule.
        cells: With these, `soft` has a column for each cell.

    Returns:
        [..., M] indices into `instance.locations`, on the same device. Each candidate keeps every storage
        rule.

    Raises:
        InputError: For a wrong shape or type, or a chance that is negative or not finite.
    """
    require_instance(instance)
    require_soft("soft", soft, len(instance.to_slot), len(instance.locations), cells)
    if not soft.numel():
        return torch.zeros(soft.shape[:-1], dtype=torch.int64, device=soft.device)
    chances = soft.detach().float().cpu().numpy().reshape(-1, *soft.shape[-2:])
    if not (np.isfinite(chances).all() and chances.min() >= 0):
        raise InputError("soft must hold chances, which are finite and not negative")
    candidates = np.stack([_rounded(instance, each, cells) for each in chances])
    return torch.tensor(candidates.reshape(soft.shape[:-1]), dtype=torch.int64, device=soft.device)


def _rounded(instance: Instance, chances: np.ndarray, cells: Cells | None) -> Ints:
    new, storage = instance.to_slot, instance.storage
    if cells is None and not storage.faults(instance.completed(likeliest := chances.argmax(axis=1))):
        return likeliest
    if cells is None and storage.single[storage.open].all():
        costs = np.where(_room_shares(instance, None)[0], -np.log(np.maximum(chances, 1e-30)), np.inf)
        if not storage.faults(instance.completed(exact := linear_sum_assignment(costs)[1])):
            return exact
    row = np.zeros(len(instance.products.ids), np.int64)
    row[new] = np.arange(len(new))
    # The scale orders the turns, and the rows are divided by it, so that every product's chance counts alike.
    scale = np.where(instance.products.location == NOWHERE, 1.0 + instance.picks, 0).astype(np.float32)
    costs = -np.log(np.maximum(chances, 1e-30)) / scale[new, None]
    column = np.arange(len(instance.locations)) if cells is None else cells.of_location
    targets = storage.open if cells is None else cells.members
    table = Table(column, costs - costs.min(axis=1, keepdims=True), row, scale)
    search = TableSearch(
        bare_problem_of(instance), Movable(new, targets), instance.first_assignment, least_price=0
    )
    search.choose(table, np.zeros(costs.shape[1]), targets)
    rng = np.random.default_rng(0)
    for _ in range(_ROUNDING_STEPS):
        search.improve(table, rng)
    return search.assignment[new]


def require_soft(
    name: str,
    soft: Tensor,
    products: int,
    locations: int,
    cells: Cells | None,
    device: torch.device | None = None,
) -> None:
    """Refuse anything but floats [..., products, locations or cells], on `device` if that is given."""
    if cells is not None and not (isinstance(cells, Cells) and len(cells.of_location) == locations):
        raise InputError("cells must be the `Cells` of this instance")
    if not (isinstance(soft, Tensor) and soft.is_floating_point()):
        kind = soft.dtype if isinstance(soft, Tensor) else type(soft).__name__
        raise InputError(f"{name} must be a torch tensor of floats, not {kind}")
    shape = products, locations if cells is None else len(cells)
    if soft.shape[-2:] != shape:
        raise InputError(f"{name} must have shape [..., {shape[0]}, {shape[1]}], not {list(soft.shape)}")
    if device is not None and soft.device != device:
        raise InputError(f"{name} is on device {soft.device}, but the scorer is on {device}")


def averaging(cells: Cells | None, like: Tensor) -> Callable[[Tensor], Tensor]:
    """A function from a table [L, X] to the mean of its rows in each column of a soft assignment, with the
    type of the tensor `like`."""
    if cells is None:
        return lambda table: table.to(like.dtype)
    members = torch.tensor(cells.members, device=like.device)
    cell = torch.tensor(cells.of_location[cells.members], device=like.device)
    sizes = torch.tensor(np.diff(cells.first), dtype=like.dtype, device=like.device)[:, None]
    return lambda table: (
        like.new_zeros(len(sizes), table.shape[1]).index_add_(0, cell, table[members].to(like.dtype)) / sizes
    )


def expected_charges(charges: Any, soft: Tensor, mean: Callable[[Tensor], Tensor]) -> Tensor:
    """[...] what the products are expected to cost beside the walking, by the tensors of their `Charges`.
    `mean` comes from `averaging`."""
    if not len(charges.amounts):
        return soft[..., :0].sum(dim=(-2, -1), dtype=widest_float(soft.device))  # Zeros, with a gradient.
    locations = torch.arange(charges.rate_column.shape[1], device=soft.device)[:, None]
    products = torch.arange(soft.shape[-2], device=soft.device)
    costs = in_chunks(lambda some: mean(charged(charges, some, locations)).T, products, 4 * len(locations))
    return (soft * costs).sum(dim=(-2, -1), dtype=widest_float(soft.device))
