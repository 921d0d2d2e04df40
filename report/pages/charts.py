"""The charts that every protocol has."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...common.errors import enumerate_some
from ...model.arrays import Floats
from ...protocol.identity import split_id
from ..log.run_history import RunHistory, Series
from .figure import COLOURS, FAINT, Figure, Trace, axes, axis, label, rows_axis

LEAST_GAP = 1e-16
MOST_LINES = 8
RATE = "rate (in the scenario's units)"
_MOST_BARS = 24
_LETTERS_ACROSS = 55
_MOST_LABELLED_MARKS = 12
"""So many fit side by side on a phone."""


def line(name: str, x: Sequence[float], y: Sequence[float], colour: str) -> Trace:
    mode = "lines+markers" if len(x) <= 30 else "lines"
    style = {"line": {"color": colour, "width": 2}, "marker": {"size": 5}}
    return {"x": x, "y": y, "name": label(name), "mode": mode, **style}


def band(x: Sequence[float], low: Sequence[float], high: Sequence[float]) -> list[Trace]:
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    fill = {"fill": "tonexty", "fillcolor": "rgba(138,148,160,0.22)", "name": "middle 80%"}
    return [{**edge, "y": low, "showlegend": False}, {**edge, "y": high, **fill}]


def value_axis(unit: str, peak: float, starts: Floats, ends: Floats) -> dict[str, Any]:
    """It is logarithmic if an early peak, or a runaway, would flatten the rest."""
    usual = min(np.quantile(ends, 0.75), 1e3 * (starts.max() or np.inf))
    if peak > 30 * usual > 0:
        return axis(unit.capitalize(), log=True, range=np.log10([1e-3 * usual, 2 * peak]).tolist())
    return axis(unit.capitalize(), rangemode="tozero", exponentformat="power")


def _line(name: str, series: Series, colour: str) -> Trace:
    x, y = zip(*series.curve, strict=True)
    return line(name, x, y, colour)


def _value_axis(unit: str, lines: Mapping[str, Series]) -> dict[str, Any]:
    peak = max(value for series in lines.values() for _, value in series.curve)
    starts, ends = np.transpose([(each.points[0][1], each.last[1]) for each in lines.values()])
    return value_axis(unit, peak, starts, ends)


def _rounds(history: RunHistory) -> dict[str, Any]:
    if history.is_free:
        return axis("Time (s)")
    last = history.progress.exchanges if history.progress else history.gap.last[0]
    return axis("Round", **({"dtick": 1} if last <= 10 else {}))


def _marks(history: RunHistory, name: Callable[[str], str], *, labelled: bool) -> dict[str, Any]:
    by_round: dict[float, list[tuple[str, list[str]]]] = defaultdict(list)
    for round, what, who in history.marks:
        by_round[round].append((what, [*map(name, who)]))
    dotted = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    dotted["line"] = {"color": FAINT, "width": 1, "dash": "dot"}
    shapes = [{**dotted, "x0": round, "x1": round} for round in by_round]
    upright = {"yref": "paper", "y": 0.07, "yanchor": "bottom", "xanchor": "left", "textangle": -90}
    notes, taken = [], -np.inf
    span = max([history.gap.last[0], *by_round])
    for round, events in by_round.items() if labelled else ():
        if round - taken >= span / _MOST_LABELLED_MARKS:
            (what, who), taken = events[0], round
            text = f"{what}: {label(who[0], 16)}" + " …" * (len(events) + len(who) > 2)
            texts = (f"{what}: {enumerate_some(map(label, who))}" for what, who in events)
            font = {"size": 10, "color": "#55606c"}
            style = {"showarrow": False, "font": font, "bgcolor": "rgba(255,255,255,0.8)"}
            style["hovertext"] = "<br>".join(texts)
            notes.append({**upright, "x": round, "text": text, **style})
    return {"shapes": shapes, "annotations": notes}


def _gap_line(name: str, gap: Series, colour: str) -> Trace:
    drawn = _line(name, gap, colour)
    return drawn | {"y": [max(value, LEAST_GAP) for value in drawn["y"]]}


def gap_chart(history: RunHistory, name: Callable[[str], str], tolerance: float | None) -> Figure:
    data = [_gap_line("gap", history.gap, COLOURS[0])] if history.gap.points else []
    if data and tolerance:
        ends = [0, history.gap.last[0]] if history.is_free else [0.8, history.gap.last[0] + 0.2]
        level = {"x": ends, "y": [tolerance] * 2, "mode": "lines"}
        dashed = {"color": COLOURS[2], "dash": "dash", "width": 1}
        data.append(level | {"name": "tolerance", "line": dashed})
    layout = axes(_rounds(history), axis("Relative gap", log=True))
    if repeats := [(round, n) for round, n in history.resends.curve if n]:
        x, text = [round for round, _ in repeats], [f"{n:.0f} resends" for _, n in repeats]
        tick = {"symbol": "line-ns-open", "color": COLOURS[1], "size": 8}
        ticks = {"mode": "markers", "marker": tick, "yaxis": "y2", "hoverinfo": "x+text"}
        data.append(
            {"x": x, "y": [0.03] * len(x), "text": text, "name": "rounds with resends", **ticks}
        )
        layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False}
    row, title = ("tick", "Gap of the iterate") if history.is_free else ("round", "Gap by round")
    thinned = f"One {row} in {history.gap.stride} is drawn." if history.gap.stride > 1 else ""
    return Figure(title, data, layout | _marks(history, name, labelled=True), thinned)


def _lines(lines: Mapping[str, Series], keep: Callable[[Series], float]) -> tuple[list[Any], str]:
    """The foremost lines, over a band that holds most of all of them."""
    chosen = set(sorted(lines, key=lambda name: keep(lines[name]))[:MOST_LINES])
    foremost = [name for name in lines if name in chosen]
    data = [
        _line(name, lines[name], colour) for name, colour in zip(foremost, COLOURS, strict=False)
    ]
    if len(lines) <= MOST_LINES:
        return data, ""
    x = [round for round, _ in lines[foremost[0]].curve]
    curves = (np.transpose(series.curve) for series in lines.values())
    aligned = [np.interp(x, rounds, values) for rounds, values in curves]
    low, high = np.quantile(aligned, [0.1, 0.9], axis=0).tolist()
    return band(x, low, high) + data, f"{MOST_LINES} of {len(lines):,} are drawn as lines"


def price_charts(history: RunHistory, name: Callable[[str], str]) -> Iterator[Figure]:
    by_what: dict[tuple[str, str], dict[str, Series]] = defaultdict(dict)
    in_order = sorted(history.prices, key=lambda q: (split_id(q.agent), q.band or 0))
    for quoted in in_order:
        owner = name(quoted.agent) if quoted.band is None else f"band {quoted.band}"
        lines = by_what[quoted.what, quoted.unit]
        lines[quoted.agent if owner in lines else owner] = history.prices[quoted]
    marks = _marks(history, name, labelled=False)
    for (what, unit), lines in by_what.items():
        data, note = _lines(lines, keep=lambda series: -series.last[1])
        y = _value_axis(unit, lines)
        note = note and f"{note}: those that end highest."
        yield Figure(
            what.capitalize(), data, axes(_rounds(history), y, showlegend=True, **marks), note
        )
    if history.buffers:
        lines = {
            name(link): history.buffers[link] for link in sorted(history.buffers, key=split_id)
        }
        data, note = _lines(lines, keep=lambda series: abs(series.last[1]))
        layout = axes(
            _rounds(history), axis("(Capacity - load) / capacity"), showlegend=True, **marks
        )
        note = f"Below 0, a link is overloaded. {note and f'{note}: those that end fullest.'}"
        yield Figure("Virtual buffers", data, layout, note)


def time_charts(history: RunHistory, name: Callable[[str], str]) -> Iterator[Figure]:
    """A free run's rates and queues."""
    marks = _marks(history, name, labelled=False)
    for title, unit, by_agent in (
        ("Rates", RATE, history.rates),
        ("Queues", "backlog (rate times seconds)", history.queues),
    ):
        lines: dict[str, Series] = {}
        for agent in sorted(by_agent, key=split_id):
            lines[agent if name(agent) in lines else name(agent)] = by_agent[agent]
        if lines:
            data, note = _lines(lines, keep=lambda series: -max(series.recent))
            layout = axes(_rounds(history), _value_axis(unit, lines), showlegend=True, **marks)
            yield Figure(title, data, layout, note and f"{note}: those that end highest.")


def rate_chart(what: str, name: Callable[[int], str], rates: Mapping[str, Floats]) -> Figure:
    """The first of `rates` is drawn as bars, and the others as marks on them."""
    (first, own), *others = rates.items()
    y = axis((RATE if "rate" in what else what).capitalize())
    title = f"{what.capitalize()}{' against the oracle' * ('oracle' in rates)}"
    if len(own) > _MOST_BARS:
        note = f"Quantiles of {len(own):,}; single ones are left out."
        if others:
            apart = max(np.abs(rate - own).max() for _, rate in others)
            note += f" No one's differs by more than {apart:.3g}."
        layout = axes(axis("Quantile (%)"), y, showlegend=True)
        return Figure(title, list(_quantiles(rates)), layout, note)
    bars = {"type": "bar", "marker": {"color": "#7fb3d5"}}
    data = [bars | {"y": own.tolist(), "name": label(first)}]
    for (run, rate), colour in zip(others, COLOURS[1:], strict=False):
        mark = {"symbol": "diamond", "color": colour, "size": 8}
        data.append({"y": rate.tolist(), "name": label(run), "mode": "markers", "marker": mark})
    names = [label(name(row), 22) for row in range(len(own))]
    crowded = len(names) * max(map(len, names)) > _LETTERS_ACROSS
    x = rows_axis(names, **({"tickangle": -90} if crowded else {"autotickangles": [0, -90]}))
    return Figure(title, data, axes(x, y, showlegend=True))


def _quantiles(rates: Mapping[str, Floats]) -> Iterator[Trace]:
    for at, (run, rate) in enumerate(rates.items()):
        parts = np.linspace(0, 1, min(len(rate), 201))
        points = {"x": (100 * parts).tolist(), "y": np.quantile(rate, parts).tolist()}
        style = {"color": COLOURS[at], "dash": "dot" if at else "solid", "width": 2.5}
        yield points | {"name": label(run), "mode": "lines", "line": style}


def comparison(gaps: Sequence[tuple[str, Series]], *, in_time: bool = False) -> Figure:
    data = [_gap_line(run, gap, COLOURS[at]) for at, (run, gap) in enumerate(gaps) if gap.points]
    rounds = [gap.last[0] or 1 for _, gap in gaps]
    x = axis("Time (s)" if in_time else "Round", log=max(rounds) > 20 * min(rounds))
    title = "Gap of the iterate" if in_time else "Gap by round"
    return Figure(title, data, axes(x, axis("Relative gap", log=True), showlegend=True))
