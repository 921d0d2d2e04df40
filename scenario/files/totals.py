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
_PHRASE = re.compile(rf"(.+ )?({_SUMS}|{_MEANS}|all|overall)([ :].*)?", re.IGNORECASE)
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
    for kind in (_TOTAL, _SUBTOTAL, _PHRASE, _SPREAD):
        for at, text in enumerate(fields):
            if kind.fullmatch(text) and at not in ignored and not _is_a_remark(fields, at):
                return at
    return None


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


def lines_of_totals(rows: Iterable[Row], suspects: Mapping[int, int | None]) -> set[int]:
    """`suspects` has, by line, the column that calls the row a total, or None if it has no name.

    A total is the sum or the mean of its group of rows, or of all. One that ends the table is
    taken at its word. But a word that is a value of its column in one row is so in all.
    """
    group, whole, found = _Sums(), _Sums(), set[int]()
    labels: dict[int, tuple[int, str]] = {}
    doubtful: dict[int, Numbers] = {}
    spreads: dict[int, Numbers] = {}
    closing, closed = set[int](), False
    for line, fields in rows:
        numbers, at = _numbers(fields), suspects.get(line)
        if at is None and line in suspects:
            if whole.rows > 1 and numbers and all(whole.include({c: numbers[c]}) for c in numbers):
                found.add(line)
        elif at is None:
            for data in (*spreads.values(), numbers) if numbers else ():
                group = _Sums() if closed else group
                group.add(data)
                whole.add(data)
                spreads, closing, closed = {}, set(), False
        elif _SPREAD.fullmatch(fields[at]):
            spreads[line] = numbers
        else:
            labels[line], doubtful[line] = (at, fields[at]), numbers
            if spreads and not closed:
                if whole.are(numbers) and not whole.plus(spreads.values()).are(numbers):
                    found |= spreads.keys()
                else:
                    group, whole = group.plus(spreads.values()), whole.plus(spreads.values())
                spreads = {}
            if _SUBTOTAL.fullmatch(fields[at]) or _sums_up(group, fields[at], numbers):
                found.add(line)
                closed = True
            elif _stands_alone(fields, at):
                closing.add(line)
                closed = closed or whole.rows > 0
    if whole.rows > 1:
        found |= {n for n, numbers in doubtful.items() if _sums_up(whole, labels[n][1], numbers)}
    values = {labels[line] for line in labels.keys() - found - closing}
    values = {(at, word) for at, word in values if at > 0}
    totals = {line for line in found | closing if labels.get(line) not in values}
    return totals | (spreads.keys() if closed and totals else set())


def _is_a_remark(fields: list[str], at: int) -> bool:
    """Whether a field comes after the row's name and then its numbers, as a grade does."""
    numerals = [is_numeral(text) for text in fields[:at] if text]
    return (False, True) in pairwise(numerals)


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
