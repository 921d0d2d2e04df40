"""Whether a row or a column of numbers looks like an axis of its matrix, and not like values."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...model.arrays import Floats

_FAR = 20
"""Numbers this many times all the others are suspected of being labels. A smaller factor would
catch more headers, and ask about more strong users."""
_FINE = 0.05
"""Carriers differ by less than this fraction. A larger one would ask about more flat channels."""


def counts_up(cells: Sequence[str]) -> bool:
    """Whether they are whole numbers that rise in equal steps."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return len(steps) == 1 and min(steps) > 0


def is_row_numbers(cells: Sequence[str]) -> bool:
    """0, 1, 2 or 1, 2, 3, however they are written."""
    values = floats(cells).tolist()
    return any(values == [*range(first, first + len(cells))] for first in (0, 1))


def rises(cells: Sequence[str]) -> bool:
    values = floats(cells)
    return len(values) == len(cells) > 1 and bool(np.all(values[1:] > values[:-1]))


@np.errstate(all="ignore")
def is_axis(cells: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether they run as frequencies do, and unlike the other rows.

    The more numbers there are, the less it takes, since chance and small examples explain less.
    """
    falls = rises(cells[::-1]) and floats(cells)[-1] > 0
    if not (falls or rises(cells)):
        return False
    values, rows = np.sort(floats(cells)), [floats(row) for row in others]
    rest = np.concatenate([np.zeros(0), *rows])
    even, is_round = _is_even(values), all(float(f"{value:.4g}") == value for value in values)
    above = bool(len(rest)) and values[values != 0].min() > rest.max()
    fine = values[1] - values[0] < _FINE * values[0] and (above or np.any(values % 1))
    if even and (fine or values[0] <= 0 <= rest.min(initial=0)):
        return True
    if (even or is_round) and is_far_above(values, rest):
        return True
    if falls or len(values) < 3:
        return False
    long, many = len(values) > 3, len(rows) > 1
    if above and ((even and (long or many)) or (is_round and long and many)):
        return True
    if long and _is_narrow(values) and not any(map(_is_narrow, rows)):
        return is_round or is_far_above(values, rest)
    return even and long and (many or len(values) > 5) and not any(map(_is_even, rows))


def is_far_above(values: Floats, rest: Floats) -> bool:
    """But for a first value of 0, as offsets have."""
    sizes = np.abs(values[values != 0])
    return bool(len(rest) and len(sizes) and sizes.min() > _FAR * np.abs(rest).max())


def floats(cells: Sequence[str]) -> Floats:
    """Of the cells that are plain numbers."""
    plain = (cell.replace(",", ".") for cell in cells)
    return np.array(
        [c for c in plain if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", c)], float
    )


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and bool(np.ptp(steps) <= 0.01 * abs(steps[0]))


def _is_narrow(values: Floats) -> bool:
    return len(values) > 0 and bool(np.ptp(values) < _FINE * np.abs(values).min())
