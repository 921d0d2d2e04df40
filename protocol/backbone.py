"""The messages that `backbone` adds to prices and demands."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .messages import Amount, Answer, Count, Part, Positive, Quote, Reply, Settlement, Value
from .pricing import Load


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
    reserved: Amount | None = None
    """The part of the load that makes up minimum rates. Only the rest is scaled."""

    def allots(self, answer: Answer) -> dict[str, float]:
        """To a source with one route and no minimum rate."""
        own = answer.reply_to(self.sender)
        if not (isinstance(own, Load) and self.load):
            return {}
        capacity = self.load + self.virtual_buffer + math.ulp(self.load)
        return {"source_rate": own.rate * capacity / self.load}


class _Columns(Part):
    """Each of its lists has an entry for each link."""

    @model_validator(mode="after")
    def _are_equally_long(self) -> Self:
        if len({len(column) for column in vars(self).values() if isinstance(column, list)}) > 1:
            raise ValueError("the lists differ in length")
        return self


class LinkPrices(Quote, _Columns):
    """A cohort of links states its prices. Each list has an entry for each link, as in `price`."""

    kind: Literal["link-prices"] = "link-prices"
    prices: list[Amount] | None = None
    scales: list[Amount] | None = None
    share: list[Amount]
    supply: list[Positive]


class LinkDemands(Answer, Reply, _Columns):
    """A source answers one cohort of links. The other lists are as in a load of `demand`."""

    kind: Literal["link-demands"] = "link-demands"
    links: Annotated[list[Count], Field(min_length=1)]
    """Those that it crosses, counted from the cohort's first."""
    rate: list[Amount]
    scale: list[Amount]
    price_scale: list[Amount]
    bid: list[Amount] | None = None
    """In an opening."""
    reserved: list[Amount] | None = None


class LinkLoads(Settlement, _Columns):
    """A cohort of links sums up the round's demands, as in `virtual-buffer`."""

    kind: Literal["link-loads"] = "link-loads"
    load: list[Amount]
    reserved: list[Amount] | None = None


class FadingGrant(Settlement):
    """A base station gives one user its ergodic rate, and its power in each fading state."""

    kind: Literal["fading-grant"] = "fading-grant"
    rate: Amount
    power: list[Amount]
    power_price: Amount
    """The price of its average power; on the downlink, of the cell's."""

    def allots(self, answer: Answer) -> dict[str, float]:
        return {"rate": self.rate, "power": sum(self.power)}
