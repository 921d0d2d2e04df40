"""Means with confidence bands, for sweeps and for the papers' experiments."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .figure import COLOURS, Figure, Trace, axes
from .text import label


class Sample(NamedTuple):
    line: str
    x: float
    y: float


def band_chart(
    title: str, samples: Iterable[Sample], x: dict[str, Any], y: dict[str, Any]
) -> Figure:
    """Samples with the same line and x are draws of one quantity."""
    lines: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for sample in samples:
        lines[sample.line][sample.x].append(sample.y)
    drawn = zip(lines.items(), COLOURS, strict=False)
    logarithmic = y.get("type") == "log"
    data = [trace for line, colour in drawn for trace in _traces(*line, colour, logarithmic)]
    heights = [height for trace in data for height in trace["y"]]
    if logarithmic and heights and max(heights) < 100 * min(heights):
        y = y | {"minorloglabels": "complete", "exponentformat": "none"}
        if max(heights) > 8 * min(heights):
            y["dtick"] = "D2"  # 1, 2 and 5. The labels of 9 and 10 would overlap.
    notes = []
    if (most := max((len(ys) for line in lines.values() for ys in line.values()), default=0)) > 1:
        mean = "Geometric means" if logarithmic else "Means"
        notes.append(f"{mean} of up to {most:,} runs, with 95% confidence bands.")
    if len(lines) > len(COLOURS):
        notes.append(f"The first {len(COLOURS)} of {len(lines):,} lines are drawn.")
    return Figure(title, data, axes(x, y, showlegend=any(lines)), " ".join(notes))


def interval(draws: Sequence[float]) -> tuple[float, float, float]:
    """The mean, between the ends of Student's 95% interval."""
    from scipy.special import stdtrit  # It is slow to import.

    mean, freedom = float(np.mean(draws)), len(draws) - 1
    half = stdtrit(freedom, 0.975) * np.std(draws) / np.sqrt(freedom) if freedom else 0.0
    return mean - half, mean, mean + half


def _traces(
    name: str, draws: Mapping[float, list[float]], colour: str, logarithmic: bool
) -> Iterator[Trace]:
    x = sorted(draws)
    scaled = (np.log(np.maximum(draws[at], 1e-16)) if logarithmic else draws[at] for at in x)
    ends = np.transpose([interval(list(values)) for values in scaled])
    low, mean, high = (np.exp(np.minimum(ends, 700)) if logarithmic else ends).tolist()
    if all(min(values) >= 0 for values in draws.values()):
        low = [max(end, 0) for end in low]
    if low != high:
        outline = {"x": x + x[::-1], "y": low + high[::-1], "line": {"width": 3 * (len(x) == 1)}}
        outline["line"]["color"] = colour
        style = {"fill": "toself", "fillcolor": colour, "opacity": 0.18, "hoverinfo": "skip"}
        yield outline | style | {"mode": "lines", "showlegend": False, "legendgroup": name}
    mode = "lines+markers" if len(x) <= 30 else "lines"
    style = {"mode": mode, "line": {"color": colour, "width": 2}, "marker": {"size": 6}}
    yield {"x": x, "y": mean, "name": label(name, 40), "legendgroup": name, **style}
