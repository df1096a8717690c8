"""From a kernel in numba to LLVM code that stands alone."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import types
from numba.core.types.containers import Tuple
from numba.core.types.misc import CPointer
from numba.extending import intrinsic

from vtools.jit import ENTRY, Kind
from vtools.jit.simd import OPTIONS


def optimised(module: str, kind: Kind) -> Any:
    """An LLVM module whose ENTRY takes the words of `Arguments`, and calls `run` with them."""
    run, unpack = import_module(module).run, _unpacker(_type(kind))

    @numba.cfunc(types.void(CPointer(types.int64)), **OPTIONS)
    def entry(words: Any) -> None:
        run(*unpack(words))

    code = llvm.parse_assembly(entry.inspect_llvm())
    code.get_function(entry.native_name).name = ENTRY
    for function in code.functions:
        if function.is_declaration and not function.name.startswith("llvm."):
            raise RuntimeError(
                f"{module} needs {function.name}: a kernel must not raise or allocate"
            )
    return code


def _type(kind: Kind) -> Any:
    if isinstance(kind, tuple):
        return Tuple(list(map(_type, kind)))
    if kind == "int":
        return types.int64
    code, dimensions = kind.split(":")
    return numba.typeof(np.empty((2,) * int(dimensions), code))


def _unpacker(wanted: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = (context.get_constant(types.int64, index) for index in count())
        return _read(
            wanted, context, builder, lambda: builder.load(builder.gep(values[0], [next(places)]))
        )

    return intrinsic(lambda _, words: (wanted(words), generate))


def _read(wanted: Any, context: Any, builder: Any, word: Callable[[], Any]) -> Any:
    if wanted == types.int64:
        return word()
    if not isinstance(wanted, types.Array):
        members = [_read(member, context, builder, word) for member in wanted]
        return context.make_tuple(builder, wanted, members)
    array = context.make_array(wanted)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(word(), array.data.type),
        shape=[word() for _ in range(wanted.ndim)],
        strides=[word() for _ in range(wanted.ndim)],
        itemsize=wanted.dtype.bitwidth // 8,
        meminfo=None,
    )
    return array._getvalue()
