"""Operations on rows of `LANES` Monte Carlo draws at once.

They use LLVM's portable vector types, which compile to whatever the processor has. Every array
is C-contiguous with one row per node or link, and nothing is bounds-checked.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

# Untyped, since numba supplies an intrinsic's first argument and callers do not.
intrinsic: Any = extending.intrinsic

LANES = 32  # One bit each in a uint32 mask.
# A row of lanes is folded to this many partial sums, which are accumulated in float64.
SUMS = 4

_I32 = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_I32, LANES)
_SUMS = ir.VectorType(ir.DoubleType(), SUMS)
_ROWS = {types.float32: _FLOATS, types.float64: _SUMS}
_ZEROS = ir.Constant(_FLOATS, None)


class _Array(NamedTuple):
    data: Any
    row: Any  # the vector type of one row


class _Rows:
    """Emits loads and stores of rows of an intrinsic's array arguments."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.builder = builder
        self.values = [
            _Array(context.make_array(kind)(context, builder, value).data, _ROWS[kind.dtype])
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(signature.args, args, strict=True)
        ]

    def address(self, array: _Array, row: Any) -> Any:
        first = self.builder.gep(array.data, [self.builder.mul(row, row.type(array.row.count))])
        return self.builder.bitcast(first, array.row.as_pointer())

    def load(self, array: _Array, row: Any) -> Any:
        return self.builder.load(self.address(array, row), align=1)

    def store(self, array: _Array, row: Any, value: Any) -> None:
        self.builder.store(value, self.address(array, row), align=1)

    def repeat(self, number: Any) -> Any:
        single = self.builder.trunc(number, _I32)
        first = self.builder.insert_element(ir.Constant(_INTS, None), single, _I32(0))
        return self.builder.shuffle_vector(first, first, ir.Constant(_INTS, None))

    def accumulate(self, sums: Any, row: Any, value: Any) -> None:
        """Fold `value` to a few sums, and add them to a row of `sums`."""
        while (half := value.type.count // 2) >= SUMS:
            low, high = (
                self.builder.shuffle_vector(
                    value, value, ir.Constant(ir.VectorType(_I32, half), list(range(i, i + half)))
                )
                for i in (0, half)
            )
            value = self.builder.fadd(low, high)
        total = self.builder.fadd(self.load(sums, row), self.builder.fpext(value, _SUMS))
        self.store(sums, row, total)


@intrinsic
def relax(typing: Any, label: Any, cost: Any, tail: Any, head: Any, link: Any) -> Any:
    """Lower `head`'s label by way of `link`; return the lanes where that is strictly cheaper."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _Rows(context, builder, signature, args)
        label, cost, tail, head, link = rows.values
        offer = builder.fadd(rows.load(label, tail), rows.load(cost, link))
        best = rows.load(label, head)
        # Not a select on the comparison: LLVM makes that a masked store, very slow on AMD.
        minimum = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_FLOATS, [_FLOATS] * 2), f"llvm.minnum.v{LANES}f32"
        )
        rows.store(label, head, builder.call(minimum, [offer, best], fastmath=["nnan", "nsz"]))
        return builder.bitcast(builder.fcmp_ordered("<", offer, best), _I32)

    return types.uint32(label, cost, tail, head, link), emit


@intrinsic
def pass_back(
    typing: Any, flow: Any, cost: Any, sums: Any, floored: Any, noise: Any, errors: Any,
    tail: Any, head: Any, link: Any, lanes: Any, width: Any, with_errors: Any,
) -> Any:  # fmt: skip
    """Move the flow in `lanes` from `head` to `tail`, and add it to the `sums` of `link`.

    The part in lanes where the link costs less than `width`, as float32 bits, also goes to
    `floored`, unless that is zero. `with_errors`, the rest times `noise` goes to `errors`.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _Rows(context, builder, signature, args)
        flow, cost, sums, floored, noise, errors, tail, head, link, lanes, width, with_errors = (
            rows.values
        )
        bits = ir.Constant(_INTS, [1 << lane for lane in range(LANES)])
        chosen = builder.icmp_unsigned("==", builder.and_(rows.repeat(lanes), bits), bits)
        waiting = rows.load(flow, head)
        part = builder.select(chosen, waiting, _ZEROS)
        rows.store(flow, head, builder.fsub(waiting, part))
        rows.store(flow, tail, builder.fadd(rows.load(flow, tail), part))
        rows.accumulate(sums, link, part)
        with builder.if_then(cgutils.is_not_null(builder, builder.or_(width, with_errors))):
            limit = rows.repeat(width)  # Compared as bits, so that a negative cost is not below.
            free = builder.icmp_unsigned("<", builder.bitcast(rows.load(cost, link), _INTS), limit)
            with builder.if_then(cgutils.is_not_null(builder, width)):
                rows.accumulate(floored, link, builder.select(free, part, _ZEROS))
            with builder.if_then(cgutils.is_not_null(builder, with_errors)):
                felt = builder.select(free, _ZEROS, part)
                rows.accumulate(errors, link, builder.fmul(felt, rows.load(noise, link)))
        return context.get_dummy_value()

    given = flow, cost, sums, floored, noise, errors, tail, head, link, lanes, width, with_errors
    return types.none(*given), emit


@intrinsic
def add_row(typing: Any, values: Any, row: Any, sums: Any, slot: Any) -> Any:
    """Add the lanes of ``values[row]`` to ``sums[slot]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _Rows(context, builder, signature, args)
        values, row, sums, slot = rows.values
        rows.accumulate(sums, slot, rows.load(values, row))
        return context.get_dummy_value()

    return types.none(values, row, sums, slot), emit


@intrinsic
def fill_row(typing: Any, values: Any, row: Any, bits: Any) -> Any:
    """Set every lane of ``values[row]`` to the float32 whose bit pattern is `bits`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _Rows(context, builder, signature, args)
        values, row, bits = rows.values
        rows.store(values, row, builder.bitcast(rows.repeat(bits), _FLOATS))
        return context.get_dummy_value()

    return types.none(values, row, bits), emit


@intrinsic
def prefetch_row(typing: Any, values: Any, row: Any) -> Any:
    """Start bringing ``values[row]`` into the cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _Rows(context, builder, signature, args)
        byte = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, _I32, _I32, _I32])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(rows.address(*rows.values), byte)
        for line in (0, 64):
            builder.call(prefetch, [builder.gep(start, [_I32(line)]), _I32(0), _I32(3), _I32(1)])
        return context.get_dummy_value()

    return types.none(values, row), emit


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """Position of the lowest set bit of an int64 that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@intrinsic
def dot_by_eights(typing: Any, a: Any, b: Any) -> Any:
    """The dot product of two contiguous float64 vectors, without their last ``len(a) % 8``
    terms. Its order of summing is fixed, unlike that of a loop which the compiler may reorder."""
    if not all(x.layout == "C" and x.dtype == types.float64 for x in (a, b)):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        eight, rows = ir.VectorType(ir.DoubleType(), 8), _Rows(context, builder, signature, args)
        size = context.make_array(a)(context, builder, args[0]).nitems
        sums = cgutils.alloca_once_value(builder, ir.Constant(eight, None))
        with cgutils.for_range(builder, builder.lshr(size, size.type(3))) as loop:
            terms = (rows.load(x._replace(row=eight), loop.index) for x in rows.values)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(*terms)), sums)
        parts = [builder.extract_element(builder.load(sums), _I32(i)) for i in range(8)]
        while half := len(parts) // 2:
            parts = [builder.fadd(parts[i], parts[half + i]) for i in range(half)]
        return parts[0]

    return types.float64(a, b), emit
