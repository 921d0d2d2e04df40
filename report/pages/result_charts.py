"""The charts of a result in Python. They come from its arrays, and so need no log."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Allocation, Problem
from ...protocol.identity import split_id
from ...protocol.messages import PriceOf
from ..view import BAND_PRICE, LINK_PRICE, POWER_PRICE
from .figure import BACKLOG, COLOURS, POWER, RATE, Figure, axes, axis, rows_axis
from .lines import (
    MOST_LINES,
    band,
    count_axis,
    gap_axis,
    gap_line,
    highest,
    lines,
    value_axis,
    which_are_drawn,
)
from .rates import allocated, rate_charts
from .text import labels

_MOST_ROWS = 2000
_KINDS = {
    "price": {
        "link": LINK_PRICE,
        "base-station": POWER_PRICE,
        "band": BAND_PRICE,
        "user": ("users' own prices", "utility per unit"),
    },
    "load": {
        "link": ("load on the links", RATE),
        "base-station": ("demand for power", POWER),
        "user": ("users' own power", POWER),
    },
    "queue": {"link": ("queues", BACKLOG)},
    "rate": {"": ("rates asked for", RATE)},
}
"""A title and a unit for each kind of column, since two kinds never share an axis."""


class Table(Protocol):
    @property
    def row_name(self) -> str: ...
    @property
    def rows(self) -> Ints: ...
    @property
    def values(self) -> Floats: ...
    @property
    def columns(self) -> list[PriceOf] | None: ...
    def name(self, column: int) -> str: ...


def of_gap(history: Mapping[str, Floats], row_name: str) -> Iterator[Figure]:
    if (known := np.isfinite(history.get("gap", []))).any():
        x, y = history["round"][known], history["gap"][known]
        layout = axes(count_axis(row_name.capitalize(), x[-1]), gap_axis())
        yield Figure("Best gap so far", [gap_line("gap", (x, y))], layout)


def of_trace(quantity: str, table: Table) -> Iterator[Figure]:
    by_kind: dict[str, Any] = defaultdict(list)
    for at, of in enumerate(table.columns or ()):
        by_kind[split_id(of.agent)[0] if of.band is None else "band"].append(at)
    if table.columns is None:
        by_kind[""] = np.arange(table.values.shape[1])
    stride = 2 * (len(table.rows) // _MOST_ROWS) + 1  # An even one could hide a swing.
    for kind, columns in by_kind.items():
        title, unit = _KINDS[quantity].get(kind, (quantity, "in the scenario's units"))
        x, values = table.rows[::stride], table.values[::stride, columns]
        if np.isfinite(values).any():
            yield _chart(title, unit, table.row_name, x, values, _names(table, columns))


def _names(table: Table, columns: Sequence[int]) -> Callable[[int], str]:
    return lambda at: table.name(int(columns[at]))


def _chart(
    title: str, unit: str, row_name: str, x: Ints, values: Floats, name: Callable[[int], str]
) -> Figure:
    ends = np.nan_to_num(np.fmax.reduce(values[-max(len(values) // 10, 1) :]))
    chosen = highest(ends)
    data = band(x, values) if len(ends) > MOST_LINES else []
    data += lines(map(name, chosen), ((x, values[:, at]) for at in chosen))
    y = value_axis(unit, float(np.nanmax(values)), np.nan_to_num(np.fmax.reduce(values[:2])), ends)
    layout = axes(count_axis(row_name.capitalize(), x[-1]), y)
    return Figure(title.capitalize(), data, layout, which_are_drawn(len(ends)))


def of_allocation(problem: Problem | None, allocation: Allocation | None) -> Iterator[Figure]:
    if problem and allocation:
        yield from rate_charts({"allocation": allocated(problem, allocation)})


def of_last_prices(resources: Sequence[Mapping[str, Any]]) -> Iterator[Figure]:
    for role, (title, unit) in _KINDS["price"].items():
        alike = [each for each in resources if split_id(each["id"])[0] == role]
        if top := sorted(alike, key=lambda each: -each["price"])[:MOST_LINES]:
            names, prices = ([each[key] for each in top] for key in ("name", "price"))
            bars = {"type": "bar", "y": prices, "name": "price", "marker": {"color": COLOURS[4]}}
            upright = {"autotickangles": [0, -90], "range": [-0.5, MOST_LINES - 0.5]}
            x = rows_axis(labels(names, 16), **upright)
            note = f"The highest {len(top)} of {len(alike):,}." * (len(alike) > len(top))
            yield Figure(title.capitalize(), [bars], axes(x, axis(unit.capitalize())), note)
