"""A table of a scenario: a set of checked columns, with a row for each agent."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...common.errors import InputError, quote, unknown
from ...common.limits import (
    LARGEST,
    LONGEST_DELAY,
    MAX_NAME_LENGTH,
    MAX_ROWS,
    SHORTEST_PERIOD,
    SMALLEST,
)
from ...model.arrays import Floats
from ..document import Document
from .columns import Column

_TIMING = {
    "period": (SHORTEST_PERIOD, LONGEST_DELAY),
    "latency": (0, LONGEST_DELAY),
    "buffer": (0, LARGEST),
}


class Table:
    def __init__(
        self, document: Document, name: str, most_rows: int = MAX_ROWS, wide: str = ""
    ) -> None:
        """`wide` is a key that seldom has one number a row."""
        if name not in document.content:
            raise document.error(name, f"the table [{name}] is missing")
        keys = (*document.tables[name], "name", "count")
        given = document.keyed(name, document.content[name], keys)
        self._document = document
        self._name = name
        kinds = (
            Column(document, f"{name}.utility", given["utility"]) if "utility" in given else None
        )
        self._columns = {
            key: kinds
            if kinds and key == "utility"
            else Column(document, f"{name}.{key}", _as_rows(key, value), kinds)
            for key, value in given.items()
            if key != "count"
        }
        self._orient_rows(given.get("count"), wide)
        self._skip_gaps()
        self._arrange_pairs()
        self.rows = self._count_rows(given.get("count"), most_rows)
        self._resolved: dict[str, Any] = {"count": self.rows}
        document.resolved[name] = self._resolved

    def __contains__(self, key: str) -> bool:
        return key in self._columns

    def is_needless(self, key: str) -> bool:
        """Whether the column is empty throughout, and no row needs it."""
        return self._column(key).is_needless

    def error(self, key: str, cause: object, row: int | None = None) -> InputError:
        if key in self:
            return self._columns[key].error(cause, row)
        return self._document.error(f"{self._name}.{key}", cause)

    def numbers(
        self, key: str, default: float | None = None, *, zero: bool = False, most: float = LARGEST
    ) -> Floats:
        """One positive number a row; `zero` allows 0 too."""
        if key not in self and default is not None:
            return np.full(self.rows, default)
        matrix = self._checked(key, zero, most)
        if matrix.shape[1] != 1:
            raise self.error(key, f"expected one number a row, not {matrix.shape[1]}")
        numbers = matrix[:, 0]
        self._resolved[key] = numbers[0] if np.all(numbers == numbers[0]) else numbers
        return numbers

    def initial(self, key: str, role: str) -> None:
        """Record where this role's prices or rates start, if the table says."""
        if key in self:
            self._document.initial[role] = self.numbers(key, zero=True)

    def timing(self, *roles: str) -> None:
        """Record this table's columns for free mode, which hold for the agents of these roles."""
        for key, (least, most) in _TIMING.items():
            if key in self:
                column = self.numbers(key, zero=not least, most=most)
                for row in np.flatnonzero(column < least).tolist():
                    raise self.error(key, f"expected {least:g} or more, not {column[row]:g}", row)
                self._document.timing |= {(role, key): column for role in roles}

    def matrix(self, key: str) -> Floats:
        """A row of numbers, none negative, for each row."""
        self._resolved[key] = matrix = self._checked(key, True, LARGEST)
        return matrix

    def coordinates(self, key: str) -> Floats:
        """One number a row, of either sign."""
        matrix = self._column(key).matrix(self.rows)
        for row in np.flatnonzero(
            ~np.all(np.abs(matrix) <= LARGEST, axis=1) | (matrix.shape[1] > 1)
        ):
            raise self.error(key, f"expected one number, of at most {LARGEST:g}", int(row))
        return matrix[:, 0]

    def texts(self, key: str) -> list[str]:
        values = self._values(key)
        if set(map(type, values)) == {str} and all(map(_is_a_name, set(values))):
            return list(values)
        return [self._text(key, value, row) for row, value in enumerate(values)]

    def choices(self, key: str, known: Collection[str], default: str | None = None) -> list[str]:
        if key not in self and default is not None:
            return [default] * self.rows
        texts = self.texts(key)
        for text in (distinct := dict.fromkeys(texts)):
            if text not in known:
                cause = unknown(key.replace("_", " "), text, known)
                raise self.error(key, cause, texts.index(text))
        self.resolve(key, texts[0] if len(distinct) == 1 else texts)
        if self.rows > MAX_ROWS and self._columns[key].is_drawn:
            # No file holds so many texts, and the seed draws them again.
            self._resolved[key] = self._document.content[self._name][key]
        return texts

    def flags(self, key: str, default: bool) -> list[bool]:
        if key not in self:
            return [default] * self.rows
        flags = []
        for row, value in enumerate(self._values(key)):
            text = str(value).lower()
            if text not in ("true", "false"):
                raise self.error(key, f"expected true or false, not {quote(value)}", row)
            flags.append(text == "true")
        self.resolve(key, flags)
        return flags

    def routes(self) -> list[list[str]]:
        """The link names of each row. In a file, semicolons separate them."""
        return [self._route("route", value, row) for row, value in enumerate(self._values("route"))]

    def route_sets(self) -> list[list[list[str]]]:
        """The routes of each row. In a file, a vertical bar separates them."""
        sets = []
        for row, value in enumerate(self._values("routes")):
            if isinstance(value, str) and self._columns["routes"].from_file:
                value = value.split("|")
            if not isinstance(value, list | tuple):
                raise self.error("routes", f"expected a list of routes, not {quote(value)}", row)
            sets.append([self._route("routes", route, row) for route in value])
        return sets

    def names(self, *, unique: bool = False) -> list[str] | None:
        if "name" not in self:
            return None
        names = self.texts("name")
        first_row: dict[str, int] = {}
        for row, name in enumerate(names):
            if unique and first_row.setdefault(name, row) != row:
                raise self.error("name", f"the name {quote(name)} is repeated", row)
        self.resolve("name", names)
        return names

    def resolve(self, key: str, value: Sequence[Any] | Floats) -> None:
        """Record a column's final value for the run folder's copy of the scenario."""
        self._resolved[key] = value

    def _column(self, key: str) -> Column:
        if key not in self:
            raise self.error(key, "this key is missing")
        return self._columns[key]

    def _values(self, key: str) -> list[Any]:
        return self._column(key).values(self.rows)

    def _text(self, key: str, value: Any, row: int) -> str:
        if type(value) not in (str, int) or not _is_a_name(str(value)):
            cause = f"expected text of 1 to {MAX_NAME_LENGTH} characters, not {quote(value)}"
            raise self.error(key, cause, row)
        return str(value)

    def _route(self, key: str, value: Any, row: int) -> list[str]:
        if isinstance(value, str) and self._columns[key].from_file:
            value = [part.strip() for part in value.split(";")]
        if not isinstance(value, list | tuple):
            raise self.error(key, f"expected a list of links, not {quote(value)}", row)
        return [self._text(key, link, row) for link in value]

    def _checked(self, key: str, zero: bool, most: float) -> Floats:
        matrix = self._column(key).matrix(self.rows)
        wrong = ~((matrix >= SMALLEST) & (matrix <= most) | (zero & (matrix == 0)))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            value = matrix[row, column]
            if value > 0 and np.isfinite(value):
                expected = f"a number from {SMALLEST:g} to {most:g}"
            else:
                expected = "a finite number, 0 or more" if zero else "a finite, positive number"
            raise self.error(key, f"expected {expected}, not {value:g}", int(row))
        return matrix

    def _orient_rows(self, count: Any, wide: str) -> None:
        """MATLAB has no lists: a single row is one agent's, or has a value for each agent."""
        stated = [count, *(c.length for c in self._columns.values() if not c.was_row)]
        lengths = [length for length in stated if length is not None]
        for key, column in self._columns.items():
            if column.was_row and not column.gaps and (lengths[0] == 1 if lengths else key == wide):
                column.make_one_row()

    def _skip_gaps(self) -> None:
        """Drop a row that lacks a value from every column of its length, to keep them aligned."""
        for length in {column.length for column in self._columns.values() if column.gaps}:
            aligned = {key: c for key, c in self._columns.items() if c.length == length}
            skipping = {key: c for key, c in aligned.items() if c.gaps and c.skips_gaps}
            gaps = set[int]().union(*(column.gaps for column in skipping.values()))
            for column in aligned.values():
                column.refuse_gaps(gaps)
            kept = [row for row in range(length or 0) if row not in gaps]
            for column in aligned.values():
                column.keep(kept)
            self._document.note(
                f"{self._name}: skipped {len(gaps):,} of {length:,} rows that lack a value in "
                + " or ".join(skipping)
            )

    def _arrange_pairs(self) -> None:
        """A long table is between the nodes of `rx` and `tx`, or else between the named rows."""

        def listed(key: str) -> list[str] | None:
            if key not in self or not (length := self._columns[key].length):
                return None
            return list(map(str, self._columns[key].values(length)))

        for column in self._columns.values():
            if column.pairs is not None:
                column.arrange(listed("rx") or listed("name"), listed("tx"))

    def _count_rows(self, count: Any, most: int) -> int:
        lengths = {key: c.length for key, c in self._columns.items() if c.length is not None}
        if count is not None:
            if type(count) is not int or count < 1:
                raise self.error("count", f"expected a positive whole number, not {quote(count)}")
            lengths = {"count": count, **lengths}
        first, rows = next(iter(lengths.items()), ("count", 1))
        if not lengths and most > 1 and any(c.is_drawn for c in self._columns.values()):
            raise self.error("count", "this key is missing; a draw needs the number of rows")
        if rows == 0:
            raise self.error(first, "the list is empty")
        if rows > most:
            limit = "expected one value" if most == 1 else f"the limit is {most:,}"
            raise self.error(first, f"{rows:,} rows, but {limit}")
        for key, length in lengths.items():
            if length != rows:
                raise self.error(key, f"{length:,} rows, but {self._name}.{first} has {rows:,}")
        return rows


def _is_a_name(text: str) -> bool:
    return 0 < len(text) <= MAX_NAME_LENGTH


def _as_rows(key: str, value: Any) -> Any:
    """A flat list of link names is one route for all rows; as a tuple it counts as one value."""
    flat = isinstance(value, list) and value and not any(isinstance(v, list) for v in value)
    return tuple(value) if key == "route" and flat else value
