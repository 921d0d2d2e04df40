"""The messages with which power and rate are traded."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .identity import AgentId
from .messages import (
    Amount,
    Answer,
    Part,
    Positive,
    Question,
    Quote,
    Reply,
    Response,
    Settlement,
    Value,
)


class Price(Quote):
    """A seller states its price."""

    kind: Literal["price"] = "price"
    price: Amount | None = None
    """For a unit of power or rate. Without it, buyers say what `share` is worth to them."""
    share: Amount
    """An equal share of the supply, for one user or source."""
    supply: Amount
    """The most that any one buyer could get."""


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


class Tangent(Part):
    """Where a video user's demand breaks off."""

    rate: Amount
    """The least rate that it buys: the one with the most utility for each unit."""
    price: Positive
    """The highest price that it pays."""
    slope: Amount | None = None
    """The rate that it gives up as the logarithm of the price rises to that."""


class Load(Reply):
    """A buyer's demand on one seller of rate."""

    rate: Amount
    bid: Amount
    """The rate times this seller's price, as the buyer last heard it."""
    slope: Amount
    """The rate that it gives up as the logarithm of its whole path's price rises."""
    path_price: Amount
    """The price of its whole path; in a cohort, of the cheapest path."""
    tangent: Tangent | None = None


class Demand(Answer):
    """A buyer of rate answers the prices on its path."""

    kind: Literal["demand"] = "demand"
    loads: dict[AgentId, Load]

    def reply_to(self, seller: str) -> Load | None:
        return self.loads.get(seller)


class Reward(Answer, Reply):
    """A user of a fading channel says what a unit of rate is worth."""

    kind: Literal["reward"] = "reward"
    reward: Amount
    power: Positive | None = None
    """On the uplink, the average power that it can spend."""


class VirtualBuffer(Settlement):
    """A link sums up the round's demands. Each flow scales itself by its fullest link."""

    kind: Literal["virtual-buffer"] = "virtual-buffer"
    load: Amount
    virtual_buffer: Value
    """Capacity less load: below zero when the link is overloaded."""


class Grant(Settlement):
    """A base station splits its power: firm power first, and the rest in proportion to the bids."""

    kind: Literal["grant"] = "grant"
    price: Positive
    """The price at which the bids buy the power exactly."""
    firm: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The fraction of firm power that is granted."""


class RateGrant(Settlement):
    """A power module gives one user its rate, and the subcarriers and powers that carry it."""

    kind: Literal["rate-grant"] = "rate-grant"
    price: Amount
    """The user's price for rate in this round's certificate."""
    rate: Amount
    subcarriers: list[Annotated[int, Field(ge=0, lt=2**16)]]
    share: list[Amount]
    power: list[Amount]

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        if not len(self.subcarriers) == len(self.share) == len(self.power):
            raise ValueError("subcarriers, share and power must be equally long")
        return self


class FadingGrant(Settlement):
    """A base station gives one user its ergodic rate, and its power in each fading state."""

    kind: Literal["fading-grant"] = "fading-grant"
    rate: Amount
    power: list[Amount]
    power_price: Amount
    """The price of its average power; on the downlink, of the cell's."""


class PowerQuestion(Question):
    """A base station asks a power module how much power it would buy."""

    kind: Literal["power-question"] = "power-question"
    price: Positive | None = None
    """Without it, the question is for the highest price alone."""


class PowerResponse(Response):
    """A power module says how much power it would buy."""

    kind: Literal["power-response"] = "power-response"
    power: Amount
    highest_price: Amount
    """It buys nothing at this price."""


class ValueQuestion(Question):
    """A power module asks a user what more rate would be worth."""

    kind: Literal["value-question"] = "value-question"
    steps: list[tuple[Amount, Amount]]
    """Each is a rate that the user would have, and a rate to add to it."""


class ValueResponse(Response):
    """A user says what each step would add to its utility."""

    kind: Literal["value-response"] = "value-response"
    values: list[Amount]
    tangent: Tangent | None = None
