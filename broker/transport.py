"""What a host needs from the world: a clock, and connections to a broker."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Protocol

Receiver = Callable[[str, bytes], None]
Packet = tuple[str, bytes]
"""A topic and a payload."""


class BrokerError(Exception):
    """The broker cannot be reached, refuses us, or is gone for good."""


class Connection(Protocol):
    trouble: str | None
    """Why the connection is down, while it is."""

    def publish(self, topic: str, payload: bytes) -> None:
        """Send at most once, without waiting, unless a copy is still under way."""

    @property
    def is_congested(self) -> bool:
        """Whether so much is under way that more should wait for a flush."""
        ...

    def flush(self, then: Callable[[], None]) -> None:
        """Call back once the broker has all that was published, or the connection is down."""

    async def close(self) -> None:
        """Leave cleanly, so that the will stays unread."""


class Transport(Protocol):
    def now(self) -> float: ...

    def call_later(self, seconds: float, callback: Callable[[], None], patient: bool) -> None:
        """A patient call is put off until the process has caught up with its messages."""

    def offload(self, work: Callable[[], None], then: Callable[[], None]) -> None:
        """Do a long computation without holding up the connections, and then call back."""

    async def connect(
        self, filters: Sequence[str], receive: Receiver, will: Packet | None
    ) -> Connection:
        """Connect, and return once the subscriptions stand."""
        ...

    async def run_until(self, done: asyncio.Event) -> None: ...
