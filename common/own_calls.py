"""Ending a call of someone's own code that does not return.

Every such call goes through `call`, which keeps no record: a watcher on another thread finds it on
the stack. To end it, the watcher raises an exception in that thread. The thread's further calls are
then refused, so that a thousand agents with one rule do not hang one after another.
"""

import ctypes
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import get_ident
from types import FrameType
from typing import Any, Self

from .errors import InputError
from .own_code import own_place

NO_RETURN = "it had not returned"

_POLL = 0.25
_WAKE_UP = getattr(signal, "SIGURG", None)
"""A signal also ends a sleep or a read of the main thread. This one is harmless by default."""

_refusals: dict[int, str] = {}
"""By thread, where its own code was ended."""
_abandoned: set[int] = set()


class Unfinished(InputError):
    """Own code was ended before it returned."""


class _Interrupt(BaseException):
    """It passes the `except Exception` of the code that it ends."""


def call(code: Callable[..., Any], *arguments: Any) -> Any:
    try:
        if not (_refusals and get_ident() in _refusals):
            answer = code(*arguments)
            if not (_refusals and get_ident() in _refusals):
                return answer
    except _Interrupt:
        pass
    finally:
        if _abandoned and get_ident() in _abandoned:
            threading.Event().wait()
    raise Unfinished(_refusals[get_ident()])


def call_under_way(thread: int) -> FrameType | None:
    """The frame of the thread's outermost `call`, which is another object for each call."""
    calls = [frame for frame, _ in _stack(thread) if frame.f_code is call.__code__]
    return calls[-1] if calls else None


def where(thread: int) -> str:
    frames = traceback.StackSummary.extract(_stack(thread), lookup_lines=False)
    calls = (at for at, f in enumerate(frames) if (f.filename, f.name) == (__file__, "call"))
    return f"{own_place(frames[: next(calls, 0)][::-1])}{NO_RETURN}"


def end_call(thread: int) -> None:
    """A thread in native code, or any but the main one in a single long wait, notices later."""
    if call_under_way(thread) is not None:
        _refusals.setdefault(thread, where(thread))
        if thread == get_ident():
            raise _Interrupt
        if _WAKE_UP and _is_main(thread) and signal.getsignal(_WAKE_UP) is _end_this_call:
            signal.pthread_kill(thread, _WAKE_UP)
        elif call_under_way(thread) is not None:
            raise_in(thread, _Interrupt)


def resume_calls() -> None:
    _refusals.pop(get_ident(), None)


@contextmanager
def taking_over(thread: int) -> Iterator[str]:
    """From a thread whose call cannot be ended. It stays there for good, and we make no call."""
    _abandoned.add(thread)
    place = _refusals[get_ident()] = _refusals.get(thread) or where(thread)
    try:
        yield place
    finally:
        resume_calls()


def raise_in(thread: int, error: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))


class CallLimit:
    """Within the block, a call of this thread that takes longer than `seconds` is ended."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._left, self._undo = threading.Event(), ExitStack()

    def __enter__(self) -> Self:
        if _WAKE_UP and _is_main(get_ident()):
            usual = signal.signal(_WAKE_UP, _end_this_call)
            self._undo.callback(signal.signal, _WAKE_UP, usual or signal.SIG_DFL)
        threading.Thread(target=self._watch, args=[get_ident()], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._undo.close()
        resume_calls()

    def _watch(self, thread: int) -> None:
        watched, since = None, 0.0
        while not self._left.wait(_POLL):
            if (frame := call_under_way(thread)) is not watched:
                watched, since = frame, time.monotonic()
            elif frame is not None and time.monotonic() - since >= self.seconds:
                _refusals.setdefault(thread, f"{where(thread)} after {self.seconds:g} s")
                end_call(thread)


def _end_this_call(*_: object) -> None:
    if get_ident() in _refusals and call_under_way(get_ident()) is not None:
        raise _Interrupt


def _is_main(thread: int) -> bool:
    return thread == threading.main_thread().ident


def _stack(thread: int) -> list[tuple[FrameType, int]]:
    """The innermost frame first."""
    frame = sys._current_frames().get(thread)
    return list(traceback.walk_stack(frame)) if frame else []
