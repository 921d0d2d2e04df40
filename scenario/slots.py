"""The [time] table: it turns a scenario into a sequence of slots, whose gains or demands move."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ..common.limits import LARGEST, MAX_DOPPLER_GAINS, MAX_SLOTS, SMALLEST
from ..common.text import count
from ..model.arrays import Floats
from ..model.channels.fading_process import FadingProcess
from ..model.history import Memory, Queues
from ..model.problem import Conditions, Problem
from .document import Document
from .tables.traces import read_traces
from .validation import Positive, Strict, validated


class TimeTable(Strict):
    slots: Annotated[int, Field(ge=1, le=MAX_SLOTS)] | None = None
    slot: Positive = 0.001
    rounds: Annotated[int, Field(ge=1, le=10**9)] | None = None
    doppler: Annotated[float, Field(ge=0, le=LARGEST)] | None = None
    trace: Any = None
    memory: Annotated[float, Field(gt=1, le=1e9)] | None = None
    arrivals: Any = None
    demands: dict[Literal["weight", "min_rate", "max_rate"], Any] | None = None


@dataclass(frozen=True)
class Slots:
    count: int
    seconds: float
    rounds: int | None
    """The most rounds that one slot may take."""
    fading: FadingProcess | None

    def factors(self, slot: int) -> Floats | None:
        return self.fading and self.fading.factor(slot)

    def conditions(self, slot: int, history: Floats | None = None) -> Conditions:
        return Conditions(fading=self.factors(slot), history=history, slot=slot)


def _table(document: Document) -> TimeTable:
    return validated(document, "time", TimeTable, document.content.get("time", {}))


def read_memory(document: Document, start: Floats) -> Memory | None:
    slots = _table(document).memory
    return Memory(start.tolist(), 1 / slots) if slots else None


def read_queues(document: Document, users: int) -> Queues | None:
    given = _table(document).arrivals
    if given is None:
        return None
    means = given if isinstance(given, list) else [given] * users
    if len(means) != users or not all(type(x) in (int, float) and 0 <= x <= 1e9 for x in means):
        cause = f"expected a number from 0 to 1e9, or a list of {users:,}, one for each user"
        raise document.error("time.arrivals", cause)
    return Queues([float(mean) for mean in means], document.seed)


def read_demands(document: Document, sources: int) -> dict[str, Floats]:
    """For some columns of [sources], their values in each slot."""
    series: dict[str, Floats] = {}
    for column, given in (_table(document).demands or {}).items():
        key = f"time.demands.{column}"
        try:
            values = series[column] = np.array(given, float)
        except (ValueError, TypeError, OverflowError):
            values = np.zeros(0)
        if values.ndim != 2 or values.shape != (len(next(iter(series.values()))), sources):
            raise document.error(
                key, f"expected a list of {count(sources, 'number')} for each slot"
            )
        if not np.all((values == 0) | (values >= SMALLEST) & (values <= LARGEST)):
            raise document.error(key, f"expected 0, or numbers from {SMALLEST:g} to {LARGEST:g}")
    return series


def load_traces(document: Document) -> None:
    """Turn trace files into lists. Users without a gain of their own take theirs from these."""
    given = _table(document).trace
    if given is not None:
        traces = document.content["time"]["trace"] = read_traces(document, given)
        users = document.content.setdefault("users", {})
        if isinstance(users, dict):
            users.setdefault("gain", [1.0] * len(traces))


def read_slots(document: Document, problem: Problem) -> Slots | None:
    if "time" not in document.content:
        return None
    table, users = _table(document), problem.populations["user"].size
    document.resolved["time"] = document.content["time"]
    if table.demands and not problem.traffic_matrices:
        raise document.error("time.demands", 'this applies only to a "backbone" without a cell')
    if not users and (table.doppler is not None or not problem.traffic_matrices):
        cause = "wired sources have no gains that move; this needs [users] or a series of demands"
        raise document.error("time", cause)
    if table.memory is not None and not isinstance(problem.history, Memory):
        raise document.error("time.memory", 'this applies only to "spectrum"')
    if table.arrivals is not None and not isinstance(problem.history, Queues):
        raise document.error("time.arrivals", 'this applies only to a "backbone" with a cell')
    if table.trace is not None and len(table.trace) != users:
        raise document.error("time.trace", f"{len(table.trace):,} traces, but {users:,} users")
    if table.doppler is not None and users * problem.gains_a_user > MAX_DOPPLER_GAINS:
        raise document.error("time.doppler", f"at most {MAX_DOPPLER_GAINS:,} gains can fade")
    slots = table.slots or max(map(len, table.trace or ()), default=problem.traffic_matrices)
    if not slots:
        raise document.error("time.slots", "this key is missing")
    fading = None
    if table.doppler is not None or table.trace is not None:
        turns = None if table.doppler is None else table.doppler * table.slot
        rows, width = list(range(users)), problem.gains_a_user
        fading = FadingProcess(
            rows, width, document.seed, turns, table.trace, problem.gains_are_links
        )
    return Slots(slots, table.slot, table.rounds, fading)
