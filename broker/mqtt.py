"""The real transport: connections that reconnect and resubscribe, on the event loop's clock."""

import asyncio
import math
import pkgutil
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from .address import Address
from .backlog import Backlog, Callback, SendQueue
from .session import Client, Login, Refused, Session, SessionError
from .transport import BrokerError, Packet, Receiver

_FILTERS_A_PACKET = 100
_SUBSCRIPTION_REFUSED = 0x80
_FIRST_RETRY = 0.05
_LONGEST_RETRY = 0.5
_MOST_FLUSHED = 16
"""Of a process's connections. More see a backlog that is on few of them, and cost more pings."""


class MqttConnection:
    def __init__(
        self,
        client: Client,
        login: Login,
        filters: Sequence[str],
        receive: Receiver,
        backlog: Backlog,
    ) -> None:
        def note_and_receive(topic: str, payload: bytes) -> None:
            backlog.active = True
            receive(topic, payload)

        self.trouble: str | None = "not connected yet"
        self._open_session = partial(client, login, note_and_receive)
        self._address = login.address
        self._filters = filters
        self._backlog = backlog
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

    async def close(self) -> None:
        self._open_session = None
        self._task.cancel()
        with suppress(asyncio.CancelledError, BrokerError):
            await self._task

    async def _stay_connected(self, connected: asyncio.Future[None], deadline: float) -> None:
        pause = _FIRST_RETRY
        while self._open_session is not None:
            try:
                async with self._open_session() as session:
                    await self._subscribe(session)
                    self._session, self.trouble, pause = session, None, _FIRST_RETRY
                    self._queue = SendQueue(session.ping)
                    if not connected.done():
                        connected.set_result(None)
                    await session.serve()
            except SessionError as error:
                self.trouble = str(error)
                hopeless = isinstance(error, Refused) or time.monotonic() + pause > deadline
                if hopeless and not connected.done():
                    raise BrokerError(f"cannot use the broker {self._address}: {error}") from None
            finally:
                if self._queue is not None:
                    self._queue.abandon()
                self._session = self._queue = None
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_RETRY)

    async def _subscribe(self, session: Session) -> None:
        for first in range(0, len(self._filters), _FILTERS_A_PACKET):
            filters = self._filters[first : first + _FILTERS_A_PACKET]
            for pattern, code in zip(filters, await session.subscribe(filters), strict=False):
                if code >= _SUBSCRIPTION_REFUSED:
                    raise Refused(f"it refused the subscription to {pattern}")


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
        self._client: Client = pkgutil.resolve_name(f"{__package__}.{client}_client:open_session")
        self._tls = address.tls_context()
        self._keepalive = min(max(math.ceil(keepalive), 1), 65_535)
        self._wait = wait
        self._loop = asyncio.get_running_loop()
        self._connections: list[MqttConnection] = []
        self._computations: set[asyncio.Future[None]] = set()
        self._backlog = Backlog(self._queues)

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
        client_id = f"shadowprice-{secrets.token_hex(5)}"  # Whoever guessed it could evict us.
        login = Login(self.address, self._tls, client_id, self._keepalive, will)
        connection = MqttConnection(self._client, login, filters, receive, self._backlog)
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
