"""A user of the default method in free mode. It takes the plain steps of interference_pricing.py.

It steps once in each of the air's round trips, so the gain of its loop is the same at any delay.
In between, it repeats its power and its price.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...protocol.interference import InterferencePrice, Transmission
from ...protocol.topics import Channel
from ..core.agent import Context
from ..core.exchange import Exchange
from ..core.totals import clipped
from .interference_pricing import LARGEST_LOG, Link, Point, relaxed
from .user import PowerUpdate, User, UserConfig


class FreeUserConfig(UserConfig):
    min_rate: float

    def build(self, context: Context) -> "FreeUser":
        return FreeUser(self, context)


@dataclass(frozen=True)
class _Step(PowerUpdate):
    log_price: float | None


class FreeUser(User[_Step]):
    def __init__(self, config: FreeUserConfig, context: Context) -> None:
        super().__init__(config, context)
        self._link = Link(config.weight, config.alpha, config.min_rate, self._log_cap)
        self._outgoing: Mapping[str, float] = {}
        self._log_price: float | None = None

    def channels(self) -> Iterator[Channel]:
        yield from (
            Channel("user", "interference-price"),
            Channel(self._air, "measurement", self.id),
        )

    def decide(self, exchange: Exchange[Transmission]) -> _Step:
        measurement = exchange.prices[self._air]
        if measurement.outgoing is not None:
            self._outgoing, self._epoch = measurement.outgoing, measurement.epoch
        stay = _Step(measurement, self._log_power, self._link.weight, self._log_price)
        if (rate := self._rate(measurement)) is None:
            return stay
        if self._log_price is None:
            return replace(stay, log_price=self._link.opening_price(rate, measurement.interference))
        at, quotes = Point(self._log_power, self._log_price), exchange.prices.items()
        cost = sum(self._outgoing.get(peer, 0) * q.price for peer, q in quotes if peer != self._air)
        response = self._link.best_response(at, measurement.gain, measurement.interference, cost)
        if not self.round_trip_ended or not (cost or self._cap):
            return replace(stay, rate_price=response.rate_price)
        to = relaxed(at, response.residual)
        log_power, log_price = self._within_range(to.log_power), clipped(to.log_price, LARGEST_LOG)
        return _Step(measurement, log_power, response.rate_price, log_price)

    def rates(self, plan: _Step) -> float | None:
        return self._rate(plan.measurement)

    def learn(self, plan: _Step) -> None:
        self._log_power, self._log_price = plan.log_power, plan.log_price

    def offer(self, prices: Mapping[str, Any]) -> list[InterferencePrice]:
        if self._log_price is None:
            return []
        return [InterferencePrice(**self.envelope(), price=math.exp(self._log_price), slope=0)]
