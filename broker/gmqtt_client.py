"""Sessions on gmqtt, which is several times faster than aiomqtt."""

import asyncio
import logging
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import lru_cache
from typing import Any, TypeVar

import gmqtt
from gmqtt.mqtt.constants import MQTTv311
from gmqtt.mqtt.handler import MQTTConnectError
from gmqtt.mqtt.package import Package
from gmqtt.mqtt.utils import pack_variable_byte_integer

from .session import CONNECT_TIMEOUT, Login, Refused, SessionError
from .transport import Receiver

T = TypeVar("T")

_PUBLISH, _PINGREQ, _PINGRESP = 0x30, b"\xc0\x00", 0xD0

# Its failures reach the user as our own errors.
logging.getLogger("gmqtt").setLevel(logging.CRITICAL + 1)


class _Client(gmqtt.Client):
    async def reconnect(self, delay: bool = False) -> None:
        """gmqtt would reconnect without resubscribing, so a new session does both."""


class _Batch:
    """Joins small writes. gmqtt makes a system call for each, which costs more than an agent."""

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self.limit = 8192
        self._write = write
        self._pending = bytearray()

    def __call__(self, packet: bytes) -> None:
        if not self._pending:
            asyncio.get_running_loop().call_soon(self._flush)
        self._pending += packet
        if len(self._pending) >= self.limit:
            self._flush()

    def _flush(self) -> None:
        if self._pending:
            self._write(bytes(self._pending))
            self._pending.clear()


class _Reader:
    """Splits the stream into packets, and leaves gmqtt all but the publishes and our pings.

    gmqtt takes three times as long over a publish, and keeps the answers to pings to itself.
    """

    def __init__(
        self, connection: Any, receive: Receiver, on_pong: list[Callable[[], None]]
    ) -> None:
        self._connection, self._receive, self._on_pong = connection, receive, on_pong

    def __call__(self, data: bytes) -> int:
        """Returns how many bytes it has used."""
        self._connection._last_data_in, used = time.monotonic(), 0
        while (packet := _bounds_of_body(data, used)) is not None:
            command, (start, used) = data[used], packet
            try:
                if command == _PUBLISH:  # At QoS 0, and not retained.
                    payload = start + 2 + (data[start] << 8 | data[start + 1])
                    topic = data[start + 2 : payload].decode("utf-8", "replace")
                    self._receive(topic, data[payload:used])
                elif command == _PINGRESP and self._on_pong:
                    self._on_pong.pop()()
                else:
                    self._connection.put_package(Package(command, data[start:used]))
            except Exception as error:  # It would end gmqtt's reading without a word.
                context = {"message": "a message could not be handled", "exception": error}
                asyncio.get_running_loop().call_exception_handler(context)
        return used


def _bounds_of_body(data: bytes, packet: int) -> tuple[int, int] | None:
    """None if the packet that starts there is not complete. Its size has seven bits a byte."""
    start, size, shift, end = packet + 1, 0, 0, len(data)
    while start < end:
        digit, start = data[start], start + 1
        size |= (digit & 127) << shift
        if digit < 128:
            return (start, start + size) if start + size <= end else None
        shift += 7
    return None


@lru_cache(maxsize=4096)
def _publish_header(size: int, topic_size: int) -> bytes:
    return bytes([_PUBLISH, *pack_variable_byte_integer(size)]) + topic_size.to_bytes(2)


class _Session:
    def __init__(self, login: Login, receive: Receiver) -> None:
        self._login = login
        self._loop = asyncio.get_running_loop()
        self._broken: asyncio.Future[None] = self._loop.create_future()
        will = login.will and gmqtt.Message(*login.will)
        client: Any = _Client(login.client_id, will_message=will)
        client.on_message = lambda _, topic, payload, *__: receive(str(topic), payload)
        client.on_disconnect = lambda *_: self._broken.done() or self._broken.set_result(None)
        self._client = client
        self._receive = receive
        self._batch: _Batch | None = None
        self._on_pong: list[Callable[[], None]] = []

    async def connect(self) -> None:
        login, address = self._login, self._login.address
        if address.username is not None:
            self._client.set_auth_credentials(address.username, address.password)
        try:
            await self._answered(
                self._client.connect(
                    address.host, address.port, login.tls or False, login.keepalive, MQTTv311
                )
            )
        except MQTTConnectError as error:
            if str(error).startswith(("code 4 ", "code 5 ")):
                raise Refused("it refused the user name or password") from None
            raise SessionError(str(error)) from None
        except ssl.SSLCertVerificationError as error:
            raise Refused(f"its certificate is not trusted: {error}") from None
        except OSError as error:
            raise SessionError(str(error)) from None
        connection = self._client._connection
        self._write = self._batch = _Batch(connection._protocol.write_data)
        connection._protocol.write_data = self._batch
        connection._protocol._read_packet = _Reader(connection, self._receive, self._on_pong)

    def publish(self, topic: str, payload: bytes) -> None:
        """Framing it here takes a fifth of the time that gmqtt does."""
        name = topic.encode()
        header = _publish_header(2 + len(name) + len(payload), len(name))
        self._write(header + name + payload)

    def ping(self, then: Callable[[], None]) -> None:
        self._on_pong.append(then)
        self._write(_PINGREQ)

    async def subscribe(self, filters: Sequence[str]) -> list[int]:
        codes: asyncio.Future[Sequence[int]] = self._loop.create_future()
        self._client.on_subscribe = lambda _, __, got, ___: codes.done() or codes.set_result(got)
        self._client.subscribe([gmqtt.Subscription(pattern) for pattern in filters])
        return list(await self._answered(codes))

    async def serve(self) -> None:
        # When keepalive gives up on a dead line, unsent data keeps the socket from ever closing.
        while self._client.is_connected and not self._broken.done():
            await asyncio.wait([self._broken], timeout=self._login.keepalive / 2)
        raise SessionError("the connection broke")

    async def close(self) -> None:
        if self._batch is not None:
            self._batch.limit = 0
        with suppress(OSError):
            await asyncio.wait_for(self._client.disconnect(), 1)

    async def _answered(self, request: Awaitable[T]) -> T:
        answer = asyncio.ensure_future(request)
        timeout = max(CONNECT_TIMEOUT, self._login.keepalive / 2)
        try:
            await asyncio.wait(
                [answer, self._broken], timeout=timeout, return_when="FIRST_COMPLETED"
            )
            if self._broken.done():  # A refusal comes just before the line closes.
                await asyncio.wait([answer], timeout=0.1)
            if not answer.done():
                raise SessionError("the connection broke" if self._broken.done() else "no answer")
            return answer.result()
        finally:
            answer.cancel()


@asynccontextmanager
async def open_session(login: Login, receive: Receiver) -> AsyncIterator[_Session]:
    session = _Session(login, receive)
    try:
        await session.connect()
        yield session
    finally:
        await session.close()
