"""The event loop that runs and hosts use."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


def on_event_loop(work: Coroutine[Any, Any, T]) -> T:
    # Windows' default loop lacks add_reader, which the MQTT client needs.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(work)
