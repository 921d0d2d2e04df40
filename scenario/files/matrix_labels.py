"""A matrix in a table, without its header, its labels and its totals."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...common.errors import InputError, enumerate_some
from .headings import TOTAL, is_frequency, is_identifier, is_time
from .numbers import MISSING, is_numeral
from .sheets import Cells

_FAR = 20
"""Numbers this many times all the others are suspected of being labels. A smaller factor would
catch more headers, and ask about more strong users."""


def without_labels(cells: Cells, labelled: bool | None) -> Cells:
    """Where a first row or column of numbers may be labels or values, the scenario must say."""
    sheet = cells.sheet
    headed = cells.width > 1 and len(cells) > 1 and _has_numeric_header(cells)
    header = cells.text[: cells.width] if headed else sheet.header
    body = cells.cut(rows=range(1, len(cells))) if headed else cells
    labels = _label_columns(body, header, labelled) if cells.width > 1 and len(body) else []
    if len(labels) == cells.width:
        raise sheet.reading.error("none of its columns holds values; choose one with column = ...")
    names = ["the first column" if at == 0 else sheet.title(at) for at in labels]
    if parts := ["the header"] * bool(header) + [enumerate_some(names)] * bool(names):
        sheet.reading.skipped(f"skipped {', and '.join(parts)}")
    return body.cut(columns=sorted({*range(cells.width)} - {*labels})) if labels else body


def _has_numeric_header(cells: Cells) -> bool:
    sheet, width = cells.sheet, cells.width
    if sheet.header or sheet.dialect.header is not None:
        return False
    top, below = cells.text[:width], cells.text[width : 60 * width]
    if top[0] == "" and (_counts_up(top[1:]) or _is_axis(top[1:], below, cornered=True)):
        return True
    corner = not is_numeral(top[0]) and (is_identifier(top[0]) or is_frequency(top[0]))
    numbered = _counts_up(top) and width > 2 and (top[0] == "0" or _fractions(below[1:width]))
    if numbered or (corner and _counts_up(top[1:])):
        cause = "it counts, as a header might"
    elif _is_axis(top[not is_numeral(top[0]) :], below, cornered=corner):
        cause = "it runs as a header of frequencies might"
    else:
        return False
    raise InputError(f"{cells.place(0)}: {cause}; add header = true or header = false")


def _label_columns(body: Cells, header: list[str] | None, labelled: bool | None) -> list[int]:
    """`labelled` speaks of the first column alone."""
    width, columns = body.width, []
    for at in range(width):
        heading = header[at] if header else None
        named = heading is not None and _heads_no_values(heading) and (at == 0 or heading != "")
        if at == 0 and labelled is not None:
            columns += [0] * labelled
        elif named or (_is_text(body.text[at::width]) and at == len(columns)):
            columns.append(at)
    if labelled is None and not columns and (cause := _why_labels(body, header)):
        cause = f"its first column {cause}, as labels might; add labels = true or labels = false"
        raise body.sheet.reading.error(cause)
    return columns


def _heads_no_values(heading: str) -> bool:
    of_rows = is_identifier(heading) or is_time(heading) or is_frequency(heading)
    return of_rows or bool(TOTAL.fullmatch(heading)) or heading == "All"


def _why_labels(body: Cells, header: list[str] | None) -> str | None:
    width = body.width
    left = body.text[::width]
    rest = [cell for at, cell in enumerate(body.text[: 60 * width]) if at % width]
    if (
        _fractions(rest[: 2 * width - 2])
        and _counts_up(left)
        and len(left) > 1 + (body.lines[0] == 1)
    ):
        return "counts"
    if header and width > 2:
        first, *others = (re.sub(r"[-+]?[\d.]+", "0", heading) for heading in header)
        if len(set(others)) == 1 and "0" in others[0] and first != others[0]:
            return "has a heading unlike the others'"
    if all(cell.isdecimal() for cell in left) and len(set(left)) == len(left) > 1:
        decimals = all(_fractions([cell]) for cell in rest)
        if (header or decimals) and _far_above(_floats(left), rest):
            return "has whole numbers far above the rest"
        if decimals and any(re.search(r"[.,]0+$", cell) for cell in rest):
            return "alone is written without decimals"
    return "runs evenly" if _is_axis(left, rest, cornered=False) else None


def _is_text(cells: list[str]) -> bool:
    return bool(cells[0]) and not any(is_numeral(c) or c.lower() in MISSING for c in cells)


def _fractions(cells: Sequence[str]) -> bool:
    return any(re.search(r"[.,eE]", cell) for cell in cells)


def _counts_up(cells: list[str]) -> bool:
    """Whether they are whole numbers that rise in equal steps."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return len(steps) == 1 and min(steps) > 0


@np.errstate(all="ignore")
def _is_axis(cells: list[str], others: list[str], *, cornered: bool) -> bool:
    """Whether they run as frequencies do: in even, fine steps, or round and far above the rest."""
    values = _floats(cells)
    values = values[::-1] if len(values) and values[0] > values[-1] > 0 else values
    steps = np.diff(values)
    if len(values) < max(len(cells), 2) or not np.all(steps > 0):
        return False
    even = len(steps) > 1 and np.ptp(steps) <= 0.01 * steps[0]
    fine = steps[0] < 0.05 * values[0] or (values[0] <= 0 <= _floats(others).min(initial=0))
    is_round = all(float(f"{value:.4g}") == value for value in values)
    return cornered or bool(even and fine) or ((even or is_round) and _far_above(values, others))


def _far_above(values: np.ndarray, others: list[str]) -> bool:
    """But for a first value of 0, as offsets have."""
    rest = np.abs(_floats(others))
    return bool(
        len(rest) and len(values) > 1 and np.abs(values[values != 0]).min() > _FAR * rest.max()
    )


def _floats(cells: list[str]) -> np.ndarray:
    """Of the cells that are plain numbers."""
    plain = (cell.replace(",", ".") for cell in cells)
    return np.array(
        [c for c in plain if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", c)], float
    )
