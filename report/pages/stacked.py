"""Several charts as one Plotly figure, one above another, each with a legend of its own."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from plotly import graph_objects

from .figure import Figure
from .text import label, width

_PLOT, _ABOVE, _BELOW = 210, 34, 64
"""In pixels: a chart, its title, and its axis."""
_TOP, _LETTER = 50, 7
_AXIS = {"automargin": True, "ticklabelstandoff": 4}


def stacked(title: str, figures: Sequence[Figure]) -> graph_objects.Figure:
    starts = [0, *accumulate(_ABOVE + _PLOT + _room_below(figure) for figure in figures)]
    bottom = _room_below(figures[-1]) if figures else _BELOW
    inner, data, headings = max(starts[-1] - bottom, _PLOT), [], []
    layout: dict[str, Any] = {
        "title": {"text": label(title, 80), "x": 0.02, "font": {"size": 15}},
        "template": "plotly_white",
        "height": _TOP + inner + bottom,
        "margin": {"t": _TOP, "b": bottom, "l": 60, "r": 20},
        "showlegend": True,
    }
    for at, figure in enumerate(figures):
        n, top = at + 1 if at else "", 1 - (starts[at] + _ABOVE) / inner
        data += [
            trace | {"xaxis": f"x{n}", "yaxis": f"y{n}", "legend": f"legend{n}"}
            for trace in figure.data
        ]
        down = {"anchor": f"x{n}", "domain": [max(top - _PLOT / inner, 0), top]}
        layout[f"xaxis{n}"] = figure.layout["xaxis"] | {"anchor": f"y{n}"} | _AXIS
        layout[f"yaxis{n}"] = figure.layout["yaxis"] | down | _AXIS
        layout[f"legend{n}"] = {"y": top, "yanchor": "top", "traceorder": "normal"}
        text = f"<b>{figure.title}</b>  {figure.note}"
        corner = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yanchor": "bottom"}
        headings.append(corner | {"text": text, "xanchor": "left", "showarrow": False})
    return graph_objects.Figure(data, layout | {"annotations": headings})


def _room_below(figure: Figure) -> int:
    """Names on its axis may be turned upright."""
    names = figure.layout["xaxis"].get("ticktext", ())
    return max([_BELOW, *(round(_LETTER * width(name)) + 10 for name in names)])
