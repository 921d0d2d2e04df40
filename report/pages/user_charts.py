"""Charts with a row or a dot for each user, which several views draw."""

from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.problem import Problem
from .figure import COLOURS, POWER, Figure, axes, axis, colour_bar, rows_axis
from .text import label, labels

_MOST_ROWS = 100
_MOST_COLUMNS = 500
_MOST_POINTS = 2000
_MOST_NAMED = 24
_BLUES = [[0, "#f4f6f8"], [0.001, "#bcd7ea"], [0.4, "#3b8fc4"], [1, "#08306b"]]


def users_axis(problem: Problem, rows: int, title: str = "User") -> dict[str, Any]:
    """The first user is at the top."""
    name = problem.populations["user"].name
    if rows > _MOST_NAMED:
        return axis(title, showgrid=False, zeroline=False, autorange="reversed")
    names = labels(map(name, range(rows)), 14)
    return axis(title, **rows_axis(names, autorange="reversed"))


def heat_map(
    problem: Problem, title: str, values: Floats, column: str, unit: str, row: str = "User"
) -> Figure:
    """Users down, and anything across."""
    shown, width = values[:_MOST_ROWS], -(-values.shape[1] // _MOST_COLUMNS)
    starts = np.arange(0, values.shape[1], width)
    z = [[float(f"{x:.3g}") for x in row] for row in np.maximum.reduceat(shown, starts, axis=1)]
    heat = {"type": "heatmap", "x": starts.tolist(), "z": z, "zmin": 0, "colorscale": _BLUES}
    notes = []
    if len(shown) < len(values):
        notes.append(f"The first {len(shown)} of {len(values):,} users are drawn.")
    if width > 1:
        notes.append(f"Each column is the highest of {width}.")
    x = axis(column, showgrid=False, zeroline=False, **({"dtick": 1} if len(starts) <= 6 else {}))
    y = users_axis(problem, len(shown), row)
    layout = axes(x, y, height=max(340, 170 + 16 * min(len(shown), _MOST_NAMED)))
    return Figure(
        title, [heat | {"colorbar": colour_bar(unit.capitalize())}], layout, " ".join(notes)
    )


def by_gain(problem: Problem, gain: Floats, values: Floats, what: str = POWER) -> Figure:
    rows = np.arange(0, len(gain), -(-len(gain) // _MOST_POINTS))
    names = [label(problem.populations["user"].name(row)) for row in rows.tolist()]
    dots = {"x": gain[rows].tolist(), "y": values[rows].tolist(), "text": names, "mode": "markers"}
    marker = {"color": COLOURS[0], "size": 9 if len(rows) < 50 else 5, "opacity": 0.7}
    x = axis("Gain (over noise)", log=bool(gain.max() > 30 * gain.min()), rangemode="tozero")
    note = f"{len(rows):,} of {len(gain):,} users are drawn." * (len(rows) < len(gain))
    layout = axes(x, axis(what.capitalize(), rangemode="tozero"))
    title = f"{what.partition(' (')[0].capitalize()} by gain"
    return Figure(title, [dots | {"marker": marker}], layout, note)
