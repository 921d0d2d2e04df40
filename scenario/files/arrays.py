"""Matrices from numpy's .npy and .npz, and from MATLAB's .mat."""

import io
import math
import struct
import subprocess
import sys
import warnings
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError, enumerate_some, quote, unknown
from ...common.limits import MAX_FILE_BYTES, MAX_MATRIX_ENTRIES
from .text import open_archive, parsing, too_large

_MATLAB_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")
_MATLAB_HEADER = 128
_MATLAB_COMPRESSED = 15
_MATLAB_TO_NUMPY = """
import io, sys, numpy, scipy.io
file, name = io.BytesIO(sys.stdin.buffer.read()), sys.argv[1]
array = scipy.io.loadmat(file, variable_names=[name])[name]
numpy.save(out := io.BytesIO(), array.toarray() if hasattr(array, "toarray") else array)
sys.stdout.buffer.write(out.getvalue())
"""
"""For another process, because a damaged file can crash scipy's reader."""


def read_array(raw: bytes, path: Path, variable: str | None) -> np.ndarray | None:
    """None if the file is of another kind."""
    if raw.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise _pickled(path)
    with parsing(path, "array"), warnings.catch_warnings(action="ignore"):
        if raw.startswith(b"\x93NUMPY"):
            return _from_numpy(raw, path)
        if raw.startswith(b"MATLAB ") and b"MAT-file" in raw[:30]:
            return _from_matlab(raw, path, variable)
        if raw.startswith(b"PK\x03\x04"):
            archive = open_archive(raw, path, MAX_FILE_BYTES)
            if names := [name[:-4] for name in archive.namelist() if name.endswith(".npy")]:
                return _from_numpy(archive.read(f"{_chosen(path, variable, names)}.npy"), path)
    return None


def _pickled(path: Path) -> InputError:
    return InputError(f"{path}: holds pickled objects, which could run code; save plain numbers")


def _chosen(path: Path, variable: str | None, names: Collection[str]) -> str:
    if not names:
        raise InputError(f"{path}: it has no array of numbers; structs and cells are not read")
    if variable is None and len(names) != 1:
        some = enumerate_some(map(quote, names))
        raise InputError(f'{path}: it has {some}; say which with variable = "..."')
    if variable is not None and variable not in names:
        raise InputError(f"{path}: {unknown('variable', variable, names)}")
    return variable or next(iter(names))


def _check_shape(path: Path, shape: tuple[int, ...]) -> None:
    size = " by ".join(f"{length:,}" for length in shape)
    if math.prod(shape) > MAX_MATRIX_ENTRIES:
        raise InputError(f"{path}: {size} values, but the limit is {MAX_MATRIX_ENTRIES:,}")
    if 0 in shape or sum(length > 1 for length in shape) > 2:
        raise InputError(f"{path}: expected a list or a matrix, not {size} values")


def _from_numpy(raw: bytes, path: Path) -> np.ndarray:
    file, npy = io.BytesIO(raw), np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, kind = read(file)
    if kind.hasobject:
        raise _pickled(path)
    if kind.kind not in "biufc":
        raise InputError(f"{path}: expected numbers, not {quote(str(kind))}")
    _check_shape(path, shape)
    return np.load(io.BytesIO(raw), allow_pickle=False)


def _from_matlab(raw: bytes, path: Path, variable: str | None) -> np.ndarray:
    from scipy.io import whosmat  # It is slow to import.

    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: version 7.3 is not read; save it with save(..., '-v7')")
    _measure_matlab(raw, path)
    listed: Any = whosmat(io.BytesIO(raw))
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}
    _check_shape(path, shapes[name := _chosen(path, variable, shapes)])
    command = [sys.executable, "-P", "-c", _MATLAB_TO_NUMPY, name]
    converted = subprocess.run(command, input=raw, capture_output=True, check=False)
    if converted.returncode:
        raise InputError(f"{path}: the variable {quote(name)} is damaged")
    array = _from_numpy(converted.stdout, path)
    return array.ravel() if array.shape[0] == 1 else array  # MATLAB has no lists.


def _measure_matlab(raw: bytes, path: Path) -> None:
    """A variable may unpack to far more than its shape says."""
    tag = struct.Struct("<II" if raw[_MATLAB_HEADER - 2 : _MATLAB_HEADER] == b"IM" else ">II")
    at, size = _MATLAB_HEADER, 0
    while at + tag.size <= len(raw):
        kind, length = tag.unpack_from(raw, at)
        at += tag.size + length
        unpacker = zlib.decompressobj()
        for piece in (
            range(at - length, min(at, len(raw)), 4096) if kind == _MATLAB_COMPRESSED else ()
        ):
            size += len(unpacker.decompress(raw[piece : min(piece + 4096, at)]))
            if size > MAX_FILE_BYTES:
                raise too_large(path, MAX_FILE_BYTES, " when unpacked")
