"""The rows and columns of a table that sum up others, and are no data."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

from .numbers import is_numeral
from .rows import Row

_ROUNDING = 2e-3
"""How far a printed total may be from the sum of the printed rows, as a fraction."""

_SUMS = (
    "total[est]?|sum|summ?a|(gesamt)?(summe|ergebnis)|gesamt|somme|totaal|razem|celkem|toplam"
    "|\u03c3|итого|всего|合计|合計|总计|総計|합계"
)
_MEANS = "average|avg|mean|median|mittelwert|moyenne|promedio|平均"
_SPREADS = r"count|min(imum)?|max(imum)?|std?\.? ?(dev)?|standard deviation|variance"
_QUICK_TEST = re.compile(rf"\b(sub-?)?({_SUMS}|{_MEANS}|{_SPREADS}|all|overall)\b")
_TOTAL = re.compile(rf"(grand |overall )?({_SUMS}|{_MEANS})( ?\(.*\))?[:.]?", re.IGNORECASE)
_SUBTOTAL = re.compile(r"sub-? ?totals?\b.*", re.IGNORECASE)
_PHRASE = re.compile(rf"(.+ )?({_SUMS}|{_MEANS}|all|overall)([ :].*)?", re.I | re.S)
"""It may as well be a name."""
_SPREAD = re.compile(rf"({_SPREADS})[:.]?", re.IGNORECASE)
"""It is a statistic only beside a total, since Max is a name too."""

Numbers = dict[int, float]
"""Of one row, by column."""


def heads_totals(heading: str) -> bool:
    """pandas calls its margins All."""
    return heading == "All" or bool(_TOTAL.fullmatch(heading))


def total_label(fields: list[str], ignored: Collection[int] = ()) -> int | None:
    """The column in which a row is called a total, or another statistic."""
    if len(fields) < 2 or not _QUICK_TEST.search(",".join(fields).lower()):
        return None
    candidates = list(enumerate(fields[: _end_of_label(fields)]))
    kinds = (_TOTAL, _SUBTOTAL, _PHRASE, _SPREAD)
    called = (at for kind in kinds for at, text in candidates if kind.fullmatch(text))
    return next((at for at in called if at not in ignored), None)


@dataclass
class _Sums:
    """Of some rows, by column."""

    sums: Counter[int] = field(default_factory=Counter)
    rows: int = 0

    def add(self, numbers: Numbers) -> None:
        self.sums.update(numbers)
        self.rows += 1

    def plus(self, rows: Iterable[Numbers]) -> Self:
        more = type(self)(self.sums.copy(), self.rows)
        for numbers in rows:
            more.add(numbers)
        return more

    def are(self, numbers: Numbers) -> bool:
        """Whether each of them is its column's sum or mean."""
        shares = (1, self.rows) if self.rows else ()
        return any(numbers.values()) and all(
            any(_close(x * share, self.sums[at]) for share in shares) for at, x in numbers.items()
        )

    def include(self, numbers: Numbers) -> bool:
        """Whether any of them is its column's sum."""
        return any(x and _close(x, self.sums[at]) for at, x in numbers.items())


class _Search:
    """It goes through a table's rows, and keeps the sums of those that are data."""

    def __init__(self) -> None:
        self._group, self._whole = _Sums(), _Sums()
        self._labelled: dict[int, tuple[int, str, Numbers]] = {}
        self._found: set[int] = set()
        # Of the rows since the last that was data:
        self._spreads: dict[int, Numbers] = {}
        self._unchecked: set[int] = set()
        self._has_total = False

    def data(self, *rows: Numbers) -> None:
        self._group = _Sums() if self._has_total else self._group
        for numbers in (*self._spreads.values(), *rows):
            self._group.add(numbers)
            self._whole.add(numbers)
        self._spreads, self._unchecked, self._has_total = {}, set(), False

    def nameless(self, line: int, numbers: Numbers) -> None:
        are_sums = all(self._whole.include({at: x}) for at, x in numbers.items())
        if numbers and are_sums and self._whole.rows > 1:
            self._found.add(line)

    def labelled(self, line: int, fields: list[str], at: int) -> None:
        label, numbers = fields[at], _numbers(fields)
        if _SPREAD.fullmatch(label):
            self._spreads[line] = numbers
            return
        self._labelled[line] = at, label, numbers
        if self._spreads and not self._has_total:
            self._settle_spreads(numbers)
        if _SUBTOTAL.fullmatch(label) or _sums_up(self._group, label, numbers):
            self._found.add(line)
            self._has_total = True
        elif _stands_alone(fields, at):
            self._unchecked.add(line)
            self._has_total |= self._whole.rows > 0

    def totals(self) -> set[int]:
        totals = self._found | self._unchecked
        for line, (_, label, numbers) in self._labelled.items():
            if self._whole.rows > 1 and _sums_up(self._whole, label, numbers):
                totals.add(line)
        values = {row[:2] for line, row in self._labelled.items() if line not in totals and row[0]}
        totals -= {line for line, row in self._labelled.items() if row[:2] in values}
        return totals | self._spreads.keys() if totals and self._has_total else totals

    def _settle_spreads(self, total: Numbers) -> None:
        """Those above a total are statistics if it leaves them out, and else data."""
        if self._whole.are(total) and not self._whole.plus(self._spreads.values()).are(total):
            self._found |= self._spreads.keys()
            self._spreads = {}
        else:
            self.data()


def lines_of_totals(rows: Iterable[Row], suspects: Mapping[int, int | None]) -> set[int]:
    """`suspects` has, by line, the column that calls the row a total, or None if it has no name.

    A total is the sum or the mean of its group of rows, or of all. One that ends the table is
    taken at its word. But a word that is a value of its column in one row is so in all.
    """
    search = _Search()
    for line, fields in rows:
        if (at := suspects.get(line)) is not None:
            search.labelled(line, fields, at)
        elif line in suspects:
            search.nameless(line, _numbers(fields))
        elif numbers := _numbers(fields):
            search.data(numbers)
    return search.totals()


def _end_of_label(fields: list[str]) -> int:
    """Text after the row's name and then its numbers is a remark, such as a grade of `average`."""
    filled = ((at, is_numeral(text)) for at, text in enumerate(fields) if text)
    numbers = (at for (_, before), (at, numeral) in pairwise(filled) if numeral and not before)
    return next(numbers, len(fields))


def _sums_up(rows: _Sums, label: str, numbers: Numbers) -> bool:
    """Beside a plain total, other columns may hold anything."""
    is_total = "total" in label.lower() or re.fullmatch(_SUMS, label.rstrip(":").lower())
    return rows.are(numbers) or bool(is_total and rows.rows > 1 and rows.include(numbers))


def _stands_alone(fields: list[str], at: int) -> bool:
    """Whether a row is plainly called a total, and has no name beside that."""
    texts = sum(bool(text) and not is_numeral(text) for text in fields)
    is_grade = all(fields) and re.search(_MEANS, fields[at], re.IGNORECASE)
    return bool(_TOTAL.fullmatch(fields[at])) and (at == 0 or (texts == 1 and not is_grade))


def _numbers(fields: list[str]) -> Numbers:
    numbers = {}
    for at, text in enumerate(fields):
        with suppress(ValueError):
            numbers |= {at: float(text.replace(",", "."))} if is_numeral(text) else {}
    return numbers


def _close(printed: float, exact: float) -> bool:
    return math.isclose(printed, exact, rel_tol=_ROUNDING)
