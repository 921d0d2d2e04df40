"""What a seller makes of its buyers' replies: the sums on which its price rule acts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from ...protocol.messages import TINY
from .agent import bounded

LONGEST_STEP = 30.0
"""In the logarithm of a price. Longer steps leave a bad start sooner, and come nearer overflow."""


class BestResponse(NamedTuple):
    """One buyer's reply: the amount that it wanted at a price, some prices ago."""

    amount: float
    price: float
    slope: float
    age: float


@dataclass(frozen=True)
class Totals:
    demand: float
    bid: float
    elasticity: float
    answered_price: float
    """The price that the replies answer. With replies of several ages, their weighted mean.

    A rule that steps from here, and not from its latest price, never acts twice on one reply.
    """
    age: float

    @classmethod
    def of(cls, responses: Iterable[BestResponse]) -> Self:
        demand = bid = slope = weighted_price = weighted_age = highest = 0.0
        for amount, price, own_slope, age in responses:
            demand += amount
            bid += amount * price
            slope += own_slope
            weighted_price += own_slope * price
            weighted_age += amount * age
            if price > highest:
                highest = price
        answered = bounded(weighted_price / slope if slope else highest, TINY)
        some = bounded(demand, TINY)
        elasticity = min(max(slope / some, 1e-9), 1e30)
        return cls(
            bounded(demand), bounded(bid), elasticity, answered, bounded(weighted_age / some)
        )

    @property
    def opening_price(self) -> float | None:
        """What buyers said that their equal shares are worth, on average."""
        return bounded(self.bid / self.demand, TINY) if self.demand else None

    def excess(self, supply: float) -> float:
        """ln(demand / supply)."""
        return math.log(max(self.demand, TINY)) - math.log(supply)


def clipped(step: float, limit: float = LONGEST_STEP) -> float:
    return step if -limit <= step <= limit else max(-limit, min(step, limit))
