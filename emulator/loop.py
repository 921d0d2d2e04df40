"""The event loop that runs and hosts use."""

import asyncio
import gc
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""Python's 700 spend a third of a run on messages that form no cycles. More take more memory."""


def on_event_loop(work: Coroutine[Any, Any, T]) -> T:
    """Run it to its end. Where a loop is already running, as in a notebook, on another thread."""
    if not _loop_is_running():
        # Windows' default loop lacks add_reader, which the MQTT client needs.
        with _rare_collections(), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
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


@contextmanager
def _rare_collections() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], _OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
