"""The run folder's allocation.csv: a row for each user and source."""

import re
from collections.abc import Iterable, Iterator
from itertools import repeat

from pydantic_core import to_json

from ..common.text import spreadsheet_text
from ..model.arrays import Floats
from ..model.problem import CONSUMERS, Allocation, Population, Problem

_ROWS_AT_ONCE = 100_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def columns_of(problem: Problem) -> list[str]:
    by_row = (key for key, quantity in problem.quantities.items() if quantity.lengths is None)
    return list(dict.fromkeys(key.removeprefix("source_") for key in by_row))


def totals_by_role(
    problem: Problem, allocation: Allocation
) -> Iterator[tuple[Population, dict[str, Floats]]]:
    """Each role's columns. Matrices are summed over subcarriers, or averaged."""
    quantities = {key: q for key, q in problem.quantities.items() if q.lengths is None}
    for role in CONSUMERS:
        totals = {
            key.removeprefix("source_"): quantities[key].totals(values)
            for key, values in allocation.items()
            if key in quantities and quantities[key].role == role and len(values)
        }
        if totals:
            yield problem.populations[role], totals


def allocation_csv(problem: Problem, allocation: Allocation) -> Iterator[str]:
    """Piece by piece. The csv module would take longer over ten million rows than the run did."""
    columns = columns_of(problem)
    yield _lines([("role", "row", "name", *map(_quoted, columns))])
    for population, totals in totals_by_role(problem, allocation):
        yield from _rows(population, [*map(totals.get, columns)])


def _rows(population: Population, columns: list[Floats | None]) -> Iterator[str]:
    role, given = population.role, population.names
    for first in range(0, population.size, _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        rows = [*map(str, range(population.size)[part])]
        names = (
            [_quoted(spreadsheet_text(name)) for name in given[part]]
            if given
            else map(f"{role}-".__add__, rows)
        )
        cells = (repeat("") if column is None else _texts(column[part]) for column in columns)
        yield _lines(zip(repeat(role), rows, names, *cells))


def _texts(numbers: Floats) -> list[str]:
    return to_json(numbers.tolist()).decode()[1:-1].split(",")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _lines(rows: Iterable[Iterable[str]]) -> str:
    return "\r\n".join(map(",".join, rows)) + "\r\n"
