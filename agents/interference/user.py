"""A user of `interference` is a link: a transmitter, a receiver and their utility.

It sets its power by interference_pricing.py, or follows the targets of algorithm_2.py.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.utilities.family import Utilities
from ...protocol.identity import MONITOR, agent_id, named
from ...protocol.interference import InterferencePrice, Measurement, Reception, Transmission
from ...protocol.messages import HUGE, TINY
from ...protocol.topics import Channel
from ..core.agent import AgentConfig, Context, Effect, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from .algorithm_2 import foschini_miljanic_step
from .interference_pricing import RatePrice, interference_price, pricing_step
from .log_power import LogPower


class UserConfig(AgentConfig):
    weight: float
    alpha: float
    max_power: float | None
    min_rate: float
    """The least rate that it aims for, so that it is never just below 0."""
    peers: int
    base_station: str | None
    """Who sets its targets in Algorithm 2. Without one, it uses interference pricing."""

    def build(self, context: Context) -> "User":
        return (TargetFollower if self.base_station else PricingUser)(self, context)


@dataclass(frozen=True)
class _PowerUpdate:
    measurement: Measurement
    rate: float | None
    power: LogPower


class User(PricingAgent[Transmission, _PowerUpdate]):
    """What both methods share. Each has its own `next_power`."""

    is_told = {"air": ["measurement", "reception"], "base-station": ["target"]}

    def __init__(self, config: UserConfig, context: Context) -> None:
        self._air, self._cap = agent_id("air", 0), config.max_power
        super().__init__(config.id, context, [self._air, *filter(None, [config.base_station])])
        self.grantors = 1
        self._utility = Utilities.of([config.weight], [config.alpha])
        self._rate_price = RatePrice(config.weight, config.alpha, config.min_rate)
        start = math.log(self._cap or 1)
        self._power = LogPower(start, start, start if self._cap else 300)
        self._epoch: int | None = None

    def next_power(self, rate: float, prices: Mapping[str, Any]) -> LogPower:
        raise NotImplementedError

    def decide(self, exchange: Exchange[Transmission]) -> _PowerUpdate:
        """In async mode a round only certifies the powers, which move between the rounds."""
        measurement, power = exchange.prices[self._air], self._power
        rate = self._rate(measurement)
        if rate is not None and (self.context.synchronous or measurement.step is not None):
            power = self.next_power(rate, exchange.prices)
        return _PowerUpdate(measurement, rate, power)

    def answer(self, plan: _PowerUpdate) -> list[Transmission]:
        rate_price, power = self._rate_price, plan.power
        transmission = Transmission(
            **self.envelope(),
            power=min(bounded(math.exp(power.now), TINY), self._cap or HUGE),
            epoch=self._epoch,
            worth=bounded(rate_price.at(1 if plan.rate is None else plan.rate), TINY),
            least_worth=0 if rate_price.alpha else rate_price.weight,
            headroom=power.cap - power.now if self._cap else None,
            step=plan.measurement.step,
        )
        return [transmission]

    def learn(self, plan: _PowerUpdate) -> None:
        self._power = plan.power
        if plan.rate is not None:
            self._rate_price = self._rate_price.after(plan.rate)

    def settle(self, plan: _PowerUpdate, granted: Mapping[str, Reception]) -> LocalTerms:
        reception, utility = granted[self._air], self._utility
        rate = np.array([reception.rate if reception.rate < HUGE else np.inf])
        power = np.minimum(np.exp([plan.power.now]), self._cap or HUGE)
        surplus = utility.surplus(np.array([reception.price]), np.array([HUGE]))
        return LocalTerms.of_consumers(utility, rate, surplus, rate=rate, power=power)

    def _rate(self, measurement: Measurement) -> float | None:
        if not (measurement.interference and measurement.gain):
            return None
        return self._power.now + math.log(measurement.gain) - math.log(measurement.interference)


class TargetFollower(User):
    """A user in Algorithm 2."""

    def next_power(self, rate: float, prices: Mapping[str, Any]) -> LogPower:
        step = foschini_miljanic_step(prices[self.sellers[1]].rate, rate)
        return self._power.stepped(step, momentum=False)


class PricingUser(User):
    """Every link is a seller of every other: it sells the right to disturb its receiver."""

    needs_call = True

    def __init__(self, config: UserConfig, context: Context) -> None:
        super().__init__(config, context)
        self._peers = [agent_id("user", row) for row in range(config.peers)]
        self._outgoing: Mapping[str, float] = {}
        self._announced: InterferencePrice | None = None
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self.sellers = [self._air, *(peer for peer in self._peers if not named(peer, self.absent))]

    def channels(self) -> Iterator[Channel]:
        yield from (Channel(MONITOR, "call"), Channel("user", "interference-price"))
        yield from (Channel(self._air, kind, self.id) for kind in self.is_told["air"])

    def receive(self, message: Any, now: float) -> Sequence[Effect]:
        announced, said = self._announced, []
        if message.kind == "measurement" and self.round <= message.round <= self.round + 1:
            if message.outgoing is not None:
                self._outgoing, self._epoch = message.outgoing, message.epoch
            if message.step is not None:
                said = [self._price(message)]
            elif not announced or announced.round < message.round:
                self._announced = self._price(message)
                said = [self._announced]
        elif message.kind == "call" and message.missing and announced:
            said = [announced] if announced.round == message.round else []
        return [*said, *super().receive(message, now)]

    def next_power(self, rate: float, prices: Mapping[str, Any]) -> LogPower:
        cost = slope = 0.0
        for peer in self.sellers[1:]:
            if quote := prices.get(peer):
                gain = self._outgoing.get(peer, 0)
                cost, slope = cost + gain * quote.price, slope + gain * quote.slope
        if self._epoch is None:
            return self._power
        step = pricing_step(self._rate_price, rate, self._power.now, bounded(cost, TINY), slope)
        return self._power.stepped(step, momentum=self.context.synchronous)

    def _price(self, measurement: Measurement) -> InterferencePrice:
        price = slope = 0.0
        if (rate := self._rate(measurement)) is not None and measurement.interference:
            price, slope = interference_price(self._rate_price, rate, measurement.interference)
        envelope: Any = self.envelope() | {"round": measurement.round}
        return InterferencePrice(**envelope, price=price, slope=slope, step=measurement.step)
