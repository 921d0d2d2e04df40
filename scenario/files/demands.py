"""Traffic as published: square matrices, a matrix a line, tables of pairs, SNDlib and Repetita."""

import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...common.errors import InputError, enumerate_some, quote
from ...common.limits import LARGEST, MAX_TOPOLOGY_BYTES
from ...common.text import count
from ...model.arrays import Floats
from .arrays import read_array
from .edge_tables import begin_at_ends, columns_of_ends
from .graphs import topology_of
from .headings import TOTAL, end_columns, is_identifier, is_time, rate_unit, words
from .node_names import NodeNames
from .numbers import is_numeral
from .reading import Reading
from .request import DemandsDialect
from .sheets import SKIP_HINT, Cells, Sheet
from .text import read_bytes, too_large
from .topology import parse_listing

MAX_DEMANDS = 20_000_000
"""In all the matrices of a series."""

Pair = tuple[str, str]

_AMOUNTS = {"demand", "demands", "traffic", "volume", "bw", "bandwidth", "rate", "amount", "value"}


@dataclass(frozen=True)
class Traffic:
    pairs: list[Pair]
    amounts: Floats
    """Slots by pairs."""

    @classmethod
    def of(cls, entries: Iterable[tuple[object, str, str, float]]) -> Self:
        """From a slot, a start, an end and an amount each. Those of one slot and pair add up."""
        slots, pairs, cells, amounts = {}, {}, [], []
        for slot, start, end, amount in entries:
            row = slots.setdefault(slot, len(slots))
            cells.append((row, pairs.setdefault((start, end), len(pairs))))
            amounts.append(amount)
        _check_size(len(slots) * len(pairs))
        table = np.zeros((len(slots) or 1, len(pairs)))
        np.add.at(table, tuple(np.array(cells, np.intp).reshape(-1, 2).T), _checked(amounts))
        return cls(list(pairs), table)

    @classmethod
    def between(cls, starts: Sequence[str], ends: Sequence[str], matrices: Floats) -> Self:
        """From slots by starts by ends. Pairs that are 0 throughout are left out."""
        rows, columns = np.nonzero(_checked(matrices).any(axis=0))
        pairs = [(starts[a], ends[b]) for a, b in zip(rows.tolist(), columns.tolist(), strict=True)]
        return cls(pairs, matrices[:, rows, columns])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after the other."""
        pairs = dict.fromkeys(pair for part in parts for pair in part.pairs)
        column = {pair: at for at, pair in enumerate(pairs)}
        starts = np.cumsum([0, *(len(part.amounts) for part in parts)])
        _check_size(int(starts[-1]) * len(pairs))
        amounts = np.zeros((starts[-1], len(pairs)))
        for start, part in zip(starts, parts, strict=False):
            columns = [column[pair] for pair in part.pairs]
            amounts[start : start + len(part.amounts), columns] = part.amounts
        return cls(list(pairs), amounts)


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


def from_numbers(values: Floats, nodes: NodeNames) -> Traffic:
    """Square matrices, stacked or one a row. A row may leave the diagonal out."""
    if (order := nodes.order) is None:
        cause = "the matrix does not name its nodes, and the links give them no order"
        raise InputError(f"{cause}; list them in nodes = [...]")
    size, width = len(order), values.shape[-1]
    squares = width == size and values.size % size**2 == 0 and values.ndim < 3
    if squares or width == size**2 or values.shape[-2:] == (size, size):
        return Traffic.between(order, order, values.reshape(-1, size, size))
    if width == size * (size - 1) and size > 2:
        matrices = np.zeros((values.size // width, size, size))
        matrices[:, ~np.eye(size, dtype=bool)] = values.reshape(-1, width)
        return Traffic.between(order, order, matrices)
    shape = " by ".join(f"{length:,}" for length in values.shape)
    raise InputError(
        f"{shape} values, but {count(size, 'node')} need {size:,} by {size:,}, or {size**2:,} a "
        "line; nodes = [...] names those that it is between"
    )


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
    sheet = Sheet(raw, reading, dialect)
    if not sheet.begin_where(lambda row: all(_pair(name, nodes) for name in row[len(row) > 1 :])):
        begin_at_ends(sheet)
    cells = sheet.cells(range(sheet.width))
    if not len(cells):
        raise InputError("it has no values")
    if (dialect.layout or _layout(cells, dialect, nodes)) == "table":
        return _from_table(cells, dialect, nodes)
    return _from_matrix(cells, nodes)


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
    _check_size(raw.count(b"\n") * width)
    with suppress(ValueError):
        values = np.loadtxt(io.BytesIO(raw), comments=None, ndmin=2)
        is_header = np.array_equal(values[0], np.arange(width))
        return None if is_header or np.isnan(values).any() else values
    return None


def _layout(cells: Cells, dialect: DemandsDialect, nodes: NodeNames) -> str:
    header, size = cells.sheet.header, len(nodes.order or ())
    if dialect.ends or dialect.column:
        return "table"
    if header and sum(nodes.find(name) is None for name in header[1:]) <= (len(header) > 3):
        return "matrix"
    if header and end_columns(header):
        return "table"
    if cells.width != 3 or not cells.text[0]:
        return "matrix"
    if header or size != 3 or len(cells) % 3 or not all(map(is_numeral, cells.text)):
        return "table"
    pairs = list(zip(cells.column(0).text, cells.column(1).text, strict=True))
    if all(nodes.find(a) and nodes.find(b) and a != b for a, b in pairs):
        cause = "it could be a matrix, or rows of from, to and demand"
        raise InputError(f'{cause}; add layout = "matrix" or layout = "table"')
    return "matrix"


def _from_table(cells: Cells, dialect: DemandsDialect, nodes: NodeNames) -> Traffic:
    """A row for each pair. A column of times makes it a series, in the order in which they come."""
    sheet = cells.sheet
    if sheet.width < 3:
        raise InputError("expected three columns: from, to and demand")
    ends, header = columns_of_ends(sheet, dialect.ends), sheet.header or [""] * sheet.width
    others = [at for at in range(sheet.width) if at not in ends]
    times = [at for at in others if is_time(header[at]) or header[at].lower() == "t"]
    column = _amount_column(sheet, [at for at in others if at not in times], dialect)
    used = [cells.column(at) for at in (*ends, column, *times)]
    gaps = set().union(*(part.gaps() for part in used))
    if gaps and dialect.missing != "skip":
        raise InputError(f"{cells.gap_cause(min(gaps), 'the demand')}; {SKIP_HINT}")
    if gaps:
        sheet.reading.skipped(f"skipped {len(gaps):,} of {len(cells):,} rows that lack a value")
    unit, rows = rate_unit(header[column]), [row for row in range(len(cells)) if row not in gaps]
    amounts, entries = used[2].numbers(rows).ravel() * unit.megabits, []
    for row, amount in zip(rows, amounts.tolist(), strict=True):
        try:
            start, end = nodes.label(used[0].text[row]), nodes.label(used[1].text[row])
            if not 0 <= amount <= LARGEST:
                _checked([amount])
        except InputError as error:
            raise sheet.reading.error(error, cells.lines[row]) from None
        entries.append((tuple(time.text[row] for time in used[3:]), start, end, amount))
    sheet.reading.took(f"{count(len(rows), 'row')}", f"{sheet.title(column)} {unit}")
    if repeats := len(entries) - len({entry[:3] for entry in entries}):
        sheet.reading.remark(f"added {count(repeats, 'row')} to an earlier one of the same pair")
    if unused := [sheet.title(at) for at in others if at not in (column, *times)]:
        sheet.reading.left_out(f"left out {enumerate_some(unused)}")
    return Traffic.of(entries)


def _amount_column(sheet: Sheet, others: list[int], dialect: DemandsDialect) -> int:
    if dialect.column is not None:
        return sheet.index(dialect.column)
    if header := sheet.header:
        others = [at for at in others if not is_identifier(header[at])]
        others = [at for at in others if _AMOUNTS & {*words(header[at])}] or others
    if len(others) != 1:
        raise InputError(f"{count(len(others), 'column')} could be the demand; add column = ...")
    return others[0]


def _from_matrix(cells: Cells, nodes: NodeNames) -> Traffic:
    """With or without the names of its nodes, above it and beside it."""
    sheet, size = cells.sheet, len(nodes.order or ())
    for row in list(cells.short)[:1]:
        raise InputError(cells.gap_cause(row, "the matrix"))
    header, first = sheet.header, cells.text[: cells.width]
    if header is None and sheet.dialect.header is None and _heads_a_matrix(first, cells, nodes):
        header, cells = first, cells.cut(rows=range(1, len(cells)))
    columns = [at for at in range(cells.width) if not (header and TOTAL.fullmatch(header[at]))]
    if len(columns) < cells.width:
        sheet.reading.skipped("skipped the column of totals")
    if header:
        labelled = nodes.find(header[0]) is None and _pair(header[0], nodes) is None
        labelled &= len(columns) not in (size, size**2) or any(map(nodes.find, header[1:]))
    else:
        labelled = len(columns) - 1 in (size, size**2) and len(columns) != size**2
    labels, columns = cells.column(0).text, columns[labelled:]
    if not columns:
        raise InputError("expected a matrix, or three columns: from, to and demand")
    values = _numbers(cells.cut(columns=columns))
    headings = [header[at] for at in columns] if header else []
    if headings and all(pairs := [_pair(heading, nodes) for heading in headings]):
        return Traffic(list(filter(None, pairs)), _checked(values))
    if len(columns) == size**2 or not (any(map(nodes.find, headings)) or labelled):
        return from_numbers(values, nodes)
    starts, ends = (labels if labelled else headings), headings or labels
    starts, ends = ([*map(nodes.label, names)] for names in (starts, ends))
    if values.shape != (len(set(starts)), len(set(ends))):
        shape, named = f"{len(values):,} by {len(columns):,}", count(len(set(ends)), "node")
        raise InputError(f"{shape} values, but it names {named}")
    return Traffic.between(starts, ends, values[None])


def _heads_a_matrix(first: list[str], cells: Cells, nodes: NodeNames) -> bool:
    """Whether a first row of numbers names the nodes, or counts the columns."""
    names = first[1:] if not is_numeral(first[0]) else first
    counts = names == [*map(str, range(len(names)))]
    if len(names) == len(nodes.order or ()) ** 2:
        return counts
    distinct = len(set(names)) == len(names) and (counts or all(map(nodes.find, names)))
    return distinct and (len(cells) == len(names) + 1 or not first[0])


def _pair(heading: str, nodes: NodeNames) -> Pair | None:
    ends = [nodes.find(end) for end in re.split(r"\s*(?:-?>|\u2192)\s*", heading)]
    return (ends[0], ends[1]) if len(ends) == 2 and ends[0] and ends[1] else None


def _numbers(cells: Cells) -> Floats:
    """An empty cell is no demand, as on the diagonal."""
    if blank := cells.blanks():
        cells.sheet.reading.left_out(f"{count(len(blank), 'empty cell')} as 0")
    return cells.with_text(blank, "0").numbers(range(len(cells)))


def _checked(amounts: Sequence[float] | Floats) -> Floats:
    amounts = np.asarray(amounts, float)
    for wrong in amounts[~((amounts >= 0) & (amounts <= LARGEST))][:1]:
        raise InputError(f"expected a demand from 0 to {LARGEST:g}, not {quote(float(wrong))}")
    return amounts


def _check_size(values: int) -> None:
    if values > MAX_DEMANDS:
        raise InputError(f"{values:,} demands in all, but the limit is {MAX_DEMANDS:,}")
