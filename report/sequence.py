"""A message sequence diagram of one round."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ..protocol.identity import MONITOR, is_consumer, split_id
from .figure import COLOURS, FAINT, Figure, label
from .log import Entry
from .query import gist

_MOST_AGENTS = 10
_MOST_ROWS = 48
_ROW_HEIGHT = 17
_ORDER = ("monitor", "link", "base-station", "power-module", "air", "source", "user")
_FAMILIES = ("control", "quote", "answer", "settlement", "question", "response")


def sequence_chart(round: int, entries: list[Entry], name: Callable[[str], str]) -> Figure:
    messages: list[Any] = [entry.payload for entry in entries if entry.payload]
    everyone = {
        m.sender for m in messages if split_id(m.sender)[0] in _ORDER and m.kind != "invite"
    }
    hearers = _hearers(messages)
    agents = _chosen(everyone | {MONITOR}, messages, hearers)
    column = {agent: at for at, agent in enumerate(agents)}
    drawn = []
    for entry, message in zip((e for e in entries if e.payload), messages, strict=True):
        targets = [column[a] for a in hearers(message) if a in column and a != message.sender]
        if message.sender in column and targets:
            drawn.append((entry.time - entries[0].time, message, targets))
    note = ""
    if len(drawn) > _MOST_ROWS or len(agents) < len(everyone):
        drawn = drawn[:_MOST_ROWS]
        note = f"Capped at {len(agents)} agents and {len(drawn)} messages"
    arrows: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row, (_, message, targets) in enumerate(drawn):
        for target in targets:
            trace = arrows[message.family]
            trace["x"] += [column[message.sender], target, None]
            trace["y"] += [row, row, None]
            trace["text"] += [label(f"{message.kind}: {gist(message, name)}", 120)] * 3
            trace["symbol"] += [
                "circle",
                "triangle-right" if target > column[message.sender] else "triangle-left",
                "circle",
            ]
            trace["size"] += [5, 9, 0]
    data = [
        {
            "x": t["x"],
            "y": t["y"],
            "text": t["text"],
            "name": family,
            "hoverinfo": "text",
            "mode": "lines+markers",
        }
        | {
            "line": {"color": colour, "width": 1.2},
            "marker": {
                "symbol": t["symbol"],
                "size": t["size"],
                "opacity": 1,
                "line": {"width": 0},
            },
        }
        for family, colour in zip(_FAMILIES, (FAINT, *COLOURS), strict=False)
        if (t := arrows.get(family))
    ]
    rows = [
        f"{m.kind}{' again' * bool(getattr(m, 'missing', None))}  {1000 * time:.1f}"
        for time, m, _ in drawn
    ]
    lifelines = {
        "tickvals": list(column.values()),
        "ticktext": [label(name(a), 16) for a in agents],
    }
    lifelines |= {
        "side": "top",
        "range": [-0.5, len(agents) - 0.5],
        "gridcolor": "#c3cad2",
        "showline": False,
    }
    steps = {
        "tickvals": list(range(len(rows))),
        "ticktext": rows,
        "range": [len(rows), -1],
        "showline": False,
    }
    steps |= {
        "showgrid": False,
        "tickfont": {"size": 11},
        "title": {"text": "Message, and ms into the round"},
    }
    stamp = {
        "text": note,
        "xref": "paper",
        "yref": "paper",
        "x": 1,
        "y": 0,
        "yanchor": "top",
        "showarrow": False,
    }
    layout = {
        "xaxis": lifelines | {"zeroline": False},
        "yaxis": steps | {"zeroline": False},
        "height": 150 + _ROW_HEIGHT * max(len(rows), 8),
        "showlegend": False,
        "margin": {"b": 30},
        "annotations": [stamp | {"font": {"size": 10}}] if note else [],
    }
    legend = "Calls and terms are grey, prices blue, answers orange and grants green."
    return Figure(f"Messages of round {round}", data, layout, legend, wide=True, scrolls=True)


def _chosen(agents: set[str], messages: list[Any], hearers: Callable[[Any], set[str]]) -> list[str]:
    """Users and sources in turn, each with those whom it buys from, so that no story is cut."""
    sellers: dict[str, set[str]] = defaultdict(set)
    for answer in (message for message in messages if message.family == "answer"):
        sellers[answer.sender] |= hearers(answer)
    chosen = [MONITOR]
    for agent in sorted(agents, key=lambda a: (not is_consumer(a), split_id(a)[1], a)):
        above = sorted(sellers[agent])
        chosen += [agent, *above, *(top for seller in above for top in sorted(sellers[seller]))]
    chosen = [agent for agent in dict.fromkeys(chosen) if agent in agents][:_MOST_AGENTS]
    return sorted(chosen, key=lambda a: (_ORDER.index(split_id(a)[0]), split_id(a)[1]))


def _hearers(messages: list[Any]) -> Callable[[Any], set[str]]:
    """A topic names no recipient of a broadcast, so go by who answers whom."""
    everyone, buyers, sellers = {m.sender for m in messages}, defaultdict(set), defaultdict(set)
    stations = {
        m.sender for m in messages if m.family == "quote" and m.kind != "interference-price"
    }
    stations = {seller for seller in stations if split_id(seller)[0] in ("base-station", "air")}
    for message in (m for m in messages if m.family in ("answer", "response")):
        role, number = split_id(message.sender)
        own = {f"base-station-{number}"} if role == "power-module" else stations
        for seller in getattr(message, "loads", None) or own:
            buyers[seller].add(message.sender)
            sellers[message.sender, message.kind].add(seller)
    askers = {m.to: m.sender for m in messages if m.family == "question"}

    def hearers(message: Any) -> set[str]:
        if message.to:
            return {message.to}
        if message.kind in ("call", "stop"):
            return everyone
        if message.family == "response" and message.sender in askers:
            return {askers[message.sender]}
        if message.kind == "interference-price":
            return {agent for agent in everyone if split_id(agent)[0] == "user"}
        if message.family == "control":
            return {MONITOR}
        return sellers[message.sender, message.kind] or buyers[message.sender]

    return hearers
