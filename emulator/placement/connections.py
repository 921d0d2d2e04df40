"""Spreading a process's agents over connections."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import AsyncExitStack
from itertools import pairwise
from typing import TypeVar

from ..host import Host
from ..settings import Connections

T = TypeVar("T")

_CONNECTING_AT_ONCE = 50


def split(agents: Sequence[T], parts: Connections) -> list[Sequence[T]]:
    """Blocks of neighbours, as equal as can be. Neighbours make short rosters."""
    count = len(agents) if parts == "each" else min(parts, len(agents))
    edges = [len(agents) * part // (count or 1) for part in range(count + 1)]
    return [agents[first:end] for first, end in pairwise(edges)]


async def connect_all(hosts: Iterable[Host], stack: AsyncExitStack) -> None:
    """Connect the hosts, and have the stack close them."""
    all_hosts = list(hosts)
    waiting = iter(all_hosts)

    async def close_all() -> None:
        await asyncio.gather(*(host.close() for host in all_hosts))

    async def connect_some() -> None:
        for host in waiting:
            await host.connect()

    stack.push_async_callback(close_all)
    try:
        async with asyncio.TaskGroup() as tasks:
            for _ in all_hosts[:_CONNECTING_AT_ONCE]:
                tasks.create_task(connect_some())
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None
