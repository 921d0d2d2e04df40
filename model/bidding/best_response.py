"""A user's subproblem at the price of power μ.

    maximise    U(x) - μ·P(x)       over x ≥ 0

P(x) is the power that the rate x needs: exp(x)/g, or with `shannon` (exp(x) - 1)/g. Either way the
optimum has U'(x) = μ·exp(x)/g, which is Chiang and Bell's (9). For U'(x) = w·x^(-α), that is

    x + α·ln x = ln(w·g / μ)
    x = α·ω((ln(w·g / μ) - α·ln α) / α)         Wright's ω(z) solves ω + ln ω = z
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # Its parts are slow to import, and load when they are first used.

from ..arrays import Floats
from ..utilities.family import Utilities
from ..utilities.own import falling_root

_AS_GOOD_AS_LINEAR = 1e-8
"""Stands for a smaller alpha. With less, floating point has no price for a rate of 1e-13."""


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
        if self.utilities.has_own:
            cost, marginal = price / self.gain, self.utilities.marginal
            return falling_root(lambda rate: marginal(rate) * np.exp(-rate) - cost, cost)
        log_value, alpha = self._constants
        return alpha * scipy.special.wrightomega((log_value - math.log(price)) / alpha)

    def power_slope(self, rate: Floats) -> Floats:
        """-dP / d ln μ at a best rate, which is exp(x)/g · x/(x + α)."""
        alpha = np.maximum(self.utilities.alpha_at(rate), _AS_GOOD_AS_LINEAR)
        return np.exp(rate) / self.gain * rate / (rate + alpha)

    @cached_property
    def _constants(self) -> tuple[Floats, Floats]:
        """ln(w·g) - α·ln α, and α."""
        alpha = np.maximum(self.utilities.alpha, _AS_GOOD_AS_LINEAR)
        return np.log(self.utilities.weight * self.gain) - alpha * np.log(alpha), alpha

    def surplus(self, price: float, best_rate: Floats) -> Floats:
        """The subproblem's optimal value: each user's term of the dual function.

        A bound must be exact, so here a linear utility is taken as it is.
        """
        linear_rate = np.maximum(np.log(self.utilities.weight * self.gain / price), 0)
        rate = np.where(self.utilities.alpha < _AS_GOOD_AS_LINEAR, linear_rate, best_rate)
        return self.utilities.value(rate) - price * self.power(rate)
