"""`interference`: its prices and rate targets, and who disturbs whom."""

from collections.abc import Iterator

import numpy as np

from ...common.errors import quote
from ...model.arrays import Floats
from ...model.channels.perron import crosstalk
from ...model.interference.problem import InterferenceProblem
from ...protocol.interference import InterferencePrice, Measurement, Target, Transmission
from ..bottleneck import TITLE, in_quotes, largest
from ..log.audit import Round, audit
from ..pages.card import Card
from ..pages.figure import Figure, rows_axis
from ..pages.text import labels
from ..pages.user_charts import heat_map
from ..view import NOTICEABLE, Quoted, View, price_faced, quoted_in, view_of

_MOST_NAMED = 3
_MOST_NAMED_COLUMNS = 10
"""So many names fit side by side on a phone."""


@view_of.register(InterferenceProblem)
class InterferenceView(View[InterferenceProblem]):
    def bottlenecks(self, role: str, row: int) -> Iterator[str]:
        power, shares = self.allocation["power"][row], self._interference_shares()
        yield f"It gets a rate of {self.rates[row]:.5g}, with a power of {power:.4g}."
        if interferers := self._largest(shares[row]):
            yield f"What disturbs it comes from {interferers}."
        if (noise := 1 - shares[row].sum()) >= NOTICEABLE:
            yield f"Noise is {noise:.0%} of what disturbs it."
        cost = shares[:, row] * self.problem.utilities.marginal(self.rates)
        if power >= 0.999 * self.problem.max_power[row]:
            yield "It is at its max_power."
        elif victims := self._largest(cost / cost.sum()):
            yield f"It holds its power down for the sake of {victims}."

    def bottleneck(self) -> Card:
        """A transmitter costs each receiver its share there, times that one's marginal utility."""
        present, name = self.allocation["power"] > 0, self.problem.populations["user"].name
        marginal = np.where(present, self.problem.utilities.marginal(self.rates), 0)
        names = [*(f"the signal of {in_quotes(name(row))}" for row in range(len(present))), "noise"]
        cost = marginal @ self._interference_shares()
        parts = np.append(cost, max(marginal.sum() - cost.sum(), 0)) / marginal.sum()
        bars = largest(parts, names.__getitem__, lambda row: f"{parts[row]:.0%}")
        weighed = "Of all that disturbs the receivers, weighted by their marginal utilities"
        return Card(TITLE, [f"{weighed}, the most is {names[parts.argmax()]}."], bars)

    def figures(self) -> Iterator[Figure]:
        shares, users = self._interference_shares(), self.problem.populations["user"]
        titles = "Transmitter", "Share of what disturbs it", "Receiver"
        figure = heat_map(self.problem, "Who disturbs whom", shares, *titles)
        if users.size <= _MOST_NAMED_COLUMNS:
            names = labels(map(users.name, range(users.size)), 14)
            figure.layout["xaxis"] |= rows_axis(names, tickangle=-90)
        yield figure

    def _interference_shares(self) -> Floats:
        """Entry i, j is transmitter j's share of the interference and noise at receiver i."""
        received = crosstalk(self.problem.gain) * self.allocation["power"]
        return received / np.maximum(received.sum(axis=1) + self.problem.noise, 1e-300)[:, None]

    def _largest(self, parts: Floats) -> str:
        name = self.problem.populations["user"].name
        rows = [n for n in np.argsort(-parts)[:_MOST_NAMED].tolist() if parts[n] >= NOTICEABLE]
        return ", ".join(f"{quote(name(n))} ({parts[n]:.0%})" for n in rows)


@quoted_in.register
def _(target: Target) -> Iterator[tuple[Quoted, float]]:
    yield Quoted("rate target", "nats", target.to or target.sender), target.rate


@quoted_in.register
def _(own: InterferencePrice) -> Iterator[tuple[Quoted, float]]:
    unit = "utility per unit of received power"
    yield Quoted("price of interference", unit, own.sender), own.price


@price_faced.register
def _(heard: Measurement, agent: str) -> str:
    return "unknown" if heard.interference is None else f"interference {heard.interference:.5g}"


@audit.register
def _(answer: Transmission, round: Round) -> Iterator[str]:
    return round.against_terms("its power", answer.power, answer.sender, "power")
