"""Where a table begins in its file, and what separates its fields."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

from ...common.errors import InputError
from .headings import folded
from .numbers import MISSING, is_complex, is_numeral
from .request import Dialect
from .rows import WHOLE_LINES, Row, Rows

_HEAD = 60
"""The rows in which a table must begin."""

Samples = Mapping[str, list[Row]]
"""By delimiter, the first rows that are not empty."""


@dataclass(frozen=True)
class Start:
    delimiter: str
    line: int
    """Of the header, or else of the first values."""
    header: list[str] | None
    width: int


def sample(rows: Rows) -> Samples:
    filled = ((row for row in split(None) if any(row[1])) for split in rows.splits.values())
    return {mark: list(islice(some, _HEAD)) for mark, some in zip(rows.splits, filled, strict=True)}


def _trimmed(fields: list[str]) -> list[str]:
    return fields[: max((at + 1 for at, field in enumerate(fields) if field), default=0)]


def _headings(fields: list[str], below: list[Row]) -> list[str]:
    """numpy puts a # before its header, but a column of row numbers may be called # too."""
    first, *others = _trimmed(fields)
    marked = first == "#" and others and not is_numeral(others[0])
    return others if marked and all(len(f) <= len(others) for _, f in below) else [first, *others]


def has_heading(names: Collection[str]) -> Callable[[list[str]], bool]:
    wanted = {folded(mark + name) for name in names for mark in ("", "# ", "#")}
    return lambda fields: not wanted.isdisjoint(map(folded, fields))


def find_header(samples: Samples, is_header: Callable[[list[str]], bool]) -> Start | None:
    """The row that has the headings, and not a title above it with the same word."""
    starts = [
        Start(delimiter, line, header, len(header))
        for delimiter, rows in samples.items()
        for at, (line, fields) in enumerate(rows)
        if is_header(header := _headings(fields, rows[at + 1 :][-1:]))
    ]

    def score(start: Start) -> tuple[bool, bool, bool, int]:
        below = [fields for line, fields in samples[start.delimiter] if line > start.line]
        heads_values = bool(below) and not is_header(below[0])
        fits = sum(len(_trimmed(f)) <= start.width <= len(f) for f in below) > len(below) / 2
        several = start.width > 1 and (fits or start.delimiter != " ")
        return heads_values, several and fits, several, -start.line

    best = max(starts, key=score, default=None)
    if best and best.width == 1 and WHOLE_LINES in samples:
        alone = Start(WHOLE_LINES, best.line, best.header, 1)
        return alone if alone in starts else best
    return best


def find_values(path: Path, samples: Samples, dialect: Dialect) -> Start:
    """The first row that looks like the rest, and so is neither a title nor a header."""
    delimiter = _delimiter(path, samples, dialect)
    rows = samples[delimiter]
    width = _most_common([len(_trimmed(fields)) for _, fields in rows])
    numerals = _most_common([sum(map(_could_be_a_number, fields)) for _, fields in rows])

    def is_heading(row: Row) -> bool:
        words = [field for field in row[1] if field and not _could_be_a_number(field)]
        numbers = sum(any(map(str.isdigit, field)) for field in row[1] if field not in words)
        return bool(words) and (len(_trimmed(row[1])) != width or 2 * numbers < numerals)

    above = list(takewhile(is_heading, rows[:-1]))
    first, header = rows[len(above)], _unless_comment(above[-1][1], delimiter) if above else []
    if width <= len(header) <= max(width, len(first[1])) and dialect.header is not False:
        return Start(delimiter, above[-1][0], header[:width], width)
    if dialect.header and first is not rows[-1] and len(_trimmed(first[1])) == width:
        return Start(delimiter, first[0], first[1][:width], width)
    return Start(delimiter, first[0], None, width)


def _unless_comment(fields: list[str], delimiter: str) -> list[str]:
    """The words of a comment are no headings, unless they are numbered, as in `# id sc0 sc1`."""
    header = _trimmed(fields)
    if delimiter != " " or header[0][:1] not in ("#", "%"):
        return header
    return header[len(header[0]) == 1 :] if header[-1][-1].isdigit() else []


def _could_be_a_number(field: str) -> bool:
    """A number with a typo counts, so that it is refused and not skipped as a title."""
    if field.casefold() in MISSING or is_numeral(field) or is_complex(field):
        return bool(field)
    return field[0].isdigit() and not re.search(r"[^\W\d]{3}|Hz", field)


def _most_common(counts: list[int]) -> int:
    return Counter(reversed(counts)).most_common(1)[0][0]


def _delimiter(path: Path, samples: Samples, dialect: Dialect) -> str:
    """The one that makes rows of one length, with most numbers."""
    if WHOLE_LINES not in samples:
        return next(iter(samples))
    if _has_one_column_of_decimals(path, samples, dialect):
        return WHOLE_LINES

    def score(delimiter: str) -> tuple[bool, float]:
        rows = [fields for _, fields in samples[delimiter]]
        width = _most_common([*map(len, rows)] or [0])
        alike = [fields for fields in rows if len(fields) == width]
        numeric = [is_numeral(cell) for fields in alike for cell in fields if cell]
        return width > 1 and 2 * len(alike) >= len(rows), sum(numeric) / (len(numeric) or 1)

    return max([WHOLE_LINES, *samples], key=score)


def _has_one_column_of_decimals(path: Path, samples: Samples, dialect: Dialect) -> bool:
    """Whether lines like 3,5 are one number each, and not two."""
    lines = [fields[0] for _, fields in samples[WHOLE_LINES]]
    numbers = [line for line in lines if line[:1] in "+-\u2212" or line[0].isdigit()]
    if not numbers or not all(re.fullmatch(r"\W?\d+(,\d+([eE][-+]?\d+)?)?", n) for n in numbers):
        return False
    heading = lines[: lines.index(numbers[0])][-1:]
    unsplit = [fields for _, fields in samples[","] if len(fields) == 1 and is_numeral(fields[0])]
    if dialect.decimal or unsplit or heading:
        return dialect.decimal == "," or bool(unsplit) or any("," not in h for h in heading)
    cause = 'could be one number or two; add decimal = "," or decimal = "."'
    raise InputError(f"{path} line {samples[WHOLE_LINES][0][0]}: {numbers[0]} {cause}")
