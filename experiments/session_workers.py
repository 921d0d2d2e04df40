"""Where the jobs of a notebook or a script are done: in its own process, or in loky's.

The standard library's processes import the main module again, so they run a script that has no
`__main__` guard once more, and never see a notebook's cells. loky's are sent the code itself.
"""

import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

from ..common.errors import InputError, quote
from ..common.own_code import allow_as, find
from .workers import Workers

K = TypeVar("K")
T = TypeVar("T")

_MOST_JOBS = 1000
_IDLE_SECONDS = 10
"""A worker ends after these, and so outlives no killed kernel. Fewer restart it more often."""


class ThisProcess:
    def each(
        self, work: Callable[[Any], T], jobs: Iterable[tuple[K, Any]]
    ) -> Iterator[tuple[K, T | BaseException]]:
        for key, job in jobs:
            try:
                outcome = work(job)
            except Exception as error:
                outcome = error
            yield key, outcome


class LokyWorkers(Workers):
    def each(
        self, work: Callable[[Any], T], jobs: Iterable[tuple[K, Any]]
    ) -> Iterator[tuple[K, T | BaseException]]:
        packed = ((key, (work, job, _code_of(job))) for key, job in jobs)
        return super().each(_with_its_code, packed)

    def _start(self) -> Executor:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self._capacity(),
            timeout=_IDLE_SECONDS,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),
            env={"OMP_NUM_THREADS": "1"},
        )


def session_workers(jobs: int) -> AbstractContextManager[ThisProcess | Workers]:
    if not (type(jobs) is int and 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs: expected a whole number from 1 to {_MOST_JOBS}, not {quote(jobs)}")
    return nullcontext(ThisProcess()) if jobs == 1 else LokyWorkers(jobs)


def _code_of(job: object) -> dict[str, Any]:
    return {reference: find(reference) for reference in getattr(job, "own_code", ())}


def _with_its_code(packed: tuple[Callable[[Any], T], Any, dict[str, Any]]) -> T:
    work, job, code = packed
    for reference, own in code.items():
        allow_as(reference, own)
    return work(job)
