"""The rows of a table that sum up others, and are no data."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress

from .headings import MAYBE_TOTAL, SUBTOTAL, TOTAL
from .numbers import is_numeral
from .rows import Row

_ROUNDING = 2e-3
"""How far a printed total may be from the sum of the printed rows, as a fraction."""

Sums = dict[int, float]


def total_label(fields: list[str], ignored: Collection[int] = ()) -> int | None:
    """The column in which a row is called a total."""
    if len(fields) < 2 or not MAYBE_TOTAL.search("".join(fields).lower()):
        return None
    called = (at for at, f in enumerate(fields) if TOTAL.fullmatch(f) or SUBTOTAL.fullmatch(f))
    return next((at for at in called if at not in ignored), None)


def lacks_its_name(fields: list[str], first: list[str]) -> bool:
    """Whether a row is blank where the first row begins with text."""
    at = next(at for at, field in enumerate(first) if field)
    return at < len(fields) and not fields[at] and not is_numeral(first[at])


def lines_of_totals(rows: Iterable[Row], suspects: dict[int, int | None]) -> set[int]:
    """`suspects` has, by line, the column that calls the row a total, or None if it has no name.

    Those that end the table are taken at their word, unless the word is a value of its column.
    Any other must be the sum of its group, or of all rows.
    """
    group, whole, found, since_data = Counter(), Counter(), set(), []
    doubtful: dict[int, Sums] = {}
    data = 0
    for line, fields in rows:
        numbers = _numbers(fields)
        if line not in suspects:
            group.update(numbers)
            whole.update(numbers)
            data, since_data = data + 1, []
        elif (at := suspects[line]) is None:
            if data > 1 and numbers and _matches(numbers, whole) == len(numbers):
                found.add(line)
        elif fields[at].lower().startswith("sub") or _matches(numbers, group):
            found.add(line)
            group = Counter()
        else:
            doubtful[line] = numbers
            since_data += [line] * bool(TOTAL.fullmatch(fields[at]))
    found |= {line for line, numbers in doubtful.items() if data > 1 and _matches(numbers, whole)}
    categories = {suspects[line] for line in doubtful.keys() - found - set(since_data)}
    ending = (n for n in since_data if suspects[n] == 0 or (data and suspects[n] not in categories))
    return found | set(ending)


def _numbers(fields: list[str]) -> Sums:
    numbers = {}
    for at, field in enumerate(fields):
        with suppress(ValueError):
            numbers |= {at: float(field.replace(",", "."))} if is_numeral(field) else {}
    return numbers


def _matches(numbers: Sums, sums: Counter[int]) -> int:
    """In how many columns."""
    return sum(
        bool(x) and math.isclose(x, sums[at], rel_tol=_ROUNDING) for at, x in numbers.items()
    )
