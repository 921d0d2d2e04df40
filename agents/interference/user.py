"""A link among others that it disturbs: a transmitter, a receiver and their utility."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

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
from .log_power import LogPower


class InterfererConfig(AgentConfig):
    air: str
    weight: float
    alpha: float
    max_power: float | None
    margin: float
    """The least rate that it aims for, so that it is never just below 0."""
    peers: int
    coordinator: str | None
    """With one, it follows that one's targets, as in Algorithm 2. Without, it trades prices."""

    def build(self, context: Context) -> "Interferer":
        return (TargetFollower if self.coordinator else PriceTrader)(self, context)


_STIFFEST = 4.0
_PACE = 0.1
_CAUTION = 1.6
"""Two close links may each undo the other's step. Below 1.5, momentum then makes them swing."""


@dataclass(frozen=True)
class _Need:
    """What rate is worth to a link, also on the way, where a rate may be 0 or less.

    Near 0 a marginal utility is too steep to follow. So below a knee the worth rises gently, and
    an urgency, which follows the shortfall of rate, makes up the difference.
    """

    weight: float
    alpha: float
    margin: float
    urgency: float = 0.0

    def worth(self, rate: float) -> float:
        exponent = self._extra(rate) - self.alpha * math.log(max(rate, self._knee))
        return self.weight * math.exp(min(exponent, 500))

    def stiffness(self, rate: float) -> float:
        """How fast the logarithm of the worth falls with the rate."""
        return _STIFFEST if self._extra(rate) else self.alpha / max(rate, self._knee)

    def after(self, rate: float) -> Self:
        wanted = self._knee * math.exp(-self._extra(rate) / self.alpha) if self.alpha else 0
        shortfall = max(wanted, self.margin) - rate
        return replace(self, urgency=min(max(self.urgency + _PACE * _STIFFEST * shortfall, 0), 30))

    @property
    def _knee(self) -> float:
        return max(self.alpha / _STIFFEST, self.margin)

    def _extra(self, rate: float) -> float:
        return min(max(self.urgency + _STIFFEST * (self._knee - rate), 0), 30)


@dataclass(frozen=True)
class _Move:
    measurement: Measurement
    rate: float | None
    power: LogPower


class Interferer(PricingAgent[Transmission, _Move]):
    is_told = {"air": ["measurement", "reception"], "base-station": ["target"]}

    def __init__(self, config: InterfererConfig, context: Context) -> None:
        sellers = [config.air, *filter(None, [config.coordinator])]
        super().__init__(config.id, context, sellers)
        self._air, self._cap, self.grantors = config.air, config.max_power, 1
        self._utility = Utilities.of([config.weight], [config.alpha])
        self._need = _Need(config.weight, config.alpha, config.margin)
        start = math.log(self._cap or 1)
        self._power = LogPower(start, start, start if self._cap else 300)
        self._epoch: int | None = None

    def move(self, rate: float, prices: Mapping[str, Any]) -> LogPower:
        raise NotImplementedError

    def decide(self, exchange: Exchange[Transmission]) -> _Move:
        measurement = exchange.prices[self._air]
        rate = self._rate(measurement)
        only_certifies = not self.context.synchronous and measurement.step is None
        if rate is None or only_certifies:
            return _Move(measurement, rate, self._power)
        return _Move(measurement, rate, self.move(rate, exchange.prices))

    def answer(self, plan: _Move) -> list[Transmission]:
        need, power = self._need, plan.power
        transmission = Transmission(
            **self.envelope(),
            power=min(bounded(math.exp(power.now), TINY), self._cap or HUGE),
            epoch=self._epoch,
            worth=bounded(need.worth(1 if plan.rate is None else plan.rate), TINY),
            least_worth=0 if need.alpha else need.weight,
            headroom=power.cap - power.now if self._cap else None,
            step=plan.measurement.step,
        )
        return [transmission]

    def learn(self, plan: _Move) -> None:
        self._power = plan.power
        if plan.rate is not None:
            self._need = self._need.after(plan.rate)

    def settle(self, plan: _Move, granted: Mapping[str, Reception]) -> LocalTerms:
        reception, utility = granted[self._air], self._utility
        rate = np.array([reception.rate if reception.rate < HUGE else np.inf])
        power = np.minimum(np.exp([plan.power.now]), self._cap or HUGE)
        surplus = utility.surplus(np.array([reception.price]), np.array([HUGE]))
        return LocalTerms.of_consumers(utility, rate, surplus, rate=rate, power=power)

    def _rate(self, measurement: Measurement) -> float | None:
        if not (measurement.interference and measurement.gain):
            return None
        return self._power.now + math.log(measurement.gain) - math.log(measurement.interference)


class TargetFollower(Interferer):
    def move(self, rate: float, prices: Mapping[str, Any]) -> LogPower:
        """Foschini and Miljanic's power control, halved so that it cannot cycle."""
        return self._power.stepped((prices[self.sellers[1]].rate - rate) / 2, momentum=False)


class PriceTrader(Interferer):
    """Every link is a seller of every other: it sells the right to disturb its receiver."""

    needs_call = True

    def __init__(self, config: InterfererConfig, context: Context) -> None:
        super().__init__(config, context)
        self._peers = config.peers
        self._outgoing: Mapping[str, float] = {}
        self._announced: InterferencePrice | None = None
        self.conditions_changed()

    def conditions_changed(self) -> None:
        everyone = (agent_id("user", row) for row in range(self._peers))
        self.sellers = [self._air, *(peer for peer in everyone if not named(peer, self.absent))]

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
                said = [announced := self._price(message)]
                self._announced = announced
        elif message.kind == "call" and message.missing and announced:
            said = [announced] if announced.round == message.round else []
        return [*said, *super().receive(message, now)]

    def move(self, rate: float, prices: Mapping[str, Any]) -> LogPower:
        """Towards the power at which its own worth equals what its interference costs."""
        cost = slope = 0.0
        for peer in self.sellers[1:]:
            if quote := prices.get(peer):
                gain = self._outgoing.get(peer, 0)
                cost, slope = cost + gain * quote.price, slope + gain * quote.slope
        if self._epoch is None:
            return self._power
        need, cost = self._need, bounded(cost, TINY)
        error = math.log(bounded(need.worth(rate), TINY)) - math.log(cost) - self._power.now
        curvature = need.stiffness(rate) + bounded(slope / cost)
        step = max(min(error, 3), -3) / (2 + _CAUTION * curvature)
        return self._power.stepped(step, momentum=self.context.synchronous)

    def _price(self, measurement: Measurement) -> InterferencePrice:
        price = slope = 0.0
        if (rate := self._rate(measurement)) is not None and measurement.interference:
            price = bounded(self._need.worth(rate) / measurement.interference)
            slope = bounded(price * self._need.stiffness(rate))
        envelope = self.envelope()
        envelope["round"] = measurement.round
        return InterferencePrice(**envelope, price=price, slope=slope, step=measurement.step)
