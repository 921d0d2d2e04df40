"""`routing`: the sources' routes as a matrix of links by sources, dense or sparse."""

import io
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...common.errors import InputError, quote
from ...common.limits import MAX_FILE_BYTES, MAX_HOPS, MAX_ROWS
from ...model.network.problem import Links
from ..document import Document
from ..files.arrays import size_of
from ..files.cells import refuse_gaps
from ..files.contents import Pairs, read_contents
from ..files.request import FileRequest
from ..files.text import open_archive, parsing, read_bytes
from ..frames import by_link
from ..validation import validated
from .routes import ROUTE_KEYS

_KEY = "sources.routing"


def take_routing(document: Document, links: Links) -> list[list[int]]:
    """Each source's links, in the order of their table. The matrix gives way to a `count`."""
    table = document.content["sources"]
    given = table.pop("routing")
    for other in sorted(table.keys() & {*ROUTE_KEYS, "routes", "paths"}):
        raise document.error(f"sources.{other}", f"give either routing or {other}")
    request = validated(document, _KEY, FileRequest, given) if isinstance(given, dict) else None
    try:
        given = _from_file(document, request) if request else by_link(given, [*links.names])
        matrix = _checked(given, len(links.names))
    except InputError as error:
        raise document.error(_KEY, error) from None
    sources = len(matrix.indptr) - 1
    for key, value in table.items():
        rows = value if key == "count" else len(value) if isinstance(value, list) else sources
        if rows != sources:
            cause = f"{quote(rows)} rows, but {_KEY} has {sources:,} columns"
            raise document.error(f"sources.{key}", cause)
    table["count"] = sources
    # Each link's number is one object, however many routes cross it.
    hops: Any = np.arange(len(links.names)).astype(object)[matrix.indices].tolist()
    starts: Any = matrix.indptr.tolist()
    return [hops[first:end] for first, end in pairwise(starts)]


def _from_file(document: Document, request: FileRequest) -> Any:
    path = (reading := document.reading(request.file)).path
    if (matrix := _sparse_file(read_bytes(path), path)) is not None:
        reading.took(f"a sparse matrix of {size_of(matrix.shape)}")
        return matrix.T if request.transpose else matrix
    if path.suffix == ".csv":  # 1,0 is two entries, and not one with a decimal comma.
        request = request.model_copy(update={"decimal": request.decimal or "."})
    contents = read_contents(reading, request, None)
    if isinstance(contents, Pairs):
        raise InputError(f"{path}: expected a matrix, not a long table")
    refuse_gaps(contents, "the matrix")
    return contents.numbers(range(len(contents)))


def _sparse_file(raw: bytes, path: Path) -> Any:
    """Matrix Market, or what `scipy.sparse.save_npz` writes. None for any other file."""
    from scipy.io import mminfo, mmread  # It is slow to import.

    with parsing(path, "sparse matrix"):
        if raw.startswith(b"%%MatrixMarket"):
            if mminfo(io.BytesIO(raw))[2] > MAX_HOPS:
                raise InputError(f"{path}: past the limit of {MAX_HOPS:,} entries")
            return mmread(io.BytesIO(raw))
        is_archive = raw.startswith(b"PK\x03\x04")
        if is_archive and "format.npy" in open_archive(raw, path, MAX_FILE_BYTES).namelist():
            matrix = sparse.load_npz(io.BytesIO(raw))
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            return matrix
    return None


def _checked(given: Any, links: int) -> sparse.csc_array:
    try:
        array: Any = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise InputError("its rows differ in length") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"expected a matrix of 0 and 1, or a file, not {quote(given)}")
    rows, sources = array.shape
    if rows != links:
        hint = "; transpose it" if sources == links else ""
        raise InputError(f"expected a row for each of the {links:,} links, not {rows:,}{hint}")
    if not 1 <= sources <= MAX_ROWS:
        raise InputError(f"expected 1 to {MAX_ROWS:,} sources, not {sources:,}")
    matrix = sparse.csc_array(array.astype(float))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.nnz > MAX_HOPS:
        raise InputError(f"the routes pass the limit of {MAX_HOPS:,} hops")
    for at in np.flatnonzero(matrix.data != 1)[:1]:
        place = f"link {matrix.indices[at]}, source {matrix.indptr.searchsorted(at, 'right') - 1}"
        raise InputError(f"expected 0 or 1, not {matrix.data[at]:g} at {place}, counted from 0")
    for source in np.flatnonzero(np.diff(matrix.indptr) == 0)[:1]:
        raise InputError(f"source {source}, counted from 0, crosses no link")
    return matrix
