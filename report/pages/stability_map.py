"""The map of stable and unstable, for a sweep over two keys."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ...model.stability import worst
from .figure import Figure, axes, key_axis, label, rows_axis

_COLOURS = {"stable": "#0072b2", None: "#c9d0d8", "oscillating": "#f2b134", "diverging": "#a8320a"}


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
    x, y = (key_axis(key, **rows_axis(list(map(label, values[key])))) for key in values)
    note = "Each cell has the worst of its seeds." if len(rows) > len(cells) else ""
    return Figure("Stability", data, axes(x, y, showlegend=True), note)
