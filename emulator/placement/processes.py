"""The host processes that `--hosts` starts."""

import asyncio
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import filterfalse

from ...broker.address import Address
from ...common.errors import InputError
from ...common.own_code import is_importable
from .worker import new_process_number


@contextmanager
def local_hosts(
    count: int,
    flags: Iterable[str],
    own_code: Collection[str],
    address: Address,
    on_last_exit: Callable[[str], None],
) -> Iterator[set[int]]:
    """Start the processes, and give their numbers. Each ends when its standard input closes."""
    command = [sys.executable, "-P", "-m", "shadowprice.cli", "host", "--broker", str(address)]
    command += [*flags, *(f"--allow={reference}" for reference in own_code)]
    environment = {"OMP_NUM_THREADS": "1", **os.environ, **address.credentials()}
    for reference in filterfalse(is_importable, own_code):
        raise InputError(f"--hosts: other processes cannot import {reference}; put it in a module")
    if own_code:
        environment["PYTHONPATH"] = os.pathsep.join(sys.path)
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
