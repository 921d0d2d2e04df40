"""A Dask cluster as an executor that notices when its scheduler or a worker stops answering."""

import logging
import math
import secrets
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ..common.errors import InputError
from ..emulator.background import Background

T = TypeVar("T")

_SILENCE = 10.0
"""The seconds after which a worker's jobs go to others. Fewer take more busy ones for dead."""
_PATIENCE = 30.0
"""With the scheduler, or with all workers. Either is silent while it imports this package."""
_BETWEEN_CHECKS = 1.0
_LOGGERS = ("distributed", "tornado", "asyncio")


@dataclass
class _Job:
    work: Callable[[], Any]
    key: str = ""
    attempt: Future[Any] | None = None


class Cluster(Executor):
    def __init__(self, scheduler: str, wait: float, say: Callable[[str], None]) -> None:
        """It waits that many seconds for a first worker, which may be in a batch queue."""
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler: this needs Dask: pip install distributed") from None
        self._address, self._say = scheduler, say
        self._jobs: dict[Future[Any], _Job] = {}
        self._heartbeats: dict[str, tuple[float, float]] = {}
        """For each worker, its last one by the scheduler's clock, and when we first saw that."""
        self._threads: dict[str, int] = {}
        """Of the workers that answer."""
        self._checked_at, self._give_up_at = -math.inf, time.monotonic() + wait
        with ExitStack() as undo:
            for logger in map(logging.getLogger, _LOGGERS):  # They log a death as tracebacks.
                undo.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL + 1)
            self._background = undo.enter_context(Background())
            connect = partial(Client, scheduler, timeout=_SILENCE, set_as_default=False)
            try:
                self._client: Any = self._within(_PATIENCE, connect)
            except (OSError, ValueError) as error:
                raise InputError(f"--scheduler: {str(error) or 'it does not answer'}") from None
            self._undo = undo.pop_all()

    @property
    def threads(self) -> int:
        self.check()
        return sum(self._threads.values())

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        outcome = Future[T]()
        self._jobs[outcome] = _Job(partial(fn, *args, **kwargs))
        self._send(outcome)
        return outcome

    def check(self) -> None:
        """Send lost jobs again. Raises `ConnectionError` if none can be done any more."""
        if (now := time.monotonic()) < self._checked_at + _BETWEEN_CHECKS:
            return
        is_first, self._checked_at = self._checked_at < 0, now
        self._jobs = {outcome: job for outcome, job in self._jobs.items() if not outcome.done()}
        stranded = self._ask(self._survey)
        if self._threads:
            self._give_up_at = now + _PATIENCE
        elif now > self._give_up_at:
            raise ConnectionError(f"the Dask scheduler {self._address} has no worker that answers")
        elif is_first:
            self._say(f"waiting for a worker to join {self._address}")
        for outcome, job in self._jobs.items() if self._threads else ():
            if job.key in stranded or (job.attempt and _is_lost(job.attempt)):
                self._send(outcome)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(Exception), Background() as closing:
            closing.result_by(time.monotonic() + 2, self._client.close, lambda: False)
        if self._client.status == "closed":  # Or it has yet to log that it could not.
            self._undo.close()
        self._background.close()

    def _survey(self) -> set[str]:
        """Find the workers that answer, and return the keys that are with the others."""
        client, now = self._client, time.monotonic()
        workers = client.sync(client.scheduler.identity, n_workers=-1)["workers"]
        before = self._heartbeats
        self._heartbeats = {
            name: old if (old := before.get(name)) and old[0] == beat else (beat, now)
            for name, beat in ((name, worker["last_seen"]) for name, worker in workers.items())
        }
        silent = [name for name, (_, seen) in self._heartbeats.items() if now - seen > _SILENCE]
        self._threads = {name: w["nthreads"] for name, w in workers.items() if name not in silent}
        held = (client.processing(silent), client.has_what(silent)) if silent else ()
        return {key for by_worker in held for keys in by_worker.values() for key in keys}

    def _send(self, outcome: Future[Any]) -> None:
        job, some_are_silent = self._jobs[outcome], len(self._threads) < len(self._heartbeats)
        job.key, workers = f"run-{secrets.token_hex(16)}", some_are_silent and [*self._threads]
        executor = self._client.get_executor(workers=workers or None)
        job.attempt = attempt = self._ask(partial(executor.submit, job.work, key=job.key))
        attempt.add_done_callback(partial(_pass_on, outcome))

    def _ask(self, request: Callable[[], T]) -> T:
        try:
            return self._within(_PATIENCE, request)
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ConnectionError(f"lost the Dask scheduler {self._address}") from None

    def _within(self, seconds: float, request: Callable[[], T]) -> T:
        return self._background.result_by(time.monotonic() + seconds, request, lambda: False)


def _is_lost(attempt: Future[Any]) -> bool:
    """Whether the cluster let it go, which says nothing about the job."""
    return attempt.done() and (
        attempt.cancelled() or isinstance(attempt.exception(), CancelledError)
    )


def _pass_on(outcome: Future[T], attempt: Future[T]) -> None:
    if not _is_lost(attempt):
        with suppress(InvalidStateError):  # Another attempt was first.
            if error := attempt.exception():
                outcome.set_exception(error)
            else:
                outcome.set_result(attempt.result())
