"""The arrays of MATLAB's .mat files, versions 4 to 7, in structs and cells too."""

import io
import json
import struct
import subprocess
import sys
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...common.errors import quote
from ...common.limits import MAX_FILE_BYTES
from .reading import Reading
from .text import too_large

Shape = tuple[int, ...]

_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")
_HEADER = 128
_COMPRESSED = 15
_READER = """
import io, json, re, sys, numpy, scipy.io

def leaves(name, value):
    if value.dtype.kind in "biufc":
        yield name, value
    elif type(value) is numpy.ndarray and value.dtype.names:
        for at, record in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}({at})"
            for field in value.dtype.names:
                yield from leaves(f"{owner}.{field}", record[field])
    elif type(value) is numpy.ndarray and value.dtype.kind == "O":
        for at, item in enumerate(value.ravel("F"), 1):
            yield from leaves(f"{name}{{{at}}}", item) if item is not None else ()

task, *names = sys.argv[1:]
tops = [re.match(r"[^.({]*", name)[0] for name in names]
loaded = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()), variable_names=tops)
found = dict(leaf for top in tops for leaf in leaves(top, loaded[top]))
if task == "list":
    print(json.dumps({name: array.shape for name, array in found.items()}))
else:
    array = found[names[0]]
    numpy.save(out := io.BytesIO(), array.toarray() if hasattr(array, "toarray") else array)
    sys.stdout.buffer.write(out.getvalue())
"""
"""For another process, because a damaged file can crash scipy's reader."""


class Variables(NamedTuple):
    shapes: dict[str, Shape]
    """Of the arrays of numbers, by the expression that gives each, such as ch.H or H{2}."""
    load: Callable[[str], np.ndarray]
    unread: list[str]
    """The variables that may hold numbers out of reach, as objects do."""


def matlab_variables(raw: bytes, reading: Reading) -> Variables | None:
    """None if the file is of another kind."""
    if raw.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise reading.error("version 7.3 and HDF5 are not read; save it with save(..., '-v7')")
    if raw[_HEADER - 4 : _HEADER] in (b"\0\1IM", b"\1\0MI"):
        _measure(raw, reading)
    elif not _is_version_4(raw):
        return None
    from scipy.io import whosmat  # It is slow to import.

    def run(task: str, *names: str) -> bytes:
        command = [sys.executable, "-P", "-c", _READER, task, *names]
        done = subprocess.run(command, input=raw, capture_output=True, check=False)
        if done.returncode:
            raise reading.error(f"the variable {' or '.join(map(quote, names[:5]))} is damaged")
        return done.stdout

    listed: Any = whosmat(io.BytesIO(raw))
    listed = [variable for variable in listed if not variable[0].startswith("__")]
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMBERS)}
    if nested := [name for name, _, kind in listed if kind in ("struct", "cell")]:
        shapes |= {name: tuple(shape) for name, shape in json.loads(run("list", *nested)).items()}
    unread = [name for name, _, kind in listed if kind in ("object", "opaque", "unknown")]
    return Variables(shapes, lambda name: np.load(io.BytesIO(run("load", name))), unread)


def _is_version_4(raw: bytes) -> bool:
    """It has no signature, but begins with a variable's type, shape and name."""
    for order, machine in (("<", 0), (">", 1)) if len(raw) > 20 else ():
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", raw)
        named = 1 < length <= 64 and raw[19 + length : 20 + length] == b"\0"
        if kind // 100 == 10 * machine and imaginary < 2 and named:
            return True
    return False


def _measure(raw: bytes, reading: Reading) -> None:
    """A variable may unpack to far more than its shape says."""
    tag = struct.Struct("<II" if raw[_HEADER - 2 : _HEADER] == b"IM" else ">II")
    at, size = _HEADER, 0
    while at + tag.size <= len(raw):
        kind, length = tag.unpack_from(raw, at)
        at += tag.size + length
        unpacker = zlib.decompressobj()
        for piece in range(at - length, min(at, len(raw)), 4096) if kind == _COMPRESSED else ():
            size += len(unpacker.decompress(raw[piece : min(piece + 4096, at)]))
            if size > MAX_FILE_BYTES:
                raise too_large(reading.path, MAX_FILE_BYTES, " when unpacked")
