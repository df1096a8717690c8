"""A SIMD vector type for numba kernels: eight float32 lanes as one value.

An ear model is a chain of short recurrences, which a compiler will not vectorise by itself. With
this type a kernel says which channels share a register, and LLVM maps it onto the processor at
hand (one AVX register, or two of SSE or NEON). Nothing here reorders arithmetic, so a result does
not depend on where a block of samples begins.

`load` and `store` index an array's flat memory and check no bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic, models, overload, register_model

from vtools.jit import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
# Kernels allocate nothing, so their views of arrays can do without reference counts.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


# The decorator of a kernel and its helpers, which are all inlined into one function.
inline: Callable[[Callable[..., Any]], Any] = numba.njit(
    forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS
)


def _shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, LANES), list(order))
    return builder.shuffle_vector(first, second, mask)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    single = context.cast(builder, value, kind, types.float32)
    vector = builder.insert_element(ir.Constant(_VECTOR, None), single, _INDEX(0))
    return _shuffle(builder, vector, vector, [0] * LANES)


def _lanewise(kinds: Sequence[Any], emit: Callable[..., Any], result: Any = _LANES) -> Any:
    """The signature and code of an operation on lanes; a plain number fills all eight."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, value, kind) for value, kind in pairs))

    return result(*kinds), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v8f32")
        return builder.call(function, values)

    return emit


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=_VECTOR)

    return _LANES(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """A number broadcast to all eight lanes."""
    return _lanewise([number], lambda builder, value: value)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has one."""
    return _lanewise([a, b, c], _llvm("fmuladd"))


@intrinsic
def absolute(_: Any, a: Any) -> Any:
    return _lanewise([a], _llvm("fabs"))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _lanewise([a], _llvm("sqrt"))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise([a, b], lambda ir_, x, y: ir_.select(ir_.fcmp_ordered(">", x, y), x, y))


@intrinsic
def at_least(_: Any, a: Any, floor: Any) -> Any:
    """`maximum` for a floor >= 0, on the bits as integers, which leaves the multipliers free."""

    def emit(builder: Any, *values: Any) -> Any:
        x, y = (builder.bitcast(value, ir.VectorType(_INDEX, LANES)) for value in values)
        return builder.bitcast(builder.select(builder.icmp_signed(">", x, y), x, y), _VECTOR)

    return _lanewise([a, floor], emit)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise([a, b], lambda ir_, x, y: ir_.select(ir_.fcmp_ordered("<", x, y), x, y))


@intrinsic
def shift_in(_: Any, first: Any, rest: Any) -> Any:
    """Every lane of `rest` moves up by one, and `first` enters at lane 0."""
    order = [LANES, *range(LANES - 1)]
    return _lanewise([first, rest], lambda builder, x, y: _shuffle(builder, y, x, order))


@intrinsic
def shift_down(_: Any, rest: Any, last: Any) -> Any:
    """Every lane of `rest` moves down by one, and `last` enters at the top."""
    return _lanewise([rest, last], lambda ir_, x, y: _shuffle(ir_, x, y, range(1, LANES + 1)))


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if a < b, and otherwise `otherwise`."""
    return _lanewise(
        [a, b, then, otherwise],
        lambda ir_, x, y, yes, no: ir_.select(ir_.fcmp_ordered("<", x, y), yes, no),
    )


@intrinsic
def _lane(_: Any, a: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float32(_LANES, types.intp), generate


@overload(operator.getitem)
def _index(a: Any, index: Any) -> Any:
    def implementation(a: Any, index: Any) -> Any:
        return _lane(a, index)

    return implementation if a == _LANES else None


@intrinsic
def diagonal(_: Any, array: Any, index: Any) -> Any:
    """From eight rows of eight that begin at `index`, lane i of row i."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = _address(context, builder, signature, values)
        rows = _rows(builder, start)
        result = rows[0]
        for row in range(1, LANES):
            order = [lane + LANES * (lane == row) for lane in range(LANES)]
            result = _shuffle(builder, result, rows[row], order)
        return result

    return _LANES(array, types.intp), generate


# Three rounds of shuffles transpose eight rows: how far apart the paired rows are, and two masks.
_ROUNDS = (
    (1, (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)),
    (2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)),
    (4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)),
)


@intrinsic
def transposed(_: Any, array: Any, index: Any) -> Any:
    """The eight columns of the eight rows of eight that begin at `index`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _rows(builder, _address(context, builder, signature, values))
        for gap, low, high in _ROUNDS:
            for top in (row for row in range(LANES) if not row & gap):
                pair = rows[top], rows[top + gap]
                rows[top], rows[top + gap] = (_shuffle(builder, *pair, o) for o in (low, high))
        columns = [rows[row] for row in (0, 2, 1, 3, 4, 6, 5, 7)]
        return context.make_tuple(builder, signature.return_type, columns)

    return UniTuple(_LANES, LANES)(array, types.intp), generate


@intrinsic
def row_sums(_: Any, array: Any, index: Any) -> Any:
    """The sum of each of the eight rows of eight that begin at `index`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _rows(builder, _address(context, builder, signature, values))
        for _gap, *masks in _ROUNDS:
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [builder.fadd(*(_shuffle(builder, *pair, m) for m in masks)) for pair in pairs]
        return rows[0]

    return _LANES(array, types.intp), generate


def _rows(builder: Any, start: Any) -> list[Any]:
    addresses = (builder.gep(start, [_INDEX(row)], source_etype=_VECTOR) for row in range(LANES))
    return [builder.load(place, align=4, typ=_VECTOR) for place in addresses]


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise([a, b], lambda builder, x, y: getattr(builder, instruction)(x, y))

    @overload(symbol)
    def _(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b)

        return implementation if _LANES in (a, b) else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
