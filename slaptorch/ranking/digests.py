"""Telling a user's functions apart, so that work stored for one is not resumed for another.

A digest covers a callable's code and all that the code can reach: its arguments, its attributes, the
variables that it reads, and whatever those hold in turn. In doubt a value counts, since that only costs work.
"""

import dis
import hashlib
import os
import random
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.parameter import is_lazy

from slaptorch.model import Instance

_LIBRARIES = (
    sysconfig.get_path("stdlib") + os.sep,
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]) + os.sep,
    "<frozen",
)
_RANDOM = (random.Random, np.random.Generator, np.random.RandomState, torch.Generator)
_WRITING = {"write", "writelines", "write_text", "write_bytes", "writer", "dump", "save", "savetxt", "to_csv"}
_DEEPEST = 60  # values within values, which keeps the walk within Python's limit on recursion


def name_of(function: object) -> str:
    """What a function, a `partial` or another callable is called."""
    if isinstance(function, partial):
        return name_of(function.func)
    return getattr(function, "__name__", type(function).__name__)


def bytes_of(tensor: Tensor) -> bytes:
    """The content of a dense tensor of any type, on any device."""
    return tensor.detach().cpu().contiguous().flatten().view(torch.uint8).numpy().tobytes()


def digest_of(value: object) -> str:
    """The `Digest` of a callable or of data, as text."""
    return Digest(value).text


class Digest:
    """A digest of a callable's code and of its settings, which is the same in every process.

    No settings are what the code assigns to or only adds to, such as a count or a log of its calls, and the
    state of a random generator. An installed library's functions and classes count by their names.

    Attributes:
        text: Twelve hexadecimal digits.
        unseen: What the callable holds that could not be looked into, in words.
    """

    def __init__(self, value: object) -> None:
        self.unseen: list[str] = []
        self._names: set[str] = set()  # that the user's code has used so far
        self._seen: dict[int, tuple[int, object]] = {}  # by address; holding a value keeps that its own
        digest = hashlib.sha256()
        for part in self._parts(value, _DEEPEST):
            digest.update(part if isinstance(part, bytes) else repr(part).encode())
        self.text = digest.hexdigest()[:12]

    def _parts(self, value: object, depth: int) -> Iterator[object]:
        if value is None or isinstance(value, Number | bytes | np.generic):
            yield value
        elif isinstance(value, str | PurePath):
            yield value
            yield from self._named_by(str(value))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield value.tobytes()
        elif isinstance(value, Tensor) and value.layout == torch.strided:
            yield None if is_lazy(value) or value.is_meta else bytes_of(value)
        elif isinstance(value, Instance):
            yield value.fingerprint
        elif isinstance(value, CodeType):
            yield from (value.co_code, *value.co_names)
            for constant in value.co_consts:
                yield from self._parts(constant, depth)
        elif isinstance(value, tuple):
            yield from self._items(value, depth)
        else:
            yield name_of(value)
            if isinstance(value, ModuleType):  # Each function that uses it may read other names from it.
                yield from self._of_module(value, depth - 1)
            elif id(value) in self._seen:
                yield self._seen[id(value)][0]
            elif not depth:
                self.unseen.append(f"a deeply nested {type(value).__name__}")
            elif not isinstance(value, _RANDOM):
                self._seen[id(value)] = len(self._seen), value
                yield from self._contents(value, depth - 1)

    def _items(self, items: Iterable[object], depth: int) -> Iterator[object]:
        for item in items:
            yield from self._parts(item, depth)
            yield b","
        yield b";"

    def _named_by(self, text: str) -> Iterator[object]:
        """The content of the environment variable or the file that `text` names."""
        if self._names & {"environ", "getenv"} and text in os.environ:
            yield os.environ[text]
        if not os.path.isfile(text):  # noqa: PTH113 - Unlike Path, this takes text of any length.
            return
        if not self._names & _WRITING:  # Else it may be a log, which is another after every call.
            with suppress(OSError), Path(text).open("rb") as file:
                yield hashlib.file_digest(file, "sha256").digest()
                return
        self.unseen.append(f"the file {text}")

    def _contents(self, value: object, depth: int) -> Iterator[object]:
        if isinstance(value, partial):
            yield from self._parts(value.func, depth)
            yield from self._items(value.args, depth) if value.args else ()
            yield from self._settings(value.keywords, [], depth)
        elif isinstance(value, FunctionType):
            yield from self._of_function(value, depth)
        elif isinstance(value, MethodType):
            yield from self._of_object(value.__self__, value.__func__, depth)
        elif isinstance(value, type):
            yield from self._settings(_members(value), [], depth)
        elif isinstance(value, staticmethod | classmethod | property | cached_property):
            inner = (getattr(value, name, None) for name in ("__func__", "fget", "func"))
            yield from self._items(inner, depth)
        elif callable(value) and hasattr(value, "__wrapped__"):  # as by functools.cache or numba
            yield from self._parts(value.__wrapped__, depth)
        elif isinstance(value, Mapping):
            yield from self._items(value.items(), depth)
        elif isinstance(value, list):
            yield from self._items(value, depth)
        elif isinstance(value, set | frozenset):  # Their order differs from process to process.
            yield from sorted(map(digest_of, value))
        elif isinstance(value, nn.Module):
            yield from self._of_object(value, type(value).forward, depth)
        else:
            yield from self._of_object(value, type(value).__call__ if callable(value) else None, depth)

    def _of_function(self, function: FunctionType, depth: int) -> Iterator[object]:
        code = function.__code__
        variables = {}
        if _is_users(code.co_filename):
            names = {name for each in _nested(code) for name in each.co_names}
            self._names |= names
            names = {*code.co_names, *(names & function.__globals__.keys())}
            variables = {name: function.__globals__.get(name) for name in names}
            yield from self._parts(code, depth)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                variables[name] = cell.cell_contents
        yield from self._parts(function.__defaults__, depth)
        yield from self._settings(variables | (function.__kwdefaults__ or {}), [function], depth)

    def _of_module(self, module: ModuleType, depth: int) -> Iterator[object]:
        if depth > 0 and _is_users_module(module):
            used = {
                name: value
                for name, value in vars(module).items()
                if name in self._names and getattr(value, "__name__", None) not in _packages_of(module)
            }
            yield from self._settings(used, [], depth)

    def _of_object(self, owner: object, method: object, depth: int) -> Iterator[object]:
        """An object of any class, of which `method` is what gets called."""
        if isinstance(method, FunctionType):
            yield from self._parts(method, depth)
        members = _members(type(owner))
        others = {name: member for name, member in members.items() if member is not method}
        yield from self._settings(others, [method], depth)
        try:
            # What pickling stores is all that makes an object, also one with slots or one written in C.
            recipe = () if isinstance(owner, nn.Module | type) else owner.__reduce_ex__(4)
        except Exception:  # An object may refuse with any error.
            recipe = ()
            if not getattr(owner, "__dict__", None):
                self.unseen.append(f"a {type(owner).__name__}")
        if isinstance(recipe, str):  # the name of a global, such as a built-in function
            return
        if recipe and not _is_plain(owner, recipe):
            stored = [list(each) if isinstance(each, Iterator) else each for each in recipe[1:]]
            yield from self._items(stored, depth)
        elif isinstance(owner, type):
            yield from self._parts(owner, depth)
        else:
            yield from self._settings(self._attributes(owner), [method, *members.values()], depth)

    def _attributes(self, owner: object) -> dict[str, object]:
        """Those of `owner`, which are the same before and after its cached properties are first used."""
        attributes = dict(getattr(owner, "__dict__", {}))
        if isinstance(owner, nn.Module):
            del attributes["training"]
            attributes |= attributes.pop("_buffers")
        for name in dir(type(owner)):
            if isinstance(getattr(type(owner), name, None), cached_property):
                attributes.pop(name, None)
                if name in self._names:
                    with suppress(Exception):  # If it is needed, the evaluator will raise this itself.
                        attributes[name] = getattr(owner, name)
        return attributes

    def _settings(self, variables: Mapping[str, object], users: list[object], depth: int) -> Iterator[object]:
        """The names and values of `variables`, but for the working state of the functions among `users`."""
        for name in sorted(variables.keys() - _working_state(users)):
            yield name
            yield from self._parts(variables[name], depth)


def _is_users(file: str) -> bool:
    return not file.startswith(_LIBRARIES)


def _is_users_module(module: ModuleType | None) -> bool:
    """Whether it is no part of Python or of an installed library. A notebook has no file."""
    if file := getattr(module, "__file__", None):
        return _is_users(file)
    return getattr(module, "__name__", None) not in sys.stdlib_module_names


def _packages_of(module: ModuleType) -> list[str]:
    """The names of `module` and of the packages above it, through which a walk would come back to it."""
    words = module.__name__.split(".")
    return [".".join(words[: count + 1]) for count in range(len(words))]


def _is_plain(owner: object, recipe: tuple[Any, ...]) -> bool:
    """Whether the `recipe` for pickling `owner` holds its attributes and nothing else."""
    state, *items = recipe[2:] or [None]
    if list(map(id, recipe[1])) != [id(type(owner))] or any(each is not None for each in items):
        return False
    return state is None or (
        isinstance(state, dict) and state.keys() == getattr(owner, "__dict__", {}).keys()
    )


def _members(kind: type) -> dict[str, object]:
    """The methods and constants that the user's own code has given a class."""
    return {
        name: member
        for base in reversed(kind.__mro__)
        if _is_users_module(sys.modules.get(base.__module__))
        for name, member in vars(base).items()
        if not name.startswith(("__", "_abc_")) and not hasattr(member, "__objclass__")
    }


def _nested(code: CodeType) -> Iterator[CodeType]:
    """`code`, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _working_state(users: list[object]) -> set[str]:
    """The names that the first of `users` assigns to, and those that all of them only add to, as in
    `log.append(...)` or `counts["calls"] += 1`. Another method that assigns may well be a setter."""
    assigned = set()
    added_to: set[str] = set()
    read: set[str] = set()
    for user in users:
        for code in _nested(user.__code__) if isinstance(user, FunctionType) else ():
            steps = list(dis.get_instructions(code))
            for step, second, third in zip(steps, steps[1:], [*steps[2:], steps[-1]], strict=False):
                if step.opname in ("STORE_ATTR", "STORE_DEREF", "STORE_GLOBAL"):
                    if user is users[0] and not (step.argval in code.co_cellvars and "DEREF" in step.opname):
                        assigned.add(step.argval)
                elif step.opname in ("LOAD_ATTR", "LOAD_DEREF", "LOAD_GLOBAL", "LOAD_FAST"):
                    is_log = second.opname in ("LOAD_METHOD", "LOAD_ATTR") and second.argval == "append"
                    is_count = second.opname in ("LOAD_CONST", "LOAD_SMALL_INT") and third.opname == "COPY"
                    (added_to if is_log or is_count else read).add(step.argval)
    return assigned | (added_to - read)
