"""Where jobs are done: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, Self, TypeVar

from ..common.errors import InputError

K = TypeVar("K")
T = TypeVar("T")

_WAIT_FOR_THE_SCHEDULER = 10


class Workers:
    def __init__(self, jobs: int | None, scheduler: str | None = None) -> None:
        self._client = _connect(scheduler) if scheduler else None
        self._jobs = jobs
        self._executor = self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._client:
            self._executor.shutdown(wait=False)
            self._client.close()
            return
        for process in multiprocessing.active_children():
            process.kill()
        self._executor.shutdown(cancel_futures=True)

    def map(self, work: Callable[[K], T], items: Iterable[K]) -> list[T]:
        return list(self._executor.map(work, items))

    def each(
        self, work: Callable[[Any], T], jobs: Iterable[tuple[K, Any]]
    ) -> Iterator[tuple[K, T | BaseException]]:
        """Yield the outcomes as they come. A job that kills its process does not end the others."""
        waiting, running = iter(jobs), dict[Future[T], tuple[K, Any]]()
        while True:
            for key, job in islice(waiting, max(self._capacity() - len(running), 0)):
                running[self._executor.submit(work, job)] = key, job
            if not running:
                return
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            if any(isinstance(future.exception(), BrokenProcessPool) for future in done):
                yield from self._one_by_one(work, running)
                running.clear()
            for future in done & running.keys():
                yield running.pop(future)[0], future.exception() or future.result()

    def _one_by_one(
        self, work: Callable[[Any], T], suspects: dict[Future[T], tuple[K, Any]]
    ) -> Iterator[tuple[K, T | BaseException]]:
        for future, (key, job) in suspects.items():
            if isinstance(future.exception(), BrokenProcessPool):
                self._executor.shutdown()
                self._executor = self._start()
                future = self._executor.submit(work, job)
            yield key, future.exception() or future.result()
        self._executor.shutdown()
        self._executor = self._start()

    def _capacity(self) -> int:
        if self._client and not self._jobs:
            return 2 * sum(self._client.nthreads().values()) or 1
        return self._jobs or os.cpu_count() or 1

    def _start(self) -> Executor:
        if self._client:
            return self._client.get_executor(pure=False)
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        spawn = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._capacity(), spawn, _live_as_long_as_the_parent)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler: this needs Dask: pip install ".[dask]"') from None
    try:
        return Client(scheduler, timeout=_WAIT_FOR_THE_SCHEDULER, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: {error}") from None


def _live_as_long_as_the_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
