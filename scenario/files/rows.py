"""A text file or a workbook as rows of text, in each way in which it might be split."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from ...common.errors import InputError, quote, unknown
from ...common.limits import MAX_LINE_LENGTH, MAX_LINES, MAX_MATRIX_ENTRIES, MAX_WORKBOOK_BYTES
from .numbers import is_numeral
from .reading import Reading
from .request import Dialect
from .text import decode, open_archive, parsing, refuse_entities

Row = tuple[int, list[str]]
"""The line that it starts on, and its fields."""

Split = Callable[[int | None], Iterator[Row]]
"""The rows from a line on. With None they are a sample from the top, which allows bad quotes."""

WHOLE_LINES = "\x1f"
"""The delimiter of a file with one column."""

_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


@dataclass(frozen=True)
class Rows:
    splits: dict[str, Split]
    """By delimiter, the likeliest first."""
    guessed_code_page: bool = False
    has_other_sheets: bool = False


def read_rows(raw: bytes, reading: Reading, dialect: Dialect) -> Rows:
    path = reading.path
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or locked Excel file; save it as plain .xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(raw, reading, dialect.sheet)
    if dialect.sheet is not None:
        raise InputError(f"{path}: not a workbook, so it has no sheet")
    text, guessed = decode(raw, path, dialect.encoding)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: past the limit of {MAX_LINES:,} lines")
    lines, delimiters = text.split("\n"), ["\t", ";", ",", "|", " ", WHOLE_LINES]
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(f"{path}: a line is past the limit of {MAX_LINE_LENGTH:,} characters")
    if declared := re.fullmatch(r'"?sep=([^"\w])"? *', lines[0], re.IGNORECASE):
        lines[0], delimiters = "", [declared[1]]
    return Rows({mark: partial(_split, path, lines, mark) for mark in delimiters}, guessed)


def _split(path: Path, lines: list[str], delimiter: str, first: int | None) -> Iterator[Row]:
    before = line = (first or 1) - 1
    ended = (f"{text.strip(' ')}\n" for text in islice(lines, before, None))
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=bool(first))
    try:
        for fields in reader:
            if delimiter == " " and "#" in fields[1:]:
                fields = _without_comment(fields)
            yield line + 1, [field.strip() for field in fields]
            line = before + reader.line_num
    except csv.Error as error:
        if first:
            raise InputError(f"{path} line {line + 1}: {error}") from None


def _without_comment(fields: list[str]) -> list[str]:
    """One that follows numbers."""
    before = fields[: fields.index("#", 1)]
    return before if is_numeral(before[-1]) else fields


def _read_workbook(raw: bytes, reading: Reading, name: str | None) -> Rows:
    import openpyxl  # It is slow to import.

    path = reading.path
    archive, rows, values = open_archive(raw, path, MAX_WORKBOOK_BYTES), list[Row](), 0
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(f"{path}: an archive, but no .xlsx workbook; unpack it, or save it as CSV")
    with parsing(path, "workbook"), warnings.catch_warnings(action="ignore"):
        for member in archive.infolist():
            refuse_entities(archive.read(member), path)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name is None:
            name = next((n for n, s in sheets.items() if s.sheet_state == "visible"), "")
            if len(sheets) > 1:
                reading.remark(f'read {quote(name)} of {len(sheets)} sheets; sheet = "..." chooses')
        if name not in sheets:
            raise InputError(f"{path}: {unknown('sheet', name, sheets)}")
        if len(sheets) > 1:
            reading.took(f"sheet {quote(name)}")
        sheets[name].reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
        for row in sheets[name].iter_rows(values_only=True):
            if (values := values + 1 + len(row)) > MAX_MATRIX_ENTRIES:
                raise InputError(f"{path}: past the limit of {MAX_MATRIX_ENTRIES:,} cells")
            rows.append((len(rows) + 1, [_as_text(cell) for cell in row]))
        width = max((len(fields) for _, fields in rows), default=0)
        # Only a workbook that is loaded whole has merged cells, with an object for each of them.
        xml = archive.read(sheets[name]._worksheet_path)  # pyright: ignore[reportAttributeAccessIssue]
        _unmerge(rows, _MERGED.findall(xml), width, reading)

    def split(first: int | None) -> Iterator[Row]:
        """A cell keeps its column whatever is empty, so no row is short."""
        for line, fields in rows[(first or 1) - 1 :]:
            yield line, fields and fields + [""] * (width - len(fields))

    return Rows({"": split}, has_other_sheets=len(sheets) > 1)


def _unmerge(rows: list[Row], ranges: list[bytes], width: int, reading: Reading) -> None:
    """A merged cell's value goes down its rows, and across its columns if it is among numbers."""
    from openpyxl.utils import range_boundaries

    filled = 0
    for merged in ranges:
        left, top, right, bottom = (at or 1 for at in range_boundaries(merged.decode()))
        if top > len(rows) or left > len(rows[top - 1][1]):
            continue
        value = rows[top - 1][1][left - 1]
        right = min(right, width) if any(map(is_numeral, rows[top - 1][1])) else left
        for _, fields in rows[top - 1 : bottom]:
            if (filled := filled + right + 1) > MAX_MATRIX_ENTRIES:
                raise reading.error(f"past the limit of {MAX_MATRIX_ENTRIES:,} cells")
            if any(fields):
                fields += [""] * (right - len(fields))
                fields[left - 1 : right] = [value] * (right - left + 1)


def _as_text(cell: object) -> str:
    """An exponent keeps a number like 1.234 from being taken for one with grouped digits."""
    text = "" if cell is None else str(cell).strip()
    return f"{text}e0" if isinstance(cell, float) and text[-4:-3] == "." else text
