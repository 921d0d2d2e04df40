"""A free run's response to its start or to an event, in a control engineer's figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...model.transient import jain_index, settling_row
from ...protocol.control import Resource
from .tick_trace import TickTrace


@dataclass
class Response:
    """It lasts until the next event."""

    first_tick: int
    ticks: int = 0
    overshoot: float = 0.0
    peak_queue: float = 0.0
    dropped: float = 0.0
    busy: float = 0.0
    offered: int = 0
    """`busy` is the sum of this many utilisations, one for each resource and tick."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        peaks = (max(getattr(part, key) for part in parts) for key in ("overshoot", "peak_queue"))
        ticks, *sums = (
            sum(getattr(part, key) for part in parts)
            for key in ("ticks", "dropped", "busy", "offered")
        )
        return cls(parts[0].first_tick, ticks, *peaks, *sums)

    def add_tick(self, resources: Mapping[str, Resource], links: Mapping[str, Any]) -> None:
        """`links` has the state that each link last gave. One with a queue is busy at any load."""
        self.ticks += 1
        for seller, resource in resources.items():
            state = links.get(seller)
            if state is None and seller.startswith("link"):
                continue  # No route crosses it.
            fullness = min((state.load if state else resource.demand) / resource.supply, 1e300)
            queue = state.queue if state else 0.0
            self.overshoot = max(self.overshoot, fullness - 1)
            self.peak_queue = max(self.peak_queue, queue)
            self.busy += 1 if queue else min(fullness, 1)
            self.offered += 1

    def figures(self, trace: TickTrace, period: float, round_trip: float) -> dict[str, Any]:
        ticks, rates = trace.rows("rate", range(self.first_tick, self.first_tick + self.ticks))
        row = settling_row(rates)
        settling = None if row is None else round((ticks.item(row) - self.first_tick) * period, 9)
        last = rates[-1:][np.isfinite(rates[-1:])]
        return {
            "settling_time": settling,
            "settling_round_trips": settling and settling / round_trip,
            "overshoot": self.overshoot if self.offered else None,
            "peak_queue": self.peak_queue,
            "dropped": self.dropped,
            "utilisation": self.busy / self.offered if self.offered else None,
            "jain_index": jain_index(last),
        }
