"""The price rules: from what buyers said, a seller's next price."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from ...protocol.messages import TINY
from .agent import bounded

LONGEST_STEP = 30.0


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
    def of(cls, wishes: Iterable[BestResponse]) -> Self:
        demand = bid = slope = weighted_price = weighted_age = highest = 0.0
        for wish in wishes:
            demand += wish.amount
            bid += wish.amount * wish.price
            slope += wish.slope
            weighted_price += wish.slope * wish.price
            weighted_age += wish.amount * wish.age
            highest = max(highest, wish.price)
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
    return max(-limit, min(step, limit))
