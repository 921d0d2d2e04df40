"""The default method of `interference`: receivers price the interference that they suffer.

At the optimum, a link below its cap has λ_i = P_i·Σ_j G_ji·π_j. Each link i moves towards that:

    π_i = λ_i / I_i                                 its interference price, sent to all
    C_i = Σ_j G_ji·π_j                              what a unit of its power costs the others
    e_i = ln λ_i - ln C_i - ln P_i                  cut to ±3
    κ_i = σ_i + Σ_j G_ji·π_j·σ_j / C_i              a curvature, with σ = -d ln λ / dx
    ln P_i ← ln P_i + e_i / (2 + 1.6·κ_i)           with the momentum of log_power.py

λ_i, its price of rate, is U_i'(x_i) except near a rate of 0.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

from ...protocol.messages import TINY
from ..core.agent import bounded

_MAX_CURVATURE = 4.0
"""A larger one follows the utility closer to a rate of 0, and shortens the power steps."""
_MULTIPLIER_STEP = 0.1
"""A larger one lifts a starved link sooner, but may outrun the powers and oscillate."""
_DAMPING = 1.6
"""Larger is slower. Below 1.5, two close links undo each other's steps and momentum oscillates."""


@dataclass(frozen=True)
class RatePrice:
    """λ as a function of the rate, which may be 0 or less before the powers have converged.

    Near 0, U' is too steep to follow. So below a knee ln λ is linear in x, and a multiplier m
    makes up the difference, as in an augmented Lagrangian:

        penalty = max(m + 4·(knee - x), 0)
        λ = U'(max(x, knee))·e^penalty
        m ← max(m + 0.4·(max(knee·e^(-penalty / α), min_rate) - x), 0)
    """

    weight: float
    alpha: float
    min_rate: float
    multiplier: float = 0.0

    def at(self, rate: float) -> float:
        exponent = self._penalty(rate) - self.alpha * math.log(max(rate, self._knee))
        return self.weight * math.exp(min(exponent, 500))

    def curvature(self, rate: float) -> float:
        """σ."""
        return _MAX_CURVATURE if self._penalty(rate) else self.alpha / max(rate, self._knee)

    def after(self, rate: float) -> Self:
        demand = self._knee * math.exp(-self._penalty(rate) / self.alpha) if self.alpha else 0
        change = _MULTIPLIER_STEP * _MAX_CURVATURE * (max(demand, self.min_rate) - rate)
        return replace(self, multiplier=min(max(self.multiplier + change, 0), 30))

    @property
    def _knee(self) -> float:
        return max(self.alpha / _MAX_CURVATURE, self.min_rate)

    def _penalty(self, rate: float) -> float:
        return min(max(self.multiplier + _MAX_CURVATURE * (self._knee - rate), 0), 30)


def interference_price(own: RatePrice, rate: float, interference: float) -> tuple[float, float]:
    """π, and its slope π·σ."""
    price = bounded(own.at(rate) / interference)
    return price, bounded(price * own.curvature(rate))


def pricing_step(own: RatePrice, rate: float, log_power: float, cost: float, slope: float) -> float:
    """The change in ln P, given the cost C and its slope Σ_j G_ji·π_j·σ_j."""
    error = math.log(bounded(own.at(rate), TINY)) - math.log(cost) - log_power
    curvature = own.curvature(rate) + bounded(slope / cost)
    return max(min(error, 3), -3) / (2 + _DAMPING * curvature)
