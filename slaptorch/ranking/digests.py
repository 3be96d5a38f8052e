"""Telling a user's functions apart, so that work stored for one is not resumed for another."""

import dis
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType

import numpy as np
import torch
from torch import Tensor, nn

_DEEPEST = 4  # how far functions are followed into the functions and values that they use


def name_of(function: object) -> str:
    """What a function, a `partial` or another callable is called."""
    if isinstance(function, partial):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)


def digest_of(function: object) -> str:
    """A digest of a callable's code and of its settings, which is the same in every process.

    Settings are the numbers, text, tuples, arrays and functions among its arguments, its attributes and the
    variables that it reads. What it assigns to, such as a count of its calls, is none. Of a list, a
    dictionary or any other object, only the type counts.
    """
    digest = hashlib.sha256()
    for part in _parts(function, _DEEPEST):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:12]


def bytes_of(tensor: Tensor) -> bytes:
    """The content of a dense tensor of any type, on any device."""
    return tensor.detach().cpu().contiguous().flatten().view(torch.uint8).numpy().tobytes()


def _parts(value: object, depth: int) -> Iterator[object]:
    if value is None or isinstance(value, Number | str | bytes | PurePath):
        yield value
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield value.tobytes()
    elif isinstance(value, Tensor) and value.layout == torch.strided:
        yield bytes_of(value)
    elif isinstance(value, tuple):
        yield from (part for each in value for part in _parts(each, depth))
    elif isinstance(value, CodeType):
        yield from _parts((value.co_code, value.co_names, value.co_consts), depth)
    else:
        yield name_of(value)
        if depth and callable(value):
            yield from _parts(_makings(value), depth - 1)


def _makings(function: object) -> tuple[object, ...]:
    """The code and the settings of a callable."""
    if isinstance(function, partial):
        return function.func, function.args, _settings(function.keywords)
    if isinstance(function, FunctionType):
        code = function.__code__
        variables = {name: function.__globals__.get(name) for name in code.co_names}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                variables[name] = cell.cell_contents
        return code, function.__defaults__, _settings(variables | (function.__kwdefaults__ or {}), function)
    owner: object
    method: object
    if isinstance(function, nn.Module):
        owner = function
        method = type(function).forward
    elif isinstance(function, MethodType):
        owner = function.__self__
        method = function.__func__
    else:
        owner = function
        method = type(function).__call__
    if not isinstance(method, FunctionType):  # a class, or a function that is not written in Python
        return ()
    attributes = {name: each for name, each in getattr(owner, "__dict__", {}).items() if name != "training"}
    return method, _settings(attributes, method)


def _settings(variables: Mapping[str, object], user: object = None) -> tuple[object, ...]:
    """The names and values of those `variables` that the function `user` does not assign to."""
    steps = dis.get_instructions(user) if isinstance(user, FunctionType) else ()
    assigned = {step.argval for step in steps if step.opname in ("STORE_ATTR", "STORE_DEREF", "STORE_GLOBAL")}
    return tuple((name, variables[name]) for name in sorted(variables.keys() - assigned))
