"""The charts that come from a run's messages, for its report and its live page."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...common.errors import enumerate_some
from ...protocol.identity import split_id
from ..log.run_history import RunHistory, Series
from ..view import Quoted
from .figure import BACKLOG, COLOURS, FAINT, RATE, Figure, Trace, axes, axis
from .lines import (
    MOST_LINES,
    Curve,
    band,
    count_axis,
    gap_axis,
    gap_line,
    highest,
    lines,
    tolerance_line,
    value_axis,
    which_are_drawn,
)
from .sequence import sequence_chart
from .text import label, labels

Name = Callable[[str], str]
Named = list[tuple[str, Series]]

_MOST_LABELLED_EVENTS = 12
"""So many fit side by side on a phone."""


def history_figures(
    history: RunHistory,
    name: Name,
    tolerance: float | None,
    between: list[Figure],
    rounds: Collection[int],
) -> list[Figure]:
    """The gap and the agents' state, then the caller's own figures, and then these rounds."""
    diagrams = (
        sequence_chart(round, kept, name)
        for round, kept in sorted(history.kept.items())
        if round in rounds
    )
    gap, state = _gap_chart(history, name, tolerance), _state_charts(history, name)
    return [gap, *state, *between, *(diagram for diagram in diagrams if diagram.data)]


def gaps_compared(runs: Mapping[str, RunHistory]) -> Iterator[Figure]:
    """One chart for the runs in rounds, and one for the free ones."""
    styled = list(zip(labels(runs), runs.values(), COLOURS, strict=False))
    for free in sorted({history.is_free for history in runs.values()}):
        gaps = [(run, h.gap, colour) for run, h, colour in styled if h.is_free == free]
        data = [gap_line(run, _curve(gap), colour) for run, gap, colour in gaps if gap.points]
        ends = [gap.last[0] or 1 for _, gap, _ in gaps]
        x = axis("Time (s)" if free else "Round", log=max(ends) > 20 * min(ends))
        yield _gap_figure(data, axes(x, gap_axis(), showlegend=True), free=free)


def _gap_figure(data: list[Trace], layout: dict[str, Any], *, free: bool) -> Figure:
    if free:
        return Figure("Gap of the iterate", data, layout)
    note = "It is the best so far, so it does not show whether prices swing or run away."
    return Figure("Gap by round", data, layout, note)


def _gap_chart(history: RunHistory, name: Name, tolerance: float | None) -> Figure:
    gap, free = history.gap, history.is_free
    data = [gap_line("gap", _curve(gap))] if gap.points else []
    if data and tolerance:
        ends = (0, gap.last[0]) if free else (0.8, gap.last[0] + 0.2)
        data.append(tolerance_line(tolerance, *ends))
    layout = _layout(history, gap_axis()) | {"annotations": _event_labels(history, name)}
    if resends := [(round, n) for round, n in history.resends.curve if n]:
        data.append(_resend_marks(resends))
        layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False}
    figure = _gap_figure(data, layout, free=free)
    if gap.stride > 1:
        figure.note += f" One {'tick' if free else 'round'} in {gap.stride} is drawn."
    return figure


def _resend_marks(resends: Sequence[tuple[float, float]]) -> Trace:
    x, text = [round for round, _ in resends], [f"{n:.0f} resends" for _, n in resends]
    marker = {"symbol": "line-ns-open", "color": COLOURS[1], "size": 8}
    style = {"mode": "markers", "marker": marker, "yaxis": "y2", "hoverinfo": "x+text"}
    return {"x": x, "y": [0.03] * len(x), "text": text, "name": "rounds with resends", **style}


def _price_charts(history: RunHistory, name: Name) -> Iterator[Figure]:
    """In async mode, rounds are too rare to show how a price moves."""
    streamed = _by_kind(history.streamed_prices, name)
    for (what, unit), named in (_by_kind(history.prices, name) | streamed).items():
        figure = _values_chart(history, what.capitalize(), unit, named, lambda s: s.last[1])
        if (what, unit) in streamed:
            updates = max(series.seen for _, series in named)
            figure.layout |= {"xaxis": count_axis("Update of each price", updates), "shapes": []}
        yield figure


def _by_kind(prices: Mapping[Quoted, Series], name: Name) -> dict[tuple[str, str], Named]:
    kinds: dict[tuple[str, str], Named] = defaultdict(list)
    for quoted in sorted(prices, key=lambda q: (split_id(q.agent), q.band or 0)):
        kinds[quoted.what, quoted.unit].append((quoted.owner(name), prices[quoted]))
    return kinds


def _state_charts(history: RunHistory, name: Name) -> Iterator[Figure]:
    """Prices and virtual buffers, and in a free run rates and queues."""

    def named(by_agent: Mapping[str, Series]) -> Named:
        return [(name(agent), by_agent[agent]) for agent in sorted(by_agent, key=split_id)]

    yield from _price_charts(history, name)
    if buffers := named(history.buffers):
        layout = _layout(history, axis("(Capacity - load) / capacity"))
        note = f"Below 0, a link is overloaded. {which_are_drawn(len(buffers), 'fullest')}"
        yield Figure("Virtual buffers", _traces(buffers, lambda s: -abs(s.last[1])), layout, note)
    for title, unit, each in (("Rates", RATE, history.rates), ("Queues", BACKLOG, history.queues)):
        if each:
            yield _values_chart(history, title, unit, named(each), lambda s: max(s.recent))


def _values_chart(
    history: RunHistory, title: str, unit: str, named: Named, rank: Callable[[Series], float]
) -> Figure:
    peak = max(value for _, series in named for _, value in series.curve)
    starts, ends = zip(*((series.points[0][1], series.last[1]) for _, series in named), strict=True)
    layout = _layout(history, value_axis(unit, peak, starts, ends))
    return Figure(title, _traces(named, rank), layout, which_are_drawn(len(named)))


def _traces(named: Named, rank: Callable[[Series], float]) -> list[Trace]:
    """Lines for those that rank highest, over a band for all."""
    chosen = [named[at] for at in highest([rank(series) for _, series in named])]
    data = lines((name for name, _ in chosen), (_curve(series) for _, series in chosen))
    if len(named) <= MOST_LINES:
        return data
    x = data[0]["x"]
    aligned = [np.interp(x, *np.transpose(series.curve)) for _, series in named]
    return band(x, np.transpose(aligned)) + data


def _curve(series: Series) -> Curve:
    x, y = zip(*series.curve, strict=True)
    return x, y


def _layout(history: RunHistory, y: dict[str, Any]) -> dict[str, Any]:
    """With a dotted line at each event."""
    last = history.progress.exchanges if history.progress else history.gap.last[0]
    x = axis("Time (s)") if history.is_free else count_axis("Round", last)
    dotted = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    dotted["line"] = {"color": FAINT, "width": 1, "dash": "dot"}
    shapes = [dotted | {"x0": at, "x1": at} for at in sorted({at for at, _, _ in history.marks})]
    return axes(x, y, showlegend=True, shapes=shapes)


def _event_labels(history: RunHistory, name: Name) -> list[dict[str, Any]]:
    by_round: dict[float, list[tuple[str, list[str]]]] = defaultdict(list)
    for round, what, who in history.marks:
        by_round[round].append((what, [*map(name, who)]))
    style = {"yref": "paper", "y": 0.07, "yanchor": "bottom", "xanchor": "left", "textangle": -90}
    style |= {"font": {"size": 10, "color": "#55606c"}, "bgcolor": "rgba(255,255,255,0.8)"}
    notes, taken, span = [], -np.inf, max([history.gap.last[0], *by_round])
    for round, events in by_round.items():
        if round - taken >= span / _MOST_LABELLED_EVENTS:
            (what, who), taken = events[0], round
            text = f"{what}: {label(who[0], 16)}" + " …" * (len(events) + len(who) > 2)
            hover = (f"{what}: {enumerate_some(map(label, who))}" for what, who in events)
            texts = {"text": text, "hovertext": "<br>".join(hover)}
            notes.append({"x": round, "showarrow": False, **texts, **style})
    return notes
