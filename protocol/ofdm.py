"""The messages that `ofdm` adds to prices, bids and demands."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .messages import (
    Amount,
    Positive,
    Question,
    Response,
    Settlement,
)
from .pricing import Tangent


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
