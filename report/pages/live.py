"""What the live page shows: the newest run on a broker, from its messages alone."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from ...protocol.codec import BadMessage, decode
from ...protocol.identity import agent_id, split_id
from ..log.entries import Entry
from ..log.query import timeline_row
from ..log.recording import name_of
from ..log.run_history import RunHistory
from .charts import rate_chart
from .figure import Figure
from .page import Section, as_json
from .report import RATES, history_figures, number

_TAIL = 20
_MOST_NAMED = 100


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

    def sections(self) -> str:
        with self._lock, np.errstate(all="ignore"):
            return as_json([self._section()])

    def _begin(self, run: str | None) -> None:
        self._run, self._began, self._history = run, time.monotonic(), RunHistory()
        self._tail: deque[Entry] = deque(maxlen=_TAIL)
        self._past_runs.append(run or "")

    def _section(self) -> Section:
        if self._run is None:
            return Section(
                "Live", "waiting", remarks=["No run has called a round on this broker yet."]
            )
        history, progress = self._history, self._history.progress
        facts = [
            ("Gap", number(progress and (progress.last_gap or progress.gap), ".2e")),
            (
                "Ticks" if history.is_free else "Rounds",
                f"{progress.exchanges if progress else 0:,}",
            ),
            ("Messages", f"{history.traffic.messages.total():,}"),
            ("Resends", f"{history.traffic.resends:,}"),
        ]
        # A round under way would make a diagram that jumps with every poll.
        rounds = [progress.round] if progress else []
        rates = list(self._rates())
        return Section(
            f"Run {self._run}",
            history.status or "running",
            facts,
            figures=history_figures(history, self._name, self._tolerance, rates, rounds),
            tail=[timeline_row(entry, self._name) for entry in self._tail],
        )

    def _rates(self) -> Iterator[Figure]:
        terms = self._history.terms
        for key, what in RATES.items():
            rates, names = [], []
            for agent in sorted(terms, key=split_id):
                (role, first), own = split_id(agent), (terms[agent].allocation or {}).get(key, [])
                rates += own
                names += [agent_id(role, first + row) for row in range(len(own[:_MOST_NAMED]))]
            if rates:
                named = list(map(self._name, names[:_MOST_NAMED]))
                yield rate_chart(what, named.__getitem__, {"last round": np.array(rates)})
