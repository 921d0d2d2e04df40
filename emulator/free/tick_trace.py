"""The trace of a free run. Row k has what each agent had last said by the end of period k."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.problem import Population
from ...model.stability import Stability, worst
from ...model.stability_in_time import stability_in_time
from ...protocol.control import Resource
from ...protocol.messages import PriceOf, prices_in
from ..trace import Series, Trace

_NEGLIGIBLE = {"price": 1e-3, "rate": 1e-6}
"""Beside the largest. A small price whose swing matters shows in some rate."""


class TickTrace(Trace):
    row_name = "tick"

    def __init__(
        self, populations: Mapping[str, Population], rows: Mapping[str, range], round_trip: float
    ) -> None:
        """The round trip is counted in ticks."""
        super().__init__(populations, rows)
        self._series["queue"], self._columns["queue"] = Series(), {}
        self._round_trip, self._measuring = round_trip, set[str]()
        self.steady_since = 0
        """The tick of the last event."""

    def hear(self, message: Any) -> None:
        for of, price in prices_in(message):
            self._quoting.add(message.sender)
            self._set("price", of, price)
        if state := getattr(message, "link", None):
            self._measuring.add(message.sender)
            self._set("load", PriceOf(message.sender), state.load)
            self._set("queue", PriceOf(message.sender), state.queue)

    def end_tick(
        self, tick: int, rates: Mapping[str, Floats], resources: Mapping[str, Resource]
    ) -> None:
        """A link's load is that which has reached it. Any other is the sum of what is asked for."""
        for seller, resource in resources.items():
            if seller not in self._measuring:
                self._set("load", PriceOf(seller), resource.demand)
            if seller not in self._quoting:
                self._set("price", PriceOf(seller), resource.price)
                if seller.startswith("link"):
                    self._set("queue", PriceOf(seller), 0.0)
        self._series["rate"].now[:] = np.concatenate([rates[role] for role in self._first_column])
        for series in self._series.values():
            series.end_row(tick)

    def rows(self, quantity: str, ticks: range) -> tuple[Floats, Floats]:
        """Those of these ticks that the trace has kept, and their values."""
        table = self._series[quantity].table()
        table = table[(ticks.start <= table[:, 0]) & (table[:, 0] < ticks.stop)]
        return table[:, 0], table[:, 1:]

    def stability(self, *, in_transient: bool = False) -> Stability | None:
        if self.overflowed:
            return "diverging"
        verdicts: list[Stability | None] = []
        for quantity, negligible in _NEGLIGIBLE.items():
            _, values = self.rows(quantity, range(self.steady_since, 2**62))
            round_trip = self._round_trip / self._series[quantity].stride
            verdicts.append(stability_in_time(values, round_trip, negligible))
        return worst(verdicts)
