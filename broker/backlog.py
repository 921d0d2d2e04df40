"""Telling a message that is lost from one that is only waiting in a queue.

A broker serves a connection in order. So the answer to a ping proves that it has taken all that was
published before, and that we have read all that it had for us by then.
"""

import asyncio
from collections.abc import Callable, Iterable

Callback = Callable[[], None]

_LEAST_BURST = 8
"""A connection pings after this many publishes. With fewer, more copies are kept out of a slow
line, and connections of one agent each spend more on pings."""
_MOST_BYTES = 8_000_000
"""Under way on one connection. More keep a long line full, and wait in the broker's memory."""
_MOST_HOPS = 12
"""How often a busy process is flushed before a patient timer fires anyway. More outlast longer
chains of messages, and repair a loss more slowly while other messages flow."""


class SendQueue:
    """What a session has published, and the broker may not have yet. No message is in it twice."""

    def __init__(self, ping: Callable[[Callback], None]) -> None:
        self._ping, self._pinging = ping, False
        self._before_ping: set[int] = set()
        self._since_ping: set[int] = set()
        self._bytes_before_ping = self._bytes_since_ping = 0
        self._on_this_ping: list[Callback] = []
        self._on_next_ping: list[Callback] = []

    def admit(self, topic: str, payload: bytes) -> bool:
        """False if a copy is still under way."""
        key = hash((topic, payload))
        if key in self._since_ping or key in self._before_ping:
            return False
        if not self._since_ping:
            asyncio.get_running_loop().call_soon(self._follow_up)
        self._since_ping.add(key)
        self._bytes_since_ping += len(payload)
        return True

    @property
    def is_full(self) -> bool:
        return self._bytes_before_ping + self._bytes_since_ping > _MOST_BYTES

    def flush(self, then: Callback) -> None:
        self._on_next_ping.append(then)
        self._follow_up()

    def abandon(self) -> None:
        """The session has ended, so nothing is under way any more."""
        waiting = self._on_this_ping + self._on_next_ping
        self._on_this_ping, self._on_next_ping, self._pinging = [], [], True
        for then in waiting:
            asyncio.get_running_loop().call_soon(then)

    def _follow_up(self) -> None:
        if self._pinging:
            return
        if self._on_next_ping or len(self._since_ping) >= _LEAST_BURST:
            self._before_ping, self._pinging = self._since_ping, True
            self._on_this_ping, self._on_next_ping = self._on_next_ping, []
            self._bytes_before_ping = self._bytes_since_ping
            self._ping(self._answered)
        self._since_ping, self._bytes_since_ping = set(), 0

    def _answered(self) -> None:
        waiting, self._on_this_ping = self._on_this_ping, []
        self._before_ping, self._bytes_before_ping, self._pinging = set(), 0, False
        self._follow_up()
        for then in waiting:
            then()


class Backlog:
    """Holds calls back until a process has caught up with its messages.

    Each flush of its queues takes every message one hop further. It has caught up when a flush
    passes without any activity.
    """

    def __init__(self, queues: Callable[[], Iterable[Callable[[Callback], None]]]) -> None:
        """`queues` gives a function for each queue, which calls back once that is flushed."""
        self.active = False
        """To be set whenever a message comes or goes."""
        self._queues = queues
        self._waiting: list[tuple[int, Callback]] = []
        self._hops = self._unflushed = 0

    def when_clear(self, callback: Callback) -> None:
        self._waiting.append((self._hops + bool(self._unflushed), callback))
        if not self._unflushed:
            self._flush()

    def _flush(self) -> None:
        flushes = [*self._queues(), asyncio.get_running_loop().call_soon]
        self.active, self._unflushed = False, len(flushes)
        for flush in flushes:
            flush(self._flushed)

    def _flushed(self) -> None:
        self._unflushed -= 1
        if self._unflushed:
            return
        self._hops += 1
        latest = self._hops - (_MOST_HOPS if self.active else 1)
        due = [callback for since, callback in self._waiting if since <= latest]
        del self._waiting[: len(due)]
        if self._waiting:
            self._flush()
        for callback in due:
            callback()
