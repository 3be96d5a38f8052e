"""What all scorers share: devices, checks of indices, and working in chunks of bounded size.

A GPU runs behind the program that gives it work. Whenever the program reads a value from it, it *waits* for
all work so far. So a scoring call reads what it needs before its first chunk, and nothing after that.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from slaptorch.runtime import InputError, Ints

T = TypeVar("T")
Device: TypeAlias = str | torch.device

_INTEGERS = (torch.int64, torch.int32, torch.int16, torch.int8, torch.uint8)
# An operation on torch's CPU threads ends when the last of them does. If another program holds that one's
# core, the wait is a turn of the scheduler: milliseconds, however small the operation. So work comes
# either in a few large chunks, or in steps so small that torch keeps them on the calling thread.
_CPU_CELLS = 2**20
_CPU_STEP_CELLS = 2**15 - 1
_GPU_CELLS = 2**25  # A cell is one number of work space, and stands for up to 16 bytes.
_WITHOUT_FLOAT64 = {"mps"}
_LEAST_BAG_WIDTH = 8  # On a GPU, `embedding_bag` gives each column a thread, and idles with few columns.


class Scorer(Protocol):
    """Anything that rates candidates."""

    def __call__(self, candidates: Tensor, /) -> Tensor:
        """Scores [n] for candidates [n, M]. Lower is better."""


def require_device(name: Device) -> torch.device:
    """Return the named device, if this machine has it."""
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
    """The type of scores on a device: float64, except on MPS, which lacks it."""
    return torch.float32 if device.type in _WITHOUT_FLOAT64 else torch.float64


def without_autocast(device: torch.device) -> AbstractContextManager[Any]:
    """A `with` block in which tensors on `device` keep their precision, even under `torch.autocast`."""
    if device.type != "meta" and torch.is_autocast_enabled(device.type):
        return torch.autocast(device.type, enabled=False)
    return nullcontext()


def require_indices(
    name: str, indices: Tensor, width: int | None, device: torch.device, *, batched: bool = False
) -> None:
    """Refuse anything but an integer tensor [n, `width`] on `device`. None stands for any width, and
    `batched` allows leading dimensions."""
    if not isinstance(indices, Tensor):
        raise InputError(f"{name} must be a torch tensor, not {type(indices).__name__}")
    has_rows = indices.dim() >= 2 if batched else indices.dim() == 2
    if not has_rows or (width is not None and indices.shape[-1] != width):
        shape = f"[{'..., ' if batched else ''}n, {'k' if width is None else width}]"
        raise InputError(f"{name} must have shape {shape}, not {list(indices.shape)}")
    if indices.dtype not in _INTEGERS:
        raise InputError(f"{name} must hold integer indices, not {indices.dtype}")
    if indices.device != device:
        raise InputError(f"{name} are on device {indices.device}, but the scorer is on {device}")


def require_in_range(indices: Tensor, count: int, kind: str = "location") -> None:
    """Refuse an index that names none of `count` things of a `kind`. On a GPU, this waits for the device."""
    if indices.numel() == 0 or indices.is_meta:
        return
    least, greatest = torch.stack(torch.aminmax(indices)).tolist()
    if least < 0 or greatest >= count:
        raise InputError(
            f"{kind} index {least if least < 0 else greatest} is out of range for {count} {kind}s"
        )


def list_lengths(first: Tensor, chosen: Tensor) -> Ints:
    """Read from the device how many entries the lists in each row of `chosen` [n, k] have together, as [n].
    List c has the entries `first[c] : first[c + 1]`."""
    return look_up(first.diff(), chosen).sum(dim=1).cpu().numpy()


def ranges(first: Tensor, chosen: Tensor, total: int | None = None) -> tuple[Tensor, Tensor]:
    """Lay the lists `first[c] : first[c + 1]` of all `chosen` [k] end to end.

    Returns, for each entry, which of the k lists it belongs to, and the entry itself. Without their `total`
    number, this waits for a GPU.
    """
    starts = first[chosen].long()
    sizes = first[chosen + 1] - starts
    owner = torch.repeat_interleave(sizes, output_size=total)
    return owner, (starts + sizes - sizes.cumsum(0))[owner] + torch.arange(len(owner), device=owner.device)


def look_up(values: Tensor, indices: Tensor) -> Tensor:
    """`values[indices]` for `values` [k]. On a CPU, `index_select` does this the fastest."""
    return values.index_select(0, indices.flatten()).view(indices.shape)


def sum_rows(table: Tensor, indices: Tensor) -> Tensor:
    """Add up the rows of `table` [T, F] that each row of `indices` [n, k] names, to [n, F]."""
    if table.device.type == "cpu" or table.shape[1] >= _LEAST_BAG_WIDTH:
        return functional.embedding_bag(indices, table, mode="sum")
    return table.index_select(0, indices.flatten()).view(*indices.shape, table.shape[1]).sum(dim=1)


def chunk_cells(device: torch.device) -> int:
    """How many numbers of work space one chunk may take."""
    return _CPU_CELLS if device.type == "cpu" else _GPU_CELLS


def step_cells(device: torch.device) -> int:
    """How many numbers each operation in a long loop should take."""
    return _CPU_STEP_CELLS if device.type == "cpu" else _GPU_CELLS


def is_out_of_memory(error: BaseException) -> bool:
    """Whether an allocation failed. CUDA has a class of error for that; MPS and the CPU only say so."""
    if isinstance(error, torch.OutOfMemoryError | MemoryError):
        return True
    return any(words in str(error) for words in ("out of memory", "can't allocate memory"))


def over_slices(work: Callable[[slice], T], rows: int, cells_each: int | Ints, most: int) -> Iterator[T]:
    """Call `work` for consecutive slices of `rows`, at least once, and yield its results.

    A row needs `cells_each` numbers of work space, which is one size for all or an array [rows]. A slice
    takes as many rows as fit into `most` numbers, and at least one. If memory runs out all the same, the
    slice is halved and tried again, so a call of `work` that fails must leave nothing half done.
    """
    ends = np.concatenate([[0], np.cumsum(cells_each)]) if isinstance(cells_each, np.ndarray) else None
    size = max(1, int(cells_each)) if ends is None else 0
    start = 0
    while True:
        if ends is None:
            stop = start + most // size
        else:
            stop = int(ends.searchsorted(ends[start] + most, side="right")) - 1
        stop = min(max(stop, start + 1), rows)
        try:
            result = work(slice(start, stop))
        except (RuntimeError, MemoryError) as error:
            if stop - start <= 1 or not is_out_of_memory(error):
                raise
            taken = (stop - start) * size if ends is None else int(ends[stop] - ends[start])
            most = taken // 2 if taken else -1
            continue
        yield result
        if stop == rows:
            return
        start = stop


def in_slices(work: Callable[[slice], Tensor], rows: Tensor, cells_each: int | Ints) -> Tensor:
    """Join the results of `work` for slices of `rows` that each fit one chunk; see `over_slices`."""
    parts = list(over_slices(work, len(rows), cells_each, chunk_cells(rows.device)))
    return parts[0].contiguous() if len(parts) == 1 else torch.cat(parts)


def in_chunks(function: Callable[..., Tensor], rows: Tensor, cells_each: int, *more: Tensor) -> Tensor:
    """Apply `function` to `rows`, and to the same rows of any `more`, a chunk at a time. Each row needs
    `cells_each` numbers of work space. A compiler gets the batch whole, so that its size may vary."""
    if torch.compiler.is_compiling():
        return function(rows, *more)
    tensors = rows, *more

    def of_slice(part: slice) -> Tensor:
        is_whole = part.stop - part.start == rows.shape[0]
        return function(*(tensors if is_whole else [each[part] for each in tensors]))

    return in_slices(of_slice, rows, cells_each)


def scores_by(scorer: Scorer, candidates: Tensor) -> Tensor:
    """Call any `scorer` without gradients, check its scores [n], and put them on the candidates' device."""
    with torch.no_grad():
        scores = scorer(candidates)
    try:
        tensor = (
            scores if isinstance(scores, Tensor) else torch.tensor(scores, dtype=torch.float64, device="cpu")
        )
    except (TypeError, RuntimeError, ValueError):
        raise InputError(f"the scorer must return a tensor, not {type(scores).__name__}") from None
    if tensor.shape != (len(candidates),):
        raise InputError(f"the scorer must return shape [{len(candidates)}], not {list(tensor.shape)}")
    if tensor.isnan().any():
        raise InputError("the scorer returned NaN")
    return tensor.detach().to(candidates.device, widest_float(candidates.device))
