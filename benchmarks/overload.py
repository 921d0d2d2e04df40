"""Default runs on a busy machine, under heavy loss, and behind a slow broker.

usage: overload.py [busy] [loss] [relay]
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from common import mosquitto, shadowprice, table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.relay import Relay

LOOPS_A_CORE = 3
PROTOCOLS = ("bidding", "backbone", "ofdm", "end-to-end", "spectrum", "interference", "stdma")
LOSSES = (*((protocol, 0.7) for protocol in PROTOCOLS), ("bidding", 0.9), ("backbone", 0.9))


@contextmanager
def busy_loops() -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(LOOPS_A_CORE * len(os.sched_getaffinity(0))):
            loop = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(loop.kill)
        yield


def row(label: str, usual: dict, hard: dict) -> tuple[object, ...]:
    lost = sum(recovery["event"] == "lost" for recovery in hard["recoveries"])
    messages = f"{hard['messages']:,}", f"{hard['messages'] / usual['messages']:.2f}"
    return label, hard["status"], lost, *messages, f"{hard['seconds']:.1f}"


def busy() -> Iterator[tuple[object, ...]]:
    for flags in ((), ("--hosts", 1)):
        job = ("run", "bidding-crowd", "--set", "users.count=3000", *flags)
        usual = shadowprice(*job)
        with busy_loops():
            hard = shadowprice(*job)
        yield row(f"3,000 users{' on a host' * bool(flags)}, busy machine", usual, hard)


def loss() -> Iterator[tuple[object, ...]]:
    for protocol, chance in LOSSES:
        job = ("run", protocol, "--broker", "sim")
        usual, hard = shadowprice(*job), shadowprice(*job, "--loss", chance)
        yield row(f"`{protocol}`, {chance:.0%} loss", usual, hard)


def relay() -> Iterator[tuple[object, ...]]:
    with mosquitto() as port, Relay(port, 100) as slow:
        urls = (f"mqtt://127.0.0.1:{port}", slow.url)
        usual, hard = (shadowprice("run", "end-to-end", "--broker", url) for url in urls)
    yield row("`end-to-end`, 100 publishes a second", usual, hard)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (busy, loss, relay)}
    rows = (row for name in sys.argv[1:] or parts for row in parts[name]())
    headings = ("Run", "Status", "Agents taken for lost", "Messages", "Times the usual", "Seconds")
    table("overload", headings, rows)
