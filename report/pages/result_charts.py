"""The charts of a result in Python. They come from its arrays, and so need no log."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Allocation, Problem
from ...protocol.identity import split_id
from ...protocol.messages import PriceOf
from ..view import BAND_PRICE, LINK_PRICE, POWER_PRICE
from .charts import LEAST_GAP, MOST_LINES, RATE, band, line, rate_chart, value_axis
from .figure import COLOURS, Figure, axes, axis, label, rows_axis
from .overview import RATES, allocated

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
        "base-station": ("demand for power", "power (in the scenario's units)"),
        "user": ("users' own power", "power (in the scenario's units)"),
    },
    "queue": {"link": ("queues", "backlog (rate times seconds)")},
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
        x, y = history["round"][known], np.maximum(history["gap"][known], LEAST_GAP)
        layout = axes(_across(row_name, x), axis("Relative gap", log=True))
        yield Figure("Best gap so far", [line("gap", x.tolist(), y.tolist(), COLOURS[0])], layout)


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
            yield _lines(title, unit, table.row_name, x, values, _names(table, columns))


def _names(table: Table, columns: Sequence[int]) -> Callable[[int], str]:
    return lambda at: table.name(int(columns[at]))


def _lines(
    title: str, unit: str, row_name: str, x: Ints, values: Floats, name: Callable[[int], str]
) -> Figure:
    ends = np.nan_to_num(np.fmax.reduce(values[-max(len(values) // 10, 1) :]))
    chosen = np.sort(np.argpartition(-ends, min(MOST_LINES, len(ends)) - 1)[:MOST_LINES]).tolist()
    data = [
        line(name(at), x.tolist(), values[:, at].tolist(), colour)
        for at, colour in zip(chosen, COLOURS, strict=False)
    ]
    note = ""
    if len(ends) > MOST_LINES:
        with warnings.catch_warnings(action="ignore"):  # Of an opening, no price is known.
            low, high = np.nanquantile(values, [0.1, 0.9], axis=1).tolist()
        data[:0] = band(x.tolist(), low, high)
        note = f"Lines for the {MOST_LINES} of {len(ends):,} that end highest."
    y = value_axis(unit, float(np.nanmax(values)), np.nan_to_num(np.fmax.reduce(values[:2])), ends)
    return Figure(title.capitalize(), data, axes(_across(row_name, x), y), note)


def of_allocation(problem: Problem | None, allocation: Allocation | None) -> Iterator[Figure]:
    for key, _, values, name in allocated(problem, allocation) if problem and allocation else ():
        yield rate_chart(RATES.get(key, key), name, {"allocation": values})


def of_last_prices(resources: Sequence[Mapping[str, Any]]) -> Iterator[Figure]:
    for role, (title, unit) in _KINDS["price"].items():
        alike = [each for each in resources if split_id(each["id"])[0] == role]
        if dearest := sorted(alike, key=lambda each: -each["price"])[:MOST_LINES]:
            names, prices = ([each[key] for each in dearest] for key in ("name", "price"))
            bars = {"type": "bar", "y": prices, "name": "price", "marker": {"color": COLOURS[4]}}
            upright = {"autotickangles": [0, -90], "range": [-0.5, MOST_LINES - 0.5]}
            x = rows_axis([label(name, 16) for name in names], **upright)
            note = f"The highest {len(dearest)} of {len(alike):,}." * (len(alike) > len(dearest))
            yield Figure(title.capitalize(), [bars], axes(x, axis(unit.capitalize())), note)


def _across(row_name: str, rows: Floats | Ints) -> dict[str, Any]:
    return axis(row_name.capitalize(), **({"dtick": 1} if rows[-1] <= 10 else {}))
