"""Running in the foreground: live progress on a terminal, and Ctrl-C that keeps the result."""

import asyncio
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from ..emulator.loop import on_event_loop
from ..emulator.result import Result
from ..emulator.runner import Run


def execute(run: Run) -> Result:
    async def attended() -> Result:
        with _interruptible(run), _progress(run):
            return await run.execute()

    return on_event_loop(attended())


@contextmanager
def _interruptible(run: Run) -> Iterator[None]:
    loop = asyncio.get_running_loop()

    def interrupt(*_: object) -> None:
        loop.call_soon_threadsafe(run.interrupt, "interrupted")

    before = {
        number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _progress(run: Run) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    spinner, began = Spinner("dots"), time.monotonic()

    def render() -> Spinner:
        progress, traffic = run.progress, dict(run.traffic)
        gap = f"{progress.gap:.2e}" if progress and progress.gap is not None else "-"
        speed = sum(traffic.values()) / max(time.monotonic() - began, 1e-3)
        headline = (
            f"round {progress.exchanges if progress else 0}   gap {gap}   {speed:,.0f} messages/s"
        )
        senders = "  ".join(f"{role} {sent:,}" for role, sent in sorted(traffic.items()))
        spinner.update(text=Text.assemble(headline, (f"\n  {senders}\n  on {run.broker}", "dim")))
        return spinner

    with Live(
        console=Console(stderr=True), get_renderable=render, refresh_per_second=10, transient=True
    ):
        yield
