"""What `compare` shows: a row for each method, and its gap against rounds, messages and bytes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from itertools import cycle, product
from typing import NamedTuple

import numpy as np

from ...common.text import count, printable
from .card import LONGEST_NAME, Bar, Card
from .figure import COLOURS, Figure, Trace, axes, axis
from .lines import gap_axis, tolerance_line
from .page import Section
from .text import label, shortened

_MOST_POINTS = 400
_FLOOR = 0.01
"""Of the gap's axis, in tolerances. With a lower one, an exact method squeezes all the others."""
_CHARTS = {
    "rounds": ("Gap against rounds", "Rounds", "A round may hide inner exchanges."),
    "messages": ("Gap against messages", "The algorithm's messages", "Resends are counted too."),
    "bytes": ("Gap against bytes", "The algorithm's bytes", "Of the payloads, which are JSON."),
}


class Point(NamedTuple):
    """The algorithm's own cost up to one round, and the gap then."""

    rounds: int
    messages: int
    bytes: int
    gap: float


@dataclass(frozen=True, kw_only=True)
class Row:
    """docs/compare.md describes each column."""

    method: str
    step: float | None = None
    status: str
    stability: str | None = None
    rounds: int | None = None
    messages: int | None = None
    bytes: int | None = None
    gap: float | None = None
    last_gap: float | None = None
    gap_closed_at: int | None = None
    algorithm_messages: int | None = None
    algorithm_bytes: int | None = None
    monitor_messages: int | None = None
    monitor_bytes: int | None = None
    inner_exchanges: int | None = None
    cohort: int | None = None
    max_rounds: int | None = None
    steps_tried: int | None = None
    least_step: float | None = None
    greatest_step: float | None = None
    reason: str
    curve: list[Point] = field(default_factory=list)

    @property
    def rank(self) -> tuple[float, ...]:
        if self.status == "converged":
            return 0, self.rounds or 0, self.algorithm_bytes or 0
        return 1 + (self.status == "failed"), np.inf if self.gap is None else self.gap


COLUMNS = tuple(column.name for column in fields(Row) if column.name != "curve")


def cells_of(rows: Sequence[Row]) -> list[list[str]]:
    """The table for people, with its headings first."""
    columns = [
        ("method", "method", ""),
        ("status", "status", ""),
        ("stability", "stability", ""),
        ("step", "step", "g"),
        ("gap", "gap", ".1e"),
        ("rounds", "rounds", ","),
        *[("inner", "inner_exchanges", ",")] * any(row.inner_exchanges for row in rows),
        ("own messages", "algorithm_messages", ","),
        ("own bytes", "algorithm_bytes", ","),
        ("monitor's messages", "monitor_messages", ","),
    ]
    values = ([(getattr(row, name), style) for _, name, style in columns] for row in rows)
    body = [["-" if x is None else printable(format(x, style)) for x, style in r] for r in values]
    return [[heading for heading, _, _ in columns], *body]


def remarks_on(rows: Sequence[Row]) -> Iterator[str]:
    for row in rows:
        if row.status != "converged":
            best = f", at the best of {count(row.steps_tried, 'step')}" if row.steps_tried else ""
            yield f"{row.method} {row.status}{best}: {row.reason}."
        elif row.method == "default" and row.gap_closed_at and row.gap_closed_at != row.rounds:
            closed = f"{row.method} had closed its gap by round {row.gap_closed_at:,}"
            yield f"{closed}, and went on until each agent's own optimality conditions held."


def ranking_section(
    heading: str, rows: Sequence[Row], tolerance: float, notes: Sequence[str]
) -> Section:
    section = Section(printable(heading), table=cells_of(rows), cards=[_fastest(rows, tolerance)])
    legend = (
        f"Each method runs until its gap is within {tolerance:g}, and those that need the fewest "
        "rounds come first. The gap is that of the best allocation so far; stability says whether "
        "the prices and rates themselves come to rest, and has a dash if the run was too short "
        "to tell. An algorithm's own messages are its prices and answers. The monitor's serve "
        "only to certify the gap."
    )
    section.remarks = list(map(printable, [legend, *remarks_on(rows), *notes]))
    section.figures = [_chart(cost, rows, tolerance) for cost in _CHARTS]
    return section


def _fastest(rows: Sequence[Row], tolerance: float) -> Card:
    converged = [row for row in rows if row.status == "converged"]
    some = f"{len(converged)} of {count(len(rows), 'method')} closed the gap to {tolerance:g}."
    most = max((row.rounds or 0 for row in converged), default=0) or 1

    def bar(row: Row) -> Bar:
        unstable = f", but {row.stability}" * (row.stability not in (None, "stable"))
        text = count(rounds := row.rounds or 0, "round") + unstable
        return Bar(shortened(row.method, LONGEST_NAME), text, rounds / most)

    return Card("The fewest rounds", [some], [*map(bar, converged)])


def _chart(cost: str, rows: Sequence[Row], tolerance: float) -> Figure:
    title, across, note = _CHARTS[cost]
    styles = cycle(product(("solid", "dot", "dashdot"), COLOURS))
    drawn = ((row, style) for row, style in zip(rows, styles, strict=False) if row.curve)
    data = [_line(row, cost, tolerance, *style) for row, style in drawn]
    if spent := [x for line in data for x in line["x"]]:
        data.append(tolerance_line(tolerance, min(spent), max(spent)))
    if any(point.gap < _FLOOR * tolerance for row in rows for point in row.curve[-1:]):
        note += f" Gaps below {_FLOOR * tolerance:g} are drawn at that level."
    layout = axes(axis(across, log=True), gap_axis(), showlegend=True)
    return Figure(title, data, layout | {"height": 420}, note, wide=cost == "rounds")


def _line(row: Row, cost: str, tolerance: float, dash: str, colour: str) -> Trace:
    kept = np.unique(np.geomspace(1, len(row.curve), _MOST_POINTS).round().astype(int) - 1)
    points = [row.curve[at] for at in kept]
    return {
        "x": [getattr(point, cost) for point in points],
        "y": [max(point.gap, _FLOOR * tolerance) for point in points],
        "name": label(row.method),
        "mode": "lines+markers",
        "line": {"color": colour, "width": 2, "dash": dash},
        "marker": {"size": [0] * (len(points) - 1) + [8], "opacity": 1, "line": {"width": 0}},
    }
