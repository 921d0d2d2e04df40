"""A chart, as the traces and layout that Plotly draws."""

from dataclasses import dataclass, field
from typing import Any

from ...model.arrays import Floats
from .text import label, unit_of

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")
"""After Okabe and Ito, whose colours the colour-blind can tell apart."""

SHADES = [[0, "#c9d6df"], [0.35, "#f2b134"], [0.7, "#d55e00"], [1, "#6e0d25"]]
FAINT = "#8a94a0"
RATE = "rate (in the scenario's units)"
POWER = "power (in the scenario's units)"
BACKLOG = "backlog (rate times seconds)"

Trace = dict[str, Any]


@dataclass
class Figure:
    title: str
    data: list[Trace]
    layout: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    """What is left out, or how to read it."""
    wide: bool = False
    scrolls: bool = False
    """Whether a narrow screen scrolls it sideways, and does not squeeze it."""


def axis(title: str, *, log: object = False, **more: Any) -> dict[str, Any]:
    scale = {"type": "log", "minorloglabels": "none"} if log else {"minexponent": 5}
    return {"title": {"text": title, "standoff": 10}, "exponentformat": "power", **scale, **more}


def key_axis(key: str, **more: Any) -> dict[str, Any]:
    """For a key of a scenario, or a setting."""
    return axis(label(key, 40) + (f" ({unit})" if (unit := unit_of(key)) else ""), **more)


def axes(x: dict[str, Any], y: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"xaxis": x, "yaxis": y, **more}


def rows_axis(names: list[str], **more: Any) -> dict[str, Any]:
    """An axis with a name at each whole number."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    return {**ticks, "showgrid": False, "zeroline": False, **more}


def colour_bar(title: str) -> dict[str, Any]:
    """It is above the plot. Beside it, it would take a third of a phone's width."""
    # Plotly misplaces a title above this bar, and the x axis's title if y is relative to the plot.
    name = {"text": title, "side": "bottom", "font": {"size": 12}}
    place = {"x": 1, "xanchor": "right", "y": 1, "yref": "container", "yanchor": "top", "ypad": 4}
    size = {"orientation": "h", "lenmode": "pixels", "len": 220, "thickness": 10, "outlinewidth": 0}
    return {"title": name, **place, **size, "exponentformat": "e", "nticks": 3, "tickangle": 0}


def shades(parts: Floats) -> list[str]:
    """The colours of SHADES, at fractions of its range."""
    from plotly.colors import sample_colorscale  # It is slow to import.

    return list(map(str, sample_colorscale(SHADES, parts.tolist()))) if len(parts) else []
