"""One MQTT 3.1.1 session, from connecting to the first failure: what a client library must give."""

import asyncio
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


class LoginRefused(Refused):
    """With the return code of MQTT 3.1.1's CONNACK."""

    def __init__(self, code: int) -> None:
        super().__init__(f"it refused the connection with code {code}")
        self.code = code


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


def pong(session: Session) -> asyncio.Future[float]:
    """Send a ping. The future gets the time of its answer, unless the session fails first."""
    loop = asyncio.get_running_loop()
    answered: asyncio.Future[float] = loop.create_future()
    session.ping(lambda: None if answered.done() else answered.set_result(loop.time()))
    return answered
