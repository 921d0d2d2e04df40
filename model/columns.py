"""The forms that a column takes: one value, a list, a file or a draw."""

from typing import Any

import numpy as np

from .arrays import Floats
from .channels import CHANNELS
from .document import Document
from .draws import DRAWS, is_number
from .errors import InputError, quote, unknown
from .limits import MAX_MATRIX_ENTRIES
from .sheets import Cells, read_cells
from .validation import validated

_FILE_KEYS = ("file", "column", "unit", "missing")
_DRAW_KEYS = (*DRAWS, *CHANNELS, "scatter", "path_loss", "unit", "columns")


class Column:
    """One key of a table. Its length may be open until the table has settled its rows."""

    def __init__(self, document: Document, key: str, given: Any) -> None:
        self._document = document
        self._key = key
        self._given = given
        self._options: dict[str, Any] = {}
        self._cells: Cells | None = None
        self._kept: list[int] | None = None
        self.gaps: set[int] = set()
        if isinstance(given, dict):
            from_file = "file" in given or "column" in given
            self._options = document.keyed(key, given, _FILE_KEYS if from_file else _DRAW_KEYS)
            self._check_option("unit", "linear", "dB")
            if from_file:
                self._cells = self._read_file()

    @property
    def length(self) -> int | None:
        if self._kept is not None:
            return len(self._kept)
        if self._cells is not None:
            return len(self._cells.lines)
        return len(self._given) if isinstance(self._given, list) else None

    @property
    def from_file(self) -> bool:
        return self._cells is not None

    @property
    def is_drawn(self) -> bool:
        return isinstance(self._given, dict) and not self.from_file

    def keep(self, rows: list[int]) -> None:
        self._kept = rows

    def error(self, cause: object, row: int | None = None) -> InputError:
        if row is None or self._is_one_value():
            return self._document.error(self._key, cause)
        row = row if self._kept is None else self._kept[row]
        if self._cells is not None:
            return self._document.error(self._key, f"{self._cells.place(row)}: {cause}")
        return self._document.error(f"{self._key}[{row}]", cause)

    def values(self, rows: int) -> list[Any]:
        """One value a row. A row of a matrix is a list, and a file's cells are text."""
        if self._is_one_value():
            return [self._given] * rows
        if self._cells is not None:
            text, width = self._cells.text, self._cells.width
            rowwise = (text[at : at + width] for at in range(0, len(text), width))
            listed = text if width == 1 else list(rowwise)
        else:
            listed = self._given if isinstance(self._given, list) else self._draw(rows)
        return listed if self._kept is None else [listed[row] for row in self._kept]

    def matrix(self, rows: int) -> Floats:
        """The numbers, as rows by columns. A row that is one number has one column."""
        if is_number(self._given):
            return np.full((rows, 1), self._number(self._given, 0))
        values = self.values(rows)
        width = len(values[0]) if isinstance(values[0], list) else 1
        if width == 0:
            raise self.error("the row is empty", 0)
        if rows * width > MAX_MATRIX_ENTRIES:
            raise self.error(f"past the limit of {MAX_MATRIX_ENTRIES:,} values")
        flat: list[float] = []
        for row, value in enumerate(values):
            entries = value if isinstance(value, list) else (value,)
            if len(entries) != width:
                raise self.error(f"{len(entries)} values, but the first row has {width}", row)
            for entry in entries:
                flat.append(self._number(entry, row))
        numbers = np.reshape(flat, (rows, width))
        with np.errstate(over="ignore"):
            return 10 ** (numbers / 10) if self._options.get("unit") == "dB" else numbers

    def _is_one_value(self) -> bool:
        return not isinstance(self._given, list | dict)

    def _number(self, value: Any, row: int) -> float:
        try:
            if is_number(value) or (self.from_file and "_" not in value):
                return float(value)
        except (ValueError, OverflowError):
            pass
        headless = self.from_file and row == 0 and "column" not in self._options
        hint = '; if that is a header, add column = "..."' if headless else ""
        raise self.error(f"expected a number, not {quote(value)}{hint}", row)

    def _check_option(self, name: str, *allowed: str) -> None:
        if self._options.get(name, allowed[0]) not in allowed:
            raise self.error(unknown(name, self._options[name], allowed))

    def _read_file(self) -> Cells:
        self._check_option("missing", "error", "skip")
        file, header = self._options.get("file"), self._options.get("column")
        if not isinstance(file, str) or not isinstance(header, str | None):
            raise self.error('expected { file = "...", column = "..." }')
        try:
            cells = read_cells(self._document.path.parent / file, header)
        except InputError as error:
            raise self.error(error) from None
        note = f"{cells.path}: the last row looks like a total, and is read like any other"
        if cells.ends_with_total and note not in self._document.notes:
            self._document.notes.append(note)
        self.gaps = cells.missing_rows()
        what = "the file" if header is None else f"column {quote(header)}"
        if len(self.gaps) == len(cells.lines):
            raise self.error(f"{cells.path}: {what} has no values")
        if self.gaps and self._options.get("missing") != "skip":
            place = cells.place(min(self.gaps))
            raise self.error(f'{place}: {what} lacks a value; missing = "skip" drops such rows')
        return cells

    def _draw(self, rows: int) -> list[Any]:
        names = [name for name in self._options if name in DRAWS]
        channels = [name for name in CHANNELS if name in self._options]
        if len(names) > 1 or not (names or channels):
            raise self.error(
                f"expected a file, or one draw out of {', '.join([*DRAWS, *CHANNELS])}"
            )
        if channels and ("unit" in self._options or "choice" in names):
            raise self.error(f"{channels[0]} gives plain gains, so it takes no unit and no choice")
        width = self._options.get("columns", 1)
        if type(width) is not int or not 1 <= width * rows <= MAX_MATRIX_ENTRIES:
            raise self.error(
                f"columns must be a whole number that makes 1 to {MAX_MATRIX_ENTRIES:,} values"
            )
        random = self._document.random(self._key)
        shape = (rows, width) if width > 1 else (rows,)
        try:
            drawn = DRAWS[names[0]](random, self._options[names[0]], shape) if names else 1
        except InputError as error:
            raise self.error(f"{names[0]}: {error}") from None
        for name in channels:
            key, given = f"{self._key}.{name}", self._options[name]
            channel = validated(self._document, key, CHANNELS[name], given)
            drawn = drawn * channel.draw(random, rows, width).reshape(shape)
        return np.asarray(drawn).tolist()
