"""The parts of a chart of lines against rounds or time."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Floats
from .figure import COLOURS, FAINT, Trace, axis
from .text import labels

MOST_LINES = len(COLOURS)
_LEAST_GAP = 1e-16

Curve = tuple[ArrayLike, ArrayLike]
"""Its x and its y."""


def line(label: str, curve: Curve, colour: str) -> Trace:
    x, y = (np.asarray(values).tolist() for values in curve)
    mode = "lines+markers" if len(x) <= 30 else "lines"
    style = {"line": {"color": colour, "width": 2}, "marker": {"size": 5}}
    return {"x": x, "y": y, "name": label, "mode": mode, **style}


def lines(names: Iterable[str], curves: Iterable[Curve]) -> list[Trace]:
    return [line(*each) for each in zip(labels(names), curves, COLOURS, strict=False)]


def gap_line(label: str, curve: Curve, colour: str = COLOURS[0]) -> Trace:
    """A logarithmic axis has no place for a gap of 0."""
    return line(label, (curve[0], np.maximum(curve[1], _LEAST_GAP)), colour)


def tolerance_line(tolerance: float, start: float, end: float) -> Trace:
    dashed = {"mode": "lines", "line": {"color": FAINT, "dash": "dash", "width": 1}}
    return {"x": [start, end], "y": [tolerance] * 2, "name": "tolerance", **dashed}


def highest(values: ArrayLike) -> list[int]:
    """The places of those that get a line of their own, in the order given."""
    return sorted(np.argsort(np.negative(values), kind="stable")[:MOST_LINES].tolist())


def band(x: ArrayLike, values: Floats) -> list[Trace]:
    """From the 10th to the 90th percentile of each row."""
    with warnings.catch_warnings(action="ignore"):  # Of an opening, no price is known.
        low, high = np.nanquantile(values, [0.1, 0.9], axis=1).tolist()
    edge = {"x": np.asarray(x).tolist(), "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    fill = {"fill": "tonexty", "fillcolor": "rgba(138,148,160,0.22)", "name": "middle 80%"}
    return [{**edge, "y": low, "showlegend": False}, {**edge, "y": high, **fill}]


def which_are_drawn(total: int, how: str = "highest") -> str:
    return f"Lines for the {MOST_LINES} of {total:,} that end {how}." * (total > MOST_LINES)


def count_axis(title: str, last: float) -> dict[str, Any]:
    """Of rounds or ticks, which have no halves."""
    return axis(title, **({"dtick": 1} if last <= 10 else {}))


def gap_axis() -> dict[str, Any]:
    return axis("Relative gap", log=True)


def value_axis(
    unit: str, peak: float, starts: Floats | Sequence[float], ends: Floats | Sequence[float]
) -> dict[str, Any]:
    """It is logarithmic if an early peak, or a runaway, would flatten the rest."""
    usual = min(np.quantile(ends, 0.75), 1e3 * (np.max(starts) or np.inf))
    if peak > 30 * usual > 0:
        return axis(unit.capitalize(), log=True, range=np.log10([1e-3 * usual, 2 * peak]).tolist())
    return axis(unit.capitalize(), rangemode="tozero")
