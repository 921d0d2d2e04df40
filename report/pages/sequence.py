"""A message sequence diagram of one round."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from ...protocol.identity import MONITOR, is_consumer, split_id
from ..log.entries import Entry
from ..log.query import summarise
from .figure import COLOURS, FAINT, Figure, Trace, axes, axis, rows_axis
from .text import label, labels

_MOST_AGENTS = 10
_MOST_ROWS = 48
_ROW_HEIGHT = 17
_ORDER = ("monitor", "link", "base-station", "power-module", "air", "source", "user")
_FAMILIES = ("control", "quote", "answer", "settlement", "question", "response")


class _Arrow(NamedTuple):
    seconds: float
    message: Any
    targets: list[str]


def sequence_chart(round: int, entries: list[Entry], name: Callable[[str], str]) -> Figure:
    messages: list[Any] = [entry.payload for entry in entries]
    of_agents = (m for m in messages if split_id(m.sender)[0] in _ORDER and m.kind != "invite")
    everyone, recipients = (
        {MONITOR, *(message.sender for message in of_agents)},
        _recipients(messages),
    )
    agents = _chosen(everyone, messages, recipients)
    arrows = [
        _Arrow(entry.time - entries[0].time, message, targets)
        for entry, message in zip(entries, messages, strict=True)
        if message.sender in agents
        and (targets := sorted(recipients(message) & {*agents} - {message.sender}))
    ]
    capped = len(arrows) > _MOST_ROWS or len(agents) < len(everyone)
    arrows = arrows[:_MOST_ROWS]
    data = [
        trace
        for family, colour in zip(_FAMILIES, (FAINT, *COLOURS), strict=False)
        if (trace := _trace(arrows, family, colour, agents, name))["x"]
    ]
    layout = _layout(arrows, labels(map(name, agents), 14))
    if capped:
        corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "yanchor": "top"}
        text = f"Capped at {len(agents)} agents and {len(arrows)} messages"
        layout["annotations"] = [corner | {"text": text, "showarrow": False, "font": {"size": 10}}]
    legend = "Calls and terms are grey, prices blue, answers orange and grants green."
    return Figure(f"Messages of round {round}", data, layout, legend, wide=True, scrolls=True)


def _trace(
    arrows: list[_Arrow], family: str, colour: str, agents: list[str], name: Callable[[str], str]
) -> Trace:
    """All arrows of one family. Each is a tail, a head and a break in the line."""
    x, y, text, symbol = [], [], [], []
    for row, (_, message, targets) in enumerate(arrows):
        for target in targets if message.family == family else ():
            tail, head = agents.index(message.sender), agents.index(target)
            x += [tail, head, None]
            y += [row, row, None]
            text += [label(f"{message.kind}: {summarise(message, name)}", 120)] * 3
            symbol += ["circle", "triangle-right" if head > tail else "triangle-left", "circle"]
    size = [5, 9, 0] * (len(x) // 3)
    marker = {"symbol": symbol, "size": size, "opacity": 1, "line": {"width": 0}}
    style = {"mode": "lines+markers", "line": {"color": colour, "width": 1.2}, "marker": marker}
    return {"x": x, "y": y, "text": text, "name": family, "hoverinfo": "text", **style}


def _layout(arrows: list[_Arrow], names: list[str]) -> dict[str, Any]:
    rows = [
        f"{m.kind}{' again' * bool(getattr(m, 'missing', None))}, {1000 * seconds:.1f} ms"
        for seconds, m, _ in arrows
    ]
    lifelines = rows_axis(names, side="top", range=[-0.5, len(names) - 0.5], tickangle=0)
    lifelines |= {"showgrid": True, "gridcolor": "#c3cad2", "tickfont": {"size": 10}}
    steps = rows_axis(rows, range=[len(rows), -1], tickfont={"size": 11})
    height = 150 + _ROW_HEIGHT * max(len(rows), 8)
    steps |= axis("Message, and time into the round")
    return axes(lifelines, steps, height=height, showlegend=False, margin={"b": 30})


def _chosen(
    agents: set[str], messages: list[Any], recipients: Callable[[Any], set[str]]
) -> list[str]:
    """Users and sources in turn, each with those whom it buys from, so no exchange is cut."""
    sellers: dict[str, set[str]] = defaultdict(set)
    for answer in (message for message in messages if message.family == "answer"):
        sellers[answer.sender] |= recipients(answer)
    chosen = [MONITOR]
    for agent in sorted(agents, key=lambda a: (not is_consumer(a), split_id(a)[1], a)):
        above = sorted(sellers[agent])
        chosen += [agent, *above, *(top for seller in above for top in sorted(sellers[seller]))]
    chosen = [agent for agent in dict.fromkeys(chosen) if agent in agents][:_MOST_AGENTS]
    return sorted(chosen, key=lambda a: (_ORDER.index(split_id(a)[0]), split_id(a)[1]))


def _recipients(messages: list[Any]) -> Callable[[Any], set[str]]:
    """A topic names no recipient of a broadcast, so go by who answers whom."""
    everyone, buyers, sellers = {m.sender for m in messages}, defaultdict(set), defaultdict(set)
    quoting = {m.sender for m in messages if m.family == "quote"}
    stations = {seller for seller in quoting if split_id(seller)[0] in ("base-station", "air")}
    users = {agent for agent in everyone if split_id(agent)[0] == "user"}
    for message in (m for m in messages if m.family in ("answer", "response")):
        role, number = split_id(message.sender)
        own = {f"base-station-{number}"} if role == "power-module" else stations
        for seller in getattr(message, "loads", None) or own:
            buyers[seller].add(message.sender)
            sellers[message.sender, message.kind].add(seller)
    askers = {m.to: m.sender for m in messages if m.family == "question"}

    def recipients(message: Any) -> set[str]:
        if message.to:
            return {message.to}
        if message.kind in ("call", "stop"):
            return everyone
        if message.family == "response" and message.sender in askers:
            return {askers[message.sender]}
        if message.family == "quote" and message.sender in users:
            return users
        if message.family == "control":
            return {MONITOR}
        return sellers[message.sender, message.kind] or buyers[message.sender]

    return recipients
