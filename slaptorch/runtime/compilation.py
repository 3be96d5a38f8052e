"""How kernels are compiled and cached.

Kernels allocate nothing, so they are built without numba's reference counting, whose atomic
operations on every array of a named tuple would cost more than the work itself.
"""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

signed: Any = np.int64
"""Widens an index in a kernel. numba makes a float of a value that may be signed or unsigned."""


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    # numba's cache watches the function's own file only. The name carries the rest: the kernels
    # it calls in other files, and whether bounds are checked.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return numba.njit(**_OPTIONS)(function)


def inner(function: F) -> F:
    """Compile a function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: F) -> F:
    """As `inner`, for a function so small that passing its named tuples would dominate."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


@cache
def _sources_digest() -> str:
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode() + Path(__file__).read_bytes())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if re.search(rb"^@(kernel|inner|inline)\b", source, re.MULTILINE):
            digest.update(source)
    return digest.hexdigest()[:10]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once that the wait is compilation. Loading from the cache raises no event."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("slaptorch."):
            self.announced = True
            logging.getLogger("slaptorch").warning(
                "Compiling kernels. They are cached for later runs, and the time limit waits."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
