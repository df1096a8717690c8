"""Calls a kernel's machine code without importing numba, which takes longer than most runs."""

from __future__ import annotations

import ctypes
import threading
from array import array
from collections.abc import Callable
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from vtools.jit import ENTRY, Kind, cache

_LOADING = threading.Lock()  # LLVM is not for two threads at once


class Arguments:
    """Integers, arrays and tuples of them, as the words of memory that a kernel reads them from.

    Those that never change can be packed once, and then stand for their tuple.
    """

    def __init__(self, *values: Any) -> None:
        self.values = values  # the words only point to them
        self.words: list[int] = []
        self.kind: Kind = tuple(map(self._add, values))

    def _add(self, value: Any) -> Kind:
        if isinstance(value, int):
            self.words.append(value)
            return "int"
        if isinstance(value, tuple):
            value = Arguments(*value)
        if isinstance(value, Arguments):
            self.words += value.words
            return value.kind
        if not value.flags.c_contiguous:
            raise ValueError("a kernel takes only contiguous arrays")
        self.words += (value.ctypes.data, *value.shape, *value.strides)
        return f"{value.dtype.char}:{value.ndim}"


class Kernel:
    """The function `run` of a module, which is imported only if it has to be compiled."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._loaded: dict[Kind, Callable[[int], None]] = {}
        self._engines: list[Any] = []  # which own the code

    def __call__(self, *values: Any) -> None:
        arguments = Arguments(*values)
        if arguments.kind not in self._loaded:
            with _LOADING:
                self._loaded[arguments.kind] = self._load(arguments.kind)
        words = array("q", arguments.words)
        self._loaded[arguments.kind](words.buffer_info()[0])

    def _load(self, kind: Kind) -> Callable[[int], None]:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        host = llvm.get_process_triple(), llvm.get_host_cpu_name(), _features()
        machine = llvm.Target.from_triple(host[0]).create_target_machine(*host[1:], opt=3, jit=True)

        def compiled() -> bytes:
            from vtools.jit.compiling import optimised

            return bytes(machine.emit_object(optimised(self._module, kind)))

        code = cache.kept(self._module, repr((kind, host, llvmlite.__version__)), compiled)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self._engines.append(engine)
        return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address(ENTRY))


def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on some systems; the processor's name then serves
        return ""
