"""A problem's constraint, evaluated at an allocation."""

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

    @np.errstate(invalid="ignore")
    def broken(self, allowance: float) -> Flags:
        """Where it fails by more than this fraction."""
        excess = self.stated - self.limit
        excess = {"<=": excess, ">=": -excess, "==": np.abs(excess)}[self.sense]
        return ~(excess <= allowance * np.abs(self.stated) + self.rounding)

    @property
    def nearest(self) -> Floats:
        """The values that meet it and are nearest to those stated."""
        if self.sense == "==":
            return self.limit
        return (np.minimum if self.sense == "<=" else np.maximum)(self.stated, self.limit)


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
