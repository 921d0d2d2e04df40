"""A scenario's events as they unfold, and how the run recovers from each."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from ...model.events import Event, late_joiners
from ...protocol.identity import agents_for

_UNDOING = {"crash": "restart", "cut_off": "reconnect"}


@dataclass(frozen=True)
class _Change:
    action: str
    agents: frozenset[str]
    round: int | None = None
    time: float | None = None
    duration: float | None = None
    supply: float | None = None


class Timeline:
    def __init__(self, events: tuple[Event, ...], agents: Collection[str]) -> None:
        self._pending = [
            _Change(e.action, agents_for(e.members, agents), e.round, e.time, e.duration, e.supply)
            for e in events
        ]
        self.away = agents_for(late_joiners(events), agents)
        self.supply: dict[str, float] = {}
        self.crashed: Counter[str] = Counter()
        self.cut_off: Counter[str] = Counter()

    @property
    def pending(self) -> int:
        return len(self._pending)

    @property
    def awaits_a_round(self) -> bool:
        return any(change.round is not None for change in self._pending)

    @property
    def next_time(self) -> float | None:
        return min((c.time for c in self._pending if c.time is not None), default=None)

    def will_return(self, agent: str) -> bool:
        undoings = _UNDOING.values()
        return any(c.action in undoings and agent in c.agents for c in self._pending)

    def advance(self, time: float, rounds: int) -> list[tuple[str, frozenset[str]]]:
        """Apply what is due, and say what that was."""
        due, later = [], []
        for change in self._pending:
            ripe = rounds >= change.round if change.round else time >= (change.time or 0) - 1e-9
            (due if ripe else later).append(change)
        self._pending = later
        for change in due:
            self._apply(change)
            if change.duration is not None:
                undoing = _UNDOING[change.action]
                self._pending.append(_Change(undoing, change.agents, time=time + change.duration))
        return [(change.action, change.agents) for change in due]

    def _apply(self, change: _Change) -> None:
        match change.action:
            case "join":
                self.away -= change.agents
            case "leave":
                self.away |= change.agents
            case "crash":
                self.crashed += Counter(change.agents)
            case "restart":
                self.crashed -= Counter(change.agents)
            case "cut_off":
                self.cut_off += Counter(change.agents)
            case "reconnect":
                self.cut_off -= Counter(change.agents)
            case _ if change.supply is not None:
                self.supply = self.supply | dict.fromkeys(change.agents, change.supply)
