"""Running every fused kernel once: to compile it before a clock starts, or to check and time it."""

import math
import platform
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from importlib import metadata
from typing import NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from slaptorch.model import Instance, generate_instance
from slaptorch.runtime import InputError
from slaptorch.scoring.around import PricedAround
from slaptorch.scoring.candidates.move_tables import move_tables
from slaptorch.scoring.candidates.moves import DRAW_MOVES, generate_moves
from slaptorch.scoring.candidates.sampler import generate_candidates
from slaptorch.scoring.operators import Kernel, Operator, agree, cause_of
from slaptorch.scoring.qap import matrices
from slaptorch.scoring.qap import scorer as qap
from slaptorch.scoring.route import features, moves
from slaptorch.scoring.route.model import RouteModel
from slaptorch.scoring.route.reference import unpacked
from slaptorch.scoring.route.regions import Regions
from slaptorch.scoring.route.scorer import RouteScorer
from slaptorch.scoring.soft.walk import GRADIENT, Baskets, Draws, ExpectedWalk, Floor
from slaptorch.scoring.tensors import Device, require_device, widest_float

_CHECKED_ROWS = 70  # more than one tile of a kernel that takes whole candidates
_MOST_CELLS = 2**25  # of the indices in one timed call
_FIRST_TIMED_ROWS = 4
_REPEATS = 3
_SOFT_CELLS = 256
_MATRIX_SIZE = 50
_MATRICES = 64  # in a batch


class Workload(NamedTuple):
    """Arguments for one operator, on the CPU."""

    name: str
    operator: Operator
    batch: Sequence[Tensor]  # each [n, ...]
    tables: Sequence[Tensor]

    def on(self, device: torch.device) -> "Workload":
        """The same arguments on a `device`."""

        def moved(tensors: Sequence[Tensor]) -> list[Tensor]:
            wide = widest_float(device)
            return [each.to(device, wide if each.dtype == torch.float64 else None) for each in tensors]

        return self._replace(batch=moved(self.batch), tables=moved(self.tables))

    def run(self, function: Kernel, rows: slice) -> Tensor | None:
        """Call the operator's reference or one of its kernels, for some `rows` of the batch."""
        return function(*(each[rows] for each in self.batch), self.operator.tables(*self.tables))


class KernelCheck(NamedTuple):
    """How one kind of work fares on a device. Rates are rows a second, or None with nothing to time."""

    work: str
    fault: str | None  # why the kernel or the plain torch code cannot be used there
    error: float | None  # the largest difference from plain torch on the CPU, over the largest result
    kernel_rate: float | None
    plain_rate: float | None
    cpu_rate: float | None  # of the CPU's kernel


def check_kernels(instance: Instance, device: Device, seconds: float) -> Iterator[KernelCheck]:
    """Check and time every kernel on `device`, with the products to slot of `instance`. A timed call takes
    as many rows as need about `seconds`."""
    found = require_device(device)
    if not len(instance.to_slot) or not len(instance.orders.ids):
        raise InputError("checking the kernels needs orders, and products that may move")
    for workload in workloads(instance, RouteScorer(instance), _MOST_CELLS):
        yield _checked(workload, found, seconds)


def find_device(name: Device) -> torch.device:
    """The named device, made ready for a search by `compile_for`.

    Raises:
        InputError: If this machine has no such device.
    """
    device = require_device(name)
    compile_for(device)
    return device


def compile_for(device: torch.device) -> None:
    """Compile or load the Triton kernels for `device`, so that no time limit pays for that. Other devices
    have none. A kernel that cannot run gives its warning now."""
    if device.type != "cpu" and qap.COSTS.kernels.get(device.type):
        _run_each_kernel(device)


@cache
def _run_each_kernel(device: torch.device) -> None:
    for workload in tiny_workloads():
        if workload.operator.kernels.get(device.type):
            there = workload.on(device)
            there.operator(*there.batch, tables=there.tables)


def tiny_workloads() -> Iterator[Workload]:
    """Workloads that take no time to set up or to run."""
    tiny = generate_instance(layout="open", orders=6, products=4, to_slot=4, locations=6, cart=2, lines=3)
    places = len(tiny.locations)
    regions = Regions(np.arange(places), np.eye(places, dtype=bool), tiny.warehouse.round_trip)
    return workloads(tiny, RouteScorer._of(tiny, RouteModel(regions, tiny.packing[None], 0, 0.0)), 1)


def workloads(instance: Instance, route: RouteScorer, cells: int) -> Iterator[Workload]:
    """One workload for each operator that has a kernel. A batch holds about `cells` indices."""

    def rows(width: int) -> int:
        return max(2, cells // max(32, width))

    candidates = generate_candidates(instance, rows(len(instance.to_slot)), policy="random")
    base = candidates[0]
    drawn = _moves(instance, base, rows(0))

    scorer = qap.QAPScorer(instance)
    yield Workload("QAP, candidates", qap.COSTS, [candidates], scorer.terms())
    if isinstance(around := scorer.around(base), PricedAround):
        yield Workload("QAP, moves", qap.CHANGES, drawn, around.tables())

    yield Workload("Routes, candidates", features.COSTS, [candidates], route.lengths.terms())
    if isinstance(around := route.around(base), PricedAround):
        yield Workload("Routes, moves", moves.CHANGES, drawn, around.tables())
    prices = [route.lengths.cells(base), *route.pricer.terms()]
    yield Workload("Routes, all moves of a product", moves.GAINS, [route.lengths.terms.columns], prices)
    batches = torch.arange(len(route.pricer.terms.first_product) - 1)
    yield Workload("Routes, regions of a batch", moves.COUNTS, [batches], prices)

    yield _annealing(instance, route, cells)

    draws = move_tables(instance, instance.completed(base.numpy()), drawn[0].shape[1], 0)
    yield Workload("generate_moves", DRAW_MOVES, [torch.arange(rows(0))], [*map(torch.from_numpy, draws)])

    generator = torch.Generator().manual_seed(0)
    size = min(_MATRIX_SIZE, len(instance.to_slot) + 1)
    stacks = torch.rand(2, _MATRICES, size, size, generator=generator, dtype=torch.float64).unbind()
    assignments = torch.randint(size, (rows(size), size), generator=generator)
    problem = torch.arange(len(assignments)) % _MATRICES
    yield Workload("qap_cost", matrices.MATRIX_COSTS, [assignments], [each[0] for each in stacks])
    yield Workload("qap_cost, batched", matrices.STACK_COSTS, [assignments, problem, problem], stacks)


def _annealing(instance: Instance, route: RouteScorer, cells: int) -> Workload:
    """The gradient of an annealing step, on the regions of `route` and with each order in a cart of its
    own."""
    terms = route.lengths.terms
    inside = unpacked(terms.inside)[:_SOFT_CELLS, : len(terms.weights)].numpy().astype(np.float32)
    orders, count = instance.orders, len(instance.products.ids)
    lines = sparse.csr_array(
        (np.ones(len(orders.product)), orders.product, orders.first), (len(orders.ids), count)
    )
    baskets = Baskets(lines, np.ones(len(orders.ids)), np.zeros(len(orders.ids), np.int64), np.full(1, 2.0))
    even = np.full(count, 1 / count)
    draws = Draws(np.full(count, 0.5), np.full(count, 0.25), np.zeros(count, np.int64), even, even)
    floor = Floor.of(inside, terms.weights.numpy(), inside[:0])
    walk = ExpectedWalk(floor, baskets, draws, 0.5, torch.device("cpu"), torch.get_num_threads())
    shape = max(2, min(4, cells // (count * len(inside)))), count, len(inside)
    softs = torch.rand(shape, generator=torch.Generator().manual_seed(0)).softmax(dim=-1)
    return Workload("Annealing, gradient", GRADIENT, [softs], walk.tables)


def _moves(instance: Instance, base: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Drawn moves. The last rows, which are the ones checked, include moves of the most picked products:
    those meet in many orders, where a kernel has the most to correct."""
    columns, locations = generate_moves(instance, base, count)
    width = columns.shape[1]
    popular = torch.from_numpy(np.argsort(-instance.picks[instance.to_slot])[: 2 * width])
    for row in range(min(count, len(popular))):
        columns[-1 - row] = popular.roll(row)[:width]
    return columns, locations


def _checked(workload: Workload, device: torch.device, seconds: float) -> KernelCheck:
    operator = workload.operator
    last = slice(-_CHECKED_ROWS, None)
    expected = workload.run(operator.reference, last)
    assert expected is not None
    there = workload.on(device)
    faults = []
    errors = []

    def rate_if_right(name: str, function: Kernel | None) -> float | None:
        try:
            if function is None or (found := there.run(function, last)) is None:
                return None
            found = found.cpu().to(expected.dtype)
            errors.append(_error(found, expected))
            if agree(found, expected, workload.tables):
                return _rate(there, function, seconds)
            faults.append(f"{name} differs from plain torch on the CPU")
        except Exception as error:  # A compiler or a driver can raise anything, and other kernels may work.
            faults.append(cause_of(error, name))
        return None

    kernel_rate = rate_if_right("the fused kernel", operator.kernels.get(device.type))
    plain_rate = rate_if_right("plain torch", operator.reference)
    on_cpu = operator.kernels["cpu"]
    cpu_rate = kernel_rate if device.type == "cpu" or on_cpu is None else _rate(workload, on_cpu, seconds)
    fault = "; ".join(faults) or None
    return KernelCheck(workload.name, fault, max(errors, default=None), kernel_rate, plain_rate, cpu_rate)


def _error(found: Tensor, expected: Tensor) -> float:
    if found.shape != expected.shape:
        return math.inf
    return float((found.double() - expected.double()).abs().max()) / (float(expected.abs().max()) or 1.0)


def _rate(workload: Workload, function: Kernel, seconds: float) -> float | None:
    """Rows a second, in calls of as many rows as take `seconds`. None if `function` does not serve them."""
    device = workload.batch[0].device
    most = len(workload.batch[0])
    count = min(_FIRST_TIMED_ROWS, most)
    if workload.run(function, slice(count)) is None:  # This also compiles.
        return None
    before = math.inf
    while count < most:
        took = _seconds(partial(workload.run, function, slice(count)), device)
        if took > max(seconds / 2, 2 * before):  # long enough, and no longer mostly a fixed cost
            break
        before = took
        count = min(4 * count, most)
    call = partial(workload.run, function, slice(count))
    return count / statistics.median(_seconds(call, device) for _ in range(_REPEATS))


def _seconds(call: Callable[[], object], device: torch.device) -> float:
    """The time until the device has finished `call`. Reading a value waits for all earlier work."""
    torch.zeros(1, device=device).item()
    began = time.perf_counter()
    call()
    torch.zeros(1, device=device).item()
    return time.perf_counter() - began


def describe_device(device: Device) -> dict[str, str]:
    """The hardware and the versions that a report of timings should name."""
    found = require_device(device)
    facts = {"device": str(found)}
    if found.type == "cuda":
        runtime = f"ROCm {torch.version.hip}" if torch.version.hip else f"CUDA {torch.version.cuda}"
        facts["device"] += f" ({torch.cuda.get_device_name(found)}, {runtime})"
    facts["CPU"] = f"{platform.machine()}, {torch.get_num_threads()} threads"
    facts["system"] = f"{platform.system()}, Python {platform.python_version()}"
    for package in ("torch", "triton", "numba"):
        facts[package] = next(
            (each.version for each in metadata.distributions(name=package)), "not installed"
        )
    return facts
