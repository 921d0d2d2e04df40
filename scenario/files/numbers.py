"""Numbers as people write them, with a decimal point or comma, and digits in groups."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ...common.errors import quote
from ...model.arrays import Floats

MISSING = frozenset({"", "-", "\u2013", "none", "nan", "n/a", "#n/a", "na", "null"})

_SIGN = "[-+\u2212]?"
_SPACERS = " '\u00a0\u2009\u2019\u202f"
_NUMBER = re.compile(
    rf"{_SIGN}((\d{{1,3}}([{_SPACERS}]\d{{3}})+|[.,]?\d)[\d.,]*([eE][-+]?\d+)?|[iI]nf)"
)
_EITHER_WAY = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")
_COMPLEX = re.compile(r"\(?[-+]?[\d.][\d.eE]*(?:[-+][\d.eE]+){1,3}[ij]\)?")
_GROUPED = re.compile(
    rf"{_SIGN}[1-9]\d{{0,2}}(?P<spacer>[.,{_SPACERS}])\d{{3}}((?P=spacer)\d{{3}})*([.,]\d+)?"
)


class NotANumber(Exception):
    def __init__(self, at: int, cause: str) -> None:
        super().__init__(cause)
        self.at = at


def is_numeral(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(cell))


def is_ambiguous(cell: str) -> bool:
    """As 1,234 and 1.234 are."""
    return bool(_EITHER_WAY.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that is not ambiguous."""
    for cell in cells:
        marks = re.findall("[.,]", cell) if is_numeral(cell) else ()
        if marks and marks.count(marks[-1]) == 1 and not is_ambiguous(cell):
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
    if is_complex(text):
        raise NotANumber(at, f"{quote(cell)} is complex; save such responses as .npy or .mat")
    if mark is None and "," in text and is_ambiguous(text):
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
