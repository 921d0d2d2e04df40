"""Counting and logging a run's messages."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from ..model.problem import CONSUMERS
from ..protocol.identity import split_id
from ..protocol.messages import Message
from .run_folder import RunFolder
from .settings import LogLevel

_MOST_ROWS_LOGGED_WHOLE = 20_000
_MOST_BYTES_LOGGED_WHOLE, _MOST_BYTES_LOGGED = 2_000_000_000, 3_000_000_000
_MOST_DROPS_LOGGED = 1_000
"""For each reason, so that a flood of rubbish cannot fill the disk."""
_ALGORITHM = frozenset(["quote", "answer", "question", "response"])
_COST_OF_ALGORITHM = ("algorithm_messages", "algorithm_bytes")
_COST_OF_MONITOR = ("monitor_messages", "monitor_bytes")
_COSTS = (*_COST_OF_ALGORITHM, *_COST_OF_MONITOR, "inner_exchanges")
_SAMPLED_AGENTS = 10
_LARGEST_SAMPLE = 10_000


class Recorder:
    def __init__(self, level: LogLevel, rows: Mapping[str, range]) -> None:
        self.folder: RunFolder | None = None
        self.traffic: Counter[str] = Counter()
        """The messages that each role has sent."""
        self.dropped: Counter[str] = Counter()
        self.bytes = self.resends = self.replies = self.largest = self._bytes_logged = 0
        self.last_round_counted = math.inf
        """Later rounds only judge stability, and are no part of the cost."""
        self._cost: dict[str, int] = dict.fromkeys(_COSTS, 0)
        self._turns = (0, 0)
        """The latest round, and the most turns that any agent took in it."""
        self._left_out: Counter[str] = Counter()
        self._rows = {
            agent: len(own) for agent, own in rows.items() if split_id(agent)[0] in CONSUMERS
        }
        self._automatic = level == "auto"
        huge = sum(map(len, rows.values())) > _MOST_ROWS_LOGGED_WHOLE
        self._level = ("sample" if huge else "all") if self._automatic else level
        by_role = ([a for a in self._rows if split_id(a)[0] == role] for role in CONSUMERS)
        self._sampled = {agent for agents in by_role for agent in agents[:_SAMPLED_AGENTS]}

    def record(self, time: float, topic: str, payload: bytes, message: Any) -> None:
        sender, kind, family, size = message.sender, message.kind, message.family, len(payload)
        self.traffic[split_id(sender)[0]] += 1
        self.bytes += size
        if size > self.largest:
            self.largest = size
        if message.round <= self.last_round_counted or kind == "stop":
            # Calls, terms and grants serve the certificate, and count as the monitor's.
            messages, volume = _COST_OF_ALGORITHM if family in _ALGORITHM else _COST_OF_MONITOR
            self._cost[messages] += 1
            self._cost[volume] += size
            if kind in ("terms", "done") and message.turns:
                self._count_turns(message.round, message.turns)
        if family == "answer":
            self.replies += self._rows.get(sender, 0)
        elif family == "quote" or kind == "call":
            self.resends += getattr(message, "missing", None) is not None
        if self._automatic and self.bytes > _MOST_BYTES_LOGGED_WHOLE:
            self._level = "sample" if self._bytes_logged < _MOST_BYTES_LOGGED else "none"
        # Set-up messages hold the agents' private data, which scenario.toml has already.
        wanted = kind != "setup" and (
            self._level == "all" or (self._level == "sample" and self._in_sample(message, size))
        )
        if wanted and self.folder is not None:
            self._bytes_logged += size
            self.folder.log_message(time, topic, payload)
        else:
            self._left_out[kind] += 1

    def record_drop(self, time: float, topic: str, payload: bytes, reason: str) -> None:
        self.dropped[reason] += 1
        if self.dropped[reason] > _MOST_DROPS_LOGGED:
            self._left_out["refused"] += 1
        elif self._level != "none" and self.folder is not None:
            self.folder.log_drop(time, topic, payload, reason)

    def cost(self) -> dict[str, int]:
        return dict(self._cost)

    def log_summary(self) -> dict[str, Any]:
        return {"level": self._level, "left_out": dict(self._left_out)}

    def _count_turns(self, round: int, turns: int) -> None:
        if (round, turns) > self._turns:
            counted = self._turns[1] if round == self._turns[0] else 0
            self._turns = round, turns
            self._cost["inner_exchanges"] += turns - counted

    def _in_sample(self, message: Message, size: int) -> bool:
        consumer = message.sender if message.sender in self._rows else message.to
        return size <= _LARGEST_SAMPLE and (consumer not in self._rows or consumer in self._sampled)
