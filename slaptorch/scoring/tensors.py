"""Checks and chunking that every scorer shares."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import torch
from torch import Tensor

from slaptorch.runtime.errors import InputError

Device: TypeAlias = str | torch.device

_INTEGERS = (torch.int64, torch.int32, torch.int16, torch.int8, torch.uint8)
# An operation on torch's CPU threads ends when the last of them does. If another program holds that one's
# core, the wait is a turn of the scheduler: milliseconds, however small the operation. So work comes
# either in a few large chunks, or in steps so small that torch keeps them on the calling thread.
_CPU_CELLS = 2**20
_CPU_STEP_CELLS = 2**15 - 1
_GPU_CELLS = 2**25


class Scorer(Protocol):
    """Anything that rates candidates."""

    def __call__(self, candidates: Tensor, /) -> Tensor:
        """Scores [n] for candidates [n, M]. Lower is better."""


def find_device(name: Device) -> torch.device:
    """The named device, if this machine has it."""
    try:
        device = torch.device(name)
        torch.empty(1, device=device)
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        cause = str(error).strip().split("\n")[0].split(". ")[0][:160]
        raise InputError(f"device {str(name)!r} is not available: {cause}") from None
    if device.type == "meta":
        raise InputError("device 'meta' holds no values, so it cannot take candidates")
    return device


def widest_float(device: torch.device) -> torch.dtype:
    """float64, except on MPS, which lacks it."""
    return torch.float32 if device.type == "mps" else torch.float64


def require_candidates(candidates: Tensor, columns: int, device: torch.device) -> None:
    """Refuse anything but an integer tensor [n, `columns`] on `device`."""
    if not isinstance(candidates, Tensor):
        raise InputError(f"candidates must be a torch tensor, not {type(candidates).__name__}")
    if candidates.dim() != 2 or candidates.shape[1] != columns:
        raise InputError(f"candidates must have shape [n, {columns}], not {list(candidates.shape)}")
    if candidates.dtype not in _INTEGERS:
        raise InputError(f"candidates must hold integer location indices, not {candidates.dtype}")
    if candidates.device != device:
        raise InputError(f"candidates are on device {candidates.device}, but the scorer is on {device}")


def require_in_range(candidates: Tensor, locations: int) -> None:
    """Refuse an index that names no location. On a GPU, this waits for the device."""
    if candidates.numel() == 0 or candidates.is_meta:
        return
    least, greatest = torch.stack(torch.aminmax(candidates)).tolist()
    if least < 0 or greatest >= locations:
        index = least if least < 0 else greatest
        raise InputError(f"location index {index} is out of range for {locations} locations")


def look_up(values: Tensor, indices: Tensor) -> Tensor:
    """`values[indices]` for `values` [k]. On a CPU, `index_select` does this the fastest."""
    return values.index_select(0, indices.flatten()).view(indices.shape)


def step_cells(device: torch.device) -> int:
    """How many numbers each operation in a long loop should take."""
    return _CPU_STEP_CELLS if device.type == "cpu" else _GPU_CELLS


def in_chunks(function: Callable[[Tensor], Tensor], candidates: Tensor, cells_each: int) -> Tensor:
    """`function` over `candidates`, a few at a time. Each needs `cells_each` numbers of work space."""
    cells = _CPU_CELLS if candidates.device.type == "cpu" else _GPU_CELLS
    return torch.cat([function(chunk) for chunk in candidates.split(max(1, cells // max(1, cells_each)))])
