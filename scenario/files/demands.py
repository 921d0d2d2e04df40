"""Traffic as published: square matrices, a matrix a line, tables of pairs, SNDlib and Repetita."""

import io
from contextlib import suppress

import numpy as np

from ...common.errors import InputError
from ...common.limits import MAX_TOPOLOGY_BYTES
from ...common.text import count
from ...model.arrays import Floats
from .arrays import read_array
from .demand_tables import parse_demand_table
from .graphs import topology_of
from .node_names import NodeNames
from .reading import Reading
from .request import DemandsDialect
from .sheets import Sheet
from .text import read_bytes, too_large
from .topology import parse_listing
from .traffic import MAX_DEMANDS, Traffic, check_size, from_numbers


def read_traffic(reading: Reading, dialect: DemandsDialect, nodes: NodeNames) -> Traffic:
    """All the matrices of one file."""
    raw = read_bytes(reading.path)
    try:
        traffic = _parse(raw, reading, dialect, nodes)
    except InputError as error:
        named = str(error).startswith(str(reading.path))
        raise (error if named else reading.error(error)) from None
    slots = len(traffic.amounts)
    matrices = f" in {slots:,} matrices" * (slots > 1)
    reading.took(f"demands of {count(len(traffic.pairs), 'pair')}{matrices}")
    return traffic


def _parse(raw: bytes, reading: Reading, dialect: DemandsDialect, nodes: NodeNames) -> Traffic:
    if (array := read_array(raw, reading, dialect.variable, MAX_DEMANDS)) is not None:
        return _from_array(array.values, nodes)
    if (lines := _plain_lines(raw, nodes)) is not None:
        return from_numbers(lines, nodes)
    if len(raw) > MAX_TOPOLOGY_BYTES and raw.lstrip().startswith((b"<", b"{")):
        raise too_large(reading.path, MAX_TOPOLOGY_BYTES)
    if listing := parse_listing(raw, reading, dialect.encoding):
        listing.edges = []
        demands = topology_of(listing, reading).demands
        return Traffic.of((0, nodes.label(a), nodes.label(b), amount) for a, b, amount in demands)
    return parse_demand_table(Sheet(raw, reading, dialect), dialect, nodes)


def _from_array(values: np.ndarray, nodes: NodeNames) -> Traffic:
    if np.iscomplexobj(values):
        raise InputError("expected demands, not complex numbers")
    size = len(nodes.order or ())
    if values.ndim == 3 and values.shape[:2] == (size, size) and values.shape[2] != size:
        values = np.moveaxis(values, 2, 0)  # MATLAB stacks matrices along the last axis.
    return from_numbers(np.atleast_1d(values).astype(float), nodes)


def _plain_lines(raw: bytes, nodes: NodeNames) -> Floats | None:
    """A matrix a line, of plain numbers. These files are the longest, and numpy reads them fast."""
    width = len(nodes.order or ()) ** 2
    if width < 9 or len(raw.partition(b"\n")[0].split(maxsplit=width)) != width:
        return None
    check_size(raw.count(b"\n") * width)
    with suppress(ValueError):
        values = np.loadtxt(io.BytesIO(raw), comments=None, ndmin=2)
        is_header = np.array_equal(values[0], np.arange(width))
        return None if is_header or np.isnan(values).any() else values
    return None
