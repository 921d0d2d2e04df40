"""A table in a file: its columns as text, and what had to be left out."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...common.errors import InputError, quote, unknown
from ...common.limits import MAX_MATRIX_ENTRIES, MAX_ROWS
from ...common.text import count
from ...model.arrays import Floats
from .numbers import MISSING, NotANumber, decimal_mark, is_numeral, parse_numbers
from .request import Dialect, Heading
from .rows import WHOLE_LINES, Row, read_rows
from .sniffing import Start, find_header, find_values, folded, sample
from .text import ASK_FOR_ENCODING, Note, check_code_page

_SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean):?", re.IGNORECASE)


@dataclass
class Cells:
    """Some columns of a sheet, row after row."""

    sheet: "Sheet"
    width: int
    lines: list[int] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    short: dict[int, int] = field(default_factory=dict)
    """For each row that lacks fields, how many it has. It is unknown which, so none is read."""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.sheet.path} line {self.lines[row]}"

    def gaps(self) -> set[int]:
        return {at // self.width for at, cell in enumerate(self.text) if cell.lower() in MISSING}

    def gap_cause(self, row: int, what: str) -> str:
        if row not in self.short:
            return f"{self.place(row)}: {what} lacks a value"
        fields = f"{count(self.short[row], 'field')} where the table has {self.sheet.width}"
        return f"{self.place(row)}: {fields}, as in {count(len(self.short), 'row')} in all"

    def column(self, at: int) -> "Cells":
        return Cells(self.sheet, 1, self.lines, self.text[at :: self.width], self.short)

    def numbers(self, rows: Sequence[int]) -> Floats:
        text, width = self.text, self.width
        if len(rows) < len(self):
            text = [cell for row in rows for cell in text[row * width : (row + 1) * width]]
        try:
            numbers = parse_numbers(text, self.sheet.dialect.decimal, self.sheet.decimal)
        except NotANumber as error:
            raise InputError(f"{self.place(rows[error.at // width])}: {error}") from None
        return numbers.reshape(-1, width)


class Sheet:
    def __init__(self, raw: bytes, path: Path, dialect: Dialect, note: Note) -> None:
        self.path, self.dialect, self.note = path, dialect, note
        self._rows = read_rows(raw, path, dialect, note)
        self._samples = sample(self._rows)
        if not any(self._samples.values()):
            raise InputError(f"{path}: the file is empty")
        self._start = Start("", 1, None, 0)

    @property
    def header(self) -> list[str] | None:
        return self._start.header

    @property
    def width(self) -> int:
        return self._start.width

    @property
    def decimal(self) -> str | None:
        """The mark that the first rows show."""
        rows = self._samples[self._start.delimiter]
        return decimal_mark(c for line, fields in rows if line >= self._start.line for c in fields)

    def begin(self, headings: Collection[str]) -> None:
        """Begin at the header that has one of these, or else where the values seem to begin."""
        found = find_header(self._samples, headings)
        self._start = found or find_values(self.path, self._samples, self.dialect)

    def begin_as_list(self, heading: str) -> None:
        """Each line is one text. The first may be this heading."""
        delimiter = WHOLE_LINES if WHOLE_LINES in self._samples else next(iter(self._samples))
        line, fields = self._samples[delimiter][0]
        self._start = Start(delimiter, line, fields if folded(fields[0]) == heading else None, 1)

    def index(self, column: Heading) -> int:
        if isinstance(column, int):
            if column > self.width:
                raise InputError(f"{self.path}: it has only {count(self.width, 'column')}")
            return column - 1
        header = self.header or self._samples[self._start.delimiter][0][1]
        plain = [folded(name.removeprefix("#")) for name in header]
        matches = [at for at, name in enumerate(header) if name == column] or [
            at for at, name in enumerate(plain) if name == folded(column.removeprefix("#"))
        ]
        if len(matches) > 1:
            raise InputError(f"{self.path}: {len(matches)} columns are called {quote(column)}")
        if matches:
            return matches[0]
        if all(map(is_numeral, header)):
            cause = f"it has no header, so no column {quote(column)}; give its number, from 1"
            raise InputError(f"{self.path}: {cause}")
        hint = f" (it is not UTF-8: {ASK_FOR_ENCODING})" * self._rows.guessed_code_page
        hint += ' (sheet = "..." chooses another sheet)' * self._rows.has_other_sheets
        raise InputError(f"{self.path}: {unknown('column', column, header)}{hint}")

    def cells(self, columns: Sequence[int], where: dict[int, str | float] | None = None) -> Cells:
        cells, blank = Cells(self, len(columns)), [""] * len(columns)
        for line, fields in self._body():
            if len(fields) < self.width:
                cells.short[len(cells)] = len(fields)
            elif where and not all(_equal(fields[at], value) for at, value in where.items()):
                continue
            cells.lines.append(line)
            cells.text += blank if len(fields) < self.width else [fields[at] for at in columns]
            if len(cells.lines) > MAX_ROWS or len(cells.text) > MAX_MATRIX_ENTRIES:
                limits = f"{MAX_ROWS:,} rows or {MAX_MATRIX_ENTRIES:,} values"
                raise InputError(f"{self.path}: past the limit of {limits}")
        if self._rows.guessed_code_page:
            check_code_page(" ".join(cells.text), self.path, self.note)
        return cells

    def _body(self) -> Iterator[Row]:
        start, left_out, blanks, summaries = self._start, Counter[str](), 0, list[Row]()
        rows, width = self._rows.splits[start.delimiter](start.line), start.width
        above = sum(line < start.line for line, _ in self._samples[start.delimiter])
        left_out["line above the table"] = above
        header = next(rows)[1] if start.header else None
        for line, fields in rows:
            if not any(fields):
                blanks += 1
                continue
            left_out["empty row"], blanks = left_out["empty row"] + blanks, 0
            comment = fields[0] == "#" or (fields[0].startswith("#") and len(fields) < width)
            if comment or fields == header:
                left_out["comment or repeated header"] += 1
                continue
            if len(fields) > width and any(fields[width:]):
                self._check_extra_fields(line, fields)
                left_out[f"row's end past field {width}"] += 1
            if width > 1 and _SUMMARY.fullmatch(fields[0]):
                summaries.append((line, fields))
                continue
            yield from summaries  # They were not the last, so they are rows like any other.
            summaries.clear()
            yield line, fields
        left_out["row of totals"] = len(summaries)
        if skipped := [f"{what} ({times:,})" for what, times in left_out.items() if times]:
            self.note(f"{self.path}: skipped: {', '.join(skipped)}")

    def _check_extra_fields(self, line: int, fields: list[str]) -> None:
        if self.dialect.extra == "error":
            raise InputError(
                f"{self.path} line {line}: {len(fields)} fields, but the table has {self.width}; "
                'mend the header or, if it is the last that are spare, add extra = "ignore"'
            )


def _equal(cell: str, value: str | float) -> bool:
    if isinstance(value, str):
        return cell == value
    try:
        return float(cell.replace(",", ".")) == value
    except ValueError:
        return False
