"""A user of `interference` is a link: a transmitter, a receiver and their utility.

pricing_user.py has the user of the default method. The one here follows Algorithm 2's targets.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ...model.utilities.family import Utilities
from ...protocol.identity import agent_id
from ...protocol.interference import Measurement, Reception, Transmission
from ...protocol.messages import HUGE, TINY
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from .algorithm_2 import foschini_miljanic_step, marginal_utility

_RANGE = 600
"""Of a log power below its cap, in nats. Much more would not fit in floating point."""


class UserConfig(AgentConfig):
    weight: float
    alpha: float
    max_power: float | None


class TargetFollowerConfig(UserConfig):
    base_station: str

    def build(self, context: Context) -> "TargetFollower":
        return TargetFollower(self, context)


@dataclass(frozen=True)
class PowerUpdate:
    measurement: Measurement
    log_power: float
    rate_price: float
    stands: bool = field(default=False, kw_only=True)


Update = TypeVar("Update", bound=PowerUpdate)


class User(PricingAgent[Transmission, Update], Generic[Update]):
    """What both methods share. It starts at its cap, or at a power of 1."""

    is_told = {"air": ["measurement", "reception"], "base-station": ["target"]}

    def __init__(self, config: UserConfig, context: Context, *sellers: str) -> None:
        self._air, self._cap = agent_id("air", 0), config.max_power
        super().__init__(config.id, context, [self._air, *sellers])
        self.grantors = 1
        self._utility = Utilities.of([config.weight], [config.alpha])
        self._least_rate_price = 0 if config.alpha else config.weight
        self._log_power = math.log(self._cap or 1)
        self._log_cap = self._log_power if self._cap else _RANGE / 2
        self._epoch: int | None = None

    def answer(self, plan: Update) -> list[Transmission]:
        transmission = Transmission(
            **self.envelope(),
            power=self._power(plan),
            epoch=self._epoch,
            worth=bounded(plan.rate_price, TINY),
            least_worth=self._least_rate_price,
            headroom=self._log_cap - plan.log_power if self._cap else None,
            stands=plan.stands or None,
            step=plan.measurement.step,
        )
        return [transmission]

    def learn(self, plan: Update) -> None:
        self._log_power = plan.log_power

    def settle(self, plan: Update, granted: Mapping[str, Reception]) -> LocalTerms:
        reception, utility = granted[self._air], self._utility
        rate = np.array([reception.rate if reception.rate < HUGE else np.inf])
        power = np.array([self._power(plan)])
        surplus = utility.surplus(np.array([reception.price]), np.array([HUGE]))
        return LocalTerms.of_consumers(utility, rate, surplus, rate=rate, power=power)

    def _power(self, plan: Update) -> float:
        return min(bounded(math.exp(plan.log_power), TINY), self._cap or HUGE)

    def _within_range(self, log_power: float) -> float:
        return max(min(log_power, self._log_cap), self._log_cap - _RANGE)

    def _rate(self, measurement: Measurement) -> float | None:
        if not (measurement.interference and measurement.gain):
            return None
        return self._log_power + math.log(measurement.gain) - math.log(measurement.interference)


class TargetFollower(User[PowerUpdate]):
    def __init__(self, config: TargetFollowerConfig, context: Context) -> None:
        super().__init__(config, context, config.base_station)

    def decide(self, exchange: Exchange[Transmission]) -> PowerUpdate:
        measurement, target = (exchange.prices[seller] for seller in self.sellers)
        rate = self._rate(measurement)
        step = 0 if rate is None else foschini_miljanic_step(target.rate, rate)
        rate_price = marginal_utility(self._utility, np.array([target.rate])).item()
        return PowerUpdate(measurement, self._within_range(self._log_power + step), rate_price)
