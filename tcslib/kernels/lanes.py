"""Arithmetic on `LANES` Monte Carlo draws at once.

The draws of a loading are taken in *blocks* of `LANES`, and a draw's place in its block is its
*lane*. A *row* holds one float32 for each lane, such as one link's cost in 32 draws. A set of
lanes is a *mask*: an integer with one bit for each.

A processor can add or compare whole rows in a few vector instructions, but numba does not find
them in a loop that also builds a mask. So each operation here writes the instructions itself, in
LLVM's portable vector types. **To follow the loading, read only the docstrings**, which give each
operation in numpy's notation. The operations can be called from compiled code alone. Arrays must
be C-contiguous, and no index is checked.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from .jit import jit

LANES = 32  # so that a mask is a uint32
ALL_LANES = 2**LANES - 1
# A sum over draws is kept as this many float64 partial sums, which fill one vector register.
# So an array of *sums* is float64 [row, SUMS], and ``sums[row].sum()`` is the total.
SUMS = 4

_CACHE_LINE = 64  # bytes that a processor fetches from memory at once
_FLOAT_BYTES = 4

_I32 = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_I32, LANES)
_SUMS = ir.VectorType(ir.DoubleType(), SUMS)
_ZEROS = ir.Constant(_FLOATS, None)
_ROW_TYPES = {types.float32: _FLOATS, types.float64: _SUMS}


@jit
def zero_rows(count: int) -> np.ndarray:
    """float32 zeros [count, lane], placed so that each row starts a cache line."""
    size = count * LANES
    memory = np.zeros(size + _CACHE_LINE // _FLOAT_BYTES, np.float32)
    skip = (-np.int64(memory.ctypes.data) % _CACHE_LINE) // _FLOAT_BYTES
    return memory[skip : skip + size].reshape(count, LANES)


class _RowType(types.Type):
    """numba's type for one row that is held in registers. Below, such a value is a `vector`."""


@extending.register_model(_RowType)
class _RowModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_ROW = _RowType("row of lanes")


class _Array(NamedTuple):
    """An array argument, as LLVM sees it."""

    data: Any  # a pointer to its first element
    size: Any  # its number of elements
    row_type: Any


class _Writer:
    """Writes the LLVM instructions that several operations share."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def address(self, array: _Array, row: Any) -> Any:
        """Where ``array[row]`` starts."""
        offset = self.builder.mul(row, row.type(array.row_type.count))
        first = self.builder.gep(array.data, [offset])
        return self.builder.bitcast(first, array.row_type.as_pointer())

    def load(self, array: _Array, row: Any) -> Any:
        """``array[row]``"""
        return self.builder.load(self.address(array, row), align=1)

    def store(self, array: _Array, row: Any, vector: Any) -> None:
        """``array[row] = vector``"""
        self.builder.store(vector, self.address(array, row), align=1)

    def repeat(self, number: Any) -> Any:
        """``np.full(LANES, number)``"""
        empty = ir.Constant(ir.VectorType(number.type, LANES), None)
        first = self.builder.insert_element(empty, number, _I32(0))
        return self.builder.shuffle_vector(first, first, ir.Constant(_INTS, None))

    def part(self, vector: Any, start: int, stop: int) -> Any:
        """``vector[start:stop]``"""
        places = ir.Constant(ir.VectorType(_I32, stop - start), list(range(start, stop)))
        return self.builder.shuffle_vector(vector, vector, places)

    def fold(self, vector: Any, length: int) -> Any:
        """Add the second half of `vector` to its first, until it has only `length` elements."""
        while (half := vector.type.count // 2) >= length:
            first_half = self.part(vector, 0, half)
            second_half = self.part(vector, half, 2 * half)
            vector = self.builder.fadd(first_half, second_half)
        return vector

    def function(self, name: str, result: Any, arguments: list[Any]) -> Any:
        """One of LLVM's built-in functions."""
        signature = ir.FunctionType(result, arguments)
        return cgutils.get_or_insert_function(self.builder.module, signature, name)


def _argument(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An argument of the numba type `kind`, as a vector, an `_Array`, a float32 or an int64."""
    if kind == _ROW:
        return value
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return _Array(data=array.data, size=array.nitems, row_type=_ROW_TYPES[kind.dtype])
    wanted = types.float32 if isinstance(kind, types.Float) else types.int64
    return context.cast(builder, value, kind, wanted)


def _operation(returns: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function that writes instructions into a numba intrinsic, which compiled code calls
    without the first argument. `returns` is the numba type of its result."""

    def decorate(write: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(signature.args, values, strict=True)
            arguments = [_argument(context, builder, kind, value) for kind, value in given]
            result = write(_Writer(builder), *arguments)
            return context.get_dummy_value() if result is None else result

        @wraps(write)
        def declare(*positional: Any, **named: Any) -> Any:
            kinds = inspect.signature(write).bind(*positional, **named).args[1:]
            if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in kinds):
                return None  # numba then reports that it cannot compile the call.
            return returns(*kinds), generate

        return extending.intrinsic(declare)

    return decorate


@_operation(returns=types.uint32)
def relax(code: _Writer, label: Any, cost: Any, tail: Any, head: Any, link: Any) -> Any:
    """``label[head] = minimum(label[head], label[tail] + cost[link])``

    Returns the mask of the lanes in which the label fell.
    """
    offer = code.builder.fadd(code.load(label, tail), code.load(cost, link))
    best = code.load(label, head)
    # Not a select on the comparison: LLVM makes that a masked store, very slow on AMD.
    minimum = code.function(f"llvm.minnum.v{LANES}f32", _FLOATS, [_FLOATS, _FLOATS])
    code.store(label, head, code.builder.call(minimum, [offer, best], fastmath=["nnan", "nsz"]))
    return code.builder.bitcast(code.builder.fcmp_ordered("<", offer, best), _I32)


@_operation(returns=_ROW)
def read_row(code: _Writer, values: Any, row: Any) -> Any:
    """``values[row]``"""
    return code.load(values, row)


@_operation(returns=types.none)
def fill_row(code: _Writer, values: Any, row: Any, number: Any) -> None:
    """``values[row] = number``, which must be a float."""
    code.store(values, row, code.repeat(number))


@_operation(returns=_ROW)
def take_lanes(code: _Writer, values: Any, row: Any, lanes: Any) -> Any:
    """Return ``np.where(lanes, values[row], 0)``, and set ``values[row, lanes] = 0``."""
    builder = code.builder
    bits = ir.Constant(_INTS, [1 << lane for lane in range(LANES)])
    masks = code.repeat(builder.trunc(lanes, _I32))
    chosen = builder.icmp_unsigned("==", builder.and_(masks, bits), bits)
    before = code.load(values, row)
    taken = builder.select(chosen, before, _ZEROS)
    code.store(values, row, builder.fsub(before, taken))
    return taken


@_operation(returns=types.none)
def add_to_row(code: _Writer, values: Any, row: Any, vector: Any) -> None:
    """``values[row] += vector``"""
    code.store(values, row, code.builder.fadd(code.load(values, row), vector))


@_operation(returns=types.none)
def add_to_sums(code: _Writer, sums: Any, row: Any, vector: Any) -> None:
    """``sums[row] += vector.reshape(-1, SUMS).sum(axis=0)``"""
    parts = code.builder.fpext(code.fold(vector, SUMS), _SUMS)
    code.store(sums, row, code.builder.fadd(code.load(sums, row), parts))


@_operation(returns=_ROW)
def where_below(code: _Writer, tested: Any, limit: Any, vector: Any) -> Any:
    """``np.where(tested < limit, vector, 0)``, for a float `limit`."""
    below = code.builder.fcmp_ordered("<", tested, code.repeat(limit))
    return code.builder.select(below, vector, _ZEROS)


@_operation(returns=_ROW)
def subtract(code: _Writer, left: Any, right: Any) -> Any:
    """``left - right``, for two vectors."""
    return code.builder.fsub(left, right)


@_operation(returns=_ROW)
def multiply(code: _Writer, left: Any, right: Any) -> Any:
    """``left * right``, for two vectors."""
    return code.builder.fmul(left, right)


@_operation(returns=types.none)
def prefetch_row(code: _Writer, values: Any, row: Any) -> None:
    """Start bringing ``values[row]`` into the processor's cache. This changes no value."""
    pointer = ir.IntType(8).as_pointer()
    prefetch = code.function("llvm.prefetch.p0", ir.VoidType(), [pointer, _I32, _I32, _I32])
    how = [_I32(0), _I32(3), _I32(1)]  # LLVM's codes for: to read, into the nearest cache, data
    start = code.builder.bitcast(code.address(values, row), pointer)
    for offset in range(0, LANES * _FLOAT_BYTES, _CACHE_LINE):
        code.builder.call(prefetch, [code.builder.gep(start, [_I32(offset)]), *how])


@_operation(returns=types.int64)
def lowest_bit(code: _Writer, bits: Any) -> Any:
    """The position of the lowest set bit of an integer that is not zero.

    ``bits &= bits - 1`` clears that bit, so the two together loop over the lanes of a mask.
    """
    never_zero = ir.IntType(1)(1)
    return code.builder.cttz(bits, never_zero)


@_operation(returns=types.float64)
def dot_by_eights(code: _Writer, a: Any, b: Any) -> Any:
    """``a @ b`` for two float64 vectors, without their last ``len(a) % 8`` terms.

    Its order of summing is fixed, unlike that of a loop which the compiler may reorder.
    """
    builder = code.builder
    eight = ir.VectorType(ir.DoubleType(), 8)
    sums = cgutils.alloca_once_value(builder, ir.Constant(eight, None))
    with cgutils.for_range(builder, builder.udiv(a.size, a.size.type(8))) as loop:
        from_a = code.load(a._replace(row_type=eight), loop.index)
        from_b = code.load(b._replace(row_type=eight), loop.index)
        builder.store(builder.fadd(builder.load(sums), builder.fmul(from_a, from_b)), sums)
    return builder.extract_element(code.fold(builder.load(sums), 1), _I32(0))
