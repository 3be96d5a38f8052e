"""Machine instructions that the scorers' CPU kernels need, and that numba has no word for."""

from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from slaptorch.runtime import Ints, inline

T = TypeVar("T")

unsigned: Any = np.uint64
"""Marks an index in a kernel as not negative, which spares the test for counting from the end."""


def as_unsigned(tables: T) -> T:
    """A named tuple of arrays, with its 32-bit indices marked so. torch has no use for that type."""
    arrays: Any = tables
    return type(arrays)(*(each.view(np.uint32) if each.dtype == np.int32 else each for each in arrays))


@inline
def all_below(indices: Ints, count: int) -> bool:
    """Whether each of `indices` [k] names one of `count` things. With no branch, the loop is vectorised."""
    signs = 0
    for position in range(len(indices)):
        signs |= indices[position] | (count - 1 - indices[position])
    return signs >= 0


def _registers(typing: Any, like: Any, count: Any) -> Any:
    kind = types.Array(like.dtype, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = context.get_data_type(like.dtype)
        index = context.get_value_type(types.intp)
        array = context.make_array(kind)(context, builder)
        size = index(context.get_abi_sizeof(item))
        data = cgutils.alloca_once(builder, ir.ArrayType(item, count.literal_value), zfill=True)
        data = builder.bitcast(data, item.as_pointer())
        shape = [index(count.literal_value)]
        context.populate_array(array, data=data, shape=shape, strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return (kind(like, count), emit) if isinstance(count, types.IntegerLiteral) else None


def _prefetch(typing: Any, values: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(fetch, [address, word(0), word(3), word(1)])  # to read, to keep, and as data

    return types.none(values, types.int64), emit


registers = intrinsic(prefer_literal=True)(_registers)
"""`registers(like, count)`: a constant `count` of zeros with the type of the array `like`. They lie on the
stack, and in registers wherever the loops over them unroll."""
prefetch = intrinsic(_prefetch)
"""`prefetch(values, index)`: start to load that cell of the flattened array. No index can make it fail."""
