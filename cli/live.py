"""Running in the foreground: live progress on a terminal, and Ctrl-C that keeps the result."""

import asyncio
import itertools
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import current_thread, main_thread

from rich.console import Console
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.spinner import Spinner
from rich.text import Text

from ..common.text import printable
from ..emulator.loop import on_event_loop
from ..emulator.result import Result
from ..emulator.runner import Run


def execute(run: Run) -> Result:
    async def with_progress() -> Result:
        with on_signals(lambda: run.interrupt("interrupted")), _progress(run):
            return await run.execute()

    return on_event_loop(with_progress())


@contextmanager
def on_signals(action: Callable[[], object]) -> Iterator[None]:
    """Have Ctrl-C, SIGTERM and a closing terminal call `action` on the running loop."""
    loop = asyncio.get_running_loop()

    def handle(number: int, _: object) -> None:
        if number == signal.SIGINT:  # Someone's own code may never give the loop back.
            signal.signal(number, signal.SIG_DFL)
        loop.call_soon_threadsafe(action)

    before = {
        number: signal.signal(number, handle)
        for number in signal.Signals
        if number.name in ("SIGINT", "SIGTERM", "SIGHUP") and _is_ours(number)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _is_ours(number: signal.Signals) -> bool:
    """Only the main thread gets signals, and under nohup some are to be ignored."""
    return current_thread() is main_thread() and signal.getsignal(number) != signal.SIG_IGN


@contextmanager
def _progress(run: Run) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    spinner, began = Spinner("dots"), time.monotonic()

    def render() -> Spinner:
        progress, traffic = run.history[-1] if run.history else None, dict(run.recorder.traffic)
        place = f"on {run.deployment.broker}" if run.deployment else "connecting"
        gap = f"{progress.gap:.2e}" if progress and progress.gap is not None else "-"
        speed = sum(traffic.values()) / max(time.monotonic() - began, 1e-3)
        headline = (
            f"round {progress.exchanges if progress else 0}   gap {gap}   {speed:,.0f} messages/s"
        )
        if resting := run.resting:
            cause = "lost agents" if resting.until is None else f"the event at {resting.until:g} s"
            headline += f"   waiting for {cause}"
        senders = "  ".join(f"{role} {sent:,}" for role, sent in sorted(traffic.items()))
        spinner.update(text=Text.assemble(headline, (f"\n  {senders}\n  {place}", "dim")))
        return spinner

    with Live(
        console=Console(stderr=True), get_renderable=render, refresh_per_second=10, transient=True
    ):
        yield


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C and SIGTERM leave the block, and the program goes on after it."""
    numbers = filter(_is_ours, (signal.SIGINT, signal.SIGTERM))
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def counting(done: int, total: int) -> Iterator[Callable[[str], None]]:
    """Progress through many runs: a bar on a terminal, and else a line for each."""
    columns = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    last = TextColumn("{task.description}", markup=False)
    console, counter = Console(stderr=True), itertools.count(done + 1)
    with Progress(*columns, last, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task("", completed=done, total=total)

        def tick(text: str) -> None:
            bar.update(task, advance=1, description=printable(text))
            if bar.disable:
                print(f"{next(counter):,}/{total:,} {printable(text)}", file=sys.stderr, flush=True)

        yield tick
