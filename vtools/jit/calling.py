"""Calls a kernel's cached machine code through llvmlite.

Importing numba takes longer than most runs, so it is imported only to compile. That route leans on
numba's internals. If it fails, as it may with a newer numba, the kernel runs through numba itself.
"""

from __future__ import annotations

import ctypes
import functools
import threading
from array import array
from collections.abc import Callable
from importlib import import_module
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from vtools.core.messages import note
from vtools.jit import ENTRY, TypeCode, cache

_LLVM_LOCK = threading.Lock()  # LLVM is not thread-safe


class Arguments:
    """Integers, arrays and nested tuples of them, packed into 64-bit words for a kernel.

    An array becomes its address, shape and strides. Arguments that never change can be packed
    once, and passed in place of their tuple.
    """

    def __init__(self, *values: Any) -> None:
        self.values = values  # keeps alive the arrays that the words point to
        self.words: list[int] = []
        self.types: TypeCode = tuple(map(self._add, values))

    def _add(self, value: Any) -> TypeCode:
        if isinstance(value, int):
            self.words.append(value)
            return "int"
        if isinstance(value, tuple):
            value = Arguments(*value)
        if isinstance(value, Arguments):
            self.words += value.words
            return value.types
        if not value.flags.c_contiguous:
            raise ValueError("a kernel takes only contiguous arrays")
        self.words += (value.ctypes.data, *value.shape, *value.strides)
        return f"{value.dtype.char}:{value.ndim}"


class Kernel:
    """The function `run` of a module. It returns nothing, and writes into the arrays it is given."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._entry_points: dict[TypeCode, Callable[[Arguments], None]] = {}
        self._engines: list[Any] = []  # which own the machine code

    def __call__(self, *values: Any) -> None:
        arguments = Arguments(*values)
        if arguments.types not in self._entry_points:
            with _LLVM_LOCK:
                self._entry_points[arguments.types] = self._load(arguments.types)
        self._entry_points[arguments.types](arguments)

    def _load(self, types: TypeCode) -> Callable[[Arguments], None]:
        try:
            function = self._load_machine_code(types)
        except Exception:  # a fault in the kernel itself is raised again by numba
            _note_fallback()
            return _through_numba(self._module)

        def call(arguments: Arguments) -> None:
            words = array("q", arguments.words)
            function(words.buffer_info()[0])

        return call

    def _load_machine_code(self, types: TypeCode) -> Callable[[int], None]:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        host = llvm.get_process_triple(), llvm.get_host_cpu_name(), _cpu_features()
        machine = llvm.Target.from_triple(host[0]).create_target_machine(*host[1:], opt=3, jit=True)

        def compile_code() -> bytes:
            from vtools.jit.compiling import standalone_module

            return bytes(machine.emit_object(standalone_module(self._module, types)))

        target = repr((types, host, llvmlite.__version__))
        code = cache.load_or_compile(self._module, target, compile_code)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self._engines.append(engine)
        if not (address := engine.get_function_address(ENTRY)):
            raise LookupError(ENTRY)
        return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)


@functools.cache
def _note_fallback() -> None:
    note(
        "every start is slow, because vtools cannot cache its kernels with this version of numba "
        "and so compiles them each time; the results are the same"
    )


def _through_numba(module: str) -> Callable[[Arguments], None]:
    import numba

    run = import_module(module).run
    entry = numba.njit(lambda values: run(*values), error_model="numpy", nogil=True)
    return lambda arguments: entry(_as_tuples(arguments))


def _as_tuples(value: Any) -> Any:
    value = value.values if isinstance(value, Arguments) else value
    return tuple(map(_as_tuples, value)) if isinstance(value, tuple) else value


def _cpu_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on some systems; the processor's name then serves
        return ""
