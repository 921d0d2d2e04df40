"""A free run's responses to its start and to its events, in a control engineer's figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.transient import jain_index, settling_row
from ...protocol.control import Resource
from ...protocol.messages import HUGE
from ...protocol.pricing import LinkState
from .tick_trace import TickTrace


@dataclass
class Response:
    first_tick: int
    ticks: int = 0
    overshoot: float = 0.0
    peak_queue: float = 0.0
    dropped: float = 0.0
    busy: float = 0.0
    offered: int = 0
    """`busy` is the sum of this many utilisations, one for each resource and tick."""


class Responses:
    """That of the whole run, and the latest, which lasts until the next event."""

    def __init__(self, trace: TickTrace, period: float, round_trip: float) -> None:
        self._trace, self._period, self._round_trip = trace, period, round_trip
        self._whole, self.latest = Response(0), Response(0)
        self._links: dict[str, LinkState] = {}

    def begin(self, tick: int) -> None:
        self.latest = Response(tick) if self.latest.ticks else self.latest

    def hear(self, link: str, state: LinkState) -> None:
        """A link that has restarted counts what it drops from 0 again."""
        so_far = self._links[link].dropped if link in self._links else 0.0
        self._links[link] = state
        for response in (self._whole, self.latest):
            response.dropped += state.dropped - so_far * (so_far <= state.dropped)

    def add_tick(self, resources: Mapping[str, Resource]) -> None:
        """A link with a queue is busy at any load. One that no route crosses does not count."""
        states = [(y.load / resources[k].supply, y.queue) for k, y in self._links.items()]
        states += [
            (r.demand / r.supply, 0) for k, r in resources.items() if not k.startswith("link")
        ]
        fullness, queue = np.fmin(np.reshape(states, (-1, 2)), HUGE).T
        for response in (self._whole, self.latest):
            response.ticks += 1
            response.overshoot = max(response.overshoot, float(fullness.max(initial=1)) - 1)
            response.peak_queue = max(response.peak_queue, float(queue.max(initial=0)))
            response.busy += float(np.where(queue > 0, 1, np.minimum(fullness, 1)).sum())
            response.offered += len(states)

    def of_the_whole_run(self) -> dict[str, Any]:
        return self.figures(self._whole, self.latest.first_tick) | {"round_trip": self._round_trip}

    def figures(self, response: Response, last_event: int | None = None) -> dict[str, Any]:
        """Rates count as settled only if they do so soon enough after the `last_event`."""
        first = response.first_tick
        ticks, rates = self._trace.rows("rate", range(first, first + response.ticks))
        row = settling_row(rates, int(np.searchsorted(ticks, last_event or first)))
        settling = None if row is None else round((ticks.item(row) - first) * self._period, 9)
        return {
            "settling_time": settling,
            "settling_round_trips": settling and settling / self._round_trip,
            "overshoot": response.overshoot if response.offered else None,
            "peak_queue": response.peak_queue,
            "dropped": response.dropped,
            "utilisation": response.busy / response.offered if response.offered else None,
            "jain_index": jain_index(rates[-1:][np.isfinite(rates[-1:])]),
        }
