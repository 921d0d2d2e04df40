"""The messages of `bidding`, with which every base station sells power."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import Field

from .messages import (
    Amount,
    Answer,
    Positive,
    Reply,
    Settlement,
    scaled,
)

_ABSURD = 1e50
"""A buyer may bid this much for a little at a runaway price, or want this much for next to nothing
at a vanishing one, but not both."""


class Bid(Answer, Reply):
    """A buyer of power says what it would pay. It wants bid / price of power."""

    kind: Literal["bid"] = "bid"
    price: Positive
    """The price that this answers."""
    bid: Amount
    slope: Amount = 0.0
    """The power that it gives up as the logarithm of the price rises."""
    firm: Amount = 0.0
    """The part of its power that it wants at any price nearby."""

    def with_amounts(self, change: Callable[[float], float]) -> Self:
        power = self.bid / self.price
        return self.model_copy(update=scaled(self, power, change(power), "bid", "slope", "firm"))

    def impossibility(self) -> str | None:
        if min(self.bid, self.bid / self.price) < _ABSURD:
            return None
        return f"bid is {self.bid:.6g}, which at a price of {self.price:.6g} is beyond any budget"


class Grant(Settlement):
    """A base station splits its power: firm power first, and the rest in proportion to the bids."""

    kind: Literal["grant"] = "grant"
    price: Positive
    """The price at which the bids buy the power exactly."""
    firm: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The fraction of firm power that is granted."""

    def power_for(self, bid: Bid) -> float:
        return self.firm * bid.firm + max(bid.bid - bid.firm * bid.price, 0) / self.price

    def allots(self, answer: Answer) -> dict[str, float]:
        return {"power": self.power_for(answer)} if isinstance(answer, Bid) else {}
