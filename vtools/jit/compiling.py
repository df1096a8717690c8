"""Compiles a numba kernel to an LLVM module that needs nothing of numba or Python to run."""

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

from vtools.jit import ENTRY, TypeCode
from vtools.jit.simd import OPTIONS


def standalone_module(module: str, type_code: TypeCode) -> Any:
    """An LLVM module whose ENTRY takes the words of `Arguments`, and calls `run` with them."""
    run, unpack = import_module(module).run, _unpacker(_numba_type(type_code))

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


def _numba_type(type_code: TypeCode) -> Any:
    if isinstance(type_code, tuple):
        return Tuple(list(map(_numba_type, type_code)))
    if type_code == "int":
        return types.int64
    code, dimensions = type_code.split(":")
    return numba.typeof(np.empty((2,) * int(dimensions), code))


def _unpacker(numba_type: Any) -> Any:
    """A numba intrinsic that rebuilds a tuple of this type from the words of `Arguments`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        indices = (context.get_constant(types.int64, index) for index in count())
        return _read(
            numba_type,
            context,
            builder,
            lambda: builder.load(builder.gep(values[0], [next(indices)])),
        )

    return intrinsic(lambda _, words: (numba_type(words), generate))


def _read(numba_type: Any, context: Any, builder: Any, next_word: Callable[[], Any]) -> Any:
    """Emit the code that reads one value, taking as many words as its type needs."""
    if numba_type == types.int64:
        return next_word()
    if not isinstance(numba_type, types.Array):
        members = [_read(member, context, builder, next_word) for member in numba_type]
        return context.make_tuple(builder, numba_type, members)
    array = context.make_array(numba_type)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(next_word(), array.data.type),
        shape=[next_word() for _ in range(numba_type.ndim)],
        strides=[next_word() for _ in range(numba_type.ndim)],
        itemsize=numba_type.dtype.bitwidth // 8,
        meminfo=None,
    )
    return array._getvalue()
