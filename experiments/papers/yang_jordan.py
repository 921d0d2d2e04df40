"""Their section 6."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ...emulator.loading import load
from ...emulator.result import Result
from ...report.pages.confidence import Sample
from ..trial import Trial
from ..workers import Workers
from .figure import Figure

TITLE = "Yang and Jordan: Downlink User Selection and Resource Allocation for Semi-Elastic Flows"

_METHODS = {"DIS": "paper", "HS": "hs", "HSS": "hss", "default": "default"}
_POWERS = (0.2, 0.5, 1, 5, 10, 15)

_Outcomes = list[tuple[str, float, Result]]
"""The method's name, the x of the figure, and the result."""


def figures(full: bool, workers: Workers) -> Iterator[Figure]:
    def outcomes(
        example: str, points: Mapping[float, dict[str, Any]], draws: int, methods: Sequence[str]
    ) -> _Outcomes:
        jobs = list(product(methods, points, range(draws)))
        trials = (
            Trial.simulated(load(example, points[x] | {"seed": seed}), method=_METHODS[name])
            for name, x, seed in jobs
        )
        results = workers.map(Trial.carry_out, trials)
        return [(name, x, result) for (name, x, _), result in zip(jobs, results, strict=True)]

    def by_power(powers: Sequence[float], draws: int, users: dict[str, Any]) -> _Outcomes:
        points = {power: users | {"cell.power": power} for power in powers}
        return outcomes("video", points, draws, list(_METHODS))

    powers, draws = (_POWERS, 10) if full else ((0.2, 1, 15), 1)
    alike = {"users.count": 10, "users.weight": 1, "users.inflection": 5}
    yield from _one_kind(by_power(powers, draws, alike))
    low = by_power((0.1, 0.2, 0.4, 0.6) if full else (0.1,), draws, alike | {"users.count": 20})
    yield _utility("Fig. 4: 20 users at low power", low)
    yield from _two_kinds(by_power(powers if full else (0.2, 5), draws, {}))
    cells = {50.0 * users: _cell(users) for users in (range(10, 61, 10) if full else (4, 8))}
    large = outcomes("video-cell", cells, 4 if full else 1, ["DIS"])
    yield _large_scale(large + outcomes("video-cell", cells, 20 if full else 4, ["default"]))


def _cell(users: int) -> dict[str, Any]:
    gain = {"columns": 50 * users, "multipath": {}, "placed": {"edge_gain": 0.01, "exponent": 2}}
    return {"users.count": users, "users.gain": gain, "cell.power": 0.05 * users}


def _utility(title: str, outcomes: _Outcomes) -> Figure:
    samples = [Sample(name, x, result.objective or 0) for name, x, result in outcomes]
    samples += [Sample("bound", x, r.bound or 0) for name, x, r in outcomes if name == "DIS"]
    return Figure(title, "Power", "Total utility", samples)


def _percentages(values: np.ndarray) -> str:
    return f"{values.min():.1%} to {values.max():.1%}"


def _one_kind(outcomes: _Outcomes) -> Iterator[Figure]:
    figure = _utility("Fig. 3: one kind of user", outcomes)
    dis, hs, hss, bound = map(figure.curve, ("DIS", "HS", "HSS", "bound"))
    slopes = np.diff([dis, hs, hss]) / np.diff([*figure.means("DIS")])
    concave = np.all(slopes > 0) and np.all(np.diff(slopes) < 0)
    ours = f"DIS {dis[0]:.2f} to {dis[-1]:.2f}"
    figure.claim("Utility rises with power, ever less.", concave, ours)
    below = 1 - dis / bound
    nears = below[-1] < min(below[0], 0.01)
    figure.claim("DIS nears its bound as power grows.", nears, _percentages(below))
    behind = 1 - hs / dis
    ours = f"{_percentages(behind)} behind"
    figure.claim("HS is like DIS but at low power.", abs(behind[-1]) < 0.01, ours)
    behind = 1 - hss / dis
    figure.claim("HSS loses 10% to 20%.", 0.1 <= np.median(behind) <= 0.2, _percentages(behind))
    yield figure
    samples = [Sample(name, x, len(result.findings["active"])) for name, x, result in outcomes]
    figure = Figure("Table 6: active users", "Power", "Active users", samples, "x")
    active = figure.curve("DIS")
    rising = np.all(np.diff(active) >= 0) and active[0] < active[-1] == 10
    ours = f"{active[0]:g} to {active[-1]:g}"
    figure.claim("More power admits more users, up to all.", rising, ours)
    yield figure


def _two_kinds(outcomes: _Outcomes) -> Iterator[Figure]:
    yield _utility("Fig. 5: two kinds of user", outcomes)
    samples = [
        Sample(f"type {kind}", x, (rates > 0).sum())
        for name, x, result in outcomes
        if name == "DIS" and result.allocation
        for kind, rates in enumerate(np.split(result.allocation["rate"], 2), start=1)
    ]
    figure = Figure("Table 7: active users under DIS", "Power", "Active users", samples, "x")
    first, second = figure.curve("type 1")[0], figure.curve("type 2")[0]
    ours = f"{first:g} of type 1 and {second:g} of type 2 at a power of 0.2"
    figure.claim("Scarce power goes to type 1.", first > 3 * second, ours)
    yield figure


def _large_scale(outcomes: _Outcomes) -> Figure:
    samples = [
        Sample(name, x, 100 * len(found["below_tangent"]) / max(len(found["active"]), 1))
        for name, x, result in outcomes
        for found in [result.findings]
    ]
    figure = Figure(
        "Fig. 6: large cells", "Subcarriers", "Active below their tangent rate (%)", samples
    )
    (first, *_, last), (small, *_, large) = figure.curve("DIS"), figure.curve("default")
    ours = f"DIS {first:.1f}% to {last:.1f}%, the default {small:.1f}% to {large:.1f}%"
    figure.claim("In larger cells, fewer are below their tangent rate.", last < first, ours)
    return figure
