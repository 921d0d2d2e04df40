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
_UNITS = {"delay": "ms", "jitter": "ms", "period": "ms", "latency": "ms", "duration": "s"}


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


def shortened(name: str, most: int) -> str:
    """It loses its middle, as long names often begin alike."""
    text, end = printable(name), (most - 1) // 2
    return text if len(text) <= most else f"{text[: most - 1 - end]}…{text[-end:]}"


def label(name: str, most: int = 28) -> str:
    """Plotly reads some tags in text, templates in hover text, and in a notebook TeX."""
    text = shortened(name, most)
    return html.escape(text, quote=False).replace("%{", "%\u200b{").replace("$", "&#36;")


def axis(title: str, *, log: object = False, **more: Any) -> dict[str, Any]:
    scale = {"type": "log", "exponentformat": "power", "minorloglabels": "none"} if log else {}
    return {"title": {"text": title, "standoff": 10}, **scale, **more}


def key_axis(key: str, **more: Any) -> dict[str, Any]:
    """For a key of a scenario or a setting, which has a unit if it is a time."""
    unit = _UNITS.get(key.rpartition(".")[2]) if not key.startswith("param.") else None
    return axis(label(key, 40) + (f" ({unit})" if unit else ""), **more)


def axes(x: dict[str, Any], y: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"xaxis": x, "yaxis": y, **more}


def rows_axis(names: list[str], **more: Any) -> dict[str, Any]:
    """An axis with a name at each whole number."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    return {**ticks, "showgrid": False, "zeroline": False, **more}


def colour_bar(title: str, *, below: bool = False) -> dict[str, Any]:
    name = {"text": title, "side": "bottom" if below else "right", "font": {"size": 12}}
    ticks = {"exponentformat": "power", "ticksuffix": " "}
    across = {"orientation": "h", "y": 0, "yanchor": "top", "len": 0.85, "nticks": 4}
    return {"title": name, "thickness": 12, "outlinewidth": 0, **ticks, **(across if below else {})}


def shades(parts: Floats) -> list[str]:
    """The colours of SHADES, at fractions of its range."""
    from plotly.colors import sample_colorscale  # It is slow to import.

    return list(map(str, sample_colorscale(SHADES, parts.tolist()))) if len(parts) else []
