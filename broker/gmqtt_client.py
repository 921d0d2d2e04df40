"""Sessions on gmqtt, which is several times faster than aiomqtt."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import gmqtt
from gmqtt.mqtt.constants import MQTTv311
from gmqtt.mqtt.handler import MQTTConnectError

from .session import CONNECT_TIMEOUT, Login, LoginRefused, SessionError
from .transport import Receiver

T = TypeVar("T")

# Its failures reach the user as our own errors.
logging.getLogger("gmqtt").setLevel(logging.CRITICAL + 1)


class _Client(gmqtt.Client):
    async def reconnect(self, delay: bool = False) -> None:
        """gmqtt would reconnect without resubscribing, so a new session does both."""


class _Batch:
    """Joins small writes. gmqtt makes a system call for each, which costs more than an agent."""

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self.limit = 16_384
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


class _Session:
    def __init__(self, login: Login, receive: Receiver) -> None:
        self._login = login
        self._loop = asyncio.get_running_loop()
        self._broken: asyncio.Future[None] = self._loop.create_future()
        will = login.will and gmqtt.Message(*login.will)
        client: Any = _Client(login.client_id, will_message=will)
        handler = client._package_handler  # The client's own callbacks cost two more calls each.
        handler.on_message = lambda topic, payload, qos, properties: receive(str(topic), payload)
        client.on_disconnect = lambda *_: self._broken.done() or self._broken.set_result(None)
        handler._handle_pingresp_packet = self._hear_pong  # It has no callback.
        self._client, self._message = client, gmqtt.Message("", b"")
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
            if refusal := re.match(r"code ([245]) ", str(error)):
                raise LoginRefused(int(refusal[1])) from None
            raise SessionError(str(error)) from None
        except OSError as error:
            raise SessionError(str(error)) from None
        protocol = self._client._connection._protocol
        protocol.write_data = self._batch = _Batch(protocol.write_data)

    def publish(self, topic: str, payload: bytes) -> None:
        """At QoS 0 gmqtt keeps no message, so one serves for all."""
        message = self._message
        message.topic, message.payload, message.payload_size = topic.encode(), payload, len(payload)
        self._client._connection._protocol.send_publish(message)

    def ping(self, then: Callable[[], None]) -> None:
        self._on_pong.append(then)
        self._client._connection._send_ping_request()

    def _hear_pong(self, *packet: object) -> None:
        if self._on_pong:
            self._on_pong.pop(0)()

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
        except asyncio.CancelledError:
            # gmqtt logs errors if it is cancelled just as its socket has opened.
            await asyncio.wait([asyncio.gather(answer, return_exceptions=True)], timeout=0.1)
            raise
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
