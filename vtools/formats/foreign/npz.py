"""Reads NumPy's npy and npz files, without loading pickles or trusting the sizes that they claim."""

from __future__ import annotations

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from typing import IO

import numpy as np
from numpy.lib import format as npy

from vtools.core import limits
from vtools.core.errors import BadRecording, VtoolsError, reason
from vtools.core.units import Array, Table

NPY_MAGIC = b"\x93NUMPY"
_DAMAGE = (ValueError, EOFError, SyntaxError, TypeError, tokenize.TokenError)


def parse_npz(content: bytes, name: str) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if not members:
                raise VtoolsError(
                    f"{name} is a zip file without arrays: unpack it, or save a spreadsheet as .xlsx or CSV"
                )
            if sum(member.file_size for member in members) > limits.BATCH_BYTES:
                raise VtoolsError(
                    f"{name} unpacks to more than the limit of {limits.BATCH_BYTES >> 30} GiB"
                )
            arrays = {}
            for member in members:
                place = f"{name}: {member.filename}"
                key = member.filename.removesuffix(".npy")
                arrays[key] = _read_array(archive.open(member), member.file_size, place)
            return arrays
    except VtoolsError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError, *_DAMAGE) as error:
        raise VtoolsError(f"{name} is damaged or cut short: {reason(error)}") from error


def parse_npy(content: bytes, name: str) -> Array:
    return _read_array(io.BytesIO(content), len(content), name)


def _read_array(file: IO[bytes], size: int, name: str) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):
            is_v1 = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_v1 else npy.read_array_header_2_0
            shape, _, dtype = read_header(file)
            if dtype.hasobject:
                raise ValueError(
                    "it is pickled, and vtools loads no pickles (save text with dtype=str)"
                )
            if math.prod(shape) * max(dtype.itemsize, 1) > size:
                raise ValueError(f"it claims the shape {shape} in {size:,} bytes")
            file.seek(0)
            return np.asarray(npy.read_array(file, allow_pickle=False))
    except _DAMAGE as error:
        raise BadRecording(f"{name}: {reason(error)}") from error
