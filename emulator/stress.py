"""Measuring a run: throughput, latency and memory."""

import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import psutil

from ..model.problem import CONSUMERS
from ..scenario.scenario import Scenario
from .result import Result
from .runner import Run

_SAMPLE_EVERY = 0.1
_SAMPLES_A_SEARCH = 10
"""Looking for descendants reads every process of the machine, which slows what is measured."""


@contextmanager
def peak_memory() -> Iterator[list[int]]:
    """The list's one entry follows the most resident bytes of this process and its descendants."""
    peak, finished, this = [0], threading.Event(), psutil.Process()

    def sample() -> None:
        children = []
        for number in itertools.count():
            if number % _SAMPLES_A_SEARCH == 0 or number in (1, 2, 4):
                children = this.children(recursive=True)
            total = 0
            for process in (this, *children):
                with suppress(psutil.Error):
                    total += process.memory_info().rss
            peak[0] = max(peak[0], total)
            if finished.wait(_SAMPLE_EVERY):
                return

    sampler = threading.Thread(target=sample, daemon=True)
    sampler.start()
    try:
        yield peak
    finally:
        finished.set()
        sampler.join()


def measures(scenario: Scenario, run: Run, result: Result, peak_bytes: int) -> dict[str, Any]:
    populations = scenario.problem.populations
    users = sum(populations[role].size for role in CONSUMERS if role in populations)
    ends = [progress.time for progress in run.history]
    rounds = [progress.exchanges for progress in run.history]
    latency = 1000 * np.diff(ends, prepend=0) / np.maximum(np.diff(rounds, prepend=0), 1)
    if len(ends) == run.history.maxlen:  # The first of these stands for all that are forgotten.
        latency = latency[1:]
    replies = min(run.recorder.replies, users * result.rounds)  # A resent answer is not event.
    return {
        "protocol": result.protocol,
        "users": users,
        "status": result.status,
        "reason": result.reason,
        "gap": result.gap,
        "rounds": result.rounds,
        "certified_rounds": run.certified_rounds,
        "seconds": result.seconds,
        "replies": replies,
        "replies_per_second": replies / ends[-1] if ends else 0.0,
        "messages": result.messages,
        "bytes": result.bytes,
        "largest_message_bytes": run.recorder.largest,
        "round_median_ms": float(np.median(latency)) if ends else None,
        "round_p99_ms": float(np.percentile(latency, 99)) if ends else None,
        "resends": result.resends,
        "peak_memory_mb": peak_bytes / 1e6,
    }
