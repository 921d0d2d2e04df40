"""Utilities of rate. Linear and log are the alpha-fair family's members at alpha 0 and 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Flags, Floats, Ints
from .limits import MAX_ALPHA, MAX_PRICE_DIGITS
from .table import Table

UTILITY_KEYS = ("utility", "weight", "alpha")


@dataclass(frozen=True)
class Utilities:
    """weight * rate^(1 - alpha) / (1 - alpha), for each of several agents."""

    weight: Floats
    alpha: Floats

    @classmethod
    def of(cls, weight: Sequence[float] = (), alpha: Sequence[float] = ()) -> Self:
        return cls(np.array(weight, float), np.array(alpha, float))

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: slice | Ints | Flags) -> "Utilities":
        return Utilities(self.weight[rows], self.alpha[rows])

    def __add__(self, other: "Utilities") -> "Utilities":
        return Utilities(np.append(self.weight, other.weight), np.append(self.alpha, other.alpha))

    @property
    def need_rate(self) -> Flags:
        """Whose utility is minus infinity at a rate of zero."""
        return self.alpha >= 1

    @np.errstate(all="ignore")
    def value(self, rate: Floats) -> Floats:
        power = 1 - self.alpha
        return self.weight * np.where(power == 0, np.log(rate), rate**power / power)

    @np.errstate(all="ignore")
    def marginal(self, rate: Floats) -> Floats:
        return self.weight * rate**-self.alpha

    @np.errstate(all="ignore")
    def payment(self, rate: Floats) -> Floats:
        """rate * U'(rate): what each would pay at the margin."""
        return self.weight * rate ** (1 - self.alpha)

    @np.errstate(all="ignore")
    def surplus(self, price: Floats, ceiling: Floats) -> Floats:
        """The most that U(rate) - price * rate can be, for a rate up to the ceiling.

        The ceiling is a rate that no feasible allocation exceeds. It keeps the dual bound finite
        when a price is zero, or below a linear utility's weight.
        """
        rate = np.fmin((self.weight / price) ** (1 / self.alpha), ceiling)
        return self.value(rate) - price * rate


def read_utilities(table: Table) -> Utilities:
    kind = np.array(table.choices("utility", ("log", "alpha-fair", "linear"), "log"))
    fair = kind == "alpha-fair"
    if "alpha" in table and not fair.any():
        raise table.error("alpha", 'this has no effect unless utility is "alpha-fair"')
    alpha = table.numbers("alpha", None if fair.any() else 1.0, zero=True, most=MAX_ALPHA)
    return Utilities(table.numbers("weight", 1.0), np.where(fair, alpha, 1.0 * (kind == "log")))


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
