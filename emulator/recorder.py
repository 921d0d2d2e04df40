"""Counting and logging a run's messages."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, cast

from ..model.problem import CONSUMERS
from ..protocol.control import Terms
from ..protocol.identity import split_id
from ..protocol.messages import Message
from .run_folder import RunFolder
from .settings import LogLevel

_MOST_ROWS_LOGGED_WHOLE = 20_000
_MOST_BYTES_LOGGED_WHOLE = 2_000_000_000
_ALGORITHM = frozenset(["quote", "answer", "question", "response"])
_SAMPLED_AGENTS = 10
_LARGEST_SAMPLE = 10_000


class Recorder:
    def __init__(self, level: LogLevel, rows: Mapping[str, range]) -> None:
        self.folder: RunFolder | None = None
        self.traffic: Counter[str] = Counter()
        """The messages that each role has sent."""
        self.dropped: Counter[str] = Counter()
        self.bytes = self.resends = self.replies = self.largest = 0
        self._own = Counter[str]()
        """The algorithm's own messages, bytes and inner exchanges."""
        self._turns = (0, 0)
        """The latest round, and the most turns that any agent took in it."""
        self._left_out: Counter[str] = Counter()
        self._rows = {
            agent: len(own) for agent, own in rows.items() if split_id(agent)[0] in CONSUMERS
        }
        self._automatic = level == "auto"
        huge = sum(self._rows.values()) > _MOST_ROWS_LOGGED_WHOLE
        self._level = ("sample" if huge else "all") if self._automatic else level
        by_role = ([a for a in self._rows if split_id(a)[0] == role] for role in CONSUMERS)
        self._sampled = {agent for agents in by_role for agent in agents[:_SAMPLED_AGENTS]}

    def record(self, time: float, topic: str, payload: bytes, message: Message) -> None:
        sender, kind, size = message.sender, message.kind, len(payload)
        self.traffic[split_id(sender)[0]] += 1
        self.bytes += size
        self.largest = max(self.largest, size)
        if message.family in _ALGORITHM:
            self._own["messages"] += 1
            self._own["bytes"] += size
        elif kind in ("terms", "done") and (turns := cast(Terms, message).turns):
            counted = self._turns[1] * (self._turns[0] == message.round)
            if (message.round, turns) > self._turns:
                self._own["turns"] += turns - counted
                self._turns = message.round, turns
        if message.family == "answer":
            self.replies += self._rows.get(sender, 0)
        elif message.family == "quote" or kind == "call":
            self.resends += getattr(message, "missing", None) is not None
        if self._automatic and self.bytes > _MOST_BYTES_LOGGED_WHOLE:
            self._level = "sample"
        # Set-up messages hold the agents' private data, which scenario.toml has already.
        wanted = kind != "setup" and (
            self._level == "all" or (self._level == "sample" and self._in_sample(message, size))
        )
        if wanted and self.folder is not None:
            self.folder.log_message(time, topic, payload)
        else:
            self._left_out[kind] += 1

    def record_drop(self, time: float, topic: str, payload: bytes, reason: str) -> None:
        self.dropped[reason] += 1
        if self._level != "none" and self.folder is not None:
            self.folder.log_drop(time, topic, payload, reason)

    def cost(self) -> dict[str, int]:
        """So far. Calls, terms and grants serve the certificate, and count as the monitor's."""
        own = self._own
        return {
            "algorithm_messages": own["messages"],
            "algorithm_bytes": own["bytes"],
            "monitor_messages": self.traffic.total() - own["messages"],
            "monitor_bytes": self.bytes - own["bytes"],
            "inner_exchanges": own["turns"],
        }

    def log_summary(self) -> dict[str, Any]:
        return {"level": self._level, "left_out": dict(self._left_out)}

    def _in_sample(self, message: Message, size: int) -> bool:
        consumer = message.sender if message.sender in self._rows else message.to
        return size <= _LARGEST_SAMPLE and (consumer not in self._rows or consumer in self._sampled)
