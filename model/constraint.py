"""A problem's constraint, evaluated at an allocation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .arrays import Flags, Floats


@dataclass(frozen=True)
class Constraint:
    """One comparison for each row of a role. A breach reads: field is stated, but source limit."""

    role: str
    field: str
    stated: Floats
    sense: Literal["<=", "==", ">="]
    source: str
    limit: Floats
    rounding: float = 1e-200
    """A difference that is too small to count, whatever the size of the two sides."""
    cause: Callable[[int], str] = lambda row: ""
    """What may account for a row's difference."""

    def violated(self, allowance: float) -> Flags:
        """Where it fails by more than this fraction. Less than an equation gives is feasible."""
        return self._is_below(allowance) if self.sense == ">=" else self._is_above(allowance)

    def understated(self, allowance: float) -> Flags:
        return self._is_below(allowance) & ~self._is_above(allowance) & (self.sense == "==")

    def difference(self, row: int) -> str:
        return difference(self.field, self.stated.item(row), self.source, self.limit.item(row))

    @property
    def nearest(self) -> Floats:
        """The values that meet it and are nearest to those stated."""
        if self.sense == "==":
            return self.limit
        return (np.minimum if self.sense == "<=" else np.maximum)(self.stated, self.limit)

    @np.errstate(invalid="ignore")
    def _is_above(self, allowance: float) -> Flags:
        return ~(self.stated - self.limit <= allowance * np.abs(self.stated) + self.rounding)

    @np.errstate(invalid="ignore")
    def _is_below(self, allowance: float) -> Flags:
        return ~(self.limit - self.stated <= allowance * np.abs(self.stated) + self.rounding)


def difference(field: str, stated: float, source: str, right: float) -> str:
    return f"{field} is {stated:.7g}, but {source} {right:.7g}"


def within_budget(spent: Floats | float, budget: Floats | float) -> Constraint:
    """For the base stations."""
    spent, budget = np.atleast_1d(spent, budget)
    return Constraint("base-station", "the sum of power", spent, "<=", "its budget is", budget)


def within_one(shares: Floats) -> Constraint:
    """For the base stations, each with the sum of the shares of its fullest band or subcarrier."""
    whole = np.ones_like(shares)
    return Constraint("base-station", "a sum of shares", shares, "<=", "the whole is", whole)


def rate_carried(
    rate: Floats, sense: Literal["<=", "=="], carried: Floats, rounding: float = 1e-200
) -> Constraint:
    """For the users."""
    source = "at its row's gain its power carries"
    return Constraint("user", "rate", rate, sense, source, carried, rounding)
