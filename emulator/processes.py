"""The host processes that `--hosts` starts."""

import asyncio
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from ..broker.address import Address
from .worker import new_process_number


@contextmanager
def local_hosts(
    count: int,
    roles: Iterable[str],
    run: str,
    address: Address,
    client: str,
    on_last_exit: Callable[[str], None],
) -> Iterator[set[int]]:
    """Start the processes, and give their numbers. Each ends when its standard input closes."""
    command = [sys.executable, "-P", "-m", "shadowprice.cli", "host", "--broker", str(address)]
    command += ["--client", client, "--run", run, *(f"--role={role}" for role in roles)]
    environment = {"OMP_NUM_THREADS": "1", **os.environ, **address.credentials()}
    loop, children = asyncio.get_running_loop(), {}

    def watch() -> None:
        words = [child.stderr.read() if child.stderr else "" for child in children.values()]
        with suppress(RuntimeError):  # The loop may be closed by now.
            loop.call_soon_threadsafe(on_last_exit, words[-1].strip().rpartition("\n")[2])

    try:
        while len(children) < count:
            number = new_process_number()
            children[number] = subprocess.Popen(
                [*command, "--child", str(number)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                errors="replace",
                env=environment,
                start_new_session=True,  # Ctrl-C is for the runner, which still needs its hosts.
            )
        threading.Thread(target=watch, daemon=True).start()
        yield set(children)
    finally:
        for child in children.values():
            child.kill()
            child.wait()
