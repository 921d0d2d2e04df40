"""The forms that a column takes: one value, a list, a file or a draw."""

from collections.abc import Sequence, Set
from typing import Any, get_args

import numpy as np

from ...common.errors import InputError, quote, unknown
from ...common.limits import MAX_MATRIX_ENTRIES
from ...model.arrays import Floats
from ..document import Document
from ..files.cells import SKIP_HINT, Cells
from ..files.contents import Grid, Pairs, linear, read_contents
from ..files.request import FileRequest, Unit
from ..validation import validated
from .blanks import spared
from .channels import CHANNELS
from .draws import DRAWS, is_number
from .keys import KEYS

_DRAW_KEYS = (*DRAWS, *CHANNELS, "scatter", "path_loss", "unit", "columns")


class Column:
    """One key of a table. A single value or a draw has no length until the rows are counted."""

    def __init__(
        self, document: Document, key: str, given: Any, utility: "Column | None" = None
    ) -> None:
        """`utility` is that column of the table, which says who needs a utility's parameters."""
        self._document, self._key = document, key
        self._given: Any = given
        self._unit: Unit = "linear"
        self._contents: Cells | Grid | None = None
        self._kept: list[int] | None = None
        self.pairs: Pairs | None = None
        """A long table, which the table must arrange before anything else."""
        self.gaps: set[int] = set()
        self.is_needless = False
        """Whether it is empty throughout, and no row needs it."""
        self._options = options = given if isinstance(given, dict) else {}
        if options.keys() & {"file", "column"}:
            self._read(validated(document, key, FileRequest, given))
        elif options:
            self._unwrap(options)
        if isinstance(self._given, list) and None in self._given:
            self.gaps = {row for row, value in enumerate(self._given) if value is None}
        if self.gaps:
            self._fill_needless_gaps(utility)

    @property
    def length(self) -> int | None:
        if self._kept is not None:
            return len(self._kept)
        if self._contents is not None:
            return len(self._contents)
        return len(self._given) if isinstance(self._given, list) else None

    @property
    def from_file(self) -> bool:
        return self._contents is not None

    @property
    def is_drawn(self) -> bool:
        return isinstance(self._given, dict) and not self.from_file

    @property
    def was_row(self) -> bool:
        return isinstance(self._contents, Grid) and self._contents.was_row

    @property
    def skips_gaps(self) -> bool:
        return self._options.get("missing") == "skip"

    def refuse_gaps(self, dropped: Set[int] = frozenset()) -> None:
        """Unless it skips them, or their rows are `dropped` anyway."""
        options, contents = self._options, self._contents
        what = f"column {quote(options['column'])}" if "column" in options else "the file"
        if self.gaps and len(self.gaps) == self.length:
            raise self.error(f"{f'{contents.path}: {what}' if contents else 'it'} has no values")
        if self.skips_gaps or not (gaps := self.gaps - dropped):
            return
        if contents:
            raise self.error(f"{contents.gap_cause(min(gaps), what)}; {SKIP_HINT}")
        hint = '{"value": ..., "missing": "skip"} drops such rows'
        raise self.error(f"this row lacks a value; {hint}", min(gaps))

    def make_one_row(self) -> None:
        if isinstance(self._contents, Grid):
            self._contents = Grid(self._contents.path, self._contents.values.T)

    def keep(self, rows: list[int]) -> None:
        self._kept = rows

    def arrange(self, receivers: Sequence[str] | None, senders: Sequence[str] | None) -> None:
        try:
            self._contents = self.pairs and self.pairs.grid(receivers, senders)
        except InputError as error:
            raise self.error(error) from None

    def error(self, cause: object, row: int | None = None) -> InputError:
        if row is None or self._is_one_value():
            return self._document.error(self._key, cause)
        row = row if self._kept is None else self._kept[row]
        if self._contents is not None:
            return self._document.error(self._key, f"{self._contents.place(row)}: {cause}")
        return self._document.error(f"{self._key}[{row}]", cause)

    def values(self, rows: int) -> list[Any]:
        """One value a row. A row of a matrix is a list, and a file's cells are text."""
        if self._is_one_value():
            return [self._given] * rows
        if isinstance(self._contents, Grid):
            raise self.error(f"{self._contents.path}: expected text, not numbers")
        if self._contents is not None:
            listed = self._contents.text
        else:
            listed = self._given if isinstance(self._given, list) else self._draw(rows).tolist()
        return listed if self._kept is None else [listed[row] for row in self._kept]

    def matrix(self, rows: int) -> Floats:
        """The numbers, as rows by columns. A row that is one number has one column."""
        if self._contents is None:
            return linear(self._listed_numbers(rows), self._unit)
        try:
            return linear(self._contents.numbers(self._kept or range(rows)), self._unit)
        except InputError as error:
            raise self.error(error) from None

    def _listed_numbers(self, rows: int) -> Floats:
        if is_number(self._given):
            return np.full((rows, 1), self._number(self._given, 0))
        if self.is_drawn and "choice" not in self._given:
            return self._draw(rows).reshape(rows, -1)
        values = self.values(rows)
        if set(map(type, values)) == {float}:
            return np.array(values).reshape(rows, 1)
        width = len(values[0]) if isinstance(values[0], list) else 1
        if width == 0:
            raise self.error("the row is empty", 0)
        if rows * width > max(MAX_MATRIX_ENTRIES, rows):
            raise self.error(f"past the limit of {MAX_MATRIX_ENTRIES:,} values")
        flat: list[float] = []
        for row, value in enumerate(values):
            entries = value if isinstance(value, list) else (value,)
            if len(entries) != width:
                raise self.error(f"{len(entries)} values, but the first row has {width}", row)
            flat += [self._number(entry, row) for entry in entries]
        return np.reshape(flat, (rows, width))

    def _is_one_value(self) -> bool:
        return not isinstance(self._given, list | dict)

    def _number(self, value: Any, row: int) -> float:
        if not is_number(value) or (isinstance(value, int) and abs(value) > 1e300):
            raise self.error(f"expected a number, not {quote(value)}", row)
        return float(value)

    def _read(self, request: FileRequest) -> None:
        document, key = self._document, self._key.rpartition(".")[2]
        text_of = (
            key if key in KEYS and KEYS[key].holds not in ("number", "matrix", "latency") else None
        )
        try:
            contents = read_contents(document.reading(request.file), request, text_of)
        except InputError as error:
            raise self.error(error) from None
        if isinstance(contents, Pairs):
            self.pairs = contents
            return
        self._contents, self._unit, self.gaps = contents, request.unit, contents.gaps()
        if not len(contents):
            raise self.error(f"{contents.path}: it has no values")

    def _unwrap(self, given: dict[str, Any]) -> None:
        document, key = self._document, self._key
        document.keyed(key, given, ("value", "unit", "missing") if "value" in given else _DRAW_KEYS)
        self._given, self._unit = given.get("value", given), given.get("unit", "linear")
        if self._unit not in get_args(Unit):
            raise document.error(key, unknown("unit", self._unit, get_args(Unit)))
        if given.get("missing", "error") not in ("error", "skip"):
            raise document.error(key, unknown("missing", given["missing"], ("error", "skip")))
        if "value" in given and isinstance(self._given, dict):
            raise document.error(key, "value is a number or a list")

    def _fill_needless_gaps(self, utility: "Column | None") -> None:
        contents, rows = self._contents, self.length or 0
        kinds = ["log"] * rows
        if utility:
            kinds = [] if utility.is_drawn else utility.values(rows)
        needless, value = spared(self._key.rpartition(".")[2], self.gaps, kinds, self.skips_gaps)
        self.is_needless = len(needless) == rows
        if contents is None:
            self._given = [value if row in needless else x for row, x in enumerate(self._given)]
            self.gaps -= needless
        elif needless:
            self._contents = contents = contents.filled(needless, value)
            self.gaps = contents.gaps()

    def _draw(self, rows: int) -> np.ndarray:
        names = [name for name in self._given if name in DRAWS]
        channels = [name for name in CHANNELS if name in self._given]
        if len(names) > 1 or not (names or channels):
            raise self.error(
                f"expected a file, or one draw out of {', '.join([*DRAWS, *CHANNELS])}"
            )
        if channels and ("unit" in self._given or "choice" in names):
            raise self.error(f"{channels[0]} gives plain gains, so it takes no unit and no choice")
        width = self._given.get("columns", 1)
        if type(width) is not int or not 1 <= width * rows <= max(MAX_MATRIX_ENTRIES, rows):
            raise self.error(
                f"columns must be a whole number that makes 1 to {MAX_MATRIX_ENTRIES:,} values"
            )
        random = self._document.random(self._key)
        shape = (rows, width) if width > 1 else (rows,)
        try:
            drawn = DRAWS[names[0]](random, self._given[names[0]], shape) if names else 1
        except InputError as error:
            raise self.error(f"{names[0]}: {error}") from None
        for name in channels:
            key, given = f"{self._key}.{name}", self._given[name]
            channel = validated(self._document, key, CHANNELS[name], given)
            drawn = drawn * channel.draw(random, rows, width).reshape(shape)
        return np.asarray(drawn)
