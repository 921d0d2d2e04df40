"""Running in the foreground: live progress on a terminal, and Ctrl-C that keeps the result."""

import asyncio
import itertools
import signal
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from threading import current_thread, get_ident, main_thread
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.spinner import Spinner
from rich.text import Text

from ..common.own_calls import end_call
from ..common.text import printable
from ..emulator.loop import on_event_loop
from ..emulator.result import Result
from ..emulator.runner import Run


def execute(run: Run) -> Result:
    async def with_progress() -> Result:
        with on_signals(lambda: run.interrupt("interrupted")), _progress(run):
            return await run.execute()

    return on_event_loop(with_progress())


def on_signals(action: Callable[[], object]) -> AbstractContextManager[None]:
    """Have Ctrl-C, SIGTERM and a closing terminal call `action` on the running loop."""
    loop = asyncio.get_running_loop()

    def handle(number: int, _: object) -> None:
        if number == signal.SIGINT:  # Someone's own code may never give the loop back.
            signal.signal(number, signal.SIG_DFL)
        loop.call_soon_threadsafe(action)
        end_call(get_ident())

    return _handling(("SIGINT", "SIGTERM", "SIGHUP"), handle)


@contextmanager
def _handling(names: Collection[str], handler: Callable[[int, Any], object]) -> Iterator[None]:
    """Only the main thread gets signals, and under nohup some are to be ignored."""
    numbers = (n for n in signal.Signals if n.name in names and current_thread() is main_thread())
    with ExitStack() as stack:
        for number in numbers:
            if signal.getsignal(number) != signal.SIG_IGN:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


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
        number = f"{run.trace.row_name} {progress.exchanges if progress else 0}"
        headline = f"{number}   gap {gap}   {speed:,.0f} messages/s"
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
    with _handling(("SIGINT", "SIGTERM"), signal.default_int_handler), suppress(KeyboardInterrupt):
        yield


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
