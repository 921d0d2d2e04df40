"""Utilities of rate: one family, whose members are linear, log, alpha-fair and sigmoid.

The sigmoid is (25) of Yang and Jordan, "Downlink User Selection and Resource Allocation for
Semi-Elastic Flows in an OFDM Cell".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .arrays import Flags, Floats, Ints
from .limits import MAX_ALPHA, MAX_PRICE_DIGITS
from .table import Table

UTILITY_KEYS = ("utility", "weight", "alpha", "inflection", "exponent")

_EXPONENTS = (0.01, 0.95)


@dataclass(frozen=True)
class Utilities:
    """weight * (rate + shift)^(1 - alpha) / (1 - alpha), for each of several agents.

    A negative shift makes a sigmoid: below its inflection, a parabola leads down to 0.
    """

    weight: Floats
    alpha: Floats
    shift: Floats

    @classmethod
    def of(
        cls,
        weight: Sequence[float] | Floats = (),
        alpha: Sequence[float] | Floats = (),
        shift: Sequence[float] | Floats | None = None,
    ) -> Self:
        shift = np.zeros(len(weight)) if shift is None else shift
        return cls(*(np.asarray(column, float) for column in (weight, alpha, shift)))

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Utilities":
        return Utilities(self.weight[rows], self.alpha[rows], self.shift[rows])

    def __add__(self, other: "Utilities") -> "Utilities":
        return Utilities(
            np.append(self.weight, other.weight),
            np.append(self.alpha, other.alpha),
            np.append(self.shift, other.shift),
        )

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
        return value if self.concave else value * self._climbed(rate) ** 2

    @np.errstate(all="ignore")
    def marginal(self, rate: Floats) -> Floats:
        slope = self.weight * self._above_inflection(rate) ** -self.alpha
        return slope if self.concave else slope * self._climbed(rate)

    @np.errstate(all="ignore")
    def curvature(self, rate: Floats) -> Floats:
        """-U''(rate), or 0 where the utility is convex."""
        bend = self.alpha * self.marginal(rate) / (rate + self.shift)
        return np.where(rate > self.inflection, bend, 0)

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
        """Where the concave piece has this slope. A sigmoid user may yet prefer to get nothing."""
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

    def _climbed(self, rate: Floats) -> Floats:
        """How much of the way to its inflection each has come."""
        return np.where(rate < self.inflection, rate / self.inflection, 1)


def read_utilities(table: Table, *, video: bool = False) -> Utilities:
    """`video` allows sigmoids."""
    kind = np.array(table.choices("utility", ("log", "alpha-fair", "linear", "sigmoid"), "log"))
    fair, sigmoid = kind == "alpha-fair", kind == "sigmoid"
    if sigmoid.any() and not video:
        cause = 'only the users of "ofdm" and "end-to-end" may have a sigmoid'
        raise table.error("utility", cause, int(sigmoid.argmax()))
    for key, owner in (("alpha", "alpha-fair"), ("inflection", "sigmoid"), ("exponent", "sigmoid")):
        if key in table and owner not in kind:
            raise table.error(key, f'this has no effect unless utility is "{owner}"')
    alpha = table.numbers("alpha", None if fair.any() else 1.0, zero=True, most=MAX_ALPHA)
    weight, alpha = table.numbers("weight", 1.0), np.where(fair, alpha, 1.0 * (kind == "log"))
    if not sigmoid.any():
        return Utilities.of(weight, alpha)
    inflection = table.numbers("inflection", zero=True)
    exponent = table.numbers("exponent", 1 / 3, zero=True)
    least, most = _EXPONENTS
    if (wrong := sigmoid & (inflection == 0)).any():
        raise table.error("inflection", "a sigmoid needs one above 0", int(wrong.argmax()))
    if (wrong := sigmoid & ((exponent < least) | (exponent > most))).any():
        raise table.error("exponent", f"expected {least} to {most}", int(wrong.argmax()))
    return Utilities(
        np.where(sigmoid, weight * exponent, weight),
        np.where(sigmoid, 1 - exponent, alpha),
        np.where(sigmoid, inflection * (exponent / 2 - 1), 0),
    )


def check_price_range(table: Table, utilities: Utilities, typical_rate: Floats) -> None:
    """Refuse units in which a large alpha would push prices out of floating point."""
    rate = np.where(typical_rate > 0, typical_rate, 1.0)
    digits = np.abs(np.log10(utilities.weight) - utilities.alpha * np.log10(rate))
    if np.any(digits > MAX_PRICE_DIGITS):
        row = int(digits.argmax())
        cause = (
            f"a rate near {rate[row]:.3g} to the power of {utilities.alpha[row]:g} is past "
            f"1e{MAX_PRICE_DIGITS} or its inverse; choose units that bring rates nearer to 1"
        )
        raise table.error("alpha", cause, row)
