"""Operators in `torch.library`: a plain torch reference, and fused kernels that stand in for it.

`torch.compile` and `torch.export` see an operator as one opaque step. So it can check its indices and work
in chunks in every mode, and still take a batch of any size.
"""

import os
import shutil
import sysconfig
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from slaptorch.runtime import InputError
from slaptorch.scoring.tensors import is_out_of_memory, require_in_range, widest_float, without_autocast

Kernel = Callable[..., Tensor | None]
"""A kernel is called as the reference is. It returns None for arguments that it does not serve."""

OPERATORS: dict[str, "Operator"] = {}
"""The operators of all modules that are loaded, by name."""

_LIBRARY = torch.library.Library("slaptorch", "FRAGMENT")
_ROWS_CHECKED = 3
_TOLERANCE = 1e-4  # of the largest result; float32 sums in another order differ by far less
_TERM_TOLERANCE = 1e-5  # of the largest number in the tables, for sums whose terms cancel
_kernels_allowed = ContextVar("kernels_allowed", default=True)


class KernelUnavailableError(RuntimeError):
    """This machine lacks something that a kernel needs. The message says what, and how to get it."""


def register(
    schema: str,
    function: Callable[..., Tensor],
    like: Callable[..., Tensor],
    vmap: Callable[..., tuple[Tensor, int | None]] | None = None,
) -> Any:
    """Register `function` as an operator for all devices, and return that.

    `like` gives an empty result from the same arguments, and `vmap` is a rule for `torch.vmap`. Every
    operator may read from the device, to check indices or a kernel or to size its chunks. A CUDA graph cannot
    record that, so a tag tells the compiler to leave the operator out of its graphs.
    """
    name = _LIBRARY.define(schema, tags=(torch.Tag.cudagraph_unsafe,))
    _LIBRARY.impl(name, function, "CompositeExplicitAutograd")
    torch.library.register_fake(f"slaptorch::{name}", like, lib=_LIBRARY)
    if vmap is not None:
        torch.library.register_vmap(f"slaptorch::{name}", vmap, lib=_LIBRARY)
    return getattr(torch.ops.slaptorch, name).default


def _checked_copy(indices: Tensor, count: int, kind: str) -> Tensor:
    require_in_range(indices, count, kind)
    return indices.clone()


_checked = register(
    "checked(Tensor indices, SymInt count, str kind) -> Tensor",
    _checked_copy,
    lambda indices, count, kind: torch.empty_like(indices),
)


def checked_in_graph(indices: Tensor, count: int, kind: str = "location") -> Tensor:
    """Return `indices`, which the caller has already checked. A compiler may reorder that check or drop
    it, so in compiled code they pass through a check of their own."""
    return _checked(indices, count, kind) if torch.compiler.is_compiling() else indices


def one_score_each(*arguments: Any) -> Tensor:
    """An empty result [n], for an operator that scores the rows of its first argument."""
    return arguments[0].new_empty(arguments[0].shape[0], dtype=widest_float(arguments[0].device))


class Operator:
    """`torch.ops.slaptorch.<name>`, which is called with tensors [n, ...] and then with its `tables`.

    The `reference` and the kernels get the same tensors, with the tables as the named tuple `tables`.
    `like` makes an empty result from those. `cpu` comes from `on_arrays`, and `gpu` from `in_triton`.
    """

    def __init__(
        self,
        name: str,
        tables: Callable[..., Any],
        reference: Callable[..., Tensor],
        *,
        like: Callable[..., Tensor] = one_score_each,
        cpu: Kernel | None = None,
        gpu: Kernel | None = None,
    ) -> None:
        self.name = name
        self.tables = tables
        self.reference = reference
        self.kernels = {"cpu": cpu, "cuda": gpu}  # torch calls ROCm "cuda" too.
        self._trusted: dict[object, bool | None] = {}
        self._registered = register(
            f"{name}(Tensor[] batch, Tensor[] tables) -> Tensor",
            self._run,
            lambda batch, given: like(*batch, tables(*given)),
        )
        OPERATORS[name] = self

    def __call__(self, *batch: Tensor, tables: Sequence[Tensor]) -> Tensor:
        if torch.is_grad_enabled() and any(table.requires_grad for table in tables):
            with without_autocast(batch[0].device):
                return self.reference(*batch, self.tables(*tables))
        return self._registered(list(batch), list(tables))

    def _run(self, batch: list[Tensor], given: list[Tensor]) -> Tensor:
        tables = self.tables(*(table.detach() if table.requires_grad else table for table in given))
        device = batch[0].device
        kernel = self.kernels.get(device.type)
        with without_autocast(device):
            if kernel and len(batch[0]) and _kernels_allowed.get():
                # An empty table, or one of another type, takes another path through a kernel.
                case = device, *((table.dtype, table.numel() == 0) for table in given)
                if self._trusted.get(case) is None:
                    self._trusted[case] = self._check(
                        kernel, [each[:_ROWS_CHECKED] for each in batch], tables
                    )
                if self._trusted[case] and (result := kernel(*batch, tables)) is not None:
                    return result
            return self.reference(*batch, tables)

    def _check(self, kernel: Kernel, batch: list[Tensor], tables: Any) -> bool | None:
        """Whether the kernel gives what the reference does. None leaves that open until the next call: the
        kernel does not serve these arguments, or memory is short just now."""
        try:
            if (found := kernel(*batch, tables)) is None:
                return None
            if agree(found.cpu(), self.reference(*batch, tables).cpu(), tables):
                return True
            fault = "the fused kernel differs from it"
        except InputError:
            raise
        except Exception as error:  # A compiler or a driver can raise anything.
            if is_out_of_memory(error):
                return None
            fault = cause_of(error)
        device = batch[0].device
        warnings.warn(
            f"slaptorch uses its slower plain torch code for {self.name} on {device}, because {fault}",
            RuntimeWarning,
            stacklevel=2,
        )
        return False


def cause_of(error: Exception, culprit: str = "the fused kernel") -> str:
    """Why a kernel that raised `error` cannot be used, in words for the user."""
    if isinstance(error, KernelUnavailableError):
        return str(error)
    return f"{culprit} failed: {error!r:.200}"


def agree(found: Tensor, expected: Tensor, tables: Any) -> bool:
    """Whether two results are the same but for rounding. A result near zero may be what is left of large
    terms, so it is also judged by the size of the numbers in the `tables`."""
    if (found.shape, found.dtype) != (expected.shape, expected.dtype):
        return False
    if not found.is_floating_point():
        return torch.equal(found, expected)

    def is_within(slack: float) -> bool:
        return torch.allclose(found, expected, rtol=0, atol=slack, equal_nan=True)

    if is_within(_TOLERANCE * _largest(expected)):
        return True
    amounts = [table for table in _leaves(tables) if table.is_floating_point()]
    return is_within(_TERM_TOLERANCE * max(map(_largest, amounts), default=0.0))


def _largest(values: Tensor) -> float:
    """The largest finite magnitude among `values`."""
    return float(values.abs().nan_to_num_(nan=0, posinf=0).max()) if values.numel() else 0.0


def on_arrays(function: Callable[..., np.ndarray | None]) -> Kernel:
    """Make a CPU kernel of `function(*batch, tables, workers)`, which works in numpy. It gets as many threads
    as torch may use. Half precision is left to the reference."""

    def arrays_of(tables: Any) -> Any:
        if not isinstance(tables, Tensor):
            return type(tables)(*map(arrays_of, tables))
        return tables.contiguous().numpy()

    def kernel(*arguments: Any) -> Tensor | None:
        if any(each.is_floating_point() and each.element_size() < 4 for each in _leaves(arguments)):
            return None
        batch = [each.long().contiguous().numpy() for each in arguments[:-1]]
        result = function(*batch, arrays_of(arguments[-1]), torch.get_num_threads())
        return None if result is None else torch.from_numpy(result)

    return kernel


def _leaves(tables: Any) -> list[Tensor]:
    """All tensors in nested tuples."""
    return [tables] if isinstance(tables, Tensor) else [leaf for each in tables for leaf in _leaves(each)]


def in_triton(module: str, function: str) -> Kernel:
    """Make a GPU kernel of a `function` in a `module` that imports Triton. It is loaded on its first call."""

    def kernel(*arguments: Any) -> Tensor | None:
        try:
            with torch.cuda.device_of(arguments[0]):
                return getattr(import_module(module), function)(*arguments)
        except Exception as error:
            if isinstance(error, InputError) or is_out_of_memory(error) or not (lack := _triton_lacks()):
                raise
            raise KernelUnavailableError(lack) from error

    return kernel


def _triton_lacks() -> str | None:
    """What Triton needs and this machine lacks. It builds a small C extension to launch its kernels."""
    if not find_spec("triton"):
        return "Triton is not installed; install slaptorch[gpu]"
    compilers = [os.environ["CC"]] if "CC" in os.environ else ["gcc", "clang"]
    if not any(map(shutil.which, compilers)):
        return (
            f"Triton needs a C compiler, and found no {' or '.join(compilers)}; install one, or set CC to it"
        )
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        return "Triton needs Python's C headers; install them, for example as the package python3-dev"
    return None


@contextmanager
def reference_only() -> Iterator[None]:
    """A `with` block in which the calling thread scores with plain torch code, and with no fused kernel.

    Use it to check a kernel's results, or to measure what the kernel gains.
    """
    token = _kernels_allowed.set(False)
    try:
        yield
    finally:
        _kernels_allowed.reset(token)


def as_table(table: Tensor | np.ndarray) -> Tensor:
    """A contiguous tensor. An empty one from numpy has an address, which `torch.export.save` trips over."""
    tensor = table if isinstance(table, Tensor) else torch.from_numpy(table)
    return tensor.contiguous() if tensor.numel() else tensor.new_empty(tensor.shape)


class Tables(nn.Module):
    """An operator's tables, as buffers that follow a scorer to its device. They stay out of its state."""

    def __init__(self, tables: Mapping[str, Tensor | np.ndarray]) -> None:
        super().__init__()
        self._names = tuple(tables)
        for name, table in tables.items():
            self.register_buffer(name, as_table(table), persistent=False)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Tensor: ...

    def forward(self) -> list[Tensor]:
        """The tables, in their order."""
        return [getattr(self, name) for name in self._names]
