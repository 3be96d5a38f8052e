"""How kernels are compiled and cached.

Kernels allocate nothing, so they are built without numba's reference counting, whose atomic
operations on every array of a named tuple would cost more than the work itself.
"""

import ast
import hashlib
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from slaptorch.runtime.doors import homes
from slaptorch.runtime.shortcuts import APPLY, Helper, KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_NOTICEABLE_SECONDS = 3.0

signed: Any = np.int64
"""Widens an index in a kernel. numba makes a float of a value that may be signed or unsigned."""


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    # numba's cache watches the function's own file only. The name carries the rest: the functions,
    # constants and types that it takes from other files, and whether bounds are checked.
    function.__qualname__ += f"_{_sources_digest(function.__module__, Path(function.__code__.co_filename))}"
    options = _OPTIONS | ({"pipeline_class": KernelCompiler} if APPLY else {})
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return numba.njit(**options)(function)
    # numba has no public way to survive a damaged cache. If it drops this attribute, the kernel still runs.
    if hasattr(compiled, "_cache"):
        compiled._cache = _ForgivingCache(compiled._cache)
    return compiled


class _ForgivingCache:
    """numba's cache of one kernel, in which a damaged file or a full disk costs only a new compilation."""

    def __init__(self, wrapped: Any) -> None:
        self._wrapped = wrapped

    def __getattr__(self, name: str) -> Any:
        return getattr(self._wrapped, name)

    def load_overload(self, *arguments: Any, **named: Any) -> Any:
        """The compiled kernel, or None if it must be compiled."""
        try:
            return self._wrapped.load_overload(*arguments, **named)
        except MemoryError:
            raise
        except Exception as error:  # Unpickling a damaged file can raise anything.
            self._warn(f"cannot be read ({error!r}), so its code is compiled anew")
            with suppress(OSError):
                self._wrapped.flush()  # This writes an empty index in place of the damaged one.
            return None

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        """Store a compiled kernel, if that is possible."""
        try:
            self._wrapped.save_overload(*arguments, **named)
        except Exception as error:
            self._warn(f"cannot be written ({error!r}), so its code will be compiled again")

    def _warn(self, what: str) -> None:
        logging.getLogger("slaptorch").warning("%s: a file in this cache %s", self._wrapped.cache_path, what)


def inner(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _helper(function)


def inline(function: F) -> F:
    """As `inner`, for a function that is to be part of its caller, at no cost for the call."""
    return _helper(function, forceinline=True)


def _helper(function: F, **own: bool) -> F:
    options = _OPTIONS | own | {"no_cpython_wrapper": True}
    return cast(F, Helper(function, options)) if APPLY else numba.njit(**options)(function)


@cache
def _sources_digest(module: str, path: Path) -> str:
    """A digest of a module, and of every module of its package that it imports, directly or not."""
    root = path.parents[module.count(".")]
    package = module.partition(".")[0]
    digests = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in digests and name.partition(".")[0] == package:
            digests[name], imports = _read_module(root, name)
            waiting += imports
    return hashlib.sha256(repr((numba.config.BOUNDSCHECK, sorted(digests.items()))).encode()).hexdigest()[:10]


@cache
def _read_module(root: Path, module: str) -> tuple[str, list[str]]:
    """The digest of the source of `module`, and the modules that it takes names from."""
    path = _source(root, module)
    source = path.read_bytes() if path.is_file() else b""
    names = []
    for statement in ast.parse(source).body:  # A kernel sees no import but those at the top level.
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            names += [_home(root, f"{statement.module}", alias.name) for alias in statement.names]
    return hashlib.sha256(source).hexdigest(), names


@cache
def _home(root: Path, module: str, name: str) -> str:
    """The module that `from module import name` reads. A front door is looked through, so that a new name in
    it compiles nothing anew."""
    if _source(root, submodule := f"{module}.{name}").is_file():
        return submodule
    path = _source(root, module)
    return homes(path).get(name, module) if path.name == "__init__.py" and path.is_file() else module


def _source(root: Path, module: str) -> Path:
    stem = root.joinpath(*module.split("."))
    return stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user that the wait is compilation: once, and only when it has grown noticeable.

    numba reports each function that it compiles, one thread at a time, and none that it loads from the cache.
    """

    def __init__(self) -> None:
        self._depth = 0
        self._since = 0.0
        self._seconds = 0.0

    def on_start(self, started: Any) -> None:
        self._count(started, 1)

    def on_end(self, ended: Any) -> None:
        self._count(ended, -1)

    def _count(self, happened: Any, step: int) -> None:
        if (happened.data["dispatcher"].py_func.__module__ or "").startswith("slaptorch."):
            before = self._seconds
            now = time.perf_counter()
            self._seconds += now - self._since if self._depth else 0.0
            self._depth += step
            self._since = now
            if before < _NOTICEABLE_SECONDS <= self._seconds:
                logging.getLogger("slaptorch").warning(
                    "Compiling the code for this kind of run. It is kept, and the time limit waits."
                )


event.register("numba:compile", _Announcer())
