"""One cell's power, split between users whose rates do not interfere.

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks", (4).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy  # Its parts are slow to import, and load when they are first used.

from ...common.errors import quote
from ..arrays import Floats
from ..problem import Conditions, Population, Problem, Quantity, keep_names
from ..utilities.family import Utilities
from ..utilities.own import falling_root

_AS_GOOD_AS_LINEAR = 1e-100


@dataclass(frozen=True)
class Bidders:
    """Users with a rate of ln(gain * power), or with `shannon` ln(1 + gain * power)."""

    gain: Floats
    utilities: Utilities
    shannon: bool

    @np.errstate(divide="ignore")
    def rate(self, power: Floats) -> Floats:
        """The rate at a power. Below zero, the power is too little for the high-SNR model."""
        if self.shannon:
            return np.log1p(self.gain * power)
        rate = np.log(self.gain * power)
        return np.where(np.abs(rate) < 1e-14, 0.0, rate)  # gain * (1 / gain) may round below 1

    def power(self, rate: Floats) -> Floats:
        return (np.expm1(rate) if self.shannon else np.exp(rate)) / self.gain

    def best_rate(self, price: float) -> Floats:
        """The rate at which marginal utility meets the marginal cost of power: their (9).

        In logarithms that is rate + alpha * ln(rate) = ln(weight * gain / price).
        """
        if self.utilities.has_own:
            cost, marginal = price / self.gain, self.utilities.marginal
            return falling_root(lambda rate: marginal(rate) * np.exp(-rate) - cost, cost)
        worth, alpha = self._curve
        return alpha * scipy.special.wrightomega((worth - math.log(price)) / alpha)

    def power_slope(self, rate: Floats) -> Floats:
        """-d(power) / d(ln price), at a best rate."""
        alpha = np.maximum(self.utilities.alpha_at(rate), _AS_GOOD_AS_LINEAR)
        return np.exp(rate) / self.gain * rate / (rate + alpha)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        alpha = np.maximum(self.utilities.alpha, _AS_GOOD_AS_LINEAR)
        return np.log(self.utilities.weight * self.gain) - alpha * np.log(alpha), alpha

    def surplus(self, price: float) -> Floats:
        rate = self.best_rate(price)
        return self.utilities.value(rate) - price * self.power(rate)


@dataclass(frozen=True)
class BiddingProblem(Problem):
    power: float
    users: Bidders
    names: list[str] | None = None

    @property
    def populations(self) -> dict[str, Population]:
        return {
            "user": Population("user", len(self.users.gain), self.names),
            "base-station": Population("base-station", 1),
        }

    @property
    def quantities(self) -> dict[str, Quantity]:
        return dict.fromkeys(("rate", "power"), Quantity("user", self.users.gain.shape))

    @property
    def supplies(self) -> dict[str, list[float]]:
        return {"base-station": [self.power]}

    @property
    def fading_can_starve(self) -> bool:
        return not self.users.shannon

    def infeasibility(self) -> str | None:
        if self.users.shannon or not len(self.users.gain):
            return None
        least = float(np.sum(1 / self.users.gain))
        if least < self.power or (least == self.power and not self.users.utilities.need_rate.any()):
            return None
        weakest = self.populations["user"].name(int(self.users.gain.argmin()))
        return (
            f"the cell's power is {self.power:g}, but the high-snr model needs more than "
            f"{least:g} (the sum of 1/gain) to keep rates above 0; {quote(weakest)} needs most"
        )

    def under(self, conditions: Conditions) -> Self:
        kept = conditions.present("user", len(self.users.gain))
        gain = conditions.faded(self.users.gain)
        return replace(
            self,
            power=conditions.supply.get(("base-station", 0), self.power),
            users=Bidders(gain[kept], self.users.utilities[kept], self.users.shannon),
            names=keep_names(self.names, kept),
        )
