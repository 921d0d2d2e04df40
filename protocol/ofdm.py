"""The messages that `ofdm` adds to prices, bids and demands."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .identity import agent_id, split_id
from .messages import (
    Amount,
    Answer,
    Part,
    Positive,
    PriceOf,
    Question,
    Quote,
    Reply,
    Response,
    Settlement,
    prices_in,
)
from .pricing import Load, Tangent


class Allotment(Part):
    """One user's rate, and the subcarriers and powers that carry it."""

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


class RateGrant(Allotment, Settlement):
    """A power module gives one user its rate, and the subcarriers and powers that carry it."""

    kind: Literal["rate-grant"] = "rate-grant"

    def allots(self, answer: Answer) -> dict[str, float]:
        return {"rate": self.rate, "share": sum(self.share), "power": sum(self.power)}


class RateOffer(Part):
    """One user's part of `rate-prices`. The fields are those of a `price`."""

    price: Amount | None = None
    share: Amount
    supply: Amount


class RatePrices(Quote):
    """A power module states a price to each member of a cohort."""

    kind: Literal["rate-prices"] = "rate-prices"
    offers: Annotated[list[RateOffer], Field(min_length=1)]


class Demands(Answer, Reply):
    """A cohort answers with each member's demand."""

    kind: Literal["demands"] = "demands"
    members: Annotated[list[Load], Field(min_length=1)]


class RateGrants(Settlement):
    """A power module gives each member of a cohort its part."""

    kind: Literal["rate-grants"] = "rate-grants"
    grants: Annotated[list[Allotment], Field(min_length=1)]


@prices_in.register
def _(quote: RatePrices) -> Iterator[tuple[PriceOf, float | None]]:
    role, first = split_id(quote.to or quote.sender)
    for row, offer in enumerate(quote.offers, first):
        yield PriceOf(agent_id(role, row)), offer.price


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
