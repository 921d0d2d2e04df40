"""One MQTT 3.1.1 session, from connecting to the first failure: what a client library must give."""

import ssl
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol

from .address import Address
from .transport import Packet, Receiver

CONNECT_TIMEOUT = 3.0


class SessionError(Exception):
    """The session failed. Another may succeed."""


class Refused(SessionError):
    """The broker or its certificate said no, and will say so again."""


@dataclass(frozen=True)
class Login:
    address: Address
    tls: ssl.SSLContext | None
    client_id: str
    keepalive: int
    will: Packet | None


class Session(Protocol):
    def publish(self, topic: str, payload: bytes) -> None: ...

    def ping(self, then: Callable[[], None]) -> None:
        """Send a ping behind all that was published, and call back with its answer."""

    async def subscribe(self, filters: Sequence[str]) -> list[int]:
        """The broker's return code for each filter."""
        ...

    async def serve(self) -> None:
        """Carry messages until the session fails, and then raise SessionError."""


Client = Callable[[Login, Receiver], AbstractAsyncContextManager[Session]]
