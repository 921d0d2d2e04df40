"""Arrays from numpy's .npy and .npz, and from MATLAB's and Octave's .mat."""

import io
import math
import re
import warnings
from typing import IO, NamedTuple

import numpy as np

from ...common.errors import enumerate_some, quote, unknown
from ...common.limits import MAX_FILE_BYTES, MAX_LIST_ENTRIES, MAX_MATRIX_ENTRIES
from .matlab import Shape, Variables, matlab_variables
from .octave import octave_variables
from .reading import Reading
from .text import open_archive, parsing

_PICKLED = "holds pickled objects, which could run code; save plain numbers"


class Array(NamedTuple):
    values: np.ndarray
    from_matlab: bool = False
    """MATLAB has no lists, so a single row may stand for one."""


def read_array(
    raw: bytes, reading: Reading, variable: str | None, most: int = MAX_MATRIX_ENTRIES
) -> Array | None:
    """None if the file is of another kind."""
    refuse_pickle(raw, reading)

    def check(shape: Shape, name: str = "") -> None:
        is_list = sum(length > 1 for length in shape) == 1
        if math.prod(shape) > (limit := max(most, MAX_LIST_ENTRIES * is_list)):
            raise reading.error(f"{size_of(shape)} values, but the limit is {limit:,}")
        if 0 in shape:
            raise reading.error(f"expected a list or a matrix, not {size_of(shape)} values")
        reading.took(f"{name and f'variable {quote(name)}, '}{size_of(shape or (1,))} values")

    with parsing(reading.path, "array"), warnings.catch_warnings(action="ignore"):
        if raw.startswith(b"\x93NUMPY") and variable is None:
            check(_npy_header(io.BytesIO(raw))[0])
            return Array(_load_npy(raw, reading))
        zipped = _npz_variables(raw, reading)
        found = zipped or octave_variables(raw, reading) or matlab_variables(raw, reading)
        if found is None and variable is not None:
            raise reading.error("not a .mat or .npz file, so it has no variable")
        if found is None:
            return None
        check(found.shapes[name := _chosen(found, variable, reading)], name)
        return Array(found.load(name), from_matlab=not zipped)


def refuse_pickle(raw: bytes, reading: Reading) -> None:
    if raw.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise reading.error(_PICKLED)


def size_of(shape: Shape) -> str:
    return " by ".join(f"{length:,}" for length in shape)


def _chosen(found: Variables, variable: str | None, reading: Reading) -> str:
    """The one that is named, or else the only one that is more than a lone scalar."""
    if variable in found.shapes:
        return variable
    inside = re.compile(rf"{re.escape(variable or '')}[.({{]").match
    names = [name for name in found.shapes if variable is None or inside(name)]
    if not names and variable is not None:
        raise reading.error(unknown("variable", variable, found.shapes))
    if not names:
        raise reading.error("it has no array of numbers")
    arrays = [name for name in names if math.prod(found.shapes[name]) > 1 or "(" in name]
    if len(arrays or names + found.unread) != 1:
        some = enumerate_some(map(quote, arrays or names))
        unread = "" if arrays or not found.unread else f", and {quote(found.unread[0])} is not read"
        raise reading.error(f'it has {some}{unread}; say which with variable = "..."')
    chosen = (arrays or names)[0]
    if others := [quote(name) for name in names + found.unread if name != chosen]:
        reading.skipped(f"took {quote(chosen)}, and not {enumerate_some(others)}")
    return chosen


def _npz_variables(raw: bytes, reading: Reading) -> Variables | None:
    if not raw.startswith(b"PK\x03\x04"):
        return None
    archive = open_archive(raw, reading.path, MAX_FILE_BYTES)
    names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
    shapes = {name: _npy_header(archive.open(f"{name}.npy"))[0] for name in names}
    return (
        Variables(shapes, lambda n: _load_npy(archive.read(f"{n}.npy"), reading), [])
        if names
        else None
    )


def _npy_header(file: IO[bytes]) -> tuple[Shape, np.dtype]:
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, kind = read(file)
    return shape, kind


def _load_npy(raw: bytes, reading: Reading) -> np.ndarray:
    if (kind := _npy_header(io.BytesIO(raw))[1]).hasobject:
        raise reading.error(_PICKLED)
    if kind.kind not in "biufc":
        raise reading.error(f"expected numbers, not {quote(str(kind))}")
    return np.load(io.BytesIO(raw), allow_pickle=False)
