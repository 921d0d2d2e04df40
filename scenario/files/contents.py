"""What a file gives one key of a scenario: a column, a matrix, or values for pairs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common.errors import InputError, enumerate_some, quote, unknown
from ...common.limits import MAX_MATRIX_ENTRIES
from ...common.text import count
from ...model.arrays import Floats
from .arrays import Array, read_array, size_of
from .cells import Cells, refuse_gaps
from .matrix_labels import without_labels
from .no_reading import ABOVE_ANY_LEVEL, false_readings
from .node_names import natural
from .reading import Reading
from .request import FileRequest, Unit
from .sheets import Sheet
from .text import Note, read_bytes

_ONLY_FOR_TABLES = (
    "where",
    "fill_down",
    "sender",
    "sheet",
    "encoding",
    "decimal",
    "header",
    "labels",
)


@np.errstate(over="ignore")
def linear(numbers: Floats, unit: Unit) -> Floats:
    """dBm become watts."""
    return numbers if unit == "linear" else 10 ** ((numbers - 30 * (unit == "dBm")) / 10)


@dataclass(frozen=True)
class Grid:
    """A matrix of numbers, with the same methods as `Cells`."""

    path: Path
    values: Floats
    was_row: bool = False
    """Whether this list was a single row of MATLAB's, and so may as well be a matrix."""

    def __len__(self) -> int:
        return len(self.values)

    def place(self, row: int) -> str:
        return f"{self.path} row {row + 1}"

    def gaps(self) -> set[int]:
        return set(np.flatnonzero(np.isnan(self.values).any(axis=1)).tolist())

    def gap_cause(self, row: int, what: str) -> str:
        return f"{self.place(row)}: {what} lacks a value"

    def filled(self, rows: Iterable[int], value: float) -> "Grid":
        values = self.values.copy()
        values[list(rows)] = value
        return replace(self, values=values)

    def numbers(self, rows: Sequence[int]) -> Floats:
        return self.values if rows == range(len(self)) else self.values[list(rows)]


@dataclass(frozen=True)
class Pairs:
    """A long table: a linear value for some pairs of a receiver and a sender."""

    path: Path
    values: dict[tuple[str, str], float]
    note: Note

    def grid(self, receivers: Sequence[str] | None, senders: Sequence[str] | None) -> Grid:
        """None stands for all receivers or senders in the file, in their natural order."""
        known = [sorted({pair[end] for pair in self.values}, key=natural) for end in (0, 1)]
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
    raw = read_bytes(reading.path)
    if (array := read_array(raw, reading, request.variable)) is not None:
        for key in request.model_fields_set.intersection(_ONLY_FOR_TABLES):
            raise reading.error(f"an array, so {key} does not apply")
        reading.took(*[f"in {request.unit}"] * (request.unit != "linear"))
        return _column_of(_from_array(array, request, reading), request.column, reading)
    cells = _from_sheet(Sheet(raw, reading, request), request, text_of)
    if request.sender is not None:
        return _pairs(cells, request)
    if not (request.transpose or request.antennas):
        return cells
    refuse_gaps(cells, "the matrix")
    return _from_array(Array(cells.numbers(range(len(cells)))), request, reading)


def _from_sheet(sheet: Sheet, request: FileRequest, text_of: str | None) -> Cells:
    reading = sheet.reading
    wanted = [c for c in (request.column, request.receiver, request.sender) if c is not None]
    if text_of and not wanted:
        sheet.begin_as_list(text_of)
    else:
        sheet.begin([c for c in (*wanted, *request.where) if isinstance(c, str)][:1])
    where = {sheet.index(column): value for column, value in request.where.items()}
    columns = [*map(sheet.index, wanted)]
    cells = sheet.cells(columns or range(sheet.width), where, request.fill_down)
    if where and not len(cells):
        raise reading.error(f"no row has {quote(request.where)}")
    cells = cells if wanted or text_of else without_labels(cells, request.labels)
    what = sheet.title(columns[0]) if columns else count(cells.width, "column")
    unit = f" in {request.unit}" * (request.unit != "linear")
    reading.took(count(len(cells), "row"), f"{what}{unit}")
    if not text_of:
        cells = _without_false_readings(cells, request, what)
    if cells.short:
        reading.left_out(f"too few fields in {count(len(cells.short), 'row')}")
    if gaps := len(cells.gaps()) - len(cells.short):
        reading.left_out(f"no value in {what} in {count(gaps, 'row')}")
    return cells


def _without_false_readings(cells: Cells, request: FileRequest, title: str) -> Cells:
    step, alone = cells.width if request.sender else 1, cells.width == 1 or bool(request.sender)
    values = cells.text[::step]
    if not (false := false_readings(values, title, request.unit != "linear", alone)):
        return cells
    cells.sheet.reading.skipped(f"took {enumerate_some(map(quote, sorted(false)))} for no reading")
    return cells.with_text((at * step for at, value in enumerate(values) if value in false), "")


@np.errstate(over="ignore", divide="ignore")
def _from_array(array: Array, request: FileRequest, reading: Reading) -> Grid:
    values = array.values
    if np.iscomplexobj(values):
        if request.unit != "linear":
            raise reading.error(f"complex responses are not in {request.unit}")
        reading.took("squared magnitudes")
        reading.remark("the gains are the squared magnitudes of its complex responses")
        values = np.abs(values.astype(complex)) ** 2
    values = np.atleast_1d(values).astype(float)
    if request.unit != "linear" and (false := values >= ABOVE_ANY_LEVEL).any():
        reading.skipped(f"took {ABOVE_ANY_LEVEL} {request.unit} or more for no reading")
        values[false] = np.nan
    if request.antennas:
        values = _over_antennas(values, request, reading)
    axes = sum(length > 1 for length in values.shape)
    if axes > 2 or (axes == 2 and values.ndim > 2 and len(values) == 1):
        cause = f"expected a list or a matrix, not {size_of(values.shape)} values"
        raise reading.error(f"{cause}; antennas = N adds up the gains along axis N, counted from 1")
    is_row = axes == 1 and len(values) == 1 and (array.from_matlab or values.ndim > 2)
    is_row &= not request.antennas
    values = np.atleast_1d(values.squeeze()) if is_row or values.ndim > 2 else values
    matrix = values.reshape(len(values), -1)
    if request.transpose:
        reading.took("transposed")
        return Grid(reading.path, matrix.T)
    return Grid(reading.path, matrix, was_row=is_row)


def _over_antennas(values: Floats, request: FileRequest, reading: Reading) -> Floats:
    """Maximal-ratio combining: the antennas' power gains add up."""
    axes = sorted(set(np.atleast_1d(request.antennas or []).tolist()))
    if axes[-1] > values.ndim:
        raise reading.error(f"antennas: it has {values.ndim} axes, and no axis {axes[-1]}")
    reading.took(f"added up over axis {' and '.join(map(str, axes))}")
    in_decibels = request.unit != "linear"
    total = linear(values, "dB" if in_decibels else "linear").sum(tuple(at - 1 for at in axes))
    return np.atleast_1d(10 * np.log10(total) if in_decibels else total)


def _column_of(grid: Grid, column: str | int | None, reading: Reading) -> Grid:
    if column is None:
        return grid
    if isinstance(column, str) or column > grid.values.shape[1]:
        cause = f"its columns are 1 to {grid.values.shape[1]:,}, not {quote(column)}"
        raise reading.error(f'{cause}; variable = "..." picks an array by name')
    reading.took(f"column {column}")
    return Grid(grid.path, grid.values[:, column - 1 : column])


def _pairs(cells: Cells, request: FileRequest) -> Pairs:
    sheet = cells.sheet
    if not (rows := cells.complete_rows(request.missing, "the row")):
        raise InputError(f"{sheet.path}: it has no values")
    values, by_pair = linear(cells.column(0).numbers(rows), request.unit).ravel().tolist(), {}
    for row, value in zip(rows, values, strict=True):
        pair = tuple(cells.text[3 * row + 1 : 3 * row + 3])
        if pair in by_pair and request.repeats == "error":
            cause = f"{quote(pair[1])} to {quote(pair[0])} comes again"
            raise InputError(f'{cells.place(row)}: {cause}; choose with where, or repeats = "mean"')
        by_pair.setdefault(pair, []).append(value)
    if len(by_pair) < len(rows):
        sheet.reading.skipped(f"averaged {len(rows):,} rows into {count(len(by_pair), 'pair')}")
    means = {pair: sum(values) / len(values) for pair, values in by_pair.items()}
    return Pairs(sheet.path, means, sheet.reading.note)
