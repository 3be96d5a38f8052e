"""A torch device, "strict", that computes on the CPU but refuses whatever a GPU refuses, and keeps accounts.

It refuses tensors of two devices in one operation, and conversion to numpy. Within `metered` it can also run
out of memory, or lack what MPS lacks. A process can register only one such device, never drops it, and then
takes it for its accelerator. So tests that import this module run in a process of their own.
"""

import weakref
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial

import torch
from torch.utils import backend_registration

from slaptorch.scoring import tensors

backend_registration._setup_privateuseone_for_python_backend("strict")
torch.strict.get_rng_state = lambda device=None: torch.empty(0, dtype=torch.uint8)
torch.strict.set_rng_state = lambda state, device=None: None

STRICT = torch.device("strict", 0)
aten = torch.ops.aten
_SUBSCRIPTS = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
_READS_VALUES = {torch.Tag.data_dependent_output, torch.Tag.dynamic_output_shape}
_NO_WORK = {aten.empty, aten.empty_like, aten.empty_strided, aten.new_empty, aten._unsafe_view}


@dataclass
class Meter:
    """What the device has done. Memory is in bytes, beyond what was held when the meter started."""

    capacity: float = float("inf")
    like_mps: bool = False
    launches: int = (
        0  # operations other than views and allocations; a GPU starts at least one kernel for each
    )
    waits: int = 0  # times that the host needed a value or a size from the device
    uploads: int = 0  # copies from the host
    narrow_bags: int = 0  # calls of `embedding_bag` with one column, which leave most of a GPU idle
    refusals: int = 0  # of memory
    held: int = 0
    peak: int = 0

    def allocate(self, storage):
        if self.held + storage.nbytes() > self.capacity:
            self.refusals += 1
            if self.like_mps:
                raise RuntimeError("MPS backend out of memory")
            raise torch.OutOfMemoryError("the strict device is full")
        self.held += storage.nbytes()
        self.peak = max(self.peak, self.held)
        weakref.finalize(storage, self.release, storage.nbytes())

    def release(self, size):
        self.held -= size


_meters = [Meter()]
_storages = weakref.WeakSet()


@contextmanager
def metered(**limits):
    """A fresh `Meter` for the operations in a `with` block."""
    _meters.append(meter := Meter(**limits))
    if meter.like_mps:
        tensors._WITHOUT_FLOAT64.add(STRICT.type)
    try:
        yield meter
    finally:
        _meters.pop()
        if meter.like_mps:
            tensors._WITHOUT_FLOAT64.discard(STRICT.type)


def count_launch():
    """For a kernel that goes round torch, as Triton's do."""
    _meters[-1].launches += 1


class StrictTensor(torch.Tensor):
    """A tensor on the device. Its values are in the CPU tensor `values_`."""

    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        meter = _meters[-1]
        if meter.like_mps and values.dtype == torch.float64:
            raise TypeError("MPS has no float64")
        if (storage := values.untyped_storage()) not in _storages:
            meter.allocate(storage)
            _storages.add(storage)
        layout = {"strides": values.stride(), "storage_offset": values.storage_offset()}
        tensor = cls._make_wrapper_subclass(cls, values.shape, dtype=values.dtype, device=STRICT, **layout)
        tensor.values_ = values
        return tensor

    def __repr__(self):
        return f"StrictTensor({self.values_})"

    def __reduce_ex__(self, protocol):
        return self.detach().cpu().__reduce_ex__(protocol)

    def __deepcopy__(self, memo):
        return self.detach().clone().requires_grad_(self.requires_grad)

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, operation, types, arguments=(), options=None):
        return _run(operation, *arguments, **options or {})


def on_host(value):
    """The CPU tensor behind a tensor on the device; anything else as it is."""
    return value.values_ if isinstance(value, StrictTensor) else value


def _each(function, value):
    """Apply `function` to a value, or to all that a list or tuple holds. torch's pytrees are much slower."""
    if isinstance(value, list | tuple):
        return type(value)([_each(function, part) for part in value])
    return function(value)


def _tensors(values):
    found = []
    _each(lambda value: isinstance(value, torch.Tensor) and found.append(value), values)
    return found


@cache
def _is_composite(operation):
    return operation._can_decompose()


def _run(operation, *arguments, **options):
    if operation.namespace == "slaptorch":
        return operation._op_dk(torch._C.DispatchKey.CompositeExplicitAutograd, *arguments, **options)
    if _is_composite(operation):
        return operation.decompose(*arguments, **options)
    if operation is aten.copy_.default:
        return _copy(arguments[1], arguments[0])
    _refuse_or_count(operation, arguments, options)
    settings = {name: _each(on_host, value) for name, value in options.items()}
    if "device" in settings:
        settings["device"] = "cpu"
    results = operation(*_each(on_host, arguments), **settings)
    if options.get("device") and torch.device(options["device"]).type != STRICT.type:
        _meters[-1].waits += 1
        return results
    if not operation._schema.is_mutable:
        return _each(lambda each: StrictTensor(each) if isinstance(each, torch.Tensor) else each, results)

    if torch.Tag.inplace_view in operation.tags:
        with torch._C._DisableTorchDispatch():
            arguments[0].as_strided_(results.shape, results.stride(), results.storage_offset())
    written = {id(on_host(each)): each for each in _tensors([*arguments, *options.values()])}
    assert all(each.shape == on_host(each).shape for each in written.values()), f"{operation} resizes"
    return _each(lambda each: written.get(id(each), each), results)


def _is_there(value):
    return isinstance(value, StrictTensor)


def _copy(source, target, non_blocking=False):
    meter = _meters[-1]
    meter.launches += 1
    meter.waits += not _is_there(target)
    meter.uploads += not _is_there(source)
    on_host(target).copy_(on_host(source))
    return target


def _refuse_or_count(operation, arguments, options):
    meter = _meters[-1]
    kind = operation.overloadpacket
    subscripts = [each for each in arguments[1] if each is not None] if kind in _SUBSCRIPTS else []
    operands = (arguments[0], arguments[2:]) if subscripts else (*arguments, *options.values())
    for each in _tensors(operands):
        if not _is_there(each) and each.dim():
            raise RuntimeError(f"{operation} got tensors on both {STRICT} and {each.device}")
    is_extreme = kind in (aten.scatter_reduce, aten.scatter_reduce_) and arguments[4] in ("amin", "amax")
    if meter.like_mps and is_extreme and not arguments[0].is_floating_point():
        raise RuntimeError("MPS has no scatter_reduce for the least or greatest integer")

    meter.launches += not (operation.is_view or kind in _NO_WORK)
    meter.uploads += sum(not _is_there(each) for each in subscripts)
    if kind in (aten._embedding_bag, aten._embedding_bag_forward_only):
        meter.narrow_bags += arguments[0].shape[1] == 1
    if subscripts:
        meter.waits += any(each.dtype == torch.bool for each in subscripts)
    elif options.get("output_size") is None:
        meter.waits += not _READS_VALUES.isdisjoint(operation.tags)


# Operations that make a tensor from nothing never meet `StrictTensor`, so they are registered for the device.
_library = torch.library.Library("aten", "IMPL")
_library.impl("_copy_from", _copy, "PrivateUse1")
for _maker in (aten.empty, aten.empty_strided, aten.arange, aten.eye, aten.linspace, aten.triu_indices):
    for _operation in (getattr(_maker, overload) for overload in _maker.overloads()):
        if not _operation._schema.is_mutable and not _operation._can_decompose():
            _library.impl(_operation, partial(_run, _operation), "PrivateUse1")
