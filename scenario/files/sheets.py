"""A table in a file: its columns as text, and what had to be left out."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from unicodedata import normalize

from ...common.errors import InputError, quote, unknown
from ...common.limits import MAX_MATRIX_ENTRIES, MAX_ROWS
from ...common.text import count
from .cells import Cells
from .headings import folded, is_identifier, needed_columns
from .numbers import decimal_mark, is_numeral
from .reading import Reading
from .request import Dialect, Heading
from .rows import WHOLE_LINES, Row, read_rows
from .sniffing import Start, find_header, find_values, has_heading, sample
from .text import ASK_FOR_ENCODING, check_code_page
from .totals import lines_of_totals, total_label


class Sheet:
    def __init__(self, raw: bytes, reading: Reading, dialect: Dialect) -> None:
        self.path, self.reading, self.dialect = reading.path, reading, dialect
        self._rows = read_rows(raw, reading, dialect)
        self._samples = sample(self._rows)
        if not any(self._samples.values()):
            raise reading.error("the file is empty")
        self._start = Start("", 1, None, 0)

    @property
    def header(self) -> list[str] | None:
        return self._start.header

    @property
    def width(self) -> int:
        return self._start.width

    @property
    def first_rows(self) -> list[list[str]]:
        """Below the header."""
        start = self._start
        rows = self._samples[start.delimiter]
        return [fields for line, fields in rows if line >= start.line + bool(start.header)]

    @property
    def decimal(self) -> str | None:
        """The mark that the first rows show."""
        return decimal_mark(cell for row in (self.header or (), *self.first_rows) for cell in row)

    def begin(self, headings: Collection[str]) -> None:
        """Begin at the header that has one of these, or else where the values seem to begin."""
        if not self.begin_where(has_heading(headings)):
            self.begin_at_values()

    def begin_at_values(self) -> None:
        self._start = find_values(self.path, self._samples, self.dialect)

    def begin_where(self, is_header: Callable[[list[str]], bool]) -> bool:
        """Whether there is such a header."""
        found = find_header(self._samples, is_header)
        self._start = found or self._start
        return found is not None

    def drop_header(self) -> None:
        """It is a row of values after all, and so may those above it be."""
        rows = self._samples[self._start.delimiter]
        alike = (n for n, fields in rows if len(fields) == self.width and fields[0][:1] != "#")
        self._start = replace(self._start, line=next(alike, self._start.line), header=None)

    def begin_as_list(self, heading: str) -> None:
        """Each line is one text. The first may be this heading."""
        delimiter = WHOLE_LINES if WHOLE_LINES in self._samples else next(iter(self._samples))
        line, fields = self._samples[delimiter][0]
        self._start = Start(delimiter, line, fields if folded(fields[0]) == heading else None, 1)

    def title(self, column: int) -> str:
        named = self.header and self.header[column]
        return f"column {quote(named) if named else column + 1}"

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

    def cells(
        self,
        columns: Sequence[int],
        where: dict[int, str | float] | None = None,
        fill_down: bool | None = False,
    ) -> Cells:
        cells, blank = Cells(self, len(columns)), [""] * len(columns)
        left_out, suspects = Counter[str](), dict[int, int | None]()
        rows = self._body(left_out, [*columns, *(where or ())] if fill_down else ())
        line, fields = 0, []
        for line, fields in self._where(rows, where, fill_down is None) if where else rows:
            if (at := total_label(fields, where or ())) is not None:
                suspects[line] = at
            if len(fields) < self.width:
                cells.short[len(cells)] = len(fields)
            cells.lines.append(line)
            cells.text += blank if len(fields) < self.width else [fields[at] for at in columns]
            if len(cells.lines) > MAX_ROWS or len(cells.text) > MAX_MATRIX_ENTRIES:
                limits = f"{MAX_ROWS:,} rows or {MAX_MATRIX_ENTRIES:,} values"
                raise self.reading.error(f"past the limit of {limits}")
        if not all(fields) and self._only_the_last_lacks_a_name(fields, cells.lines):
            suspects.setdefault(line, None)
        if suspects and (totals := lines_of_totals(self._rows_at({*cells.lines}), suspects)):
            cells = cells.cut([row for row, line in enumerate(cells.lines) if line not in totals])
            left_out["row of totals"] = len(totals)
        if skipped := [f"{what} ({times:,})" for what, times in left_out.items() if times]:
            self.reading.skipped(f"skipped: {', '.join(skipped)}")
        if self._rows.guessed_code_page:
            check_code_page(" ".join(cells.text), self.path, self.reading.note)
        return cells

    def _only_the_last_lacks_a_name(self, last: list[str], lines: list[int]) -> bool:
        """A row's name is the text or the id with which the first row begins."""
        _, first = next(self._rows_at(lines[:1]))
        at, name = next((at, text) for at, text in enumerate(first) if text)
        is_id = any(map(is_identifier, (self.header or [])[at : at + 1]))
        if last[at : at + 1] != [""] or (is_numeral(name) and not is_id):
            return False
        return all(any(fields[at : at + 1]) for _, fields in self._rows_at({*lines[:-1]}))

    def _where(
        self, rows: Iterator[Row], where: dict[int, str | float], ask: bool
    ) -> Iterator[Row]:
        """Empty cells below a match may be what is left of merged ones."""
        kept, dropped, follows_a_match, doubtful = 0, 0, False, []
        for line, fields in rows:
            short = len(fields) < self.width
            if matches := short or all(_equal(fields[at], value) for at, value in where.items()):
                yield line, fields
            elif ask and follows_a_match and not all(fields[at] for at in where):
                doubtful.append(line)
            kept, dropped, follows_a_match = kept + matches, dropped + (not matches), matches
        cause = (
            "where drops it for an empty cell, which may once have been merged with the one above"
        )
        if doubtful and kept == 1:
            raise self.reading.error(f"{cause}; add fill_down = true or false", doubtful[0])
        if doubtful:
            self.reading.remark(f"line {doubtful[0]}: {cause}; fill_down = true keeps such rows")
        if dropped:
            self.reading.left_out(f"where leaves out {count(dropped, 'row')}")

    def _rows_at(self, lines: Collection[int]) -> Iterator[Row]:
        return (row for row in self._body(Counter()) if row[0] in lines)

    def _body(self, left_out: Counter[str], filled_down: Sequence[int] = ()) -> Iterator[Row]:
        start, blanks, previous = self._start, 0, []
        rows, width = self._rows.splits[start.delimiter](start.line), start.width
        above = sum(line < start.line for line, _ in self._samples[start.delimiter])
        left_out["line above the table"] = above
        header = next(rows)[1] if start.header else None
        needed = needed_columns(start.header) if start.header else width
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
            if needed <= len(fields) < width:
                fields += [""] * (width - len(fields))
            if filled_down and len(fields) >= width:
                for at in filled_down if previous else ():
                    fields[at] = fields[at] or previous[at]
                previous = fields
            yield line, fields

    def _check_extra_fields(self, line: int, fields: list[str]) -> None:
        if self.dialect.extra == "error":
            raise InputError(
                f"{self.path} line {line}: {len(fields)} fields, but the table has {self.width}; "
                'mend the header or, if it is the last that are spare, add extra = "ignore"'
            )


def _equal(cell: str, value: str | float) -> bool:
    if isinstance(value, str):
        return cell == value or normalize("NFC", cell) == normalize("NFC", value)
    try:
        return float(cell.replace(",", ".")) == value
    except ValueError:
        return False
