"""The event loop that runs and hosts use."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")


def on_event_loop(work: Coroutine[Any, Any, T]) -> T:
    """Run it to its end. Where a loop is already running, as in a notebook, on another thread."""
    if not _loop_is_running():
        # Windows' default loop lacks add_reader, which the MQTT client needs.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(work)
    started: Future[Callable[..., object]] = Future()

    async def cancellable() -> T:
        task = asyncio.ensure_future(work)
        started.set_result(partial(task.get_loop().call_soon_threadsafe, task.cancel))
        return await task

    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(on_event_loop, cancellable())
        try:
            return outcome.result()
        except KeyboardInterrupt:
            started.result()()
            raise


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
