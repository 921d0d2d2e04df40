"""What a file gives one key of a scenario: a column, a matrix, or values for pairs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.errors import InputError, enumerate_some, quote, unknown
from ...common.limits import MAX_MATRIX_ENTRIES
from ...common.text import count
from ...model.arrays import Floats
from .arrays import read_array
from .matrix_labels import without_labels
from .reading import Reading
from .request import FileRequest, Unit
from .sheets import Cells, Sheet
from .text import Note, read_bytes

SKIP_HINT = 'missing = "skip" drops such rows'
_ONLY_FOR_TABLES = ("where", "sender", "sheet", "encoding", "decimal", "header", "labels")


@np.errstate(over="ignore")
def linear(numbers: Floats, unit: Unit) -> Floats:
    """dBm become watts."""
    return numbers if unit == "linear" else 10 ** ((numbers - 30 * (unit == "dBm")) / 10)


@dataclass(frozen=True)
class Grid:
    """A matrix of numbers, with the same methods as `Cells`."""

    path: Path
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def place(self, row: int) -> str:
        return f"{self.path} row {row + 1}"

    def gaps(self) -> set[int]:
        return set(np.flatnonzero(np.isnan(self.values).any(axis=1)).tolist())

    def gap_cause(self, row: int, what: str) -> str:
        return f"{self.place(row)}: {what} lacks a value"

    def numbers(self, rows: Sequence[int]) -> Floats:
        return self.values[list(rows)]


@dataclass(frozen=True)
class Pairs:
    """A long table: a linear value for some pairs of a receiver and a sender."""

    path: Path
    values: dict[tuple[str, str], float]
    note: Note

    def grid(self, receivers: Sequence[str] | None, senders: Sequence[str] | None) -> Grid:
        """None stands for all receivers or senders in the file, in their natural order."""
        known = [sorted({pair[end] for pair in self.values}, key=_natural) for end in (0, 1)]
        if receivers is None:
            self.note(f"{self.path}: the rows are {enumerate_some(map(quote, known[0]))}")
        if senders is None:
            senders = receivers if receivers and set(known[1]) <= set(receivers) else known[1]
        receivers, nodes = receivers or known[0], {*known[0], *known[1]}
        for node in (node for node in (*receivers, *senders) if node not in nodes):
            raise InputError(f"{self.path}: {unknown('node', node, sorted(nodes))}")
        if len(receivers) * len(senders) > MAX_MATRIX_ENTRIES:
            raise InputError(f"{self.path}: past the limit of {MAX_MATRIX_ENTRIES:,} values")
        grid = np.array([[self.values.get((r, s), np.nan) for s in senders] for r in receivers])
        if unlisted := int(np.isnan(grid).sum()):
            self.note(
                f"{self.path}: {unlisted:,} of {grid.size:,} pairs have no row, and count as 0"
            )
        return Grid(self.path, np.where(np.isnan(grid), 0, grid))


def read_contents(
    reading: Reading, request: FileRequest, text_of: str | None
) -> Cells | Grid | Pairs:
    """`text_of` is the key, if it takes text and not numbers."""
    raw, note = read_bytes(path := reading.path), reading.note
    if (array := read_array(raw, path, request.variable)) is not None:
        return _from_array(path, array, request, note)
    if request.variable is not None:
        raise InputError(f"{path}: not a .mat or .npz file, so it has no variable")
    sheet = Sheet(raw, path, request, note)
    wanted = [c for c in (request.column, request.receiver, request.sender) if c is not None]
    if text_of and not wanted:
        sheet.begin_as_list(text_of)
    else:
        sheet.begin([c for c in (*wanted, *request.where) if isinstance(c, str)][:1])
    where = {sheet.index(column): value for column, value in request.where.items()}
    cells = sheet.cells([*map(sheet.index, wanted)] or range(sheet.width), where)
    if where and not len(cells):
        raise InputError(f"{path}: no row has {quote(request.where)}")
    if request.sender is not None:
        return _pairs(cells, request)
    cells = cells if wanted or text_of else without_labels(cells, request.labels)
    if not request.transpose:
        return cells
    for row in sorted(cells.gaps())[:1]:
        raise InputError(cells.gap_cause(row, "the matrix"))
    return Grid(path, cells.numbers(range(len(cells))).T)


def _from_array(path: Path, array: np.ndarray, request: FileRequest, note: Note) -> Grid:
    for key in request.model_fields_set.intersection(_ONLY_FOR_TABLES):
        raise InputError(f"{path}: an array, so {key} does not apply")
    if np.iscomplexobj(array):
        if request.unit != "linear":
            raise InputError(f"{path}: complex responses are not in {request.unit}")
        note(f"{path}: the gains are the squared magnitudes of its complex responses")
        with np.errstate(over="ignore"):
            array = np.abs(array.astype(complex)) ** 2
    array = np.atleast_1d(array.squeeze() if array.ndim > 2 else array).astype(float)
    matrix = array.reshape(len(array), -1)
    matrix = matrix.T if request.transpose else matrix
    if (column := request.column) is None:
        return Grid(path, matrix)
    if isinstance(column, str) or column > matrix.shape[1]:
        cause = f"its columns are 1 to {matrix.shape[1]:,}, not {quote(column)}"
        raise InputError(f'{path}: {cause}; variable = "..." picks an array by name')
    return Grid(path, matrix[:, column - 1 : column])


def _pairs(cells: Cells, request: FileRequest) -> Pairs:
    sheet, gaps = cells.sheet, cells.gaps()
    if gaps and request.missing != "skip":
        raise InputError(f"{cells.gap_cause(min(gaps), 'the row')}; {SKIP_HINT}")
    if gaps:
        sheet.note(f"{sheet.path}: skipped {len(gaps):,} of {len(cells):,} rows that lack a value")
    if not (rows := [row for row in range(len(cells)) if row not in gaps]):
        raise InputError(f"{sheet.path}: it has no values")
    values, by_pair = linear(cells.column(0).numbers(rows), request.unit).ravel().tolist(), {}
    for row, value in zip(rows, values, strict=True):
        pair = tuple(cells.text[3 * row + 1 : 3 * row + 3])
        if pair in by_pair and request.repeats == "error":
            cause = f"{quote(pair[1])} to {quote(pair[0])} comes again"
            raise InputError(f'{cells.place(row)}: {cause}; choose with where, or repeats = "mean"')
        by_pair.setdefault(pair, []).append(value)
    if len(by_pair) < len(rows):
        sheet.note(f"{sheet.path}: averaged {len(rows):,} rows into {count(len(by_pair), 'pair')}")
    means = {pair: sum(values) / len(values) for pair, values in by_pair.items()}
    return Pairs(sheet.path, means, sheet.note)


def _natural(name: str) -> list[str]:
    """So that n2 comes before n10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
