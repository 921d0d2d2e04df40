"""Delimited text files: one named column, or the whole file as a matrix."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from .errors import InputError, quote, unknown
from .files import read_text
from .limits import MAX_MATRIX_ENTRIES, MAX_ROWS

_MISSING = frozenset({"", "-", "none", "nan", "n/a", "na", "null"})


@dataclass(frozen=True)
class Cells:
    """Rows of a file as text, with the line that each came from."""

    path: Path
    lines: list[int]
    text: list[str]
    width: int = 1
    ends_with_total: bool = False

    def missing_rows(self) -> set[int]:
        return {at // self.width for at, cell in enumerate(self.text) if cell.lower() in _MISSING}

    def place(self, row: int) -> str:
        return f"{self.path} line {self.lines[row]}"


def read_cells(path: Path, column: str | None) -> Cells:
    """Read the column under the header `column`, or with None all columns of a headless file."""
    rows = _rows(path)
    line, first = next(rows, (0, []))
    if not first:
        raise InputError(f"{path}: the file is empty")
    if column is None:
        cells, wanted = Cells(path, [line], list(first), len(first)), slice(None)
    else:
        index = _find(path, column, first)
        cells, wanted = Cells(path, [], []), slice(index, index + 1)
    fields = first
    for line, fields in rows:
        if len(fields) < len(first) or any(fields[len(first) :]):
            raise InputError(
                f"{path} line {line}: {len(fields)} fields, but the first row has {len(first)}"
            )
        cells.lines.append(line)
        cells.text.extend(fields[: len(first)][wanted])
        if len(cells.lines) > MAX_ROWS or len(cells.text) > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"{path}: past the limit of {MAX_ROWS:,} rows or {MAX_MATRIX_ENTRIES:,} values"
            )
    return replace(cells, ends_with_total=fields[0].casefold() in ("total", "sum"))


def _find(path: Path, column: str, header: list[str]) -> int:
    matches = [at for at, name in enumerate(header) if name == column] or [
        at for at, name in enumerate(header) if name.casefold() == column.strip().casefold()
    ]
    if not matches:
        raise InputError(f"{path}: {unknown('column', column, header)}")
    if len(matches) > 1:
        raise InputError(f"{path}: {len(matches)} columns are called {quote(column)}")
    return matches[0]


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    text = read_text(path)
    first_line = text.lstrip()[:100_000].partition("\n")[0]
    delimiter = max(",;\t", key=first_line.count)
    if delimiter not in first_line and " " in first_line.strip() and not _one_column(text):
        delimiter = " "
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for fields in reader:
            stripped = [field.strip() for field in fields]
            if any(stripped):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise InputError(f"{path} line {reader.line_num}: {error}") from None


def _one_column(text: str) -> bool:
    """Whether spaces in the first line are part of one header, such as `channel gain`."""
    second_line = text.lstrip()[:200_000].partition("\n")[2].lstrip().partition("\n")[0]
    return len(second_line.split()) == 1
