"""A chart, as the traces and layout that Plotly draws."""

import html
from dataclasses import dataclass, field
from typing import Any

from ...common.text import printable
from ...model.arrays import Floats

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")
"""After Okabe and Ito, whose colours the colour-blind can tell apart."""

SHADES = [[0, "#c9d6df"], [0.35, "#f2b134"], [0.7, "#d55e00"], [1, "#6e0d25"]]
FAINT = "#8a94a0"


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


def label(name: str, most: int = 28) -> str:
    """Plotly reads some tags in text, and templates in hover text. A name must stay a name."""
    text = printable(name)
    text = text if len(text) <= most else f"{text[: most - 1]}…"
    return html.escape(text, quote=False).replace("%{", "%\u200b{")


def axis(title: str, *, log: object = False, **more: Any) -> dict[str, Any]:
    scale = {"type": "log", "exponentformat": "power", "minorloglabels": "none"} if log else {}
    return {"title": {"text": title, "standoff": 10}, **scale, **more}


def axes(x: dict[str, Any], y: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"xaxis": x, "yaxis": y, **more}


def rows_axis(names: list[str], **more: Any) -> dict[str, Any]:
    """An axis with a name at each whole number."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    return {**ticks, "showgrid": False, "zeroline": False, **more}


def colour_bar(title: str) -> dict[str, Any]:
    ticks = {"exponentformat": "power", "ticksuffix": " "}
    return {"title": {"text": title, "side": "right"}, "thickness": 12, "outlinewidth": 0, **ticks}


def shades(parts: Floats) -> list[str]:
    """The colours of SHADES, at fractions of its range."""
    from plotly.colors import sample_colorscale  # It is slow to import.

    return list(map(str, sample_colorscale(SHADES, parts.tolist()))) if len(parts) else []
