"""The real transport: connections that reconnect and resubscribe, on the event loop's clock."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from .address import Address
from .backlog import Backlog, Callback, SendQueue
from .connector import Connector
from .delivery import DeliveryCheck, Echo
from .session import Refused, Session, SessionError
from .stalls import stalls
from .transport import BrokerError, Packet, Receiver

_FIRST_RETRY = 0.05
_LONGEST_RETRY = 0.5
_MOST_FLUSHED = 16
"""Of a process's connections. More see a backlog that is on few of them, and cost more pings."""


class MqttConnection:
    def __init__(
        self,
        connector: Connector,
        filters: Sequence[str],
        receive: Receiver,
        will: Packet | None,
        backlog: Backlog,
        check: DeliveryCheck | None,
    ) -> None:
        confirm = check.heard if check and check.echo is Echo.SUBSCRIBED else None

        def note_and_receive(topic: str, payload: bytes) -> None:
            backlog.active = True
            if confirm:
                confirm(topic, payload)
            receive(topic, payload)

        self.trouble: str | None = "not connected yet"
        self._open_session = partial(
            connector.open, connector.new_client_id(), filters, note_and_receive, will
        )
        self._address, self._backlog, self._check = connector.address, backlog, check
        self._session: Session | None = None
        self._queue: SendQueue | None = None

    async def open(self, wait: float) -> None:
        """Connect for the first time, and keep trying for `wait` seconds."""
        connected = asyncio.get_running_loop().create_future()
        self._task = asyncio.create_task(self._stay_connected(connected, time.monotonic() + wait))
        try:
            await asyncio.wait([connected, self._task], return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            await self.close()
            raise
        if self._task.done():
            self._task.result()

    def publish(self, topic: str, payload: bytes) -> None:
        if self._check and not self._check.admit(topic, payload):
            return
        if self._session and self._queue and self._queue.admit(topic, payload):
            self._backlog.active = True
            self._session.publish(topic, payload)

    def publish_even_a_copy(self, topic: str, payload: bytes) -> None:
        if self._session is not None:
            self._session.publish(topic, payload)

    @property
    def is_congested(self) -> bool:
        return self._queue is not None and self._queue.is_full

    def flush(self, then: Callback) -> None:
        if self._queue is None:
            asyncio.get_running_loop().call_soon(then)
        else:
            self._queue.flush(then)

    async def stalls(self) -> bool:
        return self._session is not None and await stalls(self._session)

    async def close(self) -> None:
        self._open_session = None
        self._task.cancel()
        with suppress(asyncio.CancelledError, BrokerError):
            await self._task
        if self._check:  # A transport's connections all close together.
            await self._check.close()

    async def _stay_connected(self, connected: asyncio.Future[None], deadline: float) -> None:
        pause = _FIRST_RETRY
        while self._open_session is not None:
            try:
                async with self._open_session(explain=not connected.done()) as session:
                    self._session, self.trouble, pause = session, None, _FIRST_RETRY
                    self._queue = SendQueue(session.ping)
                    if not connected.done():
                        connected.set_result(None)
                    await session.serve()
            except SessionError as error:
                self.trouble = str(error)
                if self._check and self._session:
                    self._check.connection_broke()
                hopeless = isinstance(error, Refused) or time.monotonic() + pause > deadline
                if hopeless and not connected.done():
                    raise BrokerError(f"cannot use the broker {self._address}: {error}") from None
            finally:
                if self._queue is not None:
                    self._queue.abandon()
                self._session = self._queue = None
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_RETRY)


def _allow_many_connections() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = 1 << 20 if hard == resource.RLIM_INFINITY else hard
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))


class MqttTransport:
    def __init__(self, address: Address, client: str, *, keepalive: float, wait: float) -> None:
        _allow_many_connections()
        self.address = address
        self._connector = Connector(address, client, keepalive)
        self._check: DeliveryCheck | None = None
        self._wait = wait
        self._loop = asyncio.get_running_loop()
        self._connections: list[MqttConnection] = []
        self._computations: set[asyncio.Future[None]] = set()
        self._backlog = Backlog(self._queues)

    def check_delivery(
        self, echo: Echo, fail: Callable[[BrokerError], None], *, repeats: bool = True
    ) -> None:
        """On later connections, fail over a message that the broker will never pass on."""
        self._check = DeliveryCheck(self._connector, self._backlog, echo, fail, repeats)

    async def stalls(self) -> bool:
        """Whether the broker holds small packets back. Ask before anything is published."""
        return await self._connections[0].stalls()

    def now(self) -> float:
        return self._loop.time()

    def call_later(self, seconds: float, callback: Callable[[], None], patient: bool) -> None:
        if patient:
            self._loop.call_later(seconds, self._backlog.when_clear, callback)
        else:
            self._loop.call_later(seconds, callback)

    def offload(self, work: Callable[[], None], then: Callable[[], None]) -> None:
        done: asyncio.Future[None] = self._loop.create_future()
        self._computations.add(done)

        def finish() -> None:
            self._computations.remove(done)
            done.set_result(None)
            then()

        def run() -> None:
            work()
            with suppress(RuntimeError):  # The run may be over by now.
                self._loop.call_soon_threadsafe(finish)

        threading.Thread(target=run, daemon=True).start()  # An executor would hold up the exit.

    async def connect(
        self, filters: Sequence[str], receive: Receiver, will: Packet | None
    ) -> MqttConnection:
        connection = MqttConnection(
            self._connector, filters, receive, will, self._backlog, self._check
        )
        await connection.open(self._wait)
        self._connections.append(connection)
        return connection

    async def run_until(self, done: asyncio.Event) -> None:
        await done.wait()

    def _queues(self) -> Iterator[Callable[[Callback], None]]:
        for connection in self._connections[:: 1 + len(self._connections) // _MOST_FLUSHED]:
            yield connection.flush
        for done in self._computations:
            yield lambda then, done=done: done.add_done_callback(lambda _: then())
