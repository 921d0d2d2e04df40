"""A thread for work that may not end in time, so that its caller can stop waiting for it."""

import contextvars
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from ..common import own_calls

T = TypeVar("T")

_NAME = "shadowprice-background"
_POLL = 0.1
_LAST_CHANCE = 1.0
"""The seconds that work still gets after Ctrl-C. Most of it needs less."""


class _Unwanted(BaseException):
    pass


class Background:
    """Unlike an executor's, its thread never holds up the end of a block or of the process."""

    def __init__(self) -> None:
        self._queue = SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]()
        self._latest: Future[Any] | None = None
        serve = contextvars.copy_context().run
        self._thread = threading.Thread(target=serve, args=[self._serve], name=_NAME, daemon=True)
        self._thread.start()
        self.thread = self._thread.ident or 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Work that is still under way is ended as soon as it is back from native code."""
        self.close()
        if self._latest is not None and not self._latest.done():
            threading.Thread(target=self._end_the_work, daemon=True).start()

    def close(self) -> None:
        self._queue.put(None)

    def submit(self, work: Callable[[], T]) -> Future[T]:
        outcome = self._latest = Future[T]()
        self._queue.put((outcome, work))
        return outcome

    def result_by(self, deadline: float, work: Callable[[], T], halted: Callable[[], bool]) -> T:
        """Raises `TimeoutError` at that time of the monotonic clock, or soon after a halt."""
        outcome, halt = self.submit(work), math.inf
        while not wait([outcome], _POLL).done:
            now = time.monotonic()
            halt = min(halt, now + _LAST_CHANCE) if halted() else halt
            if now > min(deadline, halt):
                raise TimeoutError
        return outcome.result()

    def _serve(self) -> None:
        with suppress(_Unwanted):
            for outcome, work in iter(self._queue.get, None):
                try:
                    outcome.set_result(work())
                except BaseException as error:
                    outcome.set_exception(error)
            own_calls.resume_calls()

    def _end_the_work(self) -> None:
        """An import is let finish, or the library might be unusable from then on."""
        while (frame := sys._current_frames().get(self.thread)) and self._is_busy():
            if all("importlib" not in f.f_code.co_filename for f, _ in traceback.walk_stack(frame)):
                own_calls.raise_in(self.thread, _Unwanted)
            self._thread.join(10 * _POLL)

    def _is_busy(self) -> bool:
        return self._thread.is_alive() and not (self._latest and self._latest.done())


def work_is_left_behind() -> bool:
    threads = [thread for thread in threading.enumerate() if thread.name == _NAME]
    for thread in threads:
        thread.join(_POLL)
    return any(thread.is_alive() for thread in threads)
