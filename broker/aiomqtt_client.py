"""Sessions on aiomqtt."""

import asyncio
import logging
import socket
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from math import inf
from typing import Any

import aiomqtt

from .session import CONNECT_TIMEOUT, Login, LoginRefused, SessionError
from .transport import Packet, Receiver

_PUBLISHES_IN_FLIGHT = 64
_PINGREQ = b"\xc0\x00"
_REFUSALS = {133: 2, 134: 4, 135: 5}
"""paho turns the codes of MQTT 3.1.1 into those of MQTT 5."""

# Its failures reach the user as our own errors.
_LOGGER = logging.getLogger("shadowprice.aiomqtt")
_LOGGER.setLevel(logging.CRITICAL)


class _Client(aiomqtt.Client):
    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """aiomqtt would go on waiting for a CONNACK from a broker that has hung up."""
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("the connection broke"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments, **keywords)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt watches a socket one turn of the loop late, when it may be closed already."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)


class _Session:
    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client
        self._outbox: deque[Packet | None] = deque()
        """None stands for a ping."""
        self._has_mail = asyncio.Event()
        self._on_pong: list[Callable[[], None]] = []
        self._paho: Any = client._client  # Neither library lets its user ping.
        handle_pong = self._paho._handle_pingresp

        def hear_pong() -> object:
            if self._on_pong:
                asyncio.get_running_loop().call_soon(self._on_pong.pop(0))
            return handle_pong()

        self._paho._handle_pingresp = hear_pong

    def publish(self, topic: str, payload: bytes) -> None:
        self._outbox.append((topic, payload))
        self._has_mail.set()

    def ping(self, then: Callable[[], None]) -> None:
        self._on_pong.append(then)
        self._outbox.append(None)
        self._has_mail.set()

    async def subscribe(self, filters: Sequence[str]) -> list[int]:
        codes = await self._client.subscribe([(pattern, 0) for pattern in filters])
        return [code if isinstance(code, int) else code.value for code in codes]

    async def serve(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._write())
                async for _ in self._client.messages:
                    pass  # Messages bypass the queue. This loop is there to hear of a disconnect.
        except* aiomqtt.MqttError:
            pass  # Before Python 3.11.4, an error raised here would be wrapped in a group.
        raise SessionError("the connection broke")

    async def _write(self) -> None:
        outbox = self._outbox
        while await self._has_mail.wait():
            batch = [outbox.popleft() for _ in range(min(len(outbox), _PUBLISHES_IN_FLIGHT))]
            if not outbox:
                self._has_mail.clear()
            publishes = (self._client.publish(*packet, timeout=inf) for packet in batch if packet)
            await asyncio.gather(*publishes, self._send_pings(batch.count(None)))

    async def _send_pings(self, count: int) -> None:
        """In one write, as gmqtt's are. Written apart, they would hide a broker's stalls."""
        if count:
            self._paho._packet_queue(_PINGREQ[0], _PINGREQ * count, 0, 0)


@asynccontextmanager
async def open_session(login: Login, receive: Receiver) -> AsyncIterator[_Session]:
    class Handover(asyncio.Queue[aiomqtt.Message]):
        """Hands each message over at once, where `messages` would spend a task on it."""

        def put_nowait(self, item: aiomqtt.Message) -> None:
            receive(item.topic.value, item.payload)

    address = login.address
    client = _Client(
        address.host,
        address.port,
        username=address.username,
        password=address.password,
        identifier=login.client_id,
        will=login.will and aiomqtt.Will(*login.will),
        keepalive=login.keepalive,
        timeout=max(CONNECT_TIMEOUT, login.keepalive / 2),
        tls_context=login.tls,
        transport="websockets" if address.websockets else "tcp",
        websocket_path=(address.path or "/mqtt") if address.websockets else None,
        queue_type=Handover,
        logger=_LOGGER,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    # Or asyncio logs the error of a line that breaks while it is being closed.
    client._disconnected.add_done_callback(lambda done: done.cancelled() or done.exception())
    client.pending_calls_threshold = _PUBLISHES_IN_FLIGHT + 1
    try:
        async with client:
            yield _Session(client)
    except aiomqtt.MqttError as error:
        code = getattr(getattr(error, "rc", None), "value", 0)
        if code in _REFUSALS and "Unexpected" not in str(error):
            raise LoginRefused(_REFUSALS[code]) from None
        raise SessionError(str(error)) from None
