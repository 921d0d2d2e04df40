"""How the run recovers from each event and failure."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from ...protocol.control import Resource


@dataclass
class Recovery:
    """One disturbance, and what followed it until the gap was within the tolerance again."""

    event: str
    agents: frozenset[str]
    time: float
    round: int
    seconds: float | None = None
    rounds: int | None = None
    overload: dict[str, float] = field(default_factory=dict)
    """The most that demand exceeded each resource's supply, as a fraction of the supply."""


class Recoveries:
    _RETURNS = ("join", "restart", "reconnect", "back")

    def __init__(self) -> None:
        self.all: list[Recovery] = []
        self._open: list[Recovery] = []

    def begin(self, event: str, agents: Iterable[str], time: float, rounds: int) -> None:
        last = self._open[-1] if self._open else None
        if last and event in ("lost", "back") and (last.event, last.round) == (event, rounds):
            last.agents |= frozenset(agents)
        else:
            self._open.append(Recovery(event, frozenset(agents), time, rounds))
            self.all.append(self._open[-1])

    def observe(self, resources: Mapping[str, Resource]) -> None:
        for recovery in self._open:
            for seller, resource in resources.items():
                overload = min(resource.demand / resource.supply - 1, 1e300)
                if overload > recovery.overload.get(seller, 0):
                    recovery.overload[seller] = overload

    def close(self, time: float, rounds: int, lost: Collection[str]) -> None:
        for recovery in self._open:
            if recovery.event not in self._RETURNS or recovery.agents.isdisjoint(lost):
                recovery.seconds, recovery.rounds = time - recovery.time, rounds - recovery.round
        self._open = [recovery for recovery in self._open if recovery.seconds is None]
