"""A price rule that someone gives as a function or a class."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from numbers import Real
from typing import Any

from ...common.errors import InputError, quote
from ...common.own_code import describe_error, find
from ...protocol.messages import TINY
from .agent import bounded
from .totals import Totals


@dataclass(frozen=True)
class Market:
    """What one seller knows when it sets its next price."""

    price: float
    """The price that its buyers have answered. In async mode, the mean of those."""
    demand: float
    supply: float
    bids: float
    """What they offer to pay in all."""
    elasticity: float
    """How many percent their demand falls if what they pay for a unit rises by one."""
    age: float
    """How many prices ago they answered, on average. It is 0 in sync mode."""
    iteration: int
    """From 1. It starts again when the seller does."""
    step: float | None
    """What `--step` gave."""


PriceRule = Callable[[Market], float]


@dataclass(frozen=True)
class OwnRule:
    reference: str
    step: float | None

    def start(self) -> Callable[[Totals, float], float]:
        """The rule for one resource. A class gets an instance for each."""
        code, iterations = find(self.reference), count(1)
        rule = self._guarded(code) if isinstance(code, type) else code

        def next_price(totals: Totals, supply: float) -> float:
            price = totals.answered_price if totals.answered_price > TINY else 0.0
            facts = (totals.demand, supply, totals.bid, totals.elasticity, totals.age)
            answer = self._guarded(rule, Market(price, *facts, next(iterations), self.step))
            if not isinstance(answer, Real) or math.isnan(answer):
                raise InputError(f"{self.reference} returned {quote(answer)}, which is no price")
            return bounded(float(answer))

        return next_price

    def _guarded(self, code: Callable[..., object], *market: Market) -> Any:
        try:
            return code(*market)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.reference}: {describe_error(error)}") from error
