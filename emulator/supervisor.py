"""Ending a run whose event loop is held up by a rule, a utility or the oracle.

The run gets a thread and a loop of its own, and the caller's loop watches it. Once the time is up
or the run is interrupted, it is given a moment to end by itself. Own code that still holds it then
is ended. If even that cannot be done, the caller's thread winds the run up in its place.
"""

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from types import FrameType
from typing import TypeVar

from ..common import own_calls
from .background import Background

T = TypeVar("T")

_POLL = 0.1
_GRACE = 1.0
"""Seconds for each step. More let a slow rule finish its round, and make Ctrl-C feel dead."""


class Supervisor:
    def __init__(self, interrupt: Callable[[str], None]) -> None:
        self.interruption: str | None = None
        """The reason, if the run was interrupted from outside."""
        self.deadline = math.inf
        """On the monotonic clock."""
        self._interrupt = interrupt
        self._loop: asyncio.AbstractEventLoop | None = None
        self._thread, self._last_answer, self._ended_at = 0, 0.0, 0.0
        self._ended: FrameType | None = None

    def passes_on(self, reason: str) -> bool:
        """Hand an interruption to the run's thread, unless this is the one in charge."""
        if self._loop is None or self._thread == threading.get_ident():
            return False
        self.interruption = self.interruption or reason
        self._soon(self._interrupt, reason)
        return True

    async def watch(
        self, run: Callable[[], Awaitable[T]], wind_up: Callable[[str], Awaitable[T]]
    ) -> T:
        """`wind_up` is told where the run is stuck."""
        background, begun, cancelled = Background(), threading.Event(), None

        async def on_its_thread() -> T:
            self._loop = asyncio.get_running_loop()
            begun.set()
            return await run()

        def execute() -> T:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                return runner.run(on_its_thread())

        self._thread, outcome = background.thread, background.submit(execute)
        outcome.add_done_callback(lambda _: begun.set())
        background.close()
        begun.wait()
        self._answer()
        finished = asyncio.wrap_future(outcome)
        while not finished.done():
            try:
                await asyncio.wait([finished], timeout=_POLL)
            except asyncio.CancelledError as error:
                cancelled = error
                self.passes_on("cancelled")
            if self._is_beyond_help():
                self._loop, finished = None, asyncio.get_running_loop().create_future()
                with own_calls.taking_over(self._thread) as place:
                    finished.set_result(await wind_up(place))
        if cancelled is not None:
            finished.exception()
            raise cancelled
        return finished.result()

    def _is_beyond_help(self) -> bool:
        """Take the next step in ending the run, if it is due to end."""
        now = time.monotonic()
        if self.interruption is None and now < self.deadline:
            self._answer()
            return False
        self._soon(self._answer)
        call = own_calls.call_under_way(self._thread)
        if call is None or now < self._last_answer + _GRACE:
            return False
        if call is not self._ended:
            self._ended, self._ended_at = call, now
        own_calls.end_call(self._thread)
        return now > self._ended_at + _GRACE

    def _answer(self) -> None:
        self._last_answer = time.monotonic()

    def _soon(self, callback: Callable[..., None], *arguments: object) -> None:
        if self._loop is not None:
            with suppress(RuntimeError):  # The run has just ended.
                self._loop.call_soon_threadsafe(callback, *arguments)
