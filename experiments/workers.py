"""Where jobs are done: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from itertools import islice
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, Self, TypeVar

import psutil

from .cluster import Cluster

K = TypeVar("K")
T = TypeVar("T")

_POLL = 0.5
_LONGEST_SUSPENSION = 10.0
"""The seconds after which a suspended worker is replaced. A profiler suspends it for less."""


class Workers:
    def __init__(self, jobs: int | None, cluster: Cluster | None = None) -> None:
        self._jobs, self._cluster = jobs, cluster
        self._executor = cluster or self._start()
        self._suspended_for = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def map(self, work: Callable[[K], T], items: Iterable[K]) -> list[T]:
        results: dict[int, T] = {}
        for number, outcome in self.each(work, enumerate(items)):
            if isinstance(outcome, BaseException):
                raise outcome
            results[number] = outcome
        return [results[number] for number in sorted(results)]

    def each(
        self, work: Callable[[Any], T], jobs: Iterable[tuple[K, Any]]
    ) -> Iterator[tuple[K, T | BaseException]]:
        """Yield the outcomes as they come. A job that kills its process does not end the others."""
        waiting, running = iter(jobs), dict[Future[T], tuple[K, Any]]()
        while True:
            for key, job in islice(waiting, max(self._capacity() - len(running), 0)):
                running[self._submit(work, job)] = key, job
            if not running:
                return
            done = self._wait(running)
            if any(map(_is_broken, done)):
                yield from self._one_by_one(work, running)
                running.clear()
            for future in done & running.keys():
                yield running.pop(future)[0], future.exception() or future.result()

    def _one_by_one(
        self, work: Callable[[Any], T], suspects: dict[Future[T], tuple[K, Any]]
    ) -> Iterator[tuple[K, T | BaseException]]:
        """One death breaks the whole pool, so each unfinished job gets another try, alone."""
        finished = [future for future in suspects if future.done() and not _is_broken(future)]
        self._restart()
        for future in finished:
            yield suspects.pop(future)[0], future.exception() or future.result()
        for key, job in suspects.values():
            future = self._submit(work, job)
            while not self._wait([future]):
                pass
            if _is_broken(future):
                self._restart()
                yield key, ChildProcessError("the process that ran it died, twice")
            else:
                yield key, future.exception() or future.result()

    def _submit(self, work: Callable[[Any], T], job: Any) -> Future[T]:
        try:
            return self._executor.submit(work, job)
        except BrokenProcessPool as error:
            (future := Future[T]()).set_exception(error)
            return future

    def _wait(self, running: Collection[Future[T]]) -> set[Future[T]]:
        """For those that are done, if there are any soon."""
        done, _ = wait(running, _POLL, FIRST_COMPLETED)
        if done:
            return done
        if self._cluster:
            self._cluster.check()
        any_is = any(map(_is_suspended, self._processes()))
        self._suspended_for = self._suspended_for + _POLL if any_is else 0.0
        if self._suspended_for > _LONGEST_SUSPENSION:
            self._kill()
        return done

    def _capacity(self) -> int:
        if self._cluster and not self._jobs:
            return 2 * self._cluster.threads or 1
        return self._jobs or os.cpu_count() or 1

    def _start(self) -> Executor:
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        spawn = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._capacity(), spawn, _live_as_long_as_the_parent)

    def _restart(self) -> None:
        self._stop()
        self._executor, self._suspended_for = self._start(), 0.0

    def _stop(self) -> None:
        self._kill()
        if not self._cluster:
            _revive_the_tracker()
        self._executor.shutdown()

    def _kill(self) -> None:
        for process in self._processes():
            with suppress(psutil.Error):
                psutil.Process(process).kill()

    def _processes(self) -> list[int]:
        """An executor has no public way to them before Python 3.14."""
        processes = dict(getattr(self._executor, "_processes", None) or {})
        return [pid for pid, process in processes.items() if process.is_alive()]


def _revive_the_tracker() -> None:
    """Python's helper process, if it was killed. A new one knows none of the pool's locks, and
    would print a traceback for each."""
    if os.name == "posix":
        with suppress(OSError), ExitStack() as undo, warnings.catch_warnings(action="ignore"):
            undo.callback(os.close, stderr := os.dup(2))
            undo.callback(os.dup2, stderr, 2)
            os.dup2(undo.enter_context(Path(os.devnull).open("w")).fileno(), 2)
            resource_tracker.ensure_running()


def _is_broken(future: Future[Any]) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)


def _is_suspended(process: int) -> bool:
    with suppress(psutil.Error):
        return psutil.Process(process).status() == psutil.STATUS_STOPPED
    return False


def _live_as_long_as_the_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
