"""A matrix in a table, without its header, its labels and its totals."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from ...common.errors import InputError, enumerate_some, quote
from .axes import counts_up, floats, is_axis, is_far_above, is_row_numbers, rises
from .cells import Cells
from .headings import is_frequency, is_identifier, is_time, words
from .numbers import MISSING, is_complex, is_numeral
from .request import Labels
from .totals import heads_totals

_SAMPLE = 60
"""The rows with which a first row or column is compared."""
_ASK_FOR_HEADER = "add header = true or header = false"


def without_labels(cells: Cells, given: Labels) -> Cells:
    """Where a first row or column of numbers may be labels or values, the scenario must say."""
    sheet, width = cells.sheet, cells.width
    if not len(cells):
        return cells
    margin = _empty_columns(cells)
    headed = (
        len(cells) > 1 and sheet.dialect.header is not False and _has_numeric_header(cells, margin)
    )
    header = cells.text[:width] if headed else sheet.header
    body = cells.cut(rows=range(1, len(cells))) if headed else cells
    labels = _label_columns(body, header, given, margin) if width > margin + 1 else []
    if not (kept := sorted({*range(margin, width)} - {*labels})):
        raise sheet.reading.error("none of its columns holds values; choose one with column = ...")
    names = ["the first column" if at == margin else sheet.title(at) for at in labels]
    if parts := ["the header"] * bool(header) + [enumerate_some(names)] * bool(names):
        sheet.reading.skipped(f"skipped {', and '.join(parts)}")
    return body.cut(columns=kept) if len(kept) < width else body


def _empty_columns(cells: Cells) -> int:
    """To the left of a table that does not begin in its sheet's first column."""
    header, width = cells.sheet.header, cells.width
    used = (at for at in range(width) if (header and header[at]) or any(cells.text[at::width]))
    return next(used, 0)


def _first_rows(cells: Cells, margin: int) -> list[list[str]]:
    starts = range(0, min(len(cells), _SAMPLE) * cells.width, cells.width)
    return [cells.text[start + margin : start + cells.width] for start in starts]


def _has_numeric_header(cells: Cells, margin: int) -> bool:
    """Only an empty corner, as pandas leaves it, puts that beyond doubt."""
    top, *below = _first_rows(cells, margin)
    corner = list(takewhile(lambda cell: not is_numeral(cell), top))
    numbers, rows = top[len(corner) :], [row[len(corner) :] for row in below]
    header, label = cells.sheet.header, below[0][0]
    is_label = label.isdecimal() or _is_text([label])
    is_corner = corner[:1] == [""] and is_label and not (header and header[margin])
    if is_corner and (rises(numbers) or numbers == ["0"]):
        return True
    if header:
        if len(numbers) < 4 or is_numeral(header[-1]) or not is_axis(numbers, rows):
            return False
        if not is_far_above(floats(numbers), floats([cell for row in rows for cell in row])):
            return False
        if cells.sheet.dialect.header:
            return True
    named = any(map(_names_an_axis, corner))
    if _counts_columns(numbers, rows) or (named and counts_up(numbers)):
        raise InputError(f"{cells.place(0)}: it counts, as a header might; {_ASK_FOR_HEADER}")
    if is_axis(numbers, rows) or (named and rises(numbers)):
        cause = "it runs as a header of frequencies might"
        raise InputError(f"{cells.place(0)}: {cause}; {_ASK_FOR_HEADER}")
    return False


def _names_an_axis(corner: str) -> bool:
    return bool(corner) and (is_identifier(corner) or any(map(is_frequency, words(corner))))


def _counts_columns(top: list[str], rows: list[list[str]]) -> bool:
    """pandas heads a single column with 0, and prints decimals that nobody would type."""
    if top == ["0"]:
        printed = (re.search(r"\.(0$|\d{5})", cell) for row in rows for cell in row)
        return all(map(_has_decimals, rows)) and any(printed)
    return counts_up(top) and len(top) > 2 and (top[0] == "0" or _has_decimals(rows[0][1:]))


def _label_columns(body: Cells, header: list[str] | None, given: Labels, first: int) -> list[int]:
    """`true` and `false` speak of the first column."""
    width, error = body.width, body.sheet.reading.error
    labels = {*map(body.sheet.index, given)} if isinstance(given, list) else set[int]()
    named = _named_as_labels(header, first) if header else set[int]()
    leading = True
    for at in range(first, width):
        may_be_text = leading or (header and len(body) > 1 and body.text[at][:1].isalpha())
        if at == first and isinstance(given, bool):
            labels |= {first} if given else set()
        elif at in named or (may_be_text and _is_text(body.text[at::width])):
            labels.add(at)
        leading &= at in labels
    values = [at for at in range(first, width) if at not in labels]
    odd = _unlike_the_others(header, values) if header and given in (None, True) else []
    if given is None and not labels and odd in ([], [first]):
        cause = "has a heading unlike the others'" if odd else _why_labels(body, header, first)
        if cause:
            remedy = "add labels = true or labels = false"
            raise error(f"its first column {cause}, as labels might; {remedy}")
    if header and odd:
        headings = enumerate_some(quote(header[at]) for at in odd)
        remedy = "list the columns that are no values in labels = [...], which may be empty"
        raise error(f"its headings are numbered alike, but for {headings}; {remedy}")
    return sorted(labels)


def _named_as_labels(header: list[str], first: int) -> set[int]:
    """`freq` heads frequencies, but `freq_a` beside `freq_b` heads values."""
    stems = Counter(stem for heading in header for stem in words(heading)[:1])

    def heads_labels(heading: str) -> bool:
        is_scale = (is_time(heading) or is_frequency(heading)) and stems[words(heading)[0]] == 1
        return is_scale or is_identifier(heading) or heads_totals(heading)

    return {at for at, name in enumerate(header) if (name or at == first) and heads_labels(name)}


def _unlike_the_others(header: list[str], columns: list[int]) -> list[int]:
    """Those without a number, where most headings differ in their number alone."""
    forms = {at: re.sub(r"[-+]?\d[\d.]*", "0", header[at]) for at in columns}
    numbered = [form for form in forms.values() if "0" in form]
    if len(numbered) < max(2, len(columns) / 2) or len(set(numbered)) > 1:
        return []
    return [at for at, form in forms.items() if "0" not in form]


def _why_labels(body: Cells, header: list[str] | None, first: int) -> str | None:
    left = body.text[first :: body.width]
    sample, rows = left[:_SAMPLE], [row[1:] for row in _first_rows(body, first)]
    rest = [cell for row in rows for cell in row]
    if counts_up(left) and _has_decimals([cell for row in rows[:2] for cell in row]):
        if len(left) > 2 or body.lines[0] > 1 or left[0] == "0":
            return "counts"
    elif (
        len(left) > 2
        and is_row_numbers(sample)
        and any(float(f"{x:.3g}") != x for x in floats(rest))
    ):
        return "counts"
    if all(cell.isdecimal() for cell in left) and len(set(left)) == len(left) > 1:
        decimals = all(_has_decimals([cell]) for cell in rest)
        if (header or decimals) and is_far_above(floats(left), floats(rest)):
            return "has whole numbers far above the rest"
        if decimals and any(re.search(r"[.,]0+$", cell) for cell in rest):
            return "alone is written without decimals"
    return "runs evenly" if is_axis(sample, list(zip(*rows, strict=True))) else None


def _is_text(cells: list[str]) -> bool:
    numbers = (is_numeral(c) or is_complex(c) or c.lower() in MISSING for c in cells)
    return bool(cells[0]) and not any(numbers)


def _has_decimals(cells: Sequence[str]) -> bool:
    return any(re.search(r"[.,eE]", cell) for cell in cells)
