"""Statistics of messages: how many, how large, how often repeated, and who is slow."""

from collections import Counter, defaultdict
from typing import Any

from ...protocol.identity import split_id
from .entries import Entry

_ROUNDS_IN_FLIGHT = 8


class Traffic:
    def __init__(self) -> None:
        self.messages: Counter[tuple[str, str]] = Counter()
        """By role and kind, as are the bytes."""
        self.bytes: Counter[tuple[str, str]] = Counter()
        self.resends = 0
        self.dropped: Counter[str] = Counter()
        self._called_at: dict[int, float] = {}
        self._answered_in: dict[str, int] = {}
        self._waits: dict[str, list[float]] = defaultdict(lambda: [0, 0.0, 0.0])

    def add(self, entry: Entry) -> None:
        message: Any = entry.payload
        if message is None:
            self.dropped[entry.dropped or "malformed"] += 1
            return
        key = split_id(message.sender)[0], message.kind
        self.messages[key] += 1
        self.bytes[key] += entry.payload_bytes
        self.resends += getattr(message, "missing", None) is not None
        if message.kind == "call":
            self._called_at.setdefault(message.round, entry.time)
            self._called_at.pop(message.round - _ROUNDS_IN_FLIGHT, None)
        elif message.family == "answer" and message.time is None and not is_streamed(message):
            self._time(message.sender, message.round, entry.time)

    def slowest(self, most: int = 5) -> list[tuple[str, float, float]]:
        """Agents with the mean and the longest seconds from a round's call to their answer."""
        waits = ((agent, total / n, worst) for agent, (n, total, worst) in self._waits.items())
        return sorted(waits, key=lambda wait: -wait[1])[:most]

    def stragglers(self) -> list[tuple[str, float, float]]:
        """Those who take far longer than is usual for their role: their mean, and the usual."""
        by_role = defaultdict(list)
        for agent, mean, _ in self.slowest(len(self._waits)):
            by_role[split_id(agent)[0]].append((agent, mean))
        return [
            (agent, mean, usual)
            for waits in by_role.values()
            for usual in [waits[len(waits) // 2][1]]
            for agent, mean in waits
            if mean > 3 * usual + 0.01
        ]

    def summary(self) -> dict[str, Any]:
        return {
            "messages": self.messages.total(),
            "bytes": self.bytes.total(),
            "resends": self.resends,
            "dropped": dict(self.dropped),
            "traffic": [
                {"role": role, "kind": kind, "messages": count, "bytes": self.bytes[role, kind]}
                for (role, kind), count in sorted(self.messages.items())
            ],
            "slowest": [
                {"agent": agent, "mean_seconds": mean, "longest_seconds": worst}
                for agent, mean, worst in self.slowest()
            ],
        }

    def _time(self, agent: str, round: int, now: float) -> None:
        if round in self._called_at and self._answered_in.get(agent, 0) < round:
            self._answered_in[agent], wait = round, now - self._called_at[round]
            count, total, worst = self._waits[agent]
            self._waits[agent] = [count + 1, total + wait, max(worst, wait)]


def is_streamed(message: Any) -> bool:
    """Whether it belongs to async mode's stream, and not to a round that certifies."""
    parts = message.loads.values() if message.kind == "demand" else [message]
    return message.time is None and any(getattr(part, "step", None) is not None for part in parts)
