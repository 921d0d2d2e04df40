"""Several charts as one Plotly figure, one above another, each with a legend of its own."""

from collections.abc import Sequence
from typing import Any

from plotly import graph_objects

from .figure import Figure, label

_PLOT, _ABOVE, _BELOW = 210, 34, 64
"""In pixels: a chart, its title, and its axis."""
_TOP = 50


def stacked(title: str, figures: Sequence[Figure]) -> graph_objects.Figure:
    each = _PLOT + _ABOVE + _BELOW
    inner, data, headings = max(each * len(figures) - _BELOW, _PLOT), [], []
    layout: dict[str, Any] = {
        "title": {"text": label(title, 80), "x": 0.02, "font": {"size": 15}},
        "template": "plotly_white",
        "height": _TOP + inner + _BELOW,
        "margin": {"t": _TOP, "b": _BELOW, "l": 60, "r": 20},
        "showlegend": True,
    }
    for at, figure in enumerate(figures):
        n, top = at + 1 if at else "", 1 - (at * each + _ABOVE) / inner
        data += [
            trace | {"xaxis": f"x{n}", "yaxis": f"y{n}", "legend": f"legend{n}"}
            for trace in figure.data
        ]
        down = {"anchor": f"x{n}", "domain": [max(top - _PLOT / inner, 0), top]}
        layout[f"xaxis{n}"] = figure.layout["xaxis"] | {"anchor": f"y{n}", "automargin": True}
        layout[f"yaxis{n}"] = figure.layout["yaxis"] | down | {"automargin": True}
        layout[f"legend{n}"] = {"y": top, "yanchor": "top", "traceorder": "normal"}
        text = f"<b>{figure.title}</b>  {figure.note}"
        corner = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yanchor": "bottom"}
        headings.append(corner | {"text": text, "xanchor": "left", "showarrow": False})
    return graph_objects.Figure(data, layout | {"annotations": headings})
