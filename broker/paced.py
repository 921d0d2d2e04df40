"""A real broker under a clock that slows down when this process cannot keep up with it.

This is time dilation, after Gupta and others, "To Infinity and Beyond: Time-Warped Network
Emulation". The clock runs with the wall's until a timer is late. It then stands still until that
timer has fired, and for a while does not count the time that the process spends computing.
"""

import asyncio
import heapq
import itertools
import time
from collections.abc import Callable
from typing import Any

from .address import Address
from .mqtt import MqttTransport

_RECOVERY = 400
"""In slacks: how long computing stays free of charge. Longer is late less often, and slower."""


class PacedTransport(MqttTransport):
    def __init__(self, address: Address, client: str, *, slack: float, **options: Any) -> None:
        """No timer fires more than `slack` seconds late by this clock."""
        super().__init__(address, client, **options)
        self._slack, self._clock, self._behind_until = slack, 0.0, 0.0
        self._lag, self._worked = self._loop.time(), time.thread_time()
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._alarm: asyncio.TimerHandle | None = None

    def now(self) -> float:
        worked, self._worked = self._worked, time.thread_time()
        if self._clock < self._behind_until:
            self._lag += self._worked - worked
        clock = self._loop.time() - self._lag
        if self._agenda and (late := clock - self._agenda[0][0] - self._slack) > 0:
            clock, self._lag = clock - late, self._lag + late
            self._behind_until = clock + _RECOVERY * self._slack
        self._clock = max(self._clock, clock)
        return self._clock

    def call_later(self, seconds: float, callback: Callable[[], None], patient: bool) -> None:
        entry = (self._clock + max(seconds, 0), next(self._order), callback)
        heapq.heappush(self._agenda, entry)
        if self._agenda[0] is entry:
            self._set_alarm()

    def _set_alarm(self) -> None:
        if self._alarm is not None:
            self._alarm.cancel()
        self._alarm = self._loop.call_later(self._agenda[0][0] - self._clock, self._fire)

    def _fire(self) -> None:
        now = self.now()
        while self._agenda and self._agenda[0][0] <= now:
            heapq.heappop(self._agenda)[2]()
        if self._agenda:
            self._set_alarm()
