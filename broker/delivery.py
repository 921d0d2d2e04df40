"""Finding out why a broker does not pass a message on.

MQTT 3.1.1 has no way to say. Mosquitto drops in silence what its ACL denies or what is past its
message_size_limit, and hangs up on what is past its max_packet_size. So a process keeps the largest
message of each kind that it has not heard back. If that seems stuck, it is sent again on a
connection of its own, which listens for it. If it is lost there too, a small message, padded with
spaces, shows whether size is the cause, and by bisection what the limit is.

Only copies of real messages are sent, which do no harm, and a healthy run needs none.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from .connector import Connector, SubscriptionRefused
from .refusals import acl_advice
from .session import Session, SessionError, pong
from .transport import BrokerError, Packet

_TICK, _TICKS_IN_DOUBT = 0.5, 3
"""Waiting longer sends fewer needless copies, and names a cause later."""
_COPIES, _WAIT_FOR_A_COPY = 8, 0.15
"""More outlast the losses and delays of a broker that works, and name a cause later."""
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
    packet: Packet
    size: int
    in_doubt: bool
    ticks: int = 0


@lru_cache(maxsize=1 << 18)
def _kind_of(topic: str) -> tuple[str, ...]:
    """The sender's role and the message's kind."""
    return tuple(topic.split("/")[2:5:2])


def _size(packet: Packet) -> int:
    return len(packet[0]) + len(packet[1])


class DeliveryCheck:
    def __init__(
        self, connector: Connector, echo: Echo, fail: Callable[[BrokerError], None]
    ) -> None:
        self._connector, self.echo, self._fail = connector, echo, fail
        self._prefix_bytes = len(connector.prefix.encode())
        self._passed: dict[tuple[str, ...], int] = {}
        """For each kind, the largest size that is beyond doubt."""
        self._unheard: dict[tuple[str, ...], _Unheard] = {}
        self._smallest: Packet | None = None
        self._may_subscribe = True
        self._task: asyncio.Task[None] | None = None

    def admit(self, topic: str, payload: bytes) -> bool:
        """Note a message that is about to be published. False if it is past the stated limit."""
        kind, size = _kind_of(topic), len(topic) + len(payload)
        if size <= self._passed.get(kind, 0):
            return True
        known, packet = self._unheard.get(kind), (topic, payload)
        if known and size <= known.size:
            known.in_doubt = known.in_doubt or packet == known.packet  # A peer has asked again.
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
            known.packet, known.size = packet, size
        else:
            self._unheard[kind] = _Unheard(packet, size, self.echo is Echo.SUBSCRIBED)
        self._smallest = min(self._smallest or packet, packet, key=_size)
        self._task = self._task or asyncio.create_task(self._watch())
        return True

    def heard(self, topic: str, payload: bytes) -> None:
        if self._unheard and (known := self._unheard.get(kind := _kind_of(topic))):
            self._passed[kind] = max(self._passed.get(kind, 0), len(topic) + len(payload))
            if known.size <= self._passed[kind]:
                del self._unheard[kind]

    def connection_broke(self) -> None:
        if self._unheard:
            largest = max(self._unheard.values(), key=lambda unheard: unheard.size)
            largest.in_doubt, largest.ticks = True, _TICKS_IN_DOUBT

    async def close(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_TICK)
            for kind, unheard in sorted(self._unheard.items(), key=lambda item: -item[1].size):
                unheard.ticks += unheard.in_doubt
                if unheard.ticks < _TICKS_IN_DOUBT or self._unheard.get(kind) is not unheard:
                    continue
                with suppress(SessionError):  # While the broker is away, nothing can be told.
                    if cause := await self._cause(packet := unheard.packet):
                        self._fail(BrokerError(f"the broker {self._connector.address} {cause}"))
                        return
                    self._passed[kind] = max(self._passed.get(kind, 0), _size(packet))
                    self._unheard.pop(kind, None)

    async def _cause(self, packet: Packet) -> str | None:
        """Why the broker will never pass this on, if that can be shown."""
        if (fate := await self._send(packet)) is _Fate.HEARD:
            return None
        topic = self._connector.prefix + packet[0]
        if limit := await self._limit_below(_size(packet), fate):
            setting = "max_packet_size" if fate is _Fate.HUNG_UP else "message_size_limit"
            return (
                f"has a packet limit of {limit:,} bytes ({setting}), and a message on {topic} has "
                f"{len(packet[1]):,}. Give --max-packet-size {limit}, which cuts cohorts and "
                "set-up to fit, or raise the broker's limit"
            )
        is_denied = fate is _Fate.HUNG_UP or self.echo is not Echo.UNKNOWN
        if (
            is_denied
            and await self._send(packet) is fate
            and _kind_of(packet[0]) not in self._passed
        ):
            return f"does not pass on {topic}. {acl_advice(self._connector.address)}"
        return None

    async def _limit_below(self, size: int, fate: _Fate) -> int | None:
        """The broker's limit, if any message of this size meets this fate, and a small one not."""
        assert self._smallest is not None
        (topic, payload), passes, fails = self._smallest, _size(self._smallest), size

        async def is_too_large(size: int, copies: int) -> bool:
            return await self._send((topic, payload.ljust(size - len(topic))), copies) is fate

        if passes >= fails or not await is_too_large(fails, _COPIES):
            return None
        if await is_too_large(passes, _COPIES):
            return None
        while fails - passes > 1:
            middle = (passes + fails) // 2
            passes, fails = (passes, middle) if await is_too_large(middle, 1) else (middle, fails)
        # As Mosquitto counts them: with the packet's type and the topic's length, or the payload.
        return passes + self._prefix_bytes + 3 if fate is _Fate.HUNG_UP else passes - len(topic)

    async def _send(self, packet: Packet, copies: int = _COPIES) -> _Fate:
        connector, heard = self._connector, asyncio.Event()

        def receive(topic: str, payload: bytes) -> None:
            if (topic, payload) == packet:
                heard.set()

        filters = [packet[0]] if self._may_subscribe else []
        try:
            async with connector.open(connector.new_client_id(), filters, receive) as session:
                survived = await _survives(session, packet, copies, heard)
        except SubscriptionRefused:
            self._may_subscribe = False
            raise
        return _Fate.HEARD if heard.is_set() else _Fate.UNHEARD if survived else _Fate.HUNG_UP


async def _survives(session: Session, packet: Packet, copies: int, heard: asyncio.Event) -> bool:
    """Publish until it is heard or the copies run out. False if the session fails over it."""
    survived = False
    with suppress(ExceptionGroup):
        async with asyncio.TaskGroup() as tasks:
            serving = tasks.create_task(session.serve())
            for _ in range(copies):
                session.publish(*packet)
                await pong(session)
                with suppress(TimeoutError):
                    await asyncio.wait_for(heard.wait(), _WAIT_FOR_A_COPY)
                    break
            survived = serving.cancel()
    return survived
