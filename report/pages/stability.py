"""Charts of stable and unstable: a sweep's map over two keys, and the runs of `margin`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ...model.stability import worst
from .figure import Figure, axes, axis, key_axis, rows_axis
from .text import labels

_COLOURS = {"stable": "#0072b2", None: "#c9d0d8", "oscillating": "#f2b134", "diverging": "#a8320a"}
_SYMBOLS = {"stable": "circle", "oscillating": "diamond", "diverging": "x"}


def stability_map(values: Mapping[str, list[str]], rows: Sequence[Mapping[str, Any]]) -> Figure:
    """`values` has those of the two keys, as text. So does each row, beside its `stability`."""
    (across, xs), (up, ys) = values.items()
    verdicts = defaultdict(list)
    for row in rows:
        verdicts[xs.index(row[across]), ys.index(row[up])].append(row["stability"])
    cells, data = {cell: worst(found) for cell, found in verdicts.items()}, []
    for verdict, colour in _COLOURS.items():
        if verdict in cells.values():
            z = [
                [1 if cells.get((x, y), 0) == verdict else None for x in range(len(xs))]
                for y in range(len(ys))
            ]
            shade = {
                "colorscale": [[0, colour], [1, colour]],
                "showscale": False,
                "xgap": 2,
                "ygap": 2,
            }
            legend = {"name": verdict or "no verdict", "showlegend": True, "hoverinfo": "name"}
            data.append({"type": "heatmap", "z": z, "hoverongaps": False, **shade, **legend})
    x, y = (key_axis(key, **rows_axis(labels(values[key]))) for key in values)
    note = "Each cell has the worst of its seeds." if len(rows) > len(cells) else ""
    return Figure("Stability", data, axes(x, y, showlegend=True), note)


def bisection(key: str, runs: Sequence[Mapping[str, Any]]) -> Figure:
    """Each run has a `value` of the key, and its `stability`. The first is at the top."""
    data = []
    for verdict, symbol in _SYMBOLS.items():
        if found := [at for at, run in enumerate(runs) if run["stability"] == verdict]:
            marker = {"color": _COLOURS[verdict], "symbol": symbol, "size": 10}
            points = {"x": [runs[at]["value"] for at in found], "y": [at + 1 for at in found]}
            data.append(points | {"name": verdict, "mode": "markers", "marker": marker})
    values = [run["value"] for run in runs] or [0]
    x = key_axis(key, log=max(values) > 30 * min(values) > 0)
    y = axis("Run", range=[len(runs) + 0.7, 0.3], tick0=1, dtick=1 + len(runs) // 12)
    return Figure("Runs by value and verdict", data, axes(x, y, showlegend=True))
