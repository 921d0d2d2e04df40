"""A matrix in a table, without its header and the labels of its rows."""

import re
from itertools import pairwise

from ...common.errors import InputError
from .numbers import MISSING, is_numeral
from .sheets import Cells
from .sniffing import folded

_LABELS = ("", "#", "id", "index", "link", "name", "no", "node", "row", "ue", "user")


def without_labels(cells: Cells, labelled: bool | None) -> Cells:
    """A first row or column like 1, 2, 3 may be labels or values, so the scenario must say."""
    sheet, width, text = cells.sheet, cells.width, cells.text
    if width == 1 or not text:
        return _cut(cells, top=False, left=False)
    top, left = text[:width], text[::width]
    fractions = any(re.search(r"[.,eE]", cell) for cell in text[width + 1 : 2 * width])
    corner = folded((sheet.header or top)[0]) in _LABELS
    headed = False
    if not sheet.header and sheet.dialect.header is None and len(cells) > 1:
        headed = top[0] == "" and _counts_up(top[1:])
        numbered = _counts_up(top) and width > 2 and (top[0] == "0" or fractions)
        if not headed and (numbered or (corner and _counts_up(top[1:]))):
            cause = "it counts, as a header might; add header = true or header = false"
            raise InputError(f"{cells.place(0)}: {cause}")
    if labelled is None:
        labelled = corner or not any(is_numeral(c) or c.lower() in MISSING for c in left)
        labelled &= bool(sheet.header or headed or top[0])
        long_enough = len(left) > (1 if sheet.header else 2)
        if not labelled and fractions and _counts_up(left) and long_enough:
            cause = "its first column counts, as labels might; add labels = true or labels = false"
            raise InputError(f"{sheet.path}: {cause}")
    return _cut(cells, top=headed, left=labelled)


def _counts_up(cells: list[str]) -> bool:
    """Whether they are whole numbers that rise in equal steps."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return len(steps) == 1 and min(steps) > 0


def _cut(cells: Cells, *, top: bool, left: bool) -> Cells:
    sheet, width = cells.sheet, cells.width
    if parts := ["the header"] * bool(top or sheet.header) + ["the first column"] * left:
        sheet.note(f"{sheet.path}: skipped {', and '.join(parts)}")
    if not (top or left):
        return cells
    text = [cell for at, cell in enumerate(cells.text[top * width :]) if at % width or not left]
    short = {row - top: fields for row, fields in cells.short.items()}
    return Cells(sheet, width - left, cells.lines[top:], text, short)
