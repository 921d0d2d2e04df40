"""Some columns of a table, as text, and the numbers that they hold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import InputError
from ...common.text import count
from ...model.arrays import Floats
from .numbers import MISSING, NotANumber, decimal_mark, is_ambiguous, parse_numbers

if TYPE_CHECKING:
    from .contents import Grid
    from .sheets import Sheet

SKIP_HINT = 'missing = "skip" drops such rows'


@dataclass
class Cells:
    sheet: "Sheet"
    width: int
    lines: list[int] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    """Row after row."""
    short: dict[int, int] = field(default_factory=dict)
    """For each row that lacks fields, how many it has. It is unknown which, so none is read."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def path(self) -> Path:
        return self.sheet.path

    def place(self, row: int) -> str:
        return f"{self.path} line {self.lines[row]}"

    def blanks(self) -> list[int]:
        """Their places in `text`."""
        return [at for at, cell in enumerate(self.text) if cell.lower() in MISSING]

    def gaps(self) -> set[int]:
        return {at // self.width for at in self.blanks()}

    def gap_cause(self, row: int, what: str) -> str:
        if row not in self.short:
            return f"{self.place(row)}: {what} lacks a value"
        fields = f"{count(self.short[row], 'field')} where the table has {self.sheet.width}"
        return f"{self.place(row)}: {fields}, as in {count(len(self.short), 'row')} in all"

    def complete_rows(self, missing: str, what: str) -> list[int]:
        """The others are an error, unless `missing` says to skip them."""
        if (gaps := self.gaps()) and missing != "skip":
            raise InputError(f"{self.gap_cause(min(gaps), what)}; {SKIP_HINT}")
        if gaps:
            self.sheet.reading.skipped(
                f"skipped {len(gaps):,} of {len(self):,} rows that lack a value"
            )
        return [row for row in range(len(self)) if row not in gaps]

    def column(self, at: int) -> "Cells":
        return Cells(self.sheet, 1, self.lines, self.text[at :: self.width], self.short)

    def cut(
        self, rows: Sequence[int] | None = None, columns: Sequence[int] | None = None
    ) -> "Cells":
        rows = range(len(self)) if rows is None else rows
        columns = range(self.width) if columns is None else columns
        text = [self.text[row * self.width + at] for row in rows for at in columns]
        short = {new: self.short[row] for new, row in enumerate(rows) if row in self.short}
        return Cells(self.sheet, len(columns), [self.lines[row] for row in rows], text, short)

    def with_text(self, places: Iterable[int], cell: str) -> "Cells":
        text = self.text.copy()
        for at in places:
            text[at] = cell
        return replace(self, text=text)

    def filled(self, rows: Iterable[int], value: float) -> "Cells":
        return self.with_text(
            (row * self.width for row in rows if row not in self.short), f"{value:.0e}"
        )

    def numbers(self, rows: Sequence[int]) -> Floats:
        text, width = self.text, self.width
        if len(rows) < len(self):
            text = [cell for row in rows for cell in text[row * width : (row + 1) * width]]
        given, usual = self.sheet.dialect.decimal, self.sheet.decimal
        try:
            numbers = parse_numbers(text, given, usual)
        except NotANumber as error:
            raise InputError(f"{self.place(rows[error.at // width])}: {error}") from None
        doubtful = None if given or usual else next(filter(is_ambiguous, text), None)
        if doubtful and not decimal_mark(text):
            remedy = 'if its point groups digits, add decimal = ","'
            self.sheet.reading.remark(f"took {doubtful} for a fraction; {remedy}")
        return numbers.reshape(-1, width)


def refuse_gaps(values: "Cells | Grid", what: str) -> None:
    if gaps := values.gaps():
        raise InputError(values.gap_cause(min(gaps), what))
