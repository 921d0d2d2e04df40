"""What long work does in a notebook, and nowhere else: it shows progress, and can be stopped."""

import asyncio
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

from ..common.text import printable
from ..emulator.loop import on_event_loop
from ..emulator.result import Result
from ..emulator.runner import Run

_QUIET_SECONDS, _SECONDS_BETWEEN_UPDATES = 1.0, 0.25
"""With fewer, a loop of short runs fills its cell, and the updates slow the browser."""


def in_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def showing(progress: Callable[[], str]) -> Iterator[None]:
    """One line of plain text under the cell, kept up to date by a thread."""
    if not in_notebook():
        yield
        return
    began, done = time.monotonic(), threading.Event()
    display = sys.modules["IPython"].display.display

    def line() -> dict[str, str]:
        return {"text/plain": printable(f"{time.monotonic() - began:,.0f} s: {progress()}")}

    def show() -> None:
        if not done.wait(_QUIET_SECONDS):
            handle = display(line(), raw=True, display_id=True)
            while not done.wait(_SECONDS_BETWEEN_UPDATES):
                handle.update(line(), raw=True)
            handle.update(line(), raw=True)

    # The context tells the kernel which cell the output belongs to.
    (thread := threading.Thread(target=copy_context().run, args=[show], daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@dataclass
class Steps:
    """How far work of many runs has come."""

    total: int | None
    what: str
    done: int = 0
    latest: str = ""
    interrupted: bool = False

    def advance(self, latest: str) -> None:
        self.done, self.latest = self.done + 1, latest

    def __str__(self) -> str:
        of = "" if self.total is None else f" of {self.total:,}"
        latest = "interrupted" if self.interrupted else self.latest
        return f"{self.done:,}{of} {self.what} done{'; ' * bool(latest)}{latest}"


@contextmanager
def in_steps(total: int | None, what: str) -> Iterator[Steps]:
    """The kernel's interrupt leaves the block, and the call goes on with what is done."""
    steps = Steps(total, what)
    with showing(steps.__str__):
        try:
            yield steps
        except KeyboardInterrupt:
            steps.interrupted = True
            if not in_notebook():
                raise


def execute(run: Run) -> Result:
    """The kernel's first interrupt ends the run with its best allocation, and a second raises."""
    if not in_notebook() or threading.current_thread() is not threading.main_thread():
        return on_event_loop(run.execute())
    loop: asyncio.AbstractEventLoop | None = None

    async def work() -> Result:
        nonlocal loop
        loop = asyncio.get_running_loop()
        return await run.execute()

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        if loop is None:
            raise KeyboardInterrupt
        with suppress(RuntimeError):  # The run has just ended.
            loop.call_soon_threadsafe(run.interrupt, "interrupted")

    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        with showing(lambda: progress_of(run)):
            return on_event_loop(work())
    finally:
        signal.signal(signal.SIGINT, usual)


def progress_of(run: Run) -> str:
    last = run.history[-1] if run.history else None
    gap = "" if last is None or last.gap is None else f", gap {last.gap:.2e}"
    return f"{run.trace.row_name} {last.exchanges if last else 0:,}{gap}"
