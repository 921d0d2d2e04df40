"""Numbers as people write them, with a decimal point or comma, and digits in groups."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ...common.errors import quote
from ...model.arrays import Floats

MISSING = frozenset({"", "-", "\u2013", "none", "nan", "n/a", "#n/a", "na", "null"})
_NO_NUMBER = re.compile(
    r"-{2,}|\u2014|\?|<na>|n\.a\.?|nil|unknown|unavailable|#(div/0!|value!|num!|ref!|null!)",
    re.IGNORECASE,
)
_ANDROID_UNAVAILABLE = re.compile(r"-?2(\W?)147\1(?:483)\1(?:64[78])([.,]0+)?")
"""The largest or least integer of 32 bits, with its digits in groups or not."""

_SIGN = "[-+\u2212]?"
_SPACERS = " '\u00a0\u2009\u2019\u202f"
_NUMBER = re.compile(
    rf"{_SIGN}((\d{{1,3}}([{_SPACERS}]\d{{3}})+|[.,]?\d)[\d.,]*([eE][-+]?\d+)?|[iI]nf)"
)
_EITHER_WAY = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")
_GROUPED = re.compile(
    rf"{_SIGN}[1-9]\d{{0,2}}(?P<spacer>[.,{_SPACERS}])\d{{3}}((?P=spacer)\d{{3}})*([.,]\d+)?"
)


class NotANumber(Exception):
    def __init__(self, at: int, cause: str) -> None:
        super().__init__(cause)
        self.at = at


def is_numeral(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_no_reading(cell: str, *, radio: bool, decibels: bool, alone: bool) -> bool:
    """Whether it is what a logger writes where it has no number.

    In a matrix, and not `alone`, a very negative level stands for a gain of 0.
    """
    if not cell[-1:].isdigit():
        return bool(_NO_NUMBER.fullmatch(cell))
    if len(cell) < 3 or not (radio or decibels):
        return False
    if _ANDROID_UNAVAILABLE.fullmatch(cell):
        return True
    try:
        value = float(cell.replace(",", ".")) if decibels else 0
    except ValueError:
        return False
    return value >= 255 or (alone and (value <= -999 or (radio and value == -200)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that is not ambiguous, as 1,234 and 1.234 are."""
    for cell in cells:
        marks = re.findall("[.,]", cell) if is_numeral(cell) else ()
        if marks and marks.count(marks[-1]) == 1 and not _EITHER_WAY.fullmatch(cell):
            return marks[-1]
    return None


def parse_numbers(cells: Sequence[str], given: str | None, usual: str | None) -> Floats:
    """The decimal mark is the one given, the one that the cells show, or else the usual one."""
    joined = "".join(cells)
    if "," not in joined and "_" not in joined and "," not in (given, usual):
        with suppress(ValueError):
            return np.array(cells, float)
    mark = given or decimal_mark(cells) or usual
    return np.array([_parse(at, cell, mark) for at, cell in enumerate(cells)])


def _parse(at: int, cell: str, mark: str | None) -> float:
    text = cell.replace("\u2212", "-")
    if mark is None and "," in text and _EITHER_WAY.fullmatch(text):
        raise NotANumber(at, f'{quote(cell)} is ambiguous; add decimal = "," or decimal = "."')
    if (grouped := _GROUPED.fullmatch(text)) and grouped["spacer"] != (mark or "."):
        text = text.replace(grouped["spacer"], "")
    if is_numeral(cell) and ("." if mark == "," else ",") in text:
        cause = f"{quote(cell)} is no number if the decimal mark is {quote(mark or '.')}"
        raise NotANumber(at, cause)
    try:
        return float(text.replace(",", ".") if is_numeral(cell) else "")
    except ValueError:
        raise NotANumber(at, f"expected a number, not {quote(cell)}") from None
