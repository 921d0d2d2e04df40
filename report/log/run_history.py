"""The history of a run, gathered from its messages in bounded memory. It serves live runs too."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ...protocol.control import Call, Progress, Terms
from ...protocol.identity import Roster, agent_id, split_id
from ..view import RATE_PRICE, Quoted, quoted_in, spare_capacity
from .entries import Entry
from .traffic import Traffic, is_streamed

RECENT = 200
MOST_RATES = 300
"""Of each role, in a free run."""
_MOST_POINTS = 600
_MOST_MARKS = 200
_MOST_MESSAGES_A_ROUND = 2000
_CHANGES = {
    "crashed": ("crash", "restart"),
    "cut_off": ("cut off", "reconnect"),
    "absent": ("away", "back"),
}


@dataclass
class Series:
    """The latest values in full, and all of them thinned out."""

    recent: deque[float] = field(default_factory=lambda: deque(maxlen=RECENT))
    points: list[tuple[float, float]] = field(default_factory=list)
    stride: int = 1
    last: tuple[float, float] = (0, 0.0)
    seen: int = 0

    def add(self, at: float, value: float) -> None:
        """At a round or, in a free run, at a time."""
        if self.seen and at <= self.last[0]:
            return
        self.last, self.seen = (at, value), self.seen + 1
        self.recent.append(value)
        if (self.seen - 1) % self.stride == 0:
            self.points.append(self.last)
        if len(self.points) > _MOST_POINTS:
            self.stride *= 3  # An even stride would hide a price that swings in every round.
            self.points = self.points[::3]

    @property
    def curve(self) -> list[tuple[float, float]]:
        return self.points + [self.last] * (self.points[-1:] != [self.last])


class RunHistory:
    def __init__(self, rounds_to_keep: range | None = None) -> None:
        """It keeps the messages of these rounds, or else of the second and the last whole one."""
        self.gap = Series()
        self.prices: dict[Quoted, Series] = defaultdict(Series)
        self.streamed_prices: dict[Quoted, Series] = defaultdict(Series)
        """In async mode, those between the rounds, each against the count of its own updates."""
        self.buffers: dict[str, Series] = defaultdict(Series)
        """Each link's virtual buffer, over its capacity."""
        self.is_free = False
        self.rates: dict[str, Series] = defaultdict(Series)
        self.queues: dict[str, Series] = defaultdict(Series)
        self.marks: list[tuple[float, str, list[str]]] = []
        self.resends = Series()
        self.traffic = Traffic()
        self.progress: Progress | None = None
        self.status: str | None = None
        self.awaited: Roster | None = None
        """Whom the unfinished round still waits for."""
        self.terms: dict[str, Terms] = {}
        """The last of each agent."""
        self.kept: dict[int, list[Entry]] = {}
        self._rounds_to_keep = rounds_to_keep
        self._call: Call | None = None
        self._resends_before = 0
        self._has_links = False

    @property
    def outages(self) -> list[str]:
        """Whom the scenario's events have left crashed or cut off."""
        return members(self._call.crashed) + members(self._call.cut_off) if self._call else []

    def add(self, entry: Entry) -> None:
        self.traffic.add(entry)
        message: Any = entry.payload
        if message is None:
            return
        self.is_free |= message.kind == "call" and message.time is not None
        if self.is_free:
            self._hear_in_time(message)
            return
        now = self.progress.exchanges + 1 if self.progress else 1
        current = self._call is None or message.round >= self._call.round
        if message.kind == "call" and current:
            self._hear_call(message, now)
        elif message.kind == "progress":
            self._hear_progress(message)
        elif message.kind == "stop":
            self.status = message.status
        elif message.kind == "terms":
            self.terms[message.sender] = message
        elif current and (spare := spare_capacity(message)) is not None:
            self.buffers[message.sender].add(now, spare)
        elif message.family == "quote" and (current or is_streamed(message)):
            self._hear_quote(message, now)
        self._keep(entry, message.round)

    def _hear_in_time(self, message: Any) -> None:
        """The gap of a free run is that of each tick, and not the best so far."""
        if message.kind == "stop":
            self.status = message.status
        if (time := message.time) is None:
            return
        if message.kind == "call":
            self._hear_call(message, time)
        elif message.kind == "progress":
            self.progress = message
            if message.last_gap is not None:
                self.gap.add(time, message.last_gap)
        elif message.family == "quote":
            self._hear_quote(message, time)
            if state := getattr(message, "link", None):
                self.queues[message.sender].add(time, state.queue)
        elif message.family == "answer":
            role, first = split_id(message.sender)
            for row, rate in enumerate((message.rates or ())[: max(MOST_RATES - first, 0)], first):
                self.rates[agent_id(role, row)].add(time, rate)

    def _hear_quote(self, quote: Any, now: float) -> None:
        """Behind links, what a base station tells one user is the price of that user's route."""
        role, _ = split_id(quote.sender)
        if not (streamed := is_streamed(quote)):
            self.awaited = quote.missing or self.awaited
        self._has_links |= role == "link"
        of_route = self._has_links and role == "base-station" and quote.to
        for quoted, value in quoted_in(quote):
            prices = self.streamed_prices if streamed else self.prices
            series = prices[Quoted(*RATE_PRICE, quote.to) if of_route else quoted]
            series.add(series.seen + 1 if streamed else now, value)

    def _hear_call(self, call: Call, now: float) -> None:
        last, self._call = self._call, call
        if last is None or call.round == last.round:
            self.awaited = self.awaited or call.missing
            return
        self.awaited, changes = None, []
        for key, (begins, ends) in _CHANGES.items():
            if getattr(last, key) != getattr(call, key):
                before, after = (set(members(getattr(c, key))) for c in (last, call))
                changes += [(begins, after - before), (ends, before - after)]
        supply = (call.supply or {}).items() - (last.supply or {}).items()
        changes.append(("new supply", {seller for seller, _ in supply}))
        marks = [(now, what, sorted(who, key=split_id)) for what, who in changes if who]
        self.marks += marks[: _MOST_MARKS - len(self.marks)]

    def _hear_progress(self, progress: Progress) -> None:
        self.progress, self.awaited = progress, None
        if progress.gap is not None:
            self.gap.add(progress.exchanges, progress.gap)
        self.resends.add(progress.exchanges, self.traffic.resends - self._resends_before)
        self._resends_before = self.traffic.resends

    def _keep(self, entry: Entry, round: int) -> None:
        if self._rounds_to_keep is None:
            if self._call and round < self._call.round:
                return
            done = self.progress.round if self.progress else 0
            for old in self.kept.keys() - {2, done, round}:
                del self.kept[old]
        elif round not in self._rounds_to_keep:
            return
        if len(messages := self.kept.setdefault(round, [])) < _MOST_MESSAGES_A_ROUND:
            messages.append(entry)


def members(roster: Roster | None, most: int = 100_000) -> list[str]:
    spans = (
        (role, *span) for role, spans in (roster.root if roster else {}).items() for span in spans
    )
    everyone = (agent_id(role, n) for role, first, last in spans for n in range(first, last + 1))
    return list(islice(everyone, most))
