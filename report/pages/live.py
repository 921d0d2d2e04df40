"""What the live page shows: the newest run on a broker, from its messages alone."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from functools import partial

import numpy as np

from ...protocol.codec import BadMessage, decode
from ...protocol.control import Call
from ..log.entries import Entry
from ..log.query import timeline_row
from ..log.recording import name_of
from ..log.run_history import RunHistory
from .history_charts import history_figures
from .page import Section, as_json
from .rates import rate_charts
from .running import last_allocation, overview_so_far

_TAIL = 20
_TAIL_HEADING = "The latest messages: seconds, round, sender, kind and content"


class Live:
    """One thread feeds it, and others read it."""

    def __init__(self, names: Mapping[str, list[str]], tolerance: float | None = None) -> None:
        self._name, self._tolerance = partial(name_of, names), tolerance
        self._lock = threading.Lock()
        self._past_runs: deque[str] = deque(maxlen=100)
        self._begin(None)

    def hear(self, topic: str, payload: bytes) -> None:
        run = topic.partition("/")[2].partition("/")[0]
        try:
            message = decode(run, topic, payload)
        except BadMessage:
            return
        with self._lock:
            if message.kind == "call" and run != self._run and run not in self._past_runs:
                self._begin(run)
            if run == self._run and message.kind != "setup":
                entry = Entry.model_construct(
                    time=time.monotonic() - self._began, topic=topic, payload=message
                )
                self._history.add(entry)
                self._tail.append(entry)
                if isinstance(message, Call) and message.slot != self._slot:
                    self._slot, self._slot_began = message.slot, self._history.gap.last[0]

    def sections(self) -> str:
        with self._lock, np.errstate(all="ignore"):
            return as_json([self._section()])

    def _begin(self, run: str | None) -> None:
        self._run, self._began, self._history = run, time.monotonic(), RunHistory()
        self._tail: deque[Entry] = deque(maxlen=_TAIL)
        self._slot, self._slot_began = None, 0.0
        self._past_runs.append(run or "")

    def _section(self) -> Section:
        if self._run is None:
            return Section(
                "Live", "waiting", remarks=["No run has called a round on this broker yet."]
            )
        history, progress = self._history, self._history.progress
        status = history.status or "running"
        section = overview_so_far(f"Run {self._run}", history, self._name, status, self._slot_began)
        # A round under way would make a diagram that jumps with every poll.
        rounds = [progress.round] if progress else []
        allocation = [] if history.is_free else last_allocation(history, self._name)
        rates = list(rate_charts({"last round": allocation}))
        section.figures = history_figures(history, self._name, self._tolerance, rates, rounds)
        section.tail = [_TAIL_HEADING, *(timeline_row(entry, self._name) for entry in self._tail)]
        return section
