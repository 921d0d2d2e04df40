"""Utilities of rate: one family, whose members are linear, log, alpha-fair and sigmoid.

The sigmoid is (25) of Yang and Jordan, "Downlink User Selection and Resource Allocation for
Semi-Elastic Flows in an OFDM Cell".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..arrays import Flags, Floats, Ints

_Column = Sequence[float] | Floats


@dataclass(frozen=True)
class Utilities:
    """A utility for each of several agents, with the weight w and the fairness α.

        U(x) = w·(x + shift)^(1 - α) / (1 - α)      or w·ln(x + shift) if α = 1
        U'(x) = w·(x + shift)^(-α)

    A negative shift makes a sigmoid: below its inflection, a parabola leads down to 0.
    """

    has_own: ClassVar[bool] = False

    weight: Floats
    alpha: Floats
    shift: Floats

    @classmethod
    def of(cls, weight: _Column = (), alpha: _Column = (), shift: _Column | None = None) -> Self:
        shift = np.zeros(len(weight)) if shift is None else shift
        return cls(*(np.asarray(column, float) for column in (weight, alpha, shift)))

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Utilities":
        return Utilities(self.weight[rows], self.alpha[rows], self.shift[rows])

    def __add__(self, other: "Utilities") -> "Utilities":
        weight, alpha = np.append(self.weight, other.weight), np.append(self.alpha, other.alpha)
        return Utilities(weight, alpha, np.append(self.shift, other.shift))

    @property
    def references(self) -> np.ndarray:
        """Each row's own function by name, or an empty text."""
        return np.full(len(self), "")

    @property
    def need_rate(self) -> Flags:
        """Whose utility is minus infinity at a rate of zero."""
        return (self.alpha >= 1) & (self.shift == 0)

    @cached_property
    def sigmoid(self) -> Flags:
        return self.shift < 0

    @cached_property
    def concave(self) -> bool:
        return not self.sigmoid.any()

    @cached_property
    def inflection(self) -> Floats:
        return np.where(self.sigmoid, -2 * self.shift / (1 + self.alpha), 0)

    @cached_property
    @np.errstate(all="ignore")
    def tangent_rate(self) -> Floats:
        """The rate with the most utility for each unit. No price makes a user ask for less."""
        return np.where(self.sigmoid, -self.shift / self.alpha, 0)

    @cached_property
    def tangent_slope(self) -> Floats:
        """The highest price that each would pay."""
        return self.marginal(self.tangent_rate)

    @np.errstate(all="ignore")
    def value(self, rate: Floats) -> Floats:
        power, above = 1 - self.alpha, self._above_inflection(rate)
        value = self.weight * np.where(power == 0, np.log(above), above**power / power)
        return value if self.concave else value * self._part_of_inflection(rate) ** 2

    @np.errstate(all="ignore")
    def marginal(self, rate: Floats) -> Floats:
        slope = self.weight * self._above_inflection(rate) ** -self.alpha
        return slope if self.concave else slope * self._part_of_inflection(rate)

    def alpha_at(self, rate: Floats) -> Floats:
        """How fast the logarithm of the marginal utility falls with that of rate + shift."""
        return self.alpha

    @np.errstate(all="ignore")
    def curvature(self, rate: Floats) -> Floats:
        """-U''(rate), or 0 where the utility is convex."""
        curvature = self.alpha_at(rate) * self.marginal(rate) / (rate + self.shift)
        return np.where(rate > self.inflection, curvature, 0)

    @np.errstate(all="ignore")
    def payment(self, rate: Floats) -> Floats:
        """rate * U'(rate): what each would pay at the margin."""
        return np.fmax(rate * self.marginal(rate), 0)

    @np.errstate(all="ignore")
    def greatest_dip(self) -> Floats:
        """The most that each falls below its envelope: Yang and Jordan's Property 4."""
        rate = self.inflection * self.tangent_slope / self.marginal(self.inflection)
        return np.where(self.sigmoid, self.tangent_slope * rate / 2, 0)

    def envelope(self, rate: Floats) -> Floats:
        """The least concave function that is nowhere below the utility."""
        if self.concave:
            return self.value(rate)
        short = np.maximum(self.tangent_rate - rate, 0)
        return self.value(rate + short) - short * self.marginal(rate + short)

    @np.errstate(all="ignore")
    def demand(self, price: Floats) -> Floats:
        """U'⁻¹(price), on the concave piece. A sigmoid user may yet prefer to get nothing."""
        return np.maximum((self.weight / price) ** (1 / self.alpha) - self.shift, 0)

    @np.errstate(all="ignore")
    def surplus(self, price: Floats, ceiling: Floats) -> Floats:
        """The most that U(rate) - price * rate can be, for a rate up to the ceiling.

        The ceiling is a rate that no feasible allocation exceeds. It keeps the dual bound finite
        when a price is zero, or below a linear utility's weight.
        """
        rate = np.fmin(self.demand(price), ceiling)
        surplus = self.value(rate) - price * rate
        return surplus if self.concave else np.where(self.sigmoid & (surplus < 0), 0, surplus)

    def _above_inflection(self, rate: Floats) -> Floats:
        return (rate if self.concave else np.maximum(rate, self.inflection)) + self.shift

    def _part_of_inflection(self, rate: Floats) -> Floats:
        """min(1, rate / inflection)."""
        return np.where(rate < self.inflection, rate / self.inflection, 1)
