"""The Quadratic Assignment Problem as it is usually stated: two matrices, and no warehouse.

One pair of matrices is turned into the QAP scorer's lists of pairs, which skip the flows that are zero. A
batch of matrices is summed densely. Gradients come from the plain torch code.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.autograd import forward_ad

from slaptorch.runtime import InputError
from slaptorch.scoring.operators import Kernel, Operator, in_triton, on_arrays, register
from slaptorch.scoring.qap import cpu_kernels
from slaptorch.scoring.qap.scorer import COSTS
from slaptorch.scoring.qap.terms import QAPTerms
from slaptorch.scoring.tensors import in_chunks, require_in_range, require_indices, widest_float

_LEAST_FUSED = 4  # assignments; for fewer, listing the flows takes longer than the reference does


class _Matrices(NamedTuple):
    flow: Tensor  # [N, N], or a stack of them
    distance: Tensor  # [L, L], or a stack of them


def qap_cost(flow: Tensor, distance: Tensor, assignments: Tensor) -> Tensor:
    """The sum over i and j of `flow[i, j] * distance[p[i], p[j]]`, for each row p of `assignments`.

    The matrices may be asymmetric and have diagonals, and gradients flow to both. Leading dimensions make a
    batch of problems, and broadcast as usual: many flows can share one matrix of distances, for example.
    The function also works under `torch.vmap`.

    Args:
        flow: [..., N, N].
        distance: [..., L, L].
        assignments: [..., n, N] indices into `distance`.

    Returns:
        [..., n] costs: exact int64 for integer matrices, and otherwise float64 (float32 on MPS).

    Raises:
        InputError: for a wrong shape, type or device, an index out of range, NaN or infinity.

    Examples:
        >>> flow, distance = torch.tensor([[0, 3], [1, 0]]), torch.tensor([[0, 5], [7, 0]])
        >>> assignments = torch.tensor([[0, 1], [1, 0]])
        >>> qap_cost(flow, distance, assignments).tolist()
        [22, 26]
        >>> qap_cost(torch.stack([flow, 10 * flow]), distance, assignments).tolist()
        [[22, 26], [220, 260]]
    """
    _require_shapes(flow, distance, assignments)
    is_real = flow.is_floating_point() or distance.is_floating_point()
    wide = widest_float(flow.device) if is_real else torch.int64
    return _costs(flow.to(wide), distance.to(wide), assignments)


def _require_shapes(flow: Tensor, distance: Tensor, assignments: Tensor) -> None:
    for name, matrix in (("flow", flow), ("distance", distance)):
        if not isinstance(matrix, Tensor) or matrix.dim() < 2 or matrix.shape[-1] != matrix.shape[-2]:
            raise InputError(f"{name} must be a square torch tensor, or a batch of them")
        if matrix.device != flow.device:
            raise InputError(f"flow is on device {flow.device}, but distance is on {matrix.device}")
    require_indices("candidates", assignments, flow.shape[-1], flow.device, batched=True)
    try:
        _batch_shape(flow, distance, assignments)
    except RuntimeError:
        shapes = ", ".join(str(list(each.shape)) for each in (flow, distance, assignments))
        raise InputError(
            f"the leading dimensions of flow, distance and assignments must broadcast, but they are {shapes}"
        ) from None


def _batch_shape(*tensors: Tensor) -> tuple[int, ...]:
    """What the dimensions before the last two broadcast to."""
    shapes = [each.shape[:-2] for each in tensors if each.dim() > 2]
    return tuple(torch.broadcast_shapes(*shapes)) if shapes else ()


def _costs(flow: Tensor, distance: Tensor, assignments: Tensor) -> Tensor:
    """`qap_cost` for matrices of one wide type. Values are checked within operators, since neither
    `torch.vmap` nor a compiler lets other code read them."""
    is_single = max(flow.dim(), distance.dim(), assignments.dim()) == 2
    is_few = is_single and not torch.compiler.is_compiling() and len(assignments) < _LEAST_FUSED
    if not (is_few or _needs_derivatives(flow, distance)):
        return _FUSED(flow, distance, assignments)
    assignments = _CHECKED(flow.detach(), distance.detach(), assignments)
    if is_single:
        return _gathered(assignments, _Matrices(flow, distance))
    return _row_by_row(_gathered_from_stacks, flow, distance, assignments)


def _needs_derivatives(flow: Tensor, distance: Tensor) -> bool:
    """Whether gradients are wanted, or forward-mode differentiation is on. Under `torch.vmap` no public
    function tells whether a tensor has a tangent, and a kernel would drop it without a word."""
    if getattr(forward_ad, "_current_level", -1) >= 0:
        return True
    return torch.is_grad_enabled() and (flow.requires_grad or distance.requires_grad)


def _require_finite(flow: Tensor, distance: Tensor) -> None:
    if flow.is_floating_point():
        are_finite = torch.stack([flow.isfinite().all(), distance.isfinite().all()]).tolist()
        if not all(are_finite):
            raise InputError(f"{'distance' if are_finite[0] else 'flow'} holds NaN or infinity")


def _checked_copy(flow: Tensor, distance: Tensor, assignments: Tensor) -> Tensor:
    _require_finite(flow, distance)
    require_in_range(assignments, distance.shape[-1])
    return assignments.clone()


def _fused_costs(flow: Tensor, distance: Tensor, assignments: Tensor) -> Tensor:
    _require_finite(flow, distance)
    if not _batch_shape(flow, distance, assignments):
        return MATRIX_COSTS(assignments, tables=[flow.detach(), distance.detach()])
    require_in_range(assignments, distance.shape[-1])
    return _row_by_row(STACK_COSTS, flow.detach(), distance.detach(), assignments)


def _row_by_row(costs: Callable[..., Tensor], flow: Tensor, distance: Tensor, assignments: Tensor) -> Tensor:
    """Call `costs` with all assignments as rows [R, N], and with the number of each row's flow and distance
    in two stacks. That way a matrix that is broadcast is not copied."""
    shape = (*_batch_shape(flow, distance, assignments), assignments.shape[-2])
    rows = assignments.expand(*shape, -1).flatten(0, -2)
    numbers = []
    stacks = []
    for matrices in (flow, distance):
        count = math.prod(matrices.shape[:-2])
        number = torch.arange(count, device=rows.device).view(*matrices.shape[:-2], 1)
        numbers.append(number.expand(shape).flatten())
        stacks.append(matrices.reshape(count, *matrices.shape[-2:]))
    return costs(rows, *numbers, tables=_Matrices(*stacks)).view(shape)


def _vmapped_costs(info: Any, dimensions: tuple[int | None, ...], *tensors: Tensor) -> tuple[Tensor, int]:
    """The rule for `torch.vmap`: its dimension becomes the first leading dimension."""
    fronted = [
        each[None] if dimension is None else each.movedim(dimension, 0)
        for each, dimension in zip(tensors, dimensions, strict=True)
    ]
    rank = max(each.dim() for each in fronted)
    return _costs(*(each[:, *[None] * (rank - each.dim())] for each in fronted)), 0


def _vmapped_check(info: Any, dimensions: tuple[int | None, ...], *tensors: Tensor) -> tuple[Tensor, Any]:
    flow, distance = (
        each if dimension is None else each.movedim(dimension, 0)
        for each, dimension in zip(tensors[:2], dimensions, strict=False)
    )
    return _CHECKED(flow, distance, tensors[2]), dimensions[2]


def _gathered(assignments: Tensor, matrices: _Matrices) -> Tensor:
    """The reference for one pair of matrices, and `assignments` [n, N] that are in range."""

    def of_chunk(chunk: Tensor) -> Tensor:
        places = chunk.long()
        return (matrices.distance[places[:, :, None], places[:, None, :]] * matrices.flow).sum(dim=(1, 2))

    return in_chunks(of_chunk, assignments, matrices.flow.numel())


def _checked_and_gathered(assignments: Tensor, matrices: _Matrices) -> Tensor:
    require_in_range(assignments, len(matrices.distance))
    return _gathered(assignments, matrices)


def _gathered_from_stacks(rows: Tensor, flow_of: Tensor, distance_of: Tensor, tables: _Matrices) -> Tensor:
    """The reference for `rows` [R, N] that are in range, each with its own matrices in two stacks."""

    def of_chunk(chunk: Tensor, flow_of: Tensor, distance_of: Tensor) -> Tensor:
        places = chunk.long()
        ways = tables.distance[distance_of[:, None, None], places[:, :, None], places[:, None, :]]
        return (ways * tables.flow[flow_of]).sum(dim=(1, 2))

    return in_chunks(of_chunk, rows, 2 * rows.shape[1] ** 2, flow_of, distance_of)


def _as_terms(matrices: _Matrices) -> QAPTerms[Tensor]:
    """The flows that are not zero, as lists of pairs. Symmetric distances need each pair only once."""
    flow, distance = matrices
    if torch.equal(distance, distance.T):
        flow = flow.triu() + flow.T.triu(1)
    owner, other = flow.nonzero(as_tuple=True)
    columns = torch.arange(len(flow) + 1, dtype=torch.int32, device=flow.device)
    return QAPTerms(
        table=flow.new_empty(0, 0),
        paired=columns[:-1],
        standing=columns[:0],
        first=torch.searchsorted(owner.contiguous(), columns, out_int32=True),
        other=other.int(),
        weights=flow[owner, other],
        point=torch.arange(len(distance), dtype=torch.int32, device=flow.device),
        distances=distance.contiguous(),
        amounts=flow.new_empty(0, 0),
        rate_row=columns.new_empty(0, 0),
        rate_column=columns.new_empty(0, 0),
        rates=flow.new_empty(0),
    )


def _by_pairs(device: str) -> Kernel:
    """The QAP scorer's kernel for a type of `device`, made to take two matrices."""
    kernel = COSTS.kernels[device]
    assert kernel is not None
    return lambda assignments, matrices: kernel(assignments, _as_terms(matrices))


def _one_cost_each(rows: Tensor, *more: Any) -> Tensor:
    return more[-1].flow.new_empty(rows.shape[0])


MATRIX_COSTS = Operator(
    "qap_matrix_costs",
    _Matrices,
    _checked_and_gathered,
    like=_one_cost_each,
    cpu=_by_pairs("cpu"),
    gpu=_by_pairs("cuda"),
)
STACK_COSTS = Operator(
    "qap_stack_costs",
    _Matrices,
    _gathered_from_stacks,
    like=_one_cost_each,
    cpu=on_arrays(cpu_kernels.matrix_sums),
    gpu=in_triton("slaptorch.scoring.qap.triton_kernels", "matrix_costs"),
)
_FUSED = register(
    "qap_cost(Tensor flow, Tensor distance, Tensor assignments) -> Tensor",
    _fused_costs,
    lambda flow, distance, rows: flow.new_empty(*_batch_shape(flow, distance, rows), rows.shape[-2]),
    _vmapped_costs,
)
_CHECKED = register(
    "qap_checked(Tensor flow, Tensor distance, Tensor assignments) -> Tensor",
    _checked_copy,
    lambda flow, distance, assignments: torch.empty_like(assignments),
    _vmapped_check,
)
