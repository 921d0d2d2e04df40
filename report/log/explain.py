"""One agent's run: the prices that it faced, what it answered, and what it got."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ...protocol.identity import agent_id, is_consumer, split_id
from ..view import price_faced, view_of
from .query import summarise
from .recording import Recording
from .traffic import is_streamed

_FIRST_ROUNDS = 4
_LAST_ROUNDS = 5
_QUOTES_REMEMBERED = 2000


@dataclass
class Exchange:
    round: int
    quotes: dict[str, Any] = field(default_factory=dict)
    """Those that it may have heard, by sender."""
    said: dict[str, Any] = field(default_factory=dict)
    """By kind."""


@dataclass(frozen=True)
class Explanation:
    heading: str
    rows: list[tuple[str, str, str, str]]
    """The round, the prices that it faced, what it said, and what it got."""
    limits: list[str]


def explain(recording: Recording, given: str, rounds: range | None) -> Explanation:
    member, agent = recording.find(given)
    (role, row), name = split_id(member), recording.name(member)
    heading = name if name == member else f"{name} ({member})"
    heading += "" if agent == member else f", for whom the cohort {agent} speaks"
    rows, shown = [], None
    for exchange in _chosen((_ticks if recording.is_free else _rounds)(recording, agent), rounds):
        if shown is not None and exchange.round > shown + 1:
            rows.append(("...", "", "", ""))
        rows.append(_row(exchange, agent, row - split_id(agent)[1], recording.name))
        shown = exchange.round
    limits = _bottlenecks(recording, role, row) if is_consumer(member) else []
    return Explanation(heading, rows, limits)


@np.errstate(all="ignore")
def _bottlenecks(recording: Recording, role: str, row: int) -> list[str]:
    if recording.result is None or not recording.has_scenario or recording.allocation is None:
        return []
    whole, conditions = recording.scenario.problem, recording.conditions
    present = conditions.present(role, whole.populations[role].size)
    if not present[row]:
        return ["It is absent, and so gets nothing."]
    allocation = whole.without_absent_rows(recording.allocation, conditions)
    view = view_of(whole.under(conditions), allocation, recording.result.sellers)
    return list(view.bottlenecks(role, int(present[:row].sum())))


def _chosen(exchanges: Iterator[Exchange], rounds: range | None) -> Iterator[Exchange]:
    """Those of the rounds asked for, or else the first few and the last few."""
    said = (exchange for exchange in exchanges if exchange.said)
    if rounds is not None:
        yield from (exchange for exchange in said if exchange.round in rounds)
    else:
        yield from islice(said, _FIRST_ROUNDS)
        yield from deque(said, maxlen=_LAST_ROUNDS)


def _messages(recording: Recording, agent: str) -> Iterator[Any]:
    """The agent's own, and the quotes that it may have heard."""
    marks = (agent.encode(), b"price")
    for entry in recording.entries(lambda line: any(mark in line for mark in marks)):
        if (message := entry.payload) is None or message.kind == "presence":
            continue
        if message.sender == agent or (message.family == "quote" and message.to in (None, agent)):
            yield message


def _rounds(recording: Recording, agent: str) -> Iterator[Exchange]:
    now = Exchange(0)
    for message in _messages(recording, agent):
        if message.round < now.round or is_streamed(message):
            continue
        if message.round > now.round:
            yield now
            now = Exchange(message.round)
        if message.sender == agent:
            now.said.setdefault(message.kind, message)
        else:
            now.quotes.setdefault(message.sender, message)
    yield now


def _ticks(recording: Recording, agent: str) -> Iterator[Exchange]:
    """In a free run, an answer names the quote that it answers, which may be many ticks old."""
    now, quotes = Exchange(0), defaultdict[str, dict[int, Any]](dict)
    for message in _messages(recording, agent):
        if message.sender != agent:
            quotes[message.sender][message.round] = message
            quotes[message.sender].pop(message.round - _QUOTES_REMEMBERED, None)
            continue
        if message.round != now.round:
            yield now
            now = Exchange(message.round)
        now.said.setdefault(message.kind, message)
        for seller, by_tick in quotes.items() if message.family == "answer" else ():
            if (reply := message.reply_to(seller)) and reply.step in by_tick:
                now.quotes.setdefault(seller, by_tick[reply.step])
    yield now


def _row(
    exchange: Exchange, agent: str, offset: int, name: Callable[[str], str]
) -> tuple[str, str, str, str]:
    said = dict(exchange.said)
    terms, demand = said.pop("terms", None), said.get("demand")
    faced = []
    for seller, quote in exchange.quotes.items():
        if quote.to or (seller in demand.loads if demand else _broadcasts_to(seller, agent)):
            role, first = split_id(agent)
            faced.append(f"{name(seller)} {price_faced(quote, agent_id(role, first + offset))}")
    got = ""
    for key, values in (terms.allocation or {} if terms else {}).items():
        if key.endswith(("rate", "slots")) and offset < len(values) and not got:
            got = f"{key.removeprefix('source_')} {values[offset]:.5g}"
    for rates in (m.rates for m in said.values() if m.time and m.family == "answer" and m.rates):
        got = f"rate {rates[min(offset, len(rates) - 1)]:.5g}"
    answers = "; ".join(f"{kind}: {summarise(message, name)}" for kind, message in said.items())
    return str(exchange.round), ", ".join(faced), answers, got


def _broadcasts_to(seller: str, agent: str) -> bool:
    return split_id(seller)[0] == "base-station" and split_id(agent)[0] != "link"
