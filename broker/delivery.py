"""Finding out why a broker does not pass a message on.

MQTT 3.1.1 has no way to say. Mosquitto drops in silence what its ACL denies or what is past its
message_size_limit, and hangs up on what is past its max_packet_size. So a process notes the largest
message of each kind that it has not heard back. If that seems stuck, a probe of the same size is
sent on a connection of its own, which listens for it. If a small probe fares better, bisection
finds the limit. If both are lost, the topic is denied.

A probe has its message's topic but for the run, so an ACL treats both alike, and no agent hears it.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from ..protocol.identity import MONITOR
from ..protocol.topics import ROOT, topic_of
from .backlog import Backlog
from .connector import Connector, SubscriptionRefused
from .refusals import acl_advice
from .session import Session, SessionError, pong
from .transport import BrokerError, Packet

_TICK, _TICKS_IN_DOUBT = 0.5, 3
"""Waiting longer sends fewer needless probes, and names a cause later."""
_TRIES, _WAIT_FOR_A_PROBE = 8, 0.15
"""More outlast the losses and delays of a broker that works, and name a cause later."""
_PROBE_RUN, _PROBE = "checking", b"{}"
_MOST_HEADER_BYTES = 7


class Echo(Enum):
    """What a process can expect to hear of its own messages."""

    SUBSCRIBED = auto()
    """All of them: it is the runner."""
    ALLOWED = auto()
    """Any that it subscribes to, since it has the runner's login."""
    UNKNOWN = auto()
    """Perhaps none: its login may be one that can only write them."""


class _Fate(Enum):
    HEARD = auto()
    UNHEARD = auto()
    HUNG_UP = auto()


@dataclass(slots=True)
class _Unheard:
    topic: str
    payload: bytes
    size: int
    """With the topic."""
    in_doubt: bool
    ticks: int = 0


@lru_cache(maxsize=1 << 18)
def _kind_of(topic: str) -> str:
    """The sender's role and the message's kind."""
    return "/".join(topic.split("/")[2:5:2])


class DeliveryCheck:
    def __init__(
        self,
        connector: Connector,
        backlog: Backlog,
        echo: Echo,
        fail: Callable[[BrokerError], None],
        repeats: bool,
    ) -> None:
        """Where a lost message `repeats`, a process that cannot hear itself waits for that sign."""
        self._connector, self._backlog = connector, backlog
        self.echo, self._fail, self._repeats = echo, fail, repeats
        self._prefix_bytes = len(connector.prefix.encode())
        self._passed: dict[str, int] = {}
        """For each kind, the largest size that is beyond doubt."""
        self._unheard: dict[str, _Unheard] = {}
        self._may_subscribe = True
        self._task: asyncio.Task[None] | None = None

    def admit(self, topic: str, payload: bytes) -> bool:
        """Note a message that is about to be published. False if it is past the stated limit."""
        kind, size = _kind_of(topic), len(topic) + len(payload)
        if size <= self._passed.get(kind, 0):
            return True
        known = self._unheard.get(kind)
        if known and size <= known.size:
            known.in_doubt = known.in_doubt or payload == known.payload
            return True
        limit = self._connector.address.policy.max_packet_size
        if limit and (whole := size + self._prefix_bytes + _MOST_HEADER_BYTES) > limit:
            self._fail(
                BrokerError(
                    f"a packet on {self._connector.prefix}{topic} has {whole:,} bytes and cannot "
                    f"be split, but --max-packet-size is {limit:,}; raise that, and the broker's"
                )
            )
            return False
        if known:
            known.topic, known.payload, known.size = topic, payload, size
        else:
            in_doubt = self.echo is Echo.SUBSCRIBED or not (self._repeats or kind in self._passed)
            self._unheard[kind] = _Unheard(topic, payload, size, in_doubt)
        self._task = self._task or asyncio.create_task(self._watch())
        return True

    def heard(self, topic: str, payload: bytes) -> None:
        if self._unheard:
            self._pass(_kind_of(topic), len(topic) + len(payload))

    def connection_broke(self) -> None:
        for unheard in self._unheard.values():
            unheard.in_doubt, unheard.ticks = True, _TICKS_IN_DOUBT

    async def close(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    def _pass(self, kind: str, size: int) -> None:
        if known := self._unheard.get(kind):
            self._passed[kind] = max(self._passed.get(kind, 0), size)
            if known.size <= size:
                del self._unheard[kind]

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_TICK)
            for kind, unheard in sorted(self._unheard.items(), key=lambda item: -item[1].size):
                unheard.ticks += unheard.in_doubt
                if unheard.ticks < _TICKS_IN_DOUBT or not await self._is_stuck(kind, unheard):
                    continue
                with suppress(SessionError):  # While the broker is away, nothing can be told.
                    if cause := await self._cause(unheard.topic, size := unheard.size):
                        self._fail(BrokerError(f"the broker {self._connector.address} {cause}"))
                        return
                    self._pass(kind, size)

    async def _is_stuck(self, kind: str, unheard: _Unheard) -> bool:
        """It may only be waiting in a queue."""
        caught_up = asyncio.Event()
        self._backlog.when_clear(caught_up.set)
        await caught_up.wait()
        return self._unheard.get(kind) is unheard

    async def _cause(self, topic: str, size: int) -> str | None:
        """Why the broker will never pass such a message on, if that can be shown."""
        probe = f"{ROOT}/{_PROBE_RUN}/{topic.split('/', 2)[2]}"
        shown = self._connector.prefix + topic
        if (fate := await self._send(probe, size)) is _Fate.HEARD:
            return None
        if await self._send(probe, 0) is fate:
            if _kind_of(topic) not in self._passed and await self._is_denied(probe, fate):
                return f"does not pass on {shown}. {acl_advice(self._connector.address)}"
        elif await self._send(probe, size) is fate:
            limit, setting = await self._limit(probe, size, fate)
            return (
                f"has a packet limit of {limit:,} bytes ({setting}), and a message on {shown} has "
                f"{size:,}. Give --max-packet-size {limit}, which cuts cohorts and set-up to fit, "
                "or raise the broker's limit"
            )
        return None

    async def _is_denied(self, probe: str, fate: _Fate) -> bool:
        """A run's own host doubts topics that have long worked, and must rule out an outage."""
        if self.echo is Echo.ALLOWED:
            works = await self._send(topic_of(_PROBE_RUN, MONITOR, "call"), 0) is _Fate.HEARD
            return works and await self._send(probe, 0) is fate
        return self.echo is Echo.SUBSCRIBED or fate is _Fate.HUNG_UP

    async def _limit(self, probe: str, too_large: int, fate: _Fate) -> tuple[int, str]:
        """As Mosquitto counts and names it."""
        fits = len(probe)
        while too_large - fits > 1:
            middle = (fits + too_large) // 2
            fails = await self._send(probe, middle, tries=2) is fate
            fits, too_large = (fits, middle) if fails else (middle, too_large)
        if fate is _Fate.HUNG_UP:  # With the packet's type and the topic's length.
            return fits + self._prefix_bytes + 3, "max_packet_size"
        return fits - len(probe), "message_size_limit"

    async def _send(self, probe: str, size: int, tries: int = _TRIES) -> _Fate:
        connector, heard = self._connector, asyncio.Event()
        packet = probe, _PROBE.ljust(size - len(probe))

        def receive(topic: str, payload: bytes) -> None:
            if (topic, payload) == packet:
                heard.set()

        filters = [probe] if self._may_subscribe else []
        try:
            async with connector.open(connector.new_client_id(), filters, receive) as session:
                survived = await _survives(session, packet, tries, heard)
        except SubscriptionRefused:
            self._may_subscribe = False
            raise
        return _Fate.HEARD if heard.is_set() else _Fate.UNHEARD if survived else _Fate.HUNG_UP


async def _survives(session: Session, packet: Packet, tries: int, heard: asyncio.Event) -> bool:
    """Publish until it is heard or the tries run out. False if the session fails over it."""
    survived = False
    try:
        async with asyncio.TaskGroup() as tasks:
            serving = tasks.create_task(session.serve())
            for _ in range(tries):
                session.publish(*packet)
                await pong(session)
                with suppress(TimeoutError):
                    async with asyncio.timeout(_WAIT_FOR_A_PROBE):
                        await heard.wait()
                    break
            survived = serving.cancel()
    except* SessionError:
        pass
    return survived
