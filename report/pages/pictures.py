"""The picture that suits each problem: its topology, its subcarriers, its air or its schedule."""

from collections.abc import Iterator, Mapping
from functools import singledispatch
from itertools import pairwise
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.problem import HybridProblem
from ...model.bidding.problem import BiddingProblem
from ...model.channels.perron import crosstalk
from ...model.interference.problem import InterferenceProblem
from ...model.network.problem import NetworkProblem
from ...model.problem import Allocation, Problem
from ...model.spectrum.problem import SpectrumProblem
from ...model.stdma.problem import StdmaProblem
from .figure import COLOURS, SHADES, Figure, axes, axis, colour_bar, label, rows_axis, shades
from .topology import topology_chart

_MOST_ROWS = 100
_MOST_COLUMNS = 500
_MOST_POINTS = 2000
_MOST_NAMED = 24
_HAIRLINE = {"color": "white", "width": 0.5}
_HEAT = [[0, "#f4f6f8"], [0.001, "#bcd7ea"], [0.4, "#3b8fc4"], [1, "#08306b"]]


@singledispatch
def pictures(
    problem: Problem, allocation: Allocation, prices: Mapping[str, float]
) -> Iterator[Figure]:
    return iter(())


def _users(problem: Problem, rows: int, title: str = "User") -> dict[str, Any]:
    name = problem.populations["user"].name
    if rows > _MOST_NAMED:
        return axis(title, showgrid=False, zeroline=False)
    return axis(title, **rows_axis([label(name(row), 14) for row in range(rows)]))


def _map(problem: Problem, title: str, values: Floats, column: str, unit: str) -> Figure:
    """Users down, and anything across."""
    shown, width = values[:_MOST_ROWS], -(-values.shape[1] // _MOST_COLUMNS)
    starts = np.arange(0, values.shape[1], width)
    z = [[float(f"{x:.3g}") for x in row] for row in np.maximum.reduceat(shown, starts, axis=1)]
    heat = {"type": "heatmap", "x": starts.tolist(), "z": z, "zmin": 0, "colorscale": _HEAT}
    notes = []
    if len(shown) < len(values):
        notes.append(f"The first {len(shown)} of {len(values):,} users are drawn.")
    if width > 1:
        notes.append(f"Each column is the highest of {width}.")
    x = axis(column, showgrid=False, zeroline=False, **({"dtick": 1} if len(starts) <= 12 else {}))
    y = _users(problem, len(shown)) | {"autorange": "reversed"}
    layout = axes(x, y, height=max(340, 120 + 16 * min(len(shown), _MOST_NAMED)))
    return Figure(title, [heat | {"colorbar": colour_bar(unit)}], layout, " ".join(notes))


def _by_gain(problem: Problem, gain: Floats, values: Floats, what: str) -> Figure:
    rows = np.arange(0, len(gain), -(-len(gain) // _MOST_POINTS))
    names = [label(problem.populations["user"].name(row)) for row in rows.tolist()]
    dots = {"x": gain[rows].tolist(), "y": values[rows].tolist(), "text": names, "mode": "markers"}
    marker = {"color": COLOURS[0], "size": 9 if len(rows) < 50 else 5, "opacity": 0.7}
    x = axis("Gain (over noise)", log=bool(gain.max() > 30 * gain.min()))
    note = f"{len(rows):,} of {len(gain):,} users are drawn." * (len(rows) < len(gain))
    layout = axes(x, axis(what, rangemode="tozero"))
    return Figure(f"{what.partition(' (')[0]} by gain", [dots | {"marker": marker}], layout, note)


@pictures.register
def _(
    problem: BiddingProblem, allocation: Allocation, prices: Mapping[str, float]
) -> Iterator[Figure]:
    yield _by_gain(
        problem, problem.users.gain, allocation["power"], "Power (in the scenario's units)"
    )


@pictures.register
def _(
    problem: SpectrumProblem, allocation: Allocation, prices: Mapping[str, float]
) -> Iterator[Figure]:
    if problem.gains_a_user > 1:
        yield _map(problem, "Who holds each band", allocation["share"], "Band", "Share of the band")
        return
    for key, what in (
        ("share", "Bandwidth (share of the band)"),
        ("power", "Power (in the scenario's units)"),
    ):
        yield _by_gain(problem, problem.gain.ravel(), allocation[key], what)


@pictures.register
def _(
    problem: NetworkProblem, allocation: Allocation, prices: Mapping[str, float]
) -> Iterator[Figure]:
    if problem.links.names:
        yield topology_chart(problem.links, problem.routes.paths, prices)
    if problem.wireless.cells:
        yield _map(problem, "Subcarriers and power", allocation["power"], "Subcarrier", "Power")


@pictures.register
def _(
    problem: HybridProblem, allocation: Allocation, prices: Mapping[str, float]
) -> Iterator[Figure]:
    yield topology_chart(problem.wired.links, problem.routes.paths, prices)
    yield _map(problem, "Power in each fading state", allocation["power"], "Fading state", "Power")


@pictures.register
def _(
    problem: InterferenceProblem, allocation: Allocation, prices: Mapping[str, float]
) -> Iterator[Figure]:
    heard = crosstalk(problem.gain) * allocation["power"]
    blame = heard / np.maximum(heard.sum(axis=1) + problem.noise, 1e-300)[:, None]
    figure = _map(
        problem, "Who disturbs whom", blame, "Transmitter (row)", "Share of what disturbs it"
    )
    figure.layout["yaxis"]["title"] = {"text": "Receiver"}
    yield figure


@pictures.register
def _(
    problem: StdmaProblem, allocation: Allocation, prices: Mapping[str, float]
) -> Iterator[Figure]:
    turns = sorted(allocation.get("schedule", ()), key=lambda turn: turn["users"])
    edges = pairwise(np.cumsum([0, *(turn["slots"] for turn in turns)]).tolist())
    blocks = [
        (link, start, end - start, 10 * np.log10(power / problem.airspace.max_power[link]))
        for turn, (start, end) in zip(turns, edges, strict=True)
        for link, power in zip(turn["users"], turn["power"], strict=True)
    ]
    link, start, length, decibels = np.reshape(blocks, (-1, 4)).T
    lowest = decibels.min(initial=-1)
    marker = {"color": shades(1 - np.minimum(decibels, 0) / lowest), "line": _HAIRLINE}
    bars = {"type": "bar", "orientation": "h", "width": 0.8, "marker": marker}
    bars |= {"y": link.tolist(), "base": start.tolist(), "x": length.tolist()}
    scale = {"color": [lowest, 0], "colorscale": SHADES, "size": 0, "opacity": 0}
    scale["colorbar"] = colour_bar("Power (dB from its cap)")
    key = {"x": [0, 0], "y": [0, 0], "mode": "markers", "marker": scale, "hoverinfo": "skip"}
    users = len(problem.demand)
    y = _users(problem, users, "Link") | {"autorange": "reversed"}
    x = axis("Slot", range=[0, (start + length).max(initial=1)])
    height = max(340, min(120 + 18 * users, 700))
    layout = axes(x, y, barmode="overlay", showlegend=False, height=height)
    yield Figure("Schedule", [bars, key], layout, wide=True, scrolls=True)
