"""A simulated broker and network in virtual time. It never sleeps, and draws no random number."""

import asyncio
import heapq
import itertools
from collections import deque
from collections.abc import Callable, Sequence

from paho.mqtt.matcher import MQTTMatcher

from .transport import Packet, Receiver

LATENCY = 0.001
"""The virtual seconds from any publisher to any subscriber."""

_EVENTS_BETWEEN_YIELDS = 200


class SimConnection:
    trouble: str | None = None
    is_congested = False

    def __init__(self, network: "SimTransport", receive: Receiver) -> None:
        self.receive: Receiver | None = receive
        self._network = network

    def publish(self, topic: str, payload: bytes) -> None:
        if self.receive is not None:
            self._network.send(topic, payload)

    def flush(self, then: Callable[[], None]) -> None:
        self._network.call_later(LATENCY, then, False)

    async def close(self) -> None:
        self.receive = None


class SimTransport:
    def __init__(self) -> None:
        self._now = 0.0
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._under_way: deque[tuple[float, int, str, bytes]] = deque()
        """Messages all take equally long, so they need no heap."""
        self._order = itertools.count()
        self._subscribers: dict[str, list[SimConnection]] = {}
        self._matcher = MQTTMatcher()
        self._audiences: dict[str, list[SimConnection]] = {}
        """By topic, as far as they have been looked up."""

    def now(self) -> float:
        return self._now

    def call_later(self, seconds: float, callback: Callable[[], None], patient: bool) -> None:
        heapq.heappush(self._agenda, (self._now + max(seconds, 0), next(self._order), callback))

    def offload(self, work: Callable[[], None], then: Callable[[], None]) -> None:
        work()
        self.call_later(0, then, False)

    async def connect(
        self, filters: Sequence[str], receive: Receiver, will: Packet | None
    ) -> SimConnection:
        """A simulated connection never breaks, so its will is never read."""
        connection = SimConnection(self, receive)
        for pattern in filters:
            self._matcher[pattern] = subscribers = self._subscribers.setdefault(pattern, [])
            subscribers.append(connection)
        self._audiences.clear()
        return connection

    def send(self, topic: str, payload: bytes) -> None:
        self._under_way.append((self._now + LATENCY, next(self._order), topic, payload))

    def route(self, topic: str, payload: bytes) -> None:
        if (audience := self._audiences.get(topic)) is None:
            matching = itertools.chain.from_iterable(self._matcher.iter_match(topic))
            audience = self._audiences[topic] = [*dict.fromkeys(matching)]
        for connection in audience:
            if connection.receive is not None:
                connection.receive(topic, payload)

    async def run_until(self, done: asyncio.Event) -> None:
        agenda, under_way = self._agenda, self._under_way
        for handled in itertools.count(1):
            if done.is_set() or not (agenda or under_way):
                return
            if under_way and (not agenda or under_way[0][:2] < agenda[0][:2]):
                self._now, _, topic, payload = under_way.popleft()
                self.route(topic, payload)
            else:
                self._now, _, callback = heapq.heappop(agenda)
                callback()
            if handled % _EVENTS_BETWEEN_YIELDS == 0:
                await asyncio.sleep(0)  # Lets Ctrl-C and the time limit through.
